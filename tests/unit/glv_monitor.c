/* The readings, their limits and their deadlines. The deadlines are those of docs/glv.md. */
#include "tests/unit/support/glv_rig.h"

#define ADC(channel) (0x80 | (channel))
#define PROCESSOR_STATUS 0xc0
#define POWER_STATUS 0xc1

static struct glv_rig rig;
static struct report report;

/* The 11 bits that Table 3-22 gives for a value. */
static uint16_t adc_reply(double value, double full_scale)
{
	return (lround(value / full_scale * 2047) - 1024) & 0x7ff;
}

static const struct report_entry *described(const char *key)
{
	report.count = 0;
	glv_describe(rig.glv, &report);
	REQUIRE(report_find(&report, key), "there is no %s", key);
	return report_find(&report, key);
}

static uint64_t longest_gap_ms(uint8_t command)
{
	uint64_t last_ns = rig.log[0].time_ns, gap_ns = 0;

	for (size_t i = 0; i < rig.logged; i++) {
		if (rig.log[i].read && rig.log[i].bytes[0] == command) {
			gap_ns = MAX(gap_ns, rig.log[i].time_ns - last_ns);
			last_ns = rig.log[i].time_ns;
		}
	}
	return MAX(gap_ns, rig.clock.now_ns - last_ns) / NS_PER_MS;
}

static void expect_the_pace_of_a_module_that_is_up(void)
{
	ck_assert_uint_le(longest_gap_ms(ADC(16)), 250);
	ck_assert_uint_le(longest_gap_ms(POWER_STATUS), 250);
	ck_assert_uint_le(longest_gap_ms(ADC(6)), 1500);
	for (int channel = 0; channel < 16; channel++)
		ck_assert_uint_le(longest_gap_ms(ADC(channel)),
				  channel >= 10 && channel <= 14 ? 6500 : 2500);
	rig_expect_well(&rig, GLV_UP);
}

START_TEST(every_channel_is_read_in_time_with_few_wake_ups)
{
	rig_start(&rig, true);
	for (int channel = 0; channel < GLV_ADC_CHANNELS; channel++)
		ck_assert(!isnan(rig_status(&rig).adc[channel]) ||
			  (channel >= 10 && channel <= 14));
	rig.polls = 0;
	rig_run_ms(&rig, 60000);
	expect_the_pace_of_a_module_that_is_up();
	ck_assert_uint_le(rig.polls, 35 * 60);
	rig_finish(&rig);
}

START_TEST(the_readings_go_on_under_ceaseless_service)
{
	struct error err;

	rig_start(&rig, true);
	for (int i = 0; i < 12; i++) {
		struct glv_request write = { GLV_WRITE_BANK, .size = GLV_BANK_BYTES };
		struct glv_request change = { GLV_SET_DRIVE };

		memset(write.bytes, i, sizeof(write.bytes));
		ASSERT_OK(rig_serve(&rig, &write, &err), &err);
		glv_drive_keep(&change.drive);
		change.drive.vddah_v = i % 2 ? 18 : 13;
		ASSERT_OK(rig_serve(&rig, &change, &err), &err);
	}
	ck_assert_uint_lt(rig.logged, RIG_LOG_MAX);
	expect_the_pace_of_a_module_that_is_up();
	rig_finish(&rig);
}

START_TEST(each_injected_fault_is_named_within_its_deadline)
{
	static const struct {
		const char *injected, *fault, *words;
		double deadline_ms;
		bool lasts_while_down;
	} cases[] = {
		{ "glv_bus", "glv_bus", "did not answer", 100, true },
		{ "glv_absent", "glv_reset", "I2C_RDY fell", 50, true },
		{ "psoc_reset", "glv_reset", "reset", 250 },
		{ "downlink_closed", "glv_downlink", "closed", 50, true },
		{ "downlink_stalled", "glv_downlink", "stalled", 600 },
		{ "glv_sensor_failed", "glv_temperature_sensor", "outside its sensor's", 350,
		  true },
		{ "supply_low", "glv_power", "the 5 V supply fell too low", 300, true },
		{ "booster_low", "glv_power", "the 24 V booster fell too low", 300 },
		{ "vddah_high", "glv_rail", "VDDAH is 2", 1600 },
		{ "vddah_low", "glv_rail", "VDDAH is 1", 1600 },
		{ "vdda_low", "glv_rail", "VDDA3.3 is 2.50 V", 2600 },
		{ "overcurrent", "glv_rail", "above glv.max_v5_current_ma, 3000", 2600, true },
	};
	uint64_t seed = 3;

	for (size_t i = 0; i < 8 * ARRAY_SIZE(cases); i++) {
		size_t at = i % ARRAY_SIZE(cases);

		rig_start(&rig, true);
		ck_assert_int_eq(rig_play(&rig, 100), 0);
		rig_run_ms(&rig, test_random(&seed) % 3000);
		rig_inject(&rig, cases[at].injected, NAN);
		REQUIRE(rig_await_failure(&rig) <= cases[at].deadline_ms, "%s is late",
			cases[at].injected);
		rig_expect_failure(&rig, cases[at].fault, cases[at].words);
		glv_probe(rig.glv);
		rig_settle(&rig);
		REQUIRE(!rig_status(&rig).failure.fault == !cases[at].lasts_while_down,
			"the probe misjudges %s", cases[at].injected);
		rig_heal(&rig);
		glv_probe(rig.glv);
		rig_expect_well(&rig, GLV_DOWN);
		rig_finish(&rig);
	}
}

