/*
 * Errors that gain context on the way up. Functions return 0 or a negative errno, and explain
 * a failure in a caller's struct error.
 *
 * The errno says whose fault it is, and becomes the HTTP status: -EINVAL bad input, -ENOENT no
 * such thing, -EBUSY not in this state, -EFBIG too large, -ENOSPC no room, -EAGAIN queue full.
 */
#pragma once

#include "base/util.h"

#define ERROR_TEXT_MAX 400

struct error {
	const char *fault; /* a static fault code such as "light_bus", or NULL */
	char text[ERROR_TEXT_MAX];
};

/* Each of these returns `rc`, so that a failure is explained and returned in one statement. */

/* Replaces the text, and forgets any fault code. */
#define error_set(err, rc, ...) (error_format(err, NULL, __VA_ARGS__), (rc))
/* Replaces the text, and names the fault that the engine latches for it. */
#define error_fault(err, fault, rc, ...) (error_format(err, fault, __VA_ARGS__), (rc))
/* Puts "context: " before the text, and keeps the fault code. */
#define error_wrap(err, rc, ...) (error_prefix(err, __VA_ARGS__), (rc))
/* Sets "context: strerror(errno)" and returns -errno, which is never 0. */
#define error_errno(err, ...) error_negative(error_format_errno(err, __VA_ARGS__))

PRINTF(3, 4) void error_format(struct error *err, const char *fault, const char *format, ...);
PRINTF(2, 3) void error_prefix(struct error *err, const char *format, ...);
PRINTF(2, 3) int error_format_errno(struct error *err, const char *format, ...);

static inline int error_negative(int rc)
{
	return rc < 0 ? rc : -1;
}

/* Remarks on a request that succeeded. Those that do not fit are dropped. */
struct warnings {
	size_t count;
	char text[6][ERROR_TEXT_MAX];
};

PRINTF(2, 3) void warnings_add(struct warnings *warnings, const char *format, ...);
