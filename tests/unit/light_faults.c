/* What every chip must do when the board or the bus misbehaves, and the limit that always holds. */
#include "tests/unit/support/light_rig.h"

/* A pass of light_verify(), and one frame more. */
#define FRAMES_TO_FIND 33

/* These need no light driver, so they are the engine's to find. */
static bool is_of_the_board(const char *injected)
{
	return strcmp(injected, "interlock_open") == 0 || strcmp(injected, "vsync_lost") == 0 ||
	       strcmp(injected, "line_failed") == 0;
}

static void recover(struct light_rig *rig)
{
	RIG_OK(rig, light_cut(rig->light, &rig->err));
	best_effort(light_zero(rig->light, &rig->err));
	light_rig_require_dark(rig, "after a fault");
	RIG_OK(rig, sim_heal(rig->sim, NULL, &rig->err));
	RIG_OK(rig, light_rig_run(rig, LIGHT_PROBE));
	RIG_OK(rig, light_rig_run(rig, LIGHT_START));
	light_rig_require_dark(rig, "after a new start");
	REQUIRE(light_rig_white(rig, 0.5).emitting, "%s: does not light again", rig->name);
}

static void try_fault(const struct light_variant *variant, const char *injected)
{
	const struct light_fault *expected = light_fault_for(variant, injected);
	struct light_rig rig;
	char name[100];

	REQUIRE(expected, "%s: the rig's table lacks %s", variant->name, injected);
	light_rig_start(&rig, variant, NULL);
	snprintf(name, sizeof(name), "%s with %s", variant->name, injected);
	rig.name = name;
	light_rig_white(&rig, 0.5);
	RIG_OK(&rig, sim_inject(rig.sim, injected, NAN, &rig.err));
	if (expected->code)
		light_rig_require_fault(&rig, light_rig_watch(&rig, FRAMES_TO_FIND),
					expected->code);
	else
		RIG_OK(&rig, light_rig_watch(&rig, FRAMES_TO_FIND));
	recover(&rig);
	light_rig_close(&rig);
}

START_TEST(each_fault_gives_its_code)
{
	const struct sim_fault *fault;
	struct light_rig rig;

	FOR_EACH_VARIANT(variant)
	{
		light_rig_open(&rig, variant, NULL, false);
		for (size_t i = 0; (fault = sim_fault_at(rig.sim, i)); i++)
			if (!is_of_the_board(fault->name))
				try_fault(variant, fault->name);
		light_rig_close(&rig);
	}
}
END_TEST

START_TEST(a_probe_fails_while_the_cause_lasts)
{
	static const char *const causes[][2] = {
		{ "light_absent", "light_missing" },
		{ "light_bus", "light_missing" },
		{ "die_sensor_failed", "light_temperature_sensor" },
	};
	struct light_rig rig;

	FOR_EACH_VARIANT(variant)
	{
		light_rig_open(&rig, variant, NULL, false);
		for (size_t i = 0; i < ARRAY_SIZE(causes); i++) {
			RIG_OK(&rig, sim_inject(rig.sim, causes[i][0], NAN, &rig.err));
			light_rig_require_fault(&rig, light_rig_run(&rig, LIGHT_PROBE),
						causes[i][1]);
			ASSERT_HAS(rig.err.text, variant->chip);
			ASSERT_HAS(rig.err.text, light_step_name(rig.light));
			ck_assert_int_eq(sim_get_line(rig.sim, HAL_LIGHT_DISABLE), 1);
			RIG_OK(&rig, sim_heal(rig.sim, NULL, &rig.err));
			RIG_OK(&rig, light_rig_run(&rig, LIGHT_PROBE));
		}
		light_rig_close(&rig);
	}
}
END_TEST

