/* Changing the drive, and the guard of a calibration. */
#include "tests/unit/support/glv_rig.h"

static struct glv_rig rig;
static struct error err;

static struct glv_drive drive_now(void)
{
	struct glv_drive drive;

	ASSERT_OK(glv_get_drive(rig.glv, &drive, &err), &err);
	return drive;
}

static struct glv_request volts(double vddah_v, double common_v, double bias_v)
{
	struct glv_request request = { GLV_SET_DRIVE };

	glv_drive_keep(&request.drive);
	request.drive.vddah_v = vddah_v;
	request.drive.common_v = common_v;
	request.drive.bias_v = bias_v;
	return request;
}

static int serve(struct glv_request request)
{
	return rig_serve(&rig, &request, &err);
}

static void expect_volts(double vddah_v, double common_v, double bias_v)
{
	struct sim_glv_state model = rig_model(&rig);

	ck_assert_double_eq_tol(model.vddah_v, vddah_v, 0.025);
	ck_assert_double_eq_tol(model.common_v, common_v, 0.05);
	ck_assert_double_eq_tol(model.bias_v, bias_v, 0.05);
}

static void expect_refusal(struct glv_request request, int rc, const char *words)
{
	struct glv_drive before = drive_now(), after;

	rig.logged = 0;
	ck_assert_int_eq(serve(request), rc);
	ASSERT_HAS(err.text, words);
	after = drive_now();
	ck_assert_mem_eq(&before, &after, sizeof(before));
	ck_assert_uint_eq(rig_count(&rig, 0x40) + rig_count(&rig, 0x41) + rig_count(&rig, 0x42), 0);
	ck_assert_ptr_null(rig_status(&rig).failure.fault);
}

START_TEST(voltages_are_stepped_while_the_pattern_plays_on)
{
	rig_start(&rig, true);
	ck_assert_int_eq(rig_play(&rig, 300), 0);
	ASSERT_OK(serve(volts(14, 2, 3)), &err);
	expect_volts(14, 2, 3);
	ck_assert_uint_ge(rig_count(&rig, 0x42), 3 / 0.25);
	ck_assert(drive_now().vddah_v == 14 && drive_now().bias_v == 3);
	ASSERT_OK(serve(volts(NAN, 0, NAN)), &err);
	rig_run_ms(&rig, 3000);
	expect_volts(14, 0, 3);
	ck_assert_uint_eq(rig_model(&rig).code[7], 300);
	rig_expect_well(&rig, GLV_UP);
	rig_finish(&rig);
}

START_TEST(a_drive_from_the_configuration_or_set_while_down_is_the_next_power_ups)
{
	rig_init(&rig);
	rig.config.common_v = 14;
	rig.config.bias_v = 14.5;
	rig_open(&rig);
	ck_assert_int_eq(serve(volts(15, NAN, NAN)), -EBUSY);
	glv_probe(rig.glv);
	ASSERT_OK(serve(volts(15, NAN, NAN)), &err);
	ck_assert_uint_eq(rig_count(&rig, 0x40), 0);
	glv_power_up(rig.glv);
	rig_expect_well(&rig, GLV_UP);
	expect_volts(15, 14, 14.5);
	rig_finish(&rig);
}

START_TEST(a_drive_out_of_range_changes_nothing)
{
	struct glv_request slope = volts(14, NAN, NAN), ecref = slope;

	rig_init(&rig);
	rig_patch_word(&rig, 10, 0x38, 600); /* the most ECRef */
	rig_patch_word(&rig, 10, 0x3c, 200); /* the steepest slope */
	rig_patch_word(&rig, 10, 0x22, 100); /* bias's limit, under 5 V */
	rig_open(&rig);
	glv_power_up(rig.glv);
	rig_expect_well(&rig, GLV_UP);
	ASSERT_OK(serve(volts(NAN, 14, NAN)), &err);
	slope.drive.slope[2][5] = 201;
	ecref.drive.ecref[3] = 601;
	expect_refusal(volts(23, NAN, NAN), -EINVAL, "(the EEPROM's limit), not 23");
	expect_refusal(volts(12, NAN, NAN), -EINVAL, "vddah_v: must be from");
	expect_refusal(volts(INFINITY, NAN, NAN), -EINVAL, "vddah_v: must be from");
	expect_refusal(volts(13.5, NAN, NAN), -EINVAL,
		       "common_v: must be from 0 to 13.5 V (vddah_v)");
	expect_refusal(volts(15, NAN, 5), -EINVAL, "bias_v: ");
	expect_refusal(volts(15, -0.1, NAN), -EINVAL, "common_v: ");
	expect_refusal(slope, -EINVAL, "slopes: must be from 0 to 200, not 201 (U3, slope 5)");
	expect_refusal(ecref, -EINVAL, "ecref: must be from 0 to 600, not 601 (U4)");
	rig_finish(&rig);
}

