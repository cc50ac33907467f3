/* The M08886's register map, and the meaning of its fields. */
#include "sim/light/m08886.h"

#include <math.h>

/* Sections 2.2 and 2.4. The sheet's own delays are worked out with 19.5 MHz, not 320 / 16. */
#define TIMER_MHZ_AT_320 19.5
#define LED_TIMER_MHZ (42.0 / 16)
#define CLK_IN_MHZ 19.44

#define RO SIM_READ_ONLY
#define RW SIM_READ_WRITE
#define EDGE SIM_ON_EDGE

/* clang-format off */
/* Table 3-1: access, reset value, reserved bits, and the value that Table 1-3 gives them. */
static const struct sim_register map[SIM_REGISTERS] = {
	[OPMODE_CTRL0] =             { RW,   0x08, 0x10 },
	[OPMODE_CTRL1] =             { RW,   0x00, 0x14 },
	[OSC_CTRL] =                 { RW,   0x00, 0xF0 },
	[CLK_CTRL] =                 { RW },
	[0x04] =                     { RW,   0x00, 0xFF },
	EACH(OUT_CTRL2, 1,             RW),
	[0x08] =                     { RW,   0x00, 0xFF, 0x0F },
	EACH(REGREF2_CTRL, 1,          RW),
	[TEMPSENS_CTRL] =            { RW,   0x00, 0x80 },
	[TIA_CTRL] =                 { RW,   0xAA, 0x7C },
	[APC_FE_CTRL] =              { RW,   0x0A, 0x9E },
	[0x0F] =                     { RW,   0x00, 0xFF, 0x0A },
	[0x10] =                     { RW,   0x00, 0xFF },
	EACH(IOUT2_MSB, 3,             EDGE),
	EACH(IOUT2_MSB + 1, 3,         EDGE),
	EACH(IOUT2_MSB + 2, 3,         EDGE),
	[DESPECKLE_CTRL] =           { RW,   0x00, 0x03 },
	EACH(DESPECKLE2, 1,            RW),
	EACH(OFFSET2_DES_MSB, 2,       RW,   0x00, 0xF0),
	EACH(OFFSET2_DES_MSB + 1, 2,   RW),
	EACH(ALARM_TH2, 1,             RW,   0xFF),
	[0x27] =                     { RW,   0x00, 0xFF },
	[DESPECKLE_CLK] =            { RW,   0x00, 0xFC },
	[LOOP_CTRL] =                { RW,   0x00, 0x10 },
	EACH(TARGET2_MSB, 4,           EDGE, 0x00, 0xE0),
	EACH(TARGET2_MSB + 1, 4,       EDGE),
	EACH(TARGET2_ITH_MSB, 4,       EDGE, 0x00, 0xE0),
	EACH(TARGET2_ITH_MSB + 1, 4,   EDGE),
	EACH(APC2_CTRL2, 4,            RW),
	EACH(APC2_CTRL1, 4,            RW,   0x00, 0x2C), /* with Step_mid of 1xb */
	EACH(APC2_CTRL0, 4,            RW,   0x00, 0x01),
	[0x39] =                     { RW,   0x00, 0xFF },
	[0x3D] =                     { RW,   0x00, 0xFF },
	[0x41] =                     { RW,   0x00, 0xFF, 0x3C },
	[DEC_OFF_CTRL] =             { RW,   0x01, 0xF8 },
	[CLK_DIV] =                  { RW,   0x00, 0x88 }, /* the dividers end at 0111b */
	EACH(PWM_MSB, 4,               EDGE, 0x00, 0xC0),  /* and MPG's off and on counts */
	EACH(PWM_MSB + 1, 1,           EDGE),
	EACH(MPG_OFF_MSB + 1, 1,       EDGE),
	EACH(MPG_ON_MSB + 1, 1,        EDGE),
	[CHECKSUM] =                 { RW,   0x55 },
	[DL_DONE] =                  { RW,   0x05 },
	[SOFT_RESET] =               { RW,   0x00, 0xFF, 0xAA },
	[CHECKSUM_CAL] =             { RO },
	[CHIP_ID] =                  { RO,   0x16 },
	[TEMP] =                     { RO },
	EACH(RB_IOUT2_MSB, 3,          RO),
	EACH(RB_IOUT2_MSB + 1, 3,      RO),
	EACH(RB_IOUT2_MSB + 2, 3,      RO),
	[ALARM_CTRL] =               { RW,   0x00, 0x1F },
	[0x8E] =                     { RW,   0x00, 0xFF },
	[STRBALRM_CTRL] =            { RW,   0x00, 0xEC },
	[0x91] =                     { RW,   0x00, 0xFF },
};
/* clang-format on */

