#include "tests/unit/support/pattern_files.h"

#define FULL PATTERN_FULL_LEVEL

/* Single quotes stand for double ones. */
static const struct pattern_result *try_generator(const char *fields, const char *query)
{
	char text[300];
	int length = snprintf(text, sizeof(text), "{'generator': %s}", fields);

	for (char *quote = text; (quote = strchr(quote, '\''));)
		*quote = '"';
	return try_pattern(text, length, query);
}

static const struct pattern_result *generate(const char *fields, size_t columns)
{
	const struct pattern_result *result = try_generator(fields, "");

	ASSERT_OK(result->rc, &result->err);
	ck_assert_uint_eq(result->info.columns, columns);
	return result;
}

/* '#' is full light, and '.' is none. */
static void expect_lit(const uint16_t *pixels, const char *expected)
{
	for (size_t i = 0; expected[i]; i++)
		REQUIRE(pixels[i] == (expected[i] == '#' ? FULL : 0), "%u at %zu of %s", pixels[i],
			i, expected);
}

START_TEST(flat_is_a_level_or_a_code)
{
	ck_assert_uint_eq(generate("'flat'", 1)->column[0][1087], FULL);
	ck_assert_uint_eq(generate("'flat', 'value': 0.2, 'columns': 3", 3)->column[2][0], 13107);
	ck_assert_int_eq(generate("'flat', 'value': 1, 'units': 'dac'", 1)->info.units,
			 PATTERN_DAC);
	ck_assert_uint_eq(try_generator("'flat', 'value': 700", "units=dac&axis=y")->column[0][9],
			  700);
}
END_TEST

START_TEST(a_ramp_reaches_both_ends)
{
	const struct pattern_result *result = generate("'ramp'", 1);

	ck_assert_uint_eq(result->column[0][0], 0);
	ck_assert_uint_eq(result->column[0][1], 60);
	ck_assert_uint_eq(result->column[0][1087], FULL);
	result = generate(
		"'ramp', 'along': 'columns', 'columns': 4, 'units': 'dac', 'low': 20, 'high': 10",
		4);
	for (int i = 0; i < 4; i++)
		ck_assert_uint_eq(result->column[i][500], ((int[]){ 20, 17, 13, 10 })[i]);
}
END_TEST

START_TEST(gratings_have_period_duty_shift_and_shape)
{
	const struct pattern_result *result =
		generate("'grating', 'period': 10, 'duty': 0.3, 'shift': 1, 'shift_per_column': "
			 "-2, 'columns': 2",
			 2);

	for (size_t at = 0; at < 1080; at += 10) {
		expect_lit(result->column[0] + at, ".###......");
		expect_lit(result->column[1] + at, "##.......#");
	}
	expect_lit(generate("'grating'", 1)->column[0], "####....####....");
	expect_lit(generate("'grating', 'period': 2.5", 1)->column[0], "##.#.##.#.");
	result =
		generate("'grating', 'shape': 'sine', 'period': 6, 'units': 'dac', 'high': 400", 1);
	ck_assert_mem_eq(result->column, ((uint16_t[]){ 400, 300, 100, 0, 100, 300, 400 }), 14);
	result = generate("'grating', 'shape': 'sawtooth', 'period': 3", 1);
	ck_assert_mem_eq(result->column, ((uint16_t[]){ 0, 21845, 43690, 0 }), 8);
}
END_TEST

START_TEST(a_pixel_counts_from_one_and_wraps)
{
	const struct pattern_result *result =
		generate("'pixel', 'pixel': 2, 'width': 2, 'step': -2, 'columns': 2", 2);

	expect_lit(result->column[0], ".##..");
	expect_lit(result->column[1], "#..");
	expect_lit(result->column[1] + 1085, "..#");
	expect_lit(generate("'pixel'", 1)->column[0] + 542, ".#.");
}
END_TEST

START_TEST(a_sweep_is_codes)
{
	const struct pattern_result *result = generate("'sweep'", 1024);

	ck_assert_int_eq(result->info.units, PATTERN_DAC);
	ck_assert_uint_eq(result->column[891][7], 891);
	result = generate("'sweep', 'first_code': 10, 'last_code': 1, 'step': 4, 'hold': 2", 6);
	for (int i = 0; i < 6; i++)
		ck_assert_uint_eq(result->column[i][0], ((int[]){ 10, 10, 6, 6, 2, 2 })[i]);
}
END_TEST

