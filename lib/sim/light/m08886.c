/* How the M08886 behaves: currents, loops, despeckle and alarms. */
#include "sim/light/m08886.h"

#include <math.h>
#include <string.h>

#define TARGET_STEP_UA 0.412 /* Table 1-4 */
#define CODES_PER_THRESHOLD 16
/* Inferred: the sheet gives the sensor no scale, so it has the M08889's. */
#define TEMP_ZERO_C (-40.0)
#define TEMP_STEP_C 0.65

enum {
	ALARM_STATUS_MODE = 0x08, /* opmode_ctrl0 */
	SOFT_DISABLE = 0x02,	  /* opmode_ctrl1 */
	PD_IOUT = 0x01,		  /* out_ctrlx */
	APC_OFFSET = 0x10,	  /* apcx_ctrl0 */
	STRB_IOUT = 0x02,	  /* strbalrm_ctrl */
	/* Outputs 1 and 2 have the next bits up. */
	ITURNON0 = 0x20,    /* loop_ctrl */
	APC0_FREEZE = 0x01, /* loop_ctrl */
	ALARM0 = 0x20,	    /* alarm_ctrl */
};

enum { DESPECKLE_OFF, DESPECKLE_TO_ZERO, DESPECKLE_TO_OFFSET, DESPECKLE_BELOW_OFFSET };

struct m08886 {
	struct sim_light light;
	struct m08886_dac dac[SIM_OUTPUTS];
	bool alarm_pulse; /* too short to poll for, so it waits until the pin is next sampled */
};

static struct m08886 *chip_of(struct sim_light *light)
{
	return CONTAINER_OF(light, struct m08886, light);
}

/* The share of the time that despeckle spends at the full current. */
static double despeckle_on_share(const struct sim_light *light, int output)
{
	uint8_t times = light->reg[of_output(DESPECKLE2, 1, output)];
	double on = (times >> 4) + 1, off = (times & 0x0F) + 1;

	return m08886_despeckle(light, output) == DESPECKLE_OFF ? 1 : on / (on + off);
}

/* The current for the rest of the time. */
static double despeckle_off_ma(const struct sim_light *light, int output, double offset)
{
	const uint8_t *below = &light->reg[of_output(OFFSET2_DES_MSB, 2, output)];
	int mode = m08886_despeckle(light, output);

	if (mode == DESPECKLE_BELOW_OFFSET)
		offset = fmax(offset - ((below[0] & 0x0F) << 8 | below[1]), 0);
	return mode >= DESPECKLE_TO_OFFSET ? offset * m08886_step_ma(light, output) : 0;
}

/* The duty that gives the same light as despeckle's two currents. */
static double despeckle_duty(const struct sim_light *light, int output, double on_ma, double off_ma)
{
	const struct sim_source *source = sim_light_source(light, output);
	double share = despeckle_on_share(light, output);

	if (!source || off_ma <= source->threshold_ma || on_ma < off_ma)
		return share;
	return share +
	       (1 - share) * (off_ma - source->threshold_ma) / (on_ma - source->threshold_ma);
}

static double target_ua(const struct sim_light *light, int address2, int output)
{
	const uint8_t *target = &light->latched[of_output(address2, 4, output)];

	return ((target[0] & 0x1F) << 8 | target[1]) * TARGET_STEP_UA;
}

static double code_for(const struct sim_light *light, int output, double photodiode_ua)
{
	/* A loop with a part powered down may go either way: this is the worse. */
	if (photodiode_ua > 0 &&
	    (light->reg[APC_FE_CTRL] & PD_TIA || light->reg[OPMODE_CTRL0] & PD_TARGET_DAC))
		return DAC_MAX;
	return fmin(sim_light_current_for_ma(light, output, photodiode_ua) /
			    m08886_step_ma(light, output),
		    DAC_MAX);
}

