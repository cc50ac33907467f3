/* The M08886 against its datasheet's tables and worked examples. */
#include <poll.h>

#include "tests/unit/support/light_rig.h"

#define LOOPS "*.control=cpc; "
#define LASERS "*.threshold_ma=100; "
#define PAIRED "green.max_current_ma=0; red.combined_outputs=1; "
#define REAL_BOARD "bus=/dev/i2c-1; disable_gpio=gpiochip0:17; red.max_current_ma=700; "

static const struct light_variant board = { "m08886", "m08886" };

static void require_registers(const char *settings, const char *expected)
{
	struct light_rig rig;

	light_rig_start(&rig, &board, settings);
	light_rig_white(&rig, 1);
	light_rig_require_registers(&rig, expected);
	light_rig_close(&rig);
}

START_TEST(the_set_up_has_the_reserved_values_and_power_downs_of_table_1_3)
{
	require_registers("", "00=48 01=08 02=04 03=08 05=00 06=00 07=00 08=0f 09=0e 0a=0e 0b=0e "
			      "0c=00 0d=aa 0e=01 0f=0a 1a=00 28=00 38=06 3c=06 40=06 41=00 42=01 "
			      "5d=55 5f=05 90=00");
	require_registers(LOOPS "clock=led", "00=08 02=0c 08=0f 0e=00 0f=0a 28=03 41=3c");
	/* The closed loop laser row's despeckle and APC. */
	require_registers(LOOPS LASERS "*.despeckle=zero; *.loop_decimation=128; *.tracking_ua=5; "
				       "green.photodiode_input=1; blue.photodiode_input=2",
			  "1a=54 1d=11 28=00 38=f4 3c=f2 40=f0");
}
END_TEST

START_TEST(loop_tuning_gives_tables_2_1_and_2_2)
{
	struct light_rig rig;

	light_rig_start(&rig, &board, LOOPS);
	light_rig_white(&rig, 0.5);
	light_rig_require_registers(&rig, "29=00 2c=00 2d=00 30=00 31=00 34=00 35=00 36=00 37=03 "
					  "38=00 3a=00 3b=03 3c=00 3e=00 3f=03 40=00");
	RIG_OK(&rig,
	       light_rig_patch(&rig, "*.loop_initial_clocks=127; *.loop_mid_clocks=63; "
				     "*.loop_min_clocks=63; *.loop_initial_step=16; "
				     "*.loop_mid_step_divider=4; *.loop_clock_divider=8; "
				     "red.loop_start=zero; blue.loop_freeze=yes; "
				     "green.loop_divider_clocks=255; tracking_decimation=16"));
	/* The larger step lowers the limit and so the target, for which a freeze waits. */
	light_rig_white(&rig, 0.5);
	RIG_OK(&rig, light_rig_watch(&rig, 7));
	light_rig_white(&rig, 0.5);
	light_rig_require_registers(&rig, "01=08 29=24 36=a8 37=92 3a=ab 3b=92 3e=a8 3f=92 42=04");
	light_rig_close(&rig);
}
END_TEST

START_TEST(the_offset_is_the_threshold_and_the_gain_the_rest)
{
	struct light_rig rig;

	/* 2048 codes to the ampere on output 0, and 4096 on the others. */
	light_rig_start(&rig, &board, "*.threshold_ma=150; *.max_current_ma=750");
	light_rig_set(&rig, 1, 0.5, 0);
	light_rig_require_registers(&rig, "17=41 18=cd 19=33 14=42 15=cd 16=66 11=00 12=00 13=00 "
					  "26=60 25=c0 24=c0");
	ck_assert_double_eq_tol(light_rig_fact(&rig, "telemetry.readback_ma.green"), 450, 0.2);
	ck_assert_double_eq_tol(light_rig_fact(&rig, "telemetry.offset_ma.red"), 150, 0.2);
	ck_assert_double_eq_tol(light_rig_fact(&rig, "telemetry.alarm_ma.red"), 757.8, 0.1);
	light_rig_close(&rig);
	/* Table 1-5's typical 493 uA; then three quarters of the nominal step. */
	require_registers("output0_step_ua=493; red.max_current_ma=493", "17=30 18=e8");
	require_registers("full_scale_percent=75; red.max_current_ma=750", "00=c8 17=80 18=00");
}
END_TEST

