/* A set-up, worked out from the configuration as register values before any of it is queued. */
#pragma once

#include "light/chip.h"

struct light_image {
	uint8_t value[REGMAP_SIZE];
	bool used[REGMAP_SIZE];
};

/* A key whose few allowed values are the codes of one field. Tables end with a NULL key. */
struct light_menu {
	const char *key;
	size_t offset;				  /* of an int in the options, or in each source */
	struct regmap_field field[LIGHT_OUTPUTS]; /* by output; only the first for the options */
	int count;
	int value[9]; /* by code; -1 for a code that is not offered */
};

/* Refuses the first key whose value is not on its menu. The channel is light_refuse()'s. */
MUST_CHECK int light_check_menus(const struct light_menu *menus, const void *base, int channel,
				 struct error *err);

void light_image_set(struct light_image *image, struct regmap_field field, unsigned value);
/* The menus must have been checked. */
void light_image_menus(struct light_image *image, const struct light_menu *menus, const void *base,
		       int output);

static inline void light_image_put(struct light_image *image, uint8_t address, uint8_t value)
{
	light_image_set(image, (struct regmap_field){ address, 0, 8 }, value);
}

static inline void light_image_bit(struct light_image *image, uint8_t address, uint8_t bit,
				   bool value)
{
	light_image_set(image, (struct regmap_field){ address, bit, 1 }, value);
}

/* These two cover the registers from `first` to `last` that the image has set. */
void light_image_queue(struct regmap *map, const struct light_image *image, unsigned first,
		       unsigned last);
bool light_image_differs(const struct regmap *map, const struct light_image *image, unsigned first,
			 unsigned last);