/* Where the loops for the gain and the offset come to rest (sections 2.1 and 2.1.4). */
static struct m08886_dac settle(struct sim_light *light, int output)
{
	struct m08886_dac dac = m08886_written_dac(light, output);

	if (!m08886_has_apc(light, output))
		return dac;
	if (light->reg[LOOP_CTRL] & APC0_FREEZE << output ||
	    m08886_is_lit_with_another(light, output))
		return chip_of(light)->dac[output];
	if (light->reg[of_output(APC2_CTRL0, 4, output)] & APC_OFFSET)
		dac.offset = code_for(light, output, target_ua(light, TARGET2_ITH_MSB, output));

	/* The photodiode sees the mean of despeckle's two currents (section 2.2). */
	double share = despeckle_on_share(light, output);
	double off_ua =
		sim_light_photodiode_ua(light, output, despeckle_off_ma(light, output, dac.offset));
	double on_ua = (target_ua(light, TARGET2_MSB, output) - (1 - share) * off_ua) / share;

	dac.gain = fmax(code_for(light, output, on_ua) - dac.offset, 0);
	return dac;
}

static double sum(struct m08886_dac dac)
{
	return fmin(dac.gain + dac.offset, DAC_MAX);
}

/* Section 2.7: the threshold is compared with the top eight bits of the DAC's code. */
static struct sim_drive drive_output(struct sim_light *light, int output)
{
	uint8_t *reg = light->reg;
	struct m08886_dac dac = settle(light, output);
	bool shuts_down = reg[OPMODE_CTRL1] & ALARM_DIS;
	bool from_zero = m08886_has_apc(light, output) && reg[LOOP_CTRL] & ITURNON0 << output;
	int trip_code = (reg[of_output(ALARM_TH2, 1, output)] + 1) * CODES_PER_THRESHOLD;
	double step_ma = m08886_step_ma(light, output), on_ma = sum(dac) * step_ma;
	double jump = from_zero ? 0 : sum(m08886_written_dac(light, output));
	double off_ma = despeckle_off_ma(light, output, dac.offset);

	if (shuts_down && reg[ALARM_CTRL] & ALARM0 << output)
		return (struct sim_drive){ 0 };
	if (fmax(sum(dac), jump) >= trip_code) {
		reg[ALARM_CTRL] |= ALARM0 << output;
		if (shuts_down) {
			chip_of(light)->dac[output] = (struct m08886_dac){ 0 };
			/* A loop climbs only as far as the threshold; a written code jumps past. */
			return (struct sim_drive){ .flash_ma = fmax(jump, trip_code) * step_ma,
						   .tripped = jump < trip_code };
		}
	}
	chip_of(light)->dac[output] = dac;
	return (struct sim_drive){ .current_ma = on_ma,
				   .flash_ma = jump * step_ma,
				   .duty = m08886_timer_duty(light, output) *
					   despeckle_duty(light, output, on_ma, off_ma) };
}

static void run_output(struct sim_light *light, int output)
{
	struct sim_drive own = drive_output(light, output);
	struct sim_drive *total = &light->drive[m08886_host(light, output)];

	if (own.current_ma <= 0 && own.flash_ma <= 0)
		return;
	m08886_check_lit(light, output);
	total->current_ma += own.current_ma;
	total->flash_ma += own.flash_ma;
	total->duty = fmax(total->duty, own.duty);
	total->tripped |= own.tripped;
}

static void evaluate(struct sim_light *light)
{
	uint8_t *reg = light->reg, alarms = reg[ALARM_CTRL];
	/* Table 1-12: DIS is pulled up. */
	bool enabled = (light->disable == 0 || reg[OPMODE_CTRL1] & DIS_BYPASS) &&
		       !(reg[OPMODE_CTRL1] & SOFT_DISABLE);

	for (int output = 0; enabled && output < SIM_OUTPUTS; output++)
		if (!(reg[of_output(OUT_CTRL2, 1, output)] & PD_IOUT))
			run_output(light, output);
	if (reg[STRBALRM_CTRL] & CLEAR_ALARM)
		reg[ALARM_CTRL] = 0;
	chip_of(light)->alarm_pulse |= reg[ALARM_CTRL] & ~alarms;
}

