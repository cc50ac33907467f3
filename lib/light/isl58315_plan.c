/*
 * From a level to the ISL58315's codes. The chip has no current alarm, so this arithmetic is the
 * only bound: currents are aimed with the typical full scales, and limited with the highest.
 */
#include "light/isl58315.h"

#include <math.h>

#define TOP_CODE 255
#define TOP_DATA 1023
#define SEGMENT_CODES 64
#define UNITY_SUM (ISL58315_SEGMENTS * ISL58315_UNITY_GAIN)

/* The least is at 0.5 V of headroom, the others at 1 V. */
const struct isl58315_spread isl58315_color_dac[LIGHT_OUTPUTS] = {
	{ 450, 630, 750 },
	{ 650, 860, 1000 },
	{ 450, 630, 750 },
};
const struct isl58315_spread isl58315_threshold_dac[LIGHT_OUTPUTS] = {
	{ 240, 320, 380 },
	{ 250, 310, 360 },
	{ 240, 320, 380 },
};

static struct isl58315_spread narrowed(struct isl58315_spread spread, double measured_ma)
{
	return isnan(measured_ma)
		       ? spread
		       : (struct isl58315_spread){ measured_ma, measured_ma, measured_ma };
}

/* Neither list falls. Where `from` is level, this gives the first point that reaches `at`. */
static double interpolate(const struct param_list *from, const struct param_list *to, double at)
{
	const double *x = from->value, *y = to->value;

	if (at <= x[0])
		return y[0];
	for (size_t i = 1; i < from->count; i++)
		if (at <= x[i])
			return y[i - 1] + (y[i] - y[i - 1]) * (at - x[i - 1]) / (x[i] - x[i - 1]);
	return y[from->count - 1];
}

static double light_at(const struct isl58315_source *own, double current_ma)
{
	return own->curve_ma.count ? interpolate(&own->curve_ma, &own->curve_light, current_ma)
				   : current_ma;
}

/* Level 0 is the light at threshold_ma, and level 1 that at max_current_ma. */
static double level_at(const struct light_config *config, int channel, double current_ma)
{
	const struct light_channel_config *source = &config->channel[channel];
	const struct isl58315_source *own = isl58315_source(config, channel);
	double black = light_at(own, source->threshold_ma);

	return (light_at(own, current_ma) - black) /
	       (light_at(own, source->max_current_ma) - black);
}

static double current_at(const struct light_config *config, int channel, double level)
{
	const struct light_channel_config *source = &config->channel[channel];
	const struct isl58315_source *own = isl58315_source(config, channel);
	double black = light_at(own, source->threshold_ma);
	double light = black + level * (light_at(own, source->max_current_ma) - black);

	return own->curve_ma.count ? interpolate(&own->curve_light, &own->curve_ma, light) : light;
}

/* Tables 12 and 15. Sets the pair of codes nearest to a share of full scale, and returns theirs. */
static double choose_threshold(double wanted, struct isl58315_range *range)
{
	double best = INFINITY;

	for (int scale = 63; scale >= 0; scale--) {
		double step = (33 + scale) / 96.0 / TOP_CODE;
		unsigned code = light_nearest_code(wanted, step, TOP_CODE);

		if (fabs(code * step - wanted) < fabs(best - wanted) - 1e-12) {
			best = code * step;
			range->threshold = code;
			range->threshold_scale = scale;
		}
	}
	return best;
}

struct isl58315_range isl58315_range(const struct light_config *config, int channel)
{
	const struct light_channel_config *source = &config->channel[channel];
	const struct isl58315_source *own = isl58315_source(config, channel);
	int output = isl58315_output(config, channel);
	struct isl58315_spread color =
		narrowed(isl58315_color_dac[output], own->color_full_scale_ma);
	struct isl58315_spread threshold =
		narrowed(isl58315_threshold_dac[output], own->threshold_full_scale_ma);
	struct isl58315_range range = { .color_ma = color.typical_ma };
	double share = choose_threshold(source->threshold_ma / threshold.typical_ma, &range);

	range.threshold_ma = share * threshold.typical_ma;
	range.ceiling = light_ceiling_code(source->max_current_ma - share * threshold.most_ma,
					   color.most_ma / TOP_CODE, TOP_CODE);
	range.top_level = level_at(config, channel,
				   range.threshold_ma + range.color_ma * range.ceiling / TOP_CODE);
	return range;
}

double isl58315_headroom(const struct light_config *config, const double level[CHANNELS])
{
	double factor = 1;

	for (int channel = 0; channel < CHANNELS; channel++)
		if (config->channel[channel].max_current_ma > 0 && level[channel] > 0)
			factor = fmin(factor,
				      isl58315_range(config, channel).top_level / level[channel]);
	return factor;
}

/*
 * The scale at which the gains that `ends` ask for lie within the chip's range, with a mean as
 * near to 1 as may be. If they are spread too widely for that, they pass it on both sides.
 */
static double scale_for(const double ends[ISL58315_SEGMENTS])
{
	double narrowest = ends[0], widest = ends[0];

	for (int i = 1; i < ISL58315_SEGMENTS; i++) {
		narrowest = fmin(narrowest, ends[i] - ends[i - 1]);
		widest = fmax(widest, ends[i] - ends[i - 1]);
	}

	double low = widest / ISL58315_MOST_GAIN, high = narrowest / ISL58315_LEAST_GAIN;

	return CLAMP(ends[ISL58315_SEGMENTS - 1] / UNITY_SUM, fmin(low, high), fmax(low, high));
}

