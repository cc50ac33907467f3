/* From physical units to the codes of the M08888 and the M08889. Nothing here touches a chip. */
#include "light/m0888x.h"

#include <math.h>

#define TOP_SCALE 63
/* alarm_th is compared with a code's top eight bits, and FFh never trips. */
#define TOP_GUARDED_CODE (4 * 0xfe + 3)
/* Section 3.2's 2 A, less what rounding three currents to their nearest codes can add. */
#define SUM_LIMIT_MA (M0888X_MAX_MA - 3.0)

/* Table 1-10: 200 mA to 2 A in 63 steps. */
double m0888x_scale_ma(unsigned scale)
{
	return 200 + scale * (M0888X_MAX_MA - 200.0) / TOP_SCALE;
}

static double step_ma(unsigned scale)
{
	return m0888x_scale_ma(scale) / M0888X_TOP_CODE;
}

unsigned m0888x_covering_scale(double current_ma)
{
	unsigned scale = 0;

	while (scale < TOP_SCALE && current_ma > TOP_GUARDED_CODE * step_ma(scale))
		scale++;
	return scale;
}

static unsigned nearest_scale(double scale_ma, unsigned ceiling)
{
	return light_nearest_code(scale_ma - m0888x_scale_ma(0),
				  m0888x_scale_ma(1) - m0888x_scale_ma(0), ceiling);
}

/*
 * The ceiling is that of the covering scale even when scale_ma is lower, so that no pairing of an
 * old code with a new scale can pass max_current_ma.
 */
struct m0888x_range m0888x_range(const struct light_config *config, int channel)
{
	const struct light_channel_config *source = &config->channel[channel];
	const struct m0888x_source *own = m0888x_source(config, channel);
	unsigned covering = m0888x_covering_scale(source->max_current_ma);
	struct m0888x_range range = { .scale = nearest_scale(own->scale_ma, covering) };

	range.low_power_scale = nearest_scale(own->low_power_scale_ma, range.scale);
	range.step_ma = step_ma(range.scale);
	range.ceiling =
		light_ceiling_code(source->max_current_ma, step_ma(covering), TOP_GUARDED_CODE);
	range.threshold = range.ceiling / 4;
	if (source->control == LIGHT_CPC) {
		/* A loop that runs away takes one step past the threshold before it is stopped. */
		range.threshold = MAX((int)range.ceiling - own->loop_initial_step - 3, 0) / 4;
		range.ceiling = 4 * range.threshold + 3;
	}
	return range;
}

/*
 * Section 3.1.2.2: each count charges the capacitor to 0.8 V with the photodiode's current times
 * ich over ipd. As in its example, this takes the smallest input range and capacitor that will do,
 * then the largest charging current with which the highest target fits in ten bits.
 */
struct m0888x_integrator m0888x_integrator(const struct light_config *config, int channel)
{
	double photodiode_ua = config->channel[channel].photodiode_ua;
	double field_time_us = m0888x_source(config, channel)->field_time_us;
	double most = M0888X_TOP_CODE / (1 - config->channel[channel].loop_reserve);

	for (unsigned ipd = (unsigned)(photodiode_ua / 100); ipd < 32; ipd++) {
		for (unsigned cap = 0; cap < 16; cap++) {
			double least_ua = 10 * photodiode_ua / (100 * (ipd + 1));
			double counts = field_time_us * least_ua / (0.8 * (25 + 2.5 * cap));
			unsigned times = light_ceiling_code(most, counts, 32);

			if (times > 0)
				return (struct m0888x_integrator){ ipd, times - 1, cap,
								   times * counts };
		}
	}
	return (struct m0888x_integrator){ 0 };
}

struct macom_timers m0888x_timers(const struct light_config *config)
{
	/* Section 3.6: a 25 MHz clock, which is divided by 8 or more for the pulses of a loop. */
	struct macom_clock clock = { 0.04, { 1, 2, 4, 8, 16, 32, 64, 128 } };

	if (light_uses(config, LIGHT_CPC) || light_uses(config, LIGHT_IPC))
		clock.least_mpg_divider = 3;
	return macom_timers(config, &clock);
}

static double full_ma(const struct light_config *config, int field, int source)
{
	return field == source ? config->channel[source].max_current_ma
			       : m0888x_source(config, field)->mix_ma[source];
}

double m0888x_field_ma(const struct light_config *config, int field, int source, double level)
{
	double most_ma = full_ma(config, field, source);

	return most_ma > 0 ? light_current_ma(level, config->channel[source].threshold_ma, most_ma)
			   : 0;
}

static bool mixes_colors(const struct light_config *config)
{
	for (int field = 0; field < CHANNELS; field++)
		for (int source = 0; source < CHANNELS; source++)
			if (m0888x_source(config, field)->mix_ma[source] > 0)
				return true;
	return false;
}

/* Currents that flow together: thresholds, which a factor does not dim, and the rest. */
struct load {
	double fixed_ma, scaled_ma;
};

static void add_load(struct load *load, const struct light_config *config, int field, int source,
		     double level)
{
	double current_ma = m0888x_field_ma(config, field, source, level);

	if (current_ma > 0) {
		load->fixed_ma += config->channel[source].threshold_ma;
		load->scaled_ma += current_ma - config->channel[source].threshold_ma;
	}
}

static double room(struct load load, double limit_ma)
{
	return load.scaled_ma > 0 ? (limit_ma - load.fixed_ma) / load.scaled_ma : 1;
}

/* The factor within which one source's DAC can follow, with a loop's reserve left over. */
static double dac_room(const struct light_config *config, int field, int source, double level)
{
	const struct light_channel_config *primary = &config->channel[source];
	struct m0888x_range range = m0888x_range(config, source);
	struct load load = { 0 };
	bool whole = range.scale == m0888x_covering_scale(primary->max_current_ma);

	/* On its whole scale an open output misses its maximum only by rounding. */
	if (whole && primary->control == LIGHT_OPEN)
		return 1;
	add_load(&load, config, field, source, level);
	if (primary->control != LIGHT_OPEN)
		load.scaled_ma /= 1 - primary->loop_reserve;
	return room(load, range.ceiling * range.step_ma);
}

double m0888x_headroom(const struct light_config *config, const double level[CHANNELS])
{
	bool limited = m0888x_variant(config)->has_converter;
	struct load all = { 0 };
	double factor = 1;

	for (int field = 0; field < CHANNELS; field++) {
		struct load together = { 0 };

		for (int source = 0; source < CHANNELS; source++) {
			if (!(m0888x_field_ma(config, field, source, level[field]) > 0))
				continue;
			factor = fmin(factor, dac_room(config, field, source, level[field]));
			add_load(&together, config, field, source, level[field]);
			add_load(&all, config, field, source, level[field]);
		}
		if (limited && mixes_colors(config))
			factor = fmin(factor, room(together, SUM_LIMIT_MA));
	}
	return limited && config->simultaneous ? fmin(factor, room(all, SUM_LIMIT_MA)) : factor;
}
