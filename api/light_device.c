/* /devices/light: whatever the driver tells and lets be changed, without knowing the chip. */
#include "api/handlers.h"

#include <errno.h>

#include "state/light.h"

int light_device_get(struct request *request, struct reply *reply)
{
	struct engine *engine = request->api->engine;
	AUTO_FREE struct report *report = calloc(1, sizeof(*report));
	struct light_config config;
	int rc;

	if (!report)
		return error_set(&reply->err, -ENOMEM, "out of memory");
	if ((rc = engine_submit(engine,
				&(struct engine_command){ ENGINE_DESCRIBE, .report = report },
				&reply->err)) < 0 ||
	    (rc = engine_submit(engine,
				&(struct engine_command){ ENGINE_GET_CONFIG, .config = &config },
				&reply->err)) < 0)
		return rc;

	json_t *device = json_pack("{ss s{} s{} s{} so}", "chip", light_config_chip_name(&config),
				   "identity", "inferred", "telemetry", "settings",
				   light_device_to_json(&config));

	json_add_report(device, report);
	return reply_json(reply, device);
}

int light_device_patch(struct request *request, struct reply *reply)
{
	struct api *api = request->api;
	struct light_config config = engine_config(api->engine)->light;
	struct engine_command command = { ENGINE_RECONFIGURE, .config = &config };
	int rc;

	LOCKED(&api->light_lock);

	AUTO_JSON *changed = settings_store_get_device(&api->state->settings);

	if ((rc = light_device_from_json(request->body ? request->body : json_null(), changed,
					 &config, &reply->err)) < 0 ||
	    (rc = engine_submit(api->engine, &command, &reply->err)) < 0)
		return rc;
	settings_store_set_device(&api->state->settings, json_incref(changed));
	return light_device_get(request, reply);
}

/* One register a command, so that no frame waits for the whole map. */
int light_registers_get(struct request *request, struct reply *reply)
{
	AUTO_JSON *registers = json_object();
	struct light_register reg;
	struct engine_command command = { ENGINE_READ_REGISTER, .reg = &reg };
	int rc;

	for (; (rc = engine_submit(request->api->engine, &command, &reply->err)) == 0;
	     command.register_index++)
		json_object_set_new(
			registers, reg.name,
			json_pack("{si si}", "address", reg.address, "value", reg.value));
	return rc == -ENOENT ? reply_json(reply, json_pack("{sO}", "registers", registers)) : rc;
}
