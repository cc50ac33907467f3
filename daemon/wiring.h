/* Builds the simulated board that a configuration describes. Only here do the two sides meet. */
#pragma once

#include "engine/config.h"
#include "sim/sim.h"

/* Takes a finished configuration. A primary that it does not describe gets a typical laser. */
void wiring_light(const struct light_config *config, struct sim_light_config *sim);
/* Likewise for a whole board. Returns false if nothing on it is simulated. */
bool wiring_board(const struct engine_config *config, struct sim_config *sim);
