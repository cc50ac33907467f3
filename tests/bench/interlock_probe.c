/*
 * From an edge on the interlock line until the disable line is set. The interlock is an eventfd
 * here: like a GPIO line it is polled and read, and it shares no lock with the edge's sender. The
 * baseline is a thread that is blocked in read() on another eventfd.
 *
 * Each POST /sim/faults makes one wake-up of the baseline, and then one edge.
 */
#include <errno.h>
#include <semaphore.h>
#include <sys/eventfd.h>

#include "sim/board.h"
#include "tests/bench/probe.h"

/* Lets the last event die down; the random part keeps edges out of step with the frames. */
#define PAUSE_US 1000
#define SPREAD_US 1000

WRAP(sim_open_line);
WRAP(sim_inject);

static struct hal_line interlock;
static int (*set_simulated_line)(struct hal_line *line, bool active);
static int baseline_fd;
static bool baseline_runs;
static atomic_uint_fast64_t sent_ns[PROBE_SERIES]; /* 0 once it has arrived */
static sem_t arrived;

static void arrive(enum probe_series series)
{
	uint64_t done_ns = monotonic_ns(), due_ns = atomic_exchange(&sent_ns[series], 0);

	if (!due_ns)
		return;
	probe_record(series, due_ns, done_ns);
	sem_post(&arrived);
}

static void *run_bare_waiter(void *arg)
{
	for (eventfd_t count; eventfd_read(baseline_fd, &count) == 0;)
		arrive(PROBE_BASELINE);
	return arg;
}

static int set_disable(struct hal_line *line, bool active)
{
	if (active) {
		arrive(PROBE_DAEMON);
	} else if (!baseline_runs) {
		/* Only the control thread releases the line. */
		baseline_runs = true;
		probe_start_twin(run_bare_waiter);
	}
	return set_simulated_line(line, active);
}

static int get_closed(struct hal_line *line)
{
	(void)line;
	return 1;
}

static int take_edges(struct hal_line *line, struct hal_edges *edges)
{
	eventfd_t count;

	*edges = (struct hal_edges){ .deactivations = eventfd_read(line->fd, &count) == 0 };
	return 0;
}

static void close_interlock(struct hal_line *line)
{
	close(line->fd);
}

int __wrap_sim_open_line(struct hal *hal, const char *name, enum hal_role role,
			 enum hal_direction direction, struct hal_line **line, struct error *err)
{
	if (role == HAL_INTERLOCK) {
		interlock = (struct hal_line){ .get = get_closed,
					       .take_edges = take_edges,
					       .close = close_interlock,
					       .fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC) };
		baseline_fd = eventfd(0, EFD_CLOEXEC);
		if (interlock.fd < 0 || baseline_fd < 0 || sem_init(&arrived, 0, 0) < 0)
			return error_errno(err, "the probe");
		*line = &interlock;
		return 0;
	}

	int rc = __real_sim_open_line(hal, name, role, direction, line, err);

	if (rc == 0 && role == HAL_LIGHT_DISABLE) {
		set_simulated_line = (*line)->set;
		(*line)->set = set_disable;
	}
	return rc;
}

static void send_and_await(enum probe_series series, int fd)
{
	usleep(PAUSE_US + monotonic_ns() % SPREAD_US);
	sent_ns[series] = monotonic_ns();
	eventfd_write(fd, 1);
	sem_wait(&arrived);
}

int __wrap_sim_inject(struct sim *sim, const char *name, double value, struct error *err)
{
	(void)name, (void)value;
	if (sim_get_line(sim, HAL_LIGHT_DISABLE) != 0)
		return error_set(err, -EBUSY, "the probe needs the light on");
	send_and_await(PROBE_BASELINE, baseline_fd);
	send_and_await(PROBE_DAEMON, interlock.fd);
	return 0;
}
