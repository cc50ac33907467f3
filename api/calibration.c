/* /glv/calibration. */
#include "api/handlers.h"

#include <errno.h>
#include <math.h>

#include "color/color.h"

/* For a probe to read the EEPROM, or the module to reach a new drive. */
#define GLV_WAIT_NS (10 * NS_PER_S)
#define SHOWN_STEPS 64

enum kind { CURVES, TABLE };

struct options {
	int kind, order, last_code;
	bool flat_field;
	double vddah_v, common_v, bias_v;
	struct param_list slopes, ecref;
	double lumens, level_sum;
};

#define OPTION(field, type) PARAM(struct options, field, type)

static const struct param option_params[] = {
	{ OPTION(kind, CHOICE), .choices = (const char *const[]){ "curves", "table", NULL } },
	{ OPTION(order, INT), NULL, 0, 1 },
	{ OPTION(last_code, INT), NULL, 1, GLV_MAX_CODE },
	{ OPTION(flat_field, BOOL), "true" },
	{ OPTION(vddah_v, REAL), NULL, 0, MAX_VOLTS },
	{ OPTION(common_v, REAL), NULL, 0, MAX_VOLTS },
	{ OPTION(bias_v, REAL), NULL, 0, MAX_VOLTS },
	{ OPTION(slopes, LIST), NULL, 0, GLV_MAX_CODE, .min_count = 1,
	  .max_count = PARAM_LIST_MAX },
	{ OPTION(ecref, LIST), NULL, 0, GLV_MAX_CODE, .min_count = 1, .max_count = GLV_DRIVERS },
	{ OPTION(lumens, REAL), NULL, 0, 1e7 },
	{ OPTION(level_sum, REAL), NULL, 0, CHANNELS },
	{ NULL },
};

/* The light of these levels, by both measures. Each is NAN where it is not known. */
static void weigh_light(struct api *api, const double level[CHANNELS], struct glv_conditions *light)
{
	const struct light_config *config = &engine_config(api->engine)->light;
	struct color_primary primary[CHANNELS];

	light->lumens = light->level_sum = NAN;
	if (!config->chip)
		return;
	light->level_sum = level[RED] + level[GREEN] + level[BLUE];
	if (settings_primaries(config, primary))
		light->lumens = color_mix(primary, level).lumens;
}

json_t *calibration_warnings(struct api *api)
{
	struct warnings warnings = { 0 };
	struct engine_status status;
	struct glv_conditions now;

	engine_get_status(api->engine, &status);
	weigh_light(api, status.level, &now);
	calibration_store_warn(&api->state->calibration, now.lumens, now.level_sum, &warnings);
	return json_of_warnings(&warnings);
}

static json_t *conditions_to_json(const struct glv_conditions *conditions)
{
	const struct glv_drive *drive = &conditions->drive;
	json_t *slopes = json_array(), *ecref = json_array();

	for (int driver = 0; driver < GLV_DRIVERS; driver++) {
		json_t *row = json_array();

		for (int i = 0; i < GLV_SLOPES; i++)
			json_array_append_new(row, json_integer(drive->slope[driver][i]));
		json_array_append_new(slopes, row);
		json_array_append_new(ecref, json_integer(drive->ecref[driver]));
	}
	return json_pack("{so so so so so so so}", "vddah_v", json_of_number(drive->vddah_v),
			 "common_v", json_of_number(drive->common_v), "bias_v",
			 json_of_number(drive->bias_v), "slopes", slopes, "ecref", ecref, "lumens",
			 json_of_rounded(conditions->lumens, 3), "level_sum",
			 json_of_rounded(conditions->level_sum, 6));
}

