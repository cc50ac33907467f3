/* How the M08889 and the M08888 behave: currents, loops, timers and alarms. */
#include "sim/light/m0888x.h"

#include <math.h>
#include <string.h>

#define DAC_MAX 1023
#define TARGET_STEP_UA 0.39 /* section 3.1.2 */
#define TIMER_TICK_US 0.04  /* section 3.6 */
#define IPC_THRESHOLD_V 0.8 /* section 3.1.2.2 */
/* Inferred: the sheets give the sensor's range and step, and no trip point. */
#define TEMP_ZERO_C (-40.0)
#define TEMP_STEP_C 0.65
#define OVERTEMP_TRIP_C 125.0
#define OVERTEMP_RELEASE_C 115.0

enum {
	DISABLE = 0x02,	   /* opmode_ctrl1 */
	APC_FREEZE = 0x01, /* apcx_ctrl0 */
	PD_COMP = 0x40,	   /* ipcx_ctrl2 */
	STRB_IOUT = 0x02,  /* strbalrm_ctrl */
	/* alarm_ctrl; outputs 1 and 2 have the next bits up */
	CPC_0_ALARM = 0x20,
	REGREF0_ALARM = 0x04,
	/* alarm_iout */
	IPC_OVERSHOOT = 0x80,
	DCDC_OVERVOLTAGE_ALARM = 0x40,
	I_ALARM_NEG = 0x20,
	I_ALARM_POS = 0x10,
	BUCK_BOOST_MON = 0x08,
	ALARM_IOUT0 = 0x01,
};

struct m0888x {
	struct sim_light light;
	double dac[SIM_OUTPUTS]; /* a loop dithers, so its mean code has a fraction */
	bool overheated;
};

static struct m0888x *chip_of(struct sim_light *light)
{
	return CONTAINER_OF(light, struct m0888x, light);
}

static bool in_low_power(const struct sim_light *light)
{
	if (is_m08889(light) && light->disable < 0)
		return true;
	return m0888x_has_low_power(light) && light->fault[SIM_LOW_POWER_PIN];
}

static double step_ma(const struct sim_light *light, int output)
{
	return m0888x_full_scale_ma(light->latched, output, in_low_power(light)) / DAC_MAX;
}

static int latched_code(const struct sim_light *light, int msb_address)
{
	return (light->latched[msb_address] & 3) << 8 | light->latched[msb_address + 1];
}

static int iout_code(const struct sim_light *light, int output)
{
	return latched_code(light, of_output(IOUT2_MSB, 4, output));
}

static int target(const struct sim_light *light, int output)
{
	return m0888x_target(light->latched, output, in_low_power(light));
}

/* Where the CPC loop comes to rest. */
static double cpc_code(struct sim_light *light, int output)
{
	if (light->reg[of_output(APC2_CTRL0, 3, output)] & APC_FREEZE)
		return chip_of(light)->dac[output];
	if (target(light, output) == 0)
		return 0;
	/* A loop with a part powered down may go either way: this is the worse. */
	if (light->reg[APC_FE_CTRL] & PD_FE || light->reg[OPMODE_CTRL0] & PD_TARGET)
		return DAC_MAX;

	double ma = sim_light_current_for_ma(light, output, target(light, output) * TARGET_STEP_UA);

	return fmin(ma / step_ma(light, output), DAC_MAX);
}

/* The code with which each field begins. */
static double first_code(const struct sim_light *light, int output)
{
	int iturnon = light->reg[of_output(APC2_CTRL1, 3, output)] >> 2 & 3;

	return m0888x_loop(light, output) != CPC || iturnon == 2 ? iout_code(light, output) : 0;
}

/* The share of a field that the PWM delay and the pulse generator leave (section 3.6). */
static double timer_duty(const struct sim_light *light, int output)
{
	int divider = 1 << (light->reg[CLK_DIV] >> 4 & 7);
	double delay_us = m0888x_timer(light->latched, PWM_MSB, output) * divider * TIMER_TICK_US;
	double duty = fmax(1 - delay_us / light->field_us, 0);
	double on = m0888x_timer(light->latched, MPG_ON_MSB, output);
	double off = m0888x_timer(light->latched, MPG_OFF_MSB, output);

	return m0888x_uses_mpg(light->latched, output) ? duty * on / (on + off) : duty;
}

