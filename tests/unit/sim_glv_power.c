/* The simulated GLV's power-up (Table 3-31), its power-down and its faults. */
#include "tests/unit/support/buddy_rig.h"

START_TEST(the_sixteen_steps_bring_it_up_and_one_command_down)
{
	AUTO_BUDDY buddy = BUDDY_NEW();

	for (int round = 0; round < 2; round++) {
		ck_assert_int_eq(buddy_status(buddy, 1), 0x00);
		buddy_steps(buddy, 2, 12);
		ck_assert_int_eq(buddy_status(buddy, 1), 0x63);
		ck_assert(buddy_state(buddy).low_voltage && !buddy_state(buddy).high_voltage);
		buddy_steps(buddy, 13, 13);
		ck_assert_int_eq(buddy_status(buddy, 1), 0x67);
		ck_assert_double_eq_tol(buddy_state(buddy).vddah_v, 13, 0.2);
		buddy_steps(buddy, 14, 16);
		ck_assert_double_gt(buddy_state(buddy).vddah_v, 17);
		ck_assert_int_eq(buddy_control(buddy, 0), 0);
		ck_assert(!buddy_state(buddy).low_voltage && !buddy_state(buddy).high_voltage);
	}
	ck_assert_int_eq(buddy_status(buddy, 0), 0x90);
	buddy_expect_clean(buddy);
}
END_TEST

