/* The watchdogs: one table, walked at least every 20 ms while there is power. */
#include "engine/internal.h"

#include <errno.h>
#include <math.h>

#define WATCH_NS (18 * NS_PER_MS)
/* A wake-up for a frame serves the watchdogs too if this long has passed, which saves one. */
#define WATCH_EARLY_NS (8 * NS_PER_MS)
#define WATCH_IDLE_NS (100 * NS_PER_MS)
#define TEMPERATURE_NS (100 * NS_PER_MS)
#define GLV_STALE_NS (1500 * NS_PER_MS)

int watch_judge(struct engine *engine, enum engine_part part, double temperature_c, double margin_c,
		struct error *err)
{
	double limit_c = engine->config.limits[part].trip_c - margin_c;

	if (!(temperature_c >= limit_c))
		return 0;
	return error_fault(
		err, part == PART_LIGHT ? "light_overtemperature" : "glv_overtemperature", -EBUSY,
		"the %s is at %.1f C and must be below %g C: check the cooling and the "
		"light power",
		part == PART_LIGHT ? "light driver" : "GLV", temperature_c, limit_c);
}

static int take_temperature(struct engine *engine, enum engine_part part, double temperature_c,
			    struct error *err)
{
	engine->watch.temperature_c[part] = temperature_c;
	thermal_update(&engine->watch.thermal[part], &engine->config.limits[part],
		       &engine->config.thermal, temperature_c);
	return watch_judge(engine, part, temperature_c, 0, err);
}

static int watch_interlock(struct engine *engine, struct error *err)
{
	return lines_check_interlock(engine, true, err);
}

static int watch_alarms(struct engine *engine, struct error *err)
{
	return engine->light_running ? light_check_alarms(engine->light, err) : 0;
}

/* If neither the line nor the bus could put the light out, both are tried until one does. */
static int watch_dark(struct engine *engine, struct error *err)
{
	struct light_status status;

	if (!engine->light || engine->state != ENGINE_FAULT)
		return 0;
	light_get_status(engine->light, &status);
	return status.emitting && light_cut(engine->light, err) < 0 ? light_zero(engine->light, err)
								    : 0;
}

static int watch_light_temperature(struct engine *engine, struct error *err)
{
	struct light_status status;

	if (!engine->light_running || engine->now_ns < engine->watch.temperature_due_ns)
		return 0;
	engine->watch.temperature_due_ns = engine->now_ns + TEMPERATURE_NS;

	int rc = light_read_temperature(engine->light, err);

	if (rc < 0)
		return rc;
	light_get_status(engine->light, &status);
	return take_temperature(engine, PART_LIGHT, status.temperature_c, err);
}

/* The module watches its own rails, power status, PSoC and downlink. */
static int watch_glv(struct engine *engine, struct error *err)
{
	struct glv_status status;

	if (!engine->glv)
		return 0;
	glv_get_status(engine->glv, &status);

	bool stale = engine->now_ns > status.temperature_ns + GLV_STALE_NS;

	engine->watch.temperature_c[PART_GLV] = stale ? NAN : status.temperature_c;
	engine->watch.vddah_v = status.vddah_v;
	/* A fault's failure stays in the module until the probe that would clear it begins. */
	if (engine->state == ENGINE_FAULT)
		return 0;
	if (status.failure.fault) {
		*err = status.failure;
		return -EIO;
	}
	if (status.phase != GLV_UP)
		return 0;
	if (stale)
		return error_fault(err, "glv_temperature_sensor", -ETIMEDOUT,
				   "the GLV's temperature is stale: check the PSoC and its bus");
	return take_temperature(engine, PART_GLV, status.temperature_c, err);
}

static int watch_vsync(struct engine *engine, struct error *err)
{
	int timeout_ms = engine->config.vsync_timeout_ms;

	if (engine->state != ENGINE_ON || !engine->line[HAL_VSYNC] ||
	    engine->now_ns <= engine->watch.vsync_ns + timeout_ms * NS_PER_MS)
		return 0;
	return error_fault(err, "vsync_lost", -ETIMEDOUT,
			   "no vsync for %d ms: check the display controller and the line",
			   timeout_ms);
}

static int (*const watchdogs[])(struct engine *engine, struct error *err) = {
	watch_interlock, watch_alarms, watch_light_temperature, watch_glv, watch_vsync, watch_dark,
};

void watch_reset(struct engine *engine)
{
	engine->watch = (struct watch){ .vsync_ns = engine->now_ns, .vddah_v = NAN };
	for (int part = 0; part < PARTS; part++) {
		engine->watch.temperature_c[part] = NAN;
		thermal_reset(&engine->watch.thermal[part]);
	}
}

uint64_t watch_poll(struct engine *engine)
{
	bool powered = engine->state == ENGINE_STARTING || engine->state == ENGINE_ON;
	/* The alarm line wakes the thread too, and stays readable until the alarms are read. */
	bool alarm_wired = engine->light_running && light_alarm_fd(engine->light) >= 0;

	if (engine->now_ns >= engine->watch.last_ns + WATCH_EARLY_NS) {
		engine->watch.last_ns = engine->now_ns;
		for (size_t i = 0; i < ARRAY_SIZE(watchdogs); i++) {
			struct error err = { 0 };

			if (watchdogs[i](engine, &err) < 0)
				engine_fail(engine, &err);
		}
	} else if (alarm_wired && fd_is_readable(light_alarm_fd(engine->light))) {
		struct error err = { 0 };

		if (watch_alarms(engine, &err) < 0)
			engine_fail(engine, &err);
	}
	return engine->watch.last_ns + (powered ? WATCH_NS : WATCH_IDLE_NS);
}
