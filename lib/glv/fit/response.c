/* Reads a pixel's rollover, limit and table off its smoothed curve. */
#include <math.h>

#include "glv/fit/fit.h"

/* Shares of the swing. */
#define MAX_OVERDRIVE 0.25 /* section 3.1.7 */
#define MIN_OVERDRIVE 0.02 /* less is not taken for a rollover */
#define FIT_OVERDRIVE 0.45 /* samples beyond this can only disturb the fit */
#define MIN_DIP 0.02	   /* less, before the light sets off, is noise or drift */
#define MIN_STRAY 0.05	   /* a sample that is nearer to the fit stays in it */
#define MAX_LEAP 0.30	   /* more between two samples may hide a snap-down */

#define MAX_REFITS 3

/* The light, turned so that it rises to the rollover in either order. */
static double rise(const struct fit_trace *trace, int code)
{
	return trace->order ? trace->light[code] : -trace->light[code];
}

double fit_progress(const struct fit_trace *trace, int code)
{
	return (rise(trace, code) - rise(trace, trace->rest)) / trace->swing;
}

/* Order 1 brightens as the ribbons leave the mirror state, and order 0 darkens (section 1.3). */
void fit_find_peak(struct fit_trace *trace)
{
	const double *light = trace->light;
	double low = light[0], high = light[0];
	int under_way = 0;

	for (int code = 0; code <= trace->last; code++) {
		low = MIN(low, light[code]);
		high = MAX(high, light[code]);
	}
	while (under_way < trace->last && fabs(light[under_way] - light[0]) < (high - low) / 3)
		under_way++;
	trace->order = light[under_way] > light[0];

	trace->rest = 0;
	for (int code = 0; code < under_way; code++)
		if (rise(trace, code) < rise(trace, trace->rest))
			trace->rest = code;
	if (fabs(light[trace->rest] - light[0]) < MIN_DIP * (high - low))
		trace->rest = 0;

	/* The first peak counts, however far the light comes again later. */
	trace->peak = under_way;
	for (int code = under_way; code <= trace->last; code++) {
		if (rise(trace, code) > rise(trace, trace->peak))
			trace->peak = code;
		trace->swing = fabs(light[trace->peak] - light[trace->rest]);
		if (fabs(light[trace->peak] - light[code]) > MAX_OVERDRIVE * trace->swing)
			break;
	}
}

/* Goes from the peak towards `end` while the light stays within `share` of the peak's. */
static int reach(const struct fit_trace *trace, int end, double share)
{
	int step = end > trace->peak ? 1 : -1, code = trace->peak;

	while (code != end && fit_progress(trace, code + step) >= 1 - share)
		code += step;
	return code;
}

/* Picks the samples that are neither far off the smoothed curve nor far past its peak. */
static void choose_samples(const struct fit_curve *all, const struct fit_trace *trace,
			   struct fit_curve *chosen)
{
	double tolerance = fmax(FIT_STRAY_SIGMAS * trace->noise, MIN_STRAY * trace->swing);
	int end = reach(trace, trace->last, FIT_OVERDRIVE);

	chosen->count = 0;
	for (size_t i = 0; i < all->count && all->code[i] <= trace->last; i++) {
		if (fabs(all->light[i] - trace->light[all->code[i]]) > tolerance)
			continue;
		chosen->code[chosen->count] = all->code[i];
		chosen->light[chosen->count++] = all->light[i];
		if (all->code[i] > end)
			break;
	}
}

bool fit_trace(const struct fit_sweep *sweep, size_t index, struct fit_trace *trace)
{
	struct fit_curve all, chosen;

	fit_get_curve(sweep, index, &all);
	trace->noise = fit_noise(&all);
	trace->proven_code = fit_proven_code(&all, trace->noise);

	bool snapped = fit_clean(&all, trace->noise);

	if (all.count < FIT_MIN_SOUND_SAMPLES)
		return false;
	trace->snap_code = snapped ? all.code[all.count - 1] : 0;
	trace->curve = all;
	for (int refits = 0;; refits++) {
		fit_smooth(&trace->curve, trace->light);
		trace->last = trace->curve.code[trace->curve.count - 1];
		fit_find_peak(trace);
		if (!(trace->swing > 0))
			return false;
		choose_samples(&all, trace, &chosen);
		if (chosen.count == trace->curve.count || chosen.count < FIT_MIN_SAMPLES ||
		    refits == MAX_REFITS)
			return trace->swing > FIT_MIN_SWING_SIGMAS * trace->noise;
		trace->curve = chosen;
	}
}

static int find_limit(const struct fit_trace *trace)
{
	const struct fit_curve *curve = &trace->curve;
	int limit = reach(trace, trace->last, MAX_OVERDRIVE);

	/*
	 * A ribbon moves ever faster, so overdrive takes fewer codes than the same change of light
	 * took before the peak. That bounds a curve which levels off instead.
	 */
	if (limit == trace->last)
		return MIN(limit, 2 * trace->peak - reach(trace, trace->rest, MAX_OVERDRIVE));

	size_t next = 1;

	while (curve->code[next] <= limit)
		next++;
	if (fabs(curve->light[next] - curve->light[next - 1]) > MAX_LEAP * trace->swing)
		return MIN(limit, curve->code[next - 1]);
	return limit;
}

void fit_read_limit(const struct fit_trace *trace, struct glv_response *response)
{
	if (trace->snap_code > 0)
		response->state = GLV_PIXEL_SNAPPED;
	else if (reach(trace, trace->last, MIN_OVERDRIVE) < trace->last)
		response->state = GLV_PIXEL_ROLLS_OVER;
	else
		response->state = GLV_PIXEL_FALLS_SHORT;
	response->limit_code = (uint16_t)fmin(find_limit(trace), trace->proven_code);
}

/* Each step gets the first code at which the light comes that far, so the codes never fall. */
void fit_read_table(const struct fit_trace *trace, struct glv_response *response)
{
	int code = trace->rest;

	response->rollover_code = (uint16_t)trace->peak;
	response->code[0] = (uint16_t)(trace->rest << GLV_RESPONSE_FRACTION_BITS);
	for (int step = 1; step <= GLV_RESPONSE_STEPS; step++) {
		double wanted = (double)step / GLV_RESPONSE_STEPS;

		while (code + 1 < trace->peak && fit_progress(trace, code + 1) < wanted)
			code++;

		double below = fit_progress(trace, code), above = fit_progress(trace, code + 1);
		double exact = code + fmin(fmax((wanted - below) / (above - below), 0), 1);

		response->code[step] = (uint16_t)lround(exact * (1 << GLV_RESPONSE_FRACTION_BITS));
	}
}