START_TEST(leaving_out_a_step_is_a_violation)
{
	static const struct {
		int left_out, last;
		const char *text;
	} cases[] = {
		{ 2, 4, "step 4, power up low, is out of order" },
		{ 5, 6, "step 6, deskew on, needs DS_OPT low" },
		{ 6, 7, "step 7, deskew off, is out of order" },
		{ 7, 9, "step 9, reset FPGA, is out of order" },
		{ 8, 9, "step 9, reset FPGA, needs DS_OPT high" },
		{ 9, 10, "a word before step 9" },
		{ 10, 11, "zip code 000h is out of order" },
		{ 11, 12, "a strobe before step 11" },
		{ 12, 13, "step 13, power up, is out of order" },
		{ 13, 14, "step 14, bias, is out of order" },
		{ 14, 15, "step 15, common, is out of order" },
		{ 15, 16, "step 16, VDDAH, is out of order" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		AUTO_BUDDY buddy = BUDDY_NEW();

		buddy_set(buddy->ds_opt, true);
		buddy_steps(buddy, 2, cases[i].left_out - 1);
		buddy_steps(buddy, cases[i].left_out + 1, cases[i].last);
		buddy_expect_violation(buddy, cases[i].text);
	}
}
END_TEST

START_TEST(a_picture_before_the_last_step_is_a_violation)
{
	AUTO_BUDDY buddy = BUDDY_NEW();

	buddy_steps(buddy, 2, 15);
	buddy_show(buddy, 0);
	buddy_expect_clean(buddy);
	buddy_show(buddy, 1);
	buddy_expect_violation(buddy, "other than zeros before step 16");
}
END_TEST

START_TEST(it_does_not_answer_until_i2c_rdy)
{
	AUTO_BUDDY buddy = BUDDY_NEW();

	buddy_steps(buddy, 2, 2);
	ck_assert_int_eq(sim_get_line(buddy->sim, HAL_GLV_READY), 0);
	ck_assert_int_eq(BUDDY_WRITE(buddy, 0xE0), -ENXIO);
	buddy_expect_clean(buddy);
	ck_assert_int_eq(BUDDY_WRITE(buddy, 0xE2), -ENXIO);
	buddy_expect_violation(buddy, "before I2C_RDY");
	buddy_steps(buddy, 3, 4);
}
END_TEST

START_TEST(a_short_res_pulse_is_a_violation)
{
	AUTO_BUDDY buddy = BUDDY_NEW();

	buddy_set(buddy->res, true);
	buddy_wait_us(buddy, 9);
	buddy_set(buddy->res, false);
	buddy_expect_violation(buddy, "RES pulse of 9000 ns");
}
END_TEST

START_TEST(the_supply_needs_two_seconds)
{
	for (int early = 0; early <= 1; early++) {
		AUTO_BUDDY buddy = buddy_new_on((struct sim_config){ .supply_count = 1 });
		struct hal *hal = sim_hal(buddy->sim);
		struct hal_line *supply;
		struct error err;

		ck_assert_int_eq(BUDDY_WRITE(buddy, 0xC0), -ENXIO);
		ASSERT_OK(hal->open_line(hal, "sim", HAL_SUPPLY, HAL_OUTPUT_ACTIVE, &supply, &err),
			  &err);
		buddy_wait_us(buddy, early ? 1999000 : 2000000);
		buddy_steps(buddy, 2, 16);
		if (early)
			buddy_expect_violation(buddy, "2 s or more after the supply");
		else
			buddy_expect_clean(buddy);
		supply->close(supply);
		ck_assert(!buddy_state(buddy).high_voltage);
	}
}
END_TEST

START_TEST(giving_up_at_any_step_is_no_violation)
{
	for (int last = 3; last <= 16; last++) {
		for (int by_res = 0; by_res <= 1; by_res++) {
			AUTO_BUDDY buddy = BUDDY_NEW();

			buddy_steps(buddy, 2, last);
			buddy_set(buddy->hv_en, false);
			ck_assert(!buddy_state(buddy).high_voltage);
			buddy_adc_code(buddy, 16);
			if (by_res)
				buddy_steps(buddy, 2, 3);
			else
				ck_assert_int_eq(buddy_control(buddy, 0), 0);
			ck_assert_int_eq(buddy_status(buddy, 1), 0);
			buddy_steps(buddy, 2, 16);
			buddy_expect_clean(buddy);
		}
	}
}
END_TEST

START_TEST(hv_en_gates_the_high_voltage_and_is_pulled_up)
{
	AUTO_BUDDY buddy = BUDDY_NEW();

	buddy_steps(buddy, 2, 12);
	ck_assert_int_eq(buddy_control(buddy, 1), -3);
	buddy_steps(buddy, 13, 16);
	buddy_set(buddy->hv_en, false);
	ck_assert_int_eq(buddy_status(buddy, 1), 0xE3);
	ck_assert_double_eq(buddy_adc(buddy, 6), 0);
	buddy->hv_en->close(buddy->hv_en);
	ck_assert(buddy_state(buddy).high_voltage);
	buddy_expect_clean(buddy);
}
END_TEST

START_TEST(faults_show_in_the_readings)
{
	static const struct {
		const char *fault;
		int channel;
		double reading, tolerance;
		int power_status, error;
	} cases[] = {
		{ "glv_temperature", 16, 95, 0.25, 0x67, 0 },
		{ "glv_sensor_failed", 16, 255, 2, 0x67, 0 },
		{ "supply_low", 0, 4.2, 0.01, 0xE3, -6 },
		{ "booster_low", 2, 18, 0.02, 0xE3, -5 },
		{ "vdda_low", 7, 2.5, 0.01, 0x67, 0 },
		{ "vddah_high", 6, 21, 0.02, 0x67, 0 },
		{ "vddah_low", 6, 14, 0.02, 0x67, 0 },
		{ "overcurrent", 1, 3600, 3, 0x67, 0 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		AUTO_BUDDY buddy = BUDDY_NEW();

		buddy_steps(buddy, 2, 16);

		int healthy = buddy_adc_code(buddy, cases[i].channel);

		buddy_inject(buddy, cases[i].fault, NAN);
		ck_assert_double_eq_tol(buddy_adc(buddy, cases[i].channel), cases[i].reading,
					cases[i].tolerance);
		ck_assert_int_eq((int8_t)buddy_status(buddy, 27), cases[i].error);
		buddy_heal(buddy);
		ck_assert_int_eq(buddy_adc_code(buddy, cases[i].channel), healthy);
		ck_assert_int_eq(buddy_status(buddy, 1), cases[i].power_status);
		buddy_expect_clean(buddy);
	}
}
END_TEST

START_TEST(faults_refuse_the_power_up)
{
	static const struct {
		const char *fault;
		double value;
		int step, status;
	} cases[] = {
		{ "supply_low", NAN, 4, -6 },	   { "vdda_low", NAN, 4, -2 },
		{ "booster_low", NAN, 13, -5 },	   { "vddah_low", NAN, 13, -1 },
		{ "power_up_refused", -9, 4, -9 }, { "power_up_refused", NAN, 13, -1 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		AUTO_BUDDY buddy = BUDDY_NEW();

		buddy_inject(buddy, cases[i].fault, cases[i].value);
		buddy_set(buddy->hv_en, true);
		buddy_steps(buddy, 2, cases[i].step - 1);
		ck_assert_int_eq(buddy_control(buddy, cases[i].step == 4 ? 2 : 1), cases[i].status);
		ck_assert_int_eq(buddy_status(buddy, 26), 20);
		ck_assert(!buddy_state(buddy).high_voltage);
		buddy_expect_clean(buddy);
	}
}
END_TEST

START_TEST(a_controller_that_misses_a_reset_is_not_blamed)
{
	AUTO_BUDDY buddy = BUDDY_NEW();

	buddy_steps(buddy, 2, 9);
	buddy_inject(buddy, "psoc_reset", NAN);
	ck_assert(!buddy_state(buddy).low_voltage);
	ck_assert_int_eq(BUDDY_WRITE(buddy, 0xE1), -ENXIO);
	buddy_wait_us(buddy, 20000);
	buddy_steps(buddy, 10, 12);
	ck_assert_int_eq(buddy_control(buddy, 1), -8);
	buddy_steps(buddy, 2, 16);
	ck_assert_int_eq(buddy_status(buddy, 0), 0xB0);
	buddy_expect_clean(buddy);
	ck_assert_int_eq(buddy_control(buddy, 5), 0);
	buddy_expect_violation(buddy, "out of order");
}
END_TEST

START_TEST(a_hung_psoc_stays_busy_but_hv_en_still_acts)
{
	AUTO_BUDDY buddy = BUDDY_NEW();

	buddy_steps(buddy, 2, 16);
	buddy_inject(buddy, "psoc_busy", NAN);
	ck_assert_int_eq(buddy_dac(buddy, 0, 0), 1);
	ck_assert_int_eq(buddy_control(buddy, 0), 1);
	ck_assert_double_gt(buddy_state(buddy).vddah_v, 17);
	buddy_set(buddy->hv_en, false);
	ck_assert(!buddy_state(buddy).high_voltage);
	buddy_expect_clean(buddy);
}
END_TEST

START_TEST(the_remaining_faults_show_on_the_bus)
{
	AUTO_BUDDY buddy = BUDDY_NEW();

	buddy_steps(buddy, 2, 16);
	buddy_inject(buddy, "power_down_refused", NAN);
	ck_assert_int_eq(buddy_control(buddy, 0), -1);
	buddy_inject(buddy, "eeprom_worn", NAN);
	ck_assert_int_eq(buddy_write(buddy, (uint8_t[66]){ 0 }, 66), 0);
	ck_assert_int_eq(buddy_reply(buddy, 60), -1);
	buddy_inject(buddy, "eeprom_blank", NAN);
	ck_assert_int_eq(buddy_eeprom_int(buddy, 8, 0, 4), -1);
	buddy_inject(buddy, "ready_stuck", NAN);
	ck_assert_int_eq(sim_get_line(buddy->sim, HAL_GLV_READY), 0);
	buddy_inject(buddy, "glv_absent", NAN);
	buddy_wait_us(buddy, 1000000);
	ck_assert_int_eq(BUDDY_WRITE(buddy, 0xC0), -ENXIO);
	ck_assert(!buddy_state(buddy).low_voltage);
	buddy_heal(buddy);
	buddy_steps(buddy, 2, 16);
	buddy_expect_clean(buddy);
}
END_TEST

TESTS("sim_glv_power", the_sixteen_steps_bring_it_up_and_one_command_down,
      leaving_out_a_step_is_a_violation, a_picture_before_the_last_step_is_a_violation,
      it_does_not_answer_until_i2c_rdy, a_short_res_pulse_is_a_violation,
      the_supply_needs_two_seconds, giving_up_at_any_step_is_no_violation,
      hv_en_gates_the_high_voltage_and_is_pulled_up, faults_show_in_the_readings,
      faults_refuse_the_power_up, a_controller_that_misses_a_reset_is_not_blamed,
      a_hung_psoc_stays_busy_but_hv_en_still_acts, the_remaining_faults_show_on_the_bus)
