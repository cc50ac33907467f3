/* From a pattern's values to the codes that the ribbons get, within every pixel's limit. */
#pragma once

#include "glv/config.h"

#define GLV_FULL_LEVEL 65535

enum glv_units {
	GLV_LEVELS, /* wanted light, 0 to GLV_FULL_LEVEL */
	GLV_CODES,  /* amplitude codes, 0 to GLV_MAX_CODE */
};

struct glv_map;
struct glv_calibration;

/* With no calibration (NULL), max_code is the only limit. The map keeps its own copy of both. */
MUST_CHECK int glv_map_new(const struct glv_config *config,
			   const struct glv_calibration *calibration, struct glv_map **map);
/*
 * A map for when the limits are unknown: it refuses all units with -EBUSY, and gives only code 0.
 */
MUST_CHECK int glv_map_new_closed(const char *reason, struct glv_map **map);
void glv_map_free(struct glv_map *map);

/*
 * Refuses units that this map cannot convert, and warns of those that it converts roughly. Codes
 * get no warning, so `warnings` may be NULL for them.
 */
MUST_CHECK int glv_map_check(const struct glv_map *map, enum glv_units units,
			     struct warnings *warnings, struct error *err);

/*
 * Converts whole columns of units that glv_map_check() accepts; `codes` may be `values`. Returns
 * how many codes a limit lowered. A map never changes, so any thread may use it.
 */
size_t glv_map_apply(const struct glv_map *map, enum glv_units units, const uint16_t *values,
		     uint16_t *codes, size_t columns);
