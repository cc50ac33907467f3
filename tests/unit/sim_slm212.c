/*
 * The simulated downlink: the drivers' bus (section 5.3) and the strobe's timing (section 3.2.2).
 */
#include "tests/unit/support/buddy_rig.h"

static const double clocks_hz[] = { 66e6, 85e6, 108e6 };

static struct buddy *running_at(double clock_hz)
{
	struct buddy *buddy = BUDDY_NEW(.serializer_clock_hz = clock_hz);

	buddy_steps(buddy, 2, 16);
	return buddy;
}

static void expect_flat(struct buddy *buddy, uint16_t code)
{
	struct sim_glv_state state = buddy_state(buddy);

	for (size_t pixel = 0; pixel < SIM_PIXELS; pixel++)
		REQUIRE(state.code[pixel] == code, "pixel %zu holds %u, not %u", pixel + 1,
			state.code[pixel], code);
}

START_TEST(the_fifth_clock_carries_pixels_1_2_545_and_546)
{
	AUTO_BUDDY buddy = running_at(108e6);

	buddy_flat_packet(buddy, 0);
	buddy->record[4][0] = 0x621401;
	buddy->record[4][1] = 0x622402;
	buddy_flush(buddy);
	expect_flat(buddy, 0);
	buddy_strobe(buddy, 26, 1);
	buddy_flush(buddy);

	struct sim_glv_state state = buddy_state(buddy);

	for (size_t pixel = 1; pixel <= SIM_PIXELS; pixel++)
		REQUIRE(state.code[pixel - 1] == ((pixel - 1) % 544 < 2 ? pixel : 0), "pixel %zu",
			pixel);
	ck_assert_uint_eq(state.columns, 2);
	buddy_expect_clean(buddy);
}
END_TEST

START_TEST(a_column_survives_any_split_and_any_wait_states)
{
	AUTO_BUDDY buddy = running_at(108e6);
	uint32_t packet[BUDDY_PACKET_CLOCKS][2];
	uint16_t code[SIM_PIXELS];
	uint64_t seed = 1;

	for (int round = 0; round < 100; round++) {
		for (size_t pixel = 0; pixel < SIM_PIXELS; pixel++)
			code[pixel] = test_random(&seed) % 1024;
		buddy_packet(buddy, code);
		memcpy(packet, buddy->record, sizeof(packet));
		buddy->records = 0;
		for (int clock = 0; clock < BUDDY_PACKET_CLOCKS; clock++) {
			if (clock % 2 == 0 && test_uniform(&seed) < 0.02)
				buddy_hold(buddy, 2 + 2 * (test_random(&seed) % 1000));
			buddy_record(buddy, packet[clock][0], packet[clock][1]);
			if (test_uniform(&seed) < round / 100.0)
				buddy_flush(buddy);
		}
		buddy_strobe(buddy, 26 + round, 1);
		buddy_flush(buddy);
		ck_assert_mem_eq(buddy_state(buddy).code, code, sizeof(code));
	}
	buddy_expect_clean(buddy);
}
END_TEST

START_TEST(direction_and_start_address_place_the_pixels)
{
	AUTO_BUDDY buddy = running_at(108e6);
	uint16_t code[SIM_PIXELS] = { 11, 12, 13, 14 };

	buddy_register(buddy, 0x207, 0x301, 0x300);
	buddy_register(buddy, 0x204, 0, 270);
	buddy_packet(buddy, code);
	buddy_strobe(buddy, 26, 1);
	buddy_flush(buddy);
	ck_assert_mem_eq(buddy_state(buddy).code + 540, code, 4 * sizeof(*code));
	buddy_expect_clean(buddy);

	buddy_register(buddy, 0x204, 2, 270);
	buddy_show(buddy, 0);
	buddy_expect_violation(buddy, "U1: no wait state before channels 270 and 271");
}
END_TEST

