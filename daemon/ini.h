/*
 * The keys of an INI file and of the command line, as a list that remembers where each came from.
 */
#pragma once

#include "base/error.h"

struct ini_entry {
	char section[48];
	char name[48]; /* empty for the line that begins a section */
	char *value;
	size_t line; /* 0 for --set */
};

struct ini {
	const char *path;
	struct ini_entry *entry;
	size_t count;
};

/* Release the list whatever the result. */
MUST_CHECK int ini_read(struct ini *ini, const char *path, struct error *err);
/* Takes "SECTION.KEY=VALUE", in place of any earlier value. */
MUST_CHECK int ini_override(struct ini *ini, const char *assignment, struct error *err);
void ini_release(struct ini *ini);

/* A NULL name finds the section's first entry. */
const struct ini_entry *ini_find(const struct ini *ini, const char *section, const char *name);
/* Puts "FILE:LINE", "--set" or, without an entry, "FILE" before the error. Returns -EINVAL. */
int ini_blame(const struct ini *ini, const struct ini_entry *entry, struct error *err);
