/* From a line as the configuration writes it to a chip's device and an offset. */
#include <dirent.h>
#include <errno.h>
#include <string.h>

#include "base/text.h"
#include "hal/backend.h"
#include "hal/gpio.h"

#define CHIP_PREFIX "gpiochip"

struct search {
	const struct hal_line_spec *spec;
	size_t matches;
	struct gpio_place match[2];
};

int gpio_open_chip(const char *path, struct gpiod_chip **chip, struct gpio_chip_info *info,
		   struct error *err)
{
	*chip = gpiod_chip_open(path);
	if (!*chip && (errno == ENOTTY || errno == ENODEV))
		return error_set(err, -ENOTTY, "%s is not a GPIO chip: \"gpiodetect\" lists them",
				 path);
	if (!*chip)
		return linux_explain_open(
			path, errno, "load the GPIO chip's driver; \"gpiodetect\" lists the chips",
			err);

	int rc = gpio_describe_chip(*chip, info);

	if (rc == 0)
		return 0;
	gpiod_chip_close(*chip);
	errno = -rc;
	return error_errno(err, "%s", path);
}

static bool is_number(const char *text)
{
	return *text && !text[strspn(text, "0123456789")];
}

static bool is_chip_name(const char *name)
{
	return strncmp(name, CHIP_PREFIX, strlen(CHIP_PREFIX)) == 0 &&
	       is_number(name + strlen(CHIP_PREFIX));
}

static int is_chip_entry(const struct dirent *entry)
{
	return entry->d_type != DT_LNK && is_chip_name(entry->d_name);
}

static void note_match(struct search *search, struct gpio_place place, unsigned offset)
{
	place.offset = offset;
	if (search->matches < ARRAY_SIZE(search->match))
		search->match[search->matches++] = place;
}

static int search_chip(struct search *search, const char *name, struct error *err)
{
	const struct hal_line_spec *spec = search->spec;
	struct gpio_chip_info info = { 0 };
	struct gpio_line_info line;
	struct gpio_place place;
	struct gpiod_chip *chip;

	snprintf(place.chip_path, sizeof(place.chip_path), "/dev/%.32s", name);

	int rc = gpio_open_chip(place.chip_path, &chip, &info, err);

	if (rc < 0)
		return rc;
	if (spec->offset >= 0 && strcmp(info.label, spec->name) == 0)
		note_match(search, place, spec->offset);
	for (unsigned offset = 0; spec->offset < 0 && offset < info.line_count; offset++)
		if (gpio_describe_line(chip, offset, &line) == 0 &&
		    strcmp(line.name, spec->name) == 0)
			note_match(search, place, offset);
	gpiod_chip_close(chip);
	return 0;
}

/* Looks for a line's name, or for a chip's label. A service may be kept from some of the chips. */
static int search_chips(const struct hal_line_spec *spec, struct gpio_place *place,
			struct error *err)
{
	const char *wanted = spec->offset < 0 ? "line is named" : "chip is labelled";
	struct search search = { .spec = spec };
	AUTO_FREE struct dirent **entries = NULL;
	int count = scandir("/dev", &entries, is_chip_entry, versionsort), closed = 0;

	if (count < 0)
		return error_errno(err, "cannot list the GPIO chips in /dev");
	for (int i = 0; i < count; i++) {
		int rc = search_chip(&search, entries[i]->d_name, err);

		closed = rc < 0 ? rc : closed;
		free(entries[i]);
	}
	if (search.matches > 1)
		return error_set(err, -ENOTUNIQ,
				 "more than one GPIO %s \"%s\": write %s:%u or %s:%u", wanted,
				 spec->name, search.match[0].chip_path, search.match[0].offset,
				 search.match[1].chip_path, search.match[1].offset);
	if (search.matches == 0 && closed < 0)
		return error_wrap(err, closed, "no GPIO %s \"%s\" among those that open", wanted,
				  spec->name);
	if (search.matches == 0)
		return error_set(err, -ENODEV, "no GPIO %s \"%s\": \"%s\" lists them", wanted,
				 spec->name, spec->offset < 0 ? "gpioinfo" : "gpiodetect");
	*place = search.match[0];
	return 0;
}

int gpio_find(const struct hal_line_spec *spec, struct gpio_place *place, struct error *err)
{
	const char *name = spec->name;

	if (spec->offset < 0 || !(*name == '/' || is_number(name) || is_chip_name(name)))
		return search_chips(spec, place, err);

	if (*name == '/')
		text_copy(place->chip_path, sizeof(place->chip_path), name);
	else
		snprintf(place->chip_path, sizeof(place->chip_path), "/dev/%s%.32s",
			 is_number(name) ? CHIP_PREFIX : "", name);
	place->offset = spec->offset;
	return 0;
}
