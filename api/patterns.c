/* /glv/patterns. */
#include "api/handlers.h"

#include <errno.h>
#include <string.h>

#include "glv/downlink.h"

#define AUTO_PATTERN CLEANUP(stored_pattern_release) struct stored_pattern

/* A stored pattern on its way through the map. */
struct conversion {
	struct glv_downlink *downlink;
	struct stored_pattern pattern;
};

static json_t *pattern_to_json(const char *name, enum pattern_units units, size_t columns)
{
	return json_pack("{ss sI ss}", "name", name, "columns", (json_int_t)columns, "units",
			 units == PATTERN_LEVEL ? "level" : "dac");
}

static void append_pattern(void *array, const char *name, const struct stored_pattern *pattern)
{
	json_array_append_new(array, pattern_to_json(name, pattern->units, pattern->columns));
}

int patterns_list(struct request *request, struct reply *reply)
{
	json_t *array = json_array();

	pattern_store_each(&request->api->state->patterns, append_pattern, array);
	return reply_json(reply, json_pack("{so}", "patterns", array));
}

static ssize_t convert_column(const struct conversion *conversion, size_t index, uint16_t *codes,
			      struct warnings *warnings, struct error *err)
{
	const uint16_t *values = conversion->pattern.view.data;

	return glv_downlink_convert(conversion->downlink, playback_units(conversion->pattern.units),
				    values + index * GLV_PIXELS, codes, 1, warnings, err);
}

static int get_column(void *conversion, size_t index, uint16_t codes[PATTERN_PIXELS])
{
	struct warnings warnings;
	struct error err;

	warnings.count = 0;

	ssize_t lowered = convert_column(conversion, index, codes, &warnings, &err);

	return (int)MIN(lowered, 0);
}

/* Fails if the map refuses the pattern's units, and otherwise gives its warnings about them. */
static int open_conversion(struct request *request, struct conversion *conversion,
			   struct warnings *warnings, struct error *err)
{
	int rc = pattern_store_open(&request->api->state->patterns, request->name,
				    &conversion->pattern, err);

	conversion->downlink = engine_downlink(request->api->engine);
	if (rc < 0)
		return rc;
	rc = (int)glv_downlink_convert(conversion->downlink,
				       playback_units(conversion->pattern.units), NULL, NULL, 0,
				       warnings, err);
	return rc == -EINVAL ? -EBUSY : rc;
}

static void warn_of_limits(const struct conversion *conversion, struct warnings *warnings)
{
	uint16_t codes[GLV_PIXELS];
	struct warnings repeated;
	struct error err;
	size_t lowered = 0;

	for (size_t i = 0; i < conversion->pattern.columns; i++) {
		repeated.count = 0;

		ssize_t count = convert_column(conversion, i, codes, &repeated, &err);

		lowered += MAX(count, 0);
	}
	if (lowered)
		warnings_add(warnings,
			     "%zu values are above their pixel's limit, and are sent as the limit",
			     lowered);
}

static int describe(struct request *request, struct reply *reply, struct warnings *warnings)
{
	struct conversion conversion;
	int rc = open_conversion(request, &conversion, warnings, &reply->err);
	AUTO_PATTERN pattern = conversion.pattern;

	if (!pattern.view.data)
		return rc;
	if (rc < 0)
		warnings_add(warnings, "%s", reply->err.text);
	else
		warn_of_limits(&conversion, warnings);

	json_t *object = pattern_to_json(request->name, pattern.units, pattern.columns);

	json_object_set_new(object, "warnings", json_of_warnings(warnings));
	return reply_json(reply, object);
}

int pattern_get(struct request *request, struct reply *reply)
{
	return describe(request, reply, &(struct warnings){ 0 });
}

struct upload {
	struct pattern_upload file;
	struct glv_downlink *downlink;
};

