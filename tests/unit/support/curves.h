/* Made-up measurements of a GLV, whose true rollover and overdrive have a closed form. */
#pragma once

#include "glv/calibration.h"

/*
 * The light in order 1 is sin^2(pi/2 x (code / rollover)^2). It is 25 % past its peak where the
 * phase is 4/3 of the peak's, so at this multiple of the rollover: the root of 4/3.
 */
#define CURVES_OVERDRIVE 1.1547

double curves_light(double rollover, int code);

struct curves {
	size_t pixels; /* 1 or GLV_PIXELS */
	int step, last_code;
	int order;
	double noise; /* of one reading, as a share of the swing */
	double rollover[GLV_PIXELS];
	double gain[GLV_PIXELS];
	int snap_code[GLV_PIXELS]; /* from here on the light is stuck; 0 for never */
};

/* Pixels whose rollover rises from 760 to 840 along the array, swept to code 1023 in order 1. */
struct curves *curves_new(size_t pixels, int step);

/* A row for each code: the code, then each pixel's reading. Returns the values, to be freed. */
float *curves_measure(const struct curves *curves, struct glv_sheet *sheet);

/* Fits with the default options and flat-field correction, and fails the test if it cannot. */
struct glv_calibration *curves_fit_sheet(const struct glv_sheet *sheet);
struct glv_calibration *curves_fit(const struct curves *curves);

/* A seeded normal deviate. */
double curves_normal(uint64_t *seed);
