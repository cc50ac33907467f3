#include "light/image.h"

#include <errno.h>

/* -1 if the key's value is not on the menu. */
static int menu_code(const struct light_menu *menu, const void *base)
{
	int value = *(const int *)((const char *)base + menu->offset);

	for (int code = 0; code < menu->count; code++)
		if (menu->value[code] == value)
			return code;
	return -1;
}

int light_check_menus(const struct light_menu *menus, const void *base, int channel,
		      struct error *err)
{
	const struct light_menu *menu = menus;
	char allowed[120] = "";
	size_t used = 0;

	while (menu->key && menu_code(menu, base) >= 0)
		menu++;
	if (!menu->key)
		return 0;
	for (int code = 0; code < menu->count; code++) {
		const char *joint = code == 0 ? "" : code + 1 < menu->count ? ", " : " or ";

		if (menu->value[code] >= 0)
			used += snprintf(allowed + used, sizeof(allowed) - used, "%s%d", joint,
					 menu->value[code]);
	}
	return light_refuse(err, channel, menu->key, "must be %s", allowed);
}

void light_image_set(struct light_image *image, struct regmap_field field, unsigned value)
{
	unsigned mask = ((1U << field.bits) - 1) << field.shift;

	image->value[field.address] &= ~mask;
	image->value[field.address] |= value << field.shift & mask;
	image->used[field.address] = true;
}

void light_image_menus(struct light_image *image, const struct light_menu *menus, const void *base,
		       int output)
{
	for (const struct light_menu *menu = menus; menu->key; menu++)
		light_image_set(image, menu->field[output], menu_code(menu, base));
}

void light_image_queue(struct regmap *map, const struct light_image *image, unsigned first,
		       unsigned last)
{
	for (unsigned address = first; address <= last; address++)
		if (image->used[address])
			regmap_put(map, address, image->value[address]);
}

bool light_image_differs(const struct regmap *map, const struct light_image *image, unsigned first,
			 unsigned last)
{
	for (unsigned address = first; address <= last; address++)
		if (image->used[address] && map->shadow[address] != image->value[address])
			return true;
	return false;
}
