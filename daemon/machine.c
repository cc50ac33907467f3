#include "daemon/machine.h"

#include <errno.h>
#include <sched.h>
#include <string.h>
#include <sys/mman.h>

#include "glv/downlink.h"
#include "hal/linux.h"

#define SUPERVISE_NS (100 * NS_PER_MS)
#define GLV_STUCK_NS (5 * NS_PER_S)
#define DARKEN_NS (20 * NS_PER_S)
#define LAST_RESORT_S 15
#define STOP_NS (1 * NS_PER_S)

_Static_assert(ENGINE_MAX_FDS <= WORKER_MAX_FDS,
	       "the control thread watches all the engine's lines");

static struct worker_wait control_turn(void *arg)
{
	struct engine_wait engine = engine_poll(((struct machine *)arg)->engine);
	struct worker_wait wait = { engine.due_ns };

	for (size_t i = 0; i < ENGINE_MAX_FDS; i++)
		if (engine.fd[i] >= 0)
			wait.fd[wait.fd_count++] = (struct pollfd){ engine.fd[i], POLLIN };
	return wait;
}

static struct worker_wait glv_turn(void *glv)
{
	return (struct worker_wait){ glv_poll(glv) };
}

static struct worker_wait downlink_turn(void *downlink)
{
	struct glv_downlink_wait wait = glv_downlink_pump(downlink);

	return (struct worker_wait){ wait.due_ns, { { wait.fd, POLLOUT } }, wait.fd >= 0 };
}

static struct worker_wait simulator_turn(void *sim)
{
	return (struct worker_wait){ sim_poll(sim) };
}

static struct worker_wait supervisor_turn(void *arg)
{
	struct machine *machine = arg;
	uint64_t now_ns = monotonic_ns();

	if (engine_supervise(machine->engine) && !worker_is_stuck(&machine->glv, GLV_STUCK_NS))
		machine->healthy_ns = now_ns;
	return (struct worker_wait){ now_ns + SUPERVISE_NS };
}

bool machine_is_healthy(struct machine *machine)
{
	return monotonic_ns() < machine->healthy_ns + 5 * SUPERVISE_NS;
}

int machine_open(struct machine *machine, const struct config *config, struct waker observer,
		 struct log *trace, struct error *err)
{
	struct worker *workers[] = { &machine->control, &machine->glv, &machine->downlink,
				     &machine->supervisor, &machine->simulator };
	const struct engine_wakers wakers = { worker_waker(&machine->control),
					      worker_waker(&machine->glv),
					      worker_waker(&machine->downlink), observer };
	int rc;

	hal_linux_clock_init(&machine->clock);
	for (size_t i = 0; i < ARRAY_SIZE(workers); i++)
		if ((rc = worker_init(workers[i], err)) < 0)
			return rc;
	if ((rc = board_open(&machine->board, config, &machine->clock, trace, err)) < 0)
		return rc;
	if ((rc = engine_new(&config->engine, &machine->board.hal, &wakers, &machine->engine)) < 0)
		return error_set(err, rc, "out of memory");
	return engine_claim(machine->engine, err);
}

static int make_realtime(struct worker *worker, int priority)
{
	struct sched_param param = { .sched_priority = priority };

	return worker->running ? pthread_setschedparam(worker->thread, SCHED_FIFO, &param) : 0;
}

static void seek_realtime(struct machine *machine, struct log *log)
{
	int priority = engine_config(machine->engine)->realtime_priority;

	if (!priority)
		return;
	/*
	 * The supervisor is the highest, so that a control thread that spins cannot starve it. The
	 * GLV's readings must not go stale under load. The downlink may never sleep, so it gets
	 * none.
	 */
	if (make_realtime(&machine->supervisor, priority + 1) ||
	    make_realtime(&machine->control, priority) ||
	    make_realtime(&machine->simulator, priority) ||
	    make_realtime(&machine->glv, MAX(priority - 1, 1)))
		log_message(log, LOG_NOTICE,
			    "real-time priority is not allowed, so frames may be late under load "
			    "(it needs an RLIMIT_RTPRIO of %d)",
			    priority + 1);
	/*
	 * Only what is mapped now, and only once touched: patterns and connections stay pageable.
	 * The sanitizers turn mlockall() itself into nothing, which suits their huge mappings.
	 */
	if (mlockall(MCL_CURRENT | MCL_ONFAULT) < 0)
		log_message(log, LOG_NOTICE,
			    "memory cannot be locked, so paging may delay frames (it needs a "
			    "larger RLIMIT_MEMLOCK)");
}

int machine_start(struct machine *machine, struct log *log, struct error *err)
{
	struct engine *engine = machine->engine;
	const struct {
		struct worker *worker;
		const char *name;
		struct worker_wait (*turn)(void *arg);
		void *arg; /* NULL where the board has no such part */
	} threads[] = {
		{ &machine->simulator, "simulator", simulator_turn, machine->board.sim },
		{ &machine->downlink, "downlink", downlink_turn, engine_downlink(engine) },
		{ &machine->glv, "glv", glv_turn, engine_glv(engine) },
		{ &machine->control, "control", control_turn, machine },
		{ &machine->supervisor, "supervisor", supervisor_turn, machine },
	};

	for (size_t i = 0; i < ARRAY_SIZE(threads); i++)
		if (threads[i].arg && worker_start(threads[i].worker, threads[i].name,
						   threads[i].turn, threads[i].arg, err) < 0)
			return -EAGAIN;
	if (log)
		seek_realtime(machine, log);
	return 0;
}

int machine_darken(struct machine *machine, struct error *err)
{
	struct engine_status status;

	if (!machine->control.running)
		return 0;
	/* A bus that hangs inside the command would hold us for good. The signal cuts, and kills.
	 */
	alarm(DARKEN_NS / NS_PER_S + LAST_RESORT_S);

	int rc = engine_submit(machine->engine, &(struct engine_command){ ENGINE_SHUT_DOWN }, err);

	if (rc == 0 && !engine_await(machine->engine, DARKEN_NS, &status))
		rc = error_set(err, -ETIMEDOUT, "the power-down did not finish");
	if (rc < 0)
		engine_cut(machine->engine);
	alarm(0);
	return rc;
}

bool machine_close(struct machine *machine)
{
	struct worker *workers[] = { &machine->supervisor, &machine->control, &machine->glv,
				     &machine->downlink, &machine->simulator };
	bool stopped = true;

	for (size_t i = 0; i < ARRAY_SIZE(workers); i++)
		stopped &= worker_stop(workers[i], STOP_NS);
	if (!stopped)
		return false;
	engine_free(machine->engine);
	machine->engine = NULL;
	board_close(&machine->board);
	return true;
}