START_TEST(a_reset_is_found_at_once)
{
	struct light_rig rig;

	FOR_EACH_VARIANT(variant)
	{
		light_rig_start(&rig, variant, NULL);
		light_rig_white(&rig, 0.5);
		RIG_OK(&rig, sim_inject(rig.sim, "light_reset", NAN, &rig.err));
		light_rig_require_fault(&rig, light_verify(rig.light, &rig.err), "light_registers");
		light_rig_close(&rig);
	}
}
END_TEST

/* Starts, lights, changes and watches. Stops at the first failure. */
static int session(struct light_rig *rig)
{
	static const double levels[][CHANNELS] = { { 0.24, 0.5, 0.1 }, { 0.26, 0.2, 0.6 }, { 0 } };
	AUTO_FREE struct report *report = calloc(1, sizeof(*report));
	int rc = light_rig_run(rig, LIGHT_START);

	for (size_t i = 0; rc == 0 && i < ARRAY_SIZE(levels); i++) {
		rc = light_set(rig->light, levels[i], &rig->err);
		if (rc == 0)
			rc = light_rig_watch(rig, 1);
		if (rc == 0 && i == 0)
			rc = light_describe(rig->light, report, &rig->err);
	}
	return rc;
}

static uint64_t session_transfers(struct light_rig *rig)
{
	uint64_t before = sim_count_transfers(rig->sim, SIM_LIGHT);

	RIG_OK(rig, session(rig));
	return sim_count_transfers(rig->sim, SIM_LIGHT) - before;
}

START_TEST(a_glitch_at_any_transfer_is_retried_and_counted)
{
	struct light_status status;
	struct light_rig rig;

	FOR_EACH_VARIANT(variant)
	{
		/* A chip that answers while disabled leaves no silence to hide a glitch in. */
		light_rig_open(&rig, variant, NULL, true);

		uint64_t transfers = session_transfers(&rig);

		for (uint64_t at = 0; at < transfers; at++) {
			sim_fail_transfers(rig.sim, SIM_LIGHT, at, 1);
			RIG_OK(&rig, session(&rig));
		}
		light_get_status(rig.light, &status);
		ck_assert_uint_eq(status.bus_retries, transfers);
		ck_assert_uint_eq(status.bus_failures, 0);
		light_rig_close(&rig);
	}
}
END_TEST

START_TEST(a_lasting_failure_at_any_transfer_is_a_fault)
{
	struct light_rig rig;

	FOR_EACH_VARIANT(variant)
	{
		light_rig_open(&rig, variant, NULL, true);
		for (uint64_t at = 0, transfers = session_transfers(&rig); at < transfers; at++) {
			sim_fail_transfers(rig.sim, SIM_LIGHT, at, UINT32_MAX);
			REQUIRE(session(&rig) < 0 && rig.err.fault, "%s: no fault at %d", rig.name,
				(int)at);
			REQUIRE(strcmp(rig.err.fault, "light_bus") == 0 ||
					strcmp(rig.err.fault, "light_missing") == 0,
				"%s: %s", rig.name, rig.err.text);
			RIG_OK(&rig, light_cut(rig.light, &rig.err));
			light_rig_require_dark(&rig, "with a dead bus");
		}
		sim_fail_transfers(rig.sim, SIM_LIGHT, 0, 0);
		recover(&rig);
		light_rig_close(&rig);
	}
}
END_TEST

START_TEST(a_lost_write_cuts_the_light_unasked)
{
	struct light_rig rig;

	FOR_EACH_VARIANT(variant)
	{
		light_rig_start(&rig, variant, NULL);
		light_rig_white(&rig, 0.5);
		sim_fail_transfers(rig.sim, SIM_LIGHT, 0, 3);
		light_rig_require_fault(&rig,
					light_set(rig.light, (double[]){ 0.1, 0.6, 0.2 }, &rig.err),
					"light_bus");
		light_rig_require_dark(&rig, "after a lost write");
		ck_assert_int_eq(light_set(rig.light, (double[]){ 1, 1, 1 }, &rig.err), -EBUSY);
		light_rig_close(&rig);
	}
}
END_TEST

