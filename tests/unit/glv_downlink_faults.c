/* Interruptions at any byte, and streams that misbehave. */
#include "tests/unit/support/fake_bridge.h"

#define TOP_HZ 372414
#define COLUMN_BYTES ((278 + 1) * 8) /* at the top rate of advanced timing */

#define ASSERT_ZEROS(codes) ck_assert_mem_eq(codes, (uint16_t[GLV_PIXELS]){ 0 }, sizeof(codes))

static const struct bridge_options advanced_device = { true, GLV_ADVANCED };

enum interruption { STOP, FORBID, NEW_MAP, INITIALIZE, INTERRUPTIONS };

static void interrupt(struct fake_bridge *bridge, enum interruption how)
{
	struct glv_map *map;

	if (how == STOP) {
		glv_downlink_stop(bridge->downlink);
	} else if (how == FORBID) {
		glv_downlink_allow(bridge->downlink, false);
	} else if (how == INITIALIZE) {
		glv_downlink_initialize(bridge->downlink, &bridge_drive);
	} else {
		REQUIRE(glv_map_new(&bridge->config, NULL, &map) == 0, "no map");
		glv_downlink_set_map(bridge->downlink, map);
	}
}

static void play_until_full(struct fake_bridge *bridge, size_t room_bytes)
{
	ASSERT_OK(bridge_play(bridge, 0, 4, TOP_HZ, 0), &bridge->err);
	bridge->room_bytes = room_bytes;
	bridge_run(bridge, 0);
}

static void assert_failed(struct fake_bridge *bridge, int rc, const char *text)
{
	ck_assert_int_eq(bridge_check(bridge), rc);
	ck_assert_str_eq(bridge->err.fault, "glv_downlink");
	ASSERT_HAS(bridge->err.text, text);
	ck_assert(!bridge_status(bridge).playing);
	glv_downlink_allow(bridge->downlink, true);
	ck_assert_int_eq(bridge_play(bridge, 0, 1, 1000, 1), -EBUSY);
}

/* After a failure, the next power-up has a stream of its own, with nothing old in it. */
static void assert_recovers(struct fake_bridge *bridge)
{
	bridge->room_bytes = BRIDGE_ANY;
	bridge->write_rc = bridge->check_rc = bridge->open_rc = 0;
	bridge_power_up(bridge);
	ck_assert_uint_eq(bridge->opens, 2);
	ASSERT_OK(bridge_play(bridge, 70, 1, TOP_HZ, 1), &bridge->err);
	bridge_run(bridge, NS_PER_S);
	ASSERT_TAGS(bridge, 70, TAG_ZEROS);
	bridge_free(bridge);
}

START_TEST(an_interruption_finishes_only_the_column_that_was_begun)
{
	static const size_t taken[] = {
		0, 1, 8, 1001, COLUMN_BYTES - 1, COLUMN_BYTES, COLUMN_BYTES + 1, 4096
	};

	for (size_t i = 0; i < ARRAY_SIZE(taken) * INTERRUPTIONS; i++) {
		struct fake_bridge *bridge = bridge_new_up(advanced_device);
		size_t bytes = taken[i / INTERRUPTIONS];
		size_t begun = (bytes + COLUMN_BYTES - 1) / COLUMN_BYTES;

		play_until_full(bridge, bytes);

		size_t wakes = bridge->wakes;

		interrupt(bridge, i % INTERRUPTIONS);
		ck_assert(bridge->wakes > wakes && !bridge_status(bridge).playing);
		ck_assert_int_eq(bridge_check(bridge), 1);
		bridge->room_bytes = BRIDGE_ANY;
		ck_assert_uint_eq(bridge_run(bridge, 0).due_ns, NEVER);
		ck_assert_uint_eq(bridge->decoder.columns, bridge->decoder.setups + begun + 1);
		ck_assert_uint_eq(bridge_status(bridge).columns_sent, begun);
		ck_assert_int_eq(bridge->decoder.column[1 + begun].tag, TAG_ZEROS);
		ck_assert_uint_eq(bridge->decoder.setups, i % INTERRUPTIONS == INITIALIZE ? 2 : 1);
		ck_assert(bridge->scans == 2 && bridge->scan[1].columns == 0);
		decoder_assert_complete(&bridge->decoder);
		bridge_free(bridge);
	}
}
END_TEST

