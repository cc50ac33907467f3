/* The stored patterns, one file each. A change is on the disk before it returns. Thread-safe. */
#pragma once

#include "pattern/pattern.h"
#include "state/file.h"

#define MAX_PATTERNS 1024

struct pattern_store {
	struct state_dir *dir;
	uint64_t quota_bytes;
	pthread_mutex_t writing;
};

/* A stored pattern. It stays whole while it is open, even if its name is given to another. */
struct stored_pattern {
	struct state_view view;
	enum pattern_units units;
	size_t columns;
};

/* Sets aside the files that are plainly damaged; a checksum is verified on each use. */
void pattern_store_load(struct pattern_store *store, struct state_dir *dir, uint64_t quota_bytes);

/* Calls `visit` for each pattern in the order of their names; their views have no data. */
void pattern_store_each(struct pattern_store *store,
			void (*visit)(void *arg, const char *name,
				      const struct stored_pattern *pattern),
			void *arg);
MUST_CHECK int pattern_store_open(struct pattern_store *store, const char *name,
				  struct stored_pattern *pattern, struct error *err);
void stored_pattern_release(struct stored_pattern *pattern);

struct pattern_upload {
	int fd;
	struct pattern_options options;
	/* Has the last word on what was read, before anything is replaced. */
	int (*accept)(struct pattern_upload *upload, struct error *err);
	struct pattern_info info;
	struct warnings warnings;
};

/* Returns 1 if the name is new. A failure leaves the old pattern as it was. */
MUST_CHECK int pattern_store_put(struct pattern_store *store, const char *name,
				 struct pattern_upload *upload, struct error *err);
MUST_CHECK int pattern_store_delete(struct pattern_store *store, const char *name,
				    struct error *err);
