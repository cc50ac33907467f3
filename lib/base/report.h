/*
 * Named facts about a part, for the API to show without knowing the part. A dot in a key nests:
 * "readback_ma.red". A key that ends in "[]" appends to an array.
 */
#pragma once

#include "base/util.h"

#define REPORT_MAX 160

struct report_entry {
	char key[56];
	enum { REPORT_NUMBER, REPORT_FLAG, REPORT_TEXT } type;
	double number; /* NAN is "not known" */
	char text[160];
};

struct report {
	size_t count;
	struct report_entry entry[REPORT_MAX];
};

/* The key is a printf format. Entries that do not fit are dropped. */
PRINTF(3, 4) void report_number(struct report *report, double value, const char *key, ...);
PRINTF(3, 4) void report_flag(struct report *report, bool value, const char *key, ...);
PRINTF(3, 4) void report_text(struct report *report, const char *value, const char *key, ...);

/* NULL if there is no such key. */
const struct report_entry *report_find(const struct report *report, const char *key);
