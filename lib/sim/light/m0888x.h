/*
 * The M08889 and its sibling, the M08888. Sections and tables are the M08889's unless they say
 * otherwise. The M08888's sheet ends before its register table, so the M08889's stands in.
 */
#pragma once

#include "sim/light/model.h"

/* Table 4-2. Where each output has a register, this is output 2's: 1 and 0 follow it. */
enum {
	OPMODE_CTRL0 = 0x00,
	OPMODE_CTRL1 = 0x01,
	INPUT_CTRL = 0x02,
	TEMPSENS_CTRL = 0x08,
	APC_FE_CTRL = 0x0A,
	ALARM_SETUP0 = 0x0C,
	ALARM_SETUP1 = 0x0D,
	IOUT2_MSB = 0x10,
	IOUT2_SCALE = 0x12,
	IOUT2_SCALE_LP = 0x13,
	ALARM_TH2 = 0x1C,
	DCDC_OVERVOLTAGE = 0x1F,
	DCDC_MODE = 0x20,
	OVERTEMP = 0x23,
	REGREF2_CTRL1 = 0x27,
	APC_CTRL = 0x34,
	TARGET2_MSB = 0x35,
	TARGET2_MSB_LP = 0x3B,
	APC2_CTRL1 = 0x42,
	APC2_CTRL0 = 0x43,
	IPC2_CTRL2 = 0x4B,
	IPC2_CTRL1 = 0x4C,
	IPC2_CTRL0 = 0x4D,
	CLK_DIV = 0x54,
	PWM_MSB = 0x55,
	MPG_OFF_MSB = 0x59,
	MPG_ON_MSB = 0x5D,
	DCDC_CTRL3 = 0x61,
	DCDC_CTRL2 = 0x62,
	DCDC_CTRL1 = 0x63,
	DCDC_CTRL0 = 0x64,
	CM_SETUP = 0x65,
	IOUT2_CM1_MSB = 0x66,
	START_OP = 0x72,
	SOFT_RESET = 0x73,
	TEMP = 0x75,
	RB_IOUT2_MSB = 0x76,
	ALARM_CTRL = 0x82,
	ALARM_IOUT = 0x83,
	STRBALRM_CTRL = 0x86,
};

/* Bits that both the behaviour and the rules look at. */
enum {
	PD_TARGET = 0x40,   /* opmode_ctrl0 */
	ALARM_DIS = 0x08,   /* opmode_ctrl1 */
	RGB_DECODER = 0x80, /* input_ctrl */
	PD_TEMP = 0x40,	    /* tempsens_ctrl */
	PD_FE = 0x01,	    /* apc_fe_ctrl */
	OVERTEMP_ON = 0x80, /* overtemp */
	EN_DCDC = 0x80,	    /* DCDC_ctrl3 */
	CLEAR_ALARM = 0x01, /* strbalrm_ctrl */
};

#define IPC_TARGET_MAX 0x3FF

enum m0888x_loop { OPEN_LOOP, CPC, IPC };

static inline bool is_m08889(const struct sim_light *light)
{
	return light->chip == &sim_m08889;
}

/* m0888x_registers.c: the maps, and the meaning of their fields. */

const struct sim_register *m08888_describe(uint8_t address);
const struct sim_register *m08889_describe(uint8_t address);

/* `reg` is the registers as written, or as latched. */
enum m0888x_loop m0888x_loop(const struct sim_light *light, int output);
double m0888x_full_scale_ma(const uint8_t *reg, int output, bool low_power);
int m0888x_target(const uint8_t *reg, int output, bool low_power);
/* An output's 10-bit count in the block of timers that begins at `msb_address`. */
int m0888x_timer(const uint8_t *reg, int msb_address, int output);
bool m0888x_uses_mpg(const uint8_t *reg, int output);
/* Whether a pin can select the low-power values. */
bool m0888x_has_low_power(const struct sim_light *light);
/* The headroom that the converter is told to keep; -1 where the chip does not regulate it. */
int m0888x_headroom_mv(const struct sim_light *light, int output);
/* The pin voltage below which the open and short alarm rises; -1 while it is powered down. */
int m0888x_led_alarm_mv(const struct sim_light *light, int output);

/* m0888x_rules.c: what the sheets forbid. */

void m0888x_check_write(struct sim_light *light, uint8_t address, uint8_t old);
/* Judges drive[] as it stands. */
void m0888x_check_state(struct sim_light *light);
