/* CSV, TSV and JSON as people save them. */
#include "tests/unit/support/pattern_files.h"

#define CLEAN "0 512/7 1023"
#define EXPECT_ALL(cases)                                                                          \
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)                                             \
	expect_table((cases)[i].file, strlen((cases)[i].file), (cases)[i].expected)

struct example {
	const char *file, *expected;
};

START_TEST(every_spelling_gives_the_clean_table)
{
	static const char *const files[] = {
		"0,512\n7,1023\n",
		"\ufeff0,512\r\n7,1023",
		"0\t512\r7\t1023\r",
		"0;512;\n7;1023;\n",
		"0|512\n7|1023\n\x1a\n",
		"  0   512\n\t7 \t 1023 \n",
		"0, 512\t\n7,\u00a01023\t\n",
		"\"0\",\"512\"\n\"7\",\"1023\"\n",
		"0.0e0,5.120000000000000000e+02\n+7.,1.023E3\n",
		"0,0;512,0\n7,0;1.023,0\n",
		"0,00 5,12E+02\n7,00 1023,00\n",
		"0;512\n7;1 023\n",
		"0x0,0x200\n0x7,0X3ff\n",
		"Sweep at 460 nm\n\ncode,intensity\n-,mW\n0,512\n7,1023\n",
		"Wavelength,460\ncode,intensity\n0,512\n7,1023\n",
		"# 1,2\n% 3,4\n0,512 # first\n\n,\n// 5,6\n7,1023\n\n",
		",,\n,a,b\n,0,512\n,7,1023\n",
		"sep=;\n0;512\n7;1023\n",
		"[code],[mW]\n0,512\n7,1023\n",
		"P2 P5\n0 512\n7 1023\n",
		"BM sweep\n0,512\n7,1023\n",
		"MATLAB export\n0,512\n7,1023\n",
		"[[0,512],[7,1023]]",
		"\ufeff [\r\n [0.0, 5.12e2], // first\r\n /* second */ [7, 1023,],\r\n]\r\n",
		"```json\n[[false, 512], [7, 1023]]\n```\n",
	};

	for (size_t i = 0; i < ARRAY_SIZE(files); i++)
		expect_table(files[i], strlen(files[i]), CLEAN);
}
END_TEST

START_TEST(utf16_in_both_byte_orders)
{
	static const char *const files[] = { "a\tb\r\n0\t512\r\n7\t1023", "[[0,512],[7,1023]]" };

	for (size_t i = 0; i < 2 * ARRAY_SIZE(files); i++) {
		size_t low = i % 2, size = 2;
		uint8_t wide[80] = { 0 };

		wide[low] = 0xff;
		wide[!low] = 0xfe;
		for (const char *c = files[i / 2]; *c; c++, size += 2)
			wide[size + low] = *c;
		expect_table(wide, size, CLEAN);
	}
}
END_TEST

START_TEST(a_comma_is_read_by_the_evidence)
{
	static const struct example cases[] = {
		{ "0,5\n1\n", "0.5/1" },
		{ "0,50\n0,05\n", "0.5/0.05" },
		{ "5,12E+02\n1,00E+00\n", "512/1" },
		{ "0,34005\n1,34791\n", "0 34005/1 34791" },
		{ "0,5\n2,1e-05\n3,7\n", "0 5/2 1e-05/3 7" },
		{ "0,1\n1,0\n", "0 1/1 0" },
		{ "000,005\n010,020\n", "0 5/10 20" },
		{ "0,250 100,5\n", "0.25 100.5" },
		{ "a,b\n0,5\n0,25\n", "0 5/0 25" },
		{ "sep=,\n0,5\n0,25\n", "0 5/0 25" },
		{ "sep=;\n0,5\n0,25\n", "0.5/0.25" },
		{ "0,5\n0,25\n", "!row 1, column 1: the table is ambiguous" },
		{ "512,0\n7,0\n", "!sep=" },
	};

	EXPECT_ALL(cases);
	ck_assert_uint_eq(good_pattern(BYTES("0,5\n0,25\n"), "units=level&fit=scale")->column[0][0],
			  32768);
}
END_TEST

START_TEST(thousands_are_read_by_the_evidence)
{
	static const struct example cases[] = {
		{ "0,1.234\n1,2.000\n", "0 1.234/1 2" },
		{ "0;1,234\n1;2,000\n", "0 1.234/1 2" },
		{ "1.023;0,5\n", "1023 0.5" },
		{ "\"1,023\",0.5\n", "1023 0.5" },
		{ "1.023\t0.5\n512\t1\n", "1.023 0.5/512 1" },
		{ "1,000\t2,000,000\n", "1000 2e+06" },
		{ "5\t512\n6\t1.000\n", "!row 2, column 2: the number is ambiguous" },
		{ "512,\"1,000\"\n", "!row 1, column 2: the number is ambiguous" },
		{ "512;1.000\n", "!its point could mark" },
		{ "50%;12,5 %;\u22122;TRUE\n", "0.5 0.125 -2 1" },
	};

	EXPECT_ALL(cases);
}
END_TEST

