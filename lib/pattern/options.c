#include <errno.h>
#include <string.h>

#include "base/text.h"
#include "pattern/pattern.h"

enum option { FORMAT, UNITS, AXIS, FIT, OPTIONS };

/* The values are in the order of their enums, after the default. */
static const struct {
	const char *name, *value[2], *allowed;
} known[OPTIONS] = {
	[FORMAT] = { "format", { "raw" }, "raw, or left out to be told from the content" },
	[UNITS] = { "units", { "level", "dac" }, "level or dac" },
	[AXIS] = { "axis", { "x", "y" }, "x or y" },
	[FIT] = { "fit", { "scale", "center" }, "scale or center" },
};

static void assign(struct pattern_options *options, enum option option, int choice)
{
	if (option == FORMAT)
		options->raw = true;
	else if (option == UNITS)
		options->units = choice;
	else if (option == AXIS)
		options->axis = choice;
	else
		options->fit = choice;
}

int pattern_options_set(struct pattern_options *options, const char *name, const char *value,
			struct error *err)
{
	int option = 0;

	while (option < OPTIONS && strcmp(name, known[option].name) != 0)
		option++;
	if (option == OPTIONS) {
		error_format(
			err, NULL,
			"unknown option \"%.40s\": the options are format, units, axis and fit",
			name);
		text_sanitize(err->text);
		return -EINVAL;
	}
	for (int i = 0; value && i < 2 && known[option].value[i]; i++) {
		if (strcmp(value, known[option].value[i]) == 0) {
			assign(options, option, i + 1);
			return 0;
		}
	}
	return error_set(err, -EINVAL, "%s must be %s", name, known[option].allowed);
}