START_TEST(stopping_does_not_wait_for_a_slow_period)
{
	struct fake_bridge *bridge = bridge_new_up((struct bridge_options){ 0 });

	ASSERT_OK(bridge_play(bridge, 0, 2, 1, 0), &bridge->err);
	bridge_run(bridge, NS_PER_MS);
	interrupt(bridge, STOP);
	ASSERT_OK(bridge_play(bridge, 5, 2, 1, 0), &bridge->err);
	bridge_run(bridge, 0);
	ASSERT_TAGS(bridge, 0, TAG_ZEROS, 5);
	bridge_free(bridge);
}
END_TEST

/* The module may have no power then. */
START_TEST(nothing_is_sent_while_the_ribbons_have_their_zeros)
{
	struct fake_bridge *bridge = bridge_new_up(advanced_device);
	size_t writes = bridge->writes;

	for (enum interruption how = STOP; how < INITIALIZE; how++) {
		interrupt(bridge, how);
		ck_assert_uint_eq(bridge_run(bridge, 0).due_ns, NEVER);
	}
	ck_assert_uint_eq(bridge->writes, writes);
	bridge_free(bridge);
}
END_TEST

START_TEST(only_a_power_down_gives_up_a_set_up_and_only_before_it_begins)
{
	for (int i = 0; i < 4; i++) {
		struct fake_bridge *bridge = bridge_new_up(advanced_device);
		bool begun = i & 1, forbidden = i & 2;

		bridge->room_bytes = begun;
		interrupt(bridge, INITIALIZE);
		bridge_run(bridge, 0);
		interrupt(bridge, forbidden ? FORBID : STOP);
		bridge->room_bytes = BRIDGE_ANY;
		bridge_run(bridge, 0);
		ck_assert_uint_eq(bridge->decoder.setups, forbidden && !begun ? 1 : 2);
		decoder_assert_complete(&bridge->decoder);
		bridge_free(bridge);
	}
}
END_TEST

START_TEST(a_power_up_gets_nothing_from_the_last_one)
{
	struct fake_bridge *bridge = bridge_new_up(advanced_device);

	play_until_full(bridge, COLUMN_BYTES);
	interrupt(bridge, FORBID);
	bridge_run(bridge, 0);
	bridge->room_bytes = BRIDGE_ANY;
	bridge_power_up(bridge);
	ck_assert(bridge->opens == 1 && bridge->decoder.setups == 2);
	ASSERT_TAGS(bridge, 0, TAG_ZEROS);
	ck_assert_uint_eq(bridge->decoder.column[1].strobe_clocks, 0);
	bridge_free(bridge);
}
END_TEST

START_TEST(new_slopes_never_meet_an_old_column)
{
	struct fake_bridge *bridge = bridge_new_up(advanced_device);

	play_until_full(bridge, COLUMN_BYTES);
	interrupt(bridge, FORBID);
	interrupt(bridge, INITIALIZE);
	while (bridge->decoder.setups == 1) {
		bridge->room_bytes = 8;
		bridge_run(bridge, 0);
	}
	ASSERT_ZEROS(bridge->decoder.latched);
	bridge_free(bridge);
}
END_TEST

START_TEST(a_stall_is_half_a_second_without_a_byte)
{
	struct fake_bridge *bridge = bridge_new_up(advanced_device);

	bridge->stream.fd = 99;
	play_until_full(bridge, 1001);
	for (int i = 0; i < 3; i++) {
		struct glv_downlink_wait wait = bridge_run(bridge, 500 * NS_PER_MS - 1);

		ck_assert(wait.fd == 99 && wait.due_ns == bridge->clock.now_ns + 1);
		ck_assert_int_eq(bridge_check(bridge), 1);
		bridge->room_bytes = i < 2;
	}
	ck_assert_uint_eq(bridge_run(bridge, 1).due_ns, NEVER);
	ck_assert(!bridge->is_open);
	assert_failed(bridge, -ETIMEDOUT, "/dev/bridge stalled");
	assert_recovers(bridge);
}
END_TEST

