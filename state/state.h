/* All that the daemon keeps across restarts, and the thread that keeps it up to date. */
#pragma once

#include "state/calibration.h"
#include "state/faults.h"
#include "state/patterns.h"
#include "state/presets.h"
#include "state/settings.h"

struct state {
	struct state_dir dir;
	struct engine *engine;
	struct fault_store faults;
	struct settings_store settings;
	struct preset_store presets;
	struct pattern_store patterns;
	struct calibration_store calibration;

	uint64_t earlier_lit_ns; /* before this run */
	uint64_t saved_lit_ns, hours_saved_ns;

	struct waker saver;
	pthread_mutex_t lock;
	pthread_cond_t saved;
	uint64_t passes_begun, passes_done;
};

/* Follows state_dir_open() on `dir`, and comes before the engine's thread runs. Cannot fail. */
void state_load(struct state *state, struct engine *engine, uint64_t pattern_quota_bytes,
		struct waker saver);
void state_release(struct state *state);

/* Saves what is due, and returns when to be called again. With `last`, saves all that changed. */
uint64_t state_poll(struct state *state, uint64_t now_ns, bool last);
/* Waits, for a second at most, until the latch as it is now is on the disk. */
void state_await_latch(struct state *state);

double state_hours_lit(struct state *state);
/* True the first time that it is asked with this boot's id, and only once that is recorded. */
bool state_claim_boot(struct state *state, const char *boot_id);
