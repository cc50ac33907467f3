#include "daemon/observer.h"

#include <systemd/sd-daemon.h>

#include "base/text.h"

void observer_init(struct observer *observer, struct engine *engine, struct log *log)
{
	struct engine_status status;

	engine_get_status(engine, &status);
	*observer = (struct observer){ engine, log,
				       .fault_id = status.last_fault_id - status.active_faults };
}

static void tell_systemd(struct observer *observer, const struct engine_status *status)
{
	const char *more = status->step;
	struct fault first;

	if (status->active_faults &&
	    engine_get_fault(observer->engine, status->last_fault_id - status->active_faults + 1,
			     &first)) {
		text_sanitize(first.detail);
		more = first.detail;
	}
	sd_notifyf(0, "STATUS=%s%s%s", engine_state_name(status->state), more ? ": " : "",
		   more ? more : "");
}

static void tell_temperatures(struct observer *observer, const struct engine_status *status)
{
	for (int part = 0; part < PARTS; part++) {
		if (status->hot[part] && !observer->hot[part])
			log_message(observer->log, LOG_WARNING,
				    "the %s temperature is %.1f C, above its warning limit",
				    engine_part_name(part), status->temperature_c[part]);
		observer->hot[part] = status->hot[part];
	}
}

bool observer_update(struct observer *observer)
{
	struct engine_status status;
	struct fault fault;

	engine_get_status(observer->engine, &status);

	const char *name = engine_state_name(status.state);
	bool new_state = !observer->told || status.state != observer->state;
	bool new_fault = observer->fault_id < status.last_fault_id;

	while (observer->fault_id < status.last_fault_id)
		if (engine_get_fault(observer->engine, ++observer->fault_id, &fault))
			log_field(observer->log, LOG_ERR, "LUMEND_FAULT", fault.code,
				  "fault %s: %s", fault.code, fault.detail);
	if (new_state)
		log_field(observer->log, LOG_INFO, "LUMEND_STATE", name, "state: %s", name);
	if (new_state || status.step != observer->step)
		tell_systemd(observer, &status);
	tell_temperatures(observer, &status);
	observer->state = status.state;
	observer->step = status.step;
	observer->told = true;
	return new_state || new_fault;
}
