/* What the M08888 and the M08889 share. Sections and tables cited are the M08889's. */
#pragma once

#include "light/macom.h"
#include "light/split.h"

/* Where a register exists for each output, this is output 2's: the map runs 2, 1, 0 upward. */
enum m0888x_address {
	OPMODE_CTRL0 = 0x00,
	OPMODE_CTRL1 = 0x01,
	INPUT_CTRL = 0x02,
	OUT_CTRL = 0x05,
	TEMPSENS_CTRL = 0x08,
	APC_FE_CTRL = 0x0a,
	IPC_TRIM = 0x0b,
	ALARM_SETUP0 = 0x0c,
	ALARM_SETUP1 = 0x0d,
	IOUT_MSB = 0x10,
	IOUT_SCALE = 0x12,
	IOUT_SCALE_LP = 0x13,
	ALARM_TH = 0x1c,
	OVERTEMP = 0x23,
	REGREF_SETUP = 0x24,
	REGREF_CTRL1 = 0x27,
	REGREF_CTRL0 = 0x28,
	APC_CTRL = 0x34,
	TARGET_MSB = 0x35,
	TARGET_MSB_LP = 0x3b,
	APC_CTRL2 = 0x41,
	APC_CTRL1 = 0x42,
	APC_CTRL0 = 0x43,
	IPC_SETUP = 0x4a,
	IPC_CTRL2 = 0x4b,
	IPC_CTRL1 = 0x4c,
	IPC_CTRL0 = 0x4d,
	CLK_DIV = 0x54,
	PWM_MSB = 0x55,
	MPG_OFF_MSB = 0x59,
	MPG_ON_MSB = 0x5d,
	CM_SETUP = 0x65,
	CM_MSB = 0x66,
	START_OP = 0x72,
	SOFT_RESET = 0x73,
	CHIP_ID = 0x74,
	TEMP = 0x75,
	RB_IOUT_MSB = 0x76,
	RB_REGREFDAC_MSB = 0x78,
	ALARM_CTRL = 0x82,
	ALARM_IOUT = 0x83,
	STRBALRM_CTRL = 0x86,
};

/* The distance from one output's register to the next. */
enum { STRIDE_IOUT = 4, STRIDE_REGREF = 4, STRIDE_TARGET = 2, STRIDE_APC = 3, STRIDE_RB = 4 };

/* opmode_ctrl1: bit 7 is always set, and alarm_dis shuts down an output that passes alarm_th. */
#define OPMODE1_ARMED 0x88
#define OPMODE1_DISABLE 0x02
#define APC_SELECT_CPC 0x40

#define M0888X_TOP_CODE 1023
#define M0888X_MAX_MA 2000

enum m0888x_loop_start { M0888X_FROM_ZERO, M0888X_FROM_PREVIOUS, M0888X_FROM_ESTIMATE };

/* The keys of [light]. */
struct m0888x_options {
	bool input_decoder, photodiode_sinks, loop_inverted, regref_inverted;
	int regref_range_ua, open_short_delay_us;
	double target_step_na;
	double temperature_zero_c, settle_ms;
	bool sensor_needs_start;

	/* The M08889's alone. */
	int converter_mode, converter_feedback;
	int tia_rf_ohm, tia_rz_ohm, tia_cz_pf, tia_cf_ff, tia_cpd_pf;

	/* The M08888's alone. */
	bool converter, low_power_pin;
	int chip_id;
	int input_register, sensor_register, alarm_setup_register, threshold_register;
	int overtemp_register, low_power_target_register, timer_register, start_register;
	int reset_register, id_register, temperature_register, readback_register;
	int alarm_register, strobe_register;
};

/* The keys of [light.red] and its like. */
struct m0888x_source {
	double timer_us[MACOM_TIMERS];

	bool input_inverted;
	int headroom_mv, regref_wait_us, open_short_mv, open_short_filter_us;
	double field_time_us;

	double scale_ma, low_power_scale_ma, low_power_target;
	bool loop_freeze;
	int loop_start, loop_wait_us, loop_decimation, loop_clock_divider;
	int loop_initial_step, loop_mid_step_divider;
	int loop_initial_clocks, loop_mid_clocks, loop_min_clocks, loop_divider_clocks;

	/* The M08889's alone. */
	double mix_ma[CHANNELS];
	double regref_alarm_ua;

	/* The M08888's alone. */
	int photodiode_input;
};

static inline const struct m0888x_options *m0888x_options(const struct light_config *config)
{
	return (const void *)&config->options;
}

static inline const struct m0888x_source *m0888x_source(const struct light_config *config,
							int channel)
{
	return (const void *)&config->channel[channel].options;
}

