#include "state/faults.h"

#include <errno.h>
#include <math.h>
#include <string.h>
#include <time.h>

#include "base/text.h"
#include "state/json.h"

#define FILE_NAME "faults"

static json_t *sample_to_json(const struct fault_sample *sample)
{
	const float *ma = sample->current_ma;

	return json_pack("{so so so so so so}", "time", json_of_time(sample->unix_ns), "light_c",
			 json_of_rounded(sample->temperature_c[PART_LIGHT], 2), "glv_c",
			 json_of_rounded(sample->temperature_c[PART_GLV], 2), "current_ma",
			 json_of_channels((double[]){ ma[RED], ma[GREEN], ma[BLUE] }, 1), "vddah_v",
			 json_of_rounded(sample->vddah_v, 2), "derating",
			 json_of_rounded(sample->derating, 3));
}

json_t *fault_to_json(const struct fault *fault, bool telemetry)
{
	json_t *object = json_pack("{sI so so so}", "id", (json_int_t)fault->id, "code",
				   json_of_text(fault->code), "detail", json_of_text(fault->detail),
				   "time", json_of_time(fault->unix_ns));

	if (!telemetry)
		return object;

	json_t *samples = json_array();

	for (size_t i = 0; i < fault->sample_count; i++)
		json_array_append_new(samples, sample_to_json(&fault->sample[i]));
	json_object_set_new(object, "telemetry", samples);
	return object;
}

static float number_at(const json_t *object, const char *name)
{
	const json_t *value = json_object_get(object, name);

	return json_is_number(value) ? (float)json_number_value(value) : NAN;
}

static uint64_t time_of(const json_t *object)
{
	const char *text = json_string_value(json_object_get(object, "time"));
	struct tm utc = { 0 };
	const char *rest = text ? strptime(text, "%Y-%m-%dT%H:%M:%S.", &utc) : NULL;

	return rest ? timegm(&utc) * NS_PER_S + strtoul(rest, NULL, 10) * NS_PER_MS : 0;
}

static int fault_from_json(json_t *object, struct fault *fault)
{
	const char *code, *detail;
	json_t *samples;
	json_int_t id;

	if (json_unpack(object, "{sI ss ss so}", "id", &id, "code", &code, "detail", &detail,
			"telemetry", &samples) < 0)
		return -EBADMSG;
	*fault = (struct fault){ .id = id, .unix_ns = time_of(object) };
	text_copy(fault->code, sizeof(fault->code), code);
	text_copy(fault->detail, sizeof(fault->detail), detail);
	fault->sample_count = MIN(json_array_size(samples), FAULT_SAMPLES);
	for (size_t i = 0; i < fault->sample_count; i++) {
		const json_t *from = json_array_get(samples, i);
		struct fault_sample *sample = &fault->sample[i];

		sample->unix_ns = time_of(from);
		sample->temperature_c[PART_LIGHT] = number_at(from, "light_c");
		sample->temperature_c[PART_GLV] = number_at(from, "glv_c");
		sample->vddah_v = number_at(from, "vddah_v");
		sample->derating = number_at(from, "derating");
		for (int c = 0; c < CHANNELS; c++)
			sample->current_ma[c] =
				number_at(json_object_get(from, "current_ma"), channel_name(c));
	}
	return 0;
}

static int read_file(struct fault_store *store, struct error *err)
{
	AUTO_JSON *object = NULL;
	json_t *history;
	int latched, rc = state_json_read(store->dir, FILE_NAME, &object, err);

	if (rc < 0)
		return rc;
	if (json_unpack(object, "{si so}", "latched", &latched, "history", &history) < 0 ||
	    json_array_size(history) > FAULT_HISTORY || latched < 0 || latched > LATCH_MAX ||
	    (size_t)latched > json_array_size(history))
		return error_set(err, -EBADMSG, "it is not a list of faults");

	size_t count = json_array_size(history);

	for (size_t i = 0; i < count; i++)
		if (fault_from_json(json_array_get(history, count - 1 - i), &store->history[i]) < 0)
			return error_set(err, -EBADMSG, "one of its faults lacks a field");
	store->count = count;
	store->last_id = store->saved_id = count ? store->history[count - 1].id : 0;
	store->active_count = store->saved_active_count = latched;
	return 0;
}

void fault_store_load(struct fault_store *store, struct state_dir *dir, struct engine *engine)
{
	struct error err;

	store->dir = dir;
	store->engine = engine;
	mutex_init(&store->lock);

	int rc = read_file(store, &err);

	if (rc < 0 && rc != -ENOENT) {
		struct fault *fault = &store->history[0];

		state_file_set_aside(dir, FILE_NAME, true, &err);
		*fault = (struct fault){ .id = 1,
					 .code = "state_damaged",
					 .unix_ns = time(NULL) * NS_PER_S };
		error_prefix(&err,
			     "a fault may have been latched, so check the board before clearing. "
			     "The stored latch is unreadable");
		text_copy(fault->detail, sizeof(fault->detail), err.text);
		store->count = store->active_count = store->last_id = 1;
	}
	engine_restore_faults(engine, store->last_id,
			      store->history + store->count - store->active_count,
			      store->active_count);
}

/* Copies what the engine has latched since the last call. */
static void catch_up(struct fault_store *store)
{
	struct engine_status status;
	struct fault fault;

	engine_get_status(store->engine, &status);
	while (store->last_id < status.last_fault_id) {
		if (!engine_get_fault(store->engine, ++store->last_id, &fault))
			continue;
		if (store->count == FAULT_HISTORY)
			memmove(store->history, store->history + 1, --store->count * sizeof(fault));
		store->history[store->count++] = fault;
	}
	store->active_count = MIN(status.active_faults, store->count);
}

static json_t *history_to_json(const struct fault_store *store)
{
	json_t *array = json_array();

	for (size_t i = store->count; i-- > 0;)
		json_array_append_new(array, fault_to_json(&store->history[i], true));
	return array;
}

json_t *fault_store_history(struct fault_store *store)
{
	LOCKED(&store->lock);
	catch_up(store);
	return history_to_json(store);
}

json_t *fault_store_active(struct fault_store *store, bool telemetry)
{
	json_t *array = json_array();

	LOCKED(&store->lock);
	catch_up(store);
	for (size_t i = store->count - store->active_count; i < store->count; i++)
		json_array_append_new(array, fault_to_json(&store->history[i], telemetry));
	return array;
}

int fault_store_save(struct fault_store *store, struct error *err)
{
	AUTO_JSON *object = NULL;

	pthread_mutex_lock(&store->lock);
	catch_up(store);

	uint64_t id = store->last_id;
	size_t latched = store->active_count;
	bool changed = id != store->saved_id || latched != store->saved_active_count;

	if (changed)
		object = json_pack("{si so}", "latched", (int)latched, "history",
				   history_to_json(store));
	pthread_mutex_unlock(&store->lock);

	int rc = changed ? state_json_write(store->dir, FILE_NAME, object, err) : 0;

	if (rc == 0) {
		store->saved_id = id;
		store->saved_active_count = latched;
	}
	return rc;
}
