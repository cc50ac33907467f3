/* Builds the simulated board that a configuration describes. Only here do the two sides meet. */
#pragma once

#include "light/config.h"
#include "sim/sim.h"

/* Takes a finished configuration. A primary that it does not describe gets a typical laser. */
void wiring_light(const struct light_config *config, struct sim_light_config *sim);
