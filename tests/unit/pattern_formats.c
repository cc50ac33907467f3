/* .npy, PGM and raw files, units, options, and the formats that are refused by name. */
#include "tests/unit/support/pattern_files.h"

/* Where fit=center puts the first of two samples. */
#define MIDDLE 543

static void expect_npy(const char *type, bool fortran, const char *shape, const char *data,
		       size_t size, const char *expected)
{
	AUTO_FREE char *file = npy_file(type, fortran, shape, data, &size);

	expect_table(file, size, expected);
}

START_TEST(npy_types_and_orders)
{
	expect_npy("|b1", false, "(2,)", BYTES("\0\1"), "0/1");
	expect_npy("|u1", false, "(2, 3)", BYTES("\1\2\3\4\5\xff"), "1 2 3/4 5 255");
	expect_npy("|i1", true, "(2L, 3L)", BYTES("\1\2\3\4\5\xff"), "1 3 5/2 4 -1");
	expect_npy("<u2", false, "(1,)", BYTES("\1\x80"), "32769");
	expect_npy(">i2", false, "(1,)", BYTES("\xff\0"), "-256");
	expect_npy("<i4", false, "(1,)", BYTES("\xfe\xff\xff\xff"), "-2");
	expect_npy(">u8", false, "(1,)", BYTES("\x80\0\0\0\0\0\0\0"), "9.22337e+18");
	expect_npy(">f2", false, "(4,)", BYTES("\x3c\0\xc0\0\x7b\xff\0\1"),
		   "1/-2/65504/5.96046e-08");
	expect_npy("<f4", false, "(1,)", BYTES("\0\0\xc0\x3f"), "1.5");
	expect_npy(">f8", false, "(1,)", BYTES("\x40\x80\0\0\0\0\0\0"), "512");
	expect_table(BYTES("\x93NUMPY\3\0\x32\0\0\0"
			   "{'shape':(1,),'fortran_order':False,'descr':'|u1'}\7"),
		     "7");
}
END_TEST

START_TEST(npy_refusals)
{
	expect_npy(">f2", true, "(2, 2)", BYTES("\0\0\x7e\0\0\0\0\0"), "!row 2, column 1: nan");
	expect_npy("<c8", false, "(1,)", BYTES("12345678"), "!astype");
	expect_npy("|O", false, "(1,)", BYTES("1"), "!astype");
	expect_npy("|u1", false, "(1, 1, 1)", BYTES("1"), "!3 dimensions");
	expect_npy("|u1", false, "()", BYTES("1"), "!0 dimensions");
	expect_npy("|u1", false, "(0, 3)", BYTES(""), "!no numbers");
	expect_npy("|u1", false, "(-1,)", BYTES("1"), "!damaged");
	expect_npy("|u1", false, "(99999999999999999999,)", BYTES("1"), "!too large");
	expect_npy("<u2", false, "(2,)", BYTES("123"), "!holds 1 of its 2 values");
	expect_npy("|u1", false, "(1,)", BYTES("12"), "!more data follows");
	expect_table(BYTES("\x93NUMPY\4\0\0\0"), "!version 4");
	expect_table(BYTES("\x93NUMPY\1\0\x40\0{"), "!damaged");
}
END_TEST

static void expect_pair(const char *file, size_t size, const char *query, unsigned first,
			unsigned second)
{
	const struct pattern_result *result = good_pattern(file, size, query);

	ck_assert_uint_eq(result->info.columns, 1);
	ck_assert_uint_eq(result->column[0][MIDDLE], first);
	ck_assert_uint_eq(result->column[0][MIDDLE + 1], second);
}

START_TEST(pgm_scales_by_its_maximum)
{
	expect_pair(BYTES("P5 1 2 255\n\n\xff"), "fit=center", 2570, 65535);
	expect_pair(BYTES("P5\r\n1 2\r\n255\r\n\1\2"), "fit=center&units=dac", 1, 2);
	expect_pair(BYTES("P5\r1 2\r255\r\n\2"), "fit=center&units=dac", 10, 2);
	expect_pair(BYTES("P5\n# remark\n1 2\n1023\n\1\2\3\xff\n"), "fit=center&units=dac", 258,
		    1023);
	expect_pair(BYTES("P2 1 2 5 1 # remark\n5\n"), "fit=center", 13107, 65535);
	expect_refusal(BYTES("P2 1 2 5\n1\n6\n"), "fit=center", -EINVAL, "line 3, column 1");
	expect_refusal(BYTES("P2 1 2 5 1"), "fit=center", -EINVAL, "cut short");
	expect_refusal(BYTES("P2 1 1 5 1 1"), "fit=center", -EINVAL, "expected the end");
	expect_refusal(BYTES("P2 1 1 2000\n1024"), "fit=center&units=dac", -EINVAL,
		       "row 1, column 1, on line 2");
	expect_refusal(BYTES("P5 1 1 0\n\0"), "fit=center", -EINVAL, "maximum value");
	expect_refusal(BYTES("P5 1 2 255 \n\1\2"), "fit=center", -EINVAL, "more data follows");
}
END_TEST

