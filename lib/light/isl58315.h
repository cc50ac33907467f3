/* What the files of the ISL58315's driver share. Outputs are counted from 0 here. */
#pragma once

#include "light/chip.h"
#include "light/split.h"

enum isl58315_register {
	CHIP_ID = 0x00,
	REVISION_ID = 0x01,
	DSR = 0x03,
	ENABLE_CONTROL = 0x07,
	DATA_CONTROL = 0x08,
	SAMPLER_TRIGGER = 0x0b,
	SAMPLER_CONTROL = 0x0c,
	STATUS = 0x0f,
	/* These are IOUT1's: see isl58315_at(). */
	IOUT_CONTROL = 0x10,
	THRESHOLD_CONTROL = 0x11,
	ITHRESH = 0x12,
	COLOR_SCALE = 0x13,
	BIAS = 0x14,
	THRESHOLD_SCALE = 0x16,
	SERIAL_DATA_MSB = 0x1e,
	SERIAL_DATA_LSB = 0x1f,

	ADC_CONTROL0 = 0x41,
	ADC_CONTROL1 = 0x42,
	ADC_OUTPUT = 0x43,
	RTZ_CONTROL = 0x44,
	HEATER_CONTROL = 0x49,
	HEATER_SET_POINT = 0x4a,
	HEATER_READ_BACK = 0x4b,
	HIGH_TEMP_TRIP = 0x4c,
	LOW_TEMP_TRIP = 0x4d,
	TEMPERATURE = 0x4e,
	SEGMENT0 = 0x50,
};

/* The bits of ENABLE_CONTROL (Table 5). */
enum isl58315_enable {
	ENABLE_CHIP = 0x01,
	ENABLE_LDD = 0x02,
	ENABLE_HEATER = 0x04,
	ENABLE_ADC = 0x08,
	ENABLE_SAMPLER = 0x10,
	ENABLE_SHUTDOWN = 0x20,
	ENABLE_PRELOAD = 0x40,
	ENABLE_RESET = 0x80,
};

#define ISL58315_DEN 0x03
#define ISL58315_SEGMENTED 1 /* IOUT2 */
#define ISL58315_SEGMENTS 16
#define ISL58315_SERIAL_MODE 3 /* the data mode whose colour comes over SPI */
/* A segment's gain is (33 + code) / 64 (Table 45). */
#define ISL58315_LEAST_GAIN 33
#define ISL58315_UNITY_GAIN 64
#define ISL58315_MOST_GAIN 96

enum isl58315_heater_mode {
	HEATER_OFF = 0,
	HEATER_REGULATE = 1,
	HEATER_MEASURE = 2,
	HEATER_PULSED = 4,
	HEATER_ON = 5,
};

enum isl58315_rtz { RTZ_OFF, RTZ_COLOR, RTZ_ALL, RTZ_SLEEP };

struct isl58315_options {
	int data_mode;
	double vsl_v;
	int look_ahead, rtz_timing; /* 1 for yes, and for asynchronous */
	int rtz_width_sixteenths, rtz_delay_sixteenths;
	int shutdown_code;
	double heater_reference_ohm, heater_target_ohm, heater_sense_ma;
	int heater_mode, heater_off_clocks, heater_limit_ms;
	int sampler_interval_ms, sampler_trigger, adc_clock_khz;
	double sampler_gain;
	bool spi_read_twice;
	int temperature_source;
	double settle_ms;
};

struct isl58315_source {
	double color_full_scale_ma, threshold_full_scale_ma; /* as measured, or NAN */
	struct param_list curve_ma, curve_light;
	int bias, rtz;
	bool bias_accurate, auto_sleep, deep_sleep;
	bool threshold_lowp_sleep, threshold_follow, threshold_bias_reduction;
};

_Static_assert(sizeof(struct isl58315_source) <= sizeof(union light_options), "the keys must fit");

/* What the ADC measures besides the temperature, after the three outputs' headroom. */
enum { MEASURE_VDD = LIGHT_OUTPUTS, MEASURE_RSET, MEASUREMENTS };

struct isl58315_state {
	bool overheated;       /* the chip shut down since its last reset */
	uint64_t heat_ends_ns; /* of a heater mode that does not regulate; 0 in the others */
	struct isl58315_adc {
		bool lent;	   /* to `measurement`, so that the temperature stands still */
		int measurement;   /* the one under way, or the last */
		uint64_t since_ns; /* when it was lent or given back */
		double step_v;
		double volts[MEASUREMENTS];
	} adc;
};

