/* The stages from a sheet of numbers to a pixel's response. Private to the calibration. */
#pragma once

#include "glv/calibration.h"

#define FIT_CODES (GLV_MAX_CODE + 1)
#define FIT_MIN_SAMPLES 16
#define FIT_MIN_SOUND_SAMPLES 8 /* that are left after cleaning */
/* Between samples that are further apart, a ribbon can roll over and snap down unseen. */
#define FIT_MAX_SAFE_STEP 16

/* In standard deviations of one reading. Noise strays this far once in two million readings. */
#define FIT_STRAY_SIGMAS 5
#define FIT_MIN_SWING_SIGMAS 8

static inline bool fit_is_code(float value)
{
	return value >= 0 && value <= GLV_MAX_CODE && value == (float)(int)value;
}

/* sweep.c: where a sheet keeps its codes and its curves. */

struct fit_sweep {
	size_t curves, samples;
	const float *first; /* the first curve's first sample */
	size_t curve_stride, sample_stride;
	uint16_t code[GLV_MAX_SAMPLES];
};

/* One curve, in rising order of code, with no code twice. */
struct fit_curve {
	size_t count;
	int code[FIT_CODES];
	double light[FIT_CODES];
};

/* The sweep points into the sheet. */
MUST_CHECK int fit_find_sweep(const struct glv_sheet *sheet, int last_code, struct fit_sweep *sweep,
			      struct warnings *warnings, struct error *err);
/* Readings of the same code become their median. */
void fit_get_curve(const struct fit_sweep *sweep, size_t index, struct fit_curve *curve);

/* clean.c: takes out what is not the ribbon's response. */

/* The value that `share` of the values lie below. Reorders them. */
double fit_quantile(double *values, size_t count, double share);
/* The standard deviation of one reading. */
double fit_noise(const struct fit_curve *curve);
/* The highest code that no snap-down can hide below, for want of samples. */
int fit_proven_code(const struct fit_curve *curve, double noise);
/* Drops glitches, and whatever follows a snap-down. Returns true if it saw a snap-down. */
bool fit_clean(struct fit_curve *curve, double noise);

/* spline.c */

/* Gives the light at every code up to the curve's last, as smooth as its noise asks. */
void fit_smooth(const struct fit_curve *curve, double light[FIT_CODES]);

/* response.c: one pixel by itself. */

struct fit_trace {
	struct fit_curve curve; /* the samples that count */
	double noise;
	int proven_code;
	int snap_code;		 /* the last sound one before a snap-down, or 0 */
	double light[FIT_CODES]; /* smoothed, from code 0 to `last` */
	int last;
	/* What fit_find_peak() reads off the light. */
	int order;
	int rest, peak; /* codes */
	double swing;	/* in the sheet's unit */
};

/* Cleans and smooths one curve. Returns false if it shows no response. */
bool fit_trace(const struct fit_sweep *sweep, size_t index, struct fit_trace *trace);
void fit_find_peak(struct fit_trace *trace);
/* The light at a code: 0 at rest and 1 at the peak, in either order. */
double fit_progress(const struct fit_trace *trace, int code);
/* Sets the response's state, and its limit by overdrive. */
void fit_read_limit(const struct fit_trace *trace, struct glv_response *response);
/* Sets the response's rollover and codes. */
void fit_read_table(const struct fit_trace *trace, struct glv_response *response);

/* The code that gives half the swing: on the steep of the curve, so noise hardly moves it. */
static inline double fit_half_code(const struct glv_response *response)
{
	uint16_t code = response->code[GLV_RESPONSE_STEPS / 2];

	return (double)code / (1 << GLV_RESPONSE_FRACTION_BITS);
}

/* pool.c: each pixel with the help of those like it. */

/* Refines the tables and swings of live pixels, but never a limit. */
MUST_CHECK int fit_pool(const struct fit_sweep *sweep, struct glv_response response[GLV_PIXELS],
			double swing[GLV_PIXELS]);
