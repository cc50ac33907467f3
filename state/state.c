#include "state/state.h"

#include <errno.h>
#include <string.h>

#include "state/json.h"

#define POLL_NS (500 * NS_PER_MS)
#define HOURS_FILE "hours"
#define HOURS_SAVE_NS (900 * NS_PER_S)
#define BOOT_FILE "boot"

static void load_hours(struct state *state)
{
	AUTO_JSON *object = NULL;
	struct error err;
	double seconds = 0;
	int rc = state_json_read(&state->dir, HOURS_FILE, &object, &err);

	if (rc == 0)
		rc = json_get_number(object, "lit_s", 0, 1e10, &seconds, &err);
	if (rc < 0 && rc != -ENOENT)
		state_file_set_aside(&state->dir, HOURS_FILE, false, &err);
	state->earlier_lit_ns = (uint64_t)(seconds * NS_PER_S);
}

static int save_hours(struct state *state, uint64_t now_ns, bool last, struct error *err)
{
	struct engine_status status;

	engine_get_status(state->engine, &status);
	if (status.lit_ns == state->saved_lit_ns) {
		state->hours_saved_ns = now_ns;
		return 0;
	}
	if (!last && status.state == ENGINE_ON && now_ns < state->hours_saved_ns + HOURS_SAVE_NS)
		return 0;

	AUTO_JSON *object = json_pack("{sf}", "lit_s",
				      (double)(state->earlier_lit_ns + status.lit_ns) / NS_PER_S);
	int rc = state_json_write(&state->dir, HOURS_FILE, object, err);

	state->hours_saved_ns = now_ns;
	if (rc == 0)
		state->saved_lit_ns = status.lit_ns;
	return rc;
}

double state_hours_lit(struct state *state)
{
	struct engine_status status;

	engine_get_status(state->engine, &status);
	return (double)(state->earlier_lit_ns + status.lit_ns) / (3600.0 * NS_PER_S);
}

void state_load(struct state *state, struct engine *engine, uint64_t pattern_quota_bytes,
		struct waker saver)
{
	state->engine = engine;
	state->saver = saver;
	mutex_init(&state->lock);
	condition_init(&state->saved);
	fault_store_load(&state->faults, &state->dir, engine);
	settings_store_load(&state->settings, &state->dir, engine);
	preset_store_load(&state->presets, &state->dir);
	pattern_store_load(&state->patterns, &state->dir, pattern_quota_bytes);
	calibration_store_load(&state->calibration, &state->dir, engine);
	load_hours(state);
}

void state_release(struct state *state)
{
	settings_store_release(&state->settings);
	preset_store_release(&state->presets);
	calibration_store_release(&state->calibration);
}

static void count_pass(struct state *state, uint64_t *counter)
{
	LOCKED(&state->lock);
	++*counter;
	pthread_cond_broadcast(&state->saved);
}

uint64_t state_poll(struct state *state, uint64_t now_ns, bool last)
{
	struct error err;

	count_pass(state, &state->passes_begun);
	if (fault_store_save(&state->faults, &err) < 0)
		state_notice(&state->dir, err.text);
	count_pass(state, &state->passes_done);

	if (settings_store_save(&state->settings, now_ns, last, &err) < 0)
		state_notice(&state->dir, err.text);
	if (save_hours(state, now_ns, last, &err) < 0)
		state_notice(&state->dir, err.text);
	return now_ns + POLL_NS;
}

void state_await_latch(struct state *state)
{
	uint64_t deadline_ns = monotonic_ns() + NS_PER_S;

	LOCKED(&state->lock);

	uint64_t pass = state->passes_begun + 1;

	waker_wake(&state->saver);
	while (state->passes_done < pass &&
	       condition_wait(&state->saved, &state->lock, deadline_ns))
		continue;
}

bool state_claim_boot(struct state *state, const char *boot_id)
{
	AUTO_JSON *stored = NULL, *present = json_pack("{ss}", "boot_id", boot_id);
	struct error err;
	int rc = state_json_read(&state->dir, BOOT_FILE, &stored, &err);
	bool damaged = rc < 0 && rc != -ENOENT;

	if (damaged)
		state_file_set_aside(&state->dir, BOOT_FILE, true, &err);
	else if (json_equal(stored, present))
		return false;
	if (state_json_write(&state->dir, BOOT_FILE, present, &err) < 0) {
		state_notice(&state->dir, err.text);
		return false;
	}
	return !damaged;
}
