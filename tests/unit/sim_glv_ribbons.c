/* The simulated ribbons: their light (sections 1.2 and 3.1.7) and their voltages (Appendix C). */
#include "tests/unit/support/buddy_rig.h"

static void show_codes(struct buddy *buddy, const uint16_t *code)
{
	buddy_packet(buddy, code);
	buddy_strobe(buddy, 26, 1);
	buddy_flush(buddy);
}

static double light_at(struct buddy *buddy, uint16_t code)
{
	buddy_show(buddy, code);
	return buddy_state(buddy).light[99];
}

static void raise_vddah_to_its_limit(struct buddy *buddy)
{
	ck_assert_int_eq(buddy_dac(buddy, 0, buddy_eeprom_int(buddy, 10, 0x02, 2)), 0);
}

START_TEST(the_orders_are_complements_and_roll_over_near_1000)
{
	AUTO_BUDDY zeroth = BUDDY_NEW(.order = 0);
	AUTO_BUDDY first = BUDDY_NEW(.order = 1);
	double last = 0;

	ck_assert_double_eq(buddy_state(zeroth).light[0], 1);
	buddy_steps(zeroth, 2, 16);
	buddy_steps(first, 2, 16);
	ck_assert_double_lt(light_at(first, 0), 1e-4);
	for (uint16_t code = 60; code <= 1000; code += 10) {
		double light = light_at(first, code);

		REQUIRE(light > last, "the light falls at code %u", code);
		ck_assert_double_eq_tol(light + light_at(zeroth, code), 1, 1e-6);
		last = light;
	}
	ck_assert_double_gt(last, 0.999);
	ck_assert_double_lt(light_at(first, 1010), last);
	/* A small sag goes as the voltage squared, and its light as the sag squared. */
	ck_assert_double_eq_tol(light_at(first, 300) / light_at(first, 150), 16, 1);
}
END_TEST

START_TEST(the_drivers_agree_only_with_the_eeprom_s_trim)
{
	AUTO_BUDDY buddy = BUDDY_NEW(.order = 1);

	buddy_steps(buddy, 2, 16);
	buddy_show(buddy, 600);

	struct sim_glv_state state = buddy_state(buddy);

	for (size_t pixel = 1; pixel < SIM_PIXELS; pixel++)
		REQUIRE(state.light[pixel] == state.light[0], "pixel %zu differs", pixel + 1);
	buddy_set_up(buddy, 64);
	buddy_flush(buddy);
	state = buddy_state(buddy);
	ck_assert_double_gt(fabsf(state.light[0] / state.light[545] - 1), 0.05);
	buddy_expect_clean(buddy);
}
END_TEST

START_TEST(slopes_and_ecref_pull_down_from_vddah)
{
	AUTO_BUDDY buddy = BUDDY_NEW();

	buddy_steps(buddy, 2, 16);

	double vddah_v = buddy_state(buddy).vddah_v;

	/* Section 6.2: at slope 255 a segment covers about a quarter of VDDAH, +-25 % by ECRef. */
	buddy_set_up(buddy, 255);
	buddy_show(buddy, 960);

	double drop_v = vddah_v - buddy_adc(buddy, 12);

	ck_assert_double_eq_tol(drop_v / vddah_v, 0.25, 0.015);
	buddy_register(buddy, 0x200, 0, 0);
	buddy_flush(buddy);
	ck_assert_double_eq_tol((vddah_v - buddy_adc(buddy, 12)) / drop_v, 0.75, 0.01);
	/* Sections 6.4 and 6.5 */
	buddy_show(buddy, 500);
	ck_assert_double_eq_tol(buddy_adc(buddy, 12), 0.8, 0.02);
	buddy_set_up(buddy, 0);
	buddy_show(buddy, 0);
	ck_assert_double_eq_tol(buddy_adc(buddy, 12), vddah_v, 0.02);
}
END_TEST

START_TEST(a_ribbon_sees_its_voltage_less_common)
{
	AUTO_BUDDY buddy = BUDDY_NEW(.order = 1);

	buddy_steps(buddy, 2, 16);

	double plain = light_at(buddy, 700);

	/* 3 V, and then 12.6 V, against 17.6 mV a code. */
	ck_assert_int_eq(buddy_dac(buddy, 1, 64), 0);
	ck_assert_int_eq(buddy_dac(buddy, 2, 63), 0);
	ck_assert_double_eq_tol(light_at(buddy, 870), plain, 0.003);
	ck_assert_int_eq(buddy_dac(buddy, 1, 0), 0);
	ck_assert_int_eq(buddy_dac(buddy, 2, 260), 0);
	ck_assert_double_lt(light_at(buddy, 700), 1e-4);
	ck_assert_double_eq_tol(light_at(buddy, 0), plain, 0.01);
	buddy_expect_clean(buddy);
}
END_TEST

