#include "tests/fuzz/support/calibration.h"

#include "glv/map.h"

static void check_map(const struct glv_calibration *calibration)
{
	const struct glv_config config = { .order = calibration->order, .max_code = GLV_MAX_CODE };
	uint16_t values[GLV_PIXELS], codes[GLV_PIXELS];
	struct glv_map *map;

	FUZZ_REQUIRE(glv_map_new(&config, calibration, &map) == 0);
	for (int i = 0; i < GLV_PIXELS; i++)
		values[i] = (uint16_t)(i * GLV_FULL_LEVEL / (GLV_PIXELS - 1));
	for (enum glv_units units = GLV_LEVELS; units <= GLV_CODES; units++) {
		glv_map_apply(map, units, values, codes, 1);
		for (int i = 0; i < GLV_PIXELS; i++)
			FUZZ_REQUIRE(codes[i] <= (calibration->curves
							  ? calibration->response[i].limit_code
							  : GLV_MAX_CODE));
	}
	glv_map_free(map);
}

void fuzz_calibration(const struct glv_calibration *calibration)
{
	AUTO_FREE struct glv_calibration *loaded = NULL;
	AUTO_FREE uint8_t *bytes = NULL;
	struct warnings warnings = { 0 };
	struct error err;
	size_t size;

	FUZZ_REQUIRE(glv_calibration_encode(calibration, &bytes, &size) == 0);
	FUZZ_REQUIRE(glv_calibration_decode(bytes, size, &loaded, &err) == 0);
	glv_calibration_warn(loaded, &warnings);
	check_map(loaded);
}

void fuzz_fit(struct glv_sheet sheet)
{
	static struct glv_calibration calibration;
	const struct glv_fit_options options = { PARAM_UNSET, PARAM_UNSET };
	struct warnings warnings = { 0 };
	struct error err;

	calibration.flat_field = true;
	if (glv_calibration_fit(&calibration, &sheet, &options, &warnings, &err) == 0)
		fuzz_calibration(&calibration);
}