static int accept_units(struct pattern_upload *file, struct error *err)
{
	struct upload *upload = CONTAINER_OF(file, struct upload, file);

	return (int)glv_downlink_convert(upload->downlink, playback_units(file->info.units), NULL,
					 NULL, 0, &(struct warnings){ 0 }, err);
}

static bool is_playing(const json_t *playback, const char *name)
{
	return playback &&
	       strcmp(json_string_value(json_object_get(playback, "pattern")), name) == 0;
}

/* So that what is reported as playing is what plays. */
static void replay(struct api *api, const char *name, struct warnings *warnings)
{
	struct error err;

	LOCKED(&api->playback_lock);

	AUTO_JSON *playback = playback_capture(api);

	if (is_playing(playback, name) &&
	    playback_start(api, playback, &(struct warnings){ 0 }, &err) < 0)
		warnings_add(warnings, "the old pattern goes on playing: %s", err.text);
}

int pattern_put(struct request *request, struct reply *reply)
{
	struct upload upload = { { request->upload, .accept = accept_units },
				 engine_downlink(request->api->engine) };
	const char *option;
	json_t *value;

	json_object_foreach (request->query, option, value)
		if (pattern_options_set(&upload.file.options, option, json_string_value(value),
					&reply->err) < 0)
			return -EINVAL;

	int rc = pattern_store_put(&request->api->state->patterns, request->name, &upload.file,
				   &reply->err);

	if (rc < 0)
		return rc;
	reply->status = rc ? 201 : 200;
	replay(request->api, request->name, &upload.file.warnings);
	return describe(request, reply, &upload.file.warnings);
}

int pattern_delete(struct request *request, struct reply *reply)
{
	LOCKED(&request->api->playback_lock);

	AUTO_JSON *playback = playback_capture(request->api);

	if (is_playing(playback, request->name))
		return error_set(&reply->err, -EBUSY,
				 "the pattern is playing: DELETE /glv/playback first");
	reply->status = 204;
	return pattern_store_delete(&request->api->state->patterns, request->name, &reply->err);
}

static ssize_t read_codes(void *arg, uint64_t position, char *to, size_t size)
{
	struct conversion *conversion = arg;
	size_t done = 0;

	size = MIN(size, conversion->pattern.view.size - position);
	while (done < size) {
		size_t skip = (position + done) % PATTERN_COLUMN_BYTES;
		size_t piece = MIN(PATTERN_COLUMN_BYTES - skip, size - done);
		uint16_t codes[GLV_PIXELS];

		if (get_column(conversion, (position + done) / PATTERN_COLUMN_BYTES, codes) < 0)
			return -2; /* ends the reply with an error */
		memcpy(to + done, (char *)codes + skip, piece);
		done += piece;
	}
	return (ssize_t)done;
}

static void release_conversion(void *arg)
{
	struct conversion *conversion = arg;

	stored_pattern_release(&conversion->pattern);
	free(conversion);
}

int pattern_data(struct request *request, struct reply *reply)
{
	struct conversion *conversion = malloc(sizeof(*conversion));

	if (!conversion)
		return error_set(&reply->err, -ENOMEM, "out of memory");

	int rc = open_conversion(request, conversion, &(struct warnings){ 0 }, &reply->err);

	if (rc < 0) {
		release_conversion(conversion);
		return rc;
	}
	reply->type = "application/octet-stream";
	reply->size = conversion->pattern.view.size;
	reply->source = (struct reply_source){ read_codes, release_conversion, conversion };
	return 0;
}

int pattern_picture(struct request *request, struct reply *reply)
{
	struct conversion conversion;
	int rc = open_conversion(request, &conversion, &(struct warnings){ 0 }, &reply->err);
	AUTO_PATTERN pattern = conversion.pattern;

	if (rc < 0)
		return rc;
	reply->type = "image/png";
	return pattern_preview(
		&(struct pattern_preview_source){ pattern.columns, get_column, &conversion },
		&reply->data, &reply->size, &reply->err);
}
