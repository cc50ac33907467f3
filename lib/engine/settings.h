/* The light that an operator asks for, and the levels that give it. */
#pragma once

#include "color/color.h"
#include "light/config.h"

enum white_mode { WHITE_GAINS, WHITE_CCT, WHITE_XY };

struct light_settings {
	double brightness;
	enum white_mode white;
	double gain[CHANNELS];
	double cct_k, duv;
	struct color_xy xy;
	bool blank;
	double transition_ms; /* of the change to these settings */
};

#define LIGHT_SETTINGS_DEFAULT ((struct light_settings){ .brightness = 0.1, .gain = { 1, 1, 1 } })

/* Returns false if a primary that the board has lacks its chromaticity or its flux. */
bool settings_primaries(const struct light_config *config, struct color_primary primary[CHANNELS]);

/* The levels at brightness 1: the most light that the limits allow at that white. */
MUST_CHECK int settings_solve(const struct light_settings *settings,
			      const struct light_config *config, double full[CHANNELS],
			      struct error *err);
