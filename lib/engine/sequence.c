/* The four sequences, each a table of steps that never block. */
#include "engine/internal.h"

#include <errno.h>
#include <math.h>

#define AGAIN 1
#define STEP_POLL_NS (10 * NS_PER_MS)
/* The module bounds its own sequences; this catches a GLV thread that has stopped. */
#define GLV_TIMEOUT_NS (15 * NS_PER_S)

struct step {
	const char *name;
	/* Returns 0 when done, AGAIN to be called at step_due_ns, or a failure. */
	int (*run)(struct engine *engine, bool first, struct error *err);
};

struct sequence {
	const struct step *steps; /* ends with a NULL name */
	void (*finish)(struct engine *engine);
};

static int claim_lines(struct engine *engine, bool first, struct error *err)
{
	int rc = engine->light ? light_claim(engine->light, err) : 0;

	(void)first;
	if (rc == 0 && engine->glv)
		rc = glv_claim(engine->glv, err);
	if (rc == 0)
		rc = lines_claim(engine, err);
	return rc < 0 ? rc : lines_check_interlock(engine, true, err);
}

static int await_supply(struct engine *engine, int index)
{
	engine->step_due_ns = engine->supply_settled_ns =
		engine->now_ns + engine->config.supply[index].delay_ms * NS_PER_MS;
	return AGAIN;
}

static int switch_supply(struct engine *engine, int index, bool on, struct error *err)
{
	int rc = lines_set(engine, HAL_SUPPLY + index, on, err);

	await_supply(engine, index);
	return rc < 0 ? rc : AGAIN;
}

/*
 * Supplies that a dead daemon left on fall as they are taken: so in order, and with their delays.
 */
static int claim_supplies(struct engine *engine, bool first, struct error *err)
{
	(void)first;
	/* The sequence that this one broke into may have just switched a supply. */
	if (engine->now_ns < engine->supply_settled_ns) {
		engine->step_due_ns = engine->supply_settled_ns;
		return AGAIN;
	}
	for (int index = HAL_MAX_SUPPLIES - 1; index >= 0; index--) {
		int rc = lines_claim_one(engine, engine->config.supply[index].gpio,
					 HAL_SUPPLY + index, HAL_OUTPUT_INACTIVE, err);

		if (rc)
			return rc < 0 ? rc : await_supply(engine, index);
	}
	return 0;
}

static int raise_supplies(struct engine *engine, bool first, struct error *err)
{
	int rc = claim_supplies(engine, first, err);

	if (rc)
		return rc;
	if (engine->supplies_up < engine_config_supply_count(&engine->config))
		return switch_supply(engine, engine->supplies_up++, true, err);
	if (engine->glv)
		glv_set_supplied(engine->glv, true);
	return 0;
}

static int lower_supplies(struct engine *engine, bool first, struct error *err)
{
	(void)first;
	if (!engine->supplies_up)
		return 0;
	if (engine->glv)
		glv_set_supplied(engine->glv, false);
	return switch_supply(engine, --engine->supplies_up, false, err);
}

static int run_light_job(struct engine *engine, enum light_job job, bool first, struct error *err)
{
	uint64_t wait_ns = 0;

	if (!engine->light)
		return 0;
	if (first)
		light_begin(engine->light, job);
	/* A cut from another thread before light_begin() is undone by it, so look afterwards. */
	if (engine->shared.tripped)
		return AGAIN;

	int rc = light_step(engine->light, &wait_ns, err);

	engine->step_due_ns = hal_now_ns(engine->hal) + wait_ns;
	/* A job that a trip cut short has not failed, and the next poll ends the sequence. */
	return rc == -ECANCELED && engine->shared.tripped ? AGAIN : rc;
}

/* A part that tripped must cool by the hysteresis before the fault clears. */
static double margin_c(const struct engine *engine)
{
	return engine->state == ENGINE_FAULT ? engine->config.thermal.hysteresis_c : 0;
}

static int probe_light(struct engine *engine, bool first, struct error *err)
{
	struct light_status status;
	int rc = run_light_job(engine, LIGHT_PROBE, first, err);

	if (rc != 0 || !engine->light)
		return rc;
	light_get_status(engine->light, &status);
	return watch_judge(engine, PART_LIGHT, status.temperature_c, margin_c(engine), err);
}

static int start_light(struct engine *engine, bool first, struct error *err)
{
	int rc = run_light_job(engine, LIGHT_START, first, err);

	engine->light_running = engine->light && rc == 0;
	return rc;
}

static int await_glv(struct engine *engine, enum glv_phase phase, struct error *err)
{
	bool stopping = engine->sequence == &sequence_stop;
	struct glv_status status;

	glv_get_status(engine->glv, &status);
	if (status.failure.fault &&
	    !(stopping && shared_is_latched(engine, status.failure.fault)) &&
	    (!stopping || status.phase == GLV_DOWN)) {
		*err = status.failure;
		return -EIO;
	}
	if (status.phase == phase)
		return stopping ? 0
				: watch_judge(engine, PART_GLV, status.temperature_c,
					      margin_c(engine), err);
	if (engine->now_ns - engine->step_start_ns > GLV_TIMEOUT_NS)
		return error_fault(err, "glv_sequence", -ETIMEDOUT, "the GLV is stuck at %s",
				   status.step ? status.step : "its first step");
	return AGAIN;
}

