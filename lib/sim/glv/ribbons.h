/* The 1088 pixels: how far their ribbons bend, what light that passes, and when they snap down. */
#pragma once

#include "sim/glv/slm212.h"

#define SIM_CURVE_STEPS 1024

/* Everything besides the codes that decides where the ribbons stand. */
struct sim_drive {
	double vddah_v, common_v, bias_v; /* all 0 without the high voltage */
	double softening; /* the share by which heat has lowered every voltage needed */
	struct sim_shape shape[SIM_DRIVERS];
};

struct sim_ribbons {
	int order;
	float gap[SIM_PIXELS]; /* in quarter waves */
	float snap_v[SIM_PIXELS];
	bool snapped[SIM_PIXELS];
	unsigned snapped_count;
	size_t dead_pixel; /* from 1; 0 for none */

	struct sim_drive drive;
	/* A code outside these snaps its pixel down. */
	int16_t lowest_safe[SIM_PIXELS], highest_safe[SIM_PIXELS];
	bool at_risk; /* of any pixel, at any code */

	bool tabulated;
	float sag[SIM_CURVE_STEPS + 1]; /* of the gap, against the snap-down voltage's share */
	float diffracted[SIM_CURVE_STEPS + 1]; /* against depth, from 0 to half a wave */
};

void sim_ribbons_init(struct sim_ribbons *ribbons, const struct sim_glv_config *config);
void sim_ribbons_set_drive(struct sim_ribbons *ribbons, const struct sim_drive *drive);
/* Returns the first pixel, from 1, that these codes newly snap down, or 0. */
size_t sim_ribbons_load(struct sim_ribbons *ribbons, const uint16_t *code);

/* A drive, worked out so that the light of many columns comes cheaply. */
struct sim_optics {
	const struct sim_ribbons *ribbons;
	float across_v[SIM_DRIVERS][SIM_CODES];
	float per_snap_v[SIM_PIXELS];
	float bias_sag[SIM_PIXELS];
};

void sim_optics_init(struct sim_optics *optics, struct sim_ribbons *ribbons,
		     const struct sim_drive *drive);
/* Each pixel's share of the incident light, in the order that reaches the screen. */
void sim_optics_light(const struct sim_optics *optics, const uint16_t *code, float *light);