/* Ends the field's light once the capacitor has charged `target` times (section 3.1.2.2). */
static void integrate(struct sim_light *light, int output)
{
	struct sim_drive *drive = &light->drive[output];
	uint8_t ctrl2 = light->reg[of_output(IPC2_CTRL2, 3, output)];
	double cap_pf = 25 + 2.5 * (ctrl2 & 0x0F);
	double ipd_ua = 100 * ((light->reg[of_output(IPC2_CTRL1, 3, output)] & 0x1F) + 1);
	double ich_ua = 10 * ((light->reg[of_output(IPC2_CTRL0, 3, output)] & 0x1F) + 1);
	double photodiode_ua = sim_light_photodiode_ua(light, output, drive->current_ma);

	if (light->reg[APC_FE_CTRL] & PD_FE || ctrl2 & PD_COMP || photodiode_ua <= 0)
		return;
	if (photodiode_ua > ipd_ua * SIM_ROUNDING)
		light->reg[ALARM_IOUT] |= IPC_OVERSHOOT;
	for (int any = 0; any < SIM_OUTPUTS; any++)
		if ((target(light, any) & IPC_TARGET_MAX) == 0)
			return;

	double count_us = IPC_THRESHOLD_V * cap_pf / (photodiode_ua / ipd_ua * ich_ua);

	drive->duty = fmin(drive->duty,
			   (target(light, output) & IPC_TARGET_MAX) * count_us / light->field_us);
}

/* The code that `output` has in another output's field (cm_setup). */
static int mixed_code(const struct sim_light *light, int output, int field)
{
	/* Each field lists the two other outputs upward; each output's registers run downward. */
	int bit = 2 * field + (output > field ? output - 1 : output);
	int slot = 1 - (field > output ? field - 1 : field);

	if (field == output || light->config.simultaneous || !(light->reg[CM_SETUP] >> bit & 1))
		return 0;
	return latched_code(light, of_output(IOUT2_CM1_MSB, 4, output) + 2 * slot);
}

/* Section 3.8: the threshold is compared with the top eight bits of the DAC's code. */
static void drive_output(struct sim_light *light, int output)
{
	struct sim_drive *drive = &light->drive[output];
	bool shuts_down = light->reg[OPMODE_CTRL1] & ALARM_DIS;
	int trip_code = (light->reg[of_output(ALARM_TH2, 1, output)] + 1) * 4;
	enum m0888x_loop loop = m0888x_loop(light, output);
	double step = step_ma(light, output), jump = first_code(light, output);
	double code = loop == CPC ? cpc_code(light, output) : jump;

	drive->duty = timer_duty(light, output);
	if (shuts_down && light->reg[ALARM_CTRL] & CPC_0_ALARM << output)
		return;
	for (int field = 0; field < SIM_OUTPUTS; field++)
		jump = fmax(jump, mixed_code(light, output, field));
	drive->flash_ma = jump * step;
	if (fmax(code, jump) >= trip_code) {
		light->reg[ALARM_CTRL] |= CPC_0_ALARM << output;
		if (shuts_down) {
			/* A loop climbs only as far as the threshold; a written code jumps past. */
			drive->flash_ma = fmax(jump, trip_code) * step;
			drive->tripped = jump < trip_code;
			chip_of(light)->dac[output] = 0;
			return;
		}
	}
	chip_of(light)->dac[output] = code;
	drive->current_ma = code * step;
	for (int field = 0; field < SIM_OUTPUTS; field++)
		drive->mixed_ma[field] = mixed_code(light, output, field) * step;
	if (loop == IPC)
		integrate(light, output);
}

/* Section 3.9: a short shows while the output rests, an open source while it is driven. */
static void watch_output(struct sim_light *light, int output)
{
	const struct sim_drive *drive = &light->drive[output];
	int alarm_mv = m0888x_led_alarm_mv(light, output);
	int headroom_mv = m0888x_headroom_mv(light, output);
	bool driven = sim_drive_highest_ma(drive) > 0 || drive->flash_ma > 0;
	bool pin_low = !sim_light_source(light, output) ||
		       sim_light_fault_on(light, SIM_SOURCE_OPEN, output) ||
		       (headroom_mv >= 0 && headroom_mv <= alarm_mv);

	if (alarm_mv >= 0 &&
	    ((driven && pin_low) || sim_light_fault_on(light, SIM_SOURCE_SHORT, output)))
		light->reg[ALARM_IOUT] |= ALARM_IOUT0 << output;
	if (sim_light_fault_on(light, SIM_CONVERTER_REGULATION, output))
		light->reg[ALARM_CTRL] |= REGREF0_ALARM << output;
}

/* Raises the converter's alarms, and says whether the sources have their supply. */
static bool run_converter(struct sim_light *light)
{
	uint8_t *reg = light->reg;
	int dcdc_mode = reg[DCDC_MODE] >> 3 & 3;

	if (!is_m08889(light))
		return true;
	if (!(reg[DCDC_CTRL3] & EN_DCDC) || !(reg[DCDC_CTRL0] & 0x0F) ||
	    light->fault[SIM_CONVERTER_UNDERVOLTAGE]) {
		reg[ALARM_IOUT] |= I_ALARM_NEG;
		return false;
	}
	if (light->fault[SIM_CONVERTER_OVERVOLTAGE])
		reg[ALARM_IOUT] |= DCDC_OVERVOLTAGE_ALARM | I_ALARM_POS;
	if (light->fault[SIM_CONVERTER_OVERCURRENT])
		reg[ALARM_IOUT] |= I_ALARM_POS;
	/* The sources are taken to need more than the input voltage, unless buck is forced. */
	if (dcdc_mode != 1)
		reg[ALARM_IOUT] |= BUCK_BOOST_MON;
	return true;
}