const struct sim_register *m08886_describe(uint8_t address)
{
	return &map[address];
}

/* Section 2.1.2's nominal steps. */
double m08886_step_ma(const struct sim_light *light, int output)
{
	double full_scale_ma = output == 0 ? 2000 : 1000;

	return full_scale_ma / (DAC_MAX + 1) * (light->reg[OPMODE_CTRL0] & I_FULLSCALE ? 0.75 : 1);
}

struct m08886_dac m08886_written_dac(const struct sim_light *light, int output)
{
	const uint8_t *iout = &light->latched[of_output(IOUT2_MSB, 3, output)];

	return (struct m08886_dac){ .gain = (iout[0] >> 4) << 8 | iout[1],
				    .offset = (iout[0] & 0x0F) << 8 | iout[2] };
}

bool m08886_has_apc(const struct sim_light *light, int output)
{
	return (light->reg[of_output(APC2_CTRL0, 4, output)] >> 1 & 3) != 3;
}

int m08886_despeckle(const struct sim_light *light, int output)
{
	return light->reg[DESPECKLE_CTRL] >> (2 + 2 * output) & 3;
}

static double timer_mhz(const struct sim_light *light)
{
	static const int clkin_div[] = { 1, 2, 4, 3 };
	static const double system_mhz[] = { 320, 94, 160 };
	/* Only codes 0, 4 and 7 are stated; the others are inferred. */
	static const double tuned_mhz[] = { 400, 380, 360, 340, 320, 303, 287, 270 };
	const uint8_t *reg = light->reg;
	int select = reg[DESPECKLE_CLK] & 3;

	if (reg[LOOP_CTRL] & LOOP_CLK)
		return CLK_IN_MHZ / clkin_div[reg[CLK_CTRL] >> 1 & 3];
	if (select == LED_CLOCK)
		return LED_TIMER_MHZ;
	return TIMER_MHZ_AT_320 * system_mhz[select] / 320 * tuned_mhz[reg[OSC_CTRL] & 7] / 320;
}

/* An output's 10-bit count in the block of timers that begins at `msb_address`. */
static int timer(const struct sim_light *light, int msb_address, int output)
{
	return (light->latched[msb_address] >> 2 * output & 3) << 8 |
	       light->latched[of_output(msb_address + 1, 1, output)];
}

double m08886_timer_duty(const struct sim_light *light, int output)
{
	static const int dividers[] = { 1, 2, 4, 16, 256, 512, 1024, 2048 };
	double ticks = timer(light, PWM_MSB, output) * dividers[light->reg[CLK_DIV] >> 4 & 7];
	double duty = fmax(1 - ticks / timer_mhz(light) / light->field_us, 0);
	double on = timer(light, MPG_ON_MSB, output), off = timer(light, MPG_OFF_MSB, output);

	return on > 0 && off > 0 ? duty * on / (on + off) : duty;
}

/* A board that needs en_IO is taken to tie each spare output to its neighbour, the lower first. */
int m08886_host(const struct sim_light *light, int output)
{
	if (!(light->reg[OPMODE_CTRL0] & EN_IO))
		return output;
	for (int host = output; host >= 0; host--)
		if (sim_light_source(light, host))
			return host;
	for (int host = output; host < SIM_OUTPUTS; host++)
		if (sim_light_source(light, host))
			return host;
	return output;
}

bool m08886_is_lit_with_another(const struct sim_light *light, int output)
{
	for (int other = 0; other < SIM_OUTPUTS; other++)
		if (other != output && m08886_host(light, other) == m08886_host(light, output))
			return true;
	return light->config.simultaneous;
}
