/*
 * The one way to the ribbons: passes columns through the map, encodes them, and writes them.
 *
 * One thread calls glv_downlink_pump(). Every other function may be called from any thread, and
 * none waits for a write, even one that is blocked.
 */
#pragma once

#include "glv/map.h"
#include "hal/hal.h"

struct glv_downlink;

/* Starts with an uncalibrated map, and touches no hardware. */
MUST_CHECK int glv_downlink_new(const struct glv_config *config, struct hal *hal,
				struct waker waker, struct glv_downlink **downlink);
void glv_downlink_free(struct glv_downlink *downlink);

/* Pump again at `due_ns`, when `fd` is writable (unless it is -1), or when the waker says. */
struct glv_downlink_wait {
	uint64_t due_ns;
	int fd;
};

/* Encodes and writes one buffer at most. */
struct glv_downlink_wait glv_downlink_pump(struct glv_downlink *downlink);

/* For the module's power sequences. */

/*
 * Begins a power-up. Opens the stream unless it is open and sound, forgets a failure, and drops
 * what the last power-down could not send. -EBUSY while a failed stream's write is still blocked.
 */
MUST_CHECK int glv_downlink_open(struct glv_downlink *downlink, struct error *err);
/*
 * Ends any playback, as glv_downlink_stop() does; then sends the SLM212 set-up, a column of zeros
 * and a strobe (steps 10 to 12).
 */
void glv_downlink_initialize(struct glv_downlink *downlink, const struct glv_drive *drive);
/*
 * Playback is refused until it is allowed, and again after a failure. Forbidding it ends it, as
 * glv_downlink_stop() does, and gives up a set-up that has not begun.
 */
void glv_downlink_allow(struct glv_downlink *downlink, bool allowed);
/* Forbids playback on a module that keeps its power, and so still needs a set-up that is owed. */
void glv_downlink_suspend(struct glv_downlink *downlink);
/*
 * Returns 1 while something plays or is unwritten, 0 when idle, or fails with the fault
 * glv_downlink. Only this call notices a blocked write, or a reader that goes while nothing plays.
 */
MUST_CHECK int glv_downlink_check(struct glv_downlink *downlink, struct error *err);

/* For playback. */

struct glv_playback {
	const char *name; /* copied */
	enum glv_units units;
	const uint16_t *values; /* GLV_PIXELS for each column; converted into a copy */
	size_t columns;
	double column_rate_hz;
	uint32_t loops; /* 0 is for ever */
};

double glv_downlink_max_rate_hz(const struct glv_downlink *downlink);

/* Takes over from what plays without a gap. -EBUSY unless allowed; a refusal changes nothing. */
MUST_CHECK int glv_downlink_play(struct glv_downlink *downlink, const struct glv_playback *playback,
				 struct warnings *warnings, struct error *err);
/* Ends what plays, and sends a column of zeros unless the ribbons already have one. */
void glv_downlink_stop(struct glv_downlink *downlink);

/*
 * Stops what plays, then plays columns of codes as they come. Returns a ticket, never 0, that is
 * good until the stream is ended or stopped, or something else plays. -EBUSY unless allowed, and
 * while the map is closed.
 */
MUST_CHECK int glv_downlink_begin_stream(struct glv_downlink *downlink, double column_rate_hz,
					 uint64_t *ticket, struct error *err);
/*
 * Queues columns, waiting up to `wait_ns` for room. Returns how many it took, or -ECANCELED for a
 * ticket that is no longer good.
 */
MUST_CHECK ssize_t glv_downlink_feed(struct glv_downlink *downlink, uint64_t ticket,
				     const uint16_t *codes, size_t columns, uint64_t wait_ns);
/* Plays out what is queued, then sends a column of zeros. */
void glv_downlink_end_stream(struct glv_downlink *downlink, uint64_t ticket);

/* Takes ownership of the map, and ends what plays, since that went through the old one. */
void glv_downlink_set_map(struct glv_downlink *downlink, struct glv_map *map);
/* The codes that playing these values would send. Returns how many a limit lowered. */
MUST_CHECK ssize_t glv_downlink_convert(struct glv_downlink *downlink, enum glv_units units,
					const uint16_t *values, uint16_t *codes, size_t columns,
					struct warnings *warnings, struct error *err);

struct glv_downlink_status {
	bool playing;	/* a pattern or a column stream */
	bool streaming; /* the latter, whose name is empty and whose `columns` is 0 */
	char name[72];	/* of what plays, or played last */
	size_t columns;
	double column_rate_hz;	      /* as asked */
	double actual_column_rate_hz; /* from a whole, even number of clocks */
	uint32_t loops;
	uint64_t loops_done;
	uint64_t columns_sent, underruns; /* since the start */
};

void glv_downlink_get_status(struct glv_downlink *downlink, struct glv_downlink_status *status);
