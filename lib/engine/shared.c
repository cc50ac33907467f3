/* Where other threads meet the engine: the command queue, the published status and the latch. */
#include "engine/internal.h"

#include <errno.h>
#include <math.h>
#include <string.h>

struct call {
	struct call *next;
	const struct engine_command *command;
	struct error *err;
	int rc;
	enum { WAITING, TAKEN, DONE } stage;
	pthread_cond_t done;
};

static struct call **link_to(struct shared *shared, const struct call *call)
{
	struct call **link = &shared->calls;

	while (*link != call)
		link = &(*link)->next;
	return link;
}

int engine_submit(struct engine *engine, const struct engine_command *command, struct error *err)
{
	struct shared *shared = &engine->shared;
	struct call call = { .command = command, .err = err };
	uint64_t deadline_ns = monotonic_ns() + 2 * NS_PER_MS * engine->config.hang_ms;

	condition_init(&call.done);
	pthread_mutex_lock(&shared->lock);
	*link_to(shared, NULL) = &call;
	pthread_mutex_unlock(&shared->lock);
	waker_wake(&engine->wakers.control);

	LOCKED(&shared->lock);
	while (call.stage == WAITING && condition_wait(&call.done, &shared->lock, deadline_ns))
		continue;
	if (call.stage == WAITING) {
		*link_to(shared, &call) = call.next;
		return error_set(err, -ETIMEDOUT, "the control thread does not answer");
	}
	/* Once taken, the command is in use and cannot be withdrawn. */
	while (call.stage != DONE)
		condition_wait(&call.done, &shared->lock, NEVER);
	return call.rc;
}

bool shared_serve(struct engine *engine)
{
	struct shared *shared = &engine->shared;

	LOCKED(&shared->lock);

	struct call *call = shared->calls;

	if (!call)
		return false;
	shared->calls = call->next;
	call->stage = TAKEN;
	pthread_mutex_unlock(&shared->lock);
	call->rc = engine_execute(engine, call->command, call->err);
	pthread_mutex_lock(&shared->lock);
	call->stage = DONE;
	pthread_cond_signal(&call->done);
	return shared->calls;
}

static void announce(struct engine *engine)
{
	engine->shared.status.generation++;
	pthread_cond_broadcast(&engine->shared.changed);
	waker_wake(&engine->wakers.observer);
}

/* The latch outranks what the control thread last said: that thread may be the fault. */
static void overlay_latch(struct engine *engine, struct engine_status *status)
{
	status->last_fault_id = engine->shared.latch.last_id;
	status->active_faults = engine->shared.latch.active_count;
	if (!status->active_faults)
		return;
	status->busy |= engine->shared.tripped;
	/* Once that thread has acted on the fault, it knows best whether the light went out. */
	if (status->state == ENGINE_FAULT)
		return;
	status->state = ENGINE_FAULT;
	status->light.emitting = false;
	memset(status->level, 0, sizeof(status->level));
	memset(status->light.current_ma, 0, sizeof(status->light.current_ma));
}

static void add_sample(struct engine *engine, const struct engine_status *status)
{
	struct fault_sample sample = {
		.unix_ns = engine->hal->clock->unix_ns(engine->hal->clock),
		.vddah_v = (float)engine->watch.vddah_v,
		.derating = (float)status->derating,
	};

	for (int part = 0; part < PARTS; part++)
		sample.temperature_c[part] = (float)engine->watch.temperature_c[part];
	for (int i = 0; i < CHANNELS; i++)
		sample.current_ma[i] = (float)status->light.current_ma[i];
	latch_add_sample(&engine->shared.latch, &sample);
	engine->sample_due_ns = engine->now_ns + FAULT_SAMPLE_NS;
}