START_TEST(a_write_error_is_a_failure)
{
	for (int i = 0; i < 2; i++) {
		struct fake_bridge *bridge = bridge_new_up(advanced_device);

		play_until_full(bridge, 1001);
		bridge->write_rc = i ? -EPIPE : -ENOSPC;
		ck_assert_uint_eq(bridge_run(bridge, 0).due_ns, NEVER);
		assert_failed(bridge, bridge->write_rc, i ? "reader has gone" : strerror(ENOSPC));
		assert_recovers(bridge);
	}
}
END_TEST

START_TEST(a_reader_that_goes_while_idle_is_noticed)
{
	struct fake_bridge *bridge = bridge_new_up(advanced_device);

	bridge->clock.now_ns += 3600 * NS_PER_S;
	ck_assert_int_eq(bridge_check(bridge), 0);
	bridge->check_rc = -EPIPE;
	assert_failed(bridge, -EPIPE, "reader has gone");

	bridge->open_rc = -ENOENT;
	ck_assert_int_eq(glv_downlink_open(bridge->downlink, &bridge->err), -ENOENT);
	ck_assert_str_eq(bridge->err.fault, "glv_missing");
	ASSERT_HAS(bridge->err.text, "will not open");
	assert_recovers(bridge);
}
END_TEST

START_TEST(a_set_up_without_a_stream_fails)
{
	struct fake_bridge *bridge = bridge_new(advanced_device);

	ck_assert_int_eq(bridge_check(bridge), 0);
	interrupt(bridge, INITIALIZE);
	assert_failed(bridge, -ENOTCONN, "/dev/bridge");
	bridge_free(bridge);
}
END_TEST

/* Each program has tags of its own, and higher ones than any before. */
#define TAGS_PER_PROGRAM 256

struct walk {
	struct fake_bridge *bridge;
	uint64_t seed, ticket;
	int base, fed;
	bool up;
	size_t checked; /* columns of the decoder's */
	int last_tag;
	size_t void_from; /* from this column on, no tag is below `void_below` */
	int void_below;
};

static size_t roll(struct walk *walk, size_t count)
{
	return test_random(&walk->seed) % count;
}

static void check_new_columns(struct walk *walk)
{
	const struct stream_decoder *decoder = &walk->bridge->decoder;

	for (; walk->checked + (decoder->state == DECODER_PACKET) < decoder->columns;
	     walk->checked++) {
		int tag = decoder_column(decoder, walk->checked)->tag;

		REQUIRE(tag != TAG_OTHER, "a column is mangled");
		if (tag == TAG_ZEROS)
			continue;
		REQUIRE(walk->checked < walk->void_from || tag >= walk->void_below, "%d is stale",
			tag);
		REQUIRE(tag == walk->last_tag + 1 || (tag % TAGS_PER_PROGRAM == 0 &&
						      tag + TAGS_PER_PROGRAM > walk->last_tag),
			"%d follows %d", tag, walk->last_tag);
		walk->last_tag = tag;
	}
}

static void end_all(struct walk *walk, enum interruption how)
{
	const struct stream_decoder *decoder = &walk->bridge->decoder;

	interrupt(walk->bridge, how);
	walk->up &= how != FORBID;
	/* The first bytes of a zip may have been taken. */
	walk->void_from = decoder->columns + (decoder->partial_bytes > 0);
	walk->void_below = walk->base + TAGS_PER_PROGRAM;
}

static void power_cycle(struct walk *walk, bool fail)
{
	struct fake_bridge *bridge = walk->bridge;

	end_all(walk, FORBID);
	if (fail) {
		bridge->check_rc = -EPIPE;
		REQUIRE(bridge_check(bridge) == -EPIPE, "no failure");
		bridge->check_rc = 0;
		walk->checked = walk->void_from = 0;
	}
	bridge->room_bytes = BRIDGE_ANY;
	ASSERT_OK(glv_downlink_open(bridge->downlink, &bridge->err), &bridge->err);
	interrupt(bridge, INITIALIZE);
	bridge_run(bridge, 10 * NS_PER_S);
	decoder_assert_complete(&bridge->decoder);
	glv_downlink_allow(bridge->downlink, true);
	walk->up = true;
}

