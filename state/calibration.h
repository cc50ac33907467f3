/*
 * The GLV's calibration, stored and in force: its map in the downlink, and its drive bound.
 * One thread at a time may change it, and any may read it.
 */
#pragma once

#include "engine/engine.h"
#include "glv/calibration.h"
#include "state/file.h"

struct calibration_store {
	struct state_dir *dir;
	struct engine *engine;
	pthread_mutex_t writing; /* for the caller to hold from reading an upload to the change */
	pthread_mutex_t lock;
	struct glv_calibration *current; /* NULL if there is none, or it is damaged */
	struct error damage;		 /* its text is empty unless the stored one is damaged */
};

/* Puts the stored calibration in force. If that cannot be done, nothing may play. */
void calibration_store_load(struct calibration_store *store, struct state_dir *dir,
			    struct engine *engine);
void calibration_store_release(struct calibration_store *store);

/* -ENOENT if there is none, and -EBUSY if it is damaged. */
MUST_CHECK int calibration_store_get(struct calibration_store *store, struct glv_calibration *copy,
				     struct error *err);
/* Adds what is amiss with the calibration, or with its use in this light. */
void calibration_store_warn(struct calibration_store *store, double lumens, double level_sum,
			    struct warnings *warnings);

/* These end what plays, and are on the disk when they return. A failure keeps the old one. */

/* Takes over *calibration, and sets it to NULL, if it succeeds. */
MUST_CHECK int calibration_store_put(struct calibration_store *store,
				     struct glv_calibration **calibration, struct error *err);
MUST_CHECK int calibration_store_delete(struct calibration_store *store, struct error *err);
