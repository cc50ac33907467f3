/* The M08889 against its datasheet's tables and worked examples. */
#include "light/m0888x.h"
#include "tests/unit/support/light_rig.h"

static const struct light_variant board = { "m08889", "m08889" };

static void require_registers(const char *settings, const char *expected)
{
	struct light_rig rig;

	light_rig_start(&rig, &board, settings);
	light_rig_require_registers(&rig, expected);
	light_rig_close(&rig);
}

START_TEST(the_set_up_is_table_3_1_with_the_protections_armed)
{
	struct light_rig rig;

	light_rig_start(&rig, &board, NULL);
	light_rig_require_registers(&rig,
				    "00=50 03=80 05=7f 06=7f 07=7f 08=22 1f=a0 20=03 22=40 24=20 "
				    "28=44 2c=44 30=44 61=95 62=2f 63=8f 64=5f 72=01");
	light_rig_require_registers(&rig, "01=8a 09=26 0a=01 0c=ee 0d=0e 23=80 34=40 86=00");
	light_rig_white(&rig, 1);
	light_rig_require_registers(&rig, "01=88");
	light_rig_close(&rig);
}
END_TEST

START_TEST(headroom_follows_the_current_as_in_table_3_1)
{
	require_registers(
		"red.max_current_ma=599; green.max_current_ma=600; blue.max_current_ma=1000",
		"2f=3f 2b=57 27=57");
	require_registers(
		"red.max_current_ma=1001; green.max_current_ma=1501; blue.headroom_mv=310",
		"2f=7f 2b=af 27=ff");
}
END_TEST

START_TEST(the_scale_is_the_smallest_that_leaves_room_for_a_threshold)
{
	/* Table 1-10, and register 12h. */
	ck_assert_double_eq_tol(m0888x_scale_ma(0), 200, 1e-9);
	ck_assert_double_eq_tol(m0888x_scale_ma(1), 228.57, 0.01);
	ck_assert_double_eq_tol(m0888x_scale_ma(28), 1000, 1e-9);
	ck_assert_double_eq_tol(m0888x_scale_ma(63), 2000, 1e-9);
	/* 990 mA is code 1012 of 1 A. 1000 mA would be 1023, so it is 994 of 1028.6 mA. */
	require_registers(
		"red.max_current_ma=990; green.max_current_ma=1000; blue.max_current_ma=2000",
		"1a=1c 1e=fd 16=1d 1d=f8 12=3f 1c=fe 13=00 17=00 1b=00");
}
END_TEST

START_TEST(outputs_lie_in_the_map_from_2_to_0)
{
	struct light_rig rig;

	light_rig_start(&rig, &board, "*.max_current_ma=990; red.output=2; blue.output=0");
	/* 1023 codes to the ampere: 99, 495 and 990 mA, the last rounded down to the limit. */
	light_rig_set(&rig, 0.1, 0.5, 1);
	light_rig_require_registers(&rig, "10=00 11=65 14=01 15=fa 18=03 19=f4");
	ck_assert_double_eq_tol(light_rig_fact(&rig, "telemetry.readback_ma.green"), 495, 0.5);
	light_rig_close(&rig);
}
END_TEST

START_TEST(a_bare_output_raises_no_alarm)
{
	struct light_rig rig;

	light_rig_start(&rig, &board, "green.max_current_ma=0");
	light_rig_require_registers(&rig, "0c=1e 16=00 1d=00");
	ck_assert_double_eq(light_rig_white(&rig, 1).current_ma[GREEN], 0);
	light_rig_close(&rig);
}
END_TEST

START_TEST(a_lower_scale_gives_finer_steps_and_never_more_current)
{
	struct light_rig rig;

	light_rig_start(&rig, &board, "*.max_current_ma=1900");
	light_rig_set(&rig, 0.1, 0.05, 0.0101);
	sim_reset_peaks(rig.sim);
	RIG_OK(&rig, light_rig_patch(&rig, "*.scale_ma=200"));
	RIG_OK(&rig, light_rig_watch(&rig, 3));
	light_rig_require_registers(&rig, "12=00 16=00 1a=00");
	ck_assert_double_eq_tol(light_rig_state(&rig).current_ma[BLUE], 19.19, 0.1);
	RIG_OK(&rig, light_rig_patch(&rig, "*.scale_ma=2000"));
	ck_assert_double_lt(light_rig_state(&rig).peak_current_ma[RED], 191);

	/* A scale that is too small for the levels dims all three alike. */
	RIG_OK(&rig, light_rig_patch(&rig, "red.scale_ma=200"));

	struct sim_light_state state = light_rig_set(&rig, 1, 1, 1);

	ck_assert_double_le(state.current_ma[RED], 200);
	ck_assert_double_eq_tol(state.current_ma[GREEN], state.current_ma[RED], 1);
	light_rig_close(&rig);
}
END_TEST

