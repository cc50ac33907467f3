/* From curves to rollovers, limits and advice. */
#include "support/curves.h"
#include "support/test.h"

static void assert_pixel(const struct glv_response *response, double rollover, double codes)
{
	REQUIRE(response->state == GLV_PIXEL_ROLLS_OVER, "state %d at %g", response->state,
		rollover);
	REQUIRE(fabs(response->rollover_code - rollover) <= codes, "rollover %d, not %g",
		response->rollover_code, rollover);
	REQUIRE(fabs(response->limit_code - CURVES_OVERDRIVE * rollover) <= codes,
		"limit %d for a rollover of %g", response->limit_code, rollover);
	for (int step = 0; step < GLV_RESPONSE_STEPS; step++)
		REQUIRE(response->code[step] <= response->code[step + 1], "step %d falls", step);
}

static void assert_warns(const struct glv_calibration *calibration, const char *part)
{
	struct warnings warnings = { 0 };

	glv_calibration_warn(calibration, &warnings);
	ck_assert_uint_eq(warnings.count, 1);
	ASSERT_HAS(warnings.text[0], part);
}

START_TEST(one_curve_serves_every_pixel_in_either_order_at_any_step)
{
	for (int step = 1; step <= 64; step *= 4) {
		for (int order = 0; order <= 1; order++) {
			AUTO_FREE struct curves *curves = curves_new(1, step);

			curves->order = order;

			AUTO_FREE struct glv_calibration *calibration = curves_fit(curves);

			ck_assert_int_eq(calibration->order, order);
			assert_pixel(&calibration->response[0], 760, 1.5);
			assert_pixel(&calibration->response[GLV_PIXELS - 1], 760, 1.5);
		}
	}
}

START_TEST(noise_spikes_and_dropouts_do_not_move_the_limit)
{
	AUTO_FREE struct curves *curves = curves_new(1, 1);
	struct glv_sheet sheet;
	uint64_t seed = 3;

	curves->noise = 0.01;
	for (int trial = 0; trial < 40; trial++) {
		curves->order = trial % 2;

		AUTO_FREE float *values = curves_measure(curves, &sheet);
		size_t dropout = test_random(&seed) % 1000;

		values[2 * 0 + 1] = 0;
		values[2 * 1023 + 1] = 65535;
		for (int i = 0; i < 20; i++)
			values[2 * (test_random(&seed) % 1000) + 1] = 65535 * test_uniform(&seed);
		for (size_t i = dropout; i < dropout + 5; i++)
			values[2 * i + 1] = 0;

		AUTO_FREE struct glv_calibration *calibration = curves_fit_sheet(&sheet);

		ck_assert_int_eq(calibration->order, curves->order);
		assert_pixel(&calibration->response[0], 760, 3);
	}
}

START_TEST(the_first_of_several_rollovers_counts)
{
	AUTO_FREE struct curves *curves = curves_new(1, 2);

	curves->rollover[0] = 450;
	curves->noise = 0.01;

	AUTO_FREE struct glv_calibration *calibration = curves_fit(curves);

	assert_pixel(&calibration->response[0], 450, 3);
}

START_TEST(a_short_sweep_is_limited_to_what_it_measured)
{
	AUTO_FREE struct curves *curves = curves_new(1, 10);

	curves->noise = 0.005;
	curves->last_code = 700;

	AUTO_FREE struct glv_calibration *before_rollover = curves_fit(curves);

	ck_assert_int_eq(before_rollover->response[0].state, GLV_PIXEL_FALLS_SHORT);
	ck_assert_int_eq(before_rollover->response[0].limit_code, 700);
	ck_assert(isnan(glv_calibration_lowest_vddah_v(before_rollover)));
	assert_warns(before_rollover, "1088 of 1088 pixels did not roll over");

	curves->last_code = 830;

	AUTO_FREE struct glv_calibration *before_overdrive = curves_fit(curves);

	ck_assert_int_eq(before_overdrive->response[0].state, GLV_PIXEL_ROLLS_OVER);
	ck_assert_int_eq(before_overdrive->response[0].limit_code, 830);
}

