/*
 * The board that a configuration describes. Only here is a name sent to Linux or to the simulator.
 */
#pragma once

#include "base/log.h"
#include "daemon/config.h"
#include "sim/sim.h"

struct board {
	struct hal hal; /* what the engine is given */
	struct hal system;
	struct sim *sim; /* NULL unless something is simulated */
	struct log *trace;
};

/* The clock must outlive the board. `trace` takes the bus traffic, and may be NULL. */
MUST_CHECK int board_open(struct board *board, const struct config *config, struct hal_clock *clock,
			  struct log *trace, struct error *err);
void board_close(struct board *board);
