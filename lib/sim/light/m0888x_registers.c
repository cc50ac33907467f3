/* The register maps of the M08889 and the M08888, and the meaning of their fields. */
#include "sim/light/m0888x.h"

#define RO SIM_READ_ONLY
#define RW SIM_READ_WRITE
#define RWA SIM_ON_EDGE

/* clang-format off */
/* Table 4-2: access, reset value, reserved bits, and the value that the sheet advises for them. */
static const struct sim_register shared[SIM_REGISTERS] = {
	[OPMODE_CTRL0] =        { RW,  0x40, 0x0F },
	[OPMODE_CTRL1] =        { RW,  0x00, 0x05 },
	[TEMPSENS_CTRL] =       { RW,  0x60, 0x80 },
	[0x09] =                { RW,  0x26 },             /* tia_ctrl */
	[APC_FE_CTRL] =         { RW,  0x01, 0x9E },
	[0x0B] =                { RW,  0x00, 0xFF, 0x50 }, /* Table 1-7, note 2 */
	[ALARM_SETUP0] =        { RW,  0x11 },
	[ALARM_SETUP1] =        { RW,  0x31, 0xC0 },
	EACH(IOUT2_MSB, 4,        RWA, 0x00, 0xFC),
	EACH(IOUT2_MSB + 1, 4,    RWA),
	EACH(ALARM_TH2, 1,        RW,  0xFF),
	[OVERTEMP] =            { RW,  0x00, 0x70 },
	[0x24] =                { RW,  0x0E, 0x0C },       /* regref_setup */
	EACH(0x25, 4,             RW,  0x00, 0xFE),        /* regrefx_dac */
	EACH(0x26, 4,             RW),
	EACH(REGREF2_CTRL1, 4,    RW),
	EACH(0x28, 4,             RW,  0x00, 0x10),        /* regrefx_ctrl0 */
	EACH(0x31, 1,             RW,  0xFF),              /* alarm_idacx */
	EACH(TARGET2_MSB, 2,      RWA, 0x00, 0xE0),
	EACH(TARGET2_MSB + 1, 2,  RWA),
	EACH(TARGET2_MSB_LP, 2,   RWA, 0x00, 0xE0),
	EACH(TARGET2_MSB_LP + 1, 2, RWA),
	EACH(0x41, 3,             RW),                     /* apcx_ctrl2 */
	EACH(APC2_CTRL1, 3,       RW,  0x00, 0x20),        /* Step_mid of 1xb */
	EACH(APC2_CTRL0, 3,       RW,  0x00, 0x18),
	[0x4A] =                { RW,  0x00, 0xC0 },       /* ipc_setup */
	EACH(IPC2_CTRL2, 3,       RW,  0x01, 0x80),
	EACH(IPC2_CTRL1, 3,       RW,  0x00, 0xE0),
	EACH(IPC2_CTRL0, 3,       RW,  0x00, 0xE0),
	[CLK_DIV] =             { RW,  0x00, 0x88 },       /* the dividers end at 0111b */
	EACH(PWM_MSB, 4,          RWA, 0x00, 0xC0),        /* and MPG's off and on counts */
	EACH(PWM_MSB + 1, 1,      RWA),
	EACH(MPG_OFF_MSB + 1, 1,  RWA),
	EACH(MPG_ON_MSB + 1, 1,   RWA),
	[START_OP] =            { RW,  0x00, 0xFE },
	[SOFT_RESET] =          { RW,  0x00, 0xFF, 0xAA },
	[0x74] =                { RO,  0x3C },             /* chip_id */
	[TEMP ... ALARM_IOUT] = { RO },
	[STRBALRM_CTRL] =       { RW,  0x00, 0xFC },
};

