/* From JSON to C values. */
#include "state/json.h"

#include <errno.h>
#include <math.h>
#include <string.h>

#include "base/text.h"

/* The last key before `end`, and the deepest nesting, of text that may not be valid. */
static int survey(const char *text, size_t end, const char **key, int *key_length)
{
	size_t start = 0, length = 0;
	int depth = 0, deepest = 0;

	for (size_t i = 0; i < end; i++) {
		if (text[i] == '"') {
			for (start = ++i; i < end && text[i] != '"'; i++)
				i += text[i] == '\\';
			length = MIN(i, end) - start;
		} else if (text[i] == ':') {
			*key = text + start;
			*key_length = (int)MIN(length, 40);
		} else if (text[i] == '[' || text[i] == '{') {
			depth++;
			deepest = MAX(deepest, depth);
		} else if (text[i] == ']' || text[i] == '}') {
			depth--;
		}
	}
	return deepest;
}

static int parse_utf8(const char *text, size_t size, json_t **value, struct error *err)
{
	const char *key = "";
	int key_length = 0;
	json_error_t error;

	if (size >= 3 && memcmp(text, "\xef\xbb\xbf", 3) == 0) {
		text += 3;
		size -= 3;
	}
	if (survey(text, size, &key, &key_length) > JSON_MAX_NESTING)
		return error_set(err, -EINVAL, "the JSON nests deeper than %d", JSON_MAX_NESTING);
	*value = json_loadb(text, size, JSON_REJECT_DUPLICATES | JSON_DECODE_ANY, &error);
	if (*value)
		return 0;

	key_length = 0;
	survey(text, MIN((size_t)error.position, size), &key, &key_length);
	return error_set(err, -EINVAL, "not valid JSON at line %d, column %d%s%.*s: %s", error.line,
			 error.column, key_length ? ", after the field " : "", key_length, key,
			 error.text);
}

/* As Windows saves a file: UTF-16, in which every ASCII character has a zero byte. */
static int parse_wide(const char *text, size_t size, json_t **value, struct error *err)
{
	AUTO_FREE char *decoded = NULL;
	size_t length = 0;
	AUTO_FCLOSE FILE *in = fmemopen((char *)text, size, "r");
	AUTO_FCLOSE FILE *out = open_memstream(&decoded, &length);
	int rc;

	if (!in || !out)
		return error_set(err, -ENOMEM, "out of memory");

	CLEANUP(text_reader_release) struct text_reader reader;

	text_reader_init(&reader, in, 2 * size);
	while ((rc = text_reader_next(&reader, err)) > 0)
		fprintf(out, "%s\n", reader.line);
	if (rc < 0)
		return error_wrap(err, rc, "not valid JSON");
	if (fflush(out) != 0)
		return error_set(err, -ENOMEM, "out of memory");
	return parse_utf8(decoded, length, value, err);
}

int json_parse(const char *text, size_t size, json_t **value, struct error *err)
{
	return (memchr(text, 0, size) ? parse_wide : parse_utf8)(text, size, value, err);
}

bool words_have(const char *words, const char *word)
{
	size_t length = strlen(word);

	while (words && *words) {
		size_t span = strcspn(words, " ,");

		if (span && span == length && memcmp(words, word, length) == 0)
			return true;
		words += span + (words[span] != '\0');
	}
	return false;
}

int json_expect(const json_t *object, const char *names, struct error *err)
{
	const char *key;
	json_t *value;

	if (!json_is_object(object))
		return error_set(err, -EINVAL, "must be a JSON object, with the fields: %s", names);
	json_object_foreach ((json_t *)object, key, value)
		if (!words_have(names, key))
			return error_set(err, -EINVAL, "%.60s: unknown field; the fields are: %s",
					 key, names);
	return 0;
}

int json_require(const json_t *object, const char *name, struct error *err)
{
	return json_object_get(object, name) ? 0 : error_set(err, -EINVAL, "%s: is required", name);
}

static bool is_within(const json_t *field, double min, double max)
{
	return json_is_number(field) && json_number_value(field) >= min &&
	       json_number_value(field) <= max;
}

int json_get_number(const json_t *object, const char *name, double min, double max, double *value,
		    struct error *err)
{
	const json_t *field = json_object_get(object, name);

	if (!field)
		return 0;
	if (!is_within(field, min, max))
		return error_set(err, -EINVAL, "%s: must be a number from %.10g to %.10g", name,
				 min, max);
	*value = json_number_value(field) + 0.0; /* makes -0 into 0 */
	return 0;
}

int json_get_whole(const json_t *object, const char *name, double min, double max, double *value,
		   struct error *err)
{
	const json_t *field = json_object_get(object, name);

	if (field && !(is_within(field, min, max) && fmod(json_number_value(field), 1) == 0))
		return error_set(err, -EINVAL, "%s: must be a whole number from %.0f to %.0f", name,
				 min, max);
	return json_get_number(object, name, min, max, value, err);
}

int json_get_flag(const json_t *object, const char *name, bool *value, struct error *err)
{
	const json_t *field = json_object_get(object, name);

	if (field && !json_is_boolean(field))
		return error_set(err, -EINVAL, "%s: must be true or false", name);
	if (field)
		*value = json_is_true(field);
	return 0;
}

int json_get_text(const json_t *object, const char *name, const char **value, struct error *err)
{
	const json_t *field = json_object_get(object, name);

	if (field && !json_is_string(field))
		return error_set(err, -EINVAL, "%s: must be a string", name);
	if (field)
		*value = json_string_value(field);
	return 0;
}

/* What is not a number becomes NAN, which no range holds. */
static double number_or_nan(const json_t *value)
{
	return json_is_number(value) ? json_number_value(value) : NAN;
}

int json_to_param(const json_t *value, const struct param *param, void *base, struct error *err)
{
	double numbers[PARAM_LIST_MAX] = { number_or_nan(value) };
	size_t count = 1;

	if (param->type == PARAM_BOOL) {
		if (!json_is_boolean(value))
			return error_set(err, -EINVAL, "must be true or false");
		return param_parse(param, base, json_is_true(value) ? "yes" : "no", err);
	}
	if (json_is_string(value) && (param->type == PARAM_CHOICE || param->type == PARAM_TEXT))
		return param_parse(param, base, json_string_value(value), err);
	if (param->type == PARAM_LIST) {
		numbers[0] = NAN;
		if (json_is_array(value) && json_array_size(value) <= PARAM_LIST_MAX)
			for (count = 0; count < json_array_size(value); count++)
				numbers[count] = number_or_nan(json_array_get(value, count));
	}
	return param_set_numbers(param, base, numbers, count, err);
}