START_TEST(raw_is_whole_columns)
{
	uint16_t values[2 * PATTERN_PIXELS] = { 0, 7, [PATTERN_PIXELS] = 1023 };

	ck_assert_mem_eq(good_pattern(values, sizeof(values), "format=raw")->column, values,
			 sizeof(values));
	ck_assert_uint_eq(good_pattern(values, sizeof(values), "format=raw&axis=y")->column[1][0],
			  7);
	expect_refusal(values, sizeof(values) - 2, "format=raw", -EINVAL, "2176 bytes");
	expect_refusal(values, sizeof(values), "", -EINVAL, "add format=raw");
	values[PATTERN_PIXELS + 2] = 1024;
	expect_refusal(values, sizeof(values), "format=raw", -EINVAL, "row 2, column 3: 1024");
	ck_assert_mem_eq(good_pattern(values, sizeof(values), "format=raw&units=level")->column,
			 values, sizeof(values));
}
END_TEST

START_TEST(units_bound_the_values)
{
	expect_pair(BYTES("[0.25, 1.0000001]"), "fit=center&units=level", 16384, 65535);
	expect_pair(BYTES("[2.9999999999, 1023.0]"), "fit=center", 3, 1023);
	expect_refusal(BYTES("1 0.5"), "fit=center", -EINVAL, "use units=level");
	expect_refusal(BYTES("a b\n1 1024"), "fit=center", -EINVAL, "row 2, column 2: 1024");
	expect_refusal(BYTES("[-1]"), "fit=center", -EINVAL, "code from 0 to 1023");
	expect_refusal(BYTES("[1.01]"), "fit=center&units=level", -EINVAL, "use units=dac");
	expect_refusal(BYTES("[-0.1]"), "fit=center&units=level", -EINVAL, "level from 0 to 1");
}
END_TEST

START_TEST(a_mask_taken_as_codes_is_remarked_on)
{
	ASSERT_HAS(good_pattern(BYTES("[0, 1]"), "fit=center")->warnings.text[0], "units=level");
	ck_assert_uint_eq(good_pattern(BYTES("[0, 1]"), "fit=center&units=level")->warnings.count,
			  0);
	ck_assert_uint_eq(good_pattern(BYTES("[2, 1]"), "fit=center")->warnings.count, 0);
	ck_assert_uint_eq(good_pattern(BYTES("[0, 0]"), "fit=center")->warnings.count, 0);
}
END_TEST

START_TEST(other_formats_are_refused_by_name)
{
	static const struct {
		const char *head;
		size_t size;
		const char *name;
	} files[] = {
		{ BYTES("\xff\xd8\xff\xe0\0\x10JFIF"), "JPEG" },
		{ BYTES("II*\0\x08\0\0\0"), "TIFF" },
		{ BYTES("MM\0*\0\0\0\x08"), "TIFF" },
		{ BYTES("BMF\0\0\0\0\0\0\0"), "BMP" },
		{ BYTES("GIF89a\1\0\1\0"), "GIF" },
		{ BYTES("RIFF$\0\0\0WEBPVP8 "), "WebP" },
		{ BYTES("MATLAB 5.0 MAT-file \0\1IM"), "writematrix" },
		{ BYTES("\x89HDF\r\n\x1a\n"), "HDF5" },
		{ BYTES("PK\3\4"), ".xlsx" },
		{ BYTES("P6 1 1 255\nabc"), "PPM" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(files); i++)
		expect_refusal(files[i].head, files[i].size, "", -EINVAL, files[i].name);
}
END_TEST

START_TEST(a_bad_option_changes_nothing)
{
	struct pattern_options options = { .fit = PATTERN_FIT_CENTER };
	struct error err;

	ck_assert_int_eq(pattern_options_set(&options, "fit", "crop", &err), -EINVAL);
	ASSERT_HAS(err.text, "scale or center");
	ck_assert_int_eq(pattern_options_set(&options, "fit", NULL, &err), -EINVAL);
	ck_assert_int_eq(pattern_options_set(&options, "fit\n", "scale", &err), -EINVAL);
	ASSERT_HAS(err.text, "\"fit?\": the options are format, units, axis and fit");
	ck_assert_int_eq(options.fit, PATTERN_FIT_CENTER);
}
END_TEST

TESTS("pattern formats", npy_types_and_orders, npy_refusals, pgm_scales_by_its_maximum,
      raw_is_whole_columns, units_bound_the_values, a_mask_taken_as_codes_is_remarked_on,
      other_formats_are_refused_by_name, a_bad_option_changes_nothing)
