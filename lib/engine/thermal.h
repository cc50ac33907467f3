/* From one part's temperature to a warning and a share of the light. */
#pragma once

#include "base/util.h"

struct thermal_limits {
	double warn_c, derate_c, trip_c;
};

struct thermal_policy {
	double hysteresis_c;
	double floor; /* the share of light that is left at trip_c */
};

struct thermal {
	double held_c; /* follows a rise at once, and a fall only beyond the hysteresis */
	bool warning;
	double share; /* that this temperature allows */
};

void thermal_reset(struct thermal *thermal);
/* A temperature of NAN changes nothing. */
void thermal_update(struct thermal *thermal, const struct thermal_limits *limits,
		    const struct thermal_policy *policy, double temperature_c);
/* Moves the share in force towards the allowed one, slowly enough that no step is seen. */
double thermal_slew(double share, double allowed, uint64_t elapsed_ns);
