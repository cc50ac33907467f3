/* Arithmetic that every chip shares: levels, codes, degrees and time on the bus. */
#include "light/core.h"

#include <math.h>

/* Keeps a limit that is a whole number of steps from losing one to rounding. */
#define ROUNDING 1e-9

int light_channel_on(const struct light_config *config, int output_index)
{
	for (int channel = 0; channel < CHANNELS; channel++)
		if (config->channel[channel].max_current_ma > 0 &&
		    config->channel[channel].output == config->chip->first_output + output_index)
			return channel;
	return -1;
}

bool light_uses(const struct light_config *config, enum light_control control)
{
	for (int channel = 0; channel < CHANNELS; channel++)
		if (config->channel[channel].max_current_ma > 0 &&
		    config->channel[channel].control == (int)control)
			return true;
	return false;
}

bool light_is_dark(const double level[CHANNELS])
{
	return !(level[RED] > 0 || level[GREEN] > 0 || level[BLUE] > 0);
}

double light_current_ma(double level, double threshold_ma, double full_ma)
{
	return level > 0 ? threshold_ma + level * (full_ma - threshold_ma) : 0;
}

unsigned light_ceiling_code(double limit_ma, double step_ma, unsigned top_code)
{
	return (unsigned)fmin(fmax(floor(limit_ma / step_ma + ROUNDING), 0), top_code);
}

unsigned light_nearest_code(double amount, double step, unsigned ceiling)
{
	return (unsigned)fmin(fmax(round(amount / step), 0), ceiling);
}

bool light_is_calibrated(const struct light_config *config)
{
	return config->temperature_calibration.count >= (config->chip->sensor ? 2 : 4);
}

double light_celsius(const struct light_config *config, int code)
{
	const double *point = config->temperature_calibration.value;
	size_t count = config->temperature_calibration.count;

	if (code < 0 || (count < 4 && !config->chip->sensor))
		return NAN;
	if (count == 4)
		return point[1] + (code - point[0]) * (point[3] - point[1]) / (point[2] - point[0]);

	struct light_sensor sensor = config->chip->sensor(config);

	return count == 2 ? point[1] + (code - point[0]) * sensor.step_c
			  : sensor.zero_c + code * sensor.step_c;
}

double light_config_headroom(const struct light_config *config, const double level[CHANNELS])
{
	double factor = 1;

	if (!config->chip)
		return factor;
	for (int channel = 0; channel < CHANNELS; channel++) {
		const struct light_channel_config *source = &config->channel[channel];
		double most = source->control == LIGHT_OPEN ? 1 : 1 - source->loop_reserve;

		if (source->max_current_ma > 0 && level[channel] > most)
			factor = fmin(factor, most / level[channel]);
	}
	if (config->chip->headroom)
		factor = fmin(factor, config->chip->headroom(config, level));
	return fmax(factor, 0);
}

void light_layout(const struct light_config *config, struct regmap_layout *layout)
{
	*layout = (struct regmap_layout){ 0 };
	if (config->chip->layout)
		config->chip->layout(config, layout);
}

static uint64_t wire_ns(const struct light_config *config, unsigned writes, unsigned reads)
{
	struct regmap_layout layout;

	light_layout(config, &layout);
	return bus_time_ns(config, &layout.quirks, writes, reads);
}

uint64_t light_config_frame_ns(const struct light_config *config)
{
	const struct light_chip *chip = config->chip;
	size_t registers = 0;

	if (!chip)
		return 0;
	for (size_t i = 0; i < REGMAP_MAX_TABLES; i++)
		for (const struct regmap_register *reg = chip->registers[i]; reg && reg->name;
		     reg++)
			registers++;
	/* The sentinel is read beside each slice. */
	return wire_ns(config, chip->frame_writes(config), regmap_slice_size(registers) + 1);
}

uint64_t light_config_watch_ns(const struct light_config *config)
{
	return config->chip ? wire_ns(config, 0, config->chip->watch_accesses) : 0;
}
