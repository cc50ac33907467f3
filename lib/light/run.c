/* What is done with a running chip: levels, watchdogs, settings and telemetry. */
#include "light/core.h"

#include <errno.h>
#include <math.h>
#include <string.h>

/* No chip works outside this range, so a reading beyond it is the sensor's fault. */
#define COLDEST_C (-70)
#define HOTTEST_C 200

static int not_running(struct error *err)
{
	return error_set(err, -EBUSY, "the light driver is not running: power on first");
}

/* After a failed write nobody knows what the chip holds, so no further write would be safe. */
static int stop_if_lost(struct light *light, int rc)
{
	struct error ignored;

	if (light->map.lost && !light->cut) {
		light->running = false;
		best_effort(light_assert(light, &ignored));
	}
	return rc;
}

/* Runs one operation on the chip, which another thread may cut at any moment. */
static int guarded(struct light *light, int (*operation)(struct light *light, struct error *err),
		   struct error *err)
{
	if (!light->running)
		return not_running(err);

	int rc = light->cut ? 0 : stop_if_lost(light, operation(light, err));

	return light->cut ? 0 : MIN(rc, 0);
}

static int drive(struct light *light, struct error *err)
{
	double factor = light_config_headroom(&light->config, light->asked);

	for (int channel = 0; channel < CHANNELS; channel++)
		light->level[channel] = factor * light->asked[channel];
	light->config.chip->drive(light);
	return regmap_commit(&light->map, err);
}

int light_set(struct light *light, const double level[CHANNELS], struct error *err)
{
	if (!light->running)
		return not_running(err);
	for (int channel = 0; channel < CHANNELS; channel++)
		if (!isfinite(level[channel]))
			return error_set(err, -EINVAL, "the level of %s must be from 0 to 1",
					 channel_name(channel));
	for (int channel = 0; channel < CHANNELS; channel++)
		light->asked[channel] = light->config.channel[channel].max_current_ma > 0
						? CLAMP(level[channel], 0, 1)
						: 0;
	return guarded(light, drive, err);
}

int light_apply(struct light *light, struct error *err)
{
	light->config.chip->reconfigure(light);
	return drive(light, err);
}

int light_reconfigure(struct light *light, const struct light_config *config, struct error *err)
{
	struct light_config checked = *config;

	if (light_config_compare(&light->config, &checked, err) < 0 ||
	    light_config_finish(&checked, err) < 0)
		return -EINVAL;
	/* Field by field, since light_cut() may be reading the line's name. */
	light->config.options = checked.options;
	memcpy(light->config.channel, checked.channel, sizeof(checked.channel));
	return light->running ? guarded(light, light_apply, err) : 0;
}

/* Returns 1 if the line is active, or was since the last call. */
static int take_alarm_line(struct light *light, struct error *err)
{
	struct hal_edges edges = { 0 };
	char reason[80];

	if (!light->alarm)
		return 0;

	int rc = light->alarm->take_edges(light->alarm, &edges);

	if (rc >= 0)
		rc = light->alarm->get(light->alarm);
	if (rc < 0)
		return error_fault(err, "line", rc, "cannot read the light's alarm line %s: %s",
				   light->config.alarm_gpio,
				   strerror_r(-rc, reason, sizeof(reason)));
	/* Edges from before the chip ran are those of its own start-up. */
	return rc || (light->running && edges.activations);
}

int light_poll_alarms(struct light *light, struct error *err)
{
	struct error other;
	int line = take_alarm_line(light, err);

	if (line < 0)
		return line;

	int rc = light->config.chip->check_alarms(light, err);

	/* SPI has no acknowledge: a chip that has gone may seem to raise every alarm. */
	if (rc < 0 && light->map.bus.spi && light_identify(light, &other) == -ENODEV) {
		*err = other;
		return -ENODEV;
	}
	if (rc == 0 && line)
		return error_fault(err, "light_alarm", -EIO,
				   "the alarm line %s was active, but the chip names no cause: "
				   "check the line's wiring and polarity",
				   light->config.alarm_gpio);
	return rc;
}

static bool is_silence(const struct error *err)
{
	return !err->fault || strcmp(err->fault, "light_bus") == 0 ||
	       strcmp(err->fault, "light_missing") == 0;
}

int light_check_alarms(struct light *light, struct error *err)
{
	if (!light->running) {
		best_effort(take_alarm_line(light, err));
		return not_running(err);
	}
	light->map.bus.may_be_silent = light->cut;

	int rc = stop_if_lost(light, light_poll_alarms(light, err));

	light->map.bus.may_be_silent = false;
	return rc < 0 && light->cut && is_silence(err) ? 0 : rc;
}

static int verify(struct light *light, struct error *err)
{
	int rc = regmap_verify_one(&light->map, light->config.chip->sentinel_address, err);

	return rc < 0 ? rc : regmap_verify(&light->map, err);
}

int light_verify(struct light *light, struct error *err)
{
	return guarded(light, verify, err);
}

int light_poll_temperature(struct light *light, struct error *err)
{
	int code = -1, rc = light->config.chip->read_temperature(light, &code, err);
	double celsius = light_celsius(&light->config, code);

	if (rc == 0 && (celsius < COLDEST_C || celsius > HOTTEST_C))
		rc = error_fault(err, "light_temperature_sensor", -EIO,
				 "the light driver's temperature code %d means %.0f C, which is "
				 "impossible: check light.temperature_calibration",
				 code, celsius);
	if (rc == 0) {
		light->temperature_code = code;
		return 0;
	}

	struct error other;

	light->temperature_code = -1;
	/* A reset powers the sensor down, and is the better name for what happened. */
	if (!is_silence(err) &&
	    regmap_verify_one(&light->map, light->config.chip->sentinel_address, &other) < 0)
		*err = other;
	return rc;
}

int light_read_temperature(struct light *light, struct error *err)
{
	return guarded(light, light_poll_temperature, err);
}

int light_read_register(struct light *light, size_t index, struct light_register *reg,
			struct error *err)
{
	struct regmap *map = &light->map;

	if (!light->running || light->cut)
		return not_running(err);
	if (index >= map->count)
		return error_set(err, -ENOENT, "the chip has only %zu registers", map->count);
	reg->name = map->at[map->order[index]]->name;
	reg->address = regmap_wire_address(map, map->order[index]);
	return regmap_read(map, map->order[index], &reg->value, err);
}

int light_describe(struct light *light, struct report *report, struct error *err)
{
	const struct light_config *config = &light->config;

	report_text(report, config->chip->name, "identity.chip");
	report_text(report, config->bus, "identity.bus");
	report_text(report, config->interface == LIGHT_SPI ? "spi" : "i2c", "identity.interface");
	if (config->interface == LIGHT_I2C)
		report_number(report, config->i2c_address, "identity.i2c_address");
	report_number(report, light->id < 0 ? NAN : (double)light->id, "identity.id");
	light_config_report(config, report);
	if (!light->running || light->cut)
		return 0;
	report_number(report, light_celsius(config, light->temperature_code),
		      "telemetry.temperature_c");
	report_number(report, light->temperature_code < 0 ? NAN : (double)light->temperature_code,
		      "telemetry.temperature_code");
	report_flag(report, light_is_calibrated(config), "telemetry.temperature_calibrated");

	int rc = stop_if_lost(light, config->chip->describe(light, report, err));

	return light->cut ? 0 : rc;
}
