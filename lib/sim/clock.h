/* A clock that moves only when it is told to. */
#pragma once

#include "hal/hal.h"

struct sim_clock {
	struct hal_clock clock;
	uint64_t now_ns; /* advance it by assignment */
};

void sim_clock_init(struct sim_clock *clock);
