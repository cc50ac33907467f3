/* The pixel axis, fitting, transposing, and running out of room. */
#include <fcntl.h>
#include <signal.h>
#include <sys/resource.h>

#include "tests/unit/support/pattern_files.h"

static uint16_t code_at(size_t column, size_t sample)
{
	uint64_t state = column << 20 | sample;

	return test_random(&state) % 1024;
}

/* An array of code_at(), with its samples along x or y. */
static char *array_file(size_t columns, size_t samples, bool along_y, bool fortran, size_t *size)
{
	AUTO_FREE uint16_t *values = calloc(columns * samples, sizeof(*values));
	char shape[60];

	for (size_t column = 0; column < columns; column++)
		for (size_t i = 0; i < samples; i++)
			values[along_y != fortran ? i * columns + column : column * samples + i] =
				code_at(column, i);
	snprintf(shape, sizeof(shape), "(%zu, %zu)", along_y ? samples : columns,
		 along_y ? columns : samples);
	*size = columns * samples * sizeof(*values);
	return npy_file("<u2", fortran, shape, values, size);
}

static double centred(size_t column, int samples, int pixel)
{
	int sample = pixel - (PATTERN_PIXELS - samples) / 2;

	return sample >= 0 && sample < samples ? code_at(column, sample) : 0;
}

static double resampled(size_t column, int samples, int pixel)
{
	double ratio = (double)samples / PATTERN_PIXELS, sum = 0;
	double start = pixel * ratio, end = start + ratio;
	double centre = CLAMP((start + end - 1) / 2, 0, samples - 1),
	       beyond = centre - floor(centre);

	if (ratio < 1)
		return code_at(column, (size_t)centre) * (1 - beyond) +
		       code_at(column, (size_t)centre + 1) * beyond;
	for (int i = (int)start; i < end; i++)
		sum += code_at(column, i) * (fmin(i + 1, end) - fmax(i, start));
	return sum / ratio;
}

static void expect_layouts(size_t columns, int samples, const char *fit,
			   double (*expected)(size_t column, int samples, int pixel))
{
	for (int layout = 0; layout < 4; layout++) {
		size_t size;
		AUTO_FREE char *file = array_file(columns, samples, layout & 1, layout & 2, &size);
		char query[40];

		snprintf(query, sizeof(query), "axis=%c&%s", layout & 1 ? 'y' : 'x', fit);

		const struct pattern_result *result = good_pattern(file, size, query);

		ck_assert_uint_eq(result->info.columns, columns);
		for (size_t column = 0; column < columns; column++)
			for (int pixel = 0; pixel < PATTERN_PIXELS; pixel++)
				REQUIRE(fabs(result->column[column][pixel] -
					     expected(column, samples, pixel)) < 0.500001,
					"%d samples, layout %d, column %zu, pixel %d", samples,
					layout, column, pixel);
	}
}

START_TEST(every_order_gives_the_same_columns)
{
	static const size_t counts[] = { 1, 2, 33, 256, 257, 515 };

	for (size_t i = 0; i < ARRAY_SIZE(counts); i++)
		expect_layouts(counts[i], PATTERN_PIXELS, "", centred);
}
END_TEST

START_TEST(scale_averages_down_and_interpolates_up)
{
	static const int counts[] = { 1, 2, 3, 544, 1080, 1087, 1088, 1089, 2176, 5000, 65536 };

	for (size_t i = 0; i < ARRAY_SIZE(counts); i++)
		expect_layouts(3, counts[i], "fit=scale", resampled);
}
END_TEST

START_TEST(center_pads_with_zero)
{
	static const int counts[] = { 1, 2, 1080, 1087 };

	for (size_t i = 0; i < ARRAY_SIZE(counts); i++)
		expect_layouts(3, counts[i], "fit=center", centred);
}
END_TEST

static const struct pattern_result *try_blank(bool image, size_t width, size_t height,
					      const char *query)
{
	size_t size = width * height;
	AUTO_FREE char *blank = calloc(1, size + 40);
	char shape[60];

	if (image)
		return try_pattern(blank, size + sprintf(blank, "P5 %zu %zu 255\n", width, height),
				   query);
	snprintf(shape, sizeof(shape), "(%zu, %zu)", height, width);

	AUTO_FREE char *file = npy_file("|u1", false, shape, blank, &size);

	return try_pattern(file, size, query);
}

