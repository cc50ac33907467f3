/* What all models of light drivers share, seen through the M08889's. */
#include "tests/unit/support/sim_light_bench.h"

static struct light_bench bench;

/* Code 512 of 1023 at a scale of 1 A, in every output. */
#define HALF_MA 500.489
#define HALF_FLUX ((HALF_MA - 100) / 800)

static void light_all(void)
{
	bench_init(&bench, "m08889", 0x4D);
	bench_open(&bench);
	bench_start_m08889(&bench);
	BENCH_WRITE(&bench, 0x10, 2, 0x14, 2, 0x18, 2);
}

START_TEST(lights_mix_by_their_tristimulus_values)
{
	light_all();

	struct sim_light_state state = bench_state(&bench);

	ck_assert(state.emitting);
	ck_assert_double_eq_tol(state.lumens, 150 * HALF_FLUX, 1e-3);
	/* X + Y + Z is 133.3, 133.3 and 200, so X is 150 and Y is 150, of 466.7. */
	ck_assert_double_eq_tol(state.x, 9.0 / 28, 1e-6);
	ck_assert_double_eq_tol(state.y, 9.0 / 28, 1e-6);

	BENCH_WRITE(&bench, 0x10, 0, 0x14, 0, 0x18, 0);
	state = bench_state(&bench);
	ck_assert(!state.emitting && state.lumens == 0 && isnan(state.x) && isnan(state.y));

	bench_write(&bench, 0x19, 50);
	state = bench_state(&bench);
	ck_assert(state.emitting && state.lumens == 0);
	ck_assert_double_eq_tol(state.x, 0.70, 1e-9);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(self_heating_is_small_and_takes_no_steps)
{
	light_all();
	for (int i = 0; i < 1000; i++)
		bench_wait_ms(&bench, 3);

	struct sim_light_state stepped = bench_state(&bench);

	bench_finish(&bench, NULL);
	light_all();
	bench_wait_ms(&bench, 3000);
	ck_assert_double_eq_tol(bench_state(&bench).die_c, stepped.die_c, 1e-9);
	ck_assert_double_eq_tol(bench_state(&bench).lumens, stepped.lumens, 1e-9);

	bench_wait_ms(&bench, 3600000);
	ck_assert_double_gt(bench_state(&bench).die_c, stepped.die_c);
	ck_assert_double_lt(bench_state(&bench).lumens, stepped.lumens);
	ck_assert_double_gt(bench_state(&bench).lumens, 0.999 * 150 * HALF_FLUX);
	bench_disable(&bench, true);
	bench_wait_ms(&bench, 3600000);
	ck_assert_double_eq_tol(bench_state(&bench).die_c, 25, 1e-6);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(heat_takes_red_first_and_age_takes_slope)
{
	light_all();
	bench_inject(&bench, "source_temperature", NAN);
	ck_assert_double_eq_tol(bench_state(&bench).source_c, 65, 1e-9);
	ck_assert_double_lt(bench_state(&bench).x, 9.0 / 28 - 0.02);
	ck_assert_double_lt(bench_state(&bench).lumens, 0.9 * 150 * HALF_FLUX);
	bench_heal(&bench);
	bench_inject(&bench, "source_ageing", 0.25);
	ck_assert_double_eq_tol(bench_state(&bench).lumens, 0.75 * 150 * HALF_FLUX, 1e-3);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(an_edge_may_fall_between_two_messages)
{
	uint8_t msb[] = { 0x18, 0x01 }, lsb[] = { 0x19, 0x00 };
	struct hal_i2c_message high_first[] = { { 0x4D, false, 2, msb }, { 0x4D, false, 2, lsb } };

	light_all();
	BENCH_WRITE(&bench, 0x18, 0x00, 0x19, 0xFF);
	sim_reset_peaks(bench.sim);
	ck_assert_double_eq_tol(bench_state(&bench).peak_current_ma[RED], 0xFF / 1.023, 1e-6);
	ck_assert_int_eq(bench.i2c->transfer(bench.i2c, high_first, 2), 0);
	ck_assert_double_eq_tol(bench_state(&bench).current_ma[RED], 0x100 / 1.023, 1e-6);
	ck_assert_double_eq_tol(bench_state(&bench).peak_current_ma[RED], 0x1FF / 1.023, 1e-6);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(a_source_over_its_limit_is_reported_once)
{
	light_all();
	BENCH_WRITE(&bench, 0x18, 0x03, 0x19, 0xA1); /* 908.1 mA */
	bench_expect_violation(&bench, NULL);
	bench_write(&bench, 0x19, 0xA3);
	bench_wait_ms(&bench, 10);
	bench_finish(&bench, "M08889: 910.1 mA in the red source");
}
END_TEST

START_TEST(auto_increment_is_a_violation)
{
	uint8_t bytes[] = { 0x18, 0x01, 0x20 };

	for (int read = 0; read < 2; read++) {
		struct hal_i2c_message burst = { 0x4D, read, read ? 2 : 3, bytes };

		light_all();
		ck_assert_int_eq(bench.i2c->transfer(bench.i2c, &burst, 1), 0);
		ck_assert_int_eq(bench_read(&bench, 0x19), 0);
		bench_finish(&bench, "auto-increment");
	}
}
END_TEST

START_TEST(an_absent_chip_does_not_answer_but_still_shines)
{
	struct hal_i2c_message other = { .address = 0x4C };

	light_all();
	ck_assert_int_eq(bench.i2c->transfer(bench.i2c, &other, 1), -ENXIO);
	bench_inject(&bench, "light_absent", NAN);
	ck_assert(!bench_answers(&bench) && bench_state(&bench).emitting);
	bench_heal(&bench);
	ck_assert(bench_answers(&bench));
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(a_supply_that_goes_takes_the_registers)
{
	struct hal_line *supply;
	struct error err;

	bench_init(&bench, "m08889", 0x4D);
	bench.config.supply_count = 1;
	bench_open(&bench);
	ck_assert(!bench_answers(&bench));

	struct hal *hal = sim_hal(bench.sim);

	ASSERT_OK(hal->open_line(hal, "sim", HAL_SUPPLY, HAL_OUTPUT_ACTIVE, &supply, &err), &err);
	bench_start_m08889(&bench);
	bench_write(&bench, 0x18, 2);
	supply->set(supply, false);
	ck_assert(!bench_state(&bench).emitting);
	supply->set(supply, true);
	ck_assert_int_eq(bench_read(&bench, 0x18), 0);
	hal_line_release(&supply);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(the_driver_is_not_blamed_for_a_reset_or_a_flip)
{
	light_all();
	bench_inject(&bench, "light_register_flip", NAN);
	ck_assert_int_eq(bench_read(&bench, 0x08), 0x23);
	bench_write(&bench, 0x08, 0x22);
	bench_inject(&bench, "light_reset", NAN);
	ck_assert(!bench_state(&bench).emitting);
	ck_assert_int_eq(bench_read(&bench, 0x08), 0x60);
	bench_write(&bench, 0x61, 0x95);
	bench_expect_violation(&bench, NULL);

	BENCH_WRITE(&bench, 0x73, 0xAA, 0x61, 0x95);
	bench_finish(&bench, "before start_op");
}
END_TEST

START_TEST(a_bad_board_is_refused)
{
	struct error err;

	bench_init(&bench, "m08890", 0x4D);
	ck_assert_int_eq(sim_new(&bench.config, &bench.clock.clock, &bench.sim, &err), -EINVAL);
	ASSERT_HAS(err.text, "m08890");
	bench_init(&bench, "m08889", 0x4D);
	bench.config.light.source[BLUE].output = 0;
	ck_assert_int_eq(sim_new(&bench.config, &bench.clock.clock, &bench.sim, &err), -EINVAL);
	ASSERT_HAS(err.text, "blue: needs an output");
	bench.config.light.source[BLUE] = (struct sim_source){ 2, 100, 100 };
	ck_assert_int_eq(sim_new(&bench.config, &bench.clock.clock, &bench.sim, &err), -EINVAL);
	ASSERT_HAS(err.text, "above threshold_ma");
}
END_TEST

START_TEST(whatever_is_written_disable_darkens)
{
	uint64_t seed = 1;

	for (int run = 0; run < 200; run++) {
		light_all();
		for (int i = 0; i < 100; i++) {
			const struct sim_fault *fault =
				sim_fault_at(bench.sim, test_random(&seed) % 400);

			if (fault && !strstr(fault->name, "bus") && !strstr(fault->name, "absent"))
				bench_inject(&bench, fault->name, i % 2 ? fault->min : fault->max);
			bench_write(&bench, test_random(&seed) % 0x90, test_random(&seed));
			bench_wait_ms(&bench, 1);

			struct sim_light_state state = bench_state(&bench);

			REQUIRE(state.lumens >= 0 && state.peak_current_ma[RED] < 2000.001 &&
					state.emitting == !isnan(state.x),
				"run %d: %g lm", run, state.lumens);
		}
		bench_disable(&bench, true);
		REQUIRE(!bench_state(&bench).emitting, "run %d", run);
		bench_close(&bench);
	}
}
END_TEST

TESTS("sim_light", lights_mix_by_their_tristimulus_values, self_heating_is_small_and_takes_no_steps,
      heat_takes_red_first_and_age_takes_slope, an_edge_may_fall_between_two_messages,
      a_source_over_its_limit_is_reported_once, auto_increment_is_a_violation,
      an_absent_chip_does_not_answer_but_still_shines, a_supply_that_goes_takes_the_registers,
      the_driver_is_not_blamed_for_a_reset_or_a_flip, a_bad_board_is_refused,
      whatever_is_written_disable_darkens)
