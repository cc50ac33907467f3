/* Reads a flat JSON object such as {"generator": "grating", "period": 8}, and draws it. */
#include <math.h>
#include <string.h>
#include <strings.h>

#include "pattern/generator.h"
#include "pattern/grid.h"
#include "pattern/scanner.h"

#define MAX_MEMBERS 16

struct member {
	char name[NUMBER_TEXT_MAX], text[NUMBER_TEXT_MAX];
	bool quoted;
};

struct description {
	struct member member[MAX_MEMBERS];
	size_t count;
	const struct generator *generator;
	enum pattern_units units;
	struct generator_settings settings;
};

static const struct member *find_member(const struct description *description, const char *name)
{
	for (size_t i = 0; i < description->count; i++)
		if (strcmp(description->member[i].name, name) == 0)
			return &description->member[i];
	return NULL;
}

static int parse_member(struct scanner *scanner, struct description *description, struct error *err)
{
	if (scanner->token != TOKEN_STRING)
		return scanner_unexpected(scanner, "a field's name in double quotes", err);
	if (find_member(description, scanner->text))
		return error_set(err, -EINVAL, "%s is given twice", scanner->text);
	if (description->count == MAX_MEMBERS)
		return error_set(err, -EINVAL, "no generator has so many fields");

	struct member *member = &description->member[description->count++];

	text_copy(member->name, sizeof(member->name), scanner->text);
	if (scanner_advance(scanner) != ':')
		return scanner_unexpected(scanner, "a colon", err);
	member->quoted = scanner_advance(scanner) == TOKEN_STRING;
	if (scanner->token == '[' || scanner->token == '{')
		return error_set(err, -EINVAL,
				 "%s: a JSON object describes a generator, whose fields are single "
				 "values; to send data, send the bare array",
				 member->name);
	if (!member->quoted && scanner->token != TOKEN_WORD)
		return scanner_unexpected(scanner, "a value", err);
	text_copy(member->text, sizeof(member->text), scanner->text);
	return 0;
}

static int parse_object(FILE *file, struct description *description, struct error *err)
{
	struct scanner scanner;

	scanner_init(&scanner, file);
	if (scanner_advance(&scanner) != '{')
		return scanner_unexpected(&scanner, "{", err);
	while (scanner.token != '}' && scanner_advance(&scanner) != '}') {
		int rc = parse_member(&scanner, description, err);

		if (rc < 0)
			return rc;
		if (scanner_advance(&scanner) != ',' && scanner.token != '}')
			return scanner_unexpected(&scanner, "a comma or }", err);
	}
	if (scanner_advance(&scanner) != TOKEN_END)
		return scanner_unexpected(&scanner, "the end of the file", err);
	return 0;
}

static void list_name(struct error *err, const char *name, bool first)
{
	error_format(err, NULL, "%s%s %s", err->text, first ? "" : ",", name);
}

static int choose_generator(struct description *description, struct error *err)
{
	const struct member *member = find_member(description, "generator");

	error_format(err, NULL, "generator must be one of");
	for (const struct generator *generator = generators; generator->name; generator++) {
		if (member && strcasecmp(member->text, generator->name) == 0) {
			description->generator = generator;
			return 0;
		}
		list_name(err, generator->name, generator == generators);
	}
	return -EINVAL;
}

static int choose_units(struct description *description, const struct pattern_options *options,
			struct error *err)
{
	const struct member *member = find_member(description, "units");
	bool codes_only = description->generator->codes_only;
	struct pattern_options own = *options;

	if (member && pattern_options_set(&own, "units", member->text, err) < 0)
		return -EINVAL;
	if (options->units != PATTERN_UNITS_AUTO && own.units != options->units)
		return error_set(err, -EINVAL, "the field units and the option units= disagree");
	if (codes_only && own.units == PATTERN_LEVEL)
		return error_set(err, -EINVAL, "units must be dac for a %s",
				 description->generator->name);
	description->units = codes_only || own.units == PATTERN_DAC ? PATTERN_DAC : PATTERN_LEVEL;
	return 0;
}