static bool alarm_pin(struct sim_light *light)
{
	bool pulse = chip_of(light)->alarm_pulse;

	chip_of(light)->alarm_pulse = false;
	if (!(light->reg[CLK_CTRL] & ALARM_CLKIN))
		return false;
	return light->reg[OPMODE_CTRL0] & ALARM_STATUS_MODE ? light->reg[ALARM_CTRL] != 0 : pulse;
}

static void strobe(struct sim_light *light)
{
	for (int output = 0; output < SIM_OUTPUTS; output++) {
		uint8_t *readback = &light->reg[of_output(RB_IOUT2_MSB, 3, output)];
		struct m08886_dac dac = m08886_has_apc(light, output)
						? chip_of(light)->dac[output]
						: m08886_written_dac(light, output);
		long gain = lround(dac.gain), offset = lround(dac.offset);

		readback[0] = (gain >> 8) << 4 | offset >> 8;
		readback[1] = gain & 0xFF;
		readback[2] = offset & 0xFF;
	}
}

static bool is_locked(const struct sim_light *light, uint8_t address)
{
	return light->reg[STRBALRM_CTRL] & REG_SPL_DIS && address != STRBALRM_CTRL;
}

static void write_register(struct sim_light *light, uint8_t address, uint8_t value)
{
	if (!is_locked(light, address))
		sim_light_write(light, address, value);
}

static void written(struct sim_light *light, uint8_t address, uint8_t old)
{
	uint8_t value = light->reg[address];

	m08886_check_write(light, address);
	/* Section 2.7 gives one way to clear an alarm, and it is not this. */
	if (address == ALARM_CTRL)
		light->reg[ALARM_CTRL] = old;
	if (address == SOFT_RESET && value == 0xAA)
		sim_light_reset(light);
	if (address == STRBALRM_CTRL && value & STRB_IOUT)
		strobe(light);
}

static uint8_t temperature_code(const struct sim_light *light)
{
	static const double gains[] = { 1, 1, 1.028, 0.968 };
	uint8_t control = light->reg[TEMPSENS_CTRL];
	int offset = (control >> 2 & 7) - (control >> 2 & 8);
	double code = (sim_light_die_c(light) - TEMP_ZERO_C) / TEMP_STEP_C;

	return control & PD_TEMP ? 0
				 : sim_light_sensor_code(light, code * gains[control & 3] + offset);
}

static uint8_t read_register(struct sim_light *light, uint8_t address)
{
	if (is_locked(light, address))
		return 0;
	return address == TEMP ? temperature_code(light) : light->reg[address];
}

static void reset(struct sim_light *light)
{
	struct m08886 *chip = chip_of(light);

	memset(chip->dac, 0, sizeof(chip->dac));
	chip->alarm_pulse = false;
}

const struct sim_chip sim_m08886 = {
	.name = "m08886",
	.label = "M08886",
	.size = sizeof(struct m08886),
	.i2c_address = 0x4E,
	.spi_max_hz = 40000000, /* Table 1-11 */
	.survives_disable = true,
	.always_answers = true, /* section 2.7: DIS only opens the outputs' path to ground */
	.faults = SIM_FAULT_BIT(SIM_SOURCE_OPEN) | SIM_FAULT_BIT(SIM_SOURCE_SHORT) |
		  SIM_FAULT_BIT(SIM_PHOTODIODE_LOST) | SIM_FAULT_BIT(SIM_IX_ON_STUCK),
	.flip_address = 0x0F,
	.describe = m08886_describe,
	.reset = reset,
	.write = write_register,
	.written = written,
	.read = read_register,
	.evaluate = evaluate,
	.alarm = alarm_pin,
};
