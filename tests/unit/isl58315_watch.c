/* What guards an ISL58315 over time: its shutdown, its heater's limit and its shared ADC. */
#include "light/isl58315.h"
#include "tests/unit/support/light_rig.h"

static const struct light_variant board = { "isl58315", "isl58315" };

static void start_lit(struct light_rig *rig, const char *settings)
{
	light_rig_start(rig, &board, settings);
	ck_assert(light_rig_white(rig, 0.5).emitting);
}

static void heat_die(struct light_rig *rig, double celsius)
{
	RIG_OK(rig, sim_inject(rig->sim, "die_temperature", celsius, &rig->err));
	light_rig_wait(rig, NS_PER_MS);
}

START_TEST(light_does_not_return_after_a_thermal_shutdown)
{
	struct light_rig rig;

	start_lit(&rig, "heater_mode=2");
	heat_die(&rig, 165);
	light_rig_require_fault(&rig, light_rig_run(&rig, LIGHT_PROBE), "light_overtemperature");
	heat_die(&rig, 25);
	RIG_OK(&rig, light_rig_run(&rig, LIGHT_START));
	light_rig_white(&rig, 0.5);
	/* The die cools again before any watchdog has looked. */
	heat_die(&rig, 165);
	heat_die(&rig, 25);
	ck_assert(!light_rig_state(&rig).emitting);
	light_rig_require_fault(&rig, light_rig_watch(&rig, 1), "light_overtemperature");
	RIG_OK(&rig, light_set(rig.light, (double[]){ 1, 1, 1 }, &rig.err));
	light_rig_require_dark(&rig, "after a shutdown");
	light_rig_require_registers(&rig, "07=29 10=30 49=00");
	light_rig_close(&rig);
}
END_TEST

START_TEST(degrees_need_two_points)
{
	struct light_rig rig;

	start_lit(&rig, NULL);
	ck_assert(isnan(light_rig_fact(&rig, "telemetry.temperature_c")));
	ck_assert_double_gt(light_rig_fact(&rig, "telemetry.temperature_code"), 0x6a);
	light_rig_close(&rig);
	/* The register map's two trip points. */
	start_lit(&rig, "temperature_calibration=104, 150, 106, 135");
	heat_die(&rig, 135);
	RIG_OK(&rig, light_rig_watch(&rig, 4));
	ck_assert_double_eq(light_rig_fact(&rig, "telemetry.temperature_c"), 135);
	light_rig_close(&rig);
}
END_TEST

START_TEST(ce_that_stays_low_is_a_fault)
{
	struct light_rig rig;

	start_lit(&rig, NULL);
	ck_assert_int_eq(rig.light->disable->set(rig.light->disable, true), 0);
	light_rig_require_fault(&rig, light_rig_watch(&rig, 1), "line");
	ASSERT_HAS(rig.err.text, "active-low");
	light_rig_close(&rig);
}
END_TEST

START_TEST(power_that_is_not_good_fails_a_probe_and_a_start)
{
	struct light_rig rig;

	light_rig_open(&rig, &board, NULL, false);
	RIG_OK(&rig, sim_inject(rig.sim, "light_supply_low", NAN, &rig.err));
	light_rig_require_fault(&rig, light_rig_run(&rig, LIGHT_PROBE), "light_supply");
	light_rig_require_fault(&rig, light_rig_run(&rig, LIGHT_START), "light_supply");
	ASSERT_HAS(rig.err.text, "VDDA");
	light_rig_close(&rig);
}
END_TEST

START_TEST(safe_off_darkens_a_chip_left_lit_whatever_ce_does)
{
	struct light_rig rig;
	struct hal_line *ce;

	start_lit(&rig, "*.threshold_ma=40; heater_mode=5");
	/* The daemon dies: no write arrives. */
	hal_line_release(&rig.light->disable);
	bus_close(&rig.light->map.bus);
	light_free(rig.light);

	struct hal *hal = sim_hal(rig.sim);

	RIG_OK(&rig, light_new(&rig.config, hal, &rig.light));
	RIG_OK(&rig, light_claim(rig.light, &rig.err));
	RIG_OK(&rig, light_cut(rig.light, &rig.err));
	RIG_OK(&rig, light_zero(rig.light, &rig.err));
	hal_line_release(&rig.light->disable);
	sim_reset_peaks(rig.sim);
	RIG_OK(&rig,
	       hal->open_line(hal, "sim", HAL_LIGHT_DISABLE, HAL_OUTPUT_INACTIVE, &ce, &rig.err));
	light_rig_wait(&rig, 60 * NS_PER_S);
	for (int channel = 0; channel < CHANNELS; channel++)
		ck_assert_double_eq(light_rig_state(&rig).peak_current_ma[channel], 0);
	for (const uint8_t *at = (uint8_t[]){ 0x07, 0x10, 0x22, 0x33, 0x49, 0 }; *at; at++) {
		uint8_t value;

		RIG_OK(&rig, regmap_read(&rig.light->map, *at, &value, &rig.err));
		ck_assert_uint_eq(value, 0);
	}
	hal_line_release(&ce);
	light_rig_close(&rig);
}
END_TEST

