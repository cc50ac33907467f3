/*
 * Tables that describe the fields of a plain struct. One table gives a module its configuration
 * keys, their defaults, their range checks, and the fields that the API may change.
 */
#pragma once

#include <limits.h>

#include "base/error.h"

#define PARAM_TEXT_MAX 256
#define PARAM_LIST_MAX 64
#define PARAM_UNSET INT_MIN

/* Each type's C field, and what the field holds while it has neither a value nor a fallback. */
enum param_type {
	PARAM_BOOL,   /* bool, false */
	PARAM_INT,    /* int, PARAM_UNSET; written in decimal or as 0x4d */
	PARAM_REAL,   /* double, NAN */
	PARAM_CHOICE, /* int, an index into `choices`; PARAM_UNSET */
	PARAM_TEXT,   /* char[PARAM_TEXT_MAX], "" */
	PARAM_LIST,   /* struct param_list, empty */
};

enum param_flags {
	PARAM_LIVE = 1 << 0,	 /* an operator may change it through the API */
	PARAM_INFERRED = 1 << 1, /* its fallback is stated in no datasheet */
};

struct param_list {
	size_t count;
	double value[PARAM_LIST_MAX];
};

/* A table of these ends with a row whose name is NULL. */
struct param {
	const char *name;
	enum param_type type;
	size_t offset;
	const char *fallback;	    /* the default as it would be written in a file, or NULL */
	double min, max;	    /* of a number, or of each number in a list */
	const char *const *choices; /* ends with NULL */
	size_t min_count, max_count;
	unsigned flags;
};

/* Begins a row for the field of the same name: { PARAM(struct s, gain, REAL), "1", 0, 1 }. */
#define PARAM(owner, field, kind)                                                                  \
	.name = #field, .type = PARAM_##kind, .offset = offsetof(owner, field)

/* A table, bound to a section such as "light.red" and to the struct that it describes. */
struct param_table {
	const char *section;
	const struct param *params;
	void *base;
};

static inline void *param_field(const struct param *param, const void *base)
{
	return (char *)base + param->offset;
}

/* Gives every field its fallback, or marks it unset. */
void param_reset(const struct param *params, void *base);
bool param_is_set(const struct param *param, const void *base);

/* Finds `name` in the tables bound to `section`; sets *base. NULL if there is none. */
const struct param *param_find(const struct param_table *tables, size_t count, const char *section,
			       const char *name, void **base);

/* These fail with -EINVAL, say what is allowed, and then leave the field alone. */
MUST_CHECK int param_parse(const struct param *param, void *base, const char *text,
			   struct error *err);
/* Sets an INT or a REAL from one number, or a LIST from several. */
MUST_CHECK int param_set_numbers(const struct param *param, void *base, const double *numbers,
				 size_t count, struct error *err);
