/* A straight line in light from one set of levels to another. */
#pragma once

#include "base/util.h"

struct fade {
	double from[CHANNELS], to[CHANNELS];
	uint64_t start_ns, end_ns;
};

static inline void fade_levels(const struct fade *fade, uint64_t now_ns, double level[CHANNELS])
{
	double left = now_ns < fade->end_ns ? (double)(fade->end_ns - now_ns) /
						      (double)(fade->end_ns - fade->start_ns)
					    : 0;

	for (int i = 0; i < CHANNELS; i++)
		level[i] = fade->to[i] + (fade->from[i] - fade->to[i]) * left;
}

/* Starts from wherever the fade has got to, so that a new target makes no jump. */
static inline void fade_retarget(struct fade *fade, const double to[CHANNELS], uint64_t now_ns,
				 uint64_t duration_ns)
{
	fade_levels(fade, now_ns, fade->from);
	for (int i = 0; i < CHANNELS; i++)
		fade->to[i] = to[i];
	fade->start_ns = now_ns;
	fade->end_ns = now_ns + duration_ns;
}