static void add_pixels(json_t *object, const struct glv_calibration *calibration, int max_code)
{
	static const char *const lists[GLV_PIXEL_STATES] = {
		[GLV_PIXEL_FALLS_SHORT] = "no_rollover_pixels",
		[GLV_PIXEL_SNAPPED] = "snapped_pixels",
		[GLV_PIXEL_DEAD] = "dead_pixels",
	};
	json_t *rollovers = json_array(), *limits = json_array();

	for (int state = 0; state < GLV_PIXEL_STATES; state++)
		if (lists[state])
			json_object_set_new(object, lists[state], json_array());
	for (int i = 0; i < GLV_PIXELS; i++) {
		const struct glv_response *response = &calibration->response[i];
		bool measured = calibration->curves > 0;

		json_array_append_new(rollovers, measured ? json_integer(response->rollover_code)
							  : json_null());
		json_array_append_new(
			limits,
			json_integer(measured ? MIN(response->limit_code, max_code) : max_code));
		if (measured && lists[response->state])
			json_array_append_new(json_object_get(object, lists[response->state]),
					      json_integer(i + 1));
	}
	json_object_set_new(object, "rollover_code", rollovers);
	json_object_set_new(object, "limit_code", limits);
}

static json_t *response_to_json(const struct glv_calibration *calibration,
				const struct glv_response *response)
{
	json_t *codes = json_array();

	for (int step = 0; step <= GLV_RESPONSE_STEPS; step += GLV_RESPONSE_STEPS / SHOWN_STEPS)
		json_array_append_new(codes, json_of_rounded(ldexp(response->code[step],
								   -GLV_RESPONSE_FRACTION_BITS),
							     1));
	return json_pack("{si so}", "pixel", (int)(response - calibration->response) + 1, "codes",
			 codes);
}

/* The live pixels that roll over first and last: the others' curves lie about between theirs. */
static json_t *responses_to_json(const struct glv_calibration *calibration)
{
	const struct glv_response *first = NULL, *last = NULL;
	json_t *array = json_array();

	for (int i = 0; i < GLV_PIXELS && calibration->curves; i++) {
		const struct glv_response *response = &calibration->response[i];

		if (response->state == GLV_PIXEL_DEAD)
			continue;
		if (!first || response->rollover_code < first->rollover_code)
			first = response;
		if (!last || response->rollover_code > last->rollover_code)
			last = response;
	}
	if (first)
		json_array_append_new(array, response_to_json(calibration, first));
	if (last != first)
		json_array_append_new(array, response_to_json(calibration, last));
	return array;
}

/* Answers with the calibration in force, and adds its warnings to those of the request. */
static int describe(struct api *api, struct warnings *warnings, struct reply *reply)
{
	AUTO_FREE struct glv_calibration *calibration = malloc(sizeof(*calibration));
	int rc = calibration
			 ? calibration_store_get(&api->state->calibration, calibration, &reply->err)
			 : error_set(&reply->err, -ENOMEM, "out of memory");

	if (rc < 0)
		return rc;

	bool flat = calibration->flat_field && calibration->table_entries == 0;
	double gain = flat ? (double)glv_calibration_least_swing(calibration) / UINT16_MAX : 1;
	/* Rounded up, so that the advice reaches rollover. */
	double vddah_v = ceil(100 * glv_calibration_lowest_vddah_v(calibration)) / 100;
	json_t *all_warnings = json_of_warnings(warnings);
	AUTO_JSON *standing = calibration_warnings(api);

	json_array_extend(all_warnings, standing);

	json_t *object =
		json_pack("{si so si sb so so so so}", "curves", (int)calibration->curves, "order",
			  json_of_number(calibration->curves ? (double)calibration->order : NAN),
			  "table_entries", (int)calibration->table_entries, "flat_field", flat,
			  "flat_field_gain", json_of_rounded(gain, 4), "lowest_vddah_v",
			  json_of_rounded(vddah_v, 2), "conditions",
			  conditions_to_json(&calibration->conditions), "warnings", all_warnings);

	json_object_set_new(object, "responses", responses_to_json(calibration));
	if (object)
		add_pixels(object, calibration, engine_config(api->engine)->glv.max_code);
	return reply_json(reply, object);
}

