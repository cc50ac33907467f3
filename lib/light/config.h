/* The [light] sections of the configuration. A plain value: copy it by assignment. */
#pragma once

#include "base/param.h"
#include "hal/hal.h"

struct light_chip;

enum light_control { LIGHT_OPEN, LIGHT_CPC, LIGHT_IPC };

/* Room for the keys that only one chip has, laid out by its driver. */
union light_options {
	max_align_t align;
	unsigned char bytes[1536];
};

struct light_channel_config {
	int output;
	int control;
	double max_current_ma; /* 0 for a primary that the board lacks */
	double threshold_ma;
	struct param_list xy;
	double wavelength_nm;
	double lumens;	      /* at max_current_ma */
	double photodiode_ua; /* at max_current_ma */
	double loop_reserve;  /* the share of full light that a closed loop keeps in hand */
	union light_options options;
};

struct light_config {
	const struct light_chip *chip; /* NULL for a board without a light driver */
	char bus[PARAM_TEXT_MAX];
	char disable_gpio[PARAM_TEXT_MAX];
	char alarm_gpio[PARAM_TEXT_MAX];
	int interface; /* enum light_interface */
	int bus_clock_hz;
	int i2c_address;
	double wake_ms; /* from the disable line's release until the chip answers */
	struct param_list temperature_calibration; /* code, degrees; once or twice */
	struct hal_spi_config spi;
	struct hal_spi_frame spi_frame;
	bool simultaneous; /* the display controller may light several outputs at once */
	bool accept_inferred;
	struct light_channel_config channel[CHANNELS];
	union light_options options;
};

enum light_interface { LIGHT_I2C, LIGHT_SPI };

#define LIGHT_MAX_TABLES 16

/* The names of the chips; NULL past the last. */
const char *light_chip_name_at(size_t index);

/* Sets every key to the named chip's default. Fails for an unknown chip, naming the known. */
MUST_CHECK int light_config_init(struct light_config *config, const char *chip, struct error *err);
const char *light_config_chip_name(const struct light_config *config);

/* Binds the keys of [light], [light.red] and so on, all but `chip`. Returns the tables' count. */
size_t light_config_tables(struct light_config *config, struct param_table *tables);

/*
 * Fills in the defaults that depend on other keys, and refuses what the chip or its datasheet
 * does not allow. May be run again after a change. The error begins with the key to mend:
 * "light.red.control: ...".
 */
MUST_CHECK int light_config_finish(struct light_config *config, struct error *err);

/* For a key that this chip lacks: the name of a chip that has it, or NULL. */
const char *light_chip_with_key(const char *section, const char *name);

/* The largest factor, 1 at most, by which all three levels may be driven within every limit. */
double light_config_headroom(const struct light_config *config, const double level[CHANNELS]);

/* The longest that the bus can take for one frame's light_set() and light_verify(). */
uint64_t light_config_frame_ns(const struct light_config *config);
/* Likewise for one light_check_alarms() and one light_read_temperature(). */
uint64_t light_config_watch_ns(const struct light_config *config);
