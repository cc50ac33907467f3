/* From levels to the currents and targets of the M08888 and the M08889. */
#include "light/m0888x.h"

#include <math.h>
#include <string.h>

/* Each output has a threshold, two scales, two targets, a current and two mixing currents. */
struct changes {
	struct split_change change[8 * LIGHT_OUTPUTS];
	size_t count;
};

/* What one output is to do. */
struct setting {
	struct m0888x_range range;
	unsigned code, target, low_power_target;
	bool closed;
};

static void add(struct changes *changes, struct split split, unsigned value)
{
	changes->change[changes->count++] = (struct split_change){ split, value };
}

/*
 * IPC stops working while any target is 0 (Table 3-3), and a source would then burn for its whole
 * field. Between two writes a low byte meets the other value's high part, so no low byte is 0.
 */
static unsigned ipc_target(double counts)
{
	unsigned target = light_nearest_code(counts, 1, M0888X_TOP_CODE);

	if (target & 0xff)
		return target;
	return counts >= target ? target + 1 : target - 1;
}

static void set_cpc(const struct light *light, int channel, struct setting *setting)
{
	const struct m0888x_source *own = m0888x_source(&light->config, channel);
	double step_ua = m0888x_options(&light->config)->target_step_na / 1000;
	double target_ua = light->level[channel] * light->config.channel[channel].photodiode_ua;

	setting->target = light_nearest_code(target_ua, step_ua, MACOM_TOP_TARGET);
	setting->low_power_target =
		light_nearest_code(own->low_power_target * target_ua, step_ua, setting->target);
	/* A target of 0 is met by any current below a laser's threshold, so the loop is opened. */
	setting->closed = setting->target > 0;
	if (!setting->closed || own->loop_start != M0888X_FROM_ESTIMATE)
		setting->code = 0;
}

static void set_ipc(const struct light *light, int channel, struct setting *setting)
{
	const struct m0888x_state *state = light->state;
	double counts = light->level[channel] * state->field_counts[channel];

	setting->target = ipc_target(counts);
	setting->low_power_target =
		ipc_target(counts * m0888x_source(&light->config, channel)->low_power_target);
	setting->closed = true;
	setting->code = counts >= 0.5 ? setting->range.ceiling : 0;
}

static unsigned code_in_field(const struct light *light, int field, int source)
{
	struct m0888x_range range = m0888x_range(&light->config, source);

	return light_nearest_code(
		m0888x_field_ma(&light->config, field, source, light->level[field]), range.step_ma,
		range.ceiling);
}

/* An output with no source has a channel of -1. */
static struct setting setting_of(const struct light *light, int channel)
{
	unsigned idle_target = light_uses(&light->config, LIGHT_IPC);
	struct setting setting = { .target = idle_target, .low_power_target = idle_target };

	if (channel < 0)
		return setting;
	setting.range = m0888x_range(&light->config, channel);
	setting.code = code_in_field(light, channel, channel);
	if (light->config.channel[channel].control == LIGHT_CPC)
		set_cpc(light, channel, &setting);
	else if (light->config.channel[channel].control == LIGHT_IPC)
		set_ipc(light, channel, &setting);
	return setting;
}

/* In this order a low-power value falls before its normal one, and rises after it. */
static void add_output(struct changes *changes, const struct setting *setting, int output,
		       uint8_t scale_bits)
{
	add(changes, split_byte(macom_at(IOUT_SCALE_LP, STRIDE_IOUT, output)),
	    scale_bits | setting->range.low_power_scale);
	add(changes, split_byte(macom_at(IOUT_SCALE, STRIDE_IOUT, output)),
	    scale_bits | setting->range.scale);
	add(changes, split_pair(macom_at(IOUT_MSB, STRIDE_IOUT, output), 10), setting->code);
	add(changes, split_pair(macom_at(TARGET_MSB_LP, STRIDE_TARGET, output), 13),
	    setting->low_power_target);
	add(changes, split_pair(macom_at(TARGET_MSB, STRIDE_TARGET, output), 13), setting->target);
	add(changes, split_byte(macom_at(ALARM_TH, 1, output)), setting->range.threshold);
}

/* Of the two outputs that are not `self`, 0 for the lower and 1 for the higher. */
static int rank(int other, int self)
{
	return other > self ? other - 1 : other;
}

/* Adds the six mixing currents, and returns cm_setup. */
static uint8_t add_mixing(struct changes *changes, const struct light *light)
{
	const struct light_config *config = &light->config;
	uint8_t setup = 0;

	for (int output = 0; output < LIGHT_OUTPUTS; output++) {
		for (int active = 0; active < LIGHT_OUTPUTS; active++) {
			int source = light_channel_on(config, output);
			int field = light_channel_on(config, active);

			if (active == output)
				continue;

			bool mixed = source >= 0 && field >= 0 &&
				     m0888x_source(config, field)->mix_ma[source] > 0;
			uint8_t msb = macom_at(CM_MSB, 4, output) + 2 * (1 - rank(active, output));

			add(changes, split_pair(msb, 10),
			    mixed ? code_in_field(light, field, source) : 0);
			setup |= mixed << (2 * active + rank(output, active));
		}
	}
	return setup;
}

