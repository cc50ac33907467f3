/* Patterns and column streams on a sound stream. */
#include "tests/unit/support/fake_bridge.h"

#define TOP_HZ 372414

/*
 * Declares `bridge`: paced by the clock, then by the stream. Advanced timing leaves strobes owing.
 */
#define FOR_EACH_BRIDGE                                                                            \
	for (int device = 0; device < 2; device++)                                                 \
		for (struct fake_bridge *bridge =                                                  \
			     bridge_new_up((struct bridge_options){ device, GLV_ADVANCED });       \
		     bridge; bridge_free(bridge), bridge = NULL)

static uint64_t begin_stream(struct fake_bridge *bridge, double rate_hz)
{
	uint64_t ticket;

	ASSERT_OK(glv_downlink_begin_stream(bridge->downlink, rate_hz, &ticket, &bridge->err),
		  &bridge->err);
	return ticket;
}

static void assert_scan(struct fake_bridge *bridge, size_t index, size_t columns, size_t at_column)
{
	ck_assert_uint_gt(bridge->scans, index);
	ck_assert_uint_eq(bridge->scan[index].columns, columns);
	ck_assert_uint_eq(bridge->scan[index].at_column, at_column);
}

static uint64_t period_of(struct fake_bridge *bridge, size_t index)
{
	return decoder_column(&bridge->decoder, index + 1)->start_clock -
	       decoder_column(&bridge->decoder, index)->start_clock;
}

START_TEST(a_pattern_loops_and_ends_in_zeros)
{
	FOR_EACH_BRIDGE
	{
		size_t wakes = bridge->wakes;

		ASSERT_OK(bridge_play(bridge, 10, 3, 372000, 2), &bridge->err);
		ck_assert_uint_gt(bridge->wakes, wakes);
		ck_assert(bridge_status(bridge).playing);
		ck_assert_int_eq(bridge_check(bridge), 1);

		struct glv_downlink_wait wait = bridge_run(bridge, NS_PER_S);
		struct glv_downlink_status status = bridge_status(bridge);

		ASSERT_TAGS(bridge, 10, 11, 12, 10, 11, 12, TAG_ZEROS);
		ck_assert(wait.due_ns == NEVER && wait.fd == -1);
		ck_assert_int_eq(bridge_check(bridge), 0);
		ck_assert(!status.playing && !status.streaming);
		ck_assert_str_eq(status.name, "tags");
		ck_assert(status.columns == 3 && status.loops == 2 && status.loops_done == 2);
		ck_assert(status.columns_sent == 6 && status.underruns == 0);
		ck_assert_double_eq(status.column_rate_hz, 372000);
		assert_scan(bridge, 0, 3, 1);
		assert_scan(bridge, 1, 0, 7);
		ck_assert_uint_eq(bridge->scans, 2);
	}
}
END_TEST

START_TEST(a_new_pattern_follows_without_a_gap)
{
	static const uint64_t periods[] = { 290, 300, 308, 108000 };

	for (size_t i = 0; i < 16; i++) {
		uint64_t old_clocks = periods[i / 4], new_clocks = periods[i % 4];

		FOR_EACH_BRIDGE
		{
			ASSERT_OK(bridge_play(bridge, 0, 100, 108e6 / (double)old_clocks, 0),
				  &bridge->err);
			bridge->room_bytes = 5001;
			bridge_run(bridge, 6 * NS_PER_MS);
			ASSERT_OK(bridge_play(bridge, 500, 2, 108e6 / (double)new_clocks, 1),
				  &bridge->err);
			bridge->room_bytes = BRIDGE_ANY;
			bridge_run(bridge, NS_PER_S);

			size_t first = bridge->decoder.columns - 3;

			for (size_t k = 1; k < first + 2; k++) {
				int tag = (int)(k < first ? k - 1 : 500 + k - first);

				REQUIRE(decoder_column(&bridge->decoder, k)->tag == tag, "%zu", k);
				REQUIRE(period_of(bridge, k) ==
						(k < first ? old_clocks : new_clocks),
					"column %zu is out of step", k);
			}
			assert_scan(bridge, 1, 2, first);
			ck_assert_uint_eq(bridge_status(bridge).loops_done, 1);
			decoder_assert_complete(&bridge->decoder);
		}
	}
}
END_TEST

