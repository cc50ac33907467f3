/* What the M08886's sheet forbids, beyond its register map. */
#include "sim/light/m08886.h"

#define LINE_MODE 0x08 /* apcx_ctrl0 */
#define OSC_320_MHZ 0x04

static const struct {
	uint8_t address, mask, value;
	const char *what;
} before_current[] = {
	{ OPMODE_CTRL1, ALARM_DIS, ALARM_DIS, "shutdown on alarm is armed (01h)" },
	{ TEMPSENS_CTRL, PD_TEMP, 0, "the temperature sensor is on (0Ch)" },
	{ 0x08, 0xFF, 0x0F, "08h is 0Fh (Table 1-3)" },
	{ 0x0F, 0xFF, 0x0A, "0Fh is 0Ah (Table 1-3)" },
};

void m08886_check_write(struct sim_light *light, uint8_t address)
{
	uint8_t value = light->reg[address];

	if (address == OPMODE_CTRL1 && value & DIS_BYPASS)
		sim_light_violation(light, "01h[0] makes the chip ignore DIS");
	if (address == STRBALRM_CTRL && value & REG_SPL_DIS)
		sim_light_violation(light, "90h[4] locks the register map");
	if (address == CHECKSUM || address == DL_DONE)
		sim_light_violation(
			light, "write to %02Xh, which serves a withdrawn EEPROM download", address);
}

static void check_protections(struct sim_light *light, int output)
{
	const uint8_t *reg = light->reg;
	const struct sim_source *source = sim_light_source(light, output);
	bool dac_bounds_it = !source || DAC_MAX * m08886_step_ma(light, output) <=
						source->max_current_ma * SIM_ROUNDING;

	for (size_t i = 0; i < ARRAY_SIZE(before_current); i++)
		if ((reg[before_current[i].address] & before_current[i].mask) !=
		    before_current[i].value)
			sim_light_breach(light, "current flows before %s", before_current[i].what);
	if (reg[of_output(ALARM_TH2, 1, output)] == 0xFF && !dac_bounds_it)
		sim_light_breach(light, "current flows before alarm_th%d is armed: FFh never trips",
				 output);
	if (reg[STRBALRM_CTRL] & CLEAR_ALARM)
		sim_light_lasting_breach(light,
					 "clear_alarm is left set, so no alarm latches (90h)");
}

static void check_clocks(struct sim_light *light, int output)
{
	const uint8_t *reg = light->reg;
	bool uses_clk_in =
		reg[LOOP_CTRL] & LOOP_CLK || reg[of_output(APC2_CTRL0, 4, output)] & LINE_MODE;

	if (m08886_despeckle(light, output) &&
	    (reg[DESPECKLE_CLK] != 0 || reg[OSC_CTRL] != OSC_320_MHZ))
		sim_light_breach(light, "despeckle needs 320 MHz: 28h = 00h and 02h = 04h");
	else if (reg[OSC_CTRL] & OSC_PD && reg[DESPECKLE_CLK] != LED_CLOCK)
		sim_light_breach(light, "28h selects the oscillator that 02h[3] powers down");
	if (uses_clk_in && reg[CLK_CTRL] & ALARM_CLKIN)
		sim_light_breach(light, "pin 20 cannot be both CLK_IN and ALARM (section 2.7)");
}

static void check_closed_loop(struct sim_light *light, int output)
{
	const uint8_t *reg = light->reg;

	if (reg[APC_FE_CTRL] & PD_TIA || reg[OPMODE_CTRL0] & PD_TARGET_DAC)
		sim_light_breach(light, "a loop is closed while 0Eh[0] or 00h[6] powers it down");
	if (reg[0x41] != 0x3C)
		sim_light_breach(light, "a loop is closed before 41h is 3Ch (Table 1-3)");
	if (m08886_is_lit_with_another(light, output))
		sim_light_breach(light,
				 "APC freezes while outputs are lit together (section 2.1.1)");
}

void m08886_check_lit(struct sim_light *light, int output)
{
	struct m08886_dac dac = m08886_written_dac(light, output);

	check_protections(light, output);
	check_clocks(light, output);
	if (m08886_has_apc(light, output))
		check_closed_loop(light, output);
	if (dac.gain + dac.offset > DAC_MAX)
		sim_light_breach(light, "output %d's gain and offset add up to more than 12 bits",
				 output);
}
