/* /presets: a change of /light and a body of /glv/playback, under a name. */
#include "api/handlers.h"

#include <errno.h>

#include "glv/downlink.h"
#include "state/light.h"

static json_t *named(const char *name, json_t *preset)
{
	json_t *object = json_pack("{so}", "name", json_of_text(name));

	json_object_update(object, preset);
	return object;
}

int presets_list(struct request *request, struct reply *reply)
{
	AUTO_JSON *all = preset_store_all(&request->api->state->presets);
	json_t *array = json_array(), *preset;
	const char *name;

	json_object_foreach (all, name, preset)
		json_array_append_new(array, named(name, preset));
	return reply_json(reply, json_pack("{so}", "presets", array));
}

int preset_get(struct request *request, struct reply *reply)
{
	AUTO_JSON *preset = NULL;
	int rc = preset_store_get(&request->api->state->presets, request->name, &preset,
				  &reply->err);

	return rc < 0 ? rc : reply_json(reply, named(request->name, preset));
}

static json_t *capture(struct api *api)
{
	const struct engine_config *config = engine_config(api->engine);
	json_t *preset = json_object();
	struct engine_status status;

	engine_get_status(api->engine, &status);
	if (config->light.chip)
		json_object_set_new(preset, "light", light_settings_to_json(&status.settings));
	if (config->has_glv) {
		json_t *playback = playback_capture(api);

		json_object_set_new(preset, "playback", playback ? playback : json_null());
	}
	return preset;
}

/* A "playback" of null stops what plays; a part that is left out is left alone. */
static int check(struct api *api, const json_t *preset, struct light_settings *settings,
		 struct error *err)
{
	const struct engine_config *config = engine_config(api->engine);
	const json_t *light = json_object_get(preset, "light"),
		     *playback = json_object_get(preset, "playback");

	if (json_expect(preset, "light playback", err) < 0)
		return -EINVAL;
	if ((light && !config->light.chip) || (playback && !config->has_glv))
		return error_set(err, -EINVAL, "%s: this board lacks that part",
				 config->has_glv ? "light" : "playback");
	if (light && light_prepare(api, light, settings, err) < 0)
		return error_wrap(err, -EINVAL, "light");
	if (playback && !json_is_null(playback) && playback_check(api, playback, err) < 0)
		return error_wrap(err, -EINVAL, "playback");
	return 0;
}

int preset_put(struct request *request, struct reply *reply)
{
	struct api *api = request->api;
	bool empty = !request->body ||
		     (json_is_object(request->body) && !json_object_size(request->body));
	AUTO_JSON *preset = empty ? capture(api) : json_incref(request->body);
	struct light_settings settings;
	int rc;

	if ((rc = check(api, preset, &settings, &reply->err)) < 0 ||
	    (rc = preset_store_put(&api->state->presets, request->name, preset, &reply->err)) < 0)
		return rc;
	reply->status = rc ? 201 : 200;
	return reply_json(reply, named(request->name, preset));
}

int preset_delete(struct request *request, struct reply *reply)
{
	reply->status = 204;
	return preset_store_put(&request->api->state->presets, request->name, NULL, &reply->err);
}

static int apply_light(struct api *api, const json_t *light, struct error *err)
{
	LOCKED(&api->light_lock);
	return light_change(api, light, err);
}

/* The playback goes first: once the preset has passed its check, only that can be refused. */
int preset_apply(struct request *request, struct reply *reply)
{
	struct api *api = request->api;
	AUTO_JSON *preset = NULL;
	struct light_settings settings;
	int rc = preset_store_get(&api->state->presets, request->name, &preset, &reply->err);

	if (rc < 0)
		return rc;
	if (check(api, preset, &settings, &reply->err) < 0)
		return error_wrap(&reply->err, -EBUSY,
				  "the preset does not fit this configuration");

	const json_t *light = json_object_get(preset, "light"),
		     *playback = json_object_get(preset, "playback");

	LOCKED(&api->playback_lock);
	if (json_is_null(playback))
		glv_downlink_stop(engine_downlink(api->engine));
	else if (playback &&
		 (rc = playback_start(api, playback, &(struct warnings){ 0 }, &reply->err)) < 0)
		return rc == -ENOENT ? -EBUSY : rc;
	if (light && (rc = apply_light(api, light, &reply->err)) < 0)
		return rc;
	return reply_json(reply, named(request->name, preset));
}
