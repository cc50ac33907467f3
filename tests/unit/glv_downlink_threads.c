/* Other threads at work while the pump is blocked, or a feeder waits, or a pattern is converted. */
#include <semaphore.h>
#include <signal.h>
#include <sys/mman.h>

#include "tests/unit/support/fake_bridge.h"

/* The hooks below have no argument to carry these. */
static sem_t blocked, released;

static void block(void)
{
	sem_post(&blocked);
	sem_wait(&released);
}

static void block_once(struct fake_bridge *bridge)
{
	bridge->in_write = NULL;
	block();
}

static void *pump_once(void *bridge)
{
	glv_downlink_pump(((struct fake_bridge *)bridge)->downlink);
	return NULL;
}

static pthread_t start_and_await_block(void *(*run)(void *), void *arg)
{
	pthread_t thread;

	sem_init(&blocked, 0, 0);
	sem_init(&released, 0, 0);
	ck_assert_int_eq(pthread_create(&thread, NULL, run, arg), 0);
	sem_wait(&blocked);
	return thread;
}

static void release(pthread_t thread)
{
	sem_post(&released);
	pthread_join(thread, NULL);
}

static pthread_t block_the_pump(struct fake_bridge *bridge)
{
	ASSERT_OK(bridge_play(bridge, 0, 100, 350649, 0), &bridge->err);
	bridge->in_write = block_once;
	return start_and_await_block(pump_once, bridge);
}

static void lower_the_limit(struct fake_bridge *bridge)
{
	struct glv_config config = bridge->config;
	struct glv_map *map;

	config.max_code = 100;
	ck_assert_int_eq(glv_map_new(&config, NULL, &map), 0);
	glv_downlink_set_map(bridge->downlink, map);
}

START_TEST(nothing_waits_for_a_blocked_write)
{
	struct fake_bridge *bridge = bridge_new_up((struct bridge_options){ .device = true });
	pthread_t pump = block_the_pump(bridge);
	uint64_t ticket;

	ASSERT_OK(bridge_play(bridge, 200, 2, 1000, 0), &bridge->err);
	ASSERT_OK(glv_downlink_begin_stream(bridge->downlink, 10, &ticket, &bridge->err),
		  &bridge->err);
	ck_assert_int_eq(bridge_feed(bridge, ticket, 300, 2), 2);
	glv_downlink_end_stream(bridge->downlink, ticket);
	lower_the_limit(bridge);
	glv_downlink_stop(bridge->downlink);
	ASSERT_OK(glv_downlink_open(bridge->downlink, &bridge->err), &bridge->err);
	glv_downlink_allow(bridge->downlink, false);
	ck_assert(!bridge_status(bridge).playing);
	ck_assert_int_eq(bridge_check(bridge), 1);

	bridge->room_bytes = 3000;
	release(pump);
	bridge->room_bytes = BRIDGE_ANY;
	bridge_run(bridge, 0);
	ASSERT_TAGS(bridge, 0, 1, TAG_ZEROS);
	bridge_free(bridge);
}
END_TEST

START_TEST(a_blocked_write_stalls_and_bars_the_next_power_up)
{
	struct fake_bridge *bridge = bridge_new_up((struct bridge_options){ .device = true });
	pthread_t pump = block_the_pump(bridge);

	bridge->clock.now_ns += 500 * NS_PER_MS - 1;
	ck_assert_int_eq(bridge_check(bridge), 1);
	bridge->clock.now_ns++;
	ck_assert_int_eq(bridge_check(bridge), -ETIMEDOUT);
	ck_assert_int_eq(glv_downlink_open(bridge->downlink, &bridge->err), -EBUSY);
	ASSERT_HAS(bridge->err.text, "still blocked");

	release(pump);
	ck_assert(!bridge->is_open);
	ck_assert_int_eq(bridge_check(bridge), -ETIMEDOUT);
	bridge_power_up(bridge);
	ck_assert_uint_eq(bridge->decoder.columns, 1);
	bridge_free(bridge);
}
END_TEST

struct feeder {
	struct fake_bridge *bridge;
	uint64_t ticket;
	size_t columns;
	ssize_t taken;
};

static void *feed_and_end(void *arg)
{
	struct feeder *feeder = arg;
	AUTO_FREE uint16_t *codes = tagged_columns(0, feeder->columns);

	feeder->taken = glv_downlink_feed(feeder->bridge->downlink, feeder->ticket, codes,
					  feeder->columns, NEVER);
	glv_downlink_end_stream(feeder->bridge->downlink, feeder->ticket);
	return NULL;
}

/* The queue holds 256 columns at this rate. */
static pthread_t start_feeder(struct feeder *feeder)
{
	struct fake_bridge *bridge = bridge_new_up((struct bridge_options){ .device = true });
	pthread_t thread;

	*feeder = (struct feeder){ bridge, .columns = 1000 };
	ASSERT_OK(glv_downlink_begin_stream(bridge->downlink, 5000, &feeder->ticket, &bridge->err),
		  &bridge->err);
	ck_assert_int_eq(pthread_create(&thread, NULL, feed_and_end, feeder), 0);
	return thread;
}

