/* From C values to JSON. */
#include "state/json.h"

#include <math.h>
#include <string.h>
#include <time.h>

#include "base/text.h"

char *json_print(const json_t *value)
{
	return json_dumps(value, JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
}

json_t *json_of_number(double value)
{
	if (!isfinite(value))
		return json_null();
	if (value == floor(value) && fabs(value) < 1e15)
		return json_integer((json_int_t)value);
	return json_real(value);
}

json_t *json_of_rounded(double value, int decimals)
{
	double scale = pow(10, decimals);

	return json_of_number(round(value * scale) / scale);
}

json_t *json_of_text(const char *text)
{
	AUTO_FREE char *copy = text ? strdup(text) : NULL;

	if (!copy)
		return json_null();
	text_sanitize(copy);
	return json_string(copy);
}

json_t *json_of_channels(const double value[CHANNELS], int decimals)
{
	json_t *object = json_object();

	for (int i = 0; i < CHANNELS; i++)
		json_object_set_new(object, channel_name(i), json_of_rounded(value[i], decimals));
	return object;
}

json_t *json_of_time(uint64_t unix_ns)
{
	time_t seconds = (time_t)(unix_ns / NS_PER_S);
	char text[32];
	struct tm utc;

	strftime(text, sizeof(text), "%Y-%m-%dT%H:%M:%S", gmtime_r(&seconds, &utc));
	return json_sprintf("%s.%03uZ", text, (unsigned)(unix_ns % NS_PER_S / NS_PER_MS));
}

json_t *json_of_warnings(const struct warnings *warnings)
{
	json_t *array = json_array();

	for (size_t i = 0; i < warnings->count; i++)
		json_array_append_new(array, json_of_text(warnings->text[i]));
	return array;
}

static json_t *child_of(json_t *object, const char *key, json_t *(*make)(void))
{
	if (!json_object_get(object, key))
		json_object_set_new(object, key, make());
	return json_object_get(object, key);
}

static void add_entry(json_t *object, const struct report_entry *entry)
{
	char path[sizeof(entry->key)], *key = path, *mark;
	json_t *value = entry->type == REPORT_TEXT   ? json_of_text(entry->text)
			: entry->type == REPORT_FLAG ? json_boolean(entry->number != 0)
						     : json_of_rounded(entry->number, 6);

	text_copy(path, sizeof(path), entry->key);
	for (; (mark = strchr(key, '.')); key = mark + 1) {
		*mark = '\0';
		object = child_of(object, key, json_object);
	}
	if ((mark = strstr(key, "[]"))) {
		*mark = '\0';
		json_array_append_new(child_of(object, key, json_array), value);
	} else {
		json_object_set_new(object, key, value);
	}
}

void json_add_report(json_t *object, const struct report *report)
{
	for (size_t i = 0; i < report->count; i++)
		add_entry(object, &report->entry[i]);
}

static json_t *json_of_list(const struct param_list *list)
{
	json_t *array = json_array();

	for (size_t i = 0; i < list->count; i++)
		json_array_append_new(array, json_of_number(list->value[i]));
	return array;
}

json_t *json_of_param(const struct param *param, const void *base)
{
	const void *field = param_field(param, base);

	if (!param_is_set(param, base))
		return json_null();
	switch (param->type) {
	case PARAM_BOOL:
		return json_boolean(*(const bool *)field);
	case PARAM_INT:
		return json_integer(*(const int *)field);
	case PARAM_REAL:
		return json_of_number(*(const double *)field);
	case PARAM_CHOICE:
		return json_string(param->choices[*(const int *)field]);
	case PARAM_LIST:
		return json_of_list(field);
	default:
		return json_of_text(field);
	}
}