void shared_publish(struct engine *engine, bool news)
{
	struct engine_status *old = &engine->shared.status;
	struct engine_status status = {
		.state = engine->state,
		.busy = engine->sequence,
		.step = sequence_step_name(engine),
		.settings = engine->output.settings,
		.fading = engine->now_ns < engine->output.fade.end_ns,
		.derating = engine->output.derating,
		.frames = engine->output.counters,
	};

	memcpy(status.full, engine->output.full, sizeof(status.full));
	memcpy(status.level, engine->output.level, sizeof(status.level));
	if (engine->light)
		light_get_status(engine->light, &status.light);
	for (int part = 0; part < PARTS; part++) {
		status.temperature_c[part] = engine->watch.temperature_c[part];
		status.hot[part] = engine->watch.thermal[part].warning;
	}

	LOCKED(&engine->shared.lock);
	status.generation = old->generation;
	status.lit_ns =
		old->lit_ns + (old->light.emitting ? engine->now_ns - engine->published_ns : 0);
	engine->published_ns = engine->now_ns;
	overlay_latch(engine, &status);
	if (engine->now_ns >= engine->sample_due_ns)
		add_sample(engine, &status);
	news |= status.state != old->state || status.busy != old->busy ||
		status.step != old->step || status.fading != old->fading ||
		memcmp(status.hot, old->hot, sizeof(old->hot)) != 0;
	*old = status;
	if (news)
		announce(engine);
}

static void latch_locked(struct engine *engine, const char *code, const char *detail)
{
	struct shared *shared = &engine->shared;

	error_format(&shared->last_failure, NULL, "%s: %s", code, detail);
	if (!latch_add(&shared->latch, code, detail,
		       engine->hal->clock->unix_ns(engine->hal->clock)))
		return;
	shared->status.busy = true;
	overlay_latch(engine, &shared->status);
	announce(engine);
}

void shared_latch(struct engine *engine, const char *code, const char *detail)
{
	LOCKED(&engine->shared.lock);
	/* The reading that tripped it belongs in the record, beside the last light that was driven.
	 */
	if (!engine->shared.latch.active_count)
		add_sample(engine, &engine->shared.status);
	latch_locked(engine, code, detail);
}

bool shared_unlatch(struct engine *engine)
{
	LOCKED(&engine->shared.lock);
	if (engine->shared.tripped)
		return false;
	engine->shared.latch.active_count = 0;
	return true;
}

bool shared_is_latched(struct engine *engine, const char *code)
{
	LOCKED(&engine->shared.lock);
	return latch_has(&engine->shared.latch, code);
}

void engine_restore_faults(struct engine *engine, uint64_t last_id, const struct fault *active,
			   size_t count)
{
	latch_restore(&engine->shared.latch, last_id, active, count);
	if (count)
		engine_handle(engine, EVENT_FAULT);
	shared_publish(engine, true);
}

void engine_cut(struct engine *engine)
{
	struct error err;

	if (engine->light)
		best_effort(light_cut(engine->light, &err));
	if (engine->glv)
		glv_power_down(engine->glv);
}

void engine_trip(struct engine *engine, const char *code, const char *detail)
{
	/* Under the lock, so that whatever the cut makes fail cannot become the first cause. */
	LOCKED(&engine->shared.lock);
	engine->shared.tripped = true;
	engine_cut(engine);
	latch_locked(engine, code, detail);
	waker_wake(&engine->wakers.control);
}

bool engine_supervise(struct engine *engine)
{
	uint64_t polled_ns = engine->shared.polled_ns;

	if (!polled_ns || hal_now_ns(engine->hal) <= polled_ns + engine->config.hang_ms * NS_PER_MS)
		return true;
	if (!engine->shared.tripped)
		engine_trip(engine, "control_hung",
			    "the control thread stopped: check for a bus that is held low, and for "
			    "an overloaded or suspended system");
	return false;
}

void engine_get_status(struct engine *engine, struct engine_status *status)
{
	LOCKED(&engine->shared.lock);
	*status = engine->shared.status;
}

bool engine_await(struct engine *engine, uint64_t wait_ns, struct engine_status *status)
{
	struct shared *shared = &engine->shared;
	uint64_t deadline_ns = monotonic_ns() + wait_ns;

	LOCKED(&shared->lock);
	while (shared->status.busy && condition_wait(&shared->changed, &shared->lock, deadline_ns))
		continue;
	*status = shared->status;
	return !status->busy;
}

bool engine_get_fault(struct engine *engine, uint64_t id, struct fault *fault)
{
	LOCKED(&engine->shared.lock);

	const struct fault *found = latch_find(&engine->shared.latch, id);

	if (found)
		*fault = *found;
	return found;
}

void engine_get_last_failure(struct engine *engine, struct error *failure)
{
	LOCKED(&engine->shared.lock);
	*failure = engine->shared.last_failure;
}