START_TEST(full_scale_leaves_a_threshold_and_dims_all_together)
{
	struct light_rig rig;

	light_rig_start(&rig, &board, "red.max_current_ma=2000; green.max_current_ma=500");

	struct sim_light_state state = light_rig_set(&rig, 1, 1, 0);

	light_rig_require_registers(&rig, "17=f0 18=ef 26=fe");
	ck_assert_double_eq_tol(state.current_ma[GREEN], state.current_ma[RED] / 4, 0.2);
	light_rig_close(&rig);
}
END_TEST

START_TEST(a_target_step_is_412_na)
{
	/* Section 2.1.2's 200 uA: 485 steps by Table 1-4, and with its own step 546, or 222h. */
	for (int text = 0; text <= 1; text++) {
		struct light_rig rig;

		light_rig_start(&rig, &board, text ? LOOPS "target_step_na=366" : LOOPS);
		light_rig_set(&rig, 0.4, 0, 0);
		light_rig_require_registers(&rig, text ? "32=02 33=22" : "32=01 33=e5");
		light_rig_require_registers(&rig, "40=00 3c=06 38=06");
		ck_assert_double_eq_tol(light_rig_fact(&rig, "telemetry.target_ua.red"), 200, 0.2);
		light_rig_close(&rig);
	}
}
END_TEST

START_TEST(a_lost_photodiode_stops_one_step_below_the_limit)
{
	struct light_rig rig;

	/* 700 mA is code 1433. 56h lets 1391 pass, and 57h would let 1407 + 32 through. */
	light_rig_start(&rig, &board, LOOPS "*.loop_initial_step=32");
	light_rig_white(&rig, 0.5);
	light_rig_require_registers(&rig, "26=56");
	RIG_OK(&rig, sim_inject(rig.sim, "photodiode_lost", NAN, &rig.err));
	light_rig_require_fault(&rig, light_rig_watch(&rig, 2), "light_loop");
	ASSERT_HAS(rig.err.text, "output 0 (red)");
	for (int channel = 0; channel < CHANNELS; channel++)
		ck_assert_double_le(light_rig_state(&rig).peak_current_ma[channel], 700);
	light_rig_close(&rig);
}
END_TEST

START_TEST(tracking_follows_a_hot_threshold)
{
	struct light_rig rig;

	light_rig_start(&rig, &board, LOOPS LASERS "red.tracking_ua=2");
	light_rig_white(&rig, 0.5);
	light_rig_require_registers(&rig, "34=00 35=05 40=10 3c=00");
	RIG_OK(&rig, sim_inject(rig.sim, "source_temperature", 40, &rig.err));
	RIG_OK(&rig, light_rig_watch(&rig, 3));
	ck_assert_double_gt(light_rig_fact(&rig, "telemetry.offset_ma.red"), 140);
	ck_assert_double_eq_tol(light_rig_fact(&rig, "telemetry.offset_ma.green"), 100, 0.3);
	/* 1 uA is less than the tracking target. */
	light_rig_set(&rig, 0.002, 0.2, 0.2);
	light_rig_require_registers(&rig, "33=02 35=02");
	ck_assert_double_eq(light_rig_set(&rig, 0, 0.2, 0.2).current_ma[RED], 0);
	light_rig_close(&rig);
}
END_TEST

START_TEST(despeckle_changes_neither_the_white_nor_the_light)
{
	struct light_rig rig;

	for (int closed = 0; closed <= 1; closed++) {
		light_rig_start(&rig, &board, closed ? LOOPS LASERS : LASERS);

		struct sim_light_state was = light_rig_set(&rig, 0.2, 0.2, 0.2);

		RIG_OK(&rig, light_rig_patch(&rig, "red.despeckle=zero; green.despeckle=threshold; "
						   "green.despeckle_on_ns=50; "
						   "green.despeckle_off_ns=3.125; "
						   "blue.despeckle=below-threshold; "
						   "blue.despeckle_dip_ma=75"));
		RIG_OK(&rig, light_rig_watch(&rig, 3));
		light_rig_require_registers(&rig, "1a=e4 1b=11 1c=f0 1d=11 1e=01 1f=33 22=00");

		struct sim_light_state is = light_rig_state(&rig);

		ck_assert_double_eq_tol(is.lumens, was.lumens, 0.005 * was.lumens);
		ck_assert_double_eq_tol(is.current_ma[RED], 340, 2);
		/* Red's duty of a half dims all three. */
		is = light_rig_set(&rig, 1, 1, 1);
		ck_assert_double_eq_tol(is.x, was.x, 0.001);
		ck_assert_double_eq_tol(is.lumens, (closed ? 0.65 : 1) * 148 / 2, 1);
		light_rig_close(&rig);
	}
}
END_TEST