static bool is_overheated(struct sim_light *light)
{
	struct m0888x *chip = chip_of(light);
	double limit_c = chip->overheated ? OVERTEMP_RELEASE_C : OVERTEMP_TRIP_C;

	chip->overheated = light->reg[OVERTEMP] & OVERTEMP_ON && sim_light_die_c(light) > limit_c;
	return chip->overheated;
}

static void run_outputs(struct sim_light *light)
{
	bool enabled = !is_overheated(light) && !(light->reg[OPMODE_CTRL1] & DISABLE);
	/* Table 3-5: with the decoder, I0_ON and I1_ON together mean output 0 alone. */
	bool first_only = light->reg[INPUT_CTRL] & RGB_DECODER && light->config.simultaneous;

	for (int output = 0; output < SIM_OUTPUTS; output++) {
		if (enabled && (output == 0 || !first_only))
			drive_output(light, output);
		watch_output(light, output);
	}
	m0888x_check_state(light);
}

static void evaluate(struct sim_light *light)
{
	uint8_t *reg = light->reg;

	reg[ALARM_IOUT] &= ~BUCK_BOOST_MON;
	if (reg[START_OP] & 1 && run_converter(light))
		run_outputs(light);
	/* clear_alarm does not clear itself. */
	if (reg[STRBALRM_CTRL] & CLEAR_ALARM) {
		reg[ALARM_CTRL] = 0;
		reg[ALARM_IOUT] &= BUCK_BOOST_MON;
	}
}

static void strobe(struct sim_light *light)
{
	for (int output = 0; output < SIM_OUTPUTS; output++) {
		uint8_t *msb = &light->reg[of_output(RB_IOUT2_MSB, 4, output)];
		long code = lround(light->drive[output].current_ma / step_ma(light, output));

		msb[0] = code >> 8;
		msb[1] = code & 0xFF;
		/* rb_regrefdacx: the converter is taken to rest at mid-scale, 100h. */
		msb[2] = code > 0;
	}
}

static void written(struct sim_light *light, uint8_t address, uint8_t old)
{
	uint8_t value = light->reg[address];

	m0888x_check_write(light, address, old);
	if (address == SOFT_RESET && value == 0xAA)
		sim_light_reset(light);
	if (address == STRBALRM_CTRL && value & STRB_IOUT)
		strobe(light);
}

static uint8_t read_register(struct sim_light *light, uint8_t address)
{
	if (address != TEMP || light->reg[TEMPSENS_CTRL] & PD_TEMP)
		return light->reg[address];
	return sim_light_sensor_code(light, (sim_light_die_c(light) - TEMP_ZERO_C) / TEMP_STEP_C);
}

static void reset(struct sim_light *light)
{
	struct m0888x *chip = chip_of(light);

	memset(chip->dac, 0, sizeof(chip->dac));
	chip->overheated = false;
}

#define SHARED_FAULTS                                                                              \
	(SIM_FAULT_BIT(SIM_SOURCE_OPEN) | SIM_FAULT_BIT(SIM_SOURCE_SHORT) |                        \
	 SIM_FAULT_BIT(SIM_PHOTODIODE_LOST) | SIM_FAULT_BIT(SIM_IX_ON_STUCK) |                     \
	 SIM_FAULT_BIT(SIM_LOW_POWER_PIN) | SIM_FAULT_BIT(SIM_CONVERTER_REGULATION))

const struct sim_chip sim_m08889 = {
	.name = "m08889",
	.label = "M08889",
	.size = sizeof(struct m0888x),
	.i2c_address = 0x4D,
	.faults = SHARED_FAULTS | SIM_FAULT_BIT(SIM_CONVERTER_OVERVOLTAGE) |
		  SIM_FAULT_BIT(SIM_CONVERTER_OVERCURRENT) |
		  SIM_FAULT_BIT(SIM_CONVERTER_UNDERVOLTAGE),
	.flip_address = TEMPSENS_CTRL,
	.describe = m08889_describe,
	.reset = reset,
	.written = written,
	.read = read_register,
	.evaluate = evaluate,
};

const struct sim_chip sim_m08888 = {
	.name = "m08888",
	.label = "M08888",
	.size = sizeof(struct m0888x),
	.i2c_address = SIM_I2C_CONFIGURED,
	.spi_max_hz = 3400000, /* its Table 1-15 */
	.faults = SHARED_FAULTS,
	.flip_address = TEMPSENS_CTRL,
	.describe = m08888_describe,
	.reset = reset,
	.written = written,
	.read = read_register,
	.evaluate = evaluate,
};
