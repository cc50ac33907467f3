#include "sim/clock.h"

/* The virtual clock starts on 2026-01-01. */
#define EPOCH_NS (UINT64_C(1767225600) * NS_PER_S)

static uint64_t now_ns(struct hal_clock *clock)
{
	return CONTAINER_OF(clock, struct sim_clock, clock)->now_ns;
}

static uint64_t unix_ns(struct hal_clock *clock)
{
	return EPOCH_NS + now_ns(clock);
}

void sim_clock_init(struct sim_clock *clock)
{
	*clock = (struct sim_clock){ .clock = { now_ns, unix_ns }, .now_ns = 1000 * NS_PER_S };
}
