#include "glv/map.h"

#include <errno.h>
#include <string.h>

#include "base/text.h"
#include "glv/calibration.h"

/* A position along a response is a step and this many bits of fraction. */
#define POSITION_BITS 7
#define LAST_POSITION (GLV_RESPONSE_STEPS << POSITION_BITS)
#define GAIN_BITS 15

/* One pixel's way from level to code. */
struct curve {
	uint32_t gain; /* positions a level, with GAIN_BITS of fraction */
	/* The last is there twice, so that every position has a step after it. */
	uint16_t code[GLV_RESPONSE_STEPS + 2];
};

struct glv_map {
	uint16_t limit[GLV_PIXELS];
	int order;
	uint16_t max_code;
	bool calibrated;
	char refusal[ERROR_TEXT_MAX]; /* empty unless the map is closed */
	/* Levels go through one of these. */
	uint16_t *table;      /* a code for each level, the same for every pixel */
	struct curve *curves; /* one for each pixel */
};

/* Draws straight lines between codes that are evenly spaced in level. */
static int make_table(struct glv_map *map, const uint16_t *codes, size_t count)
{
	map->table = malloc((GLV_FULL_LEVEL + 1) * sizeof(*map->table));
	if (!map->table)
		return -ENOMEM;
	for (size_t level = 0; level <= GLV_FULL_LEVEL; level++) {
		size_t position = level * (count - 1);
		size_t entry = MIN(position / GLV_FULL_LEVEL, count - 2);
		size_t past = position - entry * GLV_FULL_LEVEL;
		size_t sum = codes[entry] * (GLV_FULL_LEVEL - past) + codes[entry + 1] * past;

		map->table[level] = (uint16_t)((sum + GLV_FULL_LEVEL / 2) / GLV_FULL_LEVEL);
	}
	return 0;
}

static int make_curves(struct glv_map *map, const struct glv_calibration *calibration)
{
	const double least_swing = glv_calibration_least_swing(calibration);

	map->curves = malloc(GLV_PIXELS * sizeof(*map->curves));
	if (!map->curves)
		return -ENOMEM;
	for (int pixel = 0; pixel < GLV_PIXELS; pixel++) {
		const struct glv_response *response = &calibration->response[pixel];
		struct curve *curve = &map->curves[pixel];
		bool dimmed = calibration->flat_field && response->swing > least_swing;

		curve->gain =
			(uint32_t)((dimmed ? least_swing / response->swing : 1) * (1 << GAIN_BITS));
		/* The orders are complements (section 1.3): order 0 is dark at the rollover. */
		for (int step = 0; step <= GLV_RESPONSE_STEPS; step++)
			curve->code[step] =
				response->code[map->order ? step : GLV_RESPONSE_STEPS - step];
		curve->code[GLV_RESPONSE_STEPS + 1] = curve->code[GLV_RESPONSE_STEPS];
	}
	return 0;
}

int glv_map_new(const struct glv_config *config, const struct glv_calibration *calibration,
		struct glv_map **map)
{
	struct glv_map *made = calloc(1, sizeof(*made));
	int rc;

	if (!made)
		return -ENOMEM;
	made->order = config->order;
	made->max_code = (uint16_t)CLAMP(config->max_code, 0, GLV_MAX_CODE);
	made->calibrated = calibration != NULL;
	for (int pixel = 0; pixel < GLV_PIXELS; pixel++)
		made->limit[pixel] =
			calibration && calibration->curves
				? MIN(calibration->response[pixel].limit_code, made->max_code)
				: made->max_code;

	if (!calibration)
		rc = make_table(made, (const uint16_t[]){ 0, made->max_code }, 2);
	else if (calibration->table_entries)
		rc = make_table(made, calibration->table, calibration->table_entries);
	else
		rc = make_curves(made, calibration);
	if (rc < 0) {
		glv_map_free(made);
		return rc;
	}
	*map = made;
	return 0;
}

int glv_map_new_closed(const char *reason, struct glv_map **map)
{
	int rc = glv_map_new(&(const struct glv_config){ .max_code = 0 }, NULL, map);

	if (rc == 0)
		text_copy((*map)->refusal, sizeof((*map)->refusal), reason);
	return rc;
}

void glv_map_free(struct glv_map *map)
{
	if (!map)
		return;
	free(map->table);
	free(map->curves);
	free(map);
}

int glv_map_check(const struct glv_map *map, enum glv_units units, struct warnings *warnings,
		  struct error *err)
{
	if (map->refusal[0])
		return error_set(err, -EBUSY, "%s", map->refusal);
	if (units == GLV_CODES || map->calibrated)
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

static uint16_t follow_curve(const struct curve *curve, uint32_t level)
{
	const int fraction_bits = POSITION_BITS + GLV_RESPONSE_FRACTION_BITS;
	/* Stretches 0 to 65535 over 0 to 65536, so that full level is the curve's very end. */
	uint32_t position = (level + (level >> 15)) * curve->gain >> GAIN_BITS;
	const uint16_t *code = &curve->code[position >> POSITION_BITS];
	uint32_t past = position % (1 << POSITION_BITS);
	uint32_t sum = code[0] * ((1 << POSITION_BITS) - past) + code[1] * past;

	return (uint16_t)((sum + (1 << (fraction_bits - 1))) >> fraction_bits);
}

_Static_assert(LAST_POSITION == GLV_FULL_LEVEL + 1, "a position is a level at a gain of 1");

/* In a form that compilers turn into vector instructions, since streams come through here. */
static uint16_t limit_column(uint16_t *restrict codes, const uint16_t *restrict limit)
{
	uint16_t lowered = 0;

	for (int pixel = 0; pixel < GLV_PIXELS; pixel++) {
		lowered += codes[pixel] > limit[pixel];
		codes[pixel] = MIN(codes[pixel], limit[pixel]);
	}
	return lowered;
}

size_t glv_map_apply(const struct glv_map *map, enum glv_units units, const uint16_t *values,
		     uint16_t *codes, size_t columns)
{
	size_t lowered = 0;

	for (; columns > 0; columns--, values += GLV_PIXELS, codes += GLV_PIXELS) {
		if (units == GLV_CODES)
			memmove(codes, values, GLV_PIXELS * sizeof(*codes));
		else if (map->table)
			for (int pixel = 0; pixel < GLV_PIXELS; pixel++)
				codes[pixel] = map->table[values[pixel]];
		else
			for (int pixel = 0; pixel < GLV_PIXELS; pixel++)
				codes[pixel] = follow_curve(&map->curves[pixel], values[pixel]);
		lowered += limit_column(codes, map->limit);
	}
	return lowered;
}