START_TEST(simple_timing_needs_26_idle_clocks)
{
	for (size_t i = 0; i < ARRAY_SIZE(clocks_hz); i++) {
		AUTO_BUDDY buddy = running_at(clocks_hz[i]);

		buddy_show(buddy, 5);
		buddy_show(buddy, 6);
		buddy_expect_clean(buddy);
		buddy_flat_packet(buddy, 7);
		buddy_strobe(buddy, 25, 1);
		buddy_flush(buddy);
		buddy_expect_violation(buddy, "early strobe comes 25 clocks");
	}
}
END_TEST

START_TEST(advanced_timing_latches_the_packet_before)
{
	/* Packets 290 clocks apart, with COL on these clocks of the second; its data starts at 4.
	 */
	static const struct {
		int first, last;
		const char *violation;
	} cases[] = { { 13, 13, "early strobe" }, { 14, 14, NULL },
		      { 21, 21, NULL },		  { 22, 22, "late strobe" },
		      { 21, 22, "late strobe" },  { 99, 99, "late strobe" } };

	for (size_t i = 0; i < ARRAY_SIZE(cases) * ARRAY_SIZE(clocks_hz); i++) {
		AUTO_BUDDY buddy = running_at(clocks_hz[i % ARRAY_SIZE(clocks_hz)]);
		size_t which = i / ARRAY_SIZE(clocks_hz);

		buddy_flat_packet(buddy, 100);
		buddy_hold(buddy, 12);
		buddy_flush(buddy);
		buddy_flat_packet(buddy, 200);
		for (int clock = cases[which].first; clock <= cases[which].last; clock++)
			buddy->record[clock][0] |= BUDDY_COL;
		buddy_flush(buddy);
		if (cases[which].violation) {
			buddy_expect_violation(buddy, cases[which].violation);
			continue;
		}
		expect_flat(buddy, 100);
		buddy_strobe(buddy, 26, 1);
		buddy_flush(buddy);
		expect_flat(buddy, 200);
		buddy_expect_clean(buddy);
	}
}
END_TEST

START_TEST(the_first_strobe_needs_10_ns)
{
	for (int fast = 0; fast <= 1; fast++) {
		AUTO_BUDDY buddy = BUDDY_NEW(.serializer_clock_hz = fast ? 108e6 : 100e6);

		buddy_steps(buddy, 2, 11);
		buddy_strobe(buddy, 26, 1);
		buddy_flush(buddy);
		if (fast)
			buddy_expect_violation(buddy, "9.3 ns wide");
		else
			buddy_expect_clean(buddy);
	}
}
END_TEST