START_TEST(timers_cover_the_ranges_of_sections_2_2_to_2_5)
{
	struct light_rig rig;

	/* 1023 counts of 51.28 ns, and a single one. */
	require_registers("red.pwm_delay_us=52.46; blue.pwm_delay_us=0.05128",
			  "43=00 44=03 45=01 46=00 47=ff");
	require_registers("green.mpg_on_us=52.46; green.mpg_off_us=52.46",
			  "43=00 48=0c 4a=ff 4c=0c 4e=ff");
	/* The dividers leap from 4 to 16 to 256. */
	require_registers("red.pwm_delay_us=300; blue.mpg_on_us=1000; blue.mpg_off_us=4000",
			  "43=34 44=01 47=6e 48=10 49=31 4c=00 4d=4c");
	require_registers("clock=led; red.pwm_delay_us=100", "43=00 44=01 47=07");
	/* 100 MHz is divided to 25, which gives 40 ns. */
	require_registers("clock_in_hz=100000000; red.pwm_delay_us=4", "03=04 29=08 47=64");
	require_registers("clock_in_hz=19440000; red.pwm_delay_us=10", "03=00 29=08 47=c2");

	light_rig_start(&rig, &board, NULL);

	double lumens = light_rig_white(&rig, 1).lumens;

	RIG_OK(&rig, light_rig_patch(&rig, "*.mpg_on_us=10; *.mpg_off_us=30"));
	ck_assert_double_eq_tol(light_rig_white(&rig, 1).lumens, lumens / 4, 0.005 * lumens);
	ck_assert_double_eq_tol(light_rig_fact(&rig, "telemetry.mpg_off_us.blue"), 30, 0.03);
	light_rig_close(&rig);
}
END_TEST

START_TEST(converters_and_analog_keys_reach_their_fields)
{
	require_registers("converters=0", "01=08 09=2f 0a=2f 0b=2f");
	require_registers("red.max_current_ma=0", "07=01 0b=2f 0a=0e 26=00");
	require_registers("converters=1; red.max_current_ma=0", "01=88 0b=0e");
	require_registers("converters=1; converter_switch=falling-2-0-1", "01=c8");
	require_registers("converters=1; converter_switch=falling-2-1-0", "01=e8");
	require_registers("regref_inverted=yes; red.regref_gain=70; red.regref_idle=high; "
			  "green.regref_reduced=yes; green.regref_gain=15; blue.regref_idle=low",
			  "0b=c0 0a=18 09=8c");
	require_registers("red.headroom_fixed=yes; green.headroom_extra_mv=57; blue.snubber=5; "
			  "blue.headroom_extra_mv=200; tia_rf_ohm=20000; tia_cpd_pf=0",
			  "07=80 06=20 05=7a 0d=2b");
	require_registers("simultaneous=yes", "00=68");
}
END_TEST

START_TEST(combined_outputs_share_one_source)
{
	struct light_rig rig;

	light_rig_start(&rig, &board, PAIRED "red.max_current_ma=2625; red.pwm_delay_us=1");
	ck_assert_double_eq_tol(light_rig_set(&rig, 1, 1, 1).current_ma[RED], 2625, 0.1);
	light_rig_require_registers(&rig, "00=68 06=00 17=e0 14=e0 26=e0 25=e0 47=14 46=14 45=00");
	ck_assert_double_eq_tol(light_rig_fact(&rig, "telemetry.readback_ma.red"), 2625, 0.1);
	light_rig_close(&rig);
}
END_TEST

START_TEST(the_alarm_pin_rises_in_both_modes)
{
	struct light_rig rig;

	for (int pulsed = 0; pulsed <= 1; pulsed++) {
		light_rig_start(&rig, &board, pulsed ? LOOPS "alarm_pulse_ns=2560" : LOOPS);
		light_rig_white(&rig, 0.5);
		light_rig_require_registers(&rig, pulsed ? "00=07 03=08" : "00=08 03=08");

		struct pollfd line = { light_alarm_fd(rig.light), POLLIN };

		ck_assert_int_eq(poll(&line, 1, 0), 0);
		RIG_OK(&rig, sim_inject(rig.sim, "source_open", BLUE, &rig.err));
		light_rig_wait(&rig, 20 * NS_PER_MS);
		ck_assert_int_eq(poll(&line, 1, 0), 1);
		light_rig_require_fault(&rig, light_check_alarms(rig.light, &rig.err),
					"light_loop");
		ASSERT_HAS(rig.err.text, "output 2 (blue)");
		light_rig_close(&rig);
	}
}
END_TEST