START_TEST(a_target_of_200_ua_is_200h)
{
	struct light_rig rig;

	/* Section 3.1.2, whose example rounds 512.8 down. */
	light_rig_start(&rig, &board, "green.control=cpc; green.photodiode_ua=399.6");
	light_rig_set(&rig, 0.5, 0.5, 0);
	light_rig_require_registers(&rig, "00=10 0a=00 34=42 37=02 38=00 35=00 36=00 3d=00 3e=00");
	RIG_OK(&rig, light_rig_patch(&rig, "green.low_power_target=0.25"));
	light_rig_require_registers(&rig, "3d=00 3e=80");
	light_rig_set(&rig, 0.5, 0, 0);
	light_rig_require_registers(&rig, "34=40 37=00 3e=00");
	light_rig_close(&rig);
}
END_TEST

START_TEST(a_lost_photodiode_stops_below_the_limit)
{
	struct light_rig rig;

	light_rig_start(&rig, &board, "*.control=cpc");
	light_rig_white(&rig, 0.5);
	RIG_OK(&rig, sim_inject(rig.sim, "photodiode_lost", NAN, &rig.err));
	light_rig_require_fault(&rig, light_rig_watch(&rig, 1), "light_loop");
	ASSERT_HAS(rig.err.text, "output 0 (red)");
	ck_assert_double_le(light_rig_state(&rig).peak_current_ma[RED], 700);
	light_rig_close(&rig);
}
END_TEST

START_TEST(loop_tuning_and_freeze_reach_their_fields)
{
	struct light_rig rig;

	light_rig_start(&rig, &board, "*.control=cpc");
	light_rig_require_registers(&rig, "47=00 48=04 49=04 1e=f9");

	double lumens = light_rig_white(&rig, 0.5).lumens;

	RIG_OK(&rig, light_rig_patch(&rig, "red.loop_initial_clocks=255; red.loop_mid_clocks=63;"
					   "red.loop_min_clocks=31; red.loop_divider_clocks=127;"
					   "red.loop_initial_step=32; red.loop_mid_step_divider=4;"
					   "red.loop_start=estimate; red.loop_clock_divider=4;"
					   "red.loop_decimation=32; red.loop_wait_us=200"));
	light_rig_require_registers(&rig, "47=e6 48=d9 49=a6 44=00 1e=f1 01=88");
	RIG_OK(&rig, light_rig_watch(&rig, 7));
	RIG_OK(&rig, light_rig_patch(&rig, "*.loop_freeze=yes"));
	light_rig_require_registers(&rig, "43=05 46=05 49=a7");
	RIG_OK(&rig, sim_inject(rig.sim, "source_ageing", 0.2, &rig.err));
	RIG_OK(&rig, light_rig_watch(&rig, 3));
	ck_assert_double_eq_tol(light_rig_state(&rig).lumens, 0.8 * lumens, 0.01 * lumens);
	light_rig_close(&rig);
}
END_TEST

START_TEST(the_ipc_example_gives_its_ratios)
{
	struct light_rig rig;

	/* Section 3.1.2.2: 200 uA in, 20 uA into 25 pF, which is 375 counts in half of 1 ms. */
	light_rig_start(&rig, &board,
			"red.control=ipc; red.photodiode_ua=150; red.field_time_us=1000; "
			"red.loop_reserve=0");
	light_rig_set(&rig, 0.5, 0, 0);
	light_rig_require_registers(&rig, "51=00 52=01 53=01 34=01 39=01 3a=77 0a=00 00=10 0b=50");
	/* No target is 0, even of an output in open loop, or between two writes. */
	light_rig_require_registers(&rig, "36=01 38=01 3c=01 3e=01 40=01");
	light_rig_set(&rig, 256.2 / 750, 0, 0);
	light_rig_require_registers(&rig, "39=01 3a=01");
	light_rig_close(&rig);
}
END_TEST

START_TEST(timers_span_the_ranges_of_section_3_6)
{
	/* 1023 ticks are 41 us, and 5.24 ms when divided by 128. */
	require_registers("red.pwm_delay_us=40.92; blue.pwm_delay_us=0.04",
			  "54=00 55=03 58=ff 56=01");
	require_registers("green.pwm_delay_us=41", "54=10 55=08 57=01");
	require_registers("blue.pwm_delay_us=5237.76", "54=70 55=30 56=ff");
	require_registers("red.mpg_on_us=40.92; red.mpg_off_us=10.24",
			  "54=00 5d=03 60=ff 59=01 5c=00");
	require_registers("*.control=cpc; blue.mpg_on_us=3.2; blue.mpg_off_us=6.4",
			  "54=03 5e=0a 5a=14");
}
END_TEST

