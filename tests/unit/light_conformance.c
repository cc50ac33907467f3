/* What every chip must do, in every control mode and on every bus, while nothing goes wrong. */
#include "light/core.h"
#include "tests/unit/support/light_rig.h"

#define LASERS "*.threshold_ma=40"

static double full_lumens(const struct light_rig *rig, const double level[CHANNELS])
{
	double lumens = 0;

	for (int channel = 0; channel < CHANNELS; channel++)
		lumens += level[channel] * rig->config.channel[channel].lumens;
	return lumens;
}

static void require_no_flash(struct light_rig *rig)
{
	struct sim_light_state state = light_rig_state(rig);

	for (int channel = 0; channel < CHANNELS; channel++)
		REQUIRE(state.peak_current_ma[channel] == 0, "%s: %s flashed with %g mA", rig->name,
			channel_name(channel), state.peak_current_ma[channel]);
}

START_TEST(claim_probe_and_start_stay_dark)
{
	struct light_rig rig;

	FOR_EACH_VARIANT(variant)
	{
		for (int answers = 0; answers <= 1; answers++) {
			light_rig_open(&rig, variant, LASERS, answers);
			ck_assert_int_eq(sim_get_line(rig.sim, HAL_LIGHT_DISABLE), -1);
			RIG_OK(&rig, light_claim(rig.light, &rig.err));
			ck_assert_int_eq(sim_get_line(rig.sim, HAL_LIGHT_DISABLE), 1);
			RIG_OK(&rig, light_rig_run(&rig, LIGHT_PROBE));
			ck_assert_int_eq(sim_get_line(rig.sim, HAL_LIGHT_DISABLE), 1);
			ck_assert_int_eq(light_set(rig.light, (double[]){ 1, 1, 1 }, &rig.err),
					 -EBUSY);
			RIG_OK(&rig, light_rig_run(&rig, LIGHT_START));
			ck_assert_int_eq(sim_get_line(rig.sim, HAL_LIGHT_DISABLE), 0);
			RIG_OK(&rig, light_rig_watch(&rig, 40));
			light_rig_require_dark(&rig, "after the start");
			require_no_flash(&rig);
			light_rig_close(&rig);
		}
	}
}
END_TEST

START_TEST(light_is_linear_in_the_levels)
{
	static const double shapes[][CHANNELS] = {
		{ 1, 0, 0 }, { 0, 1, 0 }, { 0, 0, 1 }, { 1, 1, 1 }
	};
	struct light_rig rig;

	FOR_EACH_VARIANT(variant)
	{
		light_rig_start(&rig, variant, LASERS);
		for (size_t i = 0; i < ARRAY_SIZE(shapes); i++) {
			const double *shape = shapes[i];
			double most = light_config_headroom(&rig.config, shape);
			double full = full_lumens(&rig, shape);

			for (int tenths = 1; tenths <= 10; tenths++) {
				double k = most * tenths / 10;
				struct sim_light_state state = light_rig_set(
					&rig, k * shape[0], k * shape[1], k * shape[2]);

				REQUIRE(fabs(state.lumens - k * full) <= 0.01 * full,
					"%s: shape %zu at %g gives %g lm, not %g", rig.name, i, k,
					state.lumens, k * full);
				for (int channel = 0; channel < CHANNELS; channel++)
					REQUIRE((state.current_ma[channel] > 0) ==
							(shape[channel] > 0),
						"%s: shape %zu gives %s %g mA", rig.name, i,
						channel_name(channel), state.current_ma[channel]);
			}
		}
		light_rig_close(&rig);
	}
}
END_TEST

START_TEST(the_status_agrees_with_the_light)
{
	struct light_status status;
	struct light_rig rig;

	FOR_EACH_VARIANT(variant)
	{
		light_rig_start(&rig, variant, LASERS);

		struct sim_light_state state = light_rig_white(&rig, 0.5);

		light_get_status(rig.light, &status);
		REQUIRE(state.emitting && status.emitting, "%s: dark", rig.name);
		for (int channel = 0; channel < CHANNELS; channel++) {
			double said_ma = status.current_ma[channel];

			if (rig.config.channel[channel].control == LIGHT_CPC)
				REQUIRE(isnan(said_ma), "%s: a loop's current is %g", rig.name,
					said_ma);
			else
				REQUIRE(fabs(said_ma - state.current_ma[channel]) <= 0.01 * said_ma,
					"%s: said %g mA, but %g flow", rig.name, said_ma,
					state.current_ma[channel]);
		}
		REQUIRE(status.temperature_code >= 0, "%s: no temperature", rig.name);
		REQUIRE(isnan(status.temperature_c) || fabs(status.temperature_c - state.die_c) < 2,
			"%s: %g C for a die at %g", rig.name, status.temperature_c, state.die_c);
		ck_assert_uint_eq(status.bus_retries + status.bus_failures, 0);
		light_rig_close(&rig);
	}
}
END_TEST

