#include "state/presets.h"

#include <errno.h>

#include "state/json.h"

#define FILE_NAME "presets"

void preset_store_load(struct preset_store *store, struct state_dir *dir)
{
	AUTO_JSON *object = NULL;
	struct error err;
	int rc = state_json_read(dir, FILE_NAME, &object, &err);

	if (rc < 0 && rc != -ENOENT)
		state_file_set_aside(dir, FILE_NAME, false, &err);
	store->dir = dir;
	store->all = rc < 0 ? json_object() : json_incref(object);
	mutex_init(&store->lock);
}

void preset_store_release(struct preset_store *store)
{
	json_decref(store->all);
}

json_t *preset_store_all(struct preset_store *store)
{
	LOCKED(&store->lock);
	return json_deep_copy(store->all);
}

static int no_such(const char *name, struct error *err)
{
	return error_set(err, -ENOENT, "there is no preset \"%s\"", name);
}

int preset_store_get(struct preset_store *store, const char *name, json_t **preset,
		     struct error *err)
{
	if (state_check_name(name, err) < 0)
		return -EINVAL;

	LOCKED(&store->lock);
	*preset = json_deep_copy(json_object_get(store->all, name));
	return *preset ? 0 : no_such(name, err);
}

int preset_store_put(struct preset_store *store, const char *name, const json_t *preset,
		     struct error *err)
{
	if (state_check_name(name, err) < 0)
		return -EINVAL;

	LOCKED(&store->lock);

	AUTO_JSON *all = json_copy(store->all);
	bool is_new = !json_object_get(store->all, name);

	if (is_new && !preset)
		return no_such(name, err);
	if (is_new && json_object_size(all) >= MAX_PRESETS)
		return error_set(err, -ENOSPC, "there are %d presets already: delete one",
				 MAX_PRESETS);
	if ((preset ? json_object_set_new(all, name, json_deep_copy(preset))
		    : json_object_del(all, name)) < 0)
		return error_set(err, -ENOMEM, "out of memory");

	int rc =
		json_equal(all, store->all) ? 0 : state_json_write(store->dir, FILE_NAME, all, err);

	if (rc < 0)
		return rc;
	json_decref(store->all);
	store->all = json_incref(all);
	return is_new;
}
