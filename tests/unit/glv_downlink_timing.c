/* The set-up, the two timings, and pacing. */
#include "tests/unit/support/fake_bridge.h"

static uint64_t start_of(struct fake_bridge *bridge, size_t index)
{
	return decoder_column(&bridge->decoder, index)->start_clock;
}

static void assert_write(const struct decoded_write *write, unsigned zip, int u1_u2, int u3_u4)
{
	ck_assert_uint_eq(write->zip, zip);
	for (int driver = 0; driver < 4; driver++)
		ck_assert_int_eq(write->word[0][driver], driver < 2 ? u1_u2 : u3_u4);
}

START_TEST(the_set_up_is_tables_3_5_and_3_6)
{
	struct fake_bridge *bridge = bridge_new((struct bridge_options){ .timing = GLV_ADVANCED });
	const struct decoded_write *write = bridge->decoder.write;
	struct glv_drive drive = { .ecref = { 500, 501, 502, 0x8c00 } };

	for (int i = 0; i < 64; i++)
		drive.slope[i / 16][i % 16] = i < 63 ? 100 + i : 1024;
	ASSERT_OK(glv_downlink_open(bridge->downlink, &bridge->err), &bridge->err);
	glv_downlink_initialize(bridge->downlink, &drive);
	ck_assert_int_eq(bridge_check(bridge), 1);
	ck_assert_uint_eq(bridge_run(bridge, 0).due_ns, NEVER);
	ck_assert_int_eq(bridge_check(bridge), 0);

	assert_write(&write[0], 0x207, 0x301, 0x301);
	assert_write(&write[1], 0x204, 0, 0);
	ck_assert_uint_eq(write[2].zip, 0x007);
	for (int i = 0; i < 64; i++)
		ck_assert_int_eq(write[2].word[i % 16][i / 16], i < 63 ? 100 + i : 1023);
	ck_assert_uint_eq(write[3].zip, 0x200);
	ck_assert_mem_eq(write[3].word[0], ((uint16_t[]){ 500, 501, 502, 1023 }), 8);
	assert_write(&write[4], 0x201, 0x200, 0x200);
	assert_write(&write[5], 0x202, 0x200, 0x200);
	assert_write(&write[6], 0x203, 0, 0);
	assert_write(&write[7], 0x305, 0x003, 0x003);
	assert_write(&write[8], 0x306, 0, 0);
	assert_write(&write[9], 0x207, 0x300, 0x301);
	assert_write(&write[10], 0x204, 270, 0);

	ck_assert_uint_eq(bridge->decoder.columns, 1);
	ck_assert_int_eq(bridge->decoder.column[0].tag, TAG_ZEROS);
	ck_assert_uint_eq(bridge->decoder.column[0].strobe_clocks, 2);
	decoder_assert_complete(&bridge->decoder);
	bridge_free(bridge);
}
END_TEST

static void assert_period(struct bridge_options options, double rate_hz, uint64_t period_clocks)
{
	struct fake_bridge *bridge = bridge_new_up(options);

	ASSERT_OK(bridge_play(bridge, 0, 2, rate_hz, 1), &bridge->err);
	bridge_run(bridge, 3 * NS_PER_S);
	ASSERT_TAGS(bridge, 0, 1, TAG_ZEROS);
	for (size_t i = 1; i <= 3; i++) {
		const struct decoded_column *column = decoder_column(&bridge->decoder, i);

		REQUIRE(column->start_clock == start_of(bridge, 1) + (i - 1) * period_clocks,
			"%g Hz: column %zu is out of step", rate_hz, i);
		REQUIRE(column->strobe_clock == column->start_clock + 278 + 26 &&
				column->strobe_clocks == 1,
			"%g Hz: column %zu's strobe is out of place", rate_hz, i);
	}
	ck_assert_double_eq(bridge_status(bridge).actual_column_rate_hz,
			    (double)bridge->config.serializer_clock_hz / period_clocks);
	bridge_free(bridge);
}

START_TEST(full_rate_is_table_3_10)
{
	static const struct {
		int timing, clock_hz, period_clocks, rate_hz;
	} cases[] = {
		{ GLV_SIMPLE, 108000000, 308, 350649 },
		{ GLV_ADVANCED, 108000000, 290, 372414 },
		{ GLV_SIMPLE, 66000000, 308, 214286 },
		{ GLV_ADVANCED, 66000000, 290, 227586 },
	};

	for (size_t i = 0; i < 2 * ARRAY_SIZE(cases); i++) {
		struct bridge_options options = { i % 2, cases[i / 2].timing,
						  cases[i / 2].clock_hz };
		struct fake_bridge *bridge = bridge_new_up(options);
		int rate_hz = cases[i / 2].rate_hz;

		ck_assert_double_eq_tol(glv_downlink_max_rate_hz(bridge->downlink), rate_hz, 0.5);
		ck_assert_int_eq(bridge_play(bridge, 0, 1, rate_hz + 2, 1), -EINVAL);
		assert_period(options, rate_hz, cases[i / 2].period_clocks);
		bridge_free(bridge);
	}
}
END_TEST

/* As the period grows, the strobe leaves the next packet; later, holds begin to be split. */
START_TEST(every_short_period_is_exact)
{
	for (uint64_t clocks = 290; clocks <= 540; clocks += clocks < 320 || clocks > 510 ? 2 : 48)
		assert_period((struct bridge_options){ true, GLV_ADVANCED }, 108e6 / clocks,
			      clocks);
}
END_TEST

