/* What every libFuzzer target shares. */
#pragma once

#include <string.h>

#include "base/util.h"

/* Returns 0, or -1 to keep the input out of the corpus. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define FUZZ_REQUIRE(condition)                                                                    \
	((condition) ? (void)0                                                                     \
		     : (fprintf(stderr, "%s:%d: not so: %s\n", __FILE__, __LINE__, #condition),    \
			abort()))

static inline bool fuzz_begins_with(const uint8_t *data, size_t size, const char *prefix)
{
	return size >= strlen(prefix) && memcmp(data, prefix, strlen(prefix)) == 0;
}

/* A file in memory that holds the data. The caller closes it. */
int fuzz_file(const uint8_t *data, size_t size);

/* These read the data, and abort if the result breaks a promise of pattern.h. */
void fuzz_pattern(const uint8_t *data, size_t size, bool raw);
void fuzz_table(const uint8_t *data, size_t size);