START_TEST(what_the_datasheet_forbids_is_refused)
{
	static const char *const cases[][3] = {
		{ "red.control=ipc", "light.red.control", "no integrating" },
		{ "green.max_current_ma=1001", "light.green.max_current_ma", "1000" },
		{ "full_scale_percent=75; red.max_current_ma=1501", "light.red.max_current_ma",
		  "1500" },
		{ "full_scale_percent=80", "light.full_scale_percent", "100 or 75" },
		{ "red.threshold_ma=695", "light.red.max_current_ma", "16 steps" },
		{ "bus_clock_hz=3400001", "light.bus_clock_hz", "3400000" },
		{ "interface=spi; bus_clock_hz=40000001", "light.bus_clock_hz", "40000000" },
		{ "interface=spi; spi_address_bits=7", "light.spi_address_bits", "90h" },
		{ REAL_BOARD "bus=/dev/spidev0.0", "light.spi_mode", "is required" },
		{ REAL_BOARD "alarm_gpio=gpiochip0:3; clock_in_hz=19440000", "light.clock_in_hz",
		  "alarm_gpio" },
		{ "alarm_output=yes; clock_in_hz=19440000", "light.clock_in_hz", "alarm_output" },
		{ "alarm_pulse_ns=100", "light.alarm_pulse_ns", "80, 160" },
		{ "converters=2", "light.converters", "0, 1 or 3" },
		{ "converters=1; simultaneous=yes", "light.converters", "one output at a time" },
		{ "converter_switch=falling-2-1-0", "light.converter_switch", "converters = 1" },
		{ PAIRED "converters=1; converter_switch=falling-2-1-0", "light.converter_switch",
		  "take turns" },
		{ PAIRED "red.max_current_ma=3001", "light.red.max_current_ma", "3000" },
		{ PAIRED "red.control=cpc", "light.red.control", "combined_outputs" },
		{ "red.combined_outputs=1", "light.red.combined_outputs", "of green" },
		{ "red.combined_outputs=0", "light.red.combined_outputs", "own" },
		{ "red.combined_outputs=1.5", "light.red.combined_outputs", "0, 1 or 2" },
		{ LOOPS "simultaneous=yes", "light.red.control", "simultaneous" },
		{ LOOPS "red.photodiode_ua=3001", "light.red.photodiode_ua", "3000" },
		{ LOOPS "red.loop_decimation=3", "light.red.loop_decimation", "64 or 128" },
		{ LOOPS "red.loop_mid_step_divider=3", "light.red.loop_mid_step_divider",
		  "2 or 4" },
		{ LOOPS "red.tracking_ua=5", "light.red.tracking_ua", "threshold_ma" },
		{ LOOPS LASERS "red.tracking_ua=326", "light.red.tracking_ua", "below 325" },
		{ LASERS "red.tracking_ua=5", "light.red.tracking_ua", "cpc" },
		{ "red.loop_freeze=yes", "light.red.loop_freeze", "cpc" },
		{ "clock=led; blue.despeckle=zero", "light.blue.despeckle", "320 MHz" },
		{ LASERS "red.despeckle_dip_ma=101", "light.red.despeckle_dip_ma", "100" },
		{ "red.mpg_on_us=5", "light.red.mpg_off_us", "both" },
		{ "red.pwm_delay_us=108000", "light.red.pwm_delay_us", "107441" },
		{ "red.pwm_delay_us=5000; blue.pwm_delay_us=1", "light.blue.pwm_delay_us", "tick" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		light_assert_refused("m08886", cases[i][0], cases[i][1], cases[i][2]);
}
END_TEST

START_TEST(the_example_is_a_real_board)
{
	struct light_config config;

	light_config_from_file("config/m08886.conf", &config);
	ck_assert_int_eq(config.i2c_address, 0x9c >> 1);
}
END_TEST

TESTS("m08886", the_set_up_has_the_reserved_values_and_power_downs_of_table_1_3,
      loop_tuning_gives_tables_2_1_and_2_2, the_offset_is_the_threshold_and_the_gain_the_rest,
      full_scale_leaves_a_threshold_and_dims_all_together, a_target_step_is_412_na,
      a_lost_photodiode_stops_one_step_below_the_limit, tracking_follows_a_hot_threshold,
      despeckle_changes_neither_the_white_nor_the_light,
      timers_cover_the_ranges_of_sections_2_2_to_2_5, converters_and_analog_keys_reach_their_fields,
      combined_outputs_share_one_source, the_alarm_pin_rises_in_both_modes,
      what_the_datasheet_forbids_is_refused, the_example_is_a_real_board)
