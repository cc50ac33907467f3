/* The engine's state, shared by its files. Only `shared` is touched by other threads. */
#pragma once

#include <stdatomic.h>

#include "engine/engine.h"
#include "engine/fade.h"

struct sequence;
struct call;

/* The frame loop's state. */
struct output {
	struct light_settings settings;
	double full[CHANNELS], level[CHANNELS];
	struct fade fade;
	double derating;
	uint64_t origin_ns, ticks; /* the next frame is due `ticks` periods after the origin */
	uint64_t last_frame_ns;
	struct frame_counters counters;
};

/* The watchdogs' state. */
struct watch {
	uint64_t last_ns, temperature_due_ns;
	uint64_t vsync_ns; /* of the last edge */
	struct thermal thermal[PARTS];
	double temperature_c[PARTS];
	double vddah_v;
};

struct shared {
	pthread_mutex_t lock;
	pthread_cond_t changed;
	struct engine_status status;
	struct latch latch;
	struct error last_failure;
	struct call *calls;  /* waiting for the control thread, oldest first */
	atomic_bool tripped; /* by another thread, and not yet acted on */
	atomic_uint_fast64_t polled_ns;
};

struct engine {
	struct engine_config config;
	struct hal *hal;
	struct engine_wakers wakers;
	struct light *light;
	struct glv *glv;
	struct glv_downlink *downlink;
	struct hal_line *line[HAL_ROLES]; /* the engine's own; NULL if absent */
	struct frames frames;

	uint64_t now_ns;
	enum engine_state state;
	bool shutting_down;
	bool light_running;
	int supplies_up;
	uint64_t supply_settled_ns; /* when the delay after the last one to switch is over */

	const struct sequence *sequence; /* NULL if none runs */
	size_t step;
	bool step_begun;
	uint64_t step_start_ns, step_due_ns;
	bool clear_wanted; /* once the sequence that runs has ended */

	struct output output;
	struct watch watch;
	bool heartbeat;
	uint64_t heartbeat_due_ns, sample_due_ns, published_ns;
	struct shared shared;
};

/* engine.c */
void engine_handle(struct engine *engine, enum engine_event event);
/* Darkens everything and begins the power-down. Every way out of the light comes through here. */
void engine_go_dark(struct engine *engine);
void engine_fail(struct engine *engine, const struct error *err);
/* Acts on a trip that another thread has latched. */
void engine_heed_trip(struct engine *engine);

/* lines.c */
/* Returns 1 if it took the line, and 0 for one that is held already or not configured. */
MUST_CHECK int lines_claim_one(struct engine *engine, const char *name, enum hal_role role,
			       enum hal_direction direction, struct error *err);
/* All but the supplies, which a sequence takes. */
MUST_CHECK int lines_claim(struct engine *engine, struct error *err);
MUST_CHECK int lines_set(struct engine *engine, enum hal_role role, bool active, struct error *err);
MUST_CHECK int lines_take_edges(struct engine *engine, enum hal_role role, struct hal_edges *edges,
				struct error *err);
/* Fails with the fault `interlock` if it is open, or has opened since the last call. */
MUST_CHECK int lines_check_interlock(struct engine *engine, bool read_level, struct error *err);
void lines_release(struct engine *engine);

/* sequence.c */
extern const struct sequence sequence_probe, sequence_start, sequence_stop, sequence_clear;
void sequence_begin(struct engine *engine, const struct sequence *sequence);
/* Returns when to be called again. */
uint64_t sequence_poll(struct engine *engine);
const char *sequence_step_name(struct engine *engine);

/* watch.c */
void watch_reset(struct engine *engine);
uint64_t watch_poll(struct engine *engine);
/* Fails if a part is within `margin_c` of its trip temperature, or above it. */
MUST_CHECK int watch_judge(struct engine *engine, enum engine_part part, double temperature_c,
			   double margin_c, struct error *err);

/* output.c */
void output_begin(struct engine *engine);
MUST_CHECK int output_set(struct engine *engine, const struct light_settings *settings,
			  struct error *err);
/* For when the limits may have moved. A fade goes on, and ends when it would have. */
MUST_CHECK int output_solve_again(struct engine *engine, struct error *err);
MUST_CHECK int output_apply(struct engine *engine, struct error *err);
uint64_t output_poll(struct engine *engine);

/* shared.c */
void shared_publish(struct engine *engine, bool news);
void shared_latch(struct engine *engine, const char *code, const char *detail);
/* Refuses if another thread has tripped since the engine last looked. */
bool shared_unlatch(struct engine *engine);
bool shared_is_latched(struct engine *engine, const char *code);
/* Executes one waiting command, and says whether there are more. */
bool shared_serve(struct engine *engine);
