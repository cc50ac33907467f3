#include "daemon/wiring.h"

#include <math.h>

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

void wiring_light(const struct light_config *config, struct sim_light_config *sim)
{
	*sim = (struct sim_light_config){
		.chip = light_config_chip_name(config),
		.i2c_address = config->i2c_address,
		.spi = config->spi,
		.spi_frame = config->spi_frame,
		.simultaneous = config->simultaneous,
	};
	for (int channel = 0; channel < CHANNELS; channel++)
		sim->source[channel] = source_of(&config->channel[channel], channel);
}
