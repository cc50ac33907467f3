/* The module's orders from other threads, its lines, and the loop that does its work. */
#include <errno.h>
#include <string.h>

#include "glv/module.h"

#define WATCH_NS (50 * NS_PER_MS)

static const struct {
	const char *key;
	size_t offset;
	enum hal_role role;
	enum hal_direction direction;
} lines[GLV_LINES] = {
#define LINE(key) #key, offsetof(struct glv_config, key)
	[GLV_HV_EN] = { LINE(hv_enable_gpio), HAL_GLV_HV_ENABLE, HAL_OUTPUT_INACTIVE },
	[GLV_RES] = { LINE(reset_gpio), HAL_GLV_RESET, HAL_OUTPUT_INACTIVE },
	[GLV_I2C_RDY] = { LINE(ready_gpio), HAL_GLV_READY, HAL_INPUT },
	[GLV_DS_OPT] = { LINE(ds_opt_gpio), HAL_GLV_DS_OPT, HAL_OUTPUT_ACTIVE },
#undef LINE
};

int glv_new(const struct glv_config *config, struct hal *hal, struct glv_downlink *downlink,
	    struct waker waker, struct glv **out)
{
	struct glv *glv = calloc(1, sizeof(*glv));

	if (!glv)
		return -ENOMEM;
	glv->config = *config;
	glv->hal = glv->psoc.hal = hal;
	glv->downlink = downlink;
	glv->waker = waker;
	glv->maybe_on = true;
	glv->supply_ns = glv->supplied_ns = NEVER;
	glv->asked = glv_configured_drive(config);
	for (int reading = 0; reading < GLV_READ_ADC; reading++)
		glv->fact[reading] = -1;
	mutex_init(&glv->claim_lock);
	mutex_init(&glv->lock);
	condition_init(&glv->slot_changed);
	glv_monitor_forget(glv, true);
	*out = glv;
	return 0;
}

void glv_free(struct glv *glv)
{
	struct error err;

	if (!glv)
		return;
	best_effort(glv_set_hv(glv, false, &err));
	for (int line = GLV_LINES - 1; line >= 0; line--)
		hal_line_release(&glv->line[line]);
	psoc_close(&glv->psoc);
	pthread_cond_destroy(&glv->slot_changed);
	pthread_mutex_destroy(&glv->lock);
	pthread_mutex_destroy(&glv->claim_lock);
	free(glv);
}

static int claim_line(struct glv *glv, enum glv_line id, struct error *err)
{
	const char *name = (const char *)&glv->config + lines[id].offset;
	struct hal_line *line;
	int rc = glv->hal->open_line(glv->hal, name, lines[id].role, lines[id].direction, &line,
				     err);

	if (rc < 0)
		return error_fault(err, "glv_missing", rc, "glv.%s: %s", lines[id].key, err->text);

	LOCKED(&glv->lock);
	glv->line[id] = line;
	return 0;
}

int glv_claim(struct glv *glv, struct error *err)
{
	int rc = 0;

	LOCKED(&glv->claim_lock);
	for (int id = 0; id < GLV_LINES && rc == 0; id++)
		if (!glv->line[id])
			rc = claim_line(glv, id, err);
	return rc;
}

int glv_set_line(struct glv *glv, enum glv_line id, bool active, struct error *err)
{
	int rc = glv->line[id] ? glv->line[id]->set(glv->line[id], active) : 0;

	if (rc < 0)
		return error_fault(err, "line", rc, "the %s line cannot be set: %s",
				   hal_role_name(lines[id].role), strerror(-rc));
	return GLV_DONE;
}

int glv_set_hv(struct glv *glv, bool active, struct error *err)
{
	LOCKED(&glv->lock);
	return active && glv->must_fall ? GLV_WAIT : glv_set_line(glv, GLV_HV_EN, active, err);
}

void glv_allow_playback(struct glv *glv)
{
	LOCKED(&glv->lock);
	if (!glv->must_fall && !glv->must_retune)
		glv_downlink_allow(glv->downlink, true);
}

/* The functions from here to glv_set_supplied() need the lock. */