START_TEST(zero_is_dark_even_with_no_edge)
{
	struct light_rig rig;

	FOR_EACH_VARIANT(variant)
	{
		light_rig_start(&rig, variant, LASERS);
		ck_assert(light_rig_white(&rig, 1).emitting);
		/* Not every chip latches on an edge. */
		best_effort(sim_inject(rig.sim, "ix_on_stuck", NAN, &rig.err));
		RIG_OK(&rig, light_set(rig.light, (double[]){ 0, 0, 0 }, &rig.err));
		light_rig_require_dark(&rig, "at level 0");
		RIG_OK(&rig, sim_heal(rig.sim, NULL, &rig.err));
		ck_assert(light_rig_white(&rig, 1).emitting);
		light_rig_close(&rig);
	}
}
END_TEST

START_TEST(a_cut_holds_until_the_next_job)
{
	struct light_rig rig;

	FOR_EACH_VARIANT(variant)
	{
		for (int answers = 0; answers <= 1; answers++) {
			light_rig_open(&rig, variant, LASERS, answers);
			RIG_OK(&rig, light_rig_run(&rig, LIGHT_START));
			light_rig_white(&rig, 1);
			RIG_OK(&rig, light_cut(rig.light, &rig.err));
			light_rig_require_dark(&rig, "after a cut");
			/* The control thread may not have heard of the cut yet. */
			light_rig_white(&rig, 0.5);
			light_rig_require_dark(&rig, "by levels set after a cut");
			RIG_OK(&rig, light_zero(rig.light, &rig.err));
			sim_reset_peaks(rig.sim);
			RIG_OK(&rig, light_rig_run(&rig, LIGHT_START));
			require_no_flash(&rig);
			ck_assert(light_rig_white(&rig, 1).emitting);
			light_rig_close(&rig);
		}
	}
}
END_TEST

START_TEST(a_cut_ends_a_job_at_any_step)
{
	struct light_rig rig;
	uint64_t wait_ns;

	FOR_EACH_VARIANT(variant)
	{
		light_rig_open(&rig, variant, NULL, false);
		for (int steps = 0, rc = 1; rc > 0; steps++) {
			light_begin(rig.light, LIGHT_START);
			for (int i = 0; i < steps && rc > 0; i++) {
				RIG_OK(&rig, rc = light_step(rig.light, &wait_ns, &rig.err));
				light_rig_wait(&rig, wait_ns);
			}
			if (rc == 0)
				break;

			const char *name = light_step_name(rig.light);

			RIG_OK(&rig, light_cut(rig.light, &rig.err));
			REQUIRE(light_step(rig.light, &wait_ns, &rig.err) == -ECANCELED &&
					!rig.err.fault,
				"%s: went on at \"%s\"", rig.name, name);
			ASSERT_HAS(rig.err.text, name);
			/* As if the cut had come between a step's check and its release. */
			ck_assert_int_eq(light_release(rig.light, &rig.err), -ECANCELED);
			REQUIRE(sim_get_line(rig.sim, HAL_LIGHT_DISABLE) == 1, "%s: released",
				name);
		}
		light_rig_close(&rig);
	}
}
END_TEST

START_TEST(the_bus_alone_darkens)
{
	struct light_rig rig;

	FOR_EACH_VARIANT(variant)
	{
		light_rig_start(&rig, variant, LASERS);
		light_rig_white(&rig, 1);
		best_effort(sim_inject(rig.sim, "ix_on_stuck", NAN, &rig.err));
		RIG_OK(&rig, light_zero(rig.light, &rig.err));
		ck_assert_int_eq(sim_get_line(rig.sim, HAL_LIGHT_DISABLE), 0);
		light_rig_require_dark(&rig, "after light_zero()");
		ck_assert_int_eq(light_set(rig.light, (double[]){ 1, 1, 1 }, &rig.err), -EBUSY);
		light_rig_close(&rig);
	}
}
END_TEST

/* Frees the driver as a SIGKILL would: no write arrives, and the line is left floating. */
static void kill_driver(struct light_rig *rig)
{
	hal_line_release(&rig->light->disable);
	bus_close(&rig->light->map.bus);
	light_free(rig->light);
	light_rig_wait(rig, 50 * NS_PER_MS);
	RIG_OK(rig, light_new(&rig->config, sim_hal(rig->sim), &rig->light));
}

