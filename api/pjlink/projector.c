#include "api/pjlink/projector.h"

#include "api/handlers.h"

_Static_assert(PJLINK_MAX_FAULTS >= LATCH_MAX, "ERST must see every latched fault");

struct caller {
	struct api *api;
	const char *peer;
};

static int note_change(const struct caller *caller, const char *what, int rc)
{
	if (rc < 0)
		return rc;
	caller->api->changes++;
	api_log_change(caller->api, caller->peer, "pjlink", what, false);
	return 0;
}

static int set_power(void *arg, bool on)
{
	const struct caller *caller = arg;
	struct error err;

	return note_change(caller, on ? "power on" : "power off",
			   api_command(caller->api, on ? ENGINE_POWER_ON : ENGINE_POWER_OFF, &err));
}

static int set_blank(void *arg, bool blank)
{
	const struct caller *caller = arg;
	struct api *api = caller->api;
	struct engine_status status;
	struct engine_command command = { ENGINE_SET_LIGHT, .settings = &status.settings };
	struct error err;

	LOCKED(&api->light_lock);
	engine_get_status(api->engine, &status);
	/* Controllers repeat themselves, and that must not cut a fade short. */
	if (status.settings.blank == blank)
		return 0;
	status.settings.blank = blank;
	status.settings.transition_ms = 0;
	return note_change(caller, blank ? "blank" : "unblank",
			   engine_submit(api->engine, &command, &err));
}

static void name_model(const struct engine_config *config, char *model, size_t size)
{
	bool has_light = config->light.chip;

	snprintf(model, size, "%s%s%s", has_light ? light_config_chip_name(&config->light) : "",
		 has_light && config->has_glv ? "+" : "", config->has_glv ? "glv" : "");
}

struct pjlink_reply pjlink_run(struct api *api, const char *name, const char *peer,
			       const struct pjlink_request *request)
{
	const struct engine_config *config = engine_config(api->engine);
	struct caller caller = { api, peer };
	struct engine_status status;
	struct fault faults[LATCH_MAX];
	char model[32];

	engine_get_status(api->engine, &status);
	name_model(config, model, sizeof(model));

	struct pjlink_projector projector = {
		.name = name,
		.model = model,
		.state = status.state,
		.has_light = config->light.chip,
		.blank = status.settings.blank,
		.emitting = status.light.emitting,
		.hours_lit = state_hours_lit(api->state),
		.hot = status.hot[PART_LIGHT] || status.hot[PART_GLV],
		.other_warning = count_warnings(api) > 0,
		.set_power = set_power,
		.set_blank = set_blank,
		.arg = &caller,
	};

	for (size_t i = 0; i < status.active_faults && i < LATCH_MAX; i++) {
		bool kept = engine_get_fault(api->engine, status.last_fault_id - i, &faults[i]);

		projector.fault[i] = kept ? faults[i].code : "";
	}
	return pjlink_execute(&projector, request);
}