static int probe_glv(struct engine *engine, bool first, struct error *err)
{
	if (!engine->glv)
		return 0;
	if (first)
		glv_probe(engine->glv);
	return await_glv(engine, GLV_DOWN, err);
}

static int raise_glv(struct engine *engine, bool first, struct error *err)
{
	if (!engine->glv)
		return 0;
	if (first)
		glv_power_up(engine->glv);
	return engine->shared.tripped ? AGAIN : await_glv(engine, GLV_UP, err);
}

/* engine_go_dark() has asked for the power-down. */
static int lower_glv(struct engine *engine, bool first, struct error *err)
{
	(void)first;
	return engine->glv ? await_glv(engine, GLV_DOWN, err) : 0;
}

static int await_vsync(struct engine *engine, bool first, struct error *err)
{
	struct hal_edges edges;

	/* The display may be off whenever the light is, so only its own fault waits for it. */
	if (!engine->line[HAL_VSYNC] ||
	    (engine->state == ENGINE_FAULT && !shared_is_latched(engine, "vsync_lost")))
		return 0;

	int rc = lines_take_edges(engine, HAL_VSYNC, &edges, err);

	if (rc < 0 || (!first && edges.activations))
		return rc;
	if (engine->now_ns - engine->step_start_ns <= engine->config.vsync_timeout_ms * NS_PER_MS)
		return AGAIN;
	return error_fault(err, "vsync_lost", -ETIMEDOUT,
			   "there is no vsync: check the display controller and the line");
}

static void started(struct engine *engine)
{
	engine_handle(engine, EVENT_STARTED);
	output_begin(engine);
}

static void stopped(struct engine *engine)
{
	engine_handle(engine, EVENT_STOPPED);
	if (engine->clear_wanted)
		sequence_begin(engine, &sequence_clear);
	engine->clear_wanted = false;
}

static void cleared(struct engine *engine)
{
	if (shared_unlatch(engine))
		engine_handle(engine, EVENT_CLEARED);
}

static const struct step probe_steps[] = {
	{ "checking the lines", claim_lines },	     { "raising the supplies", raise_supplies },
	{ "probing the light driver", probe_light }, { "probing the GLV", probe_glv },
	{ "lowering the supplies", lower_supplies }, { NULL },
};

static const struct step start_steps[] = {
	{ "checking the lines", claim_lines },
	{ "raising the supplies", raise_supplies },
	{ "probing the light driver", probe_light },
	{ "powering the GLV up", raise_glv },
	{ "waiting for vsync", await_vsync },
	{ "starting the light driver", start_light },
	{ NULL },
};

static const struct step stop_steps[] = {
	{ "powering the GLV down", lower_glv },
	{ "taking the supplies", claim_supplies },
	{ "lowering the supplies", lower_supplies },
	{ NULL },
};

static const struct step clear_steps[] = {
	{ "checking the lines", claim_lines },
	{ "waiting for vsync", await_vsync },
	{ "raising the supplies", raise_supplies },
	{ "probing the light driver", probe_light },
	{ "probing the GLV", probe_glv },
	{ "lowering the supplies", lower_supplies },
	{ NULL },
};

const struct sequence sequence_probe = { probe_steps, NULL };
const struct sequence sequence_start = { start_steps, started };
const struct sequence sequence_stop = { stop_steps, stopped };
const struct sequence sequence_clear = { clear_steps, cleared };

static void begin_step(struct engine *engine, size_t step)
{
	engine->step = step;
	engine->step_begun = false;
	engine->step_start_ns = engine->step_due_ns = engine->now_ns;
}

void sequence_begin(struct engine *engine, const struct sequence *sequence)
{
	engine->sequence = sequence;
	begin_step(engine, 0);
}

uint64_t sequence_poll(struct engine *engine)
{
	const struct sequence *sequence = engine->sequence;
	struct error err = { 0 };

	if (!sequence)
		return NEVER;
	if (engine->now_ns < engine->step_due_ns)
		return engine->step_due_ns;

	bool first = !engine->step_begun;

	engine->step_begun = true;
	engine->step_due_ns = engine->now_ns + STEP_POLL_NS;

	int rc = sequence->steps[engine->step].run(engine, first, &err);

	if (rc == AGAIN)
		return engine->step_due_ns;
	if (rc < 0) {
		engine_fail(engine, &err);
		/* A power-down goes on whatever fails; any other sequence has become one. */
		if (sequence != &sequence_stop)
			return engine->now_ns;
		if (sequence->steps[engine->step].run == lower_supplies)
			return engine->step_due_ns;
	}
	begin_step(engine, engine->step + 1);
	if (!sequence->steps[engine->step].name) {
		engine->sequence = NULL;
		if (sequence->finish)
			sequence->finish(engine);
	}
	return engine->now_ns;
}

const char *sequence_step_name(struct engine *engine)
{
	struct glv_status status;

	if (!engine->sequence)
		return NULL;

	const struct step *step = &engine->sequence->steps[engine->step];

	if (step->run != raise_glv || !engine->glv)
		return step->name;
	glv_get_status(engine->glv, &status);
	return status.step ? status.step : step->name;
}
