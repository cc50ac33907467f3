/*
 * The state directory. Each file in it begins with one line of 64 bytes that gives the format's
 * version, the kind of content, its size and its CRC-32. A file is replaced whole or not at all.
 * Every function is thread-safe.
 */
#pragma once

#include <jansson.h>

#include "base/error.h"
#include "base/log.h"

#define STATE_FORMAT 1
#define STATE_HEADER_BYTES 64
#define STATE_KIND_MAX 20

struct state_dir {
	int fd;
	struct log *log;
	pthread_mutex_t lock;
	unsigned drafts;
	struct warnings notices;
};

/* Creates the directory if need be, and holds it. -EBUSY if another daemon does. */
MUST_CHECK int state_dir_open(struct state_dir *dir, const char *path, struct log *log,
			      struct error *err);
void state_dir_close(struct state_dir *dir);

/* Logs something about the stored state, and keeps it for the status. */
void state_notice(struct state_dir *dir, const char *text);
void state_get_notices(struct state_dir *dir, struct warnings *notices);

/* A file in the making. Its content goes at STATE_HEADER_BYTES. */
struct state_draft {
	struct state_dir *dir;
	int fd;
	char name[32];
};

MUST_CHECK int state_draft_begin(struct state_dir *dir, struct state_draft *draft,
				 struct error *err);
/* Gives it its content. `name` is for the error. */
MUST_CHECK int state_draft_write(struct state_draft *draft, const char *name, const void *data,
				 size_t size, struct error *err);
/* Adds the header, syncs, and puts the draft in the place of `name`. */
MUST_CHECK int state_draft_commit(struct state_draft *draft, const char *name, const char *kind,
				  struct error *err);
/* Deletes the draft unless it was committed. Safe on one that is all zero. */
void state_draft_release(struct state_draft *draft);

/* Returns the descriptor of a nameless file, for an upload. */
MUST_CHECK int state_scratch_open(struct state_dir *dir, struct error *err);
/* Returns 0 or a negative errno. */
MUST_CHECK int write_all(int fd, const void *data, size_t size);

/* A file, open to read. */
struct state_view {
	char kind[STATE_KIND_MAX];
	const void *data; /* NULL if only the header was asked for */
	size_t size;
};

/*
 * -ENOENT if there is no such file. A damaged one is -EBADMSG, and stays where it is. With
 * `header_only` the content is neither mapped nor checked against its CRC.
 */
MUST_CHECK int state_view_open(struct state_dir *dir, const char *name, bool header_only,
			       struct state_view *view, struct error *err);
void state_view_release(struct state_view *view);

/*
 * Moves a damaged file to damaged/, and reports why. With `keep_name` it also stays in place until
 * it is next written, for a file whose absence would mean "all is well".
 */
void state_file_set_aside(struct state_dir *dir, const char *name, bool keep_name,
			  const struct error *why);

MUST_CHECK int state_file_remove(struct state_dir *dir, const char *name, struct error *err);

/* A file that holds one JSON object. Reading fails as state_view_open() does. */
MUST_CHECK int state_json_read(struct state_dir *dir, const char *name, json_t **object,
			       struct error *err);
MUST_CHECK int state_json_write(struct state_dir *dir, const char *name, const json_t *object,
				struct error *err);

/* Refuses a name that could not safely be a file's, or part of a URL. */
MUST_CHECK int state_check_name(const char *name, struct error *err);