START_TEST(a_refusal_changes_nothing)
{
	static const double rates_hz[] = { 0, 0.999, -5, 350651, 1e300, INFINITY, NAN };
	struct fake_bridge *bridge = bridge_new((struct bridge_options){ 0 });
	const uint16_t levels[GLV_PIXELS] = { 0 };
	struct glv_playback playback = { "levels", GLV_LEVELS, levels, 1, 1000, 1 };
	struct glv_map *map;
	uint64_t ticket;

	ck_assert_int_eq(bridge_play(bridge, 0, 1, 1000, 1), -EBUSY);
	ck_assert_int_eq(glv_downlink_begin_stream(bridge->downlink, 1, &ticket, &bridge->err),
			 -EBUSY);
	bridge_power_up(bridge);
	bridge->config.order = 0;
	ck_assert_int_eq(glv_map_new(&bridge->config, NULL, &map), 0);
	glv_downlink_set_map(bridge->downlink, map);

	ASSERT_OK(bridge_play(bridge, 0, 2, 1000, 1), &bridge->err);
	for (size_t i = 0; i < ARRAY_SIZE(rates_hz); i++) {
		ck_assert_int_eq(bridge_play(bridge, 50, 1, rates_hz[i], 1), -EINVAL);
		ASSERT_HAS(bridge->err.text, "1 to 350650");
		ck_assert_int_eq(glv_downlink_begin_stream(bridge->downlink, rates_hz[i], &ticket,
							   &bridge->err),
				 -EINVAL);
	}
	ck_assert_int_eq(bridge_play(bridge, 50, 0, 1000, 1), -EINVAL);
	ck_assert_int_eq(
		glv_downlink_play(bridge->downlink, &playback, &bridge->warnings, &bridge->err),
		-EINVAL);
	bridge_run(bridge, NS_PER_S);
	ASSERT_TAGS(bridge, 0, 1, TAG_ZEROS);
	ck_assert_str_eq(bridge_status(bridge).name, "tags");
	bridge_free(bridge);
}
END_TEST

START_TEST(the_limit_binds_patterns_and_streams)
{
	struct fake_bridge *bridge = bridge_new_up((struct bridge_options){ .max_code = 700 });
	const uint16_t values[GLV_PIXELS] = { 699, 701, 1024, [1087] = 65535 };
	const uint16_t limited[GLV_PIXELS] = { 699, 700, 700, [1087] = 700 };
	struct glv_playback playback = { "high", GLV_CODES, values, 1, 10, 0 };
	uint16_t codes[GLV_PIXELS];

	ck_assert_int_eq(glv_downlink_convert(bridge->downlink, GLV_CODES, values, codes, 1,
					      &bridge->warnings, &bridge->err),
			 3);
	ck_assert_mem_eq(codes, limited, sizeof(limited));

	ASSERT_OK(glv_downlink_play(bridge->downlink, &playback, &bridge->warnings, &bridge->err),
		  &bridge->err);
	ASSERT_HAS(bridge->warnings.text[0], "3 of the codes");
	bridge_run(bridge, 0);
	ck_assert_mem_eq(bridge->decoder.latched, limited, sizeof(limited));

	ck_assert_int_eq(
		glv_downlink_feed(bridge->downlink, begin_stream(bridge, 10), values, 1, 0), 1);
	bridge_run(bridge, 0);
	ASSERT_TAGS(bridge, TAG_OTHER, TAG_ZEROS, TAG_OTHER);
	ck_assert_mem_eq(bridge->decoder.latched, limited, sizeof(limited));
	bridge_free(bridge);
}
END_TEST

START_TEST(an_underrun_holds_the_last_column)
{
	FOR_EACH_BRIDGE
	{
		uint64_t ticket = begin_stream(bridge, TOP_HZ);

		ck_assert_uint_eq(bridge_run(bridge, NS_PER_S).due_ns, NEVER);
		ck_assert(bridge_status(bridge).streaming && bridge_status(bridge).underruns == 0);

		size_t wakes = bridge->wakes;

		ck_assert_int_eq(bridge_feed(bridge, ticket, 0, 3), 3);
		ck_assert_uint_gt(bridge->wakes, wakes);
		ck_assert_uint_eq(bridge_run(bridge, NS_PER_S).due_ns, NEVER);
		ASSERT_TAGS(bridge, 0, 1, 2);
		ck_assert_uint_eq(bridge->decoder.column[3].strobe_clock,
				  bridge->decoder.column[3].start_clock + 304);

		bridge->clock.now_ns += 10 * NS_PER_S;
		bridge_run(bridge, 0);
		ck_assert_int_eq(bridge_check(bridge), 1);
		ck_assert_uint_eq(bridge_status(bridge).underruns, 1);

		ck_assert_int_eq(bridge_feed(bridge, ticket, 3, 2), 2);
		glv_downlink_end_stream(bridge->downlink, ticket);
		ck_assert_int_eq(bridge_feed(bridge, ticket, 5, 1), -ECANCELED);
		bridge_run(bridge, NS_PER_S);
		ASSERT_TAGS(bridge, 0, 1, 2, 3, 4, TAG_ZEROS);
		ck_assert(!bridge_status(bridge).streaming && bridge_status(bridge).underruns == 1);
	}
}
END_TEST