START_TEST(the_pixel_axis_is_found)
{
	for (int image = 0; image < 2; image++) {
		ck_assert_uint_eq(try_blank(image, 1088, 5, "")->info.columns, 5);
		ck_assert_uint_eq(try_blank(image, 5, 1088, "fit=scale")->info.columns, 5);
		ck_assert_uint_eq(try_blank(image, 7, 5, "fit=scale")->info.columns, image ? 7 : 5);
		ck_assert_uint_eq(try_blank(image, 1, 5, "fit=scale")->info.columns, 1);
		ck_assert_int_eq(try_blank(image, 1, 1088, "")->info.units,
				 image ? PATTERN_LEVEL : PATTERN_DAC);
	}
	ck_assert_uint_eq(good_pattern(BYTES("[1, 2]"), "fit=scale&axis=x")->info.columns, 1);
}
END_TEST

START_TEST(a_square_table_has_its_pixels_along_a_row)
{
	size_t size;
	AUTO_FREE char *file = array_file(PATTERN_PIXELS, PATTERN_PIXELS, false, false, &size);

	ck_assert_uint_eq(good_pattern(file, size, "")->column[2][5], code_at(2, 5));
	ck_assert_uint_eq(good_pattern(file, size, "axis=y")->column[5][2], code_at(2, 5));
}
END_TEST

START_TEST(other_sizes_are_refused)
{
	ASSERT_HAS(try_blank(true, 3, 1080, "")->err.text, "fit=center");
	ASSERT_HAS(try_blank(true, 3, 1089, "fit=center")->err.text, "fit=scale");
	ASSERT_HAS(try_blank(true, 3, 1088, "axis=x")->err.text, "not 3");
	ck_assert_int_eq(try_blank(true, 65537, 1, "fit=scale")->rc, -EFBIG);
	ck_assert_int_eq(try_blank(true, 1, 65537, "fit=scale")->rc, -EFBIG);
	expect_refusal(BYTES("P5 65536 2049 255\n"), "fit=scale", -EFBIG, "values in all");
}
END_TEST

static int read_into(int fd, size_t max_columns, bool along_y)
{
	size_t size;
	AUTO_FREE char *file = array_file(300, 2, along_y, false, &size);
	AUTO_CLOSE int input = memory_file(file, size);
	const struct pattern_options options = { .axis = along_y ? PATTERN_AXIS_Y : PATTERN_AXIS_X,
						 .fit = PATTERN_FIT_SCALE };
	const struct pattern_output output = { fd, 0, max_columns };
	struct warnings warnings = { 0 };
	struct pattern_info info;
	struct error err;

	return pattern_read(input, &options, &output, &info, &warnings, &err);
}

START_TEST(no_room_is_enospc)
{
	const struct rlimit one_short = { 300 * PATTERN_COLUMN_BYTES - 1, RLIM_INFINITY };
	AUTO_CLOSE int fd = memory_file("", 0);
	AUTO_CLOSE int full = open("/dev/full", O_RDWR | O_CLOEXEC);

	ck_assert_int_eq(read_into(fd, 299, true), -ENOSPC);
	ck_assert_int_eq(lseek(fd, 0, SEEK_END), 0);
	ck_assert_int_eq(read_into(fd, 300, true), 0);

	signal(SIGXFSZ, SIG_IGN);
	ck_assert_int_eq(setrlimit(RLIMIT_FSIZE, &one_short), 0);
	for (int along_y = 0; along_y < 2; along_y++) {
		ck_assert_int_eq(read_into(full, 300, along_y), -ENOSPC);
		ck_assert_int_eq(read_into(fd, 300, along_y), -ENOSPC);
	}
}
END_TEST

TESTS("pattern layout", every_order_gives_the_same_columns, scale_averages_down_and_interpolates_up,
      center_pads_with_zero, the_pixel_axis_is_found, a_square_table_has_its_pixels_along_a_row,
      other_sizes_are_refused, no_room_is_enospc)