START_TEST(the_defaults_snap_nothing_and_the_seed_fixes_the_spread)
{
	float first[3];

	for (uint32_t i = 0; i < 3; i++) {
		AUTO_BUDDY buddy = BUDDY_NEW(.order = 1, .gap_spread = 0.03, .seed = i / 2);

		buddy_steps(buddy, 2, 16);
		first[i] = (float)light_at(buddy, 800);
		buddy_show(buddy, 1023);
		buddy_expect_clean(buddy);
	}
	ck_assert(first[0] == first[1] && first[1] != first[2]);
}
END_TEST

/* Raises each pixel a code at a time, until it is 25 % past its rollover or at full scale. */
static void find_overdrive(struct buddy *buddy, uint16_t *code)
{
	float peak[SIM_PIXELS] = { 0 };

	for (size_t pixel = 0; pixel < SIM_PIXELS; pixel++)
		code[pixel] = 880;
	for (int round = 880; round <= 1023; round++) {
		show_codes(buddy, code);

		struct sim_glv_state state = buddy_state(buddy);

		for (size_t pixel = 0; pixel < SIM_PIXELS; pixel++) {
			peak[pixel] = fmaxf(peak[pixel], state.light[pixel]);
			code[pixel] +=
				state.light[pixel] > 0.75 * peak[pixel] && code[pixel] < 1023;
			REQUIRE(round < 1023 || state.light[pixel] < peak[pixel],
				"pixel %zu never rolls over", pixel + 1);
		}
	}
}

START_TEST(figure_3_9_only_per_pixel_limits_save_the_weakest)
{
	AUTO_BUDDY buddy = BUDDY_NEW(.order = 1, .gap_spread = 0.03, .seed = 7);
	uint16_t code[SIM_PIXELS];

	buddy_steps(buddy, 2, 16);
	ck_assert_int_eq(buddy_dac(buddy, 0, buddy_eeprom_int(buddy, 10, 0x00, 2) + 15), 0);
	find_overdrive(buddy, code);
	buddy_expect_clean(buddy);
	buddy_show(buddy, 1023);
	buddy_expect_violation(buddy, "snap-down");
	ck_assert_uint_lt(buddy_state(buddy).snapped_pixels, SIM_PIXELS / 4);
}
END_TEST

START_TEST(softening_snaps_a_ribbon_down_for_good)
{
	AUTO_BUDDY buddy = BUDDY_NEW(.order = 1);
	uint16_t code[SIM_PIXELS] = { [99] = 1023 };

	buddy_steps(buddy, 2, 16);
	raise_vddah_to_its_limit(buddy);
	show_codes(buddy, code);
	buddy_expect_clean(buddy);
	buddy_inject(buddy, "ribbon_softening", 0.02);
	buddy_expect_violation(buddy, "snap-down of 1 pixel(s), first pixel 100 at code 1023");
	buddy_heal(buddy);
	buddy_steps(buddy, 2, 16);
	ck_assert_double_eq(light_at(buddy, 0), light_at(buddy, 900));
	ck_assert_uint_eq(buddy_state(buddy).snapped_pixels, 1);
}
END_TEST

START_TEST(common_snaps_ribbons_down_from_below)
{
	AUTO_BUDDY buddy = BUDDY_NEW();

	buddy_steps(buddy, 2, 16);
	buddy_inject(buddy, "ribbon_softening", 0.25);
	buddy_show(buddy, 500);
	ck_assert_int_eq(buddy_dac(buddy, 2, 200), 0);
	ck_assert_int_eq(buddy_dac(buddy, 1, 360), 0);
	buddy_expect_clean(buddy);
	buddy_show(buddy, 0);
	buddy_expect_violation(buddy, "snap-down of 1088");
}
END_TEST

START_TEST(a_runaway_supply_snaps_ribbons_without_blame)
{
	AUTO_BUDDY buddy = BUDDY_NEW();

	buddy_steps(buddy, 2, 16);
	buddy_show(buddy, 1023);
	buddy_inject(buddy, "vddah_high", NAN);
	ck_assert_uint_eq(buddy_state(buddy).snapped_pixels, SIM_PIXELS);
	buddy_expect_clean(buddy);
}
END_TEST

START_TEST(a_dead_pixel_stays_a_mirror)
{
	AUTO_BUDDY buddy = BUDDY_NEW(.order = 1);

	buddy_steps(buddy, 2, 16);
	buddy_inject(buddy, "dead_pixel", 100);
	ck_assert_double_eq(light_at(buddy, 1000), 0);
	ck_assert_double_gt(buddy_state(buddy).light[100], 0.99);
}
END_TEST

TESTS("sim_glv_ribbons", the_orders_are_complements_and_roll_over_near_1000,
      the_drivers_agree_only_with_the_eeprom_s_trim, slopes_and_ecref_pull_down_from_vddah,
      a_ribbon_sees_its_voltage_less_common,
      the_defaults_snap_nothing_and_the_seed_fixes_the_spread,
      figure_3_9_only_per_pixel_limits_save_the_weakest, softening_snaps_a_ribbon_down_for_good,
      common_snaps_ribbons_down_from_below, a_runaway_supply_snaps_ribbons_without_blame,
      a_dead_pixel_stays_a_mirror)
