/* A probe runs at each start of the daemon and for each clear, so it must start nothing. */
#include "tests/unit/support/light_rig.h"

/* From the datasheets: bits that, written as `value`, start a chip, a converter or an output. */
static const struct start {
	const char *chip;
	uint8_t address, mask, value;
	const char *what;
} starts[] = {
	{ "m0888", 0x01, 0x02, 0x00, "lifts the soft disable" },
	{ "m08888", 0x00, 0x10, 0x10, "powers REGREF" },
	{ "m08888", 0x72, 0x01, 0x01, "starts operation" },
	{ "m08889", 0x72, 0x01, 0x01, "starts operation" },
	{ "m08889", 0x61, 0x80, 0x80, "enables the converter" },
	{ "m08886", 0x80, 0xff, 0xaa, "resets, which enables the outputs" },
	{ "isl58315", 0x07, 0x02, 0x02, "enables the laser driver" },
	{ "isl58315", 0x07, 0x04, 0x04, "enables the heater" },
	{ "isl58315", 0x07, 0x80, 0x80, "resets, which enables the channels" },
	{ "isl58315", 0x10, 0x80, 0x80, "enables output 1" },
	{ "isl58315", 0x20, 0x80, 0x80, "enables output 2" },
	{ "isl58315", 0x30, 0x80, 0x80, "enables output 3" },
};

/* The last of those in the traffic; NULL if there is none. */
static const struct start *last_start(const struct light_rig *rig,
				      const struct light_traffic *traffic)
{
	const char *chip = light_config_chip_name(&rig->config);
	const struct start *last = NULL;

	for (size_t i = 0; i < traffic->count; i++) {
		const struct light_access *access = &traffic->access[i];

		for (const struct start *row = starts; row < starts + ARRAY_SIZE(starts); row++)
			if (access->write && strstr(chip, row->chip) &&
			    access->address == row->address &&
			    (access->value & row->mask) == row->value)
				last = row;
	}
	return last;
}

static void require_a_quiet_probe(struct light_rig *rig)
{
	const struct light_traffic *traffic = light_rig_record(rig);
	struct light_status status;
	bool written[256] = { false };
	unsigned registers = 0;

	RIG_OK(rig, light_rig_run(rig, LIGHT_PROBE));
	REQUIRE(!last_start(rig, traffic), "%s: the probe %s", rig->name,
		last_start(rig, traffic)->what);
	for (size_t i = 0; i < traffic->count; i++)
		written[traffic->access[i].address] |= traffic->access[i].write;
	for (size_t address = 0; address < ARRAY_SIZE(written); address++)
		registers += written[address];
	/* Those that zero the outputs, and the sensor's: no set-up of a converter or a loop. */
	REQUIRE(registers > 0 && registers <= 20, "%s: the probe wrote %u registers", rig->name,
		registers);
	light_get_status(rig->light, &status);
	REQUIRE(status.temperature_code > 0, "%s: the probe read no temperature", rig->name);
	ck_assert_int_eq(sim_get_line(rig->sim, HAL_LIGHT_DISABLE), 1);
}

START_TEST(a_probe_starts_nothing)
{
	struct light_rig rig;

	FOR_EACH_VARIANT(variant)
	{
		for (int answers = 0; answers <= 1; answers++) {
			light_rig_open(&rig, variant, NULL, answers);
			require_a_quiet_probe(&rig);

			const struct light_traffic *traffic = light_rig_record(&rig);

			RIG_OK(&rig, light_rig_run(&rig, LIGHT_START));
			light_rig_white(&rig, 0.5);
			REQUIRE(last_start(&rig, traffic), "%s: the table misses a start",
				rig.name);
			require_a_quiet_probe(&rig);
			light_rig_close(&rig);
		}
	}
}
END_TEST

START_TEST(an_alarm_passes_the_probe_and_returns_before_any_output_is_enabled)
{
	static const char *const cases[][3] = {
		{ "m08889", "source_short", "light_open_short" },
		{ "m08889", "converter_overvoltage", "light_converter" },
		{ "m08889", "converter_undervoltage", "light_converter" },
		{ "m08888", "source_short", "light_open_short" },
	};
	struct light_rig rig;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		light_rig_open(&rig, &(struct light_variant){ cases[i][1], cases[i][0] }, NULL,
			       false);
		RIG_OK(&rig, sim_inject(rig.sim, cases[i][1], NAN, &rig.err));
		require_a_quiet_probe(&rig);

		const struct light_traffic *traffic = light_rig_record(&rig);

		light_rig_require_fault(&rig, light_rig_run(&rig, LIGHT_START), cases[i][2]);
		REQUIRE(last_start(&rig, traffic)->address != 0x01, "%s: an output was enabled",
			rig.name);
		ck_assert_int_eq(sim_get_line(rig.sim, HAL_LIGHT_DISABLE), 1);
		light_rig_close(&rig);
	}
}
END_TEST

START_TEST(a_sensor_that_needs_a_start_is_judged_at_power_on)
{
	static const struct light_variant boards[] = { { "m08889", "m08889" },
						       { "m08888", "m08888" } };
	struct light_rig rig;

	for (size_t i = 0; i < ARRAY_SIZE(boards); i++) {
		light_rig_open(&rig, &boards[i], NULL, false);
		RIG_OK(&rig, sim_inject(rig.sim, "die_sensor_failed", 0, &rig.err));
		light_rig_require_fault(&rig, light_rig_run(&rig, LIGHT_PROBE),
					"light_temperature_sensor");
		ASSERT_HAS(rig.err.text, "sensor_needs_start = yes");
		light_rig_close(&rig);

		light_rig_open(&rig, &boards[i], "sensor_needs_start=yes", false);
		RIG_OK(&rig, sim_inject(rig.sim, "die_sensor_failed", 0, &rig.err));
		RIG_OK(&rig, light_rig_run(&rig, LIGHT_PROBE));
		light_rig_require_fault(&rig, light_rig_run(&rig, LIGHT_START),
					"light_temperature_sensor");
		light_rig_close(&rig);
	}
}
END_TEST

START_TEST(a_thermal_shutdown_fails_the_probe_until_the_die_cools)
{
	struct light_rig rig;

	light_rig_start(&rig, &(struct light_variant){ "isl58315", "isl58315" }, NULL);
	RIG_OK(&rig, sim_inject(rig.sim, "die_temperature", 165, &rig.err));
	light_rig_require_fault(&rig, light_rig_watch(&rig, 1), "light_overtemperature");
	light_rig_require_fault(&rig, light_rig_run(&rig, LIGHT_PROBE), "light_overtemperature");
	RIG_OK(&rig, sim_heal(rig.sim, NULL, &rig.err));
	require_a_quiet_probe(&rig);
	light_rig_close(&rig);
}
END_TEST

TESTS("light probe", a_probe_starts_nothing,
      an_alarm_passes_the_probe_and_returns_before_any_output_is_enabled,
      a_sensor_that_needs_a_start_is_judged_at_power_on,
      a_thermal_shutdown_fails_the_probe_until_the_die_cools)