static void put_freezes(struct light *light)
{
	const struct m0888x_state *state = light->state;

	for (int channel = 0; channel < CHANNELS; channel++) {
		const struct light_channel_config *source = &light->config.channel[channel];

		if (source->max_current_ma > 0 && source->control == LIGHT_CPC)
			regmap_put_field(&light->map, m0888x_freeze(source->output),
					 state->loop[channel].frozen);
	}
}

static void put_loops(struct light *light, unsigned closed_outputs)
{
	const struct light_config *config = &light->config;

	regmap_put(&light->map, APC_CTRL,
		   (light_uses(config, LIGHT_IPC) ? 0 : APC_SELECT_CPC) |
			   m0888x_variant(config)->route(config, closed_outputs));
}

/*
 * Nothing says that the soft disable stops CPC, which in the dark would climb to its threshold
 * within microseconds. So CPC opens before it, and closes after it. IPC moves no current.
 */
void m0888x_disable(struct light *light)
{
	struct m0888x_state *state = light->state;

	if (light_uses(&light->config, LIGHT_CPC))
		put_loops(light, 0);
	regmap_put(&light->map, OPMODE_CTRL1, OPMODE1_ARMED | OPMODE1_DISABLE);
	memset(state->loop, 0, sizeof(state->loop));
}

void m0888x_drive(struct light *light)
{
	const struct light_config *config = &light->config;
	const struct m0888x_variant *variant = m0888x_variant(config);
	struct regmap *map = &light->map;
	struct m0888x_state *state = light->state;
	struct changes changes = { .count = 0 };
	bool dark = light_is_dark(light->level);
	unsigned closed = 0;

	for (int output = 0; output < LIGHT_OUTPUTS; output++) {
		int channel = light_channel_on(config, output);
		struct setting setting = setting_of(light, channel);

		add_output(&changes, &setting, output, variant->scale_bits);
		closed |= setting.closed << output;
		if (channel < 0)
			continue;
		light->current_ma[channel] = setting.code * setting.range.step_ma;
		if (config->channel[channel].control != LIGHT_CPC)
			continue;
		macom_follow_loop(&state->loop[channel], setting.target,
				  m0888x_source(config, channel)->loop_freeze,
				  hal_now_ns(light->hal));
		if (setting.closed)
			light->current_ma[channel] = NAN;
	}

	uint8_t mixing = variant->has_converter ? add_mixing(&changes, light) : 0;

	/* A new current waits for an Ix_ON edge, which may never come. The disable does not. */
	if (dark)
		m0888x_disable(light);
	split_apply(map, changes.change, changes.count);
	if (variant->has_converter)
		regmap_put(map, CM_SETUP, mixing);
	put_freezes(light);
	if (!dark)
		regmap_put(map, OPMODE_CTRL1, OPMODE1_ARMED);
	/* IPC's loops close once, in the dark of the start-up, and stay closed. */
	put_loops(light, closed);
}

void m0888x_zero(struct light *light)
{
	const struct m0888x_variant *variant = m0888x_variant(&light->config);
	struct regmap *map = &light->map;

	regmap_put(map, OPMODE_CTRL1, OPMODE1_ARMED | OPMODE1_DISABLE);
	for (int output = 0; output < LIGHT_OUTPUTS; output++)
		split_put(map, split_pair(macom_at(IOUT_MSB, STRIDE_IOUT, output), 10), 0);
	/* With the loops open and nothing mixed in, those currents are all there is. */
	regmap_put(map, APC_CTRL, APC_SELECT_CPC | variant->route(&light->config, 0));
	if (variant->has_converter)
		regmap_put(map, CM_SETUP, 0);
}

/* Every PARAM_LIVE feature counts, since it may be turned on at any time. */
unsigned m0888x_frame_writes(const struct light_config *config)
{
	bool closed = light_uses(config, LIGHT_CPC) || light_uses(config, LIGHT_IPC);
	bool mixable = m0888x_variant(config)->has_converter && !config->simultaneous && !closed;
	/* opmode_ctrl1, and apc_ctrl when a level of 0 opens a loop. */
	unsigned writes = 1 + light_uses(config, LIGHT_CPC);

	/* A current, with either two targets or two mixing currents: two registers each. */
	for (int channel = 0; channel < CHANNELS; channel++) {
		int control = config->channel[channel].control;

		if (config->channel[channel].max_current_ma == 0)
			continue;
		writes += mixable || control != LIGHT_OPEN ? 6 : 2;
		writes += control == LIGHT_CPC; /* its freeze */
	}
	return writes;
}