static inline const struct isl58315_options *isl58315_options(const struct light_config *config)
{
	return (const void *)&config->options;
}

static inline const struct isl58315_source *isl58315_source(const struct light_config *config,
							    int channel)
{
	return (const void *)&config->channel[channel].options;
}

static inline int isl58315_output(const struct light_config *config, int channel)
{
	return config->channel[channel].output - 1;
}

static inline uint8_t isl58315_at(enum isl58315_register of_iout1, int output)
{
	return of_iout1 + 0x10 * output;
}

/* Mode 3's ten bits are left-justified (Tables 16 and 17). */
static inline struct split isl58315_serial_data(int output)
{
	return (struct split){ .low = { isl58315_at(SERIAL_DATA_LSB, output), 6, 2 },
			       .high = { isl58315_at(SERIAL_DATA_MSB, output), 0, 8 } };
}

static inline void isl58315_enable(struct regmap *map, enum isl58315_enable bit, bool on)
{
	regmap_put(map, ENABLE_CONTROL, (map->shadow[ENABLE_CONTROL] & ~bit) | (on ? bit : 0));
}

/* isl58315_keys.c */

extern const struct param isl58315_params[], isl58315_inferred[], isl58315_source_params[];

/* Keys that take one of a few values. */
enum isl58315_menu {
	MENU_VSL,
	MENU_RTZ_DELAY,
	MENU_HEATER_SENSE,
	MENU_HEATER_OFF,
	MENU_SAMPLER_GAIN,
	MENU_ADC_CLOCK,
	MENUS,
};

/* The place of the key's value among them, in the order of their codes; -1 if it is none. */
int isl58315_code(const struct light_config *config, enum isl58315_menu menu);
int isl58315_check(struct light_config *config, struct error *err);

/* isl58315_plan.c */

/* A DAC's full scale over all parts, at 0.5 to 1 V of headroom. */
struct isl58315_spread {
	double least_ma, typical_ma, most_ma;
};

extern const struct isl58315_spread isl58315_color_dac[], isl58315_threshold_dac[];

/* What holds for a source at every level. */
struct isl58315_range {
	unsigned threshold, threshold_scale; /* codes */
	double threshold_ma;		     /* as expected from them */
	double color_ma;		     /* the expected full scale */
	unsigned ceiling;		     /* the highest colour scale, with gains of 1 */
	double top_level;		     /* the level that it gives */
};

/* The codes for one level. */
struct isl58315_plan {
	unsigned threshold, scale, data;
	unsigned gain[ISL58315_SEGMENTS]; /* in 64ths */
	double current_ma;		  /* as expected, at the brightest pixel */
};

struct isl58315_range isl58315_range(const struct light_config *config, int channel);
struct isl58315_plan isl58315_plan(const struct light_config *config, int channel, double level);
/* How far the light strays from a straight line over the data's range, as a share of its top. */
double isl58315_fit_error(const struct light_config *config, int channel, double level);
double isl58315_headroom(const struct light_config *config, const double level[CHANNELS]);

/* isl58315_drive.c */

/* Queues the device number, without which the chip hears nothing else. */
void isl58315_select(struct regmap *map);
void isl58315_zero(struct light *light);
void isl58315_drive(struct light *light);
void isl58315_reconfigure(struct light *light);
unsigned isl58315_frame_writes(const struct light_config *config);

/* isl58315_heater.c */

/* The code of a resistance, which may lie outside 0 to 255. */
double isl58315_heater_code(const struct isl58315_options *options, double ohm);
/* Queues the heater's settings, and ends a mode that does not regulate once its time is up. */
void isl58315_heater_update(struct light *light);
int isl58315_heater_describe(struct light *light, struct report *report, struct error *err);

/* isl58315_adc.c */

/* Forgets all measurements, and queues the ADC's set-up for the temperature. */
void isl58315_adc_reset(struct light *light);
/* Whether the temperature register follows the die. */
bool isl58315_adc_is_home(const struct light *light);
/* Begins the next measurement, if one is due. */
int isl58315_adc_lend(struct light *light, struct error *err);
/* Ends a measurement whose time is up, and gives the ADC back. */
int isl58315_adc_collect(struct light *light, struct error *err);
void isl58315_adc_describe(const struct light *light, struct report *report);

/* isl58315_watch.c */

int isl58315_check_alarms(struct light *light, struct error *err);
int isl58315_read_temperature(struct light *light, int *code, struct error *err);
int isl58315_describe(struct light *light, struct report *report, struct error *err);