START_TEST(a_spoilt_packet_is_a_violation)
{
	/* So many records of Table 3-4 are replaced, or with no E1, cut out. */
	static const struct {
		size_t at, count;
		uint32_t e1, e2;
		const char *text;
	} cases[] = {
		{ 2, 2, 0, 0, "U1: no wait state before channels 270 and 271" },
		{ 274, 2, 0, 0, "U1: no wait state before channels 0 and 1" },
		{ 276, 2, 0, 0, "a packet of 1080 pixels" },
		{ 100, 1, 0, 0, "EN or ALE changed" },
		{ 1, 1, 0xC00C00, 0xC01C00, "U4: a zip code was not repeated" },
		{ 0, 2, 0xC04C00, 0xC00C00, "U2: zip code 004h is no register" },
		{ 100, 1, 0x2400400, 0x400400, "reserved bits" },
		{ 100, 1, 0x400400, 0x1400400, "reserved bits" },
		{ 2, 1, 0x80000001, 1, "reserved bits" },
		{ 2, 1, 0x80000000, 0, "hold of zero clocks" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		AUTO_BUDDY buddy = running_at(108e6);
		uint32_t(*record)[2] = buddy->record + cases[i].at;

		buddy_flat_packet(buddy, 9);
		buddy_strobe(buddy, 26, 1);
		for (size_t k = 0; k < cases[i].count; k++) {
			record[k][0] = cases[i].e1;
			record[k][1] = cases[i].e2;
		}
		if (!cases[i].e1) {
			buddy->records -= cases[i].count;
			memmove(record, record + cases[i].count,
				(buddy->records - cases[i].at) * sizeof(*record));
		}
		buddy_flush(buddy);
		buddy_expect_violation(buddy, cases[i].text);
	}
}
END_TEST

START_TEST(a_packet_on_an_odd_clock_is_a_violation)
{
	for (uint32_t clocks = 1; clocks < 12; clocks++) {
		AUTO_BUDDY buddy = running_at(108e6);

		buddy_hold(buddy, clocks < 10 ? clocks : UINT32_MAX - 11 + clocks);
		buddy_show(buddy, 9);
		if (clocks % 2)
			buddy_expect_violation(buddy, "starts on an even one");
		else
			buddy_expect_clean(buddy);
	}
}
END_TEST

START_TEST(a_bad_register_write_is_a_violation)
{
	static const struct {
		unsigned zip, value, next_zip;
		const char *text;
	} cases[] = {
		{ 0x207, 0x311, 0x201, "control 311h is not AMP mode" },
		{ 0x207, 0x303, 0x201, "control 303h is not AMP mode" },
		{ 0x204, 16, 0x007, "no slope 16" },
		{ 0x204, 5, 0x000, "address 5, which is no channel pair" },
		{ 0x204, 272, 0x000, "address 272, which is no channel pair" },
		{ 0x201, 0, 0x202, "a second word for the single register 202h" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		AUTO_BUDDY buddy = running_at(108e6);

		buddy_register(buddy, cases[i].zip, cases[i].value, cases[i].value);
		buddy_register(buddy, cases[i].next_zip, 0, 0);
		buddy_cycle(buddy, 0x400, 0x400);
		buddy_flush(buddy);
		buddy_expect_violation(buddy, cases[i].text);
	}
}
END_TEST

START_TEST(a_spoilt_set_up_is_a_violation)
{
	/* Records of the rig's set-up, counted from its start or from its end. */
	static const struct {
		int at, count;
		uint32_t e1;
		const char *text;
	} cases[] = {
		{ 0, 2, 0xE03E03, "zip code 203h is out of order, as step 1" },
		{ 3, 1, 0x700700, "301h, then 300h, on its two clocks" },
		{ 42, 2, 0, "left slopes unwritten" },
		{ -18, 2, 0x400400, "left GATE or P_EN clear" },
		{ -8, 2, 0x701701, "left start address 270, counting up" },
		{ -3, 2, 0x400400, "left start address 0, counting down" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		AUTO_BUDDY buddy = BUDDY_NEW();

		buddy_steps(buddy, 2, 9);
		buddy_set_up(buddy, 64);
		for (int k = 0; k < cases[i].count; k++)
			buddy->record[(cases[i].at < 0 ? buddy->records : 0) + cases[i].at + k][0] =
				cases[i].e1;
		buddy_flush(buddy);
		buddy_expect_violation(buddy, cases[i].text);
	}
}
END_TEST

START_TEST(a_packet_cut_short_by_a_power_down_is_no_violation)
{
	AUTO_BUDDY buddy = running_at(108e6);

	buddy_flat_packet(buddy, 9);
	buddy->records = 101;
	buddy_flush(buddy);
	ck_assert_int_eq(BUDDY_WRITE(buddy, 0xE0), 0);
	buddy_show(buddy, 9);
	buddy_hold(buddy, 0);
	buddy_flush(buddy);
	expect_flat(buddy, 0);
	buddy_steps(buddy, 2, 16);
	buddy_show(buddy, 10);
	expect_flat(buddy, 10);
	buddy_expect_clean(buddy);
}
END_TEST

TESTS("sim_slm212", the_fifth_clock_carries_pixels_1_2_545_and_546,
      a_column_survives_any_split_and_any_wait_states, direction_and_start_address_place_the_pixels,
      simple_timing_needs_26_idle_clocks, advanced_timing_latches_the_packet_before,
      the_first_strobe_needs_10_ns, a_spoilt_packet_is_a_violation,
      a_packet_on_an_odd_clock_is_a_violation, a_bad_register_write_is_a_violation,
      a_spoilt_set_up_is_a_violation, a_packet_cut_short_by_a_power_down_is_no_violation)