int calibration_get(struct request *request, struct reply *reply)
{
	return describe(request->api, &(struct warnings){ 0 }, reply);
}

static int read_options(const struct request *request, struct options *options, struct error *err)
{
	param_reset(option_params, options);
	for (const struct param *param = option_params; param->name; param++) {
		const char *text = query_text(request, param->name);

		if (text && param_parse(param, options, text, err) < 0)
			return error_wrap(err, -EINVAL, "%s", param->name);
	}
	return 0;
}

/* A list gives one number for all the registers, one driver's numbers for all, or every one. */
static bool fill_registers(const struct param_list *list, int driver, uint16_t *registers,
			   size_t count)
{
	if (list->count > 1 && list->count != count && list->count != GLV_DRIVERS * count)
		return false;
	for (size_t i = 0; i < count && list->count > 0; i++) {
		double value = list->value[(driver * count + i) % list->count];

		if (value != floor(value))
			return false;
		registers[i] = (uint16_t)value;
	}
	return true;
}

static int find_drive(struct api *api, const struct options *options, struct glv_drive *drive,
		      struct error *err)
{
	struct engine_status status;

	if (glv_get_drive(engine_glv(api->engine), drive, err) < 0) {
		engine_await(api->engine, GLV_WAIT_NS, &status);
		if (glv_get_drive(engine_glv(api->engine), drive, err) < 0)
			return error_wrap(err, -EBUSY, "turn the power on once first");
	}
	drive->vddah_v = isnan(options->vddah_v) ? drive->vddah_v : options->vddah_v;
	drive->common_v = isnan(options->common_v) ? drive->common_v : options->common_v;
	drive->bias_v = isnan(options->bias_v) ? drive->bias_v : options->bias_v;
	for (int driver = 0; driver < GLV_DRIVERS; driver++) {
		if (!fill_registers(&options->slopes, driver, drive->slope[driver], GLV_SLOPES))
			return error_set(err, -EINVAL, "slopes: must be 1, 16 or 64 whole numbers");
		if (!fill_registers(&options->ecref, driver, &drive->ecref[driver], 1))
			return error_set(err, -EINVAL, "ecref: must be 1 or 4 whole numbers");
	}
	return 0;
}

/* What the options give, and otherwise the present drive and light. */
static int find_conditions(struct api *api, const struct options *options,
			   struct glv_conditions *conditions, struct error *err)
{
	struct engine_status status;
	int rc = find_drive(api, options, &conditions->drive, err);

	engine_get_status(api->engine, &status);
	/* Nothing was measured in the dark, so there the light as it is set stands in. */
	if (!status.light.emitting)
		for (int i = 0; i < CHANNELS; i++)
			status.level[i] = status.full[i] * status.settings.brightness;
	weigh_light(api, status.level, conditions);
	if (!isnan(options->level_sum))
		conditions->level_sum = options->level_sum;
	if (!isnan(options->level_sum) || !isnan(options->lumens))
		conditions->lumens = options->lumens;
	return rc;
}

static int make_from_curves(struct api *api, const struct options *options,
			    const struct glv_sheet *sheet, struct glv_calibration *calibration,
			    struct warnings *warnings, struct error *err)
{
	const struct glv_fit_options fit = { options->order, options->last_code };

	/* A table that was fitted as a curve would replace measured limits by nonsense. */
	if (options->kind == PARAM_UNSET && glv_sheet_looks_like_table(sheet))
		return error_set(err, -EINVAL,
				 "this list could be codes or intensities: give kind=table for a "
				 "table from level to code, or kind=curves for a measurement");
	calibration->flat_field = options->flat_field;

	int rc = find_conditions(api, options, &calibration->conditions, err);

	return rc < 0 ? rc : glv_calibration_fit(calibration, sheet, &fit, warnings, err);
}

