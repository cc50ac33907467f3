#include "base/param.h"

#include <errno.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"

static void unset(const struct param *param, void *field)
{
	switch (param->type) {
	case PARAM_BOOL:
		*(bool *)field = false;
		break;
	case PARAM_INT:
	case PARAM_CHOICE:
		*(int *)field = PARAM_UNSET;
		break;
	case PARAM_REAL:
		*(double *)field = NAN;
		break;
	case PARAM_TEXT:
		memset(field, 0, PARAM_TEXT_MAX);
		break;
	case PARAM_LIST:
		memset(field, 0, sizeof(struct param_list));
		break;
	}
}

static void reset_field(const struct param *param, void *base)
{
	struct error err;

	unset(param, param_field(param, base));
	if (param->fallback && param_parse(param, base, param->fallback, &err) < 0)
		abort(); /* the table contradicts itself */
}

void param_reset(const struct param *params, void *base)
{
	for (; params->name; params++)
		reset_field(params, base);
}

bool param_is_set(const struct param *param, const void *base)
{
	const void *field = param_field(param, base);

	switch (param->type) {
	case PARAM_INT:
	case PARAM_CHOICE:
		return *(const int *)field != PARAM_UNSET;
	case PARAM_REAL:
		return !isnan(*(const double *)field);
	case PARAM_TEXT:
		return *(const char *)field;
	case PARAM_LIST:
		return ((const struct param_list *)field)->count;
	default:
		return true;
	}
}

const struct param *param_find(const struct param_table *tables, size_t count, const char *section,
			       const char *name, void **base)
{
	for (const struct param_table *table = tables; table < tables + count; table++) {
		if (strcmp(table->section, section) != 0)
			continue;
		for (const struct param *param = table->params; param->name; param++) {
			if (strcmp(param->name, name) == 0) {
				*base = table->base;
				return param;
			}
		}
	}
	return NULL;
}

static size_t most_numbers(const struct param *param)
{
	return param->max_count ? MIN(param->max_count, PARAM_LIST_MAX) : PARAM_LIST_MAX;
}

static void describe_choices(const char *const *choices, char *text, size_t size)
{
	size_t used = 0;

	for (size_t i = 0; choices[i] && used < size; i++) {
		const char *joint = i == 0 ? "" : choices[i + 1] ? ", " : " or ";

		used += snprintf(text + used, size - used, "%s%s", joint, choices[i]);
	}
}

/* Writes what the parameter accepts, such as "a number from 0 to 1". */
static void describe(const struct param *param, char *text, size_t size)
{
	switch (param->type) {
	case PARAM_BOOL:
		snprintf(text, size, "yes or no");
		break;
	case PARAM_INT:
		snprintf(text, size, "a whole number from %.0f to %.0f", param->min, param->max);
		break;
	case PARAM_REAL:
		snprintf(text, size, "a number from %.10g to %.10g", param->min, param->max);
		break;
	case PARAM_CHOICE:
		describe_choices(param->choices, text, size);
		break;
	case PARAM_TEXT:
		snprintf(text, size, "text of at most %d bytes", PARAM_TEXT_MAX - 1);
		break;
	case PARAM_LIST:
		if (param->min_count == most_numbers(param))
			snprintf(text, size, "%zu numbers, each from %.10g to %.10g",
				 param->min_count, param->min, param->max);
		else
			snprintf(text, size, "%zu to %zu numbers, each from %.10g to %.10g",
				 param->min_count, most_numbers(param), param->min, param->max);
		break;
	}
}

static int refuse(const struct param *param, struct error *err)
{
	char allowed[200] = "";

	describe(param, allowed, sizeof(allowed));
	return error_set(err, -EINVAL, "must be %s", allowed);
}

int param_set_numbers(const struct param *param, void *base, const double *numbers, size_t count,
		      struct error *err)
{
	void *field = param_field(param, base);

	for (size_t i = 0; i < count; i++)
		if (!(numbers[i] >= param->min && numbers[i] <= param->max))
			return refuse(param, err);

	if (param->type == PARAM_INT && count == 1 && numbers[0] == floor(numbers[0])) {
		*(int *)field = (int)numbers[0];
	} else if (param->type == PARAM_REAL && count == 1) {
		*(double *)field = numbers[0] + 0.0; /* makes -0 into 0 */
	} else if (param->type == PARAM_LIST && count >= param->min_count &&
		   count <= most_numbers(param)) {
		struct param_list list = { .count = count };

		memcpy(list.value, numbers, count * sizeof(*numbers));
		*(struct param_list *)field = list;
	} else {
		return refuse(param, err);
	}
	return 0;
}

static int parse_numbers(const struct param *param, void *base, const char *text, struct error *err)
{
	double numbers[PARAM_LIST_MAX];
	size_t count = 0;

	while (*text) {
		char *end;

		if (count == PARAM_LIST_MAX)
			return refuse(param, err);
		numbers[count++] = strtod(text, &end);
		if (end == text || (*end && !strchr(" \t,", *end)))
			return refuse(param, err);
		text = end + strspn(end, " \t");
		text += *text == ',';
	}
	return param_set_numbers(param, base, numbers, count, err);
}

static int find_word(const char *const *words, const char *text)
{
	for (int i = 0; words[i]; i++)
		if (strcasecmp(words[i], text) == 0)
			return i;
	return -1;
}

int param_parse(const struct param *param, void *base, const char *text, struct error *err)
{
	static const char *const flags[] = { "no", "yes", "false", "true", "off",
					     "on", "0",	  "1",	   NULL };
	void *field = param_field(param, base);
	int index;

	switch (param->type) {
	case PARAM_BOOL:
		if ((index = find_word(flags, text)) < 0)
			return refuse(param, err);
		*(bool *)field = index % 2;
		return 0;
	case PARAM_CHOICE:
		if ((index = find_word(param->choices, text)) < 0)
			return refuse(param, err);
		*(int *)field = index;
		return 0;
	case PARAM_TEXT:
		if (strlen(text) >= PARAM_TEXT_MAX)
			return refuse(param, err);
		text_copy(field, PARAM_TEXT_MAX, text);
		return 0;
	default:
		return parse_numbers(param, base, text, err);
	}
}
