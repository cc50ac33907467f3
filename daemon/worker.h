/* A thread that calls one function whenever it is due, woken, or has a descriptor ready. */
#pragma once

#include <poll.h>
#include <signal.h>
#include <stdatomic.h>

#include "base/error.h"

#define WORKER_MAX_FDS 3
/* Interrupts a system call that has blocked. Its handler does nothing. */
#define WORKER_SIGNAL SIGUSR1

struct worker_wait {
	uint64_t due_ns;
	struct pollfd fd[WORKER_MAX_FDS];
	size_t fd_count;
};

struct worker {
	struct worker_wait (*turn)(void *arg);
	void *arg;
	int wake_fd;
	pthread_t thread;
	bool running;
	atomic_bool stopping;
	atomic_uint_fast64_t turn_began_ns; /* 0 between turns */
};

/* A worker can be woken from here on, whether or not it has started. */
MUST_CHECK int worker_init(struct worker *worker, struct error *err);
struct waker worker_waker(struct worker *worker);
MUST_CHECK int worker_start(struct worker *worker, const char *name,
			    struct worker_wait (*turn)(void *arg), void *arg, struct error *err);
/* Whether its present turn has lasted longer than that. */
bool worker_is_stuck(struct worker *worker, uint64_t limit_ns);
/* Returns false if the thread would not end in time: what it uses must then not be freed. */
MUST_CHECK bool worker_stop(struct worker *worker, uint64_t wait_ns);
