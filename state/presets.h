/* Named settings, in one file. A change is on the disk before it returns. Thread-safe. */
#pragma once

#include "state/file.h"

#define MAX_PRESETS 256

struct preset_store {
	struct state_dir *dir;
	pthread_mutex_t lock;
	json_t *all;
};

void preset_store_load(struct preset_store *store, struct state_dir *dir);
void preset_store_release(struct preset_store *store);

/* These give copies, which the caller owns. The first is an object, by name. */
json_t *preset_store_all(struct preset_store *store);
MUST_CHECK int preset_store_get(struct preset_store *store, const char *name, json_t **preset,
				struct error *err);
/* Stores a copy, or deletes for NULL. Returns 1 if the name is new. */
MUST_CHECK int preset_store_put(struct preset_store *store, const char *name, const json_t *preset,
				struct error *err);
