/* What the sheets of the M08889 and the M08888 forbid, beyond their register maps. */
#include "sim/light/m0888x.h"

#include <math.h>

/* Section 3.2's 2 A, and one step of a DAC. */
#define TOGETHER_MAX_MA 2002.0

struct setting {
	uint8_t address, mask, value;
	bool m08889_only;
	const char *what;
};

/* Each of these is off after a reset, or can be turned off. */
static const struct setting protections[] = {
	{ TEMPSENS_CTRL, PD_TEMP, 0, false, "the temperature sensor" },
	{ OPMODE_CTRL1, ALARM_DIS, ALARM_DIS, false, "shutdown on alarm" },
	{ OVERTEMP, OVERTEMP_ON, OVERTEMP_ON, true, "over-temperature protection" },
	{ DCDC_CTRL3, 0x40, 0, true, "the negative current limit" },
	{ DCDC_CTRL2, 0x40, 0, true, "the positive current limit" },
	{ DCDC_CTRL2, 0x80, 0, true, "overvoltage protection" },
	{ DCDC_CTRL1, 0x40, 0, true, "undervoltage protection" },
};

/* Where the M08889's Table 4-2 says "set", rather than "recommended". */
static const struct setting start_up[] = {
	{ OPMODE_CTRL1, 0x80, 0x80, true, "opmode_ctrl1[7]" },
	{ 0x03, 0xFF, 0x80, true, "reserved" },
	{ 0x05, 0xFF, 0x7F, true, "out_ctrl2" },
	{ 0x06, 0xFF, 0x7F, true, "out_ctrl1" },
	{ 0x07, 0xFF, 0x7F, true, "out_ctrl0" },
	{ TEMPSENS_CTRL, 0xFF, 0x22, true, "tempsens_ctrl" },
	{ 0x22, 0xFF, 0x40, true, "reserved" },
	{ 0x24, 0xFF, 0x20, true, "regref_setup" },
	{ 0x28, 0xFF, 0x44, true, "regref2_ctrl0" },
	{ 0x2C, 0xFF, 0x44, true, "regref1_ctrl0" },
	{ 0x30, 0xFF, 0x44, true, "regref0_ctrl0" },
};

static const struct setting *first_unmet(const struct sim_light *light,
					 const struct setting *settings, size_t count)
{
	for (const struct setting *at = settings; at < settings + count; at++)
		if ((is_m08889(light) || !at->m08889_only) &&
		    (light->reg[at->address] & at->mask) != at->value)
			return at;
	return NULL;
}

void m0888x_check_write(struct sim_light *light, uint8_t address, uint8_t old)
{
	const uint8_t *reg = light->reg;
	uint8_t raised = reg[address] & ~old;

	if (!is_m08889(light) || light->reset_unasked || light->flipped >= 0)
		return;
	if (address == DCDC_CTRL3 && raised & EN_DCDC && !(reg[START_OP] & 1))
		sim_light_violation(light, "the converter is enabled before start_op (Table 3-1)");
	if (address == START_OP && raised & 1 && !(reg[DCDC_CTRL3] & 0x3F))
		sim_light_violation(light, "start_op is set before 61h has its limit (Table 3-1)");
	if (address == DCDC_OVERVOLTAGE && reg[address] >> 4 > 0xA)
		sim_light_violation(light, "1Fh = %02Xh lets the converter pass 5 V (Table 1-3)",
				    reg[address]);
}

static void check_chip(struct sim_light *light)
{
	const uint8_t *reg = light->reg;
	const struct setting *unmet = first_unmet(light, protections, ARRAY_SIZE(protections));

	if (unmet)
		sim_light_breach(light, "current flows before %s is armed (%02Xh)", unmet->what,
				 unmet->address);
	unmet = first_unmet(light, start_up, ARRAY_SIZE(start_up));
	if (unmet)
		sim_light_breach(light, "current flows before %02Xh, %s, is %02Xh (Table 3-1)",
				 unmet->address, unmet->what, unmet->value);
	if (is_m08889(light) && !(reg[DCDC_OVERVOLTAGE] && reg[DCDC_CTRL2] & 0x3F))
		sim_light_breach(light, "current flows before 1Fh and 62h hold the converter's "
					"limits (Table 3-1)");
	if (reg[STRBALRM_CTRL] & CLEAR_ALARM)
		sim_light_lasting_breach(light,
					 "clear_alarm is left set, so no alarm latches (86h)");
}

static void check_sum(struct sim_light *light)
{
	for (int field = 0; field < SIM_OUTPUTS; field++) {
		double sum_ma = 0;

		for (int output = 0; output < SIM_OUTPUTS; output++)
			sum_ma += output == field || light->config.simultaneous
					  ? light->drive[output].current_ma
					  : light->drive[output].mixed_ma[field];
		if (sum_ma > TOGETHER_MAX_MA)
			sim_light_breach(light, "%.0f mA flow together, above 2 A (section 3.2)",
					 sum_ma);
	}
}

