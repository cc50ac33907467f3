/* The light's settings across restarts. Saves are coalesced, to spare the flash. */
#pragma once

#include "engine/engine.h"
#include "state/file.h"

struct settings_store {
	struct state_dir *dir;
	struct engine *engine;
	pthread_mutex_t lock;
	json_t *device; /* the driver's keys that an operator has changed */

	/* These belong to the thread that saves. */
	json_t *saved, *seen;
	uint64_t dirty_ns, changed_ns, saved_ns;
};

/* Gives the engine the stored settings, before its thread runs. */
void settings_store_load(struct settings_store *store, struct state_dir *dir,
			 struct engine *engine);
void settings_store_release(struct settings_store *store);
/* Writes the file once the settings have rested; with `now`, if they differ at all. */
MUST_CHECK int settings_store_save(struct settings_store *store, uint64_t now_ns, bool now,
				   struct error *err);

/* From any thread. The caller owns the copy that it gets, and gives up the object that it sets. */
json_t *settings_store_get_device(struct settings_store *store);
void settings_store_set_device(struct settings_store *store, json_t *device);