/*
 * Gives each segment an equal share of the light up to `level`. Currents are counted in the unit
 * of a scale code times a gain in 64ths, in which the limit is a whole number.
 */
static void fit(const struct light_config *config, int channel, const struct isl58315_range *range,
		double level, struct isl58315_plan *plan)
{
	const unsigned least_sum = ISL58315_SEGMENTS * ISL58315_LEAST_GAIN;
	const unsigned most_sum = ISL58315_SEGMENTS * ISL58315_MOST_GAIN;
	/* The last segment is a code short, so the others weigh up to 1024 / 1023 of their share.
	 */
	unsigned limit = range->ceiling * (UNITY_SUM - 1);
	double ends[ISL58315_SEGMENTS], unit_ma = range->color_ma / TOP_CODE / UNITY_SUM;

	for (int i = 0; i < ISL58315_SEGMENTS; i++) {
		double end_ma = current_at(config, channel, level * (i + 1) / ISL58315_SEGMENTS);

		ends[i] = fmax(end_ma - range->threshold_ma, 0) / unit_ma;
	}
	plan->scale = light_nearest_code(scale_for(ends), 1, MIN(TOP_CODE, limit / least_sum));
	if (plan->scale == 0)
		return;

	unsigned total = light_nearest_code(ends[ISL58315_SEGMENTS - 1], plan->scale,
					    MIN(most_sum, limit / plan->scale));
	int left = MAX(total, least_sum), sum = 0;

	/* Each gain makes up for the errors before it, and leaves a rest that the others can add.
	 */
	for (int i = 0; i < ISL58315_SEGMENTS; i++) {
		int after = ISL58315_SEGMENTS - 1 - i;
		int low = MAX(ISL58315_LEAST_GAIN, left - after * ISL58315_MOST_GAIN);
		int high = MIN(ISL58315_MOST_GAIN, left - after * ISL58315_LEAST_GAIN);
		int gain = (int)CLAMP(round(ends[i] / plan->scale) - sum, low, high);

		plan->gain[i] = gain;
		sum += gain;
		left -= gain;
	}
}

/* Equation 1, where each run of 64 codes has its own gain. */
static double color_ma(const struct isl58315_range *range, const struct isl58315_plan *plan,
		       double data)
{
	double sum = 0;

	for (int i = 0; i < ISL58315_SEGMENTS; i++)
		sum += plan->gain[i] * CLAMP(data - i * SEGMENT_CODES, 0, SEGMENT_CODES);
	return range->color_ma * plan->scale / TOP_CODE * sum / ISL58315_UNITY_GAIN / TOP_DATA;
}

static unsigned nearest_data(const struct isl58315_range *range, const struct isl58315_plan *plan,
			     double wanted_ma)
{
	unsigned data = 0;

	for (unsigned bit = 512; bit; bit >>= 1)
		if (color_ma(range, plan, (data | bit) - 0.5) < wanted_ma)
			data |= bit;
	return data;
}

/* The level of the data's top code. Mode 3 dims by its data, which is finer than the scale. */
static double spanned_level(const struct light_config *config, const struct isl58315_range *range,
			    double level)
{
	bool serial = isl58315_options(config)->data_mode == ISL58315_SERIAL_MODE;

	return serial || level == 0 ? range->top_level : level;
}

static struct isl58315_plan span(const struct light_config *config, int channel,
				 const struct isl58315_range *range, double level)
{
	struct isl58315_plan plan = { .data = TOP_DATA };

	for (int i = 0; i < ISL58315_SEGMENTS; i++)
		plan.gain[i] = ISL58315_UNITY_GAIN;
	if (isl58315_source(config, channel)->curve_ma.count)
		fit(config, channel, range, level, &plan);
	else
		plan.scale =
			light_nearest_code(current_at(config, channel, level) - range->threshold_ma,
					   range->color_ma / TOP_CODE, range->ceiling);
	return plan;
}

struct isl58315_plan isl58315_plan(const struct light_config *config, int channel, double level)
{
	struct isl58315_range range = isl58315_range(config, channel);
	struct isl58315_plan plan =
		span(config, channel, &range, spanned_level(config, &range, level));

	if (level == 0) {
		plan.scale = plan.data = 0;
		return plan;
	}
	if (isl58315_options(config)->data_mode == ISL58315_SERIAL_MODE)
		plan.data = nearest_data(&range, &plan,
					 current_at(config, channel, level) - range.threshold_ma);
	plan.threshold = range.threshold;
	plan.current_ma = range.threshold_ma + color_ma(&range, &plan, plan.data);
	return plan;
}

double isl58315_fit_error(const struct light_config *config, int channel, double level)
{
	struct isl58315_range range = isl58315_range(config, channel);
	double top = spanned_level(config, &range, level), worst = 0;
	struct isl58315_plan plan = span(config, channel, &range, top);

	for (int data = 0; data <= TOP_DATA; data += 11) {
		double current_ma = range.threshold_ma + color_ma(&range, &plan, data);

		worst = fmax(worst, fabs(level_at(config, channel, current_ma) / top -
					 (double)data / TOP_DATA));
	}
	return worst;
}