START_TEST(hadamard_columns_are_orthogonal)
{
	const struct pattern_result *result = generate("'hadamard'", 64);

	for (int pair = 0; pair < 64 * 64; pair++) {
		int alike = 0;

		for (int pixel = 0; pixel < PATTERN_PIXELS; pixel++)
			alike += result->column[pair / 64][pixel] ==
				 result->column[pair % 64][pixel];
		REQUIRE(alike == (pair / 64 == pair % 64 ? 1088 : 544), "pair %d", pair);
	}
	result = generate("'hadamard', 'size': 256, 'complement': true", 512);
	expect_lit(result->column[2] + 30, "..####....####");
	expect_lit(result->column[3] + 30, "......####....");
	expect_lit(result->column[0] + 1054, "##..");
}
END_TEST

START_TEST(sequency_counts_the_changes)
{
	const struct pattern_result *result =
		generate("'hadamard', 'size': 32, 'ordering': 'sequency'", 32);

	for (int column = 0; column < 32; column++) {
		int changes = 0;

		for (int pixel = 1; pixel < PATTERN_PIXELS; pixel++)
			changes +=
				result->column[column][pixel] != result->column[column][pixel - 1];
		ck_assert_int_eq(changes, column);
	}
}
END_TEST

/* The four-step formula of Fourier single-pixel imaging, on a scene of one bright pixel. */
START_TEST(fourier_steps_give_the_transform)
{
	const struct pattern_result *result = generate("'fourier'", 128);
	const int pixel = 100;

	for (int cycles = 0; cycles < 32; cycles++) {
		uint16_t(*step)[PATTERN_PIXELS] = result->column + 4 * cycles;
		double angle = -2 * M_PI * cycles * pixel / PATTERN_PIXELS;

		ck_assert_double_eq_tol(step[0][pixel] - step[2][pixel], FULL * cos(angle), 1.01);
		ck_assert_double_eq_tol(step[1][pixel] - step[3][pixel], FULL * sin(angle), 1.01);
	}
}
END_TEST

START_TEST(mistakes_name_the_field)
{
	static const char *const cases[][2] = {
		{ "'noise'", "one of flat, ramp, grating, pixel, sweep, hadamard, fourier" },
		{ "'flat', 'level': 1", "\"level\": flat takes units, value, columns" },
		{ "'flat', 'value': 512", "value must be a level from 0 to 1" },
		{ "'flat', 'value': '0.5'", "value must be a level" },
		{ "'flat', 'value': null", "value must be a level" },
		{ "'flat', 'value': 1, 'value': 0", "twice" },
		{ "'flat', 'units': 'dac'", "value must be given" },
		{ "'flat', 'units': 'dac', 'value': 0.5", "value must be a whole code" },
		{ "'flat', 'units': 'dac', 'value': 1024", "from 0 to 1023" },
		{ "'flat', 'units': 'volts'", "level or dac" },
		{ "'flat', 'columns': 65537", "columns must be a whole number from 1 to 65536" },
		{ "'flat', 'columns': true", "columns must be" },
		{ "'flat', 'data': [1]", "send the bare array" },
		{ "'flat' 'value': 1", "line 1, column 22" },
		{ "'flat'} {", "the end of the file" },
		{ "'ramp', 'along': 'columns'", "2 or more" },
		{ "'grating', 'period': 1e999", "period must be a number from 2" },
		{ "'grating', 'shape': 'sine', 'duty': 0.5", "duty applies only" },
		{ "'sweep', 'units': 'level'", "must be dac" },
		{ "'sweep', 'hold': 65", "hold must be at most 64" },
		{ "'hadamard', 'size': 48", "power of two" },
		{ "'hadamard', 'complement': 1", "true or false" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		const struct pattern_result *result = try_generator(cases[i][0], "");

		ASSERT_HAS(result->err.text, cases[i][1]);
		ck_assert_int_lt(result->rc, 0);
	}
	ASSERT_HAS(try_generator("'flat', 'units': 'level'", "units=dac")->err.text, "disagree");
}
END_TEST

TESTS("pattern generators", flat_is_a_level_or_a_code, a_ramp_reaches_both_ends,
      gratings_have_period_duty_shift_and_shape, a_pixel_counts_from_one_and_wraps,
      a_sweep_is_codes, hadamard_columns_are_orthogonal, sequency_counts_the_changes,
      fourier_steps_give_the_transform, mistakes_name_the_field)
