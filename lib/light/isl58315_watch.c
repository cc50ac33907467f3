/* What the ISL58315 tells: its status, its temperature and its telemetry. */
#include "light/isl58315.h"

#include <errno.h>

/* Table 9. */
enum {
	POWER_GOOD = 0x01,
	THERMAL_SHUTDOWN = 0x02,
	REFERENCE_ON = 0x04,
	CLOCK_ON = 0x08,
	CHIP_ENABLED = 0x10,
	OUTPUTS_ENABLED = 0x20,
};

static bool is_sound(uint8_t status)
{
	return (status & (POWER_GOOD | THERMAL_SHUTDOWN | CHIP_ENABLED)) ==
	       (POWER_GOOD | CHIP_ENABLED);
}

/*
 * A reset deselects the chip, whose answers then mean nothing. So before a bad status counts, the
 * chip is selected again, shown to hold its registers, and asked once more.
 */
static int read_status(struct light *light, uint8_t *status, struct error *err)
{
	struct regmap *map = &light->map;
	int rc = regmap_read(map, STATUS, status, err);

	if (rc < 0 || is_sound(*status))
		return rc;
	isl58315_select(map);
	rc = regmap_commit(map, err);
	if (rc == 0)
		rc = regmap_verify_one(map, ENABLE_CONTROL, err);
	return rc < 0 ? rc : regmap_read(map, STATUS, status, err);
}

static int read_code(struct light *light, uint8_t *code, struct error *err)
{
	int rc = regmap_read(&light->map, TEMPERATURE, code, err);

	/* 00h is the value before any conversion, and no diode drops the 1.2 V of FFh. */
	if (rc == 0 && (*code == 0 || *code == 0xff))
		return error_fault(err, "light_temperature_sensor", -ERANGE,
				   "the light driver's temperature reads %02Xh, the end of its "
				   "scale: check VDDA, RSET and light.temperature_source",
				   *code);
	return rc;
}

/* Whatever the caller makes of the fault, no light or heat returns before the next start. */
static int latch_shutdown(struct light *light, struct error *err)
{
	struct isl58315_state *state = light->state;
	uint8_t code;

	state->overheated = true;
	isl58315_drive(light);
	isl58315_heater_update(light);
	best_effort(regmap_commit(&light->map, err));
	/* A dead sensor trips the shutdown too, and is the better name for what happened. */
	if (read_code(light, &code, err) == -ERANGE)
		return -ERANGE;
	return error_fault(
		err, "light_overtemperature", -EIO,
		"the light driver's thermal shutdown acted: check its cooling, and lower "
		"the lasers' supplies if they leave more headroom than needed");
}

int isl58315_check_alarms(struct light *light, struct error *err)
{
	const struct isl58315_state *state = light->state;
	uint8_t status;
	int rc = read_status(light, &status, err);

	if (rc < 0)
		return rc;
	if (status & THERMAL_SHUTDOWN || state->overheated)
		return latch_shutdown(light, err);
	if (light->cut)
		return 0;
	if (!(status & POWER_GOOD))
		return error_fault(err, "light_supply", -EIO,
				   "the light driver reports that its power is not good: check "
				   "VDDA");
	if (!(status & CHIP_ENABLED))
		return error_fault(err, "line", -EIO,
				   "CE is low although the disable line %s is released: check its "
				   "wiring, and that it is marked active-low",
				   light->config.disable_gpio);
	if (!light->running)
		return 0;
	isl58315_heater_update(light);
	rc = regmap_commit(&light->map, err);
	return rc < 0 ? rc : isl58315_adc_collect(light, err);
}

int isl58315_read_temperature(struct light *light, int *code, struct error *err)
{
	uint8_t value;

	if (!isl58315_adc_is_home(light)) {
		*code = light->temperature_code;
		return 0;
	}

	int rc = read_code(light, &value, err);

	if (rc < 0)
		return rc;
	*code = value;
	return light->running ? isl58315_adc_lend(light, err) : 0;
}

static void describe_source(const struct light *light, int channel, struct report *report)
{
	const struct light_config *config = &light->config;
	struct isl58315_range range = isl58315_range(config, channel);
	const char *name = channel_name(channel);

	report_number(report, light->current_ma[channel], "telemetry.current_ma.%s", name);
	report_number(report, range.threshold_ma, "telemetry.threshold_ma.%s", name);
	report_number(report, range.top_level, "telemetry.top_level.%s", name);
	if (!isl58315_source(config, channel)->curve_ma.count)
		return;
	for (int i = 0; i < ISL58315_SEGMENTS; i++)
		report_number(report,
			      (double)(ISL58315_LEAST_GAIN + light->map.shadow[SEGMENT0 + i]) /
				      ISL58315_UNITY_GAIN,
			      "telemetry.lineariser.gains[]");
	report_number(report, isl58315_fit_error(config, channel, light->level[channel]),
		      "telemetry.lineariser.error");
}

int isl58315_describe(struct light *light, struct report *report, struct error *err)
{
	static const struct {
		uint8_t bit;
		const char *name;
	} flags[] = {
		{ POWER_GOOD, "power_good" },	  { THERMAL_SHUTDOWN, "thermal_shutdown" },
		{ REFERENCE_ON, "reference_on" }, { CLOCK_ON, "clock_on" },
		{ CHIP_ENABLED, "chip_enabled" }, { OUTPUTS_ENABLED, "outputs_enabled" },
	};
	uint8_t status, revision = 0;
	int rc = regmap_read(&light->map, STATUS, &status, err);

	if (rc == 0)
		rc = regmap_read(&light->map, REVISION_ID, &revision, err);
	if (rc < 0)
		return rc;
	report_number(report, revision, "identity.revision");
	for (size_t i = 0; i < ARRAY_SIZE(flags); i++)
		report_flag(report, status & flags[i].bit, "telemetry.status.%s", flags[i].name);
	for (int channel = 0; channel < CHANNELS; channel++)
		if (light->config.channel[channel].max_current_ma > 0)
			describe_source(light, channel, report);
	isl58315_adc_describe(light, report);
	return isl58315_heater_describe(light, report, err);
}
