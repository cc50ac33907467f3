/* GET /status, which WebSockets are sent too. */
#include "api/handlers.h"

#include <errno.h>
#include <math.h>
#include <string.h>

/* However many ask, the status is built once in this time, unless something has happened. */
#define CACHE_NS (10 * NS_PER_MS)

static json_t *bus_to_json(uint64_t transfers, uint64_t retries, uint64_t failures)
{
	return json_pack("{sI sI sI}", "transfers", (json_int_t)transfers, "retries",
			 (json_int_t)retries, "failures", (json_int_t)failures);
}

static json_t *light_status(struct api *api, const struct engine_status *status)
{
	const struct light_config *config = &engine_config(api->engine)->light;

	if (!config->chip)
		return json_null();

	json_t *light = light_to_json(api, status);

	json_object_set_new(light, "chip", json_string(light_config_chip_name(config)));
	json_object_set_new(light, "hours_lit", json_of_rounded(state_hours_lit(api->state), 6));
	json_object_set_new(light, "bus",
			    bus_to_json(status->light.bus_transfers, status->light.bus_retries,
					status->light.bus_failures));
	return light;
}

static json_t *glv_status(struct api *api)
{
	static const char *const phases[] = { "down", "probing", "rising", "up", "falling" };
	struct glv *glv = engine_glv(api->engine);
	struct glv_status status;

	if (!glv)
		return json_null();
	glv_get_status(glv, &status);
	return json_pack("{ss so so so so}", "phase", phases[status.phase], "vddah_v",
			 json_of_rounded(status.vddah_v, 2), "playback", playback_to_json(api),
			 "bus",
			 bus_to_json(status.bus_transfers, status.bus_retries, status.bus_failures),
			 "warnings", calibration_warnings(api));
}

static json_t *temperature(const struct engine_config *config, const struct engine_status *status,
			   enum engine_part part)
{
	const struct thermal_limits *limits = &config->limits[part];
	int code = status->light.temperature_code;

	if (part == PART_LIGHT ? !config->light.chip : !config->has_glv)
		return json_null();

	json_t *object = json_pack(
		"{so sb sb so so so}", "temperature_c",
		json_of_rounded(status->temperature_c[part], 2), "calibrated",
		part == PART_GLV || status->light.temperature_calibrated, "warning",
		status->hot[part], "warn_c", json_of_number(limits->warn_c), "derate_c",
		json_of_number(limits->derate_c), "trip_c", json_of_number(limits->trip_c));

	if (part == PART_LIGHT)
		json_object_set_new(
			object, "code",
			json_of_number(code >= 0 && status->state == ENGINE_ON ? code : NAN));
	return object;
}

static json_t *status_to_json(struct api *api, const struct engine_status *status)
{
	const struct engine_config *config = engine_config(api->engine);
	struct warnings warnings;

	state_get_notices(&api->state->dir, &warnings);

	json_t *notices = json_of_warnings(&warnings);

	for (int part = 0; part < PARTS; part++)
		if (status->hot[part])
			json_array_append_new(
				notices,
				json_sprintf("the %s temperature is above its warning limit",
					     engine_part_name(part)));
	return json_pack("{ss so so so so s{so so} so so sb ss}", "state",
			 engine_state_name(status->state), "step", json_of_text(status->step),
			 "light", light_status(api, status), "glv", glv_status(api), "faults",
			 fault_store_active(&api->state->faults, false), "temperatures", "light",
			 temperature(config, status, PART_LIGHT), "glv",
			 temperature(config, status, PART_GLV), "frames",
			 frames_to_json(api, status), "warnings", notices, "simulated",
			 api->context.sim != NULL, "version", LUMEND_VERSION);
}

char *status_text(struct api *api)
{
	uint64_t now_ns = monotonic_ns(), changes = api->changes;
	struct engine_status status;

	engine_get_status(api->engine, &status);

	LOCKED(&api->status_cache.lock);
	if (now_ns >= api->status_cache.expires_ns ||
	    status.generation + changes != api->status_cache.version) {
		struct reply reply = { 0 };

		if (reply_json(&reply, status_to_json(api, &status)) < 0)
			return NULL;
		free(api->status_cache.text);
		api->status_cache.text = reply.data;
		api->status_cache.version = status.generation + changes;
		api->status_cache.expires_ns = now_ns + CACHE_NS;
	}
	return strdup(api->status_cache.text);
}

int status_get(struct request *request, struct reply *reply)
{
	reply->data = status_text(request->api);
	if (!reply->data)
		return error_set(&reply->err, -ENOMEM, "out of memory");
	reply->size = strlen(reply->data);
	reply->type = "application/json";
	return 0;
}
