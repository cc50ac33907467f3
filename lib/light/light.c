/* A light driver's lifetime, and the two ways to darken it: its disable line and its bus. */
#include "light/core.h"

#include <errno.h>
#include <math.h>
#include <string.h>

int light_new(const struct light_config *config, struct hal *hal, struct light **out)
{
	if (!config->chip)
		return -EINVAL;

	struct light *light = calloc(1, sizeof(*light));
	void *state = calloc(1, MAX(config->chip->state_size, 1));
	struct regmap_layout layout;

	if (!light || !state) {
		free(light);
		free(state);
		return -ENOMEM;
	}
	light->config = *config;
	light->hal = hal;
	light->state = state;
	light->cut = true;
	light->id = light->temperature_code = -1;
	mutex_init(&light->lock);
	light_layout(config, &layout);
	regmap_init(&light->map, &light->config, hal, config->chip->registers, &layout);
	*out = light;
	return 0;
}

void light_free(struct light *light)
{
	struct error err;

	if (!light)
		return;
	if (light->disable)
		best_effort(light_cut(light, &err));
	/* A released line has no promised level, so the registers must be dark too. */
	if (light->map.bus.i2c || light->map.bus.spi)
		best_effort(light_zero(light, &err));
	hal_line_release(&light->alarm);
	hal_line_release(&light->disable);
	bus_close(&light->map.bus);
	pthread_mutex_destroy(&light->lock);
	free(light->state);
	free(light);
}

static int missing(int rc, const char *key, struct error *err)
{
	return error_fault(err, "light_missing", rc, "light.%s: %s", key, err->text);
}

/* The lock is held. */
static int claim_disable(struct light *light, struct error *err)
{
	if (light->disable)
		return 0;

	int rc = light->hal->open_line(light->hal, light->config.disable_gpio, HAL_LIGHT_DISABLE,
				       HAL_OUTPUT_ACTIVE, &light->disable, err);

	light->disabled = rc == 0;
	return rc < 0 ? missing(rc, "disable_gpio", err) : 0;
}

/* The lock is held. */
static int set_disable(struct light *light, bool active, struct error *err)
{
	char reason[80];
	int rc = claim_disable(light, err);

	if (rc < 0)
		return rc;
	rc = light->disable->set(light->disable, active);
	light->disabled = active && rc == 0;
	if (rc < 0)
		return error_fault(err, "line", rc, "cannot %s the light's disable line %s: %s",
				   active ? "assert" : "release", light->config.disable_gpio,
				   strerror_r(-rc, reason, sizeof(reason)));
	return 0;
}

int light_claim(struct light *light, struct error *err)
{
	pthread_mutex_lock(&light->lock);
	int rc = claim_disable(light, err);
	pthread_mutex_unlock(&light->lock);

	if (rc < 0 || light->alarm || !*light->config.alarm_gpio)
		return rc;
	rc = light->hal->open_line(light->hal, light->config.alarm_gpio, HAL_LIGHT_ALARM,
				   HAL_INPUT_EDGES, &light->alarm, err);
	return rc < 0 ? missing(rc, "alarm_gpio", err) : 0;
}

int light_cut(struct light *light, struct error *err)
{
	LOCKED(&light->lock);
	light->cut = true;
	return set_disable(light, true, err);
}

int light_assert(struct light *light, struct error *err)
{
	LOCKED(&light->lock);
	return set_disable(light, true, err);
}

int light_release(struct light *light, struct error *err)
{
	LOCKED(&light->lock);
	return light->cut ? -ECANCELED : set_disable(light, false, err);
}

int light_write_zero(struct light *light, bool may_be_silent, struct error *err)
{
	struct regmap *map = &light->map;
	int rc = bus_open(&map->bus, light->hal, err);

	light->running = false;
	if (rc < 0)
		return missing(rc, "bus", err);
	regmap_forget(map);
	light->config.chip->zero(light);
	map->bus.may_be_silent = may_be_silent;
	rc = regmap_commit(map, err);
	map->bus.may_be_silent = false;
	if (rc < 0 && !may_be_silent)
		return rc;
	for (int channel = 0; channel < CHANNELS; channel++)
		light->asked[channel] = light->level[channel] = light->current_ma[channel] = 0;
	return 0;
}

int light_zero(struct light *light, struct error *err)
{
	return light_write_zero(light, light->config.chip->may_be_silent && light->disabled, err);
}

const struct light_config *light_get_config(const struct light *light)
{
	return &light->config;
}

void light_get_status(const struct light *light, struct light_status *status)
{
	bool emitting = !light->disabled && !light_is_dark(light->level);

	*status = (struct light_status){
		.emitting = emitting,
		.temperature_c = light_celsius(&light->config, light->temperature_code),
		.temperature_code = light->temperature_code,
		.temperature_calibrated = light_is_calibrated(&light->config),
		.bus_transfers = light->map.bus.transfers,
		.bus_retries = light->map.bus.retries,
		.bus_failures = light->map.bus.failures,
	};
	if (emitting)
		memcpy(status->current_ma, light->current_ma, sizeof(status->current_ma));
}

int light_alarm_fd(const struct light *light)
{
	return light->alarm ? light->alarm->fd : -1;
}
