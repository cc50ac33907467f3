/* The history of faults, and the latch on the disk. Every function is thread-safe. */
#pragma once

#include "engine/engine.h"
#include "state/file.h"

#define FAULT_HISTORY 32

struct fault_store {
	struct state_dir *dir;
	struct engine *engine;
	pthread_mutex_t lock;
	struct fault history[FAULT_HISTORY]; /* oldest first */
	size_t count;
	uint64_t last_id;
	size_t active_count; /* the newest so many */
	uint64_t saved_id;   /* this and the next belong to the thread that saves */
	size_t saved_active_count;
};

/* Gives the engine back its latch. One that cannot be read counts as latched. */
void fault_store_load(struct fault_store *store, struct state_dir *dir, struct engine *engine);
/* Writes the file if the engine's latch has changed. */
MUST_CHECK int fault_store_save(struct fault_store *store, struct error *err);

/* The latched faults, first cause first. */
json_t *fault_store_active(struct fault_store *store, bool telemetry);
/* All that are kept, newest first. */
json_t *fault_store_history(struct fault_store *store);
json_t *fault_to_json(const struct fault *fault, bool telemetry);
