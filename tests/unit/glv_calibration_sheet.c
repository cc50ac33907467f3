/* The shapes in which curves and tables arrive. */
#include "support/curves.h"
#include "support/test.h"

static const struct glv_fit_options defaults = { PARAM_UNSET, PARAM_UNSET };

/* Copies a sheet from its column `skip` on, turned if asked. Returns the values, to be freed. */
static float *reshape(const struct glv_sheet *from, size_t skip, bool turn, struct glv_sheet *to)
{
	size_t rows = from->rows, columns = from->columns - skip;
	float *values = malloc(rows * columns * sizeof(*values));

	for (size_t row = 0; row < rows; row++)
		for (size_t column = 0; column < columns; column++)
			values[turn ? column * rows + row : row * columns + column] =
				from->value[row * from->columns + column + skip];
	*to = (struct glv_sheet){ turn ? columns : rows, turn ? rows : columns, values };
	return values;
}

static void assert_same_fit(const struct glv_sheet *sheet, const struct glv_calibration *wanted)
{
	AUTO_FREE struct glv_calibration *got = curves_fit_sheet(sheet);

	for (int i = 0; i < GLV_PIXELS; i++)
		REQUIRE(got->response[i].limit_code == wanted->response[i].limit_code &&
				memcmp(got->response[i].code, wanted->response[i].code,
				       sizeof(got->response[i].code)) == 0,
			"pixel %d differs in a sheet of %zu by %zu", i + 1, sheet->rows,
			sheet->columns);
}

static void assert_refused(const struct glv_sheet *sheet, struct glv_fit_options options,
			   const char *part)
{
	AUTO_FREE struct glv_calibration *calibration = calloc(1, sizeof(*calibration));
	struct warnings warnings = { 0 };
	struct error err;

	ck_assert_int_eq(glv_calibration_fit(calibration, sheet, &options, &warnings, &err),
			 -EINVAL);
	ASSERT_HAS(err.text, part);
}

START_TEST(rows_or_columns_with_or_without_codes_give_one_result)
{
	for (size_t pixels = 1; pixels <= GLV_PIXELS; pixels += GLV_PIXELS - 1) {
		/* 1023 is 31 steps of 33. */
		AUTO_FREE struct curves *curves = curves_new(pixels, 33);
		struct glv_sheet sheet, other;
		AUTO_FREE float *values = curves_measure(curves, &sheet);
		AUTO_FREE struct glv_calibration *wanted = curves_fit_sheet(&sheet);

		for (int form = 1; form < 4; form++) {
			AUTO_FREE float *reshaped = reshape(&sheet, form & 1, form & 2, &other);

			ck_assert(reshaped != values);
			assert_same_fit(&other, wanted);
		}
	}
}

START_TEST(a_heading_of_pixel_numbers_is_no_sample)
{
	AUTO_FREE struct curves *curves = curves_new(GLV_PIXELS, 33);
	struct glv_sheet sheet;
	AUTO_FREE float *values = curves_measure(curves, &sheet);
	AUTO_FREE struct glv_calibration *wanted = curves_fit_sheet(&sheet);
	AUTO_FREE float *headed = malloc((sheet.rows + 1) * GLV_PIXELS * sizeof(float));

	for (size_t row = 0; row <= sheet.rows; row++)
		for (size_t i = 0; i < GLV_PIXELS; i++)
			headed[row * GLV_PIXELS + i] =
				row ? values[(row - 1) * sheet.columns + 1 + i] : (float)i;
	assert_same_fit(&(struct glv_sheet){ sheet.rows + 1, GLV_PIXELS, headed }, wanted);
}

START_TEST(one_curve_may_come_before_its_codes)
{
	float swapped[128][2];

	for (int i = 0; i < 128; i++) {
		swapped[i][0] = (float)round(1000 * curves_light(760, 8 * i));
		swapped[i][1] = (float)(8 * i);
	}

	AUTO_FREE struct glv_calibration *calibration =
		curves_fit_sheet(&(struct glv_sheet){ 128, 2, swapped[0] });

	ck_assert_double_eq_tol(calibration->response[0].rollover_code, 760, 1.5);
}

START_TEST(codes_may_fall_and_repeat)
{
	AUTO_FREE struct curves *curves = curves_new(1, 8);
	struct glv_sheet sheet;
	AUTO_FREE float *values = curves_measure(curves, &sheet);
	AUTO_FREE struct glv_calibration *wanted = curves_fit_sheet(&sheet);
	float passes[3 * 128][2];

	for (size_t i = 0; i < ARRAY_SIZE(passes); i++) {
		size_t row = 127 - i % 128;

		passes[i][0] = values[2 * row];
		/* One reading of each code is wild, either way, and only the median ignores it. */
		passes[i][1] = i / 128 == row % 3 ? (float)(row % 2 * 65535) : values[2 * row + 1];
	}
	assert_same_fit(&(struct glv_sheet){ ARRAY_SIZE(passes), 2, passes[0] }, wanted);
}

