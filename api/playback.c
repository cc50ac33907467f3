/* /glv/playback. */
#include "api/handlers.h"

#include <errno.h>
#include <math.h>

#include "glv/downlink.h"

enum glv_units playback_units(enum pattern_units units)
{
	return units == PATTERN_LEVEL ? GLV_LEVELS : GLV_CODES;
}

double playback_max_rate_hz(struct api *api)
{
	return ceil(glv_downlink_max_rate_hz(engine_downlink(api->engine)));
}

json_t *playback_to_json(struct api *api)
{
	struct glv_downlink_status status;

	glv_downlink_get_status(engine_downlink(api->engine), &status);

	bool named = status.name[0] && !status.streaming, ever = named || status.streaming;

	return json_pack("{sb sb so so so sI sI sI sI so}", "playing",
			 status.playing || status.streaming, "streaming", status.streaming,
			 "pattern", json_of_text(named ? status.name : NULL), "column_rate_hz",
			 json_of_number(ever ? status.column_rate_hz : NAN),
			 "actual_column_rate_hz",
			 json_of_rounded(ever ? status.actual_column_rate_hz : NAN, 4), "loops",
			 (json_int_t)status.loops, "loops_done", (json_int_t)status.loops_done,
			 "columns_sent", (json_int_t)status.columns_sent, "underruns",
			 (json_int_t)status.underruns, "max_column_rate_hz",
			 json_of_number(playback_max_rate_hz(api)));
}

json_t *playback_capture(struct api *api)
{
	struct glv_downlink_status status;

	glv_downlink_get_status(engine_downlink(api->engine), &status);
	if (!status.playing || status.streaming)
		return NULL;
	return json_pack("{ss so sI}", "pattern", status.name, "column_rate_hz",
			 json_of_number(status.column_rate_hz), "loops", (json_int_t)status.loops);
}

static int parse(struct api *api, const json_t *body, struct glv_playback *playback,
		 struct error *err)
{
	double loops = 0;

	*playback = (struct glv_playback){ .name = "", .column_rate_hz = NAN };
	if (json_expect(body, "pattern column_rate_hz loops", err) < 0 ||
	    json_require(body, "pattern", err) < 0 ||
	    json_get_text(body, "pattern", &playback->name, err) < 0 ||
	    json_get_number(body, "column_rate_hz", 1, playback_max_rate_hz(api),
			    &playback->column_rate_hz, err) < 0 ||
	    json_get_whole(body, "loops", 0, UINT32_MAX, &loops, err) < 0)
		return -EINVAL;
	playback->loops = (uint32_t)loops;
	return state_check_name(playback->name, err) < 0 ? error_wrap(err, -EINVAL, "pattern") : 0;
}

int playback_check(struct api *api, const json_t *body, struct error *err)
{
	return parse(api, body, &(struct glv_playback){ 0 }, err);
}

int playback_check_power(struct api *api, struct error *err)
{
	struct engine_status status;

	engine_get_status(api->engine, &status);
	if (status.state == ENGINE_ON)
		return 0;
	return error_set(err, -EBUSY, "playing needs the power on, and the state is %s",
			 engine_state_name(status.state));
}

int playback_start(struct api *api, const json_t *body, struct warnings *warnings,
		   struct error *err)
{
	CLEANUP(stored_pattern_release) struct stored_pattern pattern = { 0 };
	struct glv_downlink *downlink = engine_downlink(api->engine);
	struct glv_playback playback;
	int rc;

	if ((rc = parse(api, body, &playback, err)) < 0 ||
	    (rc = pattern_store_open(&api->state->patterns, playback.name, &pattern, err)) < 0 ||
	    (rc = playback_check_power(api, err)) < 0)
		return rc;
	playback.units = playback_units(pattern.units);
	playback.values = pattern.view.data;
	playback.columns = pattern.columns;
	/* By default, one sweep for each frame. */
	if (isnan(playback.column_rate_hz))
		playback.column_rate_hz =
			(double)pattern.columns * engine_config(api->engine)->frame_rate_hz;
	playback.column_rate_hz = MIN(playback.column_rate_hz, playback_max_rate_hz(api));
	return glv_downlink_play(downlink, &playback, warnings, err);
}

int playback_get(struct request *request, struct reply *reply)
{
	return reply_json(reply, playback_to_json(request->api));
}

int playback_put(struct request *request, struct reply *reply)
{
	struct warnings warnings = { 0 };

	LOCKED(&request->api->playback_lock);

	int rc = playback_start(request->api, request->body, &warnings, &reply->err);

	if (rc < 0)
		return rc;

	json_t *playback = playback_to_json(request->api);

	json_object_set_new(playback, "warnings", json_of_warnings(&warnings));
	return reply_json(reply, playback);
}

int playback_delete(struct request *request, struct reply *reply)
{
	glv_downlink_stop(engine_downlink(request->api->engine));
	return playback_get(request, reply);
}
