/* The ISL58315's outputs: their currents, their enables and their settings. */
#include "light/isl58315.h"

enum { OUTPUT_ENABLE = 0x80, DEEP_SLEEP = 0x40, AUTO_SLEEP = 0x20, COLOR_DAC_ENABLE = 0x10 };
enum { THRESHOLD_DAC_ENABLE = 0x80, LOWP_SLEEP = 0x10, FOLLOW = 0x08, BIAS_REDUCTION = 0x01 };

/* Each output has a threshold, a scale and data, and one has the segments. */
struct changes {
	struct split_change change[3 * LIGHT_OUTPUTS + ISL58315_SEGMENTS];
	size_t count;
};

static void add(struct changes *changes, struct split split, unsigned value)
{
	changes->change[changes->count++] = (struct split_change){ split, value };
}

static struct regmap_field output_enable(int output)
{
	return (struct regmap_field){ isl58315_at(IOUT_CONTROL, output), 7, 1 };
}

void isl58315_select(struct regmap *map)
{
	/*
	 * A write is complete only after a read (Table 4). Naming the register twice ends the
	 * transfer, and so puts its closing read between the first write and all that follow.
	 */
	regmap_force(map, DSR, ISL58315_DEN);
	regmap_force(map, DSR, ISL58315_DEN);
}

/* The registers outlive CE, so any one of these three layers has to keep the chip dark. */
void isl58315_zero(struct light *light)
{
	struct regmap *map = &light->map;

	isl58315_select(map);
	regmap_force(map, ENABLE_CONTROL, 0);
	for (int output = 0; output < LIGHT_OUTPUTS; output++) {
		regmap_put(map, isl58315_at(IOUT_CONTROL, output), 0);
		regmap_put(map, isl58315_at(THRESHOLD_CONTROL, output), 0);
		regmap_put(map, isl58315_at(ITHRESH, output), 0);
		regmap_put(map, isl58315_at(COLOR_SCALE, output), 0);
	}
	regmap_put(map, HEATER_CONTROL, HEATER_OFF);
}

static void add_output(struct changes *changes, const struct light_config *config, int output,
		       const struct isl58315_plan *plan)
{
	add(changes, split_byte(isl58315_at(ITHRESH, output)), plan->threshold);
	add(changes, split_byte(isl58315_at(COLOR_SCALE, output)), plan->scale);
	if (isl58315_options(config)->data_mode == ISL58315_SERIAL_MODE)
		add(changes, isl58315_serial_data(output), plan->data);
	for (int i = 0; output == ISL58315_SEGMENTED && i < ISL58315_SEGMENTS; i++)
		add(changes, split_byte(SEGMENT0 + i), plan->gain[i] - ISL58315_LEAST_GAIN);
}

void isl58315_drive(struct light *light)
{
	const struct light_config *config = &light->config;
	const struct isl58315_state *state = light->state;
	bool dark = light_is_dark(light->level) || state->overheated;
	struct changes changes = { .count = 0 };
	struct regmap *map = &light->map;

	if (dark)
		isl58315_enable(map, ENABLE_LDD, false);
	for (int channel = 0; channel < CHANNELS; channel++) {
		if (config->channel[channel].max_current_ma == 0)
			continue;
		if (dark)
			light->level[channel] = 0;

		struct isl58315_plan plan = isl58315_plan(config, channel, light->level[channel]);
		int output = isl58315_output(config, channel);

		add_output(&changes, config, output, &plan);
		light->current_ma[channel] = plan.current_ma;
		if (light->level[channel] == 0)
			regmap_put_field(map, output_enable(output), 0);
	}
	split_apply(map, changes.change, changes.count);
	for (int channel = 0; channel < CHANNELS; channel++)
		if (light->level[channel] > 0)
			regmap_put_field(map, output_enable(isl58315_output(config, channel)), 1);
	isl58315_enable(map, ENABLE_LDD, !dark);
}

/* Tables 10 to 15. On IOUT2 the same bits enable all segments of either DAC (Tables 18, 19). */
static void configure_output(struct light *light, int channel)
{
	const struct isl58315_source *own = isl58315_source(&light->config, channel);
	int output = isl58315_output(&light->config, channel);
	struct regmap *map = &light->map;
	uint8_t control = isl58315_at(IOUT_CONTROL, output);
	unsigned threshold_rtz = own->rtz == RTZ_SLEEP ? 3 : own->rtz == RTZ_ALL ? 2 : 0;

	regmap_put(map, isl58315_at(THRESHOLD_SCALE, output),
		   isl58315_range(&light->config, channel).threshold_scale << 2);
	regmap_put(map, isl58315_at(BIAS, output), own->bias_accurate << 4 | own->bias);
	regmap_put(map, isl58315_at(THRESHOLD_CONTROL, output),
		   THRESHOLD_DAC_ENABLE | own->threshold_lowp_sleep * LOWP_SLEEP |
			   own->threshold_follow * FOLLOW | threshold_rtz << 1 |
			   own->threshold_bias_reduction * BIAS_REDUCTION);
	regmap_put(map, control,
		   (map->shadow[control] & OUTPUT_ENABLE) | own->deep_sleep * DEEP_SLEEP |
			   own->auto_sleep * AUTO_SLEEP | COLOR_DAC_ENABLE);
}

void isl58315_reconfigure(struct light *light)
{
	const struct light_config *config = &light->config;
	unsigned rtz = isl58315_code(config, MENU_RTZ_DELAY) << 3 |
		       (isl58315_options(config)->rtz_width_sixteenths - 1);

	for (int channel = 0; channel < CHANNELS; channel++) {
		if (config->channel[channel].max_current_ma == 0)
			continue;
		configure_output(light, channel);
		if (isl58315_source(config, channel)->rtz != RTZ_OFF)
			rtz |= 0x20 << isl58315_output(config, channel);
	}
	regmap_put(&light->map, RTZ_CONTROL, rtz);
	isl58315_heater_update(light);
}

/* The segments count even without a curve, since one may come at any time. */
unsigned isl58315_frame_writes(const struct light_config *config)
{
	bool serial = isl58315_options(config)->data_mode == ISL58315_SERIAL_MODE;
	unsigned writes = 1;

	/* An enable, a threshold and a scale, with two registers of data or the segments. */
	for (int output = 0; output < LIGHT_OUTPUTS; output++)
		if (light_channel_on(config, output) >= 0)
			writes += 3 +
				  (serial ? 2 : (output == ISL58315_SEGMENTED) * ISL58315_SEGMENTS);
	return writes;
}
