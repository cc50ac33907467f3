/* The engine on its board, with the threads that keep it running. */
#pragma once

#include "daemon/board.h"
#include "daemon/worker.h"
#include "engine/engine.h"

struct machine {
	struct hal_clock clock;
	struct board board;
	struct engine *engine;
	struct worker control, glv, downlink, supervisor, simulator;
	atomic_uint_fast64_t healthy_ns; /* when the supervisor last found every thread advancing */
};

/* Takes the lines with their safe values, and starts no thread. -EBUSY if they are held. */
MUST_CHECK int machine_open(struct machine *machine, const struct config *config,
			    struct waker observer, struct log *trace, struct error *err);
/* With a log, also asks for real-time priority and locked memory, and logs what is refused. */
MUST_CHECK int machine_start(struct machine *machine, struct log *log, struct error *err);
/* Puts the light out and powers everything down. Fails if the engine did not finish that. */
MUST_CHECK int machine_darken(struct machine *machine, struct error *err);
/* Whether the control loop and the watchdogs are advancing. */
bool machine_is_healthy(struct machine *machine);
/* Releases the lines. Returns false, and frees nothing, if a thread is stuck. */
bool machine_close(struct machine *machine);
