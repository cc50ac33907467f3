/* The M08886. */
#pragma once

#include "sim/light/model.h"

/* Table 3-1. Where each output has a register, this is output 2's: 1 and 0 follow it. */
enum {
	OPMODE_CTRL0 = 0x00,
	OPMODE_CTRL1 = 0x01,
	OSC_CTRL = 0x02,
	CLK_CTRL = 0x03,
	OUT_CTRL2 = 0x05,
	REGREF2_CTRL = 0x09,
	TEMPSENS_CTRL = 0x0C,
	TIA_CTRL = 0x0D,
	APC_FE_CTRL = 0x0E,
	IOUT2_MSB = 0x11,
	DESPECKLE_CTRL = 0x1A,
	DESPECKLE2 = 0x1B,
	OFFSET2_DES_MSB = 0x1E,
	ALARM_TH2 = 0x24,
	DESPECKLE_CLK = 0x28,
	LOOP_CTRL = 0x29,
	TARGET2_MSB = 0x2A,
	TARGET2_ITH_MSB = 0x2C,
	APC2_CTRL2 = 0x36,
	APC2_CTRL1 = 0x37,
	APC2_CTRL0 = 0x38,
	DEC_OFF_CTRL = 0x42,
	CLK_DIV = 0x43,
	PWM_MSB = 0x44,
	MPG_OFF_MSB = 0x48,
	MPG_ON_MSB = 0x4C,
	CHECKSUM = 0x5D,
	DL_DONE = 0x5F,
	SOFT_RESET = 0x80,
	CHECKSUM_CAL = 0x81,
	CHIP_ID = 0x82,
	TEMP = 0x83,
	RB_IOUT2_MSB = 0x84,
	ALARM_CTRL = 0x8D,
	STRBALRM_CTRL = 0x90,
};

/* Bits that both the behaviour and the rules look at. */
enum {
	I_FULLSCALE = 0x80,   /* opmode_ctrl0 */
	PD_TARGET_DAC = 0x40, /* opmode_ctrl0 */
	EN_IO = 0x20,	      /* opmode_ctrl0 */
	ALARM_DIS = 0x08,     /* opmode_ctrl1 */
	DIS_BYPASS = 0x01,    /* opmode_ctrl1 */
	OSC_PD = 0x08,	      /* osc_ctrl */
	ALARM_CLKIN = 0x08,   /* clk_ctrl */
	PD_TEMP = 0x40,	      /* tempsens_ctrl */
	PD_TIA = 0x01,	      /* apc_fe_ctrl */
	LED_CLOCK = 0x03,     /* despeckle_clk */
	LOOP_CLK = 0x08,      /* loop_ctrl */
	REG_SPL_DIS = 0x10,   /* strbalrm_ctrl */
	CLEAR_ALARM = 0x01,   /* strbalrm_ctrl */
};

#define DAC_MAX 4095

/* A loop dithers, so its mean codes have fractions. */
struct m08886_dac {
	double gain, offset;
};

/* m08886_registers.c: the map, and the meaning of its fields. */

const struct sim_register *m08886_describe(uint8_t address);
double m08886_step_ma(const struct sim_light *light, int output);
/* The gain and the offset that the last Ix_ON edge took from the registers. */
struct m08886_dac m08886_written_dac(const struct sim_light *light, int output);
bool m08886_has_apc(const struct sim_light *light, int output);
/* An output's field of despeckle_ctrl; 0 is off. */
int m08886_despeckle(const struct sim_light *light, int output);
/* The share of a field that the PWM delay and the pulse generator leave. */
double m08886_timer_duty(const struct sim_light *light, int output);
/* The output whose source this one feeds: itself, unless outputs are combined. */
int m08886_host(const struct sim_light *light, int output);
/* Whether another Ix_ON is high with this output's, which freezes its loop (section 2.1.1). */
bool m08886_is_lit_with_another(const struct sim_light *light, int output);

/* m08886_rules.c: what the sheet forbids. */

void m08886_check_write(struct sim_light *light, uint8_t address);
/* Judges an output through which current flows. */
void m08886_check_lit(struct sim_light *light, int output);