START_TEST(max_vddah_v_lowers_the_default_and_the_limit_but_raises_neither)
{
	rig_init(&rig);
	rig.config.max_vddah_v = 15;
	rig_open(&rig);
	glv_power_up(rig.glv);
	rig_expect_well(&rig, GLV_UP);
	expect_volts(15, 0, 0);
	ck_assert_double_le(rig_model(&rig).vddah_v, 15);
	expect_refusal(volts(15.01, NAN, NAN), -EINVAL, "to 15 V (glv.max_vddah_v)");
	rig_finish(&rig);

	rig_init(&rig);
	rig.config.max_vddah_v = rig.config.vddah_v = 24;
	rig_open(&rig);
	glv_power_up(rig.glv);
	rig_expect_failure(&rig, "glv_sequence", "the drive does not suit this module: vddah_v");
	ck_assert_uint_eq(rig_count(&rig, 0xe2), 0);
	rig_finish(&rig);
}

static uint64_t columns_before;
static double vddah_at_load_v;

static int note_load(struct glv_rig *self, struct hal_i2c_message *message)
{
	(void)message;
	if (rig_model(self).columns == columns_before)
		vddah_at_load_v = rig_model(self).vddah_v;
	return 0;
}

static float light_at_code(uint16_t code, int pixel)
{
	ck_assert_int_eq(rig_play(&rig, code), 0);
	rig_run_ms(&rig, 200);
	return rig_model(&rig).light[pixel];
}

START_TEST(slopes_are_loaded_at_code_0_and_at_the_lower_vddah)
{
	struct glv_request change = volts(NAN, NAN, NAN);

	rig_start(&rig, true);

	float u1_before = light_at_code(500, 2), u3_before = light_at_code(500, 3);

	for (int i = 0; i < GLV_SLOPES; i++)
		change.drive.slope[0][i] = 48;
	ASSERT_OK(serve(change), &err);
	ck_assert_uint_eq(rig_model(&rig).code[2], 0);
	/* Section 6.4: a gentler slope pulls the output down less. Pixel 3 is U1's, and 4 U3's. */
	ck_assert_float_gt(light_at_code(500, 2), u1_before + 0.01F);
	ck_assert_float_eq(light_at_code(500, 3), u3_before);

	glv_downlink_stop(rig.downlink);
	rig.before_transfer = note_load;
	for (int i = 0; i < 2; i++) {
		rig_run_ms(&rig, 200);
		columns_before = rig_model(&rig).columns;
		change = volts(i ? 17 : 14, NAN, NAN);
		change.drive.ecref[1] = 500 + i;
		ASSERT_OK(serve(change), &err);
		ck_assert_uint_gt(rig_model(&rig).columns, columns_before);
		ck_assert_double_eq_tol(vddah_at_load_v, 14, 0.025);
	}
	rig_finish(&rig);
}

START_TEST(a_change_that_is_cut_short_or_that_the_psoc_refuses_is_undone)
{
	struct glv_request change = volts(13.5, 1, NAN);

	rig_start(&rig, true);

	double before_v = drive_now().vddah_v;

	rig_forge(&rig, 0x41, (uint8_t)-1, 1);
	ck_assert_int_eq(serve(volts(13.5, 0.05, NAN)), -EINVAL);
	ASSERT_HAS(err.text, "as before: the setting is above the EEPROM's limit");
	ck_assert_double_eq_tol(rig_model(&rig).vddah_v, before_v, 0.001);
	rig_expect_well(&rig, GLV_UP);

	rig.logged = 0;
	ASSERT_OK(glv_submit(rig.glv, &change, &err), &err);
	while (rig_count(&rig, 0x40) < 3)
		rig_step(&rig, NEVER);
	ck_assert_int_eq(glv_bind_drive(rig.glv, &change.drive, &err), -EBUSY);
	glv_power_down(rig.glv);
	rig_expect_well(&rig, GLV_DOWN);
	ck_assert_int_eq(glv_collect(rig.glv, &change, &err), -EBUSY);
	glv_power_up(rig.glv);
	rig_expect_well(&rig, GLV_UP);
	expect_volts(before_v, 0, 0);
	rig_finish(&rig);
}

