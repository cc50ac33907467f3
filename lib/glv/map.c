#include "glv/map.h"

#include <errno.h>

struct glv_map {
	int order;
	uint16_t max_code;
};

int glv_map_new(const struct glv_config *config, const struct glv_calibration *calibration,
		struct glv_map **map)
{
	if (calibration)
		return -EINVAL;
	*map = calloc(1, sizeof(**map));
	if (!*map)
		return -ENOMEM;
	(*map)->order = config->order;
	(*map)->max_code = (uint16_t)CLAMP(config->max_code, 0, GLV_MAX_CODE);
	return 0;
}

void glv_map_free(struct glv_map *map)
{
	free(map);
}

int glv_map_check(const struct glv_map *map, enum glv_units units, struct warnings *warnings,
		  struct error *err)
{
	if (units == GLV_CODES)
		return 0;
	if (map->order == 0)
		return error_set(
			err, -EINVAL,
			"units=level needs a calibration in diffraction order 0, where the "
			"dark code is unknown; put one at /glv/calibration, or use units=dac");
	warnings_add(warnings,
		     "there is no calibration, so a level becomes round(level x %d) and the light "
		     "is not linear in it",
		     map->max_code);
	return 0;
}

size_t glv_map_apply(const struct glv_map *map, enum glv_units units, const uint16_t *values,
		     uint16_t *codes, size_t columns)
{
	const uint32_t max_code = map->max_code;
	size_t lowered = 0;

	for (size_t i = 0; i < columns * GLV_PIXELS; i++) {
		uint32_t code = values[i];

		if (units == GLV_LEVELS)
			code = (code * max_code + GLV_FULL_LEVEL / 2) / GLV_FULL_LEVEL;
		lowered += code > max_code;
		codes[i] = (uint16_t)MIN(code, max_code);
	}
	return lowered;
}