static void check_alarms(struct sim_light *light, int output)
{
	const struct sim_source *source = sim_light_source(light, output);
	bool scale_bounds_it = !source || m0888x_full_scale_ma(light->reg, output, false) <=
						  source->max_current_ma * SIM_ROUNDING;

	if (light->reg[of_output(ALARM_TH2, 1, output)] == 0xFF && !scale_bounds_it)
		sim_light_breach(light, "current flows before alarm_th%d is armed: FFh never trips",
				 output);
	if (m0888x_led_alarm_mv(light, output) < 0)
		sim_light_breach(light,
				 "current flows before output %d's open and short alarm is armed "
				 "(section 3.9)",
				 output);
}

static void check_headroom(struct sim_light *light, int output)
{
	int headroom_mv = m0888x_headroom_mv(light, output);
	double current_a = light->drive[output].current_ma / 1000 / SIM_ROUNDING;
	double needed_mv = is_m08889(light) ? fmax(100 * current_a, 70) : 150 * current_a;

	/* Without edges, the driver's lower current never arrives. */
	if (headroom_mv < 0 || light->fault[SIM_IX_ON_STUCK])
		return;
	if (headroom_mv < needed_mv)
		sim_light_breach(
			light, "output %d has %d mV of headroom and needs %.0f (section %s)",
			output, headroom_mv, ceil(needed_mv), is_m08889(light) ? "3.4.2" : "2.2.2");
	else if (headroom_mv <= m0888x_led_alarm_mv(light, output))
		sim_light_breach(light,
				 "output %d's open alarm, at %d mV, is not below its headroom of "
				 "%d mV (section 3.9)",
				 output, m0888x_led_alarm_mv(light, output), headroom_mv);
}

/* A target spans two registers, so on its way to a new value it may dip, even to zero. */
static void check_low_power(struct sim_light *light, int output)
{
	const uint8_t *reg = light->reg;

	if (m0888x_full_scale_ma(reg, output, true) > m0888x_full_scale_ma(reg, output, false))
		sim_light_breach(light, "output %d's low-power scale is above its normal one",
				 output);
	if (m0888x_loop(light, output) != OPEN_LOOP &&
	    m0888x_target(reg, output, true) > m0888x_target(reg, output, false))
		sim_light_lasting_breach(
			light, "output %d's low-power target is above its normal one", output);
}

static void check_ipc_targets(struct sim_light *light, int output)
{
	const uint8_t *reg = light->reg;

	if (m0888x_target(reg, output, false) > IPC_TARGET_MAX)
		sim_light_breach(light, "output %d's IPC target has more than 10 bits", output);
	for (int any = 0; any < SIM_OUTPUTS; any++) {
		if (m0888x_target(reg, any, false) == 0)
			sim_light_lasting_breach(
				light, "IPC does not work while target%d is zero (Table 3-3)", any);
		else if (m0888x_has_low_power(light) && m0888x_target(reg, any, true) == 0)
			sim_light_lasting_breach(
				light, "IPC would stop in low power, as target%d_LP is zero", any);
	}
}

static void check_closed_loop(struct sim_light *light, int output)
{
	const uint8_t *reg = light->reg;

	if (reg[APC_FE_CTRL] & PD_FE || reg[OPMODE_CTRL0] & PD_TARGET)
		sim_light_breach(light, "a loop is closed while 0Ah[0] or 00h[6] powers it down");
	if (reg[CM_SETUP])
		sim_light_breach(light, "colour mixing needs open loop (section 3.2)");
	if (light->config.simultaneous)
		sim_light_breach(light, "APC cannot follow outputs that are lit together");
	if (m0888x_uses_mpg(reg, output) && (reg[CLK_DIV] & 0x0F) < 3)
		sim_light_breach(light, "with APC the MPG divider is 8 or more (section 3.6.2)");
	if (m0888x_loop(light, output) == IPC)
		check_ipc_targets(light, output);
}

void m0888x_check_state(struct sim_light *light)
{
	bool lit = false;

	for (int output = 0; output < SIM_OUTPUTS; output++) {
		const struct sim_drive *drive = &light->drive[output];

		if (sim_drive_highest_ma(drive) <= 0 && drive->flash_ma <= 0)
			continue;
		lit = true;
		check_alarms(light, output);
		check_headroom(light, output);
		if (m0888x_has_low_power(light))
			check_low_power(light, output);
		if (m0888x_loop(light, output) != OPEN_LOOP)
			check_closed_loop(light, output);
	}
	if (!lit)
		return;
	check_chip(light);
	if (is_m08889(light))
		check_sum(light);
}