START_TEST(a_calibration_binds_the_drive)
{
	struct glv_request slope = volts(NAN, NAN, NAN), ecref = slope;

	rig_start(&rig, true);

	struct glv_drive calibrated = drive_now();

	ck_assert_int_eq(rig_play(&rig, 300), 0);
	calibrated.vddah_v = 15;
	ASSERT_OK(glv_bind_drive(rig.glv, &calibrated, &err), &err);
	ck_assert_int_eq(rig_play(&rig, 300), -EBUSY);
	ASSERT_OK(serve(volts(NAN, NAN, NAN)), &err);
	expect_volts(15, 0, 0);
	ck_assert_int_eq(rig_play(&rig, 300), 0);

	slope.drive.slope[3][15] = calibrated.slope[3][15] - 1;
	ecref.drive.ecref[0] = calibrated.ecref[0] + 1;
	expect_refusal(volts(15.1, NAN, NAN), -EBUSY,
		       "vddah_v: the calibration in force holds only up");
	expect_refusal(volts(14, 0.1, NAN), -EBUSY, "common_v: the calibration");
	expect_refusal(volts(NAN, NAN, 0.1), -EBUSY, "bias_v: the calibration");
	expect_refusal(slope, -EBUSY, "slopes: the calibration");
	expect_refusal(ecref, -EBUSY, "ecref: the calibration");
	ASSERT_OK(serve(volts(14, 0, 0)), &err);
	ASSERT_OK(serve(volts(15, NAN, NAN)), &err);

	calibrated.vddah_v = 23;
	ck_assert_int_eq(glv_bind_drive(rig.glv, &calibrated, &err), -EINVAL);
	expect_refusal(volts(16, NAN, NAN), -EBUSY, "up to 15 V");
	ASSERT_OK(glv_bind_drive(rig.glv, NULL, &err), &err);
	ck_assert_double_eq(drive_now().vddah_v, 15);
	ASSERT_OK(serve(volts(16, NAN, NAN)), &err);
	rig_finish(&rig);
}

START_TEST(nothing_plays_before_a_drive_bound_during_the_power_up_is_reached)
{
	struct glv_drive calibrated = volts(14, NAN, NAN).drive;

	rig_start(&rig, false);
	glv_power_up(rig.glv);
	while (!rig_count(&rig, 0xe1))
		rig_step(&rig, NEVER);
	ASSERT_OK(glv_bind_drive(rig.glv, &calibrated, &err), &err);
	for (int ms = 0; rig_play(&rig, 300) < 0; ms++) {
		REQUIRE(ms < 3000, "playback stays refused");
		rig_run_ms(&rig, 1);
	}
	expect_volts(14, 0, 0);
	rig_finish(&rig);
}

START_TEST(a_drive_bound_while_the_set_up_is_owed_does_not_cancel_it)
{
	struct glv_drive calibrated = volts(14, NAN, NAN).drive;

	rig_start(&rig, false);
	glv_power_up(rig.glv);
	while (!rig_count(&rig, 0xe5))
		rig_step(&rig, NEVER);
	/* The downlink's thread is late, and the module's goes on alone to step 10. */
	while (glv_downlink_check(rig.downlink, &err) == 0) {
		rig.clock.now_ns += NS_PER_MS;
		glv_poll(rig.glv);
	}
	ASSERT_OK(glv_bind_drive(rig.glv, &calibrated, &err), &err);
	rig_expect_well(&rig, GLV_UP);
	ck_assert_uint_gt(rig_model(&rig).columns, 0);
	rig_finish(&rig);
}