static const struct sim_register m08889_only[SIM_REGISTERS] = {
	[INPUT_CTRL] =          { RW,  0x00, 0x60 },
	[0x03] =                { RW,  0x00, 0xFF, 0x80 },
	[0x04] =                { RW,  0x00, 0xFF },
	EACH(0x05, 1,             RW,  0x8C, 0xFF, 0x7F),  /* out_ctrlx */
	EACH(IOUT2_SCALE, 4,      RWA, 0x3F, 0xC0),
	EACH(IOUT2_SCALE_LP, 4,   RW,  0x3F, 0xC0),
	[DCDC_OVERVOLTAGE] =    { RW,  0x00, 0x0F },
	[DCDC_MODE] =           { RW,  0x00, 0xE0 },
	[0x21] =                { RW,  0x00, 0xFF },
	[0x22] =                { RW,  0x00, 0xFF, 0x40 },
	[APC_CTRL] =            { RW,  0x40, 0xB8 },
	[DCDC_CTRL3] =          { RW },
	[DCDC_CTRL2] =          { RW },
	[DCDC_CTRL1] =          { RW,  0x0F },
	[DCDC_CTRL0] =          { RW },
	[CM_SETUP] =            { RW,  0x00, 0xC0 },
	EACH(IOUT2_CM1_MSB, 4,     RWA, 0x00, 0xFC),
	EACH(IOUT2_CM1_MSB + 1, 4, RWA),
	EACH(IOUT2_CM1_MSB + 2, 4, RWA, 0x00, 0xFC),
	EACH(IOUT2_CM1_MSB + 3, 4, RWA),
};

/* The M08888's Tables 2-1 to 2-4. Of pin 23's roles, only 10b has a stated encoding. */
static const struct sim_register m08888_only[SIM_REGISTERS] = {
	[INPUT_CTRL] =          { RW,  0x00, 0x60, 0x40 },
	EACH(0x05, 1,             RW,  0x8C, 0xFF, 0x8C),  /* out_ctrlx */
	EACH(IOUT2_SCALE, 4,      RWA, 0xFF, 0xC0, 0xC0),
	EACH(IOUT2_SCALE_LP, 4,   RW,  0xFF, 0xC0, 0xC0),
	[APC_CTRL] =            { RW,  0x40, 0x80 },
};
/* clang-format on */

const struct sim_register *m08889_describe(uint8_t address)
{
	return m08889_only[address].access ? &m08889_only[address] : &shared[address];
}

const struct sim_register *m08888_describe(uint8_t address)
{
	return m08888_only[address].access ? &m08888_only[address] : &shared[address];
}

enum m0888x_loop m0888x_loop(const struct sim_light *light, int output)
{
	uint8_t apc_ctrl = light->reg[APC_CTRL];
	/* The M08888 has two bits an output, which pick a photodiode input or, as 11b, none. */
	bool closed = is_m08889(light) ? apc_ctrl >> output & 1 : (apc_ctrl >> 2 * output & 3) != 3;

	if (!closed)
		return OPEN_LOOP;
	return apc_ctrl & 0x40 ? CPC : IPC;
}

/* Table 1-10. */
double m0888x_full_scale_ma(const uint8_t *reg, int output, bool low_power)
{
	int code = reg[of_output(low_power ? IOUT2_SCALE_LP : IOUT2_SCALE, 4, output)] & 0x3F;

	return 200 + code * (2000.0 - 200) / 63;
}

int m0888x_target(const uint8_t *reg, int output, bool low_power)
{
	const uint8_t *msb = &reg[of_output(low_power ? TARGET2_MSB_LP : TARGET2_MSB, 2, output)];

	return (msb[0] & 0x1F) << 8 | msb[1];
}

int m0888x_timer(const uint8_t *reg, int msb_address, int output)
{
	int high = reg[msb_address] >> 2 * output & 3;

	return high << 8 | reg[of_output(msb_address + 1, 1, output)];
}

bool m0888x_uses_mpg(const uint8_t *reg, int output)
{
	return m0888x_timer(reg, MPG_ON_MSB, output) && m0888x_timer(reg, MPG_OFF_MSB, output);
}

bool m0888x_has_low_power(const struct sim_light *light)
{
	return is_m08889(light) || (light->reg[INPUT_CTRL] & 0x60) == 0x40;
}

int m0888x_headroom_mv(const struct sim_light *light, int output)
{
	/* The M08888 may run from a fixed supply, with REGREF powered down (its Table 2-4). */
	if (!is_m08889(light) && !(light->reg[OPMODE_CTRL0] & 0x10))
		return -1;
	return 10 * (light->reg[of_output(REGREF2_CTRL1, 4, output)] >> 3);
}

int m0888x_led_alarm_mv(const struct sim_light *light, int output)
{
	int setup = (light->reg[ALARM_SETUP1] << 8 | light->reg[ALARM_SETUP0]) >> 4 * output;

	return setup & 1 ? -1 : 200 - 50 * (setup >> 1 & 3);
}
