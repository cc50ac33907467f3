#include "daemon/worker.h"

#include <errno.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>

#define STACK_BYTES ((size_t)512 * 1024)
#define NUDGE_NS (50 * NS_PER_MS)

int worker_init(struct worker *worker, struct error *err)
{
	worker->wake_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
	return worker->wake_fd < 0 ? error_errno(err, "cannot make an eventfd") : 0;
}

static void wake(void *arg)
{
	eventfd_write(((struct worker *)arg)->wake_fd, 1);
}

struct waker worker_waker(struct worker *worker)
{
	return (struct waker){ wake, worker };
}

static void sleep_on(struct worker *worker, const struct worker_wait *wait)
{
	struct pollfd fds[1 + WORKER_MAX_FDS] = { { worker->wake_fd, POLLIN } };
	uint64_t now_ns = monotonic_ns();
	eventfd_t wakes;

	if (wait->due_ns <= now_ns)
		return;

	uint64_t left_ns = wait->due_ns - now_ns;
	struct timespec timeout = { (time_t)(left_ns / NS_PER_S), (long)(left_ns % NS_PER_S) };

	memcpy(fds + 1, wait->fd, wait->fd_count * sizeof(*fds));
	ppoll(fds, 1 + wait->fd_count, wait->due_ns == NEVER ? NULL : &timeout, NULL);
	if (fds[0].revents)
		eventfd_read(worker->wake_fd, &wakes);
}

static void *run(void *arg)
{
	struct worker *worker = arg;

	/* Without real-time priority, the kernel would be free to wake us 50 us late. */
	prctl(PR_SET_TIMERSLACK, 1UL);
	while (!worker->stopping) {
		worker->turn_began_ns = monotonic_ns();

		struct worker_wait wait = worker->turn(worker->arg);

		worker->turn_began_ns = 0;
		sleep_on(worker, &wait);
	}
	return NULL;
}

int worker_start(struct worker *worker, const char *name, struct worker_wait (*turn)(void *arg),
		 void *arg, struct error *err)
{
	pthread_attr_t attributes;

	worker->turn = turn;
	worker->arg = arg;
	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, STACK_BYTES);
	errno = pthread_create(&worker->thread, &attributes, run, worker);
	worker->running = errno == 0;
	pthread_attr_destroy(&attributes);
	if (!worker->running)
		return error_errno(err, "cannot start the %s thread", name);
	pthread_setname_np(worker->thread, name);
	return 0;
}

bool worker_is_stuck(struct worker *worker, uint64_t limit_ns)
{
	uint64_t began_ns = worker->turn_began_ns;

	return began_ns && monotonic_ns() > began_ns + limit_ns;
}

bool worker_stop(struct worker *worker, uint64_t wait_ns)
{
	worker->stopping = true;
	for (uint64_t waited_ns = 0; worker->running && waited_ns < wait_ns;
	     waited_ns += NUDGE_NS) {
		struct timespec until;

		wake(worker);
		clock_gettime(CLOCK_REALTIME, &until);
		until.tv_nsec += (long)NUDGE_NS;
		until.tv_sec += until.tv_nsec / (long)NS_PER_S;
		until.tv_nsec %= (long)NS_PER_S;
		if (pthread_timedjoin_np(worker->thread, NULL, &until) == 0)
			worker->running = false;
		else
			pthread_kill(worker->thread, WORKER_SIGNAL);
	}
	return !worker->running;
}
