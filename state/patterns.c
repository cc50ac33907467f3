#include "state/patterns.h"

#include <dirent.h>
#include <errno.h>
#include <string.h>

#define FOLDER "patterns"
#define LEVEL_KIND "levels"
#define DAC_KIND "codes"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "stored columns are used in place");

struct path {
	char text[96];
};

static int path_of(const char *name, struct path *path, struct error *err)
{
	snprintf(path->text, sizeof(path->text), FOLDER "/%.80s", name);
	return state_check_name(name, err);
}

static int no_such(const char *name, struct error *err)
{
	return error_set(err, -ENOENT, "there is no pattern \"%s\"", name);
}

static int open_pattern(struct pattern_store *store, const char *name, bool header_only,
			struct stored_pattern *pattern, struct error *err)
{
	struct state_view *view = &pattern->view;
	struct path path;

	*pattern = (struct stored_pattern){ 0 };
	if (path_of(name, &path, err) < 0)
		return -EINVAL;

	int rc = state_view_open(store->dir, path.text, header_only, view, err);

	pattern->columns = view->size / PATTERN_COLUMN_BYTES;
	pattern->units = strcmp(view->kind, LEVEL_KIND) == 0 ? PATTERN_LEVEL : PATTERN_DAC;
	if (rc == 0 && ((pattern->units == PATTERN_DAC && strcmp(view->kind, DAC_KIND) != 0) ||
			!pattern->columns || view->size % PATTERN_COLUMN_BYTES))
		rc = error_set(err, -EBADMSG, "it holds no columns");
	if (rc == -EBADMSG) {
		state_view_release(view);
		state_file_set_aside(store->dir, path.text, false, err);
		return error_wrap(err, -ENOENT, "the pattern \"%s\" was damaged, and is set aside",
				  name);
	}
	return rc == -ENOENT ? no_such(name, err) : rc;
}

int pattern_store_open(struct pattern_store *store, const char *name,
		       struct stored_pattern *pattern, struct error *err)
{
	return open_pattern(store, name, false, pattern, err);
}

void stored_pattern_release(struct stored_pattern *pattern)
{
	state_view_release(&pattern->view);
}

void pattern_store_each(struct pattern_store *store,
			void (*visit)(void *arg, const char *name,
				      const struct stored_pattern *pattern),
			void *arg)
{
	struct dirent **entries;
	int count = scandirat(store->dir->fd, FOLDER, &entries, NULL, alphasort);

	for (int i = 0; i < count; i++) {
		struct stored_pattern pattern;
		struct error err;

		if (open_pattern(store, entries[i]->d_name, true, &pattern, &err) == 0)
			visit(arg, entries[i]->d_name, &pattern);
		free(entries[i]);
	}
	if (count >= 0)
		free(entries);
}

/* What all the patterns but one take. */
struct usage {
	const char *except;
	bool found;
	size_t count;
	uint64_t bytes;
};

static void add_usage(void *arg, const char *name, const struct stored_pattern *pattern)
{
	struct usage *usage = arg;

	if (strcmp(name, usage->except) == 0) {
		usage->found = true;
	} else {
		usage->count++;
		usage->bytes += pattern->view.size;
	}
}

void pattern_store_load(struct pattern_store *store, struct state_dir *dir, uint64_t quota_bytes)
{
	*store = (struct pattern_store){ .dir = dir, .quota_bytes = quota_bytes };
	mutex_init(&store->writing);
	pattern_store_each(store, add_usage, &(struct usage){ .except = "" });
}

int pattern_store_put(struct pattern_store *store, const char *name, struct pattern_upload *upload,
		      struct error *err)
{
	CLEANUP(state_draft_release) struct state_draft draft = { 0 };
	struct usage usage = { .except = name };
	struct path path;

	if (path_of(name, &path, err) < 0)
		return -EINVAL;

	/* One at a time, which keeps the quota exact and bounds the memory of decoding. */
	LOCKED(&store->writing);
	pattern_store_each(store, add_usage, &usage);
	if (usage.count >= MAX_PATTERNS)
		return error_set(err, -ENOSPC, "there are %d patterns already: delete one",
				 MAX_PATTERNS);

	uint64_t room =
		(store->quota_bytes - MIN(usage.bytes, store->quota_bytes)) / PATTERN_COLUMN_BYTES;
	int rc = state_draft_begin(store->dir, &draft, err);

	if (rc < 0)
		return rc;

	struct pattern_output output = { draft.fd, STATE_HEADER_BYTES,
					 MIN(room, PATTERN_MAX_COLUMNS) };

	rc = pattern_read(upload->fd, &upload->options, &output, &upload->info, &upload->warnings,
			  err);
	if (rc == -ENOSPC)
		return error_set(err, rc,
				 "%s (daemon.pattern_quota_mb leaves room for %zu columns)",
				 err->text, output.max_columns);
	if (rc == 0)
		rc = upload->accept(upload, err);
	if (rc == 0)
		rc = state_draft_commit(&draft, path.text,
					upload->info.units == PATTERN_LEVEL ? LEVEL_KIND : DAC_KIND,
					err);
	return rc < 0 ? rc : !usage.found;
}

int pattern_store_delete(struct pattern_store *store, const char *name, struct error *err)
{
	struct path path;

	if (path_of(name, &path, err) < 0)
		return -EINVAL;

	int rc = state_file_remove(store->dir, path.text, err);

	return rc == -ENOENT ? no_such(name, err) : rc;
}