START_TEST(no_voltage_moves_under_a_column_that_was_meant_for_another_drive)
{
	for (int by_request = 0; by_request <= 1; by_request++) {
		struct glv_request change = volts(by_request ? 14 : 18, 0, NAN);

		rig_start(&rig, true);
		ASSERT_OK(serve(volts(15, 1, NAN)), &err);
		ck_assert_int_eq(rig_play(&rig, 300), 0);
		rig_run_ms(&rig, 100);
		rig_inject(&rig, "downlink_stalled", NAN);
		if (by_request) {
			change.drive.ecref[0] = 520;
			ASSERT_OK(glv_submit(rig.glv, &change, &err), &err);
		} else {
			ASSERT_OK(glv_bind_drive(rig.glv, &change.drive, &err), &err);
		}
		rig_run_ms(&rig, 300);
		ck_assert_uint_eq(rig_model(&rig).code[7], 300);
		expect_volts(15, 1, 0);
		rig_heal(&rig);
		rig_run_ms(&rig, 1000);
		ck_assert_uint_eq(rig_model(&rig).code[7], 0);
		expect_volts(change.drive.vddah_v, 0, 0);
		rig_finish(&rig);
	}
}

START_TEST(lifting_the_guard_brings_back_the_drive_before_it_but_raises_no_vddah)
{
	struct glv_drive first = volts(17, 0, 0).drive, second = volts(18, 0, 0).drive;

	rig_start(&rig, true);
	ASSERT_OK(serve(volts(15, 1, 14.5)), &err);

	struct glv_drive before = drive_now();

	second.ecref[2] = 480;
	ASSERT_OK(glv_bind_drive(rig.glv, &first, &err), &err);
	ASSERT_OK(glv_bind_drive(rig.glv, &second, &err), &err);
	ASSERT_OK(serve(volts(NAN, NAN, NAN)), &err);
	ASSERT_OK(glv_bind_drive(rig.glv, NULL, &err), &err);
	ck_assert_int_eq(rig_play(&rig, 300), -EBUSY);
	ASSERT_OK(serve(volts(NAN, NAN, NAN)), &err);
	expect_volts(15, 1, 14.5);
	ck_assert_int_eq(drive_now().ecref[2], before.ecref[2]);

	ASSERT_OK(glv_bind_drive(rig.glv, &first, &err), &err);
	ASSERT_OK(serve(volts(14, NAN, NAN)), &err);
	ASSERT_OK(glv_bind_drive(rig.glv, NULL, &err), &err);
	ASSERT_OK(serve(volts(NAN, NAN, NAN)), &err);
	expect_volts(14, 1, 13.98);
	rig_finish(&rig);
}

START_TEST(another_modules_calibration_fails_the_power_up_until_it_is_deleted)
{
	struct glv_drive stored = volts(22, 0, 0).drive;

	rig_init(&rig);
	rig_open(&rig);
	ASSERT_OK(glv_bind_drive(rig.glv, &stored, &err), &err);
	glv_probe(rig.glv);
	rig_expect_failure(&rig, "glv_sequence", "the calibration does not suit this module");
	glv_power_up(rig.glv);
	rig_expect_failure(&rig, "glv_sequence", "vddah_v: must be from");
	ck_assert_uint_eq(rig.hv_rises, 0);
	ASSERT_OK(glv_bind_drive(rig.glv, NULL, &err), &err);
	glv_power_up(rig.glv);
	rig_expect_well(&rig, GLV_UP);
	rig_finish(&rig);
}

TESTS("glv_service", voltages_are_stepped_while_the_pattern_plays_on,
      a_drive_from_the_configuration_or_set_while_down_is_the_next_power_ups,
      a_drive_out_of_range_changes_nothing,
      max_vddah_v_lowers_the_default_and_the_limit_but_raises_neither,
      slopes_are_loaded_at_code_0_and_at_the_lower_vddah,
      a_change_that_is_cut_short_or_that_the_psoc_refuses_is_undone, a_calibration_binds_the_drive,
      nothing_plays_before_a_drive_bound_during_the_power_up_is_reached,
      a_drive_bound_while_the_set_up_is_owed_does_not_cancel_it,
      no_voltage_moves_under_a_column_that_was_meant_for_another_drive,
      lifting_the_guard_brings_back_the_drive_before_it_but_raises_no_vddah,
      another_modules_calibration_fails_the_power_up_until_it_is_deleted)