/* A table joins the curves that are in force, and keeps their limits and their conditions. */
static int make_from_table(struct request *request, const struct options *options,
			   const struct glv_sheet *sheet, struct glv_calibration *calibration,
			   struct error *err)
{
	int rc = calibration_store_get(&request->api->state->calibration, calibration, err);

	if (rc == -EBUSY)
		return error_wrap(err, rc, "a table has no limits of its own");
	if (calibration->curves > 0 && json_object_size(request->query) > 1)
		return error_set(err, -EINVAL,
				 "a table keeps the conditions of the measured curves, so give "
				 "kind=table alone");
	if (options->order != PARAM_UNSET || options->last_code != PARAM_UNSET)
		return error_set(err, -EINVAL,
				 "order and last_code are for curves, not for a table");
	if (calibration->curves == 0 &&
	    (rc = find_conditions(request->api, options, &calibration->conditions, err)) < 0)
		return rc;
	return glv_calibration_set_table(calibration, sheet, err);
}

static int make(struct request *request, struct glv_calibration *calibration,
		struct warnings *warnings, struct error *err)
{
	struct pattern_table table;
	struct options options;
	int rc;

	if ((rc = read_options(request, &options, err)) < 0 ||
	    (rc = pattern_read_table(request->upload, GLV_MAX_SHEET_VALUES, &table, err)) < 0)
		return rc;

	const struct glv_sheet sheet = { table.rows, table.columns, table.value };

	rc = options.kind == TABLE
		     ? make_from_table(request, &options, &sheet, calibration, err)
		     : make_from_curves(request->api, &options, &sheet, calibration, warnings, err);
	free(table.value);
	return rc;
}

/* Waits until the module has its new drive, and plays what played before, if that is given. */
static void resume(struct api *api, const json_t *before, struct warnings *warnings)
{
	struct glv_request settle = { GLV_SET_DRIVE };
	struct glv *glv = engine_glv(api->engine);
	struct glv_status status;
	struct error err;

	glv_drive_keep(&settle.drive);
	glv_get_status(glv, &status);
	if (status.phase == GLV_UP && glv_call(glv, &settle, GLV_WAIT_NS, &err) < 0)
		warnings_add(warnings, "the GLV has not reached this drive: %s", err.text);
	else if (before && playback_start(api, before, warnings, &err) < 0)
		warnings_add(warnings, "the pattern that was playing has stopped: %s", err.text);
}

static int install(struct api *api, struct glv_calibration **calibration, struct warnings *warnings,
		   struct error *err)
{
	LOCKED(&api->playback_lock);

	AUTO_JSON *before = playback_capture(api);
	int rc = calibration_store_put(&api->state->calibration, calibration, err);

	if (rc == 0)
		resume(api, before, warnings);
	return rc;
}

int calibration_put(struct request *request, struct reply *reply)
{
	/* One at a time, which bounds the memory of fitting. */
	LOCKED(&request->api->state->calibration.writing);

	AUTO_FREE struct glv_calibration *calibration = calloc(1, sizeof(*calibration));
	struct warnings warnings = { 0 };
	int rc;

	if (!calibration)
		return error_set(&reply->err, -ENOMEM, "out of memory");
	if ((rc = make(request, calibration, &warnings, &reply->err)) < 0 ||
	    (rc = install(request->api, &calibration, &warnings, &reply->err)) < 0)
		return rc;
	return describe(request->api, &warnings, reply);
}

/* What played is not played again: without its limits it could snap the ribbons down. */
static int uninstall(struct api *api, struct error *err)
{
	LOCKED(&api->playback_lock);

	int rc = calibration_store_delete(&api->state->calibration, err);

	if (rc == 0)
		resume(api, NULL, &(struct warnings){ 0 });
	return rc;
}

int calibration_delete(struct request *request, struct reply *reply)
{
	LOCKED(&request->api->state->calibration.writing);
	reply->status = 204;
	return uninstall(request->api, &reply->err);
}
