/* Small definitions that every layer uses. */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define MUST_CHECK __attribute__((warn_unused_result))
#define PRINTF(format_at, args_at) __attribute__((format(printf, format_at, args_at)))
#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define CONTAINER_OF(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define CLAMP(value, low, high) MIN(MAX(value, low), high)

/* Times are nanoseconds on the monotonic clock. */
#define NS_PER_US UINT64_C(1000)
#define NS_PER_MS UINT64_C(1000000)
#define NS_PER_S UINT64_C(1000000000)
#define NEVER UINT64_MAX

/* The three primaries, in the order of every per-channel array. */
enum channel { RED, GREEN, BLUE, CHANNELS };

static inline const char *channel_name(int channel)
{
	return channel == RED ? "red" : channel == GREEN ? "green" : "blue";
}

/* Drops a MUST_CHECK result, where nothing better can be done about a failure. */
static inline void best_effort(long result)
{
	(void)result;
}

/* Tells the thread that polls an object to poll it again. All zero means nobody listens. */
struct waker {
	void (*wake)(void *arg);
	void *arg;
};

static inline void waker_wake(const struct waker *waker)
{
	if (waker->wake)
		waker->wake(waker->arg);
}

/* A mutex that lends its holder the priority of a real-time thread that waits for it. */
void mutex_init(pthread_mutex_t *mutex);

/* A condition whose waits end at a time on the machine's monotonic clock. */
void condition_init(pthread_cond_t *condition);
/* Returns false once `deadline_ns` has passed. */
bool condition_wait(pthread_cond_t *condition, pthread_mutex_t *mutex, uint64_t deadline_ns);
uint64_t monotonic_ns(void);

/* Never blocks. */
bool fd_is_readable(int fd);

#define CLEANUP(function) __attribute__((cleanup(function)))
#define AUTO_FREE CLEANUP(cleanup_free)
#define AUTO_CLOSE CLEANUP(cleanup_close)
#define AUTO_FCLOSE CLEANUP(cleanup_fclose)
/* Holds a mutex to the end of the enclosing block. */
#define LOCKED(mutex)                                                                              \
	CLEANUP(cleanup_unlock) __attribute__((unused)) pthread_mutex_t *held_ = mutex_take(mutex)

static inline void cleanup_free(void *pointer)
{
	free(*(void **)pointer);
}

static inline void cleanup_close(const int *fd)
{
	if (*fd >= 0)
		close(*fd);
}

static inline void cleanup_fclose(FILE **file)
{
	if (*file)
		fclose(*file);
}

static inline pthread_mutex_t *mutex_take(pthread_mutex_t *mutex)
{
	pthread_mutex_lock(mutex);
	return mutex;
}

static inline void cleanup_unlock(pthread_mutex_t **mutex)
{
	pthread_mutex_unlock(*mutex);
}
