/* What the files of the M08886's driver share. */
#pragma once

#include "light/macom.h"

/* Where a register exists for each output, this is output 2's. */
enum m08886_address {
	OPMODE_CTRL0 = 0x00,
	OPMODE_CTRL1 = 0x01,
	OSC_CTRL = 0x02,
	CLK_CTRL = 0x03,
	OUT_CTRL = 0x05,
	RESERVED_08 = 0x08,
	REGREF_CTRL = 0x09,
	TEMPSENS_CTRL = 0x0c,
	TIA_CTRL = 0x0d,
	APC_FE_CTRL = 0x0e,
	RESERVED_0F = 0x0f,
	IOUT_MSB = 0x11,
	IOUT_GAIN_LSB = 0x12,
	IOUT_OFFSET_LSB = 0x13,
	DESPECKLE_CTRL = 0x1a,
	DESPECKLE = 0x1b,
	OFFSET_DES_MSB = 0x1e,
	ALARM_TH = 0x24,
	DESPECKLE_CLK = 0x28,
	LOOP_CTRL = 0x29,
	TARGET_MSB = 0x2a,
	TARGET_ITH_MSB = 0x2c,
	APC_CTRL2 = 0x36,
	APC_CTRL1 = 0x37,
	APC_CTRL0 = 0x38,
	RESERVED_41 = 0x41,
	DEC_OFF_CTRL = 0x42,
	CLK_DIV = 0x43,
	SOFT_RESET = 0x80,
	CHIP_ID = 0x82,
	TEMP = 0x83,
	RB_IOUT_MSB = 0x84,
	ALARM_CTRL = 0x8d,
	STRBALRM_CTRL = 0x90,
};

/* The distance from one output's register to the next. */
enum { STRIDE_IOUT = 3, STRIDE_DES = 2, STRIDE_TARGET = 4, STRIDE_APC = 4 };

/* Register 1Bh counts cycles of 320 MHz. */
#define M08886_CYCLE_NS 3.125

enum m08886_clock { M08886_LASER_CLOCK, M08886_LED_CLOCK };
enum m08886_switch { M08886_RISING, M08886_FALLING_201, M08886_FALLING_210 };
enum m08886_idle { M08886_IDLE_ON, M08886_IDLE_LOW, M08886_IDLE_HIGH };
/* Both in the order of their codes. */
enum m08886_despeckle { M08886_STEADY, M08886_TO_ZERO, M08886_TO_OFFSET, M08886_BELOW_OFFSET };
enum m08886_loop_start { M08886_FROM_PREVIOUS, M08886_FROM_ZERO };

/* The keys of [light]. */
struct m08886_options {
	int full_scale_percent;
	double output_step_ua[LIGHT_OUTPUTS], target_step_na;
	int clock, clock_in_hz;
	bool alarm_output, regref_inverted;
	int alarm_pulse_ns;
	int converters, converter_switch;
	int tia_rf_ohm, tia_cpd_pf;
	int tracking_decimation;
	double temperature_zero_c, temperature_step_c, settle_ms;
};

/* The keys of [light.red] and its like. */
struct m08886_source {
	double timer_us[MACOM_TIMERS];

	struct param_list combined_outputs;
	int photodiode_input, snubber;
	bool headroom_fixed, regref_reduced;
	double headroom_extra_mv;
	int regref_gain, regref_idle;

	int despeckle;
	double despeckle_on_ns, despeckle_off_ns, despeckle_dip_ma;
	double tracking_ua;
	bool loop_freeze;
	int loop_start, loop_decimation, loop_clock_divider;
	int loop_initial_step, loop_mid_step_divider;
	int loop_initial_clocks, loop_mid_clocks, loop_min_clocks, loop_divider_clocks;
};

static inline const struct m08886_options *m08886_options(const struct light_config *config)
{
	return (const void *)&config->options;
}

static inline const struct m08886_source *m08886_source(const struct light_config *config,
							int channel)
{
	return (const void *)&config->channel[channel].options;
}

/* m08886_registers.c */
extern const struct regmap_register m08886_registers[];

/* m08886_keys.c */
extern const struct param m08886_params[], m08886_inferred[], m08886_source_params[];
extern const struct light_menu m08886_menus[], m08886_source_menus[];
MUST_CHECK int m08886_check(struct light_config *config, struct error *err);

/* m08886_plan.c: from physical units to codes. */

/* All of a primary's outputs hold the same codes, so a step is the sum of theirs. */
struct m08886_range {
	double step_ma;
	unsigned ceiling; /* of gain plus offset: the highest that is written, or a loop may hold */
	unsigned offset;  /* the laser's threshold */
	unsigned dip;	  /* off_desp */
	uint8_t threshold; /* alarm_th */
};

/* A bit for each output that feeds a primary. */
unsigned m08886_outputs(const struct light_config *config, int channel);
/* Like light_channel_on(), with combined outputs. */
int m08886_channel_on(const struct light_config *config, int output);
bool m08886_combines(const struct light_config *config);
double m08886_source_max_ma(const struct light_config *config, int channel);
struct m08886_range m08886_range(const struct light_config *config, int channel);
unsigned m08886_despeckle_cycles(double time_ns);
/* The share of the time for which despeckle leaves the source on. */
double m08886_despeckle_duty(const struct m08886_source *own);
/* CLK_IN's divider, as a power of two. */
unsigned m08886_clock_in_divider(const struct light_config *config);
struct macom_timers m08886_timers(const struct light_config *config);
double m08886_headroom(const struct light_config *config, const double level[CHANNELS]);

/* m08886_setup.c */
void m08886_put_enable(struct light *light, bool enable);
void m08886_reconfigure(struct light *light);

/* m08886_drive.c */
struct m08886_state {
	struct macom_loop loop[LIGHT_OUTPUTS];
};

/* apcx_freeze, a bit for each output. */
#define M08886_FREEZES ((struct regmap_field){ LOOP_CTRL, 0, LIGHT_OUTPUTS })

/* Darkens the outputs until the next m08886_drive(). */
void m08886_disable(struct light *light);
void m08886_zero(struct light *light);
void m08886_drive(struct light *light);
unsigned m08886_frame_writes(const struct light_config *config);
/* Adds what the codes in force mean, which rounding may have moved from what was asked. */
void m08886_report_settings(const struct light *light, int channel, struct report *report);