static void keep_failure(struct glv *glv, const struct error *err)
{
	if (!glv->status.failure.fault)
		glv->status.failure = *err;
}

static bool is_live(const struct glv *glv)
{
	return glv->status.phase == GLV_RISING || glv->status.phase == GLV_UP;
}

/* Makes the ribbons safe at once, and leaves the rest to the polling thread. */
static void order_fall(struct glv *glv)
{
	struct error err;

	if (glv_set_line(glv, GLV_HV_EN, false, &err) < 0)
		keep_failure(glv, &err);
	glv_downlink_allow(glv->downlink, false);
	glv->next = GLV_DOWN;
	if (glv->status.phase == GLV_DOWN && (!glv->maybe_on || glv->supply_ns == NEVER))
		return;
	glv->must_fall = true;
	glv->status.phase = GLV_FALLING;
}

static void order_next(struct glv *glv, enum glv_phase phase)
{
	glv->status.failure = (struct error){ 0 };
	if (is_live(glv))
		order_fall(glv);
	glv->next = glv->status.phase = phase;
}

static void order_unsupplied(struct glv *glv)
{
	static const struct error lost = { "glv_power", "GLV: its 5 V was switched off in use" };

	if (is_live(glv))
		keep_failure(glv, &lost);
	glv->supply_ns = NEVER;
	glv->supply_was_lost = true;
	order_fall(glv);
}

void glv_set_supplied(struct glv *glv, bool supplied)
{
	LOCKED(&glv->lock);
	if (supplied == (glv->supply_ns != NEVER))
		return;
	if (supplied)
		glv->supply_ns = hal_now_ns(glv->hal);
	else
		order_unsupplied(glv);
	waker_wake(&glv->waker);
}

void glv_probe(struct glv *glv)
{
	LOCKED(&glv->lock);
	order_next(glv, GLV_PROBING);
	waker_wake(&glv->waker);
}

void glv_power_up(struct glv *glv)
{
	LOCKED(&glv->lock);
	if (!is_live(glv))
		order_next(glv, GLV_RISING);
	waker_wake(&glv->waker);
}

void glv_power_down(struct glv *glv)
{
	LOCKED(&glv->lock);
	order_fall(glv);
	waker_wake(&glv->waker);
}

void glv_get_status(struct glv *glv, struct glv_status *status)
{
	LOCKED(&glv->lock);
	*status = glv->status;
}

static int pass_on(struct glv *glv, int rc, struct error *err)
{
	(void)glv, (void)err;
	return rc;
}

int glv_ask(struct glv *glv, struct psoc_command command, glv_reply_handler *handler)
{
	psoc_start(&glv->psoc, &command);
	glv->on_reply = handler ? handler : pass_on;
	return GLV_WAIT;
}

int glv_wait_until(struct glv *glv, uint64_t time_ns)
{
	glv->wake_ns = MIN(glv->wake_ns, time_ns);
	return GLV_WAIT;
}

int glv_await_psoc(struct glv *glv)
{
	if (glv->supplied_ns == NEVER)
		return GLV_WAIT;

	uint64_t settled_ns = glv->supplied_ns + GLV_SUPPLY_SETTLE_NS;

	if (glv->awake || hal_now_ns(glv->hal) >= settled_ns)
		return GLV_DONE;
	return glv_wait_until(glv, settled_ns);
}

struct orders {
	enum glv_phase begin; /* GLV_DOWN for no sequence */
	bool supply_was_lost;
};

/* Publishes how the work stands, unless an order has overtaken it, and takes the next order. */
static struct orders exchange(struct glv *glv)
{
	const struct glv_sequence *sequence = &glv->sequence;
	struct orders orders = { GLV_DOWN };

	LOCKED(&glv->lock);
	glv->status.bus_transfers = glv->psoc.transfers;
	glv->status.bus_retries = glv->psoc.retries;
	glv->status.bus_failures = glv->psoc.failures;
	glv->status.step = glv_sequence_step(glv);
	glv->supplied_ns = glv->supply_ns;
	orders.supply_was_lost = glv->supply_was_lost;
	glv->supply_was_lost = false;

