/* What both implementations of the hardware layer share: the names of lines. */
#include "hal/hal.h"

#include <errno.h>
#include <string.h>

#include "base/text.h"

static bool cut_suffix(char *text, const char *suffix)
{
	size_t length = strlen(text), suffix_length = strlen(suffix);

	if (length <= suffix_length || strcmp(text + length - suffix_length, suffix) != 0 ||
	    !strchr(" \t", text[length - suffix_length - 1]))
		return false;
	text[length - suffix_length] = '\0';
	return true;
}

int hal_line_parse(const char *text, struct hal_line_spec *spec, struct error *err)
{
	char copy[sizeof(spec->name)];

	text_copy(copy, sizeof(copy), text);
	*spec = (struct hal_line_spec){ .offset = -1,
					.active_low = cut_suffix(copy, "active-low") };

	char *name = text_trim(copy), *colon = strrchr(name, ':');
	/* A mistyped "active-low" must not pass for part of a name, and invert a safety line. */
	bool valid = *name && strlen(text) < sizeof(copy) && !strcasestr(name, " active");

	if (valid && colon) {
		size_t digits = strspn(colon + 1, "0123456789");

		valid = colon > name && digits >= 1 && digits <= 4 && !colon[1 + digits];
		spec->offset = (int)strtol(colon + 1, NULL, 10);
		*colon = '\0';
	} else if (valid) {
		/* An offset without its chip, or a chip without its colon, is no line's name. */
		valid = name[strspn(name, "0123456789")] && !strstr(name, "gpiochip");
	}
	if (!valid)
		return error_set(err, -EINVAL,
				 "\"%s\" is not a line: write CHIP:OFFSET or a line's name, "
				 "with \" active-low\" after it where needed",
				 text);
	text_copy(spec->name, sizeof(spec->name), name);
	return 0;
}

const char *hal_role_name(enum hal_role role)
{
	static const char *const names[HAL_ROLES] = {
		"light disable", "light alarm", "GLV reset", "GLV ready", "GLV HV_EN",
		"GLV DS_OPT",	 "interlock",	"vsync",     "heartbeat", "supply 1",
		"supply 2",	 "supply 3",	"supply 4",
	};

	return names[role];
}

bool hal_is_simulated(const char *name)
{
	struct hal_line_spec spec;
	struct error err;

	return hal_line_parse(name, &spec, &err) == 0 && spec.offset < 0 &&
	       strcmp(spec.name, "sim") == 0;
}

void hal_line_release(struct hal_line **line)
{
	if (*line)
		(*line)->close(*line);
	*line = NULL;
}
