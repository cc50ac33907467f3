#include "state/settings.h"

#include <errno.h>

#include "state/light.h"

#define FILE_NAME "settings"
#define REST_NS (1 * NS_PER_S)
#define LONGEST_UNSAVED_NS (30 * NS_PER_S)
#define SPACING_NS (5 * NS_PER_S)

json_t *settings_store_get_device(struct settings_store *store)
{
	LOCKED(&store->lock);
	return json_deep_copy(store->device);
}

void settings_store_set_device(struct settings_store *store, json_t *device)
{
	LOCKED(&store->lock);
	json_decref(store->device);
	store->device = device;
}

static json_t *present(struct settings_store *store)
{
	struct engine_status status;

	engine_get_status(store->engine, &status);
	return json_pack("{so so}", "light", light_settings_to_json(&status.settings), "device",
			 settings_store_get_device(store));
}

static int restore_device(struct settings_store *store, json_t *device, struct error *err)
{
	struct light_config config = engine_config(store->engine)->light;
	struct engine_command command = { ENGINE_RECONFIGURE, .config = &config };

	if (!json_object_size(device))
		return 0;
	if (light_device_from_json(NULL, device, &config, err) < 0 ||
	    engine_execute(store->engine, &command, err) < 0)
		return -EINVAL;
	settings_store_set_device(store, json_incref(device));
	return 0;
}

static int restore_light(struct settings_store *store, const json_t *light, struct error *err)
{
	struct light_settings settings = LIGHT_SETTINGS_DEFAULT;
	struct engine_command command = { ENGINE_SET_LIGHT, .settings = &settings };
	struct error ignored;

	if (light_settings_from_json(light, &settings, err) < 0)
		return -EINVAL;
	if (engine_execute(store->engine, &command, err) == 0)
		return 0;
	/* The white is out of reach. What stands in for it must not be the brighter. */
	settings = (struct light_settings){ MIN(settings.brightness,
						LIGHT_SETTINGS_DEFAULT.brightness),
					    .gain = { 1, 1, 1 }, .blank = settings.blank };
	best_effort(engine_execute(store->engine, &command, &ignored));
	return -EINVAL;
}

static void report_unfit(struct settings_store *store, struct error *err)
{
	error_prefix(err, "a stored setting does not fit this configuration, and is not in force");
	state_notice(store->dir, err->text);
}

void settings_store_load(struct settings_store *store, struct state_dir *dir, struct engine *engine)
{
	AUTO_JSON *object = NULL;
	struct error err;

	*store = (struct settings_store){ .dir = dir, .engine = engine, .device = json_object() };
	mutex_init(&store->lock);

	int rc = engine_config(engine)->light.chip ? state_json_read(dir, FILE_NAME, &object, &err)
						   : -ENOENT;

	if (rc < 0 && rc != -ENOENT)
		state_file_set_aside(dir, FILE_NAME, false, &err);
	if (rc == 0 && restore_device(store, json_object_get(object, "device"), &err) < 0)
		report_unfit(store, &err);
	if (rc == 0 && restore_light(store, json_object_get(object, "light"), &err) < 0)
		report_unfit(store, &err);
	/* So the file stays as it is until somebody changes a setting. */
	store->saved = present(store);
	store->seen = json_incref(store->saved);
}

void settings_store_release(struct settings_store *store)
{
	json_decref(store->device);
	json_decref(store->saved);
	json_decref(store->seen);
}

int settings_store_save(struct settings_store *store, uint64_t now_ns, bool now, struct error *err)
{
	json_t *settings = present(store);

	if (!json_equal(settings, store->seen))
		store->changed_ns = now_ns;
	json_decref(store->seen);
	store->seen = settings;
	if (json_equal(settings, store->saved)) {
		store->dirty_ns = now_ns;
		return 0;
	}

	bool rested = now_ns >= store->changed_ns + REST_NS ||
		      now_ns >= store->dirty_ns + LONGEST_UNSAVED_NS;

	if (!now && (!rested || (store->saved_ns && now_ns < store->saved_ns + SPACING_NS)))
		return 0;
	store->saved_ns = store->dirty_ns = now_ns;

	int rc = state_json_write(store->dir, FILE_NAME, settings, err);

	if (rc == 0) {
		json_decref(store->saved);
		store->saved = json_incref(settings);
	}
	return rc;
}
