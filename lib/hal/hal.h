/* Everything that a driver may ask of a board. Linux and the simulator each implement it. */
#pragma once

#include "hal/i2c.h"
#include "hal/line.h"
#include "hal/spi.h"
#include "hal/stream.h"

/* There is no sleep: whatever must wait returns the time at which to poll it again. */
struct hal_clock {
	uint64_t (*now_ns)(struct hal_clock *clock);
	uint64_t (*unix_ns)(struct hal_clock *clock);
};

/*
 * `name` is the configuration's text. A failure names the device and what to mend; -EBUSY means
 * that another process holds the line. The caller closes what it opened.
 */
struct hal {
	int (*open_i2c)(struct hal *hal, const char *name, struct hal_i2c **bus, struct error *err);
	int (*open_spi)(struct hal *hal, const char *name, const struct hal_spi_config *config,
			struct hal_spi **bus, struct error *err);
	int (*open_line)(struct hal *hal, const char *name, enum hal_role role,
			 enum hal_direction direction, struct hal_line **line, struct error *err);
	int (*open_stream)(struct hal *hal, const char *name, struct hal_stream **stream,
			   struct error *err);
	/* Takes one line for each register access or command, by name. NULL unless tracing. */
	void (*trace)(struct hal *hal, const char *text);
	struct hal_clock *clock;
};

static inline uint64_t hal_now_ns(const struct hal *hal)
{
	return hal->clock->now_ns(hal->clock);
}

/* Whether a configured bus, line or downlink is "sim". For configuration checks, not drivers. */
bool hal_is_simulated(const char *name);

/* Closes a line, if it is open, and forgets it. */
void hal_line_release(struct hal_line **line);
