#include "tests/bench/probe.h"

#include <inttypes.h>
#include <stdatomic.h>

#define MAX_SAMPLES 65536

static struct {
	atomic_size_t count;
	struct {
		uint64_t due_ns, done_ns;
	} sample[MAX_SAMPLES];
} recorded[PROBE_SERIES];

void probe_record(enum probe_series series, uint64_t due_ns, uint64_t done_ns)
{
	size_t count = recorded[series].count;

	if (count == MAX_SAMPLES)
		return;
	recorded[series].sample[count].due_ns = due_ns;
	recorded[series].sample[count].done_ns = done_ns;
	recorded[series].count = count + 1;
}

__attribute__((destructor)) static void print_samples(void)
{
	for (int series = 0; series < PROBE_SERIES; series++) {
		for (size_t i = 0, count = recorded[series].count; i < count; i++) {
			uint64_t due_ns = recorded[series].sample[i].due_ns;

			printf("sample %s %" PRIu64 " %" PRIu64 "\n",
			       series == PROBE_DAEMON ? "daemon" : "baseline", due_ns,
			       recorded[series].sample[i].done_ns - due_ns);
		}
	}
}

void probe_start_twin(void *(*run)(void *arg))
{
	pthread_t thread;

	/* A new thread inherits all three. */
	if (pthread_create(&thread, NULL, run, NULL))
		abort();
	pthread_setname_np(thread, "baseline");
}