START_TEST(a_chip_left_lit_is_taken_over_without_a_flash)
{
	struct light_rig rig;

	FOR_EACH_VARIANT(variant)
	{
		for (int way = 0; way < 4; way++) {
			light_rig_open(&rig, variant, LASERS, way & 1);
			RIG_OK(&rig, light_rig_run(&rig, LIGHT_START));

			double lumens = light_rig_white(&rig, 0.5).lumens;

			kill_driver(&rig);
			REQUIRE(light_rig_state(&rig).lumens <= 1.001 * lumens,
				"%s: a floating line raised the light", rig.name);
			RIG_OK(&rig, light_claim(rig.light, &rig.err));
			light_rig_require_dark(&rig, "after the claim");
			sim_reset_peaks(rig.sim);
			RIG_OK(&rig, light_rig_run(&rig, way & 2 ? LIGHT_START : LIGHT_PROBE));
			light_rig_wait(&rig, 50 * NS_PER_MS);
			require_no_flash(&rig);
			light_rig_close(&rig);
		}
	}
}
END_TEST

START_TEST(a_frame_is_one_transfer_and_no_change_is_none)
{
	struct light_rig rig;

	FOR_EACH_VARIANT(variant)
	{
		light_rig_start(&rig, variant, LASERS);
		light_rig_set(&rig, 0.1, 0.2, 0.3);

		uint64_t before = sim_count_transfers(rig.sim, SIM_LIGHT);

		for (int i = 0; i < 2; i++) {
			RIG_OK(&rig, light_set(rig.light, (double[]){ 0.5, 0.1, 0.6 }, &rig.err));
			REQUIRE(sim_count_transfers(rig.sim, SIM_LIGHT) == before + 1,
				"%s: not one transfer", rig.name);
		}
		light_rig_close(&rig);
	}
}
END_TEST

START_TEST(a_level_that_is_no_number_changes_nothing)
{
	struct light_rig rig;

	FOR_EACH_VARIANT(variant)
	{
		light_rig_start(&rig, variant, NULL);

		double lumens = light_rig_white(&rig, 0.3).lumens;

		ck_assert_int_eq(light_set(rig.light, (double[]){ 1, NAN, 1 }, &rig.err), -EINVAL);
		ck_assert_ptr_null(rig.err.fault);
		ck_assert_int_eq(light_rig_patch(&rig, "red.max_current_ma=99"), -EINVAL);
		ASSERT_HAS(rig.err.text, "light.red.max_current_ma: changes only with a restart");
		RIG_OK(&rig, light_rig_patch(&rig, ""));
		RIG_OK(&rig, light_rig_watch(&rig, 3));
		ck_assert_double_eq_tol(light_rig_state(&rig).lumens, lumens, 0.005 * lumens);
		light_rig_close(&rig);
	}
}
END_TEST

START_TEST(every_register_reads_back_by_name)
{
	struct light_register reg;
	struct light_rig rig;

	FOR_EACH_VARIANT(variant)
	{
		size_t index = 0;
		int rc, last = -1;

		light_rig_start(&rig, variant, NULL);
		light_rig_white(&rig, 0.5);
		while ((rc = light_read_register(rig.light, index++, &reg, &rig.err)) == 0) {
			REQUIRE(*reg.name && reg.address > last, "%s: %s", rig.name, reg.name);
			last = reg.address;
		}
		ck_assert_int_eq(rc, -ENOENT);
		ck_assert_uint_gt(index, 20);
		ck_assert_double_ge(light_rig_fact(&rig, "identity.id"), 0);
		ck_assert_double_eq(light_rig_fact(&rig, "inferred.wake_ms"), rig.config.wake_ms);
		/* Neither the dump nor the telemetry may disturb the chip. */
		RIG_OK(&rig, light_rig_watch(&rig, 40));
		light_rig_close(&rig);
	}
}
END_TEST

TESTS("light conformance", claim_probe_and_start_stay_dark, light_is_linear_in_the_levels,
      the_status_agrees_with_the_light, zero_is_dark_even_with_no_edge,
      a_cut_holds_until_the_next_job, a_cut_ends_a_job_at_any_step, the_bus_alone_darkens,
      a_chip_left_lit_is_taken_over_without_a_flash, a_frame_is_one_transfer_and_no_change_is_none,
      a_level_that_is_no_number_changes_nothing, every_register_reads_back_by_name)
