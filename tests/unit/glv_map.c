#include "glv/map.h"
#include "support/curves.h"
#include "support/test.h"

#define AUTO_MAP CLEANUP(cleanup_map)

static void cleanup_map(struct glv_map **map)
{
	glv_map_free(*map);
}

static struct glv_map *make_map(int order, int max_code, const struct glv_calibration *calibration)
{
	const struct glv_config config = { .order = order, .max_code = max_code };
	struct glv_map *map;

	ck_assert_int_eq(glv_map_new(&config, calibration, &map), 0);
	return map;
}

/* Gives every pixel one value, and converts in place. Returns how many codes were lowered. */
static size_t convert(const struct glv_map *map, enum glv_units units, int value,
		      uint16_t codes[GLV_PIXELS])
{
	for (int i = 0; i < GLV_PIXELS; i++)
		codes[i] = (uint16_t)value;
	return glv_map_apply(map, units, codes, codes, 1);
}

START_TEST(uncalibrated_order_1_scales_levels_to_max_code_with_a_warning)
{
	AUTO_MAP struct glv_map *map = make_map(1, 900, NULL);
	static uint16_t levels[61 * GLV_PIXELS], codes[61 * GLV_PIXELS];
	struct warnings warnings = { 0 };
	struct error err;

	ASSERT_OK(glv_map_check(map, GLV_CODES, &warnings, &err), &err);
	ck_assert_uint_eq(warnings.count, 0);
	ASSERT_OK(glv_map_check(map, GLV_LEVELS, &warnings, &err), &err);
	ASSERT_HAS(warnings.text[0], "no calibration");

	for (size_t i = 0; i < ARRAY_SIZE(levels); i++)
		levels[i] = (uint16_t)i;
	ck_assert_uint_eq(glv_map_apply(map, GLV_LEVELS, levels, codes, 61), 0);
	for (size_t i = 0; i < ARRAY_SIZE(levels); i++)
		REQUIRE(codes[i] == lround(levels[i] / 65535.0 * 900), "level %d", levels[i]);
}

START_TEST(uncalibrated_order_0_takes_codes_alone)
{
	AUTO_MAP struct glv_map *map = make_map(0, 900, NULL);
	struct warnings warnings = { 0 };
	struct error err;

	ASSERT_OK(glv_map_check(map, GLV_CODES, &warnings, &err), &err);
	ck_assert_int_eq(glv_map_check(map, GLV_LEVELS, &warnings, &err), -EINVAL);
	ASSERT_HAS(err.text, "units=dac");
}

START_TEST(max_code_binds_codes_of_any_size)
{
	AUTO_MAP struct glv_map *map = make_map(1, 900, NULL);
	static const int values[] = { 0, 899, 900, 901, 1024, 32768, 65535 };
	uint16_t codes[GLV_PIXELS];

	for (size_t i = 0; i < ARRAY_SIZE(values); i++) {
		ck_assert_uint_eq(convert(map, GLV_CODES, values[i], codes),
				  values[i] > 900 ? GLV_PIXELS : 0);
		ck_assert_int_eq(codes[0], MIN(values[i], 900));
		ck_assert_int_eq(codes[GLV_PIXELS - 1], MIN(values[i], 900));
	}
}

START_TEST(a_closed_map_refuses_everything_and_sends_nothing)
{
	AUTO_MAP struct glv_map *map = NULL;
	struct warnings warnings = { 0 };
	uint16_t codes[GLV_PIXELS];
	struct error err;

	ck_assert_int_eq(glv_map_new_closed("the limits are lost", &map), 0);
	for (enum glv_units units = GLV_LEVELS; units <= GLV_CODES; units++) {
		ck_assert_int_eq(glv_map_check(map, units, &warnings, &err), -EBUSY);
		ck_assert_str_eq(err.text, "the limits are lost");
		convert(map, units, 65535, codes);
		ck_assert_int_eq(codes[5], 0);
	}
}