START_TEST(a_feeder_waits_for_room)
{
	struct feeder feeder;
	pthread_t thread = start_feeder(&feeder);

	while (bridge_check(feeder.bridge) == 1)
		glv_downlink_pump(feeder.bridge->downlink);
	pthread_join(thread, NULL);
	ck_assert_int_eq(feeder.taken, 1000);
	for (int i = 0; i <= 1000; i++)
		REQUIRE(decoder_column(&feeder.bridge->decoder, 1 + i)->tag ==
				(i < 1000 ? i : TAG_ZEROS),
			"column %d", i);
	bridge_free(feeder.bridge);
}
END_TEST

START_TEST(whatever_ends_a_stream_releases_its_feeder)
{
	for (int how = 0; how < 5; how++) {
		struct feeder feeder;
		pthread_t thread = start_feeder(&feeder);
		struct fake_bridge *bridge = feeder.bridge;

		/* The result is the same if the feeder is not yet waiting by then. */
		usleep(30000);
		if (how == 0) {
			glv_downlink_stop(bridge->downlink);
		} else if (how == 1) {
			glv_downlink_allow(bridge->downlink, false);
		} else if (how == 2) {
			glv_downlink_initialize(bridge->downlink, &bridge_drive);
		} else if (how == 3) {
			ASSERT_OK(bridge_play(bridge, 0, 1, 1, 1), &bridge->err);
		} else {
			bridge->check_rc = -EPIPE;
			ck_assert_int_eq(bridge_check(bridge), -EPIPE);
		}
		pthread_join(thread, NULL);
		ck_assert_int_eq(feeder.taken, -ECANCELED);
		bridge_free(bridge);
	}
}
END_TEST

/* A conversion is caught in the act by values on a page that it may not read yet. */
struct conversion {
	struct fake_bridge *bridge;
	uint16_t *values;
	uint64_t ticket; /* 0 plays the values as a pattern */
	ssize_t rc;
};

static void block_on_fault(int signal)
{
	(void)signal;
	block();
}

static void *convert(void *arg)
{
	struct conversion *job = arg;
	const struct glv_playback playback = { "late", GLV_CODES, job->values, 1, 10, 0 };
	struct glv_downlink *downlink = job->bridge->downlink;
	struct error err;

	job->rc = job->ticket
			  ? glv_downlink_feed(downlink, job->ticket, job->values, 1, 0)
			  : glv_downlink_play(downlink, &playback, &job->bridge->warnings, &err);
	return NULL;
}

static void interrupt_conversion(struct conversion *job, void (*meanwhile)(struct fake_bridge *))
{
	const size_t bytes = GLV_PIXELS * sizeof(uint16_t);
	struct sigaction before;

	job->values = mmap(NULL, bytes, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	job->values[7] = 900;
	mprotect(job->values, bytes, PROT_NONE);
	sigaction(SIGSEGV, &(struct sigaction){ .sa_handler = block_on_fault }, &before);

	pthread_t thread = start_and_await_block(convert, job);

	meanwhile(job->bridge);
	mprotect(job->values, bytes, PROT_READ);
	release(thread);
	sigaction(SIGSEGV, &before, NULL);
	munmap(job->values, bytes);
	bridge_run(job->bridge, 0);
}

static void forbid(struct fake_bridge *bridge)
{
	glv_downlink_allow(bridge->downlink, false);
}

START_TEST(a_pattern_goes_through_a_map_that_came_during_its_conversion)
{
	struct conversion job = { bridge_new_up((struct bridge_options){ .max_code = 800 }) };

	interrupt_conversion(&job, lower_the_limit);
	ck_assert_int_eq(job.rc, 0);
	ASSERT_TAGS(job.bridge, TAG_OTHER);
	ck_assert_uint_eq(job.bridge->decoder.latched[7], 100);
	ck_assert_uint_eq(job.bridge->warnings.count, 1);
	bridge_free(job.bridge);
}
END_TEST

START_TEST(a_new_map_or_a_power_down_voids_a_conversion)
{
	for (int streaming = 0; streaming < 2; streaming++) {
		struct fake_bridge *bridge = bridge_new_up((struct bridge_options){ 0 });
		struct conversion job = { bridge };

		if (streaming)
			ASSERT_OK(glv_downlink_begin_stream(bridge->downlink, 10, &job.ticket,
							    &bridge->err),
				  &bridge->err);
		interrupt_conversion(&job, streaming ? lower_the_limit : forbid);
		ck_assert_int_eq(job.rc, streaming ? -ECANCELED : -EBUSY);
		ck_assert_uint_eq(bridge->decoder.columns, 1);
		bridge_free(bridge);
	}
}
END_TEST

TESTS("glv_downlink_threads", nothing_waits_for_a_blocked_write,
      a_blocked_write_stalls_and_bars_the_next_power_up, a_feeder_waits_for_room,
      whatever_ends_a_stream_releases_its_feeder,
      a_pattern_goes_through_a_map_that_came_during_its_conversion,
      a_new_map_or_a_power_down_voids_a_conversion)
