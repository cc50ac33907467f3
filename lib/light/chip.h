/* Between the chip-independent core and the drivers. Only lib/light and its tests include this. */
#pragma once

#include <stdatomic.h>

#include "light/light.h"
#include "light/regmap.h"

#define LIGHT_OUTPUTS 3
#define LIGHT_CHIP_TABLES 3
#define LIGHT_CHANNEL_TABLES 2

struct light {
	struct light_config config;
	struct hal *hal;
	struct regmap map;
	double level[CHANNELS];	     /* in force: from 0 to 1, and within every limit */
	double current_ma[CHANNELS]; /* set by the driver's drive(); NAN where a loop sets it */
	void *state;		     /* the driver's own `state_size` bytes, zero at first */
	enum light_job job;

	/* The rest is the core's. */
	pthread_mutex_t lock; /* guards `disable`, and changes of `cut` and `disabled` */
	struct hal_line *disable, *alarm;
	atomic_bool cut;      /* the disable line may not be released */
	atomic_bool disabled; /* the disable line is known to be asserted */
	bool running;
	size_t step;
	double asked[CHANNELS];
	int id, temperature_code; /* -1 until read */
};

/* A table of these ends with a row whose name is NULL. */
struct light_step {
	const char *name; /* what it does: "reset the chip" */
	/* Returns 0, 1 to be run again after the wait, or a failure. The core commits the queue. */
	int (*run)(struct light *light, struct error *err);
	uint32_t wait_us;
	uint64_t (*wait_ns)(const struct light_config *config); /* for a wait that is configured */
};

/* What a temperature code means before any calibration. */
struct light_sensor {
	double zero_c, step_c;
};

/* Fields that are marked optional may be NULL. */
struct light_chip {
	const char *name;
	const void *variant; /* optional: for code that serves several chips */

	/* Keys, laid out in the `options` of the configuration and of each channel. */
	const struct param *params[LIGHT_CHIP_TABLES];
	const struct param *channel_params[LIGHT_CHANNEL_TABLES];
	bool inferred_writes; /* a wrong PARAM_INFERRED value would write to the chip */

	bool has_i2c, has_spi, has_alarm_pin;
	bool may_be_silent; /* it need not answer while the disable line is asserted */
	int i2c_address;    /* 0 where the board must give it */
	int max_clock_hz;
	int max_spi_hz; /* 0 where it is the same */
	/* Optional, and listed as inferred. Without them a real board must give its frame. */
	const struct hal_spi_config *spi;
	const struct hal_spi_frame *spi_frame;

	int first_output; /* the datasheet's number for it */
	double output_max_ma[LIGHT_OUTPUTS];
	double simulated_ma; /* max_current_ma on a simulated board that gives none */
	unsigned controls;   /* a bit for each enum light_control */

	const struct regmap_register *registers[REGMAP_MAX_TABLES];
	uint8_t id_address;
	uint8_t sentinel_address; /* a reset changes it, so every light_verify() reads it */
	size_t state_size;

	/*
	 * They begin with the disable line released and the chip zeroed and identified, and leave
	 * it armed, with its outputs disabled. The core then checks the alarms, the registers and
	 * the temperature.
	 */
	const struct light_step *steps;
	/*
	 * A probe runs these instead. They bring up the temperature sensor, and never start the
	 * chip, a converter or an output. The core then checks the registers and the temperature.
	 */
	const struct light_step *probe_steps;

	/* These see a configuration that the core has finished. */

	/* Fills in defaults and refuses, as light_config_finish() does. */
	int (*check)(struct light_config *config, struct error *err);
	/* Optional. In place of output_max_ma, and called before the primaries after this one are
	 * done. */
	double (*source_max_ma)(const struct light_config *config, int channel);
	/* Optional. The chip's own part of light_config_headroom(). */
	double (*headroom)(const struct light_config *config, const double level[CHANNELS]);
	/* Optional. `layout` starts as all zero. */
	void (*layout)(const struct light_config *config, struct regmap_layout *layout);
	/* Optional. Without it there are no degrees until two calibration points are given. */
	struct light_sensor (*sensor)(const struct light_config *config);
	/* Whether the id register's value is this chip's. */
	bool (*recognizes)(const struct light_config *config, uint8_t id);
	/* The most registers that one drive() writes. */
	unsigned (*frame_writes)(const struct light_config *config);
	/* The most accesses of one check_alarms() and one read_temperature() that find nothing. */
	unsigned watch_accesses;

	/* These three only queue writes, which the core commits. */

	/* Disables the outputs, then zeroes them, whatever the chip holds. The shadow is empty. */
	void (*zero)(struct light *light);
	/* Brings the outputs to light->level; all 0 disables them. */
	void (*drive)(struct light *light);
	/* Applies the PARAM_LIVE keys, changed or not. drive() follows, in the same commit. */
	void (*reconfigure)(struct light *light);

	int (*check_alarms)(struct light *light, struct error *err);
	/* A code of -1 means that there is no reading yet. */
	int (*read_temperature)(struct light *light, int *code, struct error *err);
	/* Adds "telemetry.*" from the running chip. */
	int (*describe)(struct light *light, struct report *report, struct error *err);
};

/* NULL past the last. */
const struct light_chip *light_chip_at(size_t index);

/* Lets the chip run, unless it was cut since light_begin(). */
MUST_CHECK int light_release(struct light *light, struct error *err);
/* Asserts the disable line, and unlike light_cut() lets the job go on. */
MUST_CHECK int light_assert(struct light *light, struct error *err);
uint64_t light_wake_ns(const struct light_config *config);
/* A step that compares every known register with what was written. */
MUST_CHECK int light_verify_step(struct light *light, struct error *err);

/* The primary on an output, counted from 0 whatever its number; -1 if there is none. */
int light_channel_on(const struct light_config *config, int output_index);
/* Whether any primary has this control. */
bool light_uses(const struct light_config *config, enum light_control control);
bool light_is_dark(const double level[CHANNELS]);

/* The current for a share of the light that `full_ma` gives. A level of 0 is no current. */
double light_current_ma(double level, double threshold_ma, double full_ma);
/* The highest code, up to `top_code`, that gives no more than `limit_ma`. */
unsigned light_ceiling_code(double limit_ma, double step_ma, unsigned top_code);
/* The code nearest to `amount`, but none above `ceiling`. */
unsigned light_nearest_code(double amount, double step, unsigned ceiling);
/* NAN where the configuration gives no way to tell. */
double light_celsius(const struct light_config *config, int code);
bool light_is_calibrated(const struct light_config *config);

/* Refuses a key: of [light] for a channel of -1, otherwise of that primary's section. */
#define light_refuse(err, channel, key, ...)                                                       \
	(error_format(err, NULL, __VA_ARGS__), light_name_key(err, channel, key), -EINVAL)
void light_name_key(struct error *err, int channel, const char *key);
