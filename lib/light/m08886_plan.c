/* From physical units to the codes of the M08886. Nothing here touches a chip. */
#include "light/m08886.h"

#include <math.h>

/* alarm_th is compared with a code's top eight bits, and FFh never trips. */
#define CODES_PER_THRESHOLD 16
#define TOP_GUARDED_CODE 0xfef
/* Section 2.4. */
#define MAX_TIMER_HZ 25000000

unsigned m08886_outputs(const struct light_config *config, int channel)
{
	const struct param_list *more = &m08886_source(config, channel)->combined_outputs;
	unsigned outputs = 1U << config->channel[channel].output;

	for (size_t i = 0; i < more->count; i++)
		outputs |= 1U << (unsigned)more->value[i];
	return config->channel[channel].max_current_ma > 0 ? outputs : 0;
}

int m08886_channel_on(const struct light_config *config, int output)
{
	for (int channel = 0; channel < CHANNELS; channel++)
		if (m08886_outputs(config, channel) >> output & 1)
			return channel;
	return -1;
}

bool m08886_combines(const struct light_config *config)
{
	for (int channel = 0; channel < CHANNELS; channel++)
		if (__builtin_popcount(m08886_outputs(config, channel)) > 1)
			return true;
	return false;
}

/* Adds up a figure of a primary's outputs, as i_fullscale leaves it. */
static double sum(const struct light_config *config, int channel, const double each[LIGHT_OUTPUTS])
{
	double total = 0;

	for (int output = 0; output < LIGHT_OUTPUTS; output++)
		if (m08886_outputs(config, channel) >> output & 1)
			total += each[output];
	return total * m08886_options(config)->full_scale_percent / 100;
}

double m08886_source_max_ma(const struct light_config *config, int channel)
{
	return sum(config, channel, config->chip->output_max_ma);
}

struct m08886_range m08886_range(const struct light_config *config, int channel)
{
	const struct light_channel_config *source = &config->channel[channel];
	const struct m08886_source *own = m08886_source(config, channel);
	double step_ma = sum(config, channel, m08886_options(config)->output_step_ua) / 1000;
	struct m08886_range range = {
		.step_ma = step_ma,
		.ceiling = light_ceiling_code(source->max_current_ma, step_ma, TOP_GUARDED_CODE),
		.offset = light_ceiling_code(source->threshold_ma, step_ma, TOP_GUARDED_CODE),
	};

	if (own->despeckle == M08886_BELOW_OFFSET)
		range.dip = light_nearest_code(own->despeckle_dip_ma, step_ma, range.offset);
	if (source->control == LIGHT_CPC) {
		/* A loop that runs away takes one step past the threshold before it is stopped. */
		int room = (int)range.ceiling + 1 - own->loop_initial_step;

		range.ceiling = MAX(room / CODES_PER_THRESHOLD, 1) * CODES_PER_THRESHOLD - 1;
	}
	range.threshold = range.ceiling / CODES_PER_THRESHOLD;
	return range;
}

unsigned m08886_despeckle_cycles(double time_ns)
{
	return light_nearest_code(time_ns, M08886_CYCLE_NS, 16);
}

double m08886_despeckle_duty(const struct m08886_source *own)
{
	double on = m08886_despeckle_cycles(own->despeckle_on_ns);
	double off = m08886_despeckle_cycles(own->despeckle_off_ns);

	return own->despeckle == M08886_STEADY ? 1 : on / (on + off);
}

unsigned m08886_clock_in_divider(const struct light_config *config)
{
	unsigned divider = 0;

	while (m08886_options(config)->clock_in_hz > MAX_TIMER_HZ << divider)
		divider++;
	return divider;
}

struct macom_timers m08886_timers(const struct light_config *config)
{
	const struct m08886_options *options = m08886_options(config);
	/* Table 2-3, whose 320 MHz over 16 is 19.5 MHz in sections 2.2 and 2.5; register 43h. */
	struct macom_clock clock = { options->clock == M08886_LED_CLOCK ? 16.0 / 42 : 1 / 19.5,
				     { 1, 2, 4, 16, 256, 512, 1024, 2048 } };

	if (options->clock_in_hz != PARAM_UNSET)
		clock.tick_us =
			1e6 * (1U << m08886_clock_in_divider(config)) / options->clock_in_hz;
	return macom_timers(config, &clock);
}

/* The highest level that a source can follow, with a loop's reserve left over. */
static double top_level(const struct light_config *config, int channel)
{
	const struct light_channel_config *source = &config->channel[channel];
	struct m08886_range range = m08886_range(config, channel);
	double reach = (range.ceiling * range.step_ma - source->threshold_ma) /
		       (source->max_current_ma - source->threshold_ma);

	if (source->control == LIGHT_CPC)
		reach *= 1 - source->loop_reserve;
	else if (range.ceiling < TOP_GUARDED_CODE)
		reach = 1; /* it misses its maximum only by rounding */
	return reach * m08886_despeckle_duty(m08886_source(config, channel));
}

double m08886_headroom(const struct light_config *config, const double level[CHANNELS])
{
	double factor = 1;

	for (int channel = 0; channel < CHANNELS; channel++)
		if (config->channel[channel].max_current_ma > 0 && level[channel] > 0)
			factor = fmin(factor, top_level(config, channel) / level[channel]);
	return factor;
}
