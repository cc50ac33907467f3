#include "engine/thermal.h"

#include <math.h>

/* Shares of the set light, a second. Dimming is the more urgent. */
#define DIM_RATE 0.5
#define RECOVER_RATE 0.1

void thermal_reset(struct thermal *thermal)
{
	*thermal = (struct thermal){ .held_c = -INFINITY, .share = 1 };
}

void thermal_update(struct thermal *thermal, const struct thermal_limits *limits,
		    const struct thermal_policy *policy, double temperature_c)
{
	if (isnan(temperature_c))
		return;
	thermal->held_c =
		CLAMP(thermal->held_c, temperature_c, temperature_c + policy->hysteresis_c);
	thermal->warning = thermal->held_c >= limits->warn_c;

	double depth = (thermal->held_c - limits->derate_c) / (limits->trip_c - limits->derate_c);

	thermal->share = 1 - (1 - policy->floor) * CLAMP(depth, 0, 1);
}

double thermal_slew(double share, double allowed, uint64_t elapsed_ns)
{
	double seconds = (double)elapsed_ns / NS_PER_S;

	return CLAMP(allowed, share - DIM_RATE * seconds, share + RECOVER_RATE * seconds);
}