START_TEST(pulses_dim_the_light_by_their_duty)
{
	struct light_rig rig;

	light_rig_start(&rig, &board, NULL);

	double lumens = light_rig_white(&rig, 1).lumens;

	RIG_OK(&rig, light_rig_patch(&rig, "*.mpg_on_us=10; *.mpg_off_us=30"));
	RIG_OK(&rig, light_rig_watch(&rig, 3));
	ck_assert_double_eq_tol(light_rig_state(&rig).lumens, lumens / 4, 0.005 * lumens);
	ck_assert_double_eq_tol(light_rig_fact(&rig, "telemetry.mpg_off_us.red"), 30, 1e-9);
	light_rig_close(&rig);
}
END_TEST

static int ignore_line(struct hal_line *line, bool active)
{
	(void)line;
	(void)active;
	return 0;
}

START_TEST(timers_change_in_the_dark)
{
	struct light_rig rig;

	/* The first half of the change arrives, and the rest never does. */
	light_rig_start(&rig, &board, "*.mpg_on_us=10.24; *.mpg_off_us=30");
	light_rig_white(&rig, 1);
	/* With the disable line out of action, only the soft disable can make it dark. */
	rig.light->disable->set = ignore_line;
	sim_fail_transfers(rig.sim, SIM_LIGHT, 0, BUS_ATTEMPTS);
	light_rig_require_fault(&rig, light_rig_patch(&rig, "*.mpg_on_us=10"), "light_bus");
	light_rig_require_dark(&rig, "with its timers half written");
	light_rig_close(&rig);
}
END_TEST

START_TEST(each_mixing_current_has_its_register)
{
	struct light_rig rig;

	light_rig_start(&rig, &board,
			"*.max_current_ma=990; red.mix_blue_ma=500; green.mix_red_ma=250");
	light_rig_set(&rig, 1, 0.5, 0);
	light_rig_require_registers(&rig, "65=06 68=02 69=00 70=00 71=80 67=00 6d=00");
	RIG_OK(&rig, light_rig_patch(&rig, "red.mix_green_ma=30; green.mix_blue_ma=40;"
					   "blue.mix_red_ma=50; blue.mix_green_ma=60"));
	light_rig_set(&rig, 1, 1, 1);
	light_rig_require_registers(&rig, "65=3f 6d=1f 67=29 6f=33 6b=3d");
	light_rig_close(&rig);
}
END_TEST

START_TEST(outputs_that_are_on_together_stay_within_2_a)
{
	static const char *const ways[] = {
		"*.max_current_ma=1500; *.threshold_ma=100; simultaneous=yes",
		"*.max_current_ma=1500; red.mix_green_ma=1500; red.mix_blue_ma=1500",
	};
	struct light_rig rig;
	uint64_t seed = 2;

	for (size_t way = 0; way < ARRAY_SIZE(ways); way++) {
		light_rig_start(&rig, &board, ways[way]);
		ck_assert_double_eq_tol(light_rig_set(&rig, 1, 1, 1).current_ma[RED], 666, 1.5);
		/* The model reports any sum above 2 A, even between two writes. */
		for (int i = 0; i < 300; i++)
			light_rig_set(&rig, test_uniform(&seed), test_uniform(&seed),
				      test_uniform(&seed));
		light_rig_close(&rig);
	}
}
END_TEST

START_TEST(low_power_is_never_above_normal)
{
	struct light_rig rig;

	light_rig_start(
		&rig, &board,
		"*.max_current_ma=990; red.low_power_scale_ma=2000; green.low_power_scale_ma=600");
	light_rig_require_registers(&rig, "1b=1c 17=0e 13=00");
	RIG_OK(&rig, sim_inject(rig.sim, "low_power_pin", NAN, &rig.err));

	struct sim_light_state state = light_rig_set(&rig, 1, 1, 1);

	ck_assert_double_eq_tol(state.current_ma[RED], 990, 1);
	ck_assert_double_eq_tol(state.current_ma[GREEN], 594, 1);
	ck_assert_double_eq_tol(state.current_ma[BLUE], 198, 1);
	light_rig_close(&rig);
}
END_TEST

