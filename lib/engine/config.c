#include "engine/config.h"

#include <errno.h>
#include <string.h>

/* The alarms are read this often at most; see WATCH_EARLY_NS. */
#define MOST_WATCHES_HZ 125
/* The share of the bus that frames and watchdogs may take; commands need the rest. */
#define BUS_BUDGET 0.8

#define KEY(field, kind) PARAM(struct engine_config, field, kind)
#define KEY_AT(key, field, kind)                                                                   \
	.name = (key), .type = PARAM_##kind, .offset = offsetof(struct engine_config, field)

const struct param engine_params[] = {
	{ KEY(frame_rate_hz, REAL), "60", 24, 1000 },
	{ KEY(vsync_gpio, TEXT) },
	{ KEY(vsync_timeout_ms, INT), "100", 5, 5000 },
	{ KEY(frame_queue, INT), "16384", 1, 1048576 },
	{ KEY(realtime_priority, INT), "40", 0, 98 },
	{ KEY(autostart, BOOL), "no" },
	{ NULL },
};

const struct param safety_params[] = {
	{ KEY(interlock_gpio, TEXT) },
	{ KEY(heartbeat_gpio, TEXT) },
	{ KEY(heartbeat_ms, INT), "50", 5, 1000 },
	{ KEY(hang_ms, INT), "500", 200, 5000 },
	{ KEY_AT("supply1_gpio", supply[0].gpio, TEXT) },
	{ KEY_AT("supply1_delay_ms", supply[0].delay_ms, INT), "10", 0, 2000 },
	{ KEY_AT("supply2_gpio", supply[1].gpio, TEXT) },
	{ KEY_AT("supply2_delay_ms", supply[1].delay_ms, INT), "10", 0, 2000 },
	{ KEY_AT("supply3_gpio", supply[2].gpio, TEXT) },
	{ KEY_AT("supply3_delay_ms", supply[2].delay_ms, INT), "10", 0, 2000 },
	{ KEY_AT("supply4_gpio", supply[3].gpio, TEXT) },
	{ KEY_AT("supply4_delay_ms", supply[3].delay_ms, INT), "10", 0, 2000 },
	/* Far below the junction's 125 C, since a sensor without its correction may read low. */
	{ KEY_AT("light_warn_c", limits[PART_LIGHT].warn_c, REAL), "70", 0, 115 },
	{ KEY_AT("light_derate_c", limits[PART_LIGHT].derate_c, REAL), "75", 0, 115 },
	{ KEY_AT("light_trip_c", limits[PART_LIGHT].trip_c, REAL), "90", 0, 115 },
	/* The manual gives no limit. Its lifetime counters end at 60 C (Table 8-4). */
	{ KEY_AT("glv_warn_c", limits[PART_GLV].warn_c, REAL), "50", 0, 100 },
	{ KEY_AT("glv_derate_c", limits[PART_GLV].derate_c, REAL), "55", 0, 100 },
	{ KEY_AT("glv_trip_c", limits[PART_GLV].trip_c, REAL), "65", 0, 100 },
	{ KEY_AT("hysteresis_c", thermal.hysteresis_c, REAL), "3", 0, 20 },
	{ KEY_AT("derate_floor", thermal.floor, REAL), "0.25", 0, 1 },
	{ NULL },
};

const char *engine_part_name(enum engine_part part)
{
	return part == PART_LIGHT ? "light" : "glv";
}

void engine_config_init(struct engine_config *config)
{
	memset(config, 0, sizeof(*config));
	param_reset(engine_params, config);
	param_reset(safety_params, config);
	param_reset(glv_params, &config->glv);
}

int engine_config_supply_count(const struct engine_config *config)
{
	int count = 0;

	while (count < HAL_MAX_SUPPLIES && config->supply[count].gpio[0])
		count++;
	return count;
}

int engine_config_check_bus(const struct engine_config *config, const struct light_config *light,
			    struct error *err)
{
	double spare_ns =
		BUS_BUDGET * NS_PER_S - MOST_WATCHES_HZ * (double)light_config_watch_ns(light);
	double most_hz = MAX(spare_ns, 0) / (double)light_config_frame_ns(light);

	if (config->frame_rate_hz <= most_hz)
		return 0;
	return error_set(err, -EINVAL,
			 "engine.frame_rate_hz: a bus clock of %d Hz carries %d frames a second at "
			 "most; lower the rate, or raise the clock and light.bus_clock_hz",
			 light->bus_clock_hz, (int)most_hz);
}

static int check_safety(const struct engine_config *config, struct error *err)
{
	for (int part = 0; part < PARTS; part++) {
		const struct thermal_limits *limits = &config->limits[part];
		const char *name = engine_part_name(part);

		if (limits->derate_c >= limits->trip_c)
			return error_set(err, -EINVAL,
					 "safety.%s_trip_c: must be above %s_derate_c, which is %g",
					 name, name, limits->derate_c);
		if (limits->warn_c > limits->derate_c)
			return error_set(
				err, -EINVAL,
				"safety.%s_derate_c: must not be below %s_warn_c, which is %g",
				name, name, limits->warn_c);
	}

	int count = engine_config_supply_count(config);

	for (int i = count; i < HAL_MAX_SUPPLIES; i++)
		if (config->supply[i].gpio[0])
			return error_set(
				err, -EINVAL,
				"safety.supply%d_gpio: there is no supply%d_gpio before it", i + 1,
				count + 1);
	return 0;
}

int engine_config_finish(struct engine_config *config, struct error *err)
{
	double two_frames_ms = 2000 / config->frame_rate_hz;

	if (!config->light.chip && !config->has_glv)
		return error_set(err, -EINVAL,
				 "nothing to drive: add a [light] or a [glv] section");
	if (config->vsync_gpio[0] && config->vsync_timeout_ms < two_frames_ms)
		return error_set(err, -EINVAL,
				 "engine.vsync_timeout_ms: must be longer than two frames, %.1f ms",
				 two_frames_ms);
	if (config->light.chip && (light_config_finish(&config->light, err) < 0 ||
				   engine_config_check_bus(config, &config->light, err) < 0))
		return -EINVAL;
	if (config->has_glv && glv_config_check(&config->glv, err) < 0)
		return -EINVAL;
	return check_safety(config, err);
}