/* How the two chips differ. */
struct m0888x_variant {
	uint8_t scale_bits; /* the top two of each scale register */
	bool has_converter; /* and with it colour mixing, and a limit on the sum of currents */
	/* The least headroom for a current, and the default. */
	int (*headroom_mv)(double current_ma);
	/* apc_ctrl's low bits, with the loop closed on the outputs in the mask. */
	uint8_t (*route)(const struct light_config *config, unsigned closed_outputs);
	/* Adds the chip's own registers to the set-up. */
	void (*set_up)(const struct light_config *config, struct light_image *image);
};

static inline const struct m0888x_variant *m0888x_variant(const struct light_config *config)
{
	return config->chip->variant;
}

/* m0888x_registers.c */
extern const struct regmap_register m0888x_registers[], m08889_registers[];

/* m0888x_keys.c */
extern const struct param m0888x_params[], m0888x_source_params[];
extern const struct light_menu m0888x_menus[], m0888x_source_menus[];
MUST_CHECK int m0888x_check(struct light_config *config, struct error *err);

/* m0888x_plan.c: from physical units to codes. */

struct m0888x_range {
	unsigned scale, low_power_scale;
	double step_ma;
	unsigned ceiling;  /* the highest code that is written, or that a loop may hold */
	uint8_t threshold; /* alarm_th */
};

struct m0888x_integrator {
	uint8_t ipd_sel, ich_sel, cap_sel;
	double counts; /* at level 1, which is a whole field at max_current_ma; 0 if none fits */
};

double m0888x_scale_ma(unsigned scale);
/* The smallest scale that covers a current and leaves room for an alarm threshold. */
unsigned m0888x_covering_scale(double current_ma);
struct m0888x_range m0888x_range(const struct light_config *config, int channel);
struct m0888x_integrator m0888x_integrator(const struct light_config *config, int channel);
struct macom_timers m0888x_timers(const struct light_config *config);
/* The current of `source` while `field` is on and at `level`: its own, or what is mixed in. */
double m0888x_field_ma(const struct light_config *config, int field, int source, double level);
double m0888x_headroom(const struct light_config *config, const double level[CHANNELS]);

/* m0888x_setup.c */
extern const struct light_step m0888x_probe_steps[];
MUST_CHECK int m0888x_reset(struct light *light, struct error *err);
MUST_CHECK int m0888x_configure(struct light *light, struct error *err);
MUST_CHECK int m0888x_start(struct light *light, struct error *err);
uint64_t m0888x_settle_ns(const struct light_config *config);
void m0888x_reconfigure(struct light *light);

/* m0888x_drive.c */
struct m0888x_state {
	double field_counts[CHANNELS];	  /* of each integrator */
	struct macom_loop loop[CHANNELS]; /* of each primary under CPC */
};

static inline struct regmap_field m0888x_freeze(int output)
{
	return (struct regmap_field){ macom_at(APC_CTRL0, STRIDE_APC, output), 0, 1 };
}

/* Darkens the outputs until the next m0888x_drive(). */
void m0888x_disable(struct light *light);
void m0888x_zero(struct light *light);
void m0888x_drive(struct light *light);
unsigned m0888x_frame_writes(const struct light_config *config);

/* m0888x_watch.c */
MUST_CHECK int m0888x_clear_alarms(struct light *light, struct error *err);
MUST_CHECK int m0888x_check_alarms(struct light *light, struct error *err);
MUST_CHECK int m0888x_read_temperature(struct light *light, int *code, struct error *err);
struct light_sensor m0888x_sensor(const struct light_config *config);
MUST_CHECK int m0888x_describe(struct light *light, struct report *report, struct error *err);

/* The fields of struct light_chip that are the same for both. */
#define M0888X_CHIP                                                                                \
	.has_i2c = true, .may_be_silent = true, .max_clock_hz = 3400000,                           \
	.output_max_ma = { M0888X_MAX_MA, M0888X_MAX_MA, M0888X_MAX_MA }, .simulated_ma = 700,     \
	.controls = 1 << LIGHT_OPEN | 1 << LIGHT_CPC | 1 << LIGHT_IPC, .id_address = CHIP_ID,      \
	.sentinel_address = START_OP, .state_size = sizeof(struct m0888x_state),                   \
	.headroom = m0888x_headroom, .sensor = m0888x_sensor, .frame_writes = m0888x_frame_writes, \
	.watch_accesses = 3, .drive = m0888x_drive, .reconfigure = m0888x_reconfigure,             \
	.check_alarms = m0888x_check_alarms, .read_temperature = m0888x_read_temperature,          \
	.describe = m0888x_describe, .probe_steps = m0888x_probe_steps
