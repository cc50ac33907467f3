/* The probe, the power-up and the power-down, against the model. */
#include "tests/unit/support/glv_rig.h"

static struct glv_rig rig;

static const struct rig_message *first_write(uint8_t command)
{
	for (size_t i = 0; i < rig.logged; i++)
		if (!rig.log[i].read && rig.log[i].bytes[0] == command)
			return &rig.log[i];
	ck_abort_msg("%02Xh was not sent", command);
}

START_TEST(the_power_up_is_table_3_31)
{
	static const struct {
		uint8_t command;
		int hv_en, ds_opt;
	} table[] = { { 0xe2, 0, 1 }, { 0xe4, 0, 0 }, { 0xe3, 0, 0 }, { 0xe5, 0, 1 },
		      { 0xe1, 1, 1 }, { 0x42, 1, 1 }, { 0x41, 1, 1 }, { 0x40, 1, 1 } };
	const struct rig_message *last = NULL;
	struct glv_drive drive;
	struct error err;

	rig_start(&rig, false);
	ck_assert_int_eq(rig_play(&rig, 100), -EBUSY);
	glv_power_up(rig.glv);
	ck_assert_int_eq(rig_status(&rig).phase, GLV_RISING);
	rig_expect_well(&rig, GLV_UP);
	for (size_t i = 0; i < ARRAY_SIZE(table); i++) {
		const struct rig_message *message = first_write(table[i].command);

		ck_assert(!last || message > last);
		ck_assert_int_eq(message->hv_en, table[i].hv_en);
		ck_assert_int_eq(message->ds_opt, table[i].ds_opt);
		last = message;
	}
	ck_assert_uint_eq(rig_count(&rig, 0xe0), 0);
	ASSERT_OK(glv_get_drive(rig.glv, &drive, &err), &err);
	ck_assert_double_eq_tol(rig_model(&rig).vddah_v, drive.vddah_v, 0.001);
	ck_assert_double_eq_tol(rig_status(&rig).vddah_v, drive.vddah_v, 0.1);
	ck_assert_uint_eq(rig_model(&rig).columns, 1);
	ck_assert_ptr_null(rig_status(&rig).step);
	ck_assert_int_eq(rig_play(&rig, 100), 0);
	rig_finish(&rig);
}

START_TEST(a_power_down_drops_hv_en_at_once_and_the_rest_soon)
{
	rig_start(&rig, true);
	ck_assert_int_eq(rig_play(&rig, 500), 0);
	rig_run_ms(&rig, 120);
	glv_power_down(rig.glv);
	ck_assert_int_eq(sim_get_line(rig.sim, HAL_GLV_HV_ENABLE), 0);
	ck_assert_int_eq(rig_status(&rig).phase, GLV_FALLING);
	ck_assert_int_eq(rig_play(&rig, 500), -EBUSY);
	ck_assert_double_le(rig_settle(&rig), 600);
	rig_expect_well(&rig, GLV_DOWN);
	ck_assert(!rig_model(&rig).low_voltage);
	ck_assert_uint_eq(rig_count(&rig, 0xe0), 1);

	glv_power_down(rig.glv);
	ck_assert_int_eq(rig_status(&rig).phase, GLV_DOWN);
	rig_finish(&rig);
}

START_TEST(a_slow_downlink_gets_time_to_zero_the_ribbons)
{
	rig_start(&rig, true);
	ck_assert_int_eq(rig_play(&rig, 500), 0);
	rig_run_ms(&rig, 120);
	rig_inject(&rig, "downlink_stalled", NAN);
	glv_power_down(rig.glv);
	rig_run_ms(&rig, 80);
	rig_heal(&rig);
	ck_assert_uint_eq(rig_count(&rig, 0xe0), 0);
	rig_expect_well(&rig, GLV_DOWN);
	rig_finish(&rig);
}

START_TEST(a_clean_probe_is_quick_and_switches_nothing)
{
	rig_start(&rig, false);
	glv_probe(rig.glv);
	ck_assert_int_eq(rig_status(&rig).phase, GLV_PROBING);
	ck_assert_double_le(rig_settle(&rig), 300);
	rig_expect_well(&rig, GLV_DOWN);
	for (size_t i = 0; i < rig.logged; i++)
		REQUIRE(rig.log[i].bytes[0] < 0xe0, "it sent %02Xh", rig.log[i].bytes[0]);
	rig_finish(&rig);
}

static void restart_driver(void)
{
	rig_run_ms(&rig, 75);
	glv_free(rig.glv);
	glv_downlink_free(rig.downlink);
	rig_open(&rig);
	rig.logged = 0;
}