static bool is_amplitude(const struct param *param)
{
	return param->offset == offsetof(struct generator_settings, value) ||
	       param->offset == offsetof(struct generator_settings, low) ||
	       param->offset == offsetof(struct generator_settings, high);
}

/* JSON's types count: "8" is no number, and 1 is no flag. */
static int set_field(struct description *description, const struct param *param,
		     const struct member *member, struct error *err)
{
	bool flag = strcmp(member->text, "true") == 0 || strcmp(member->text, "false") == 0;
	struct number number;

	if (param->type == PARAM_CHOICE)
		return param_parse(param, &description->settings, member->text, err);
	if (param->type == PARAM_BOOL)
		return flag && !member->quoted
			       ? param_parse(param, &description->settings, member->text, err)
			       : error_set(err, -EINVAL, "must be true or false");
	if (member->quoted || flag || !number_parse(member->text, &number))
		number.value = NAN;
	if (is_amplitude(param) && description->units == PATTERN_LEVEL &&
	    !(number.value >= 0 && number.value <= 1))
		return error_set(err, -EINVAL,
				 "must be a level from 0 to 1; for codes, add \"units\": \"dac\"");
	if (is_amplitude(param) && description->units == PATTERN_DAC &&
	    number.value != floor(number.value))
		return error_set(err, -EINVAL, "must be a whole code from 0 to %d",
				 PATTERN_MAX_CODE);
	return param_set_numbers(param, &description->settings, &number.value, 1, err);
}

static int check_name(const struct generator *generator, const char *name, struct error *err)
{
	if (strcmp(name, "generator") == 0 || strcmp(name, "units") == 0)
		return 0;
	error_format(err, NULL, "unknown field \"%.40s\": %s takes units", name, generator->name);
	for (const struct param *param = generator->params; param->name; param++) {
		if (strcmp(name, param->name) == 0)
			return 0;
		list_name(err, param->name, false);
	}
	return -EINVAL;
}

static int set_fields(struct description *description, struct error *err)
{
	const struct generator *generator = description->generator;
	struct generator_settings *settings = &description->settings;

	for (size_t i = 0; i < description->count; i++)
		if (check_name(generator, description->member[i].name, err) < 0)
			return -EINVAL;
	param_reset(generator->params, settings);
	for (const struct param *param = generator->params; param->name; param++) {
		const struct member *member = find_member(description, param->name);

		if (member && set_field(description, param, member, err) < 0)
			return error_set(err, -EINVAL, "%s %s", param->name, err->text);
		if (!is_amplitude(param) || param_is_set(param, settings))
			continue;
		/* Full light is a safe default. The highest code, which overdrives, is not. */
		if (description->units == PATTERN_DAC)
			return error_set(err, -EINVAL, "%s must be given where units is dac",
					 param->name);
		*(double *)param_field(param, settings) = 1;
	}
	return generator->prepare ? generator->prepare(settings, err) : 0;
}

static int draw(const struct description *description, struct grid_sink *sink, struct error *err)
{
	const struct generator_settings *settings = &description->settings;
	const struct grid_shape shape = { .kind = GRID_COLUMNS,
					  .height = settings->columns,
					  .width = PATTERN_PIXELS,
					  .full_scale = 1,
					  .units = description->units };
	int rc = sink->begin(sink, &shape, err);

	for (int column = 0; rc == 0 && column < settings->columns; column++) {
		for (int pixel = 0; rc == 0 && pixel < PATTERN_PIXELS; pixel++) {
			double value = description->generator->value(settings, column, pixel);

			rc = sink->put(sink, shape.units == PATTERN_DAC ? round(value) : value,
				       err);
		}
	}
	return rc;
}

static int read_generator(const struct grid_input *input, FILE *file, struct grid_sink *sink,
			  struct error *err)
{
	struct description description = { 0 };
	int rc = parse_object(file, &description, err);

	(void)input;
	if (rc == 0)
		rc = choose_generator(&description, err);
	if (rc == 0)
		rc = choose_units(&description, sink->options, err);
	if (rc == 0)
		rc = set_fields(&description, err);
	return rc < 0 ? rc : draw(&description, sink, err);
}

const struct grid_format grid_generator = { "generator", read_generator };
