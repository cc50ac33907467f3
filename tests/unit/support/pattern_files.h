/* Runs lib/pattern on files in memory. */
#pragma once

#include "pattern/pattern.h"
#include "tests/unit/support/test.h"

/* A string literal with any NULs in it, as a pointer and a size. */
#define BYTES(literal) literal, sizeof(literal) - 1

struct pattern_result {
	int rc;
	struct error err;
	struct warnings warnings;
	struct pattern_info info;
	uint16_t (*column)[PATTERN_PIXELS];
};

/* The caller closes it. */
int memory_file(const void *data, size_t size);

/*
 * `query` is options as in a URL: "units=dac&fit=scale". The output goes behind a header, into a
 * file that was longer, and a success must leave just the header and the columns. The result lasts
 * until the next call.
 */
const struct pattern_result *try_pattern(const void *data, size_t size, const char *query);
/* Likewise, and it must succeed. */
const struct pattern_result *good_pattern(const void *data, size_t size, const char *query);
void expect_refusal(const void *data, size_t size, const char *query, int rc, const char *part);

/* `expected` is the rows as in "1 2/3 4", or "!" and a part of the error. */
void expect_table(const void *data, size_t size, const char *expected);

/* A version 1 .npy file, which the caller frees. */
char *npy_file(const char *type, bool fortran, const char *shape, const void *data, size_t *size);