START_TEST(any_rate_gets_the_nearest_even_period)
{
	uint64_t seed = 1;

	assert_period((struct bridge_options){ 0 }, 1, 108000000);
	assert_period((struct bridge_options){ true, .clock_hz = 66000000 }, 1, 66000000);
	assert_period((struct bridge_options){ 0 }, 108e6 / 1000.9, 1000);
	assert_period((struct bridge_options){ 0 }, 108e6 / 1001.1, 1002);
	for (int i = 0; i < 40; i++) {
		int clock_hz = 66000000 + (int)(test_random(&seed) % 42000001);
		uint64_t clocks = 2 * (uint64_t)(154 * pow(2e5, test_uniform(&seed)));
		double off_clocks = 0.99 * test_uniform(&seed);

		assert_period((struct bridge_options){ i % 2, i / 2 % 2, clock_hz },
			      clock_hz / ((double)clocks + off_clocks), clocks);
	}
}
END_TEST

START_TEST(the_clock_paces_a_file_in_rounds)
{
	struct fake_bridge *bridge = bridge_new_up((struct bridge_options){ 0 });

	ASSERT_OK(bridge_play(bridge, 0, 10, 7000, 0), &bridge->err);
	bridge_run(bridge, NS_PER_S);
	ck_assert_uint_eq(bridge_status(bridge).columns_sent, 7001);
	ck_assert_uint_le(bridge->writes, 2 * 201);

	/* 20 ms are 7012.99 periods of 308 clocks: fractions of a nanosecond add up. */
	glv_downlink_stop(bridge->downlink);
	ASSERT_OK(bridge_play(bridge, 0, 10, 350649, 0), &bridge->err);
	bridge_run(bridge, 20 * NS_PER_MS);
	ck_assert_uint_eq(bridge_status(bridge).columns_sent, 7001 + 7013);
	bridge_free(bridge);
}
END_TEST

START_TEST(a_slow_column_is_written_at_its_time)
{
	struct fake_bridge *bridge = bridge_new_up((struct bridge_options){ 0 });
	uint64_t start_ns = bridge->clock.now_ns;

	ASSERT_OK(bridge_play(bridge, 0, 2, 1, 1), &bridge->err);
	for (uint64_t second = 1; second <= 2; second++) {
		ck_assert_uint_eq(bridge_run(bridge, NS_PER_S - 1).due_ns,
				  start_ns + second * NS_PER_S);
		ck_assert_uint_eq(bridge->decoder.columns, 1 + second);
		ck_assert_int_eq(bridge_check(bridge), 1);
	}
	ck_assert_uint_eq(bridge_run(bridge, 2).due_ns, NEVER);
	ASSERT_TAGS(bridge, 0, 1, TAG_ZEROS);
	bridge_free(bridge);
}
END_TEST

START_TEST(a_small_delay_is_made_up_and_a_stall_is_not)
{
	struct fake_bridge *bridge = bridge_new_up((struct bridge_options){ 0 });

	ASSERT_OK(bridge_play(bridge, 0, 10, 1000, 0), &bridge->err);
	bridge_run(bridge, 0);
	bridge->clock.now_ns += 20 * NS_PER_MS;
	bridge_run(bridge, 0);
	ck_assert_uint_eq(bridge_status(bridge).columns_sent, 21);

	bridge->room_bytes = 0;
	bridge_run(bridge, 400 * NS_PER_MS);
	bridge->room_bytes = BRIDGE_ANY;
	bridge_run(bridge, 0);
	ck_assert_uint_eq(bridge_status(bridge).columns_sent, 21 + 5 + 1);
	bridge_free(bridge);
}
END_TEST

START_TEST(a_device_is_written_flat_out_in_full_buffers)
{
	struct fake_bridge *bridge = bridge_new_up((struct bridge_options){ .device = true });

	bridge->writes = 0;
	ASSERT_OK(bridge_play(bridge, 0, 29, 350649, 10), &bridge->err);
	ck_assert_uint_eq(bridge_run(bridge, 0).due_ns, NEVER);
	ck_assert_uint_eq(bridge->decoder.columns, 1 + 290 + 1);
	ck_assert_uint_eq(bridge->writes, 10 + 1);
	bridge_free(bridge);
}
END_TEST

START_TEST(a_device_holds_little_time_at_a_slow_rate)
{
	struct fake_bridge *bridge = bridge_new_up((struct bridge_options){ .device = true });

	bridge->room_bytes = 65536;
	ASSERT_OK(bridge_play(bridge, 0, 2, 1, 0), &bridge->err);
	bridge_run(bridge, 0);
	glv_downlink_stop(bridge->downlink);
	bridge->room_bytes = BRIDGE_ANY;
	bridge_run(bridge, 0);
	ASSERT_TAGS(bridge, 0, TAG_ZEROS);
	ck_assert_uint_lt(start_of(bridge, 2), 108000 * 17);
	bridge_free(bridge);
}
END_TEST

TESTS("glv_downlink_timing", the_set_up_is_tables_3_5_and_3_6, full_rate_is_table_3_10,
      every_short_period_is_exact, any_rate_gets_the_nearest_even_period,
      the_clock_paces_a_file_in_rounds, a_slow_column_is_written_at_its_time,
      a_small_delay_is_made_up_and_a_stall_is_not, a_device_is_written_flat_out_in_full_buffers,
      a_device_holds_little_time_at_a_slow_rate)