START_TEST(what_a_dead_daemon_left_on_is_powered_down)
{
	void (*const orders[])(struct glv *) = { glv_probe, glv_power_down };

	for (size_t i = 0; i < ARRAY_SIZE(orders); i++) {
		rig_start(&rig, true);
		restart_driver();
		ck_assert(rig_model(&rig).low_voltage);
		orders[i](rig.glv);
		rig_expect_well(&rig, GLV_DOWN);
		ck_assert(!rig_model(&rig).low_voltage);
		rig_free(&rig);
	}
}

START_TEST(step_1_waits_what_remains_of_2_s)
{
	rig_init(&rig);
	rig_open(&rig);

	uint64_t supplied_ns = rig.clock.now_ns;

	rig_run_ms(&rig, 1500);
	glv_power_up(rig.glv);
	rig_run_ms(&rig, 499);
	ck_assert_str_eq(rig_status(&rig).step, "step 1: wait for the 5 V");
	rig_run_ms(&rig, 2);
	ck_assert_str_ne(rig_status(&rig).step, "step 1: wait for the 5 V");
	rig_expect_well(&rig, GLV_UP);
	ck_assert_uint_ge(rig.log[0].time_ns, supplied_ns + 2 * NS_PER_S);
	rig_finish(&rig);
}

START_TEST(a_module_without_its_supply_is_left_alone)
{
	rig_start(&rig, true);
	glv_set_supplied(rig.glv, false);
	rig_expect_failure(&rig, "glv_power", "5 V was switched off");
	ck_assert(isnan(rig_status(&rig).temperature_c));
	glv_probe(rig.glv);
	rig_expect_well(&rig, GLV_DOWN);
	glv_power_up(rig.glv);
	rig_expect_failure(&rig, "glv_power", "step 1: the 5 V is not on");
	rig_run_ms(&rig, 20000);
	ck_assert_uint_eq(rig.logged, 0);
	rig_free(&rig);
}

START_TEST(a_power_down_stops_when_the_supply_goes)
{
	rig_start(&rig, true);
	glv_power_down(rig.glv);
	rig_run_ms(&rig, 200);
	glv_set_supplied(rig.glv, false);
	rig.logged = 0;
	rig_expect_well(&rig, GLV_DOWN);
	ck_assert_uint_eq(rig.logged, 0);
	rig_finish(&rig);
}

START_TEST(a_refused_step_names_itself_and_unwinds)
{
	static const struct {
		uint8_t command;
		int status;
		const char *text;
	} cases[] = {
		{ 0xe2, -2, "GLV power-up, step 4: VDDA3.3 did not come up (status -2)" },
		{ 0xe4, -8, "GLV power-up, step 6: the FPGA did not finish starting (status -8)" },
		{ 0xe3, 77, "GLV power-up, step 7: the PSoC refused (status 77)" },
		{ 0xe5, -9, "GLV power-up, step 9: the FPGA had a CRC error (status -9)" },
		{ 0xe1, -1, "GLV power-up, step 13: VDDAH did not come up (status -1)" },
		{ 0xe1, 1, "GLV power-up, step 13: the PSoC was still busy after 1000 ms" },
		{ 0x42, -3, "GLV power-up, step 14: there is no such D/A channel (status -3)" },
		{ 0x41, -2, "GLV power-up, step 15: the setting is below zero (status -2)" },
		{ 0x40, -1, "GLV power-up, step 16: the setting is above the EEPROM's limit" },
	};

	rig_start(&rig, false);
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		rig_forge(&rig, cases[i].command, (uint8_t)cases[i].status, RIG_FOR_EVER);
		glv_power_up(rig.glv);
		rig_expect_failure(&rig, "glv_sequence", cases[i].text);
		ck_assert(!rig_model(&rig).low_voltage);
		ck_assert_int_eq(sim_get_line(rig.sim, HAL_GLV_DS_OPT), 1);
		rig_heal(&rig);
	}
	glv_power_up(rig.glv);
	rig_expect_well(&rig, GLV_UP);
	rig_finish(&rig);
}

START_TEST(a_power_down_ends_on_a_dead_bus_and_keeps_the_first_failure)
{
	rig_start(&rig, true);
	rig_inject(&rig, "downlink_closed", NAN);
	rig_await_failure(&rig);
	rig_inject(&rig, "glv_bus", NAN);
	rig_expect_failure(&rig, "glv_downlink", "closed");
	rig_heal(&rig);
	glv_probe(rig.glv);
	rig_expect_well(&rig, GLV_DOWN);
	ck_assert(!rig_model(&rig).low_voltage);
	rig_finish(&rig);
}

