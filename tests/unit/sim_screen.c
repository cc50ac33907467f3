/* The simulated scan, and the pictures drawn from it. */
#include <png.h>

#include "sim/part.h"
#include "tests/unit/support/buddy_rig.h"

struct picture {
	size_t width;
	void *samples;
};

#define AUTO_PICTURE CLEANUP(picture_free) struct picture

static void picture_free(struct picture *picture)
{
	free(picture->samples);
}

/* Frees the PNG. */
static struct picture decode(void *png, size_t size, png_uint_32 format)
{
	png_image image = { .version = PNG_IMAGE_VERSION };

	ck_assert(png_image_begin_read_from_memory(&image, png, size));
	ck_assert_uint_eq(image.format, format);
	ck_assert_uint_eq(image.height, SIM_PIXELS);

	struct picture picture = { image.width, malloc(PNG_IMAGE_SIZE(image)) };

	ck_assert(png_image_finish_read(&image, NULL, picture.samples, 0, NULL));
	free(png);
	return picture;
}

static struct picture draw(struct buddy *buddy, enum sim_view view, bool hold)
{
	struct error err;
	size_t size;
	void *png;

	ASSERT_OK(sim_draw_screen(buddy->sim, view, hold, &png, &size, &err), &err);
	return decode(png, size, PNG_FORMAT_LINEAR_Y);
}

static unsigned grey_at(const struct picture *picture, size_t column, size_t row)
{
	return ((const uint16_t *)picture->samples)[row * picture->width + column];
}

static void expect_codes(struct buddy *buddy, bool hold, const uint16_t *code, size_t columns)
{
	AUTO_PICTURE picture = draw(buddy, SIM_VIEW_CODES, hold);

	ck_assert_uint_eq(picture.width, columns);
	for (size_t column = 0; column < columns; column++)
		REQUIRE(grey_at(&picture, column, 700) == code[column], "column %zu is %u, not %u",
			column, grey_at(&picture, column, 700), code[column]);
}

static struct buddy *running(void)
{
	struct buddy *buddy = BUDDY_NEW(.order = 1);

	buddy_steps(buddy, 2, 16);
	return buddy;
}

static void begin_scan(struct buddy *buddy, size_t columns)
{
	buddy->stream->begin_scan(buddy->stream, columns);
}

START_TEST(with_no_scan_the_ribbons_stand_with_pixel_1_on_top)
{
	AUTO_BUDDY buddy = running();
	uint16_t code[SIM_PIXELS] = { 1000, [SIM_PIXELS - 1] = 700 };

	buddy_packet(buddy, code);
	buddy_strobe(buddy, 26, 1);
	buddy_flush(buddy);

	AUTO_PICTURE codes = draw(buddy, SIM_VIEW_CODES, true);
	AUTO_PICTURE light = draw(buddy, SIM_VIEW_LIGHT, false);
	struct sim_glv_state state = buddy_state(buddy);

	ck_assert_uint_eq(codes.width, 64);
	for (size_t row = 0; row < SIM_PIXELS; row++) {
		REQUIRE(grey_at(&codes, row % 64, row) == code[row], "code of row %zu", row);
		REQUIRE(fabs(grey_at(&light, row % 64, row) - 65535.0 * state.light[row]) < 0.51,
			"light of row %zu", row);
	}
}
END_TEST

START_TEST(packets_wrap_round_the_scan_and_hold_keeps_it)
{
	AUTO_BUDDY buddy = running();

	begin_scan(buddy, 3);
	for (uint16_t code = 996; code <= 999; code++)
		buddy_show(buddy, code);
	buddy_flat_packet(buddy, 1000);
	buddy_flush(buddy);
	expect_codes(buddy, false, (uint16_t[]){ 999, 997, 998 }, 3);
	begin_scan(buddy, 0);
	buddy_strobe(buddy, 26, 1);
	buddy_show(buddy, 0);
	ck_assert_int_eq(buddy_control(buddy, 0), 0);
	expect_codes(buddy, false, (uint16_t[64]){ 0 }, 64);
	expect_codes(buddy, true, (uint16_t[]){ 999, 1000, 998 }, 3);

	AUTO_PICTURE light = draw(buddy, SIM_VIEW_LIGHT, true);

	ck_assert_uint_gt(grey_at(&light, 1, 0), 65000);
}
END_TEST

START_TEST(a_strobe_inside_the_next_scan_s_packet_belongs_to_the_old_scan)
{
	AUTO_BUDDY buddy = running();

	begin_scan(buddy, 2);
	buddy_show(buddy, 1);
	buddy_flat_packet(buddy, 2);
	buddy_hold(buddy, 12);
	buddy_flush(buddy);
	begin_scan(buddy, 4);
	buddy_flat_packet(buddy, 3);
	buddy->record[14][0] |= BUDDY_COL;
	buddy_flush(buddy);
	expect_codes(buddy, true, (uint16_t[]){ 1, 2 }, 2);
	buddy_strobe(buddy, 26, 1);
	buddy_flush(buddy);
	expect_codes(buddy, false, (uint16_t[]){ 3, 0, 0, 0 }, 4);
	buddy_expect_clean(buddy);
}
END_TEST

START_TEST(a_wide_scan_is_decimated_without_gaps)
{
	AUTO_BUDDY buddy = running();
	uint16_t code[2048];

	begin_scan(buddy, 3072);
	for (int column = 0; column < 3072; column++)
		buddy_show(buddy, 1 + column % 1000);
	for (int kept = 0; kept < 2048; kept++)
		code[kept] = 1 + (kept * 3 + 1) / 2 % 1000;
	expect_codes(buddy, false, code, 2048);
}
END_TEST

START_TEST(the_screen_is_srgb_in_the_light_s_colour)
{
	/* sRGB's white and red; it encodes 0.5 as 188 and 0.25 as 137. */
	static const struct sim_light_state
		white = { .emitting = true, .lumens = 50, .x = 0.3127, .y = 0.3290 },
		red = { .emitting = true, .lumens = 100, .x = 0.64, .y = 0.33 },
		dark = { .x = NAN, .y = NAN };
	static const struct {
		const struct sim_light_state *light;
		uint8_t rgb[6];
	} cases[] = { { NULL, { 255, 255, 255, 188, 188, 188 } },
		      { &white, { 188, 188, 188, 137, 137, 137 } },
		      { &red, { 255, 0, 0, 188, 0, 0 } },
		      { &dark, { 0 } } };
	uint16_t share[SIM_PIXELS] = { 65535, 32768 };
	struct sim_scan scan = { 1, share, share };

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct error err;
		size_t size;
		void *png;

		ASSERT_OK(sim_screen_encode(&scan, cases[i].light, 100, SIM_VIEW_SCREEN, &png,
					    &size, &err),
			  &err);

		AUTO_PICTURE picture = decode(png, size, PNG_FORMAT_RGB);
		const uint8_t *rgb = picture.samples;

		for (int k = 0; k < 6; k++)
			REQUIRE(abs(rgb[k] - cases[i].rgb[k]) <= 1, "case %zu: byte %d is %u", i, k,
				rgb[k]);
		ck_assert_uint_eq(rgb[6], 0);
	}
}
END_TEST

TESTS("sim_screen", with_no_scan_the_ribbons_stand_with_pixel_1_on_top,
      packets_wrap_round_the_scan_and_hold_keeps_it,
      a_strobe_inside_the_next_scan_s_packet_belongs_to_the_old_scan,
      a_wide_scan_is_decimated_without_gaps, the_screen_is_srgb_in_the_light_s_colour)