START_TEST(a_sender_that_keeps_up_causes_no_underrun)
{
	FOR_EACH_BRIDGE
	{
		uint64_t ticket = begin_stream(bridge, 100);

		for (int i = 0; i < 10; i++) {
			ck_assert_int_eq(bridge_feed(bridge, ticket, i, 1), 1);
			bridge_run(bridge, i ? 10 * NS_PER_MS : 9 * NS_PER_MS);
		}
		ck_assert_uint_eq(bridge_status(bridge).columns_sent, 10);
		ck_assert_uint_eq(bridge_status(bridge).underruns, 0);
		bridge_run(bridge, 2 * NS_PER_MS);
		ck_assert_uint_eq(bridge_status(bridge).underruns, 1);
	}
}
END_TEST

START_TEST(a_device_that_swallows_at_once_hides_no_underrun_for_long)
{
	struct fake_bridge *bridge = bridge_new_up((struct bridge_options){ .device = true });

	ck_assert_int_eq(bridge_feed(bridge, begin_stream(bridge, 100), 0, 100), 100);
	bridge_run(bridge, 300 * NS_PER_MS);
	ck_assert_uint_eq(bridge_status(bridge).underruns, 1);
	bridge_free(bridge);
}
END_TEST

START_TEST(a_full_queue_pushes_back_and_loses_nothing)
{
	struct fake_bridge *bridge = bridge_new_up((struct bridge_options){ 0 });
	uint64_t ticket = begin_stream(bridge, 1000);

	ck_assert_int_eq(bridge_feed(bridge, ticket, 0, 300), 256);
	ck_assert_int_eq(bridge_feed(bridge, ticket, 256, 1), 0);
	bridge_run(bridge, 100 * NS_PER_MS);
	ck_assert_int_eq(bridge_feed(bridge, ticket, 256, 300), 101);
	glv_downlink_end_stream(bridge->downlink, ticket);
	bridge_run(bridge, NS_PER_S);
	ck_assert_uint_eq(bridge->decoder.columns, 1 + 357 + 1);
	for (int i = 0; i < 357; i++)
		REQUIRE(bridge->decoder.column[1 + i].tag == i &&
				period_of(bridge, 1 + i) == 108000,
			"column %d", i);
	bridge_free(bridge);
}
END_TEST

START_TEST(an_old_ticket_does_nothing)
{
	struct fake_bridge *bridge = bridge_new_up((struct bridge_options){ 0 });

	ck_assert_int_eq(bridge_feed(bridge, 0, 0, 1), -ECANCELED);

	uint64_t old = begin_stream(bridge, 1000);

	ck_assert_int_eq(bridge_feed(bridge, old, 0, 5), 5);

	uint64_t ticket = begin_stream(bridge, 1000);

	ck_assert_int_eq(bridge_feed(bridge, old, 5, 1), -ECANCELED);
	glv_downlink_end_stream(bridge->downlink, old);
	ck_assert_int_eq(bridge_feed(bridge, ticket, 20, 1), 1);
	bridge_run(bridge, 0);
	ASSERT_OK(bridge_play(bridge, 30, 1, 1000, 1), &bridge->err);
	ck_assert_int_eq(bridge_feed(bridge, ticket, 21, 1), -ECANCELED);
	bridge_run(bridge, NS_PER_S);
	ASSERT_TAGS(bridge, 20, 30, TAG_ZEROS);
	bridge_free(bridge);
}
END_TEST

TESTS("glv_downlink_playback", a_pattern_loops_and_ends_in_zeros,
      a_new_pattern_follows_without_a_gap, a_refusal_changes_nothing,
      the_limit_binds_patterns_and_streams, an_underrun_holds_the_last_column,
      a_sender_that_keeps_up_causes_no_underrun,
      a_device_that_swallows_at_once_hides_no_underrun_for_long,
      a_full_queue_pushes_back_and_loses_nothing, an_old_ticket_does_nothing)
