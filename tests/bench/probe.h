/*
 * What the probes share. A probe is linked into the daemon with `ld --wrap`, so it sees a call
 * between two of the daemon's objects and changes none of them. Nothing passes a probe a context,
 * so its state is static.
 */
#pragma once

#include "base/util.h"

/* Declares the linker's names for a function and for what stands in its place. */
#define WRAP(function) __typeof__(function) __real_##function, __wrap_##function

enum probe_series { PROBE_DAEMON, PROBE_BASELINE, PROBE_SERIES };

/*
 * Keeps one delay, without a system call. Each series has one writer at a time. When the process
 * exits, it prints a line "sample SERIES DUE_NS DELAY_NS" for each.
 */
void probe_record(enum probe_series series, uint64_t due_ns, uint64_t done_ns);

/* Starts a thread with the caller's scheduling policy, priority and timer slack, or aborts. */
void probe_start_twin(void *(*run)(void *arg));
