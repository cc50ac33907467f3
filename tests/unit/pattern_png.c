/* PNG in and out. The API tests compare every colour type with Pillow. */
#include <png.h>

#include "tests/unit/support/pattern_files.h"

/* From AddressSanitizer, whose header GCC does not ship. */
size_t __sanitizer_get_current_allocated_bytes(void);
int __sanitizer_install_malloc_and_free_hooks(void (*on_malloc)(const volatile void *, size_t),
					      void (*on_free)(const volatile void *));

struct picture {
	uint32_t width, height;
	int colour, depth;
	bool interlaced;
	const void *pixels; /* NULL for the header alone */
};

static char *encode(struct picture picture, size_t *size)
{
	char *data = NULL;
	FILE *file = open_memstream(&data, size);
	png_structp png = png_create_write_struct(PNG_LIBPNG_VER_STRING, NULL, NULL, NULL);
	png_infop info = png_create_info_struct(png);

	png_init_io(png, file);
	png_set_user_limits(png, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
	png_set_IHDR(png, info, picture.width, picture.height, picture.depth, picture.colour,
		     picture.interlaced, 0, 0);
	png_set_gAMA(png, info, 1);
	png_write_info(png, info);
	for (int pass = png_set_interlace_handling(png); picture.pixels && pass > 0; pass--)
		for (size_t y = 0; y < picture.height; y++)
			png_write_row(png, (const uint8_t *)picture.pixels +
						   y * png_get_rowbytes(png, info));
	png_write_chunk(png, (const uint8_t *)(picture.pixels ? "IEND" : "IDAT"), NULL, 0);
	png_destroy_write_struct(&png, &info);
	fclose(file);
	return data;
}

static unsigned read_pixel(int colour, int depth, const char *pixel, const char *query)
{
	size_t size;
	AUTO_FREE char *file = encode((struct picture){ 1, 1, colour, depth, false, pixel }, &size);

	return good_pattern(file, size, query)->column[0][0];
}

START_TEST(colour_is_luma_over_black_without_gamma)
{
	const char *codes = "fit=scale&units=dac", *levels = "fit=scale";

	ck_assert_uint_eq(read_pixel(PNG_COLOR_TYPE_GRAY, 8, "\x80", codes), 128);
	ck_assert_uint_eq(read_pixel(PNG_COLOR_TYPE_GRAY, 8, "\xff", levels), 65535);
	ck_assert_uint_eq(read_pixel(PNG_COLOR_TYPE_GRAY, 16, "\x03\xfe", codes), 1022);
	ck_assert_uint_eq(read_pixel(PNG_COLOR_TYPE_GRAY, 2, "\x40", codes), 85);
	ck_assert_uint_eq(read_pixel(PNG_COLOR_TYPE_RGB, 8, "\xff\0\0", codes), 76);
	ck_assert_uint_eq(read_pixel(PNG_COLOR_TYPE_RGB, 8, "\0\xff\0", codes), 150);
	ck_assert_uint_eq(read_pixel(PNG_COLOR_TYPE_RGB, 8, "\0\0\xff", codes), 29);
	ck_assert_uint_eq(read_pixel(PNG_COLOR_TYPE_GRAY_ALPHA, 8, "\xc8\x33", codes), 40);
	ck_assert_uint_eq(read_pixel(PNG_COLOR_TYPE_RGBA, 8, "\xff\xff\xff\0", levels), 0);
	ck_assert_uint_eq(
		read_pixel(PNG_COLOR_TYPE_RGBA, 16, "\xff\xff\xff\xff\xff\xff\xff\xff", levels),
		65535);
}
END_TEST

/* Below 8 × 8 some passes are empty, and the file leaves them out. */
START_TEST(interlacing_at_every_small_size)
{
	uint8_t pixels[100];

	for (size_t i = 0; i < sizeof(pixels); i++)
		pixels[i] = i + 2;
	for (uint32_t i = 0; i < 100; i++) {
		struct picture picture = { i % 10 + 1, i / 10 + 1, PNG_COLOR_TYPE_GRAY,
					   8,	       true,	   pixels };
		size_t size, top = (PATTERN_PIXELS - picture.height) / 2;
		AUTO_FREE char *file = encode(picture, &size);
		const struct pattern_result *result =
			good_pattern(file, size, "fit=center&units=dac");

		for (size_t at = 0; at < picture.width * picture.height; at++)
			REQUIRE(result->column[at % picture.width][top + at / picture.width] ==
					pixels[at],
				"%u × %u, pixel %zu", picture.width, picture.height, at);
	}
}
END_TEST

START_TEST(damage_to_the_pixels_is_always_noticed)
{
	const size_t iend_bytes = 12;
	const char *pixels = "Sixty-four bytes of text will do for the pixels of this picture.";

	for (int interlaced = 0; interlaced < 2; interlaced++) {
		size_t size;
		AUTO_FREE char *file =
			encode((struct picture){ 8, 8, PNG_COLOR_TYPE_GRAY, 8, interlaced, pixels },
			       &size);

		for (size_t at = (char *)memmem(file, size, "IDAT", 4) + 4 - file;
		     at < size - iend_bytes; at++) {
			expect_refusal(file, at, "fit=scale", -EINVAL, "cut short");
			file[at] ^= 1;
			expect_refusal(file, size, "fit=scale", -EINVAL, "damaged");
			file[at] ^= 1;
		}
	}
}
END_TEST

START_TEST(a_huge_size_is_refused_from_the_header)
{
	static const uint32_t sides[][2] = { { PNG_UINT_31_MAX, PNG_UINT_31_MAX },
					     { 65537, 1088 },
					     { 1, 1000000 },
					     { 60000, 60000 } };

	for (size_t i = 0; i < ARRAY_SIZE(sides); i++) {
		size_t size;
		AUTO_FREE char *file =
			encode((struct picture){ sides[i][0], sides[i][1], PNG_COLOR_TYPE_GRAY, 8 },
			       &size);

		expect_refusal(file, size, "fit=scale", -EFBIG, "the image is");
	}
}
END_TEST

static size_t peak_bytes;

static void on_malloc(const volatile void *block, size_t size)
{
	(void)block;
	(void)size;
	peak_bytes = MAX(peak_bytes, __sanitizer_get_current_allocated_bytes());
}

static void on_free(const volatile void *block)
{
	(void)block;
}

/* Seven decoders, the widest rows and a transposition: no file needs more heap than this one. */
START_TEST(the_widest_image_needs_under_32_mb)
{
	size_t size;
	AUTO_FREE void *pixels = calloc(PATTERN_MAX_COLUMNS * 8, 8);
	AUTO_FREE char *file = encode(
		(struct picture){ PATTERN_MAX_COLUMNS, 8, PNG_COLOR_TYPE_RGBA, 16, true, pixels },
		&size);
	AUTO_CLOSE int input = memory_file(file, size);
	AUTO_CLOSE int fd = memory_file("", 0);
	const struct pattern_options options = { .fit = PATTERN_FIT_CENTER };
	const struct pattern_output output = { fd, 0, PATTERN_MAX_COLUMNS };
	struct warnings warnings = { 0 };
	struct pattern_info info;
	struct error err;
	size_t before = __sanitizer_get_current_allocated_bytes();

	__sanitizer_install_malloc_and_free_hooks(on_malloc, on_free);
	ASSERT_OK(pattern_read(input, &options, &output, &info, &warnings, &err), &err);
	ck_assert_uint_eq(info.columns, PATTERN_MAX_COLUMNS);
	ck_assert_uint_gt(peak_bytes, before);
	ck_assert_uint_lt(peak_bytes - before, 32000000);
}
END_TEST

/* Pixel 1 is at the highest code, and pixel 2 is too in every other column. */
static int get_column(void *arg, size_t index, uint16_t codes[PATTERN_PIXELS])
{
	memset(codes, 0, PATTERN_COLUMN_BYTES);
	codes[0] = PATTERN_MAX_CODE;
	codes[1] = index % 2 * PATTERN_MAX_CODE;
	return arg ? -EIO : 0;
}

static const struct pattern_result *read_preview(size_t columns)
{
	const struct pattern_preview_source source = { columns, get_column };
	AUTO_FREE void *png = NULL;
	struct error err;
	size_t size;

	ASSERT_OK(pattern_preview(&source, &png, &size, &err), &err);
	return good_pattern(png, size, "units=dac");
}

START_TEST(a_preview_shows_every_column)
{
	const struct pattern_result *result = read_preview(3);
	struct error err;
	const struct pattern_preview_source failing = { 3, get_column, &err };
	void *png;
	size_t size;

	ck_assert_uint_eq(result->info.columns, 3);
	ck_assert_mem_eq(result->column[1], ((uint16_t[]){ 255, 255, 0 }), 6);
	ck_assert_mem_eq(result->column[2], ((uint16_t[]){ 255, 0, 0 }), 6);
	result = read_preview(4096);
	ck_assert_uint_eq(result->info.columns, 2048);
	ck_assert_mem_eq(result->column[2047], ((uint16_t[]){ 255, 128, 0 }), 6);
	ck_assert_int_eq(pattern_preview(&failing, &png, &size, &err), -EIO);
}
END_TEST

TESTS("pattern PNG", colour_is_luma_over_black_without_gamma, interlacing_at_every_small_size,
      damage_to_the_pixels_is_always_noticed, a_huge_size_is_refused_from_the_header,
      the_widest_image_needs_under_32_mb, a_preview_shows_every_column)