START_TEST(the_boards_facts_reach_their_bits)
{
	require_registers("input_decoder=yes; blue.input_inverted=yes; regref_inverted=yes",
			  "02=8c");
	require_registers("loop_inverted=yes; red.input_inverted=yes; photodiode_sinks=yes",
			  "02=11 4a=30");
	require_registers("converter_mode=boost; converter_feedback=external; simultaneous=yes",
			  "20=1b 63=0f 00=d0");
	require_registers("regref_range_ua=200; red.regref_wait_us=100; blue.regref_alarm_ua=150",
			  "24=22 30=46 31=c0 33=ff");
	require_registers(
		"tia_rf_ohm=20000; tia_rz_ohm=5000; tia_cz_pf=8; tia_cf_ff=700; tia_cpd_pf=16",
		"09=d3");
	require_registers("open_short_delay_us=100; green.headroom_mv=200; green.open_short_mv=150;"
			  "blue.open_short_filter_us=2",
			  "0c=ae 0d=26");
}
END_TEST

START_TEST(what_the_datasheet_forbids_is_refused)
{
	static const char *const cases[][3] = {
		{ "red.control=cpc; blue.control=ipc", "light.blue.control", "not both" },
		{ "red.control=cpc; simultaneous=yes", "light.red.control", "must be open" },
		{ "input_decoder=yes; simultaneous=yes", "light.input_decoder", "one output" },
		{ "red.control=cpc; green.mix_blue_ma=9", "light.green.mix_blue_ma", "open" },
		{ "simultaneous=yes; green.mix_blue_ma=9", "light.green.mix_blue_ma",
		  "simultaneous" },
		{ "red.mix_blue_ma=701", "light.red.mix_blue_ma", "at most 700" },
		{ "red.mix_red_ma=5", "light.red.mix_red_ma", "itself" },
		{ "red.mix_blue_ma=5; blue.max_current_ma=0", "light.red.mix_blue_ma", "lacks" },
		{ "red.headroom_mv=90", "light.red.headroom_mv", "100 or more" },
		{ "red.open_short_mv=100", "light.red.open_short_mv", "below headroom_mv" },
		{ "red.loop_initial_step=4", "light.red.loop_initial_step", "1, 8, 16 or 32" },
		{ "tia_rf_ohm=30000", "light.tia_rf_ohm", "60000, 40000 or 20000" },
		{ "red.loop_freeze=yes", "light.red.loop_freeze", "cpc" },
		{ "red.regref_alarm_ua=100", "light.red.regref_alarm_ua", "below" },
		{ "red.mpg_on_us=5", "light.red.mpg_off_us", "both" },
		{ "red.pwm_delay_us=5238", "light.red.pwm_delay_us", "5237.76" },
		{ "red.pwm_delay_us=5000; blue.pwm_delay_us=1", "light.blue.pwm_delay_us",
		  "5.12 us" },
		{ "red.threshold_ma=300; red.scale_ma=200", "light.red.scale_ma", "fewer than" },
		{ "red.max_current_ma=2", "light.red.max_current_ma", "fewer than" },
		{ "red.control=cpc; red.photodiode_ua=3300", "light.red.photodiode_ua", "3194" },
		{ "red.control=ipc; red.photodiode_ua=3200", "light.red.photodiode_ua",
		  "below 3200" },
		{ "red.control=ipc; red.photodiode_ua=1; red.field_time_us=10",
		  "light.red.field_time_us", "short" },
		{ "red.control=ipc; red.photodiode_ua=3000; red.field_time_us=99999",
		  "light.red.field_time_us", "long" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		light_assert_refused("m08889", cases[i][0], cases[i][1], cases[i][2]);
}
END_TEST

START_TEST(the_example_is_a_whole_board)
{
	struct light_config config;

	light_config_from_file("config/m08889.conf", &config);
	ck_assert_str_eq(light_config_chip_name(&config), "m08889");
	ck_assert_double_gt(config.channel[BLUE].lumens, 0);
}
END_TEST

TESTS("m08889", the_set_up_is_table_3_1_with_the_protections_armed,
      headroom_follows_the_current_as_in_table_3_1,
      the_scale_is_the_smallest_that_leaves_room_for_a_threshold,
      outputs_lie_in_the_map_from_2_to_0, a_bare_output_raises_no_alarm,
      a_lower_scale_gives_finer_steps_and_never_more_current, a_target_of_200_ua_is_200h,
      a_lost_photodiode_stops_below_the_limit, loop_tuning_and_freeze_reach_their_fields,
      the_ipc_example_gives_its_ratios, timers_span_the_ranges_of_section_3_6,
      pulses_dim_the_light_by_their_duty, timers_change_in_the_dark,
      each_mixing_current_has_its_register, outputs_that_are_on_together_stay_within_2_a,
      low_power_is_never_above_normal, the_boards_facts_reach_their_bits,
      what_the_datasheet_forbids_is_refused, the_example_is_a_whole_board)