START_TEST(a_power_down_ends_in_time_when_the_psoc_is_always_busy)
{
	rig_start(&rig, false);
	rig_forge(&rig, 0xe2, 1, RIG_FOR_EVER);
	rig_forge(&rig, 0xe0, 1, RIG_FOR_EVER);
	glv_power_up(rig.glv);
	while (!rig_count(&rig, 0xe2))
		rig_step(&rig, NEVER);
	for (int ms = 0; rig_status(&rig).phase != GLV_DOWN; ms += 10) {
		ck_assert_int_le(ms, 3000);
		glv_power_down(rig.glv);
		rig_run_ms(&rig, 10);
	}
	rig_expect_failure(&rig, "glv_sequence",
			   "GLV power-down, powering down: the PSoC was still");
	rig_finish(&rig);
}

START_TEST(a_power_down_that_is_refused_or_does_nothing_is_a_failure)
{
	rig_start(&rig, true);
	rig_forge(&rig, 0xe0, (uint8_t)-1, 1);
	glv_power_down(rig.glv);
	rig_expect_failure(&rig, "glv_sequence", "VDDAH did not go down (status -1)");

	glv_power_up(rig.glv);
	rig_expect_well(&rig, GLV_UP);
	glv_power_down(rig.glv);
	rig_forge(&rig, 0xc1, 0x04, RIG_FOR_EVER);
	rig_expect_failure(&rig, "glv_power", "VDDAH is on");
	rig_finish(&rig);
}

static size_t count_power_up_transfers(void)
{
	rig_start(&rig, false);
	glv_power_up(rig.glv);
	rig_expect_well(&rig, GLV_UP);
	rig_finish(&rig);
	return rig.logged;
}

static size_t interrupt_at;

/* As another thread would, while the polling thread is inside a transfer. */
static int interrupt(struct glv_rig *self, struct hal_i2c_message *message)
{
	(void)message;
	if (self->logged == interrupt_at)
		glv_power_down(self->glv);
	return 0;
}

START_TEST(hv_en_stays_low_after_a_power_down_inside_any_transfer)
{
	size_t transfers = count_power_up_transfers();

	rig_start(&rig, false);
	rig.before_transfer = interrupt;
	for (interrupt_at = 0; interrupt_at < transfers; interrupt_at++) {
		rig.logged = 0;
		glv_power_up(rig.glv);
		rig_expect_well(&rig, GLV_DOWN);
		REQUIRE(!rig_model(&rig).low_voltage && rig_play(&rig, 1) == -EBUSY, "left on");
		for (size_t i = interrupt_at; i < rig.logged; i++)
			REQUIRE(rig.log[i].hv_en == 0, "HV_EN rose after transfer %zu",
				interrupt_at);
	}
	rig_free(&rig);
}

static uint64_t (*true_now_ns)(struct hal_clock *clock);

/* The clock is read between the last look at the orders and the step that raises HV_EN. */
static uint64_t interrupting_now_ns(struct hal_clock *clock)
{
	const char *step = rig_status(&rig).step;

	if (step && strcmp(step, "step 13: HV_EN high") == 0) {
		clock->now_ns = true_now_ns;
		glv_power_down(rig.glv);
	}
	return true_now_ns(clock);
}

START_TEST(hv_en_stays_low_after_a_power_down_just_before_step_13)
{
	rig_start(&rig, false);
	glv_power_up(rig.glv);
	while (!rig_count(&rig, 0xe5))
		rig_step(&rig, NEVER);
	true_now_ns = rig.clock.clock.now_ns;
	rig.clock.clock.now_ns = interrupting_now_ns;
	rig_expect_well(&rig, GLV_DOWN);
	ck_assert_uint_eq(rig.hv_rises, 0);
	rig_finish(&rig);
}

START_TEST(any_one_transfer_may_fail_but_not_twice)
{
	size_t transfers = count_power_up_transfers();

	for (size_t at = 0; at < transfers; at++) {
		rig_start(&rig, false);
		sim_fail_transfers(rig.sim, SIM_GLV, at, 1);
		glv_power_up(rig.glv);
		rig_expect_well(&rig, GLV_UP);
		REQUIRE(rig_status(&rig).bus_retries == 1 && !rig_status(&rig).bus_failures,
			"miscounted at %zu", at);
		rig_finish(&rig);

		rig_start(&rig, false);
		sim_fail_transfers(rig.sim, SIM_GLV, at + 2, 2); /* past a reading in flight */
		glv_power_up(rig.glv);
		rig_expect_failure(&rig, "glv_bus", "did not answer");
		REQUIRE(!rig_model(&rig).low_voltage, "left on at %zu", at);
		rig_finish(&rig);
	}
}