START_TEST(a_snap_down_before_the_overdrive_limit_lowers_the_limit)
{
	AUTO_FREE struct curves *curves = curves_new(1, 2);

	curves->noise = 0.01;
	curves->snap_code[0] = 840;
	for (curves->last_code = 844; curves->last_code < 1023; curves->last_code += 44) {
		AUTO_FREE struct glv_calibration *calibration = curves_fit(curves);

		ck_assert_int_eq(calibration->response[0].state, GLV_PIXEL_SNAPPED);
		ck_assert_int_gt(calibration->response[0].limit_code, 800);
		ck_assert_int_lt(calibration->response[0].limit_code, 820);
		assert_warns(calibration, "as at a snap-down");
	}
}

START_TEST(no_snap_down_hides_below_the_limit_of_a_coarse_sweep)
{
	uint64_t seed = 5;

	for (int trial = 0; trial < 600; trial++) {
		AUTO_FREE struct curves *curves =
			curves_new(1, 17 + (int)(test_random(&seed) % 34));
		int snap_code = 780 + (int)(test_random(&seed) % 100);
		/* The light of a ribbon that lies on the substrate may be any. */
		double stuck = test_uniform(&seed);
		struct glv_sheet sheet;

		curves->order = trial % 2;
		curves->last_code = snap_code + curves->step * (1 + trial % 3);

		AUTO_FREE float *values = curves_measure(curves, &sheet);

		for (size_t row = 0; row < sheet.rows; row++) {
			int code = (int)values[2 * row];
			double light = code < snap_code ? curves_light(760, code) : stuck;

			values[2 * row + 1] = (float)((curves->order ? light : 1 - light) +
						      0.003 * curves_normal(&seed));
		}

		AUTO_FREE struct glv_calibration *calibration = curves_fit_sheet(&sheet);
		int limit = calibration->response[0].limit_code;

		REQUIRE(limit < snap_code && limit > 600,
			"trial %d: the limit is %d, with a step of %d and a snap-down at %d to "
			"%.2f",
			trial, limit, curves->step, snap_code, stuck);
	}
}

START_TEST(many_snap_downs_limit_the_pixels_that_showed_none)
{
	AUTO_FREE struct curves *curves = curves_new(GLV_PIXELS, 16);

	for (int i = 0; i < GLV_PIXELS; i += 2)
		curves->snap_code[i] = (int)(1.08 * curves->rollover[i]);

	AUTO_FREE struct glv_calibration *calibration = curves_fit(curves);

	for (int i = 0; i < GLV_PIXELS; i++)
		REQUIRE(calibration->response[i].limit_code < 1.08 * curves->rollover[i] &&
				calibration->response[i].limit_code > curves->rollover[i],
			"pixel %d has the limit %d", i + 1, calibration->response[i].limit_code);
}

START_TEST(each_pixel_gets_its_own_limit_and_dead_ones_get_none)
{
	AUTO_FREE struct curves *curves = curves_new(GLV_PIXELS, 16);

	curves->noise = 0.005;
	curves->gain[10] = 0;
	curves->gain[11] = 0.1;
	curves->gain[12] = -1;
	curves->rollover[500] = 600;

	AUTO_FREE struct glv_calibration *calibration = curves_fit(curves);

	for (int i = 0; i < GLV_PIXELS; i++) {
		const struct glv_response *response = &calibration->response[i];

		if (curves->gain[i] == 1)
			assert_pixel(response, curves->rollover[i], 8);
		else
			ck_assert(response->state == GLV_PIXEL_DEAD && response->limit_code == 0);
	}
	assert_warns(calibration, "3 of 1088 pixels show no usable response");
}

