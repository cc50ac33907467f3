#include "daemon/wiring.h"

#include <math.h>
#include <stdio.h>

#include "color/color.h"

static struct sim_source source_of(const struct light_channel_config *config, int channel)
{
	static const struct sim_source typical[CHANNELS] = {
		[RED] = { .lumens = 40, .photodiode_ua = 500, .x = 0.700, .y = 0.299 },
		[GREEN] = { .lumens = 100, .photodiode_ua = 500, .x = 0.170, .y = 0.797 },
		[BLUE] = { .lumens = 8, .photodiode_ua = 500, .x = 0.144, .y = 0.030 },
	};
	struct sim_source source = typical[channel];
	struct color_xy xy = { source.x, source.y };
	struct error err;

	if (!(config->max_current_ma > 0))
		return (struct sim_source){ .output = -1 };
	if (config->xy.count == 2)
		xy = (struct color_xy){ config->xy.value[0], config->xy.value[1] };
	else if (!isnan(config->wavelength_nm))
		best_effort(color_from_wavelength(config->wavelength_nm, &xy, &err));

	source.output = config->output;
	source.threshold_ma = config->threshold_ma;
	source.max_current_ma = config->max_current_ma;
	source.x = xy.x;
	source.y = xy.y;
	if (config->lumens > 0)
		source.lumens = config->lumens;
	if (config->photodiode_ua > 0)
		source.photodiode_ua = config->photodiode_ua;
	return source;
}

/* A real number among a primary's keys that only some chips have. 0 leaves it to the model. */
static double source_key(struct light_config config, int channel, const char *key)
{
	struct param_table tables[LIGHT_MAX_TABLES];
	char section[16];
	void *base;

	snprintf(section, sizeof(section), "light.%s", channel_name(channel));

	const struct param *param =
		param_find(tables, light_config_tables(&config, tables), section, key, &base);

	return param && param_is_set(param, base) ? *(const double *)param_field(param, base) : 0;
}

void wiring_light(const struct light_config *config, struct sim_light_config *sim)
{
	*sim = (struct sim_light_config){
		.chip = light_config_chip_name(config),
		.i2c_address = config->i2c_address,
		.spi = config->spi,
		.spi_frame = config->spi_frame,
		.simultaneous = config->simultaneous,
	};
	for (int channel = 0; channel < CHANNELS; channel++) {
		struct sim_source *source = &sim->source[channel];

		*source = source_of(&config->channel[channel], channel);
		source->color_full_scale_ma = source_key(*config, channel, "color_full_scale_ma");
		source->threshold_full_scale_ma =
			source_key(*config, channel, "threshold_full_scale_ma");
		if (sim->field_us == 0)
			sim->field_us = source_key(*config, channel, "field_time_us");
	}
}

static bool any_simulated(const char *const *names, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (hal_is_simulated(names[i]))
			return true;
	return false;
}

bool wiring_board(const struct engine_config *config, struct sim_config *sim)
{
	const struct light_config *light = &config->light;
	const struct glv_config *glv = &config->glv;
	const char *const light_names[] = { light->bus, light->disable_gpio, light->alarm_gpio };
	const char *const glv_names[] = { glv->bus,	   glv->downlink,	glv->reset_gpio,
					  glv->ready_gpio, glv->hv_enable_gpio, glv->ds_opt_gpio };
	const char *const lines[] = { config->vsync_gpio,     config->interlock_gpio,
				      config->heartbeat_gpio, config->supply[0].gpio,
				      config->supply[1].gpio, config->supply[2].gpio,
				      config->supply[3].gpio };

	*sim = (struct sim_config){ 0 };
	if (light->chip && any_simulated(light_names, ARRAY_SIZE(light_names)))
		wiring_light(light, &sim->light);
	if (config->has_glv && any_simulated(glv_names, ARRAY_SIZE(glv_names)))
		sim->glv = (struct sim_glv_config){ true, glv->serializer_clock_hz, glv->order };
	if (hal_is_simulated(config->vsync_gpio))
		sim->vsync_hz = config->frame_rate_hz;
	while (sim->supply_count < HAL_MAX_SUPPLIES &&
	       hal_is_simulated(config->supply[sim->supply_count].gpio))
		sim->supply_count++;
	return sim->light.chip || sim->glv.present || any_simulated(lines, ARRAY_SIZE(lines));
}