/* Gives one PARAM_LIVE key a value from its range: often an end of it, or a power of two. */
static void change_a_key(struct light_config *config, uint64_t *seed)
{
	struct param_table tables[LIGHT_MAX_TABLES];
	const struct param_table *table =
		&tables[test_random(seed) % light_config_tables(config, tables)];
	const struct param *param = NULL;
	struct error err;
	size_t live = 0;

	for (const struct param *row = table->params; row->name; row++)
		if (row->flags & PARAM_LIVE && test_random(seed) % ++live == 0)
			param = row;
	if (!param)
		return;

	double values[] = { param->min, param->max, 1 << test_random(seed) % 8,
			    param->min + pow(test_uniform(seed), 3) * (param->max - param->min) };
	double value = values[test_random(seed) % ARRAY_SIZE(values)];
	size_t choices = 0;

	while (param->choices && param->choices[choices])
		choices++;
	if (choices)
		*(int *)param_field(param, table->base) = (int)(test_random(seed) % choices);
	else if (param->type == PARAM_BOOL)
		*(bool *)param_field(param, table->base) = test_random(seed) % 2;
	else
		best_effort(param_set_numbers(param, table->base, &value, 1, &err));
}

static void random_call(struct light_rig *rig, uint64_t *seed)
{
	struct light_config config = *light_get_config(rig->light);
	unsigned pick = test_random(seed) % 100;
	double level[CHANNELS];
	int rc = 0;

	for (int channel = 0; channel < CHANNELS; channel++)
		level[channel] = test_uniform(seed) * 1.6 - 0.2;
	if (pick < 45) {
		rc = light_set(rig->light, level, &rig->err);
	} else if (pick < 85) {
		change_a_key(&config, seed);
		best_effort(light_reconfigure(rig->light, &config, &rig->err));
	} else if (pick < 92) {
		sim_fail_transfers(rig->sim, SIM_LIGHT, 0, 1 + test_random(seed) % 3);
	} else if (pick < 98) {
		rc = light_rig_watch(rig, 1);
	} else {
		best_effort(pick % 2 ? light_cut(rig->light, &rig->err)
				     : light_zero(rig->light, &rig->err));
		rc = -EBUSY;
	}
	if (rc < 0)
		best_effort(light_rig_run(rig, LIGHT_START));
}

START_TEST(no_sequence_of_calls_passes_the_limit)
{
	struct light_rig rig;
	uint64_t seed = 4;

	FOR_EACH_VARIANT(variant)
	{
		for (int board = 0; board < 4; board++) {
			struct light_config plain;
			char settings[200];
			size_t used = 0;

			light_variant_config(variant, NULL, &plain);
			for (int channel = 0; channel < CHANNELS; channel++)
				used += snprintf(settings + used, sizeof(settings) - used,
						 "%s.max_current_ma=%.1f;", channel_name(channel),
						 plain.channel[channel].max_current_ma *
							 (1 - 0.6 * test_uniform(&seed)));
			light_rig_start(&rig, variant, settings);
			for (int call = 0; call < 500; call++)
				random_call(&rig, &seed);

			struct sim_light_state state = light_rig_state(&rig);

			for (int channel = 0; channel < CHANNELS; channel++) {
				double share = state.peak_current_ma[channel] /
					       rig.config.channel[channel].max_current_ma;

				REQUIRE(share > 0.5 && share <= 1 + 1e-9, "%s, %s %s peaked at %g",
					rig.name, settings, channel_name(channel), share);
			}
			sim_fail_transfers(rig.sim, SIM_LIGHT, 0, 0);
			light_rig_close(&rig);
		}
	}
}
END_TEST

TESTS("light faults", each_fault_gives_its_code, a_probe_fails_while_the_cause_lasts,
      a_reset_is_found_at_once, a_glitch_at_any_transfer_is_retried_and_counted,
      a_lasting_failure_at_any_transfer_is_a_fault, a_lost_write_cuts_the_light_unasked,
      no_sequence_of_calls_passes_the_limit)