/* The light in `order` is the level times `full`, or without that times the pixel's own gain. */
static void assert_linear(const struct curves *curves, const struct glv_calibration *calibration,
			  int order, double full)
{
	AUTO_MAP struct glv_map *map = make_map(order, GLV_MAX_CODE, calibration);
	uint16_t codes[GLV_PIXELS], before[GLV_PIXELS];

	for (int level = 0; level <= GLV_FULL_LEVEL; level += 771) {
		ck_assert_uint_eq(convert(map, GLV_LEVELS, level, codes), 0);
		for (int i = 0; i < GLV_PIXELS; i++) {
			double light = curves_light(curves->rollover[i], codes[i]);
			double wanted = level / 65535.0 * (isnan(full) ? curves->gain[i] : full);

			light = curves->gain[i] * (order ? light : 1 - light);
			REQUIRE(fabs(light - wanted) < 0.003, "pixel %d gives %g, not %g", i + 1,
				light, wanted);
			REQUIRE(level == 0 ||
					(order ? codes[i] >= before[i] : codes[i] <= before[i]),
				"pixel %d turns back at level %d", i + 1, level);
		}
		memcpy(before, codes, sizeof(before));
	}
}

START_TEST(calibrated_light_is_linear_and_flat_in_either_order)
{
	AUTO_FREE struct curves *curves = curves_new(GLV_PIXELS, 32);

	for (int i = 0; i < GLV_PIXELS; i++)
		curves->gain[i] = 1 - 0.1 * (i % 5);

	AUTO_FREE struct glv_calibration *calibration = curves_fit(curves);
	struct warnings warnings = { 0 };

	assert_linear(curves, calibration, 1, 0.6);
	assert_linear(curves, calibration, 0, 0.6);
	glv_calibration_warn(calibration, &warnings);
	ASSERT_HAS(warnings.text[0], "dims the strongest pixel to 60 %");
	calibration->flat_field = false;
	assert_linear(curves, calibration, 1, NAN);
	assert_linear(curves, calibration, 0, NAN);
}

START_TEST(each_limit_and_max_code_bind_codes_levels_and_tables)
{
	AUTO_FREE struct glv_calibration *calibration = calloc(1, sizeof(*calibration));
	uint16_t codes[GLV_PIXELS];

	calibration->curves = GLV_PIXELS;
	calibration->table[1] = GLV_MAX_CODE;
	for (int i = 0; i < GLV_PIXELS; i++) {
		calibration->response[i].limit_code = (uint16_t)MIN(i, GLV_MAX_CODE);
		calibration->response[i].code[GLV_RESPONSE_STEPS] = GLV_MAX_CODE
								    << GLV_RESPONSE_FRACTION_BITS;
	}
	for (int way = 0; way < 3; way++) {
		calibration->table_entries = way == 2 ? 2 : 0;

		AUTO_MAP struct glv_map *map = make_map(1, 1000, calibration);

		ck_assert_uint_eq(convert(map, way ? GLV_LEVELS : GLV_CODES, 65535, codes),
				  GLV_PIXELS);
		for (int i = 0; i < GLV_PIXELS; i++)
			REQUIRE(codes[i] == MIN(i, 1000), "way %d, pixel %d", way, i + 1);
	}
}

START_TEST(an_8_bit_image_picks_the_very_entries_of_a_256_line_table)
{
	AUTO_FREE struct glv_calibration *calibration = calloc(1, sizeof(*calibration));
	struct warnings warnings = { 0 };
	uint16_t codes[GLV_PIXELS];
	struct error err;

	calibration->table_entries = 256;
	for (int i = 0; i < 256; i++)
		calibration->table[i] = (uint16_t)(i * 397 % 1024);

	AUTO_MAP struct glv_map *map = make_map(0, GLV_MAX_CODE, calibration);

	ASSERT_OK(glv_map_check(map, GLV_LEVELS, &warnings, &err), &err);
	for (int i = 0; i < 256; i++) {
		convert(map, GLV_LEVELS, i * 257, codes);
		REQUIRE(codes[100] == i * 397 % 1024, "grey %d", i);
	}
}

TESTS("glv_map", uncalibrated_order_1_scales_levels_to_max_code_with_a_warning,
      uncalibrated_order_0_takes_codes_alone, max_code_binds_codes_of_any_size,
      a_closed_map_refuses_everything_and_sends_nothing,
      calibrated_light_is_linear_and_flat_in_either_order,
      each_limit_and_max_code_bind_codes_levels_and_tables,
      an_8_bit_image_picks_the_very_entries_of_a_256_line_table)