START_TEST(heat_that_is_not_regulated_ends_by_itself)
{
	struct light_rig rig;

	start_lit(&rig, "heater_limit_ms=500");
	RIG_OK(&rig, light_rig_patch(&rig, "heater_mode=5"));
	RIG_OK(&rig, light_rig_watch(&rig, 15));
	ck_assert_double_eq_tol(light_rig_fact(&rig, "telemetry.heater.remaining_ms"), 250, 1);
	/* Neither the other such mode nor another setting buys more time. */
	RIG_OK(&rig, light_rig_patch(&rig, "heater_mode=4"));
	RIG_OK(&rig, light_rig_watch(&rig, 14));
	light_rig_require_registers(&rig, "49=04");
	RIG_OK(&rig, light_rig_watch(&rig, 2));
	light_rig_require_registers(&rig, "49=00");
	RIG_OK(&rig, light_rig_patch(&rig, "heater_mode=5; red.bias=3"));
	ck_assert_double_eq(light_rig_fact(&rig, "telemetry.heater.mode"), 0);
	ck_assert(!(light_rig_register(&rig, 0x07) & 0x04));
	RIG_OK(&rig, light_rig_patch(&rig, "heater_mode=0"));
	RIG_OK(&rig, light_rig_patch(&rig, "heater_mode=5"));
	light_rig_require_registers(&rig, "49=05");
	light_rig_close(&rig);
}
END_TEST

START_TEST(the_heater_holds_its_resistance)
{
	struct light_rig rig;

	start_lit(&rig, "heater_mode=1; heater_target_ohm=37");
	RIG_OK(&rig, light_rig_watch(&rig, 1200));
	ck_assert_double_eq(light_rig_fact(&rig, "telemetry.heater.mode"), 1);
	ck_assert_double_eq_tol(light_rig_fact(&rig, "telemetry.heater.resistance_ohm"), 37, 0.3);
	light_rig_close(&rig);
}
END_TEST

START_TEST(the_adc_measures_each_lit_output_and_the_supplies)
{
	struct light_rig rig;

	FOR_EACH_VARIANT(variant)
	{
		if (strcmp(variant->chip, "isl58315") != 0)
			continue;
		light_rig_start(&rig, variant, "sampler_interval_ms=200");
		light_rig_set(&rig, 0.2, 0.8, 0);
		ck_assert(isnan(light_rig_fact(&rig, "telemetry.headroom_v.red")));
		RIG_OK(&rig, light_rig_watch(&rig, 90));
		/* Table 34, to one code of 4.69 mV. */
		ck_assert_double_eq_tol(light_rig_fact(&rig, "telemetry.vdd_v"), 3.3, 0.019);
		ck_assert_double_eq_tol(light_rig_fact(&rig, "telemetry.rset_v"), 1, 0.005);
		ck_assert(isnan(light_rig_fact(&rig, "telemetry.headroom_v.blue")));

		double green_v = light_rig_fact(&rig, "telemetry.headroom_v.green");

		ck_assert_double_gt(green_v, 0.5);
		ck_assert_double_gt(light_rig_fact(&rig, "telemetry.headroom_v.red"), green_v);
		RIG_OK(&rig, light_rig_patch(&rig, "sampler_gain=0.5"));
		RIG_OK(&rig, light_rig_watch(&rig, 90));
		ck_assert_double_eq_tol(light_rig_fact(&rig, "telemetry.headroom_v.green"), green_v,
					0.02);
		light_rig_close(&rig);
	}
}
END_TEST

START_TEST(the_temperature_always_gets_the_adc_back)
{
	struct light_rig rig;
	unsigned lent = 0, in_a_row = 0;

	start_lit(&rig, "sampler_interval_ms=1");
	for (int frame = 0; frame < 240; frame++) {
		RIG_OK(&rig, light_rig_watch(&rig, 1));

		uint8_t control = light_rig_register(&rig, 0x41);

		in_a_row = control == 0x43 ? 0 : in_a_row + 1;
		lent += in_a_row > 0;
		REQUIRE(control & 0x40 && in_a_row <= 2, "41h is %02Xh in frame %d", control,
			frame);
		ck_assert_double_gt(light_rig_fact(&rig, "telemetry.temperature_code"), 0);
	}
	REQUIRE(lent > 20 && lent <= 60, "lent in %u frames of 240", lent);
	RIG_OK(&rig, light_rig_patch(&rig, "sampler_interval_ms=0"));
	RIG_OK(&rig, light_rig_watch(&rig, 2));
	for (int frame = 0; frame < 30; frame++) {
		RIG_OK(&rig, light_rig_watch(&rig, 1));
		light_rig_require_registers(&rig, "41=43 07=2b 42=00");
	}
	ck_assert(isnan(light_rig_fact(&rig, "telemetry.vdd_v")));
	light_rig_close(&rig);
}
END_TEST

TESTS("isl58315 watch", light_does_not_return_after_a_thermal_shutdown, degrees_need_two_points,
      ce_that_stays_low_is_a_fault, power_that_is_not_good_fails_a_probe_and_a_start,
      safe_off_darkens_a_chip_left_lit_whatever_ce_does, heat_that_is_not_regulated_ends_by_itself,
      the_heater_holds_its_resistance, the_adc_measures_each_lit_output_and_the_supplies,
      the_temperature_always_gets_the_adc_back)