START_TEST(a_sweep_without_codes_ends_at_last_code_or_warns)
{
	AUTO_FREE struct glv_calibration *calibration = calloc(1, sizeof(*calibration));
	struct glv_fit_options options = { PARAM_UNSET, 900 };
	struct warnings warnings = { 0 };
	float light[91];
	const struct glv_sheet sheet = { ARRAY_SIZE(light), 1, light };
	struct error err;

	for (int i = 0; i <= 90; i++)
		light[i] = (float)curves_light(760, 10 * i);
	ASSERT_OK(glv_calibration_fit(calibration, &sheet, &options, &warnings, &err), &err);
	ck_assert_int_eq(calibration->response[0].rollover_code, 760);
	ck_assert_uint_eq(warnings.count, 0);
	ASSERT_OK(glv_calibration_fit(calibration, &sheet, &defaults, &warnings, &err), &err);
	ASSERT_HAS(warnings.text[0], "give last_code");
	ck_assert_uint_eq(warnings.count, 1);
	ASSERT_OK(glv_calibration_fit(calibration, &(struct glv_sheet){ 50, 1, light }, &options,
				      &warnings, &err),
		  &err);
	ASSERT_HAS(warnings.text[1], "too coarse to show a snap-down");
}

START_TEST(a_sheet_that_cannot_be_a_sweep_is_refused_with_the_reason)
{
	AUTO_FREE struct curves *curves = curves_new(1, 1);
	struct glv_sheet sheet;
	AUTO_FREE float *values = curves_measure(curves, &sheet);

	assert_refused(&(struct glv_sheet){ 100, 3, values }, defaults, "100 rows and 3 columns");
	assert_refused(&(struct glv_sheet){ 15, 2, values }, defaults, "16 to 4096 samples");
	assert_refused(&(struct glv_sheet){ 0, 0, NULL }, defaults, "0 rows");
	assert_refused(&(struct glv_sheet){ 1088, 1, values }, defaults, "only 1024 codes");
	assert_refused(&(struct glv_sheet){ 700, 2, &values[514] }, defaults, "begins at code 257");
	assert_refused(&sheet, (struct glv_fit_options){ PARAM_UNSET, 900 }, "leave out last_code");
	assert_refused(&sheet, (struct glv_fit_options){ 0, PARAM_UNSET }, "rises from code 0");
	for (size_t row = 0; row < sheet.rows; row++)
		values[2 * row] /= GLV_MAX_CODE;
	assert_refused(&sheet, defaults, "2 different codes");
	values[4] = 1024;
	assert_refused(&sheet, defaults, "sample 3 has the code 1024");
	values[9] = NAN;
	assert_refused(&sheet, defaults, "row 5, column 2");
}

START_TEST(a_table_holds_whole_codes_and_a_bad_one_changes_nothing)
{
	AUTO_FREE struct glv_calibration *calibration = calloc(1, sizeof(*calibration));
	static const float good[] = { 0, 500, 1023, 7 }, bad[] = { 1024, -1, 0.5F, NAN };
	struct error err;

	ASSERT_OK(glv_calibration_set_table(calibration, &(struct glv_sheet){ 4, 1, good }, &err),
		  &err);
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		const struct glv_sheet sheet = { 2, 1, (const float[]){ 9, bad[i] } };

		ck_assert_int_eq(glv_calibration_set_table(calibration, &sheet, &err), -EINVAL);
		ASSERT_HAS(err.text, "entry 2");
	}
	ck_assert_int_eq(
		glv_calibration_set_table(calibration, &(struct glv_sheet){ 2, 2, good }, &err),
		-EINVAL);
	ck_assert_int_eq(
		glv_calibration_set_table(calibration, &(struct glv_sheet){ 1, 1, good }, &err),
		-EINVAL);
	ck_assert_uint_eq(calibration->table_entries, ARRAY_SIZE(good));
	for (size_t i = 0; i < ARRAY_SIZE(good); i++)
		ck_assert_float_eq(calibration->table[i], good[i]);
	ck_assert(glv_sheet_looks_like_table(&(struct glv_sheet){ 1, 4, good }));
	ck_assert(!glv_sheet_looks_like_table(&(struct glv_sheet){ 2, 2, good }));
	ck_assert(!glv_sheet_looks_like_table(&(struct glv_sheet){ 4, 1, bad }));
}

TESTS("glv_calibration_sheet", rows_or_columns_with_or_without_codes_give_one_result,
      a_heading_of_pixel_numbers_is_no_sample, one_curve_may_come_before_its_codes,
      codes_may_fall_and_repeat, a_sweep_without_codes_ends_at_last_code_or_warns,
      a_sheet_that_cannot_be_a_sweep_is_refused_with_the_reason,
      a_table_holds_whole_codes_and_a_bad_one_changes_nothing)