START_TEST(orders_in_any_order_end_as_the_last_one_asks)
{
	void (*const orders[])(struct glv *) = { glv_power_up, glv_power_down, glv_probe };
	uint64_t seed = 1;

	rig_start(&rig, false);
	for (int run = 0; run < 300; run++) {
		size_t last = 0;

		for (int i = 0; i < 4; i++) {
			last = test_random(&seed) % ARRAY_SIZE(orders);
			orders[last](rig.glv);
			rig_run_ms(&rig, test_random(&seed) % 3 ? test_random(&seed) % 3500 : 0);
		}
		rig_expect_well(&rig, last == 0 ? GLV_UP : GLV_DOWN);
		REQUIRE(rig_model(&rig).low_voltage == (last == 0), "run %d", run);
	}
	rig_finish(&rig);
}

START_TEST(a_missing_module_is_named_and_found_later)
{
	rig_init(&rig);
	rig_open(&rig);
	rig_inject(&rig, "glv_bus", NAN);
	glv_probe(rig.glv);
	rig_expect_failure(&rig, "glv_missing", "GLV probe, resetting the PSoC: the PSoC did not");
	rig_heal(&rig);
	glv_probe(rig.glv);
	rig_expect_well(&rig, GLV_DOWN);
	rig_free(&rig);
}

static int never_ready(struct hal_line *line)
{
	(void)line;
	return 0;
}

START_TEST(nothing_is_sent_before_i2c_rdy)
{
	rig_init(&rig);
	rig_open(&rig);
	rig.line[HAL_GLV_READY]->get = never_ready;
	glv_probe(rig.glv);
	ck_assert_double_le(rig_await_failure(&rig), 2100);
	rig_expect_failure(&rig, "glv_missing", "I2C_RDY stays low");
	ck_assert_uint_eq(rig.logged, 0);
	rig_free(&rig);
}

static int broken_set(struct hal_line *line, bool active)
{
	(void)line, (void)active;
	return -EIO;
}

START_TEST(powerdown_is_sent_even_if_hv_en_will_not_fall)
{
	rig_start(&rig, true);
	rig.line[HAL_GLV_HV_ENABLE]->set = broken_set;
	glv_power_down(rig.glv);
	rig_settle(&rig);
	ck_assert_str_eq(rig_status(&rig).failure.fault, "line");
	ck_assert(!rig_model(&rig).high_voltage && !rig_model(&rig).low_voltage);
	rig_free(&rig);
}

START_TEST(a_downlink_that_fails_stops_the_power_up_before_the_high_voltage)
{
	rig_start(&rig, false);
	rig_inject(&rig, "downlink_stalled", NAN);
	glv_power_up(rig.glv);
	rig_expect_failure(&rig, "glv_downlink", "GLV power-up, steps 10 to 12: ");
	rig_heal(&rig);
	rig_inject(&rig, "downlink_closed", NAN);
	glv_probe(rig.glv);
	rig_expect_failure(&rig, "glv_missing", "glv.downlink");
	ck_assert_uint_eq(rig.hv_rises, 0);
	rig_heal(&rig);
	glv_power_up(rig.glv);
	rig_expect_well(&rig, GLV_UP);
	rig_finish(&rig);
}

TESTS("glv_power", the_power_up_is_table_3_31, a_power_down_drops_hv_en_at_once_and_the_rest_soon,
      a_slow_downlink_gets_time_to_zero_the_ribbons, a_clean_probe_is_quick_and_switches_nothing,
      what_a_dead_daemon_left_on_is_powered_down, step_1_waits_what_remains_of_2_s,
      a_module_without_its_supply_is_left_alone, a_power_down_stops_when_the_supply_goes,
      a_refused_step_names_itself_and_unwinds,
      a_power_down_ends_on_a_dead_bus_and_keeps_the_first_failure,
      a_power_down_ends_in_time_when_the_psoc_is_always_busy,
      a_power_down_that_is_refused_or_does_nothing_is_a_failure,
      hv_en_stays_low_after_a_power_down_inside_any_transfer,
      hv_en_stays_low_after_a_power_down_just_before_step_13,
      any_one_transfer_may_fail_but_not_twice, orders_in_any_order_end_as_the_last_one_asks,
      a_missing_module_is_named_and_found_later, nothing_is_sent_before_i2c_rdy,
      powerdown_is_sent_even_if_hv_en_will_not_fall,
      a_downlink_that_fails_stops_the_power_up_before_the_high_voltage)