	if (glv->must_fall) {
		if (sequence->phase != GLV_FALLING || orders.supply_was_lost)
			orders.begin = GLV_FALLING;
		glv->must_fall = false;
	} else if (glv->next == GLV_DOWN) {
		glv->status.phase = sequence->phase;
	} else if (!sequence->step) {
		orders.begin = glv->next;
		glv->next = GLV_DOWN;
	}
	return orders;
}

/* Returns whether there was any. */
static bool obey_orders(struct glv *glv)
{
	struct orders orders = exchange(glv);

	if (orders.begin == GLV_DOWN && !orders.supply_was_lost)
		return false;
	psoc_cancel(&glv->psoc);
	glv->on_reply = NULL;
	if (orders.supply_was_lost) {
		glv->psoc.state = PSOC_IDLE;
		glv->maybe_on = glv->awake = false;
		glv_monitor_forget(glv, true);
	}
	if (orders.begin != GLV_DOWN)
		glv_sequence_begin(glv, orders.begin);
	return true;
}

static void fail(struct glv *glv, struct error *err)
{
	enum glv_phase phase = glv->sequence.phase;

	if (!err->fault)
		err->fault = "glv_sequence";
	glv_sequence_fail(glv, err);

	LOCKED(&glv->lock);
	/* Dropping HV_EN or the supply may itself have caused this. */
	if (glv->supply_was_lost || (glv->must_fall && phase != GLV_FALLING))
		return;
	/* A module that is down gets one power-down for a failure, not one for each reading. */
	if (phase == GLV_DOWN && (glv->status.failure.fault || glv->next != GLV_DOWN))
		return;
	keep_failure(glv, err);
	if (phase == GLV_FALLING)
		glv->next = GLV_DOWN;
	else
		order_fall(glv);
}

/* Between sequences the monitor and the service take turns, after what cannot wait. */
static int attend(struct glv *glv, struct error *err)
{
	bool service_first = hal_now_ns(glv->hal) < glv->service_until_ns;

	if (glv_monitor_read_due(glv, service_first) == GLV_WAIT)
		return GLV_WAIT;

	int rc = glv_service_run(glv, err);

	if (rc < 0 || glv->psoc.state != PSOC_IDLE)
		return rc;
	if (service_first)
		glv_monitor_read_due(glv, false);
	return GLV_WAIT;
}

/* Returns GLV_WAIT once there is nothing to do before `wake_ns`. */
static int work(struct glv *glv, struct error *err)
{
	int rc;

	glv->wake_ns = NEVER;
	if (glv->psoc.state == PSOC_IDLE) {
		rc = glv->sequence.step ? glv_sequence_run(glv, err) : attend(glv, err);
		return rc == GLV_WAIT && glv->psoc.state != PSOC_IDLE ? GLV_DONE : rc;
	}
	rc = psoc_poll(&glv->psoc, err);
	if (rc > 0)
		return glv_wait_until(glv, glv->psoc.due_ns);
	return glv->on_reply ? glv->on_reply(glv, rc, err) : GLV_DONE;
}

/* What can be checked without the bus, and so during the PSoC's waits too. */
static int watch(struct glv *glv, struct error *err)
{
	if (glv->rails < GLV_RAILS_LOW)
		return GLV_WAIT;

	int rc = psoc_check_ready(&glv->psoc, err);

	if (rc == 0)
		rc = glv_downlink_check(glv->downlink, err);
	return rc < 0 ? rc : glv_wait_until(glv, hal_now_ns(glv->hal) + WATCH_NS);
}

uint64_t glv_poll(struct glv *glv)
{
	struct error err;
	int rc = GLV_DONE;

	while (obey_orders(glv) || rc != GLV_WAIT) {
		rc = work(glv, &err);
		if (rc == GLV_WAIT)
			rc = watch(glv, &err);
		if (rc >= 0)
			continue;
		fail(glv, &err);
		/* After fail(), or the missing temperature would get the blame. */
		if (rc == -EHOSTDOWN || strcmp(err.fault, "glv_bus") == 0)
			glv_monitor_withdraw(glv);
	}
	return glv->wake_ns;
}
