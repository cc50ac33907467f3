/* What every chip must do, in every control mode and on every bus, while nothing goes wrong. */
#include "tests/unit/support/light_rig.h"

#define LASERS "*.threshold_ma=40"

static double full_lumens(const struct light_rig *rig, const double level[CHANNELS])
{
	double lumens = 0;

	for (int channel = 0; channel < CHANNELS; channel++)
		lumens += level[channel] * rig->config.channel[channel].lumens;
	return lumens;
}

static void require_dark(struct light_rig *rig, const char *when)
{
	struct light_status status;

	light_get_status(rig->light, &status);
	REQUIRE(!light_rig_state(rig).emitting, "%s: lit %s", rig->name, when);
	REQUIRE(!status.emitting, "%s: said to be lit %s", rig->name, when);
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
			require_dark(&rig, "after the start");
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

TESTS("light conformance", claim_probe_and_start_stay_dark, light_is_linear_in_the_levels)
