/*
 * The light engine: power, watchdogs and frames. It is a function of time, commands and the
 * parts' replies, and has no thread of its own.
 *
 * It latches the parts' fault codes (see light/light.h and glv/glv.h), and these:
 *
 *   estop                   somebody asked for an emergency stop
 *   interlock               the interlock opened
 *   vsync_lost              no edge came on the vsync line in time
 *   light_overtemperature   a part reached its trip temperature
 *   glv_overtemperature
 *   glv_temperature_sensor  the GLV's temperature is stale
 *   control_hung            the control thread stopped polling
 *   line                    a GPIO line could not be opened, set or read
 */
#pragma once

#include "engine/frames.h"
#include "engine/fsm.h"
#include "engine/latch.h"
#include "engine/settings.h"
#include "glv/glv.h"
#include "light/light.h"

struct engine;

struct engine_wakers {
	struct waker control, glv, downlink;
	struct waker observer; /* told of each new generation of the status; must not block */
};

/* Before any thread runs. */

/* Makes the parts that the finished configuration names, and touches no hardware. */
MUST_CHECK int engine_new(const struct engine_config *config, struct hal *hal,
			  const struct engine_wakers *wakers, struct engine **out);
void engine_free(struct engine *engine);
/* Takes all lines but the supplies, with safe values. Fails only if another process holds one. */
MUST_CHECK int engine_claim(struct engine *engine, struct error *err);
/* See latch_restore(). */
void engine_restore_faults(struct engine *engine, uint64_t last_id, const struct fault *active,
			   size_t count);

/* The control thread. */

#define ENGINE_MAX_FDS 3

/* Poll again at `due_ns`, when one of the descriptors is readable, or when the waker says. */
struct engine_wait {
	uint64_t due_ns;
	int fd[ENGINE_MAX_FDS]; /* -1 where unused */
};

struct engine_wait engine_poll(struct engine *engine);

struct engine_command {
	enum {
		ENGINE_PROBE, /* darkens and checks the parts; the first command of a run */
		ENGINE_POWER_ON,
		ENGINE_POWER_OFF,
		ENGINE_CLEAR,	  /* checks the parts again, and unlatches if all is well */
		ENGINE_SHUT_DOWN, /* darkens from any state, and refuses power from then on */
		ENGINE_SET_LIGHT,
		ENGINE_REFRESH, /* brings the light and the status up to date */
		ENGINE_GET_CONFIG,
		ENGINE_RECONFIGURE,
		ENGINE_DESCRIBE,
		ENGINE_READ_REGISTER,
	} type;
	const struct light_settings *settings;
	struct light_config *config; /* filled in by ENGINE_GET_CONFIG */
	struct report *report;
	size_t register_index;
	struct light_register *reg;
};

/* A sequence that a command begins goes on in engine_poll(); `busy` in the status shows it. */
MUST_CHECK int engine_execute(struct engine *engine, const struct engine_command *command,
			      struct error *err);

/* Any other thread. */

/* Has the control thread execute a command. -ETIMEDOUT if that thread never takes it. */
MUST_CHECK int engine_submit(struct engine *engine, const struct engine_command *command,
			     struct error *err);
/* Cuts the light and the high voltage here and now, and latches a fault. */
void engine_trip(struct engine *engine, const char *code, const char *detail);
/* Only cuts them: for a process that is about to die. */
void engine_cut(struct engine *engine);
/* Trips, and returns false, if the control thread has not polled for hang_ms. */
bool engine_supervise(struct engine *engine);

#define LATENESS_BUCKETS 13
/* The upper bound of each bucket but the last, which has none. */
extern const uint32_t lateness_bounds_us[LATENESS_BUCKETS - 1];

struct frame_counters {
	uint64_t count;
	uint64_t late; /* begun over half a period after their time, or missed */
	uint64_t lateness[LATENESS_BUCKETS];
	uint64_t lateness_sum_ns, lateness_max_ns;
};

struct engine_status {
	uint64_t generation; /* rises with each command, step, state, warning and fault */
	enum engine_state state;
	bool busy;	  /* a sequence is running */
	const char *step; /* of that sequence; static */
	uint64_t last_fault_id;
	size_t active_faults; /* the last so many ids */

	struct light_settings settings;
	double full[CHANNELS];	/* the levels that brightness 1 would be */
	double level[CHANNELS]; /* in force, after fade, frame and derating */
	bool fading;
	double derating; /* the share of the set light that the temperatures allow */
	struct light_status light;
	double temperature_c[PARTS]; /* NAN while a part is not being read */
	bool hot[PARTS];
	struct frame_counters frames;
	uint64_t lit_ns; /* in this run */
};

void engine_get_status(struct engine *engine, struct engine_status *status);
/* Waits until no sequence runs, or for `wait_ns`. Returns false if one still does. */
bool engine_await(struct engine *engine, uint64_t wait_ns, struct engine_status *status);
/* Returns false if the engine no longer keeps that fault. */
bool engine_get_fault(struct engine *engine, uint64_t id, struct fault *fault);
/* The failure that last ended a sequence, or was last latched. */
void engine_get_last_failure(struct engine *engine, struct error *failure);

/* The configuration as it was at the start, and the objects that other threads use directly. */
const struct engine_config *engine_config(const struct engine *engine);
struct frames *engine_frames(struct engine *engine);
struct glv *engine_glv(struct engine *engine); /* NULL without a GLV, and so is the next */
struct glv_downlink *engine_downlink(struct engine *engine);
