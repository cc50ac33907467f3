/* From a wanted white to the share of each primary's full light. CIE 1931 throughout. */
#pragma once

#include "base/error.h"

#define COLOR_MIN_CCT_K 1667.0
#define COLOR_MAX_CCT_K 25000.0
#define COLOR_MAX_DUV 0.05

struct color_xy {
	double x, y;
};

/* A primary at its full light. One with no lumens is absent, or was never measured. */
struct color_primary {
	struct color_xy xy;
	double lumens;
};

/* The spectral locus, from 380 to 780 nm. */
MUST_CHECK int color_from_wavelength(double wavelength_nm, struct color_xy *xy, struct error *err);
/* The Planckian locus, moved by `duv` along its normal in CIE 1960 (u, v); positive is greener. */
MUST_CHECK int color_from_cct(double cct_k, double duv, struct color_xy *xy, struct error *err);
/* Returns false where the colour is too far from the locus to have a colour temperature. */
bool color_to_cct(struct color_xy xy, double *cct_k, double *duv);

/* The levels that mix to `white`, the largest being 1. Refuses a white outside the gamut. */
MUST_CHECK int color_solve(const struct color_primary primary[CHANNELS], struct color_xy white,
			   double level[CHANNELS], struct error *err);
/* What those levels give. The chromaticity of no light is NAN. */
struct color_primary color_mix(const struct color_primary primary[CHANNELS],
			       const double level[CHANNELS]);
