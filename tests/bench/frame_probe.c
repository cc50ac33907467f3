/*
 * Frame lateness: from a frame's time until the control thread takes it from the queue. The
 * baseline sleeps until the moments halfway between the frames, and does nothing else.
 */
#include <time.h>

#include "engine/internal.h"
#include "tests/bench/probe.h"

WRAP(frames_advance);

static uint64_t origin_ns, counted_ns;
static double period_ns;

static void *run_bare_timer(void *arg)
{
	for (uint64_t tick = 0;; tick++) {
		uint64_t due_ns = origin_ns + (uint64_t)(((double)tick + 0.5) * period_ns);
		struct timespec due = { (time_t)(due_ns / NS_PER_S), (long)(due_ns % NS_PER_S) };

		clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL);

		uint64_t now_ns = monotonic_ns();

		probe_record(PROBE_BASELINE, due_ns, now_ns);
		/* Like the engine, it counts a long delay once, and skips the ticks within it. */
		tick += (uint64_t)((double)(now_ns - due_ns) / period_ns);
	}
	return arg;
}

void __wrap_frames_advance(struct frames *frames)
{
	__real_frames_advance(frames);

	uint64_t done_ns = monotonic_ns();
	const struct engine *engine = CONTAINER_OF(frames, struct engine, frames);
	uint64_t sum_ns = engine->output.counters.lateness_sum_ns;
	/* The engine has just added this frame's lateness at the start of its poll. */
	uint64_t due_ns = engine->now_ns - (sum_ns - counted_ns);

	counted_ns = sum_ns;
	probe_record(PROBE_DAEMON, due_ns, done_ns);
	if (!origin_ns) {
		origin_ns = due_ns;
		period_ns = NS_PER_S / engine->config.frame_rate_hz;
		probe_start_twin(run_bare_timer);
	}
}
