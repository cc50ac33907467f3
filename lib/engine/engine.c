/* The engine's life, its poll, and its one way into the dark. */
#include "engine/internal.h"

#include <errno.h>
#include <math.h>
#include <string.h>

#include "glv/downlink.h"

static int make_parts(struct engine *engine)
{
	const struct engine_config *config = &engine->config;
	struct error err;
	int rc = 0;

	if (config->light.chip) {
		rc = light_new(&config->light, engine->hal, &engine->light);
		if (rc == 0)
			rc = output_set(engine, &LIGHT_SETTINGS_DEFAULT, &err);
	}
	if (rc == 0 && config->has_glv) {
		rc = glv_downlink_new(&config->glv, engine->hal, engine->wakers.downlink,
				      &engine->downlink);
		if (rc == 0)
			rc = glv_new(&config->glv, engine->hal, engine->downlink,
				     engine->wakers.glv, &engine->glv);
	}
	return rc;
}

int engine_new(const struct engine_config *config, struct hal *hal,
	       const struct engine_wakers *wakers, struct engine **out)
{
	struct engine *engine = calloc(1, sizeof(*engine));

	if (!engine)
		return -ENOMEM;
	engine->config = *config;
	engine->hal = hal;
	engine->wakers = *wakers;
	engine->now_ns = engine->published_ns = hal_now_ns(hal);
	engine->output.derating = 1;
	mutex_init(&engine->shared.lock);
	condition_init(&engine->shared.changed);
	watch_reset(engine);

	int rc = frames_init(&engine->frames, config->frame_queue);

	if (rc == 0)
		rc = make_parts(engine);
	if (rc < 0) {
		engine_free(engine);
		return rc;
	}
	if (engine->glv && !engine_config_supply_count(config))
		glv_set_supplied(engine->glv, true);
	shared_publish(engine, false);
	*out = engine;
	return 0;
}

void engine_free(struct engine *engine)
{
	if (!engine)
		return;
	if (engine->light)
		light_free(engine->light);
	if (engine->glv)
		glv_free(engine->glv);
	if (engine->downlink)
		glv_downlink_free(engine->downlink);
	lines_release(engine);
	frames_release(&engine->frames);
	free(engine);
}

int engine_claim(struct engine *engine, struct error *err)
{
	/* Any other failure comes again in the probe, which latches it. */
	if ((engine->light && light_claim(engine->light, err) == -EBUSY) ||
	    (engine->glv && glv_claim(engine->glv, err) == -EBUSY) ||
	    lines_claim(engine, err) == -EBUSY)
		return -EBUSY;
	return 0;
}

const struct engine_config *engine_config(const struct engine *engine)
{
	return &engine->config;
}

struct frames *engine_frames(struct engine *engine)
{
	return &engine->frames;
}

struct glv *engine_glv(struct engine *engine)
{
	return engine->glv;
}

struct glv_downlink *engine_downlink(struct engine *engine)
{
	return engine->downlink;
}

void engine_handle(struct engine *engine, enum engine_event event)
{
	engine->state = fsm_next(engine->state, event);
}

static void latch_late_failure(struct engine *engine, const struct error *err)
{
	shared_latch(engine, err->fault ? err->fault : "line", err->text);
	engine_handle(engine, EVENT_FAULT);
}

void engine_go_dark(struct engine *engine)
{
	bool supplied = engine->supplies_up == engine_config_supply_count(&engine->config);
	struct error err = { 0 };

	if (engine->light && light_cut(engine->light, &err) < 0)
		latch_late_failure(engine, &err);
	if (engine->light && supplied && light_zero(engine->light, &err) < 0)
		latch_late_failure(engine, &err);
	if (engine->glv)
		glv_power_down(engine->glv);

	engine->light_running = false;
	engine->clear_wanted = false;
	engine->watch.temperature_c[PART_LIGHT] = NAN;
	for (int part = 0; part < PARTS; part++)
		thermal_reset(&engine->watch.thermal[part]);
	memset(engine->output.level, 0, sizeof(engine->output.level));
	engine->output.fade.end_ns = 0;
	engine->output.derating = 1;
	frames_set_open(&engine->frames, false);
	if (engine->sequence != &sequence_stop)
		sequence_begin(engine, &sequence_stop);
}

/* A fault that finds everything dark, or going dark, is only recorded. */
static void enter_fault(struct engine *engine)
{
	bool dark = engine->sequence == &sequence_stop ||
		    (engine->state == ENGINE_FAULT && !engine->sequence);

	/* A clear covers only the faults that came before it. */
	engine->clear_wanted = false;
	engine_handle(engine, EVENT_FAULT);
	if (!dark)
		engine_go_dark(engine);
}

void engine_fail(struct engine *engine, const struct error *err)
{
	struct error ignored;

	if (engine->light)
		best_effort(light_cut(engine->light, &ignored));
	shared_latch(engine, err->fault ? err->fault : "internal", err->text);
	enter_fault(engine);
}

void engine_heed_trip(struct engine *engine)
{
	if (atomic_exchange(&engine->shared.tripped, false))
		enter_fault(engine);
}

static uint64_t beat_heart(struct engine *engine)
{
	struct error err = { 0 };

	if (!engine->line[HAL_HEARTBEAT])
		return NEVER;
	if (engine->now_ns >= engine->heartbeat_due_ns) {
		engine->heartbeat_due_ns = engine->now_ns + engine->config.heartbeat_ms * NS_PER_MS;
		engine->heartbeat = !engine->heartbeat;
		if (lines_set(engine, HAL_HEARTBEAT, engine->heartbeat, &err) < 0)
			engine_fail(engine, &err);
	}
	return engine->heartbeat_due_ns;
}

static int line_fd(const struct engine *engine, enum hal_role role)
{
	return engine->line[role] ? engine->line[role]->fd : -1;
}

struct engine_wait engine_poll(struct engine *engine)
{
	static uint64_t (*const tasks[])(struct engine *) = { output_poll, watch_poll,
							      sequence_poll, beat_heart };
	uint64_t due_ns = NEVER;
	struct error err;

	engine->now_ns = hal_now_ns(engine->hal);
	if (lines_check_interlock(engine, false, &err) < 0)
		engine_fail(engine, &err);
	/* If the whole process was stopped, the supervisor may not have had its turn yet. */
	if (engine->state == ENGINE_ON)
		engine_supervise(engine);
	engine->shared.polled_ns = engine->now_ns;
	engine_heed_trip(engine);

	for (size_t i = 0; i < ARRAY_SIZE(tasks); i++) {
		uint64_t task_due_ns = tasks[i](engine);

		due_ns = MIN(due_ns, task_due_ns);
	}
	shared_publish(engine, false);
	/* One command a turn, so that a flood of them delays no frame by more than one. */
	if (shared_serve(engine))
		due_ns = engine->now_ns;
	if (engine->sequence)
		due_ns = MIN(due_ns, engine->step_due_ns);

	return (struct engine_wait){
		due_ns,
		{ line_fd(engine, HAL_INTERLOCK),
		  engine->state == ENGINE_ON ? line_fd(engine, HAL_VSYNC) : -1,
		  engine->light_running ? light_alarm_fd(engine->light) : -1 },
	};
}