static void start_something(struct walk *walk)
{
	static const double periods[] = { 290, 296, 304, 306, 308, 600, 100000 };
	struct fake_bridge *bridge = walk->bridge;
	double rate_hz = fmin(108e6 / periods[roll(walk, ARRAY_SIZE(periods))],
			      glv_downlink_max_rate_hz(bridge->downlink));
	int rc;

	walk->base += TAGS_PER_PROGRAM;
	walk->fed = 0;
	if (roll(walk, 3))
		rc = bridge_play(bridge, walk->base, 1 + roll(walk, 5), rate_hz, roll(walk, 4));
	else
		rc = glv_downlink_begin_stream(bridge->downlink, rate_hz, &walk->ticket,
					       &bridge->err);
	REQUIRE(rc == (walk->up ? 0 : -EBUSY), "%s", bridge->err.text);
}

static void take_step(struct walk *walk)
{
	struct fake_bridge *bridge = walk->bridge;
	size_t dice = roll(walk, 40);

	if (dice < 20) {
		/* Never no room: that would be a stall. */
		bridge->room_bytes = 1 + roll(walk, 8000);
		bridge->clock.now_ns += roll(walk, 3 * NS_PER_MS);
		glv_downlink_pump(bridge->downlink);
	} else if (dice < 25) {
		start_something(walk);
	} else if (dice < 32) {
		ssize_t fed = bridge_feed(bridge, walk->ticket, walk->base + walk->fed, dice % 3);

		walk->fed += (int)MAX(fed, 0);
	} else if (dice == 32) {
		glv_downlink_end_stream(bridge->downlink, walk->ticket);
	} else if (dice < 37) {
		end_all(walk, dice - 33);
	} else {
		power_cycle(walk, dice == 39);
	}
	ASSERT_OK(bridge_check(bridge), &bridge->err);
	check_new_columns(walk);
}

START_TEST(any_sequence_of_operations_leaves_the_stream_well_formed)
{
	static const int sizes[] = { 65536, 4096, 5000, 1 << 24, 1000, 8 };

	for (int seed = 0; seed < 4 * (int)ARRAY_SIZE(sizes); seed++) {
		struct bridge_options options = { seed & 1, seed >> 1 & 1,
						  .max_write_bytes = sizes[seed / 4] };
		struct walk walk = { bridge_new_up(options), seed, .up = true };

		walk.bridge->seed = 1 + seed;
		for (int step = 0; step < 600; step++)
			take_step(&walk);
		end_all(&walk, STOP);
		walk.bridge->room_bytes = BRIDGE_ANY;
		ck_assert_uint_eq(bridge_run(walk.bridge, 10 * NS_PER_S).due_ns, NEVER);
		ck_assert_int_eq(bridge_check(walk.bridge), 0);
		check_new_columns(&walk);
		decoder_assert_complete(&walk.bridge->decoder);
		ASSERT_ZEROS(walk.bridge->decoder.latched);
		ck_assert_int_gt(walk.last_tag, 0);
		bridge_free(walk.bridge);
	}
}
END_TEST

TESTS("glv_downlink_faults", an_interruption_finishes_only_the_column_that_was_begun,
      stopping_does_not_wait_for_a_slow_period, nothing_is_sent_while_the_ribbons_have_their_zeros,
      only_a_power_down_gives_up_a_set_up_and_only_before_it_begins,
      a_power_up_gets_nothing_from_the_last_one, new_slopes_never_meet_an_old_column,
      a_stall_is_half_a_second_without_a_byte, a_write_error_is_a_failure,
      a_reader_that_goes_while_idle_is_noticed, a_set_up_without_a_stream_fails,
      any_sequence_of_operations_leaves_the_stream_well_formed)
