#include "state/calibration.h"

#include <errno.h>

#include "glv/downlink.h"

#define FILE_NAME "calibration"
#define KIND "calibration"

static int no_memory(struct error *err)
{
	return error_set(err, -ENOMEM, "out of memory");
}

static int none(struct error *err)
{
	return error_set(err, -ENOENT, "there is no calibration");
}

static int make_map(struct calibration_store *store, const struct glv_calibration *calibration,
		    struct glv_map **map, struct error *err)
{
	int rc = glv_map_new(&engine_config(store->engine)->glv, calibration, map);

	return rc < 0 ? no_memory(err) : 0;
}

/* The drive goes first, since it can be refused, and a new one stops the playback by itself. */
static int enforce(struct calibration_store *store, const struct glv_calibration *calibration,
		   const struct glv_drive *drive, struct error *err)
{
	struct glv_map *map;
	int rc = make_map(store, calibration, &map, err);

	if (rc < 0)
		return rc;
	rc = drive ? glv_bind_drive(engine_glv(store->engine), drive, err) : 0;
	if (rc < 0)
		glv_map_free(map);
	else
		glv_downlink_set_map(engine_downlink(store->engine), map);
	return rc;
}

static void unbind(struct calibration_store *store)
{
	struct error unused;

	best_effort(glv_bind_drive(engine_glv(store->engine), NULL, &unused));
}

/* With the limits unknown, nothing may play. */
static void close_map(struct calibration_store *store, const struct error *refusal)
{
	struct glv_map *map;

	if (glv_map_new_closed(refusal->text, &map) == 0)
		glv_downlink_set_map(engine_downlink(store->engine), map);
	else
		engine_trip(store->engine, "glv_downlink", refusal->text);

	LOCKED(&store->lock);
	store->damage = *refusal;
}

static void lose(struct calibration_store *store, const struct error *why)
{
	struct error refusal;

	error_format(&refusal, NULL,
		     "the stored calibration is damaged (%.200s), so nothing plays until one is "
		     "put, or it is deleted, at /glv/calibration",
		     why->text);
	close_map(store, &refusal);
}

static void replace(struct calibration_store *store, struct glv_calibration *calibration)
{
	LOCKED(&store->lock);
	free(store->current);
	store->current = calibration;
	store->damage.text[0] = '\0';
}

static int read_file(struct calibration_store *store, struct glv_calibration **calibration,
		     struct error *err)
{
	CLEANUP(state_view_release) struct state_view view;
	int rc = state_view_open(store->dir, FILE_NAME, false, &view, err);

	return rc < 0 ? rc : glv_calibration_decode(view.data, view.size, calibration, err);
}

void calibration_store_load(struct calibration_store *store, struct state_dir *dir,
			    struct engine *engine)
{
	struct glv_calibration *calibration = NULL;
	struct error err;

	*store = (struct calibration_store){ .dir = dir, .engine = engine };
	mutex_init(&store->writing);
	mutex_init(&store->lock);
	if (!engine_glv(engine))
		return;

	int rc = read_file(store, &calibration, &err);

	if (rc == 0)
		rc = enforce(store, calibration, &calibration->conditions.drive, &err);
	if (rc == 0) {
		replace(store, calibration);
	} else if (rc != -ENOENT) {
		/* The file stays, or the next start would take its absence for no limits. */
		free(calibration);
		lose(store, &err);
		state_notice(dir, "the stored calibration could not be put in force at the start");
	}
}

void calibration_store_release(struct calibration_store *store)
{
	free(store->current);
	store->current = NULL;
}

int calibration_store_get(struct calibration_store *store, struct glv_calibration *copy,
			  struct error *err)
{
	LOCKED(&store->lock);
	if (store->damage.text[0])
		return error_set(err, -EBUSY, "%s", store->damage.text);
	if (!store->current)
		return none(err);
	*copy = *store->current;
	return 0;
}

void calibration_store_warn(struct calibration_store *store, double lumens, double level_sum,
			    struct warnings *warnings)
{
	LOCKED(&store->lock);
	if (store->damage.text[0]) {
		warnings_add(warnings, "%s", store->damage.text);
	} else if (store->current) {
		glv_conditions_warn_of_light(&store->current->conditions, lumens, level_sum,
					     warnings);
		glv_calibration_warn(store->current, warnings);
	}
}

static int write_draft(struct calibration_store *store, const struct glv_calibration *calibration,
		       struct state_draft *draft, struct error *err)
{
	AUTO_FREE uint8_t *bytes = NULL;
	size_t size;

	if (glv_calibration_encode(calibration, &bytes, &size) < 0)
		return no_memory(err);

	int rc = state_draft_begin(store->dir, draft, err);

	return rc < 0 ? rc : state_draft_write(draft, "the calibration", bytes, size, err);
}

/*
 * Goes back to what was in force, after a new calibration could not be stored. A VDDAH that had
 * been lowered stays so, and becomes the bound.
 */
static void roll_back(struct calibration_store *store, const struct glv_drive *drive_before)
{
	const struct glv_calibration *old = store->current;
	struct error err = store->damage;

	if (err.text[0])
		close_map(store, &err);
	else if (enforce(store, old, drive_before, &err) < 0)
		lose(store, &err);
	if (!old)
		unbind(store);
}

int calibration_store_put(struct calibration_store *store, struct glv_calibration **calibration,
			  struct error *err)
{
	CLEANUP(state_draft_release) struct state_draft draft = { 0 };
	/* A table that joins the curves in force must not undo a lowering of VDDAH. */
	bool joins = store->current && (*calibration)->curves && (*calibration)->table_entries;
	const struct glv_drive *drive = joins ? NULL : &(*calibration)->conditions.drive;
	struct glv_drive before;
	int rc;

	if ((rc = glv_get_drive(engine_glv(store->engine), &before, err)) < 0 ||
	    (rc = write_draft(store, *calibration, &draft, err)) < 0 ||
	    (rc = enforce(store, *calibration, drive, err)) < 0)
		return rc;
	rc = state_draft_commit(&draft, FILE_NAME, KIND, err);
	if (rc < 0) {
		roll_back(store, joins ? NULL : &before);
		return rc;
	}
	replace(store, *calibration);
	*calibration = NULL;
	return 0;
}

int calibration_store_delete(struct calibration_store *store, struct error *err)
{
	struct glv_map *map;

	if (!store->current && !store->damage.text[0])
		return none(err);

	int rc = make_map(store, NULL, &map, err);

	if (rc < 0)
		return rc;
	rc = state_file_remove(store->dir, FILE_NAME, err);
	if (rc < 0 && rc != -ENOENT) {
		glv_map_free(map);
		return rc;
	}
	/* In this order, the calibration's drive never plays without its limits. */
	unbind(store);
	glv_downlink_set_map(engine_downlink(store->engine), map);
	replace(store, NULL);
	return 0;
}