START_TEST(each_limit_trips_on_the_second_odd_sample_and_not_before)
{
	static const struct {
		int channel;
		double full_scale, good, bad;
		const char *words;
	} cases[] = {
		{ 0, 7.8, 4.7, 4.3, "the 5 V supply is 4." },
		{ 0, 7.8, 5.3, 5.7, "outside 4.50 to 5.50 V" },
		{ 1, 4814.8, 2850, 3150, "the 5 V current" },
		{ 2, 28.6, 22.5, 20.7, "VH is 2" },
		{ 3, 1181.8, 570, 630, "glv.max_vh_current_ma" },
		{ 4, 5.2, 3.5, 3.8, "VDDx is 3." },
		{ 5, 1181.8, 950, 1050, "glv.max_vddx_current_ma" },
		{ 7, 5.2, 3.1, 2.8, "VDDA3.3 is 2." },
		{ 8, 28.6, 0.3, 0.7, "common is 0." },
		{ 9, 28.6, 0.3, 0.7, "bias is 0." },
		{ 15, 1181.8, 950, 1050, "glv.max_vdda_current_ma" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		uint8_t command = ADC(cases[i].channel);

		rig_start(&rig, true);
		rig_forge(&rig, command, adc_reply(cases[i].good, cases[i].full_scale), 2);
		rig_run_ms(&rig, 5000);
		for (int again = 0; again < 2; again++) {
			rig_forge(&rig, command, adc_reply(cases[i].bad, cases[i].full_scale), 1);
			rig_run_ms(&rig, 3000);
		}
		rig_expect_well(&rig, GLV_UP);
		rig_forge(&rig, command, adc_reply(cases[i].bad, cases[i].full_scale), 2);
		rig_expect_failure(&rig, "glv_rail", cases[i].words);
		rig_finish(&rig);
	}
}

START_TEST(vddah_gets_half_the_tolerance_above_its_limit)
{
	rig_init(&rig);
	rig.config.max_vddah_v = 16;
	rig_open(&rig);
	glv_power_up(rig.glv);
	rig_expect_well(&rig, GLV_UP);
	rig_inject(&rig, "vddah_high", 0.15);
	rig_run_ms(&rig, 3000);
	rig_expect_well(&rig, GLV_UP);
	rig_inject(&rig, "vddah_high", 0.35);
	rig_expect_failure(&rig, "glv_rail", "to 16.25 V");
	rig_finish(&rig);
}

START_TEST(a_regulator_that_runs_high_is_caught_before_the_ramp)
{
	rig_start(&rig, false);
	rig_inject(&rig, "vddah_high", 3);
	glv_power_up(rig.glv);
	rig_expect_failure(&rig, "glv_rail", "GLV power-up, step 16: VDDAH is 1");
	ck_assert_uint_eq(rig_count(&rig, 0x40), 1);
	rig_finish(&rig);
}

START_TEST(each_bit_of_the_power_status_is_watched)
{
	static const struct {
		uint8_t status;
		const char *words;
	} cases[] = {
		{ 0x66, "VDDx is off" },
		{ 0x65, "VDDA3.3 is off" },
		{ 0x63, "VDDAH is off" },
		{ 0x47, "the COL receiver is off" },
		{ 0x27, "the deserializer is off" },
		{ 0xe7, "the drivers' shutdown is on" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		rig_start(&rig, true);
		rig_forge(&rig, POWER_STATUS, cases[i].status, 1);
		rig_run_ms(&rig, 500);
		rig_forge(&rig, POWER_STATUS, 0x7f, 2); /* the bits that are not used */
		rig_run_ms(&rig, 500);
		rig_expect_well(&rig, GLV_UP);
		rig_forge(&rig, POWER_STATUS, cases[i].status, 2);
		rig_expect_failure(&rig, "glv_power", cases[i].words);
		rig_finish(&rig);
	}
}

START_TEST(a_reset_that_i2c_rdy_hid_shows_in_either_status)
{
	rig_start(&rig, true);
	rig_forge(&rig, PROCESSOR_STATUS, 0xb0, 2);
	ck_assert_double_le(rig_await_failure(&rig), 2600);
	rig_expect_failure(&rig, "glv_reset", "watchdog reset");
	rig_finish(&rig);

	rig_start(&rig, true);
	rig_forge(&rig, POWER_STATUS, 0x00, 2);
	ck_assert_double_le(rig_await_failure(&rig), 300);
	rig_expect_failure(&rig, "glv_reset", "every rail is off");
	rig_finish(&rig);
}

static int unreadable(struct hal_line *line)
{
	(void)line;
	return -EIO;
}

START_TEST(an_i2c_rdy_that_cannot_be_read_is_a_fault)
{
	rig_start(&rig, true);
	rig.line[HAL_GLV_READY]->get = unreadable;
	ck_assert_double_le(rig_await_failure(&rig), 50);
	rig_expect_failure(&rig, "line", "I2C_RDY cannot be read");
	ck_assert(!rig_model(&rig).high_voltage);
	rig_finish(&rig);
}

START_TEST(a_reset_flag_that_was_always_set_is_no_fault)
{
	rig_init(&rig);
	rig_forge(&rig, PROCESSOR_STATUS, 0xb0, RIG_FOR_EVER);
	rig_open(&rig);
	glv_power_up(rig.glv);
	rig_run_ms(&rig, 9000);
	rig_expect_well(&rig, GLV_UP);
	rig_finish(&rig);
}

START_TEST(hv_en_does_not_rise_once_the_low_voltages_are_lost)
{
	rig_start(&rig, false);
	glv_power_up(rig.glv);
	while (!rig_count(&rig, 0xe5))
		rig_step(&rig, NEVER);
	rig_forge(&rig, POWER_STATUS, 0x00, 2);
	rig_expect_failure(&rig, "glv_reset", "step 13");
	ck_assert_uint_eq(rig.hv_rises, 0);
	rig_finish(&rig);
}

START_TEST(the_downlink_is_checked_during_the_psocs_long_waits)
{
	rig_start(&rig, false);
	glv_power_up(rig.glv);
	while (!rig_count(&rig, 0xe1))
		rig_step(&rig, NEVER);
	rig_inject(&rig, "downlink_closed", NAN);
	ck_assert_double_le(rig_await_failure(&rig), 50);
	rig_expect_failure(&rig, "glv_downlink", "step 13");
	rig_free(&rig);
}

START_TEST(a_probe_resets_a_psoc_that_hung)
{
	rig_start(&rig, true);
	rig_forge(&rig, 0xe0, 1, RIG_FOR_EVER);
	glv_power_down(rig.glv);
	rig_expect_failure(&rig, "glv_sequence", "still busy");
	rig_heal(&rig);
	glv_probe(rig.glv);
	for (int ms = 0; sim_get_line(rig.sim, HAL_GLV_RESET) == 0; ms++) {
		REQUIRE(ms < 200, "RES was not pulsed");
		rig_run_ms(&rig, 1);
	}
	rig_expect_well(&rig, GLV_DOWN);
	rig_finish(&rig);
}

START_TEST(a_silent_modules_readings_are_unknown_until_it_answers_again)
{
	for (int i = 0; i < 4; i++) {
		rig_start(&rig, i & 1);
		rig_inject(&rig, i & 2 ? "glv_absent" : "glv_bus", NAN);
		rig_await_failure(&rig);
		for (int channel = 0; channel < GLV_ADC_CHANNELS; channel++)
			ck_assert(isnan(rig_status(&rig).adc[channel]));
		ck_assert(isnan(rig_status(&rig).temperature_c));
		rig_settle(&rig);
		rig_heal(&rig);
		rig_run_ms(&rig, 15000);
		ck_assert_double_eq_tol(rig_status(&rig).adc[0], 5, 0.2);
		rig_finish(&rig);
	}
}

START_TEST(a_module_that_is_down_is_read_slowly_and_still_reports)
{
	rig_start(&rig, true);
	glv_power_down(rig.glv);
	rig_expect_well(&rig, GLV_DOWN);
	ck_assert(isnan(rig_status(&rig).vddah_v));
	rig_inject(&rig, "glv_temperature", -12);
	rig_run_ms(&rig, 2000);
	ck_assert_double_eq_tol(rig_status(&rig).vddah_v, 0, 0.1);
	ck_assert_double_eq_tol(rig_status(&rig).temperature_c, -12, 0.25);

	rig.polls = rig.logged = 0;
	rig_run_ms(&rig, 60000);
	rig_expect_well(&rig, GLV_DOWN);
	ck_assert_uint_le(rig.polls, 8 * 60);
	ck_assert_uint_le(longest_gap_ms(ADC(16)), 1200);

	rig_inject(&rig, "glv_sensor_failed", NAN);
	ck_assert_double_le(rig_await_failure(&rig), 1300);
	rig_inject(&rig, "glv_bus", NAN);
	rig.polls = 0;
	rig_run_ms(&rig, 60000);
	ck_assert_uint_le(rig.polls, 8 * 60);
	ck_assert(isnan(rig_status(&rig).temperature_c));
	rig_expect_failure(&rig, "glv_temperature_sensor", "GLV: the temperature reads");
	ck_assert_uint_eq(rig_count(&rig, 0xe0), 0);
	rig_finish(&rig);
}

START_TEST(an_a_d_reply_has_11_signed_bits_in_the_configured_order)
{
	static const struct {
		int order;
		uint16_t reply;
	} minus_10_c[] = { { GLV_HIGH_FIRST, 0x07d8 },
			   { GLV_HIGH_FIRST, 0xffd8 },
			   { GLV_LOW_FIRST, 0xd807 } };

	for (size_t i = 0; i < ARRAY_SIZE(minus_10_c); i++) {
		rig_init(&rig);
		rig.config.adc_byte_order = minus_10_c[i].order;
		/* Table 3-22's range, in place of this module's own. */
		for (int word = 0; word < 8; word++)
			rig_patch_word(&rig, 10, 0xf0 + 2 * word,
				       (int[]){ -1, -40, 0, 150, -160, 600, 0, 1 }[word]);
		rig_forge(&rig, ADC(16), minus_10_c[i].reply, RIG_FOR_EVER);
		rig_open(&rig);
		glv_probe(rig.glv);
		rig_run_ms(&rig, 5000);
		ck_assert_double_eq(described("telemetry.temperature_c")->number, -10);
		rig_finish(&rig);
	}
}

START_TEST(the_report_tells_what_the_module_said)
{
	static const uint8_t facts[] = { 20, 0xfa, 3, 7, 0x01, 0x02 }; /* types 26 to 31 */

	rig_init(&rig);
	rig.config.max_vddah_v = 15.5;
	rig_open(&rig);
	ck_assert(isnan(described("lifetime_hours")->number));
	ck_assert_ptr_null(report_find(&report, "identity.serial_number"));

	for (size_t i = 0; i < sizeof(facts); i++)
		rig_forge(&rig, 0xc0 + 26 + i, facts[i], RIG_FOR_EVER);
	for (int offset = 0x80; offset < 0x100; offset++)
		rig.patch[15][offset] = 0;
	rig.patch[15][0x81] = rig.patch[15][0x9c] = 40;
	rig.patch[15][0xc1] = rig.patch[15][0xdc] = 41;
	rig_patch_word(&rig, 8, 0x6a, '<' << 8 | '\n');
	glv_probe(rig.glv);
	rig_expect_well(&rig, GLV_DOWN);
	ck_assert_str_eq(described("firmware")->text, "3.7.258");
	ck_assert_str_eq(described("last_error.text")->text, "power: the 5 V supply fell too low");
	ck_assert_double_eq(described("lifetime_hours")->number, 41);
	ck_assert_mem_eq(described("identity.serial_number")->text, "<?", 2);
	ck_assert_double_eq(described("limits.max_vddah_v")->number, 15.5);
	ck_assert_double_eq(described("inferred.rail_tolerance")->number, 0.1);
	ck_assert_str_eq(described("inferred.adc_byte_order")->text, "high-first");

	rig.patch[15][0xdc] = 0;
	glv_probe(rig.glv);
	rig_expect_well(&rig, GLV_DOWN);
	ck_assert_double_eq(described("lifetime_hours")->number, 40);
	rig_finish(&rig);
}

TESTS("glv_monitor", every_channel_is_read_in_time_with_few_wake_ups,
      the_readings_go_on_under_ceaseless_service, each_injected_fault_is_named_within_its_deadline,
      each_limit_trips_on_the_second_odd_sample_and_not_before,
      vddah_gets_half_the_tolerance_above_its_limit,
      a_regulator_that_runs_high_is_caught_before_the_ramp, each_bit_of_the_power_status_is_watched,
      a_reset_that_i2c_rdy_hid_shows_in_either_status, an_i2c_rdy_that_cannot_be_read_is_a_fault,
      a_reset_flag_that_was_always_set_is_no_fault,
      hv_en_does_not_rise_once_the_low_voltages_are_lost,
      the_downlink_is_checked_during_the_psocs_long_waits, a_probe_resets_a_psoc_that_hung,
      a_silent_modules_readings_are_unknown_until_it_answers_again,
      a_module_that_is_down_is_read_slowly_and_still_reports,
      an_a_d_reply_has_11_signed_bits_in_the_configured_order,
      the_report_tells_what_the_module_said)
