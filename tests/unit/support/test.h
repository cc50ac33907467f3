/* Each file in tests/unit is one program: its tests, then TESTS("name", first, second, ...). */
#pragma once

#include <check.h>
#include <errno.h>
#include <math.h>
#include <string.h>

#include "base/error.h"

Suite *test_suite(void);
Suite *test_suite_of(const char *name, const TTest *const *tests, size_t count);

#define TESTS(name, ...)                                                                           \
	Suite *test_suite(void)                                                                    \
	{                                                                                          \
		const TTest *const tests[] = { __VA_ARGS__, NULL };                                \
		size_t count = 0;                                                                  \
		while (tests[count])                                                               \
			count++;                                                                   \
		return test_suite_of(name, tests, count);                                          \
	}

/* ck_assert() writes to a pipe even when it holds, which is too slow for a loop. */
#define REQUIRE(condition, ...) ((condition) ? (void)0 : (void)ck_abort_msg(__VA_ARGS__))
#define ASSERT_OK(call, err) REQUIRE((call) >= 0, "%s: %s", #call, (err)->text)
#define ASSERT_HAS(text, part)                                                                     \
	REQUIRE(strstr(text, part) != NULL, "\"%s\" lacks \"%s\"", text, part)

/* A seeded generator (SplitMix64), the same on every machine. */
uint64_t test_random(uint64_t *state);
/* From 0 up to, but not including, 1. */
double test_uniform(uint64_t *state);
