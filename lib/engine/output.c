/* The frame loop: settings, fade, frame factors and derating become the driver's levels. */
#include "engine/internal.h"

#include <errno.h>
#include <math.h>
#include <string.h>

const uint32_t lateness_bounds_us[LATENESS_BUCKETS - 1] = {
	10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10000, 20000, 50000,
};

static double allowed_share(const struct engine *engine)
{
	return MIN(engine->watch.thermal[PART_LIGHT].share, engine->watch.thermal[PART_GLV].share);
}

static double period_ns(const struct engine *engine)
{
	return NS_PER_S / engine->config.frame_rate_hz;
}

/* Computed from the origin each time, so that rounding never adds up. */
static uint64_t next_tick_ns(const struct engine *engine)
{
	return engine->output.origin_ns +
	       (uint64_t)((double)engine->output.ticks * period_ns(engine));
}

void output_begin(struct engine *engine)
{
	struct output *output = &engine->output;
	struct error err = { 0 };
	struct hal_edges stale;

	/* The edges that came while the driver started are no frames that were missed. */
	if (lines_take_edges(engine, HAL_VSYNC, &stale, &err) < 0)
		engine_fail(engine, &err);
	/* Every watchdog has its say before the first light. */
	watch_reset(engine);
	watch_poll(engine);
	if (engine->light_running && light_verify(engine->light, &err) < 0)
		engine_fail(engine, &err);
	if (engine->state != ENGINE_ON)
		return;
	output->derating = allowed_share(engine);
	output->origin_ns = output->last_frame_ns = engine->now_ns;
	output->ticks = 1;
	frames_set_open(&engine->frames, engine->light != NULL);
	if (output_apply(engine, &err) < 0)
		engine_fail(engine, &err);
}

static int aim(struct engine *engine, const struct light_settings *settings, uint64_t fade_ns,
	       struct error *err)
{
	struct output *output = &engine->output;
	double full[CHANNELS], target[CHANNELS];
	int rc = settings_solve(settings, light_get_config(engine->light), full, err);

	if (rc < 0)
		return rc;
	for (int i = 0; i < CHANNELS; i++) {
		output->full[i] = full[i];
		target[i] = full[i] * settings->brightness;
	}
	output->settings = *settings;
	fade_retarget(&output->fade, target, engine->now_ns,
		      engine->state == ENGINE_ON ? fade_ns : 0);
	return 0;
}

int output_set(struct engine *engine, const struct light_settings *settings, struct error *err)
{
	return aim(engine, settings, (uint64_t)(settings->transition_ms * NS_PER_MS), err);
}

int output_solve_again(struct engine *engine, struct error *err)
{
	struct output *output = &engine->output;

	return aim(engine, &output->settings,
		   MAX(output->fade.end_ns, engine->now_ns) - engine->now_ns, err);
}

int output_apply(struct engine *engine, struct error *err)
{
	struct output *output = &engine->output;
	struct frames_status frames;
	double *level = output->level;

	if (engine->state != ENGINE_ON || !engine->light)
		return 0;
	frames_get_status(&engine->frames, &frames);
	fade_levels(&output->fade, engine->now_ns, level);
	for (int i = 0; i < CHANNELS; i++)
		level[i] *= output->settings.blank ? 0 : frames.held.factor[i] * output->derating;

	/* Both ends of a fade are within the limits, but with thresholds its middle may not be. */
	double headroom = light_config_headroom(light_get_config(engine->light), level);

	for (int i = 0; i < CHANNELS; i++)
		level[i] *= headroom;
	return light_set(engine->light, level, err);
}

static void count_frame(struct engine *engine, uint64_t due_ns, uint64_t missed)
{
	struct frame_counters *counters = &engine->output.counters;
	uint64_t lateness_ns = engine->now_ns > due_ns ? engine->now_ns - due_ns : 0;
	size_t bucket = 0;

	while (bucket < LATENESS_BUCKETS - 1 &&
	       lateness_ns > lateness_bounds_us[bucket] * NS_PER_US)
		bucket++;
	counters->count++;
	counters->late += missed + ((double)lateness_ns > period_ns(engine) / 2);
	counters->lateness[bucket]++;
	counters->lateness_sum_ns += lateness_ns;
	counters->lateness_max_ns = MAX(counters->lateness_max_ns, lateness_ns);
}

/* Returns 1 if a frame is due, and counts it. A missed tick delays the queue; it drops nothing. */
static int take_tick(struct engine *engine, struct error *err)
{
	struct output *output = &engine->output;

	if (engine->line[HAL_VSYNC]) {
		struct hal_edges edges;
		int rc = lines_take_edges(engine, HAL_VSYNC, &edges, err);

		if (rc < 0 || !edges.activations)
			return rc;
		engine->watch.vsync_ns = engine->now_ns;
		count_frame(engine, edges.last_activation_ns, edges.activations - 1);
		return 1;
	}

	uint64_t due_ns = next_tick_ns(engine);

	if (engine->now_ns < due_ns)
		return 0;

	uint64_t missed = (uint64_t)((double)(engine->now_ns - due_ns) / period_ns(engine));

	output->ticks += missed + 1;
	count_frame(engine, due_ns, missed);
	return 1;
}

static int run_frame(struct engine *engine, struct error *err)
{
	struct output *output = &engine->output;

	output->derating = thermal_slew(output->derating, allowed_share(engine),
					engine->now_ns - output->last_frame_ns);
	output->last_frame_ns = engine->now_ns;
	if (!engine->light)
		return 0;
	frames_advance(&engine->frames);

	int rc = output_apply(engine, err);

	return rc < 0 ? rc : light_verify(engine->light, err);
}

uint64_t output_poll(struct engine *engine)
{
	struct error err = { 0 };

	if (engine->state != ENGINE_ON)
		return NEVER;

	int rc = take_tick(engine, &err);

	if (rc > 0)
		rc = run_frame(engine, &err);
	if (rc < 0)
		engine_fail(engine, &err);
	return engine->line[HAL_VSYNC] ? NEVER : next_tick_ns(engine);
}