START_TEST(flaws_are_placed_as_an_editor_counts)
{
	static const struct example cases[] = {
		{ "# note\na,b,c\n\n1,2,3\n4,,6\n", "!row 5, column 2: the cell is empty" },
		{ "1,2,3\n4,5\n", "!row 2, column 3: the cell is empty" },
		{ "1,2,3\n,5,6\n", "!row 2, column 1: the cell is empty" },
		{ "1,2,\n4,5,6\n", "!row 1, column 3: the cell is empty" },
		{ ",7,9\n4,5,6\n", "!row 1, column 1: the cell is empty" },
		{ "1\n\"\"\n3\n", "!row 2, column 1: the cell is empty" },
		{ "1,2x,3\n4,5,6\n", "!row 1, column 2: \"2x\" is not a number" },
		{ "0,7,glitch\n4,5\n", "!row 1, column 3: \"glitch\"" },
		{ "l,7\n4,5\n", "!row 1, column 1: \"l\"" },
		{ "code\n5l2\n7\n", "!row 2, column 1: \"5l2\"" },
		{ "nan\n7\n", "!row 1, column 1: \"nan\"" },
		{ "1,2\n#N/A,5\n", "!row 2, column 1: \"#N/A\"" },
		{ "1,2\n#DIV/0!,5\n", "!row 2, column 1" },
		{ "1,2\n3,4\x07\xff\n", "!\"4??\"" },
		{ "1,2\n3,1e999\n", "!row 2, column 2: inf" },
		{ "a,b\n", "!holds no numbers" },
		{ "", "!empty" },
	};

	EXPECT_ALL(cases);
}
END_TEST

START_TEST(json_must_be_a_whole_rectangle_of_numbers)
{
	static const struct example cases[] = {
		{ "[1, 2.5, -3]", "1/2.5/-3" },
		{ "[[1,2],\r\n [3,null]]", "!row 2, column 2 of the array: line 2, column 5" },
		{ "[1, \"2\"]", "!value 2 of the array" },
		{ "[NaN, 1]", "!value 1 of the array" },
		{ "[[1,2],\n[3]]", "!row 2, on line 2, has 1 values, but row 1 has 2" },
		{ "[[1],2]", "!expected a row" },
		{ "[[[1]]]", "!expected a number" },
		{ "[1 2]", "!expected a comma" },
		{ "[1,,2]", "!expected a number" },
		{ "[[1,2],[3,4]", "!cut short" },
		{ "[1,2]\n[3,4]\n", "!line 2, column 1: expected the end" },
		{ "[]", "!no numbers" },
		{ "[[]]", "!no numbers" },
		{ "{\"generator\": \"flat\"}", "!measurements must be a table" },
	};

	EXPECT_ALL(cases);
}
END_TEST

START_TEST(numbers_agree_with_the_c_library)
{
	uint64_t seed = 1;

	for (int i = 0; i < 2000; i++) {
		double value = (test_uniform(&seed) - 0.5) * pow(10, 50 * test_uniform(&seed) - 25);
		char text[120];
		struct pattern_table table;
		struct error err;

		snprintf(text, sizeof(text), i % 2 ? "%.*e" : "%.*f", i % 40, value);

		AUTO_CLOSE int input = memory_file(text, strlen(text));

		ASSERT_OK(pattern_read_table(input, 1, &table, &err), &err);
		REQUIRE(fabs(table.value[0] - strtod(text, NULL)) <=
				fabs(strtod(text, NULL)) * 1e-7,
			"%s gave %.9g", text, table.value[0]);
		free(table.value);
	}
}
END_TEST

/* Every value is 5, beside whatever labels are asked for. */
static const struct pattern_result *read_labelled(int rows, int columns, const char *corner,
						  bool headings)
{
	AUTO_FREE char *text = NULL;
	size_t size;
	FILE *file = open_memstream(&text, &size);

	for (int row = headings ? -1 : 0; row < rows; row++) {
		if (corner && row < 0)
			fprintf(file, "%s,", corner);
		else if (corner)
			fprintf(file, "%d,", row);
		for (int column = 0; column < columns; column++)
			fprintf(file, "%d%c", row < 0 ? column : 5,
				column + 1 < columns ? ',' : '\n');
	}
	fclose(file);
	return good_pattern(text, size, "");
}

START_TEST(labels_that_count_are_left_out)
{
	static const char *const corners[] = { NULL, "", "pixel" };

	for (int i = 0; i < 12; i++) {
		const char *corner = corners[i % 3];
		bool tall = i / 3 % 2, headings = i / 6;
		const struct pattern_result *result =
			read_labelled(tall ? 1088 : 3, tall ? 3 : 1088, corner, headings);

		ck_assert_uint_eq(result->info.columns, 3);
		ck_assert_uint_eq(result->warnings.count, corner || headings);
		for (size_t at = 0; at < 3 * PATTERN_PIXELS; at++)
			REQUIRE(result->column[at / PATTERN_PIXELS][at % PATTERN_PIXELS] == 5,
				"case %d kept a label", i);
	}
}
END_TEST

START_TEST(a_ramp_is_not_taken_for_labels)
{
	const struct pattern_result *result = good_pattern(BYTES("0,1,2\n1,5,5\n"), "fit=center");

	ck_assert_uint_eq(result->info.columns, 2);
	ck_assert_uint_eq(result->column[0][544], 2);
	expect_table(BYTES(",mW\n0,7\n1,9\n"), "0 7/1 9");
}
END_TEST

START_TEST(a_table_of_measurements_has_a_limit)
{
	AUTO_CLOSE int input = memory_file(BYTES("1,2,3\n4,5,6\n"));
	struct pattern_table table;
	struct error err;

	ck_assert_int_eq(pattern_read_table(input, 5, &table, &err), -EFBIG);
	ck_assert_int_eq(pattern_read_table(input, 6, &table, &err), 0);
	free(table.value);
}
END_TEST

TESTS("pattern tables", every_spelling_gives_the_clean_table, utf16_in_both_byte_orders,
      a_comma_is_read_by_the_evidence, thousands_are_read_by_the_evidence,
      flaws_are_placed_as_an_editor_counts, json_must_be_a_whole_rectangle_of_numbers,
      numbers_agree_with_the_c_library, labels_that_count_are_left_out,
      a_ramp_is_not_taken_for_labels, a_table_of_measurements_has_a_limit)