START_TEST(data_without_a_response_are_refused)
{
	const struct glv_fit_options options = { PARAM_UNSET, PARAM_UNSET };
	AUTO_FREE struct glv_calibration *calibration = calloc(1, sizeof(*calibration));
	static const struct {
		size_t pixels;
		int step;
		double noise;
	} cases[] = { { 1, 1, 0 }, { 1, 1, 0.01 }, { 1, 16, 0.01 }, { GLV_PIXELS, 64, 0.01 } };

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		AUTO_FREE struct curves *curves = curves_new(cases[i].pixels, cases[i].step);
		struct warnings warnings = { 0 };
		struct glv_sheet sheet;
		struct error err;

		curves->noise = cases[i].noise;
		memset(curves->gain, 0, sizeof(curves->gain));

		AUTO_FREE float *values = curves_measure(curves, &sheet);

		values[3] = 0;
		ck_assert_int_eq(
			glv_calibration_fit(calibration, &sheet, &options, &warnings, &err),
			-EINVAL);
		ASSERT_HAS(err.text, "no response");
	}
}

static void set_drive(struct glv_drive *drive, uint16_t slope, uint16_t ecref)
{
	drive->vddah_v = 20.48;
	for (int driver = 0; driver < GLV_DRIVERS; driver++) {
		drive->ecref[driver] = ecref;
		for (int i = 0; i < GLV_SLOPES; i++)
			drive->slope[driver][i] = slope;
	}
}

START_TEST(the_advised_vddah_is_the_output_at_the_highest_rollover)
{
	AUTO_FREE struct glv_calibration *calibration = calloc(1, sizeof(*calibration));
	struct glv_drive *drive = &calibration->conditions.drive;

	calibration->curves = GLV_PIXELS;
	calibration->response[3].rollover_code = 700;
	calibration->response[900].rollover_code = 1023 - 128;
	calibration->response[901].state = GLV_PIXEL_DEAD;

	/* Table 6-1: a segment pulls down 1.28 V at slope 64, and 0.64 V at slope 32. */
	set_drive(drive, 64, 512);
	ck_assert_double_eq_tol(glv_calibration_lowest_vddah_v(calibration), 20.48 - 2 * 1.28,
				1e-9);
	set_drive(drive, 32, 512);
	ck_assert_double_eq_tol(glv_calibration_lowest_vddah_v(calibration), 20.48 - 2 * 0.64,
				1e-9);
	/* Section 6.2: the lowest ECRef takes a quarter off. */
	set_drive(drive, 64, 0);
	ck_assert_double_eq_tol(glv_calibration_lowest_vddah_v(calibration), 20.48 - 2 * 0.96,
				1e-9);
}

START_TEST(more_light_is_judged_by_lumens_or_else_by_levels)
{
	static const struct {
		double measured_lumens, lumens, level_sum;
		const char *warning;
	} cases[] = {
		{ 50, 50, 3, NULL },	       { 50, 55, 0.1, "lumens 55" },
		{ NAN, 500, 1, NULL },	       { NAN, 1, 1.2, "level_sum 1.2" },
		{ 50, NAN, 2, "level_sum 2" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct glv_conditions conditions = { .lumens = cases[i].measured_lumens,
						     .level_sum = 1 };
		struct warnings warnings = { 0 };

		glv_conditions_warn_of_light(&conditions, cases[i].lumens, cases[i].level_sum,
					     &warnings);
		ck_assert_uint_eq(warnings.count, cases[i].warning != NULL);
		if (cases[i].warning)
			ASSERT_HAS(warnings.text[0], cases[i].warning);
	}
}

TESTS("glv_calibration_fit", one_curve_serves_every_pixel_in_either_order_at_any_step,
      noise_spikes_and_dropouts_do_not_move_the_limit, the_first_of_several_rollovers_counts,
      a_short_sweep_is_limited_to_what_it_measured,
      a_snap_down_before_the_overdrive_limit_lowers_the_limit,
      no_snap_down_hides_below_the_limit_of_a_coarse_sweep,
      many_snap_downs_limit_the_pixels_that_showed_none,
      each_pixel_gets_its_own_limit_and_dead_ones_get_none, data_without_a_response_are_refused,
      the_advised_vddah_is_the_output_at_the_highest_rollover,
      more_light_is_judged_by_lumens_or_else_by_levels)
