/* Tells the log and systemd what the engine does, since the control thread may wait for neither. */
#pragma once

#include "base/log.h"
#include "engine/engine.h"

struct observer {
	struct engine *engine;
	struct log *log;
	enum engine_state state;
	const char *step;
	uint64_t fault_id;
	bool hot[PARTS];
	bool told;
};

/* Faults that are latched already will be told too. */
void observer_init(struct observer *observer, struct engine *engine, struct log *log);
/* Tells what is new. Returns true if the latch may have changed. */
bool observer_update(struct observer *observer);
