/* /light and /light/frames. */
#include "api/handlers.h"

#include <errno.h>
#include <math.h>

#include "state/light.h"

/* What the levels in force give, by the configuration's primaries. */
static json_t *in_force_to_json(struct api *api, const struct engine_status *status)
{
	struct color_primary primary[CHANNELS], mix = { { NAN, NAN }, NAN };
	double cct_k = NAN, duv = NAN;

	if (settings_primaries(&engine_config(api->engine)->light, primary))
		mix = color_mix(primary, status->level);
	if (!(mix.lumens > 0) || !color_to_cct(mix.xy, &cct_k, &duv))
		cct_k = duv = NAN;
	return json_pack("{sb so so so so so so so sb}", "emitting", status->light.emitting,
			 "levels", json_of_channels(status->level, 6), "current_ma",
			 json_of_channels(status->light.current_ma, 2), "lumens",
			 json_of_rounded(mix.lumens, 3), "xy",
			 mix.lumens > 0 ? json_pack("[oo]", json_of_rounded(mix.xy.x, 5),
						    json_of_rounded(mix.xy.y, 5))
					: json_null(),
			 "cct_k", json_of_rounded(cct_k, 0), "duv", json_of_rounded(duv, 5),
			 "derating", json_of_rounded(status->derating, 4), "fading",
			 status->fading);
}

static json_t *primaries_to_json(struct api *api)
{
	const struct light_config *config = &engine_config(api->engine)->light;
	struct color_primary primary[CHANNELS];
	json_t *object = json_object();

	settings_primaries(config, primary);
	for (int i = 0; i < CHANNELS; i++) {
		bool known = primary[i].lumens > 0;

		json_object_set_new(
			object, channel_name(i),
			json_pack("{so so so}", "max_current_ma",
				  json_of_number(config->channel[i].max_current_ma), "lumens",
				  json_of_number(known ? primary[i].lumens : NAN), "xy",
				  known ? json_pack("[oo]", json_of_rounded(primary[i].xy.x, 5),
						    json_of_rounded(primary[i].xy.y, 5))
					: json_null()));
	}
	return object;
}

json_t *light_to_json(struct api *api, const struct engine_status *status)
{
	AUTO_JSON *unused = json_pack("{sn sn sn sn}", "gains", "cct_k", "duv", "xy");
	json_t *light = light_settings_to_json(&status->settings);

	json_object_update_missing(light, unused);
	json_object_set_new(light, "transition_ms", json_of_number(status->settings.transition_ms));
	json_object_set_new(light, "in_force", in_force_to_json(api, status));
	json_object_set_new(light, "primaries", primaries_to_json(api));
	return light;
}

int light_get(struct request *request, struct reply *reply)
{
	struct engine_status status;

	engine_get_status(request->api->engine, &status);
	return reply_json(reply, light_to_json(request->api, &status));
}

int light_prepare(struct api *api, const json_t *change, struct light_settings *settings,
		  struct error *err)
{
	struct engine_status status;
	double full[CHANNELS];

	engine_get_status(api->engine, &status);
	*settings = status.settings;
	/* A gain that is left out stays where the present white has it. */
	if (settings->white != WHITE_GAINS)
		for (int i = 0; i < CHANNELS; i++)
			settings->gain[i] = round(status.full[i] * 1e6) / 1e6;
	if (light_settings_from_json(change, settings, err) < 0)
		return -EINVAL;
	return settings_solve(settings, &engine_config(api->engine)->light, full, err);
}

int light_change(struct api *api, const json_t *change, struct error *err)
{
	struct light_settings settings;
	struct engine_command command = { ENGINE_SET_LIGHT, .settings = &settings };
	int rc = light_prepare(api, change, &settings, err);

	return rc < 0 ? rc : engine_submit(api->engine, &command, err);
}

int light_patch(struct request *request, struct reply *reply)
{
	LOCKED(&request->api->light_lock);

	int rc = light_change(request->api, request->body, &reply->err);

	return rc < 0 ? rc : light_get(request, reply);
}

static json_t *lateness_to_json(const struct frame_counters *counters)
{
	json_t *buckets = json_array();

	for (size_t i = 0; i < LATENESS_BUCKETS; i++)
		json_array_append_new(
			buckets,
			json_pack("{so sI}", "up_to_us",
				  json_of_number(i < LATENESS_BUCKETS - 1 ? lateness_bounds_us[i]
									  : NAN),
				  "count", (json_int_t)counters->lateness[i]));
	return json_pack("{so so so}", "sum_us",
			 json_of_rounded((double)counters->lateness_sum_ns / NS_PER_US, 1),
			 "max_us",
			 json_of_rounded((double)counters->lateness_max_ns / NS_PER_US, 1),
			 "histogram", buckets);
}

json_t *frames_to_json(struct api *api, const struct engine_status *status)
{
	const struct engine_config *config = engine_config(api->engine);
	struct frames_status queue;
	const float *held = queue.held.factor;

	frames_get_status(engine_frames(api->engine), &queue);
	return json_pack("{so ss sI sI sI sI sI sI s[ooo] so}", "rate_hz",
			 json_of_number(config->frame_rate_hz), "source",
			 config->vsync_gpio[0] ? "vsync" : "timer", "count",
			 (json_int_t)status->frames.count, "late", (json_int_t)status->frames.late,
			 "underruns", (json_int_t)queue.underruns, "used", (json_int_t)queue.used,
			 "queued", (json_int_t)queue.queued, "capacity", (json_int_t)queue.capacity,
			 "held", json_of_rounded(held[RED], 6), json_of_rounded(held[GREEN], 6),
			 json_of_rounded(held[BLUE], 6), "lateness",
			 lateness_to_json(&status->frames));
}

int frames_get(struct request *request, struct reply *reply)
{
	struct engine_status status;

	engine_get_status(request->api->engine, &status);
	return reply_json(reply, frames_to_json(request->api, &status));
}

int frames_post(struct request *request, struct reply *reply)
{
	static const struct param triple = { "frames", PARAM_LIST, .max = 1, .min_count = CHANNELS,
					     .max_count = CHANNELS };
	const json_t *list = json_object_get(request->body, "frames");
	size_t count = json_array_size(list);
	struct error *err = &reply->err;

	if (json_expect(request->body, "frames", err) < 0)
		return -EINVAL;
	if (!count)
		return error_set(err, -EINVAL, "frames: must be an array of one or more [r, g, b]");

	AUTO_FREE struct frame *frames = calloc(count, sizeof(*frames));

	if (!frames)
		return error_set(err, -ENOMEM, "out of memory");
	for (size_t i = 0; i < count; i++) {
		struct param_list factors;

		if (json_to_param(json_array_get(list, i), &triple, &factors, err) < 0)
			return error_wrap(err, -EINVAL, "frames[%zu]", i);
		for (int c = 0; c < CHANNELS; c++)
			frames[i].factor[c] = (float)factors.value[c];
	}

	int rc = frames_push(engine_frames(request->api->engine), frames, count, 0, err);

	return rc < 0 ? rc : frames_get(request, reply);
}

int frames_delete(struct request *request, struct reply *reply)
{
	frames_reset(engine_frames(request->api->engine));

	int rc = api_command(request->api, ENGINE_REFRESH, &reply->err);

	return rc < 0 ? rc : frames_get(request, reply);
}
