/* The simulated PSoC's commands (section 3.2.3) and its EEPROM (Appendix E). */
#include "tests/unit/support/buddy_rig.h"

static const struct {
	uint8_t bytes[66];
	size_t length, reply_length;
	unsigned wait_ms;
} commands[] = {
	{ { 0x08, 0x00 }, 2, 1, 1 }, { { 0x00, 0x40 }, 66, 1, 60 }, { { 0x42, 0, 0 }, 3, 1, 2 },
	{ { 0x90 }, 1, 2, 50 },	     { { 0xDC }, 1, 1, 1 },	    { { 0xE0 }, 1, 1, 500 },
};

START_TEST(a_read_before_its_wait_is_busy_and_a_violation)
{
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		AUTO_BUDDY buddy = BUDDY_NEW();
		uint8_t reply[2];

		buddy_steps(buddy, 2, 16);
		for (int early_us = 0; early_us <= 1; early_us++) {
			buddy_expect_clean(buddy);
			ck_assert_int_eq(buddy_write(buddy, commands[i].bytes, commands[i].length),
					 0);
			buddy_wait_us(buddy, commands[i].wait_ms * 1000 - early_us);
			ck_assert_int_eq(buddy_read(buddy, reply, commands[i].reply_length), 0);
		}
		ck_assert_int_eq(reply[0], 1);
		buddy_expect_violation(buddy, "before its wait");
	}
}
END_TEST

START_TEST(a_command_while_busy_is_a_violation)
{
	AUTO_BUDDY buddy = BUDDY_NEW();

	ck_assert_int_eq(BUDDY_WRITE(buddy, 0x80), 0);
	buddy_wait_us(buddy, 49999);
	ck_assert_int_eq(buddy_control(buddy, 0), 0);
	buddy_expect_violation(buddy, "E0h came while 80h was busy");
}
END_TEST

START_TEST(a_repeated_start_is_a_violation)
{
	AUTO_BUDDY buddy = BUDDY_NEW();
	uint8_t command = 0xC1, reply;
	struct hal_i2c_message both[] = { { 0x29, false, 1, &command }, { 0x29, true, 1, &reply } };

	ck_assert_int_eq(buddy->bus->transfer(buddy->bus, both, 2), 0);
	buddy_expect_violation(buddy, "write ended in a repeated START");
}
END_TEST

START_TEST(a_malformed_command_is_a_violation_and_the_last_error)
{
	static const struct {
		uint8_t bytes[2];
		size_t length;
		int8_t error;
	} cases[] = { { { 0x20 }, 1, -1 }, { { 0x91 }, 1, -1 },	   { { 0x10, 0 }, 2, -1 },
		      { { 0x08 }, 1, -3 }, { { 0x40, 0 }, 2, -3 }, { { 0xE0, 0 }, 2, -3 } };

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		AUTO_BUDDY buddy = BUDDY_NEW();

		ck_assert_int_eq(buddy_status(buddy, 26), 0);
		ck_assert_int_eq(buddy_write(buddy, cases[i].bytes, cases[i].length), 0);
		ck_assert_int_eq(buddy_status(buddy, 26), 18);
		ck_assert_int_eq((int8_t)buddy_status(buddy, 27), cases[i].error);
		buddy_expect_violation(buddy, "is no command");
	}
}
END_TEST

START_TEST(a_block_is_written_and_outlasts_a_reset)
{
	AUTO_BUDDY buddy = BUDDY_NEW();
	uint8_t command[66] = { 0x07, 192 }, back[64];

	for (int i = 0; i < 64; i++)
		command[2 + i] = 3 * i;
	ck_assert_int_eq(buddy_write(buddy, command, sizeof(command)), 0);
	ck_assert_int_eq(buddy_reply(buddy, 60), 0);
	buddy_steps(buddy, 2, 3);
	buddy_read_eeprom(buddy, 7, 192, back, 64);
	ck_assert_mem_eq(back, command + 2, 64);
	buddy_expect_clean(buddy);

	buddy_read_eeprom(buddy, 7, 193, back, 64);
	buddy_expect_violation(buddy, "past the end of bank 7");
}
END_TEST

START_TEST(a_bad_block_gets_the_status_of_table_3_16)
{
	static const struct {
		uint8_t bank, offset, bytes;
		int status;
	} cases[] = { { 8, 0, 64, -3 }, { 0, 32, 64, -4 }, { 0, 0, 63, -5 }, { 0, 0, 65, -5 } };

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		AUTO_BUDDY buddy = BUDDY_NEW();
		uint8_t command[67] = { cases[i].bank, cases[i].offset };
		int before = buddy_eeprom_int(buddy, cases[i].bank, cases[i].offset, 4);

		ck_assert_int_eq(buddy_write(buddy, command, 2 + cases[i].bytes), 0);
		ck_assert_int_eq(buddy_reply(buddy, 60), cases[i].status);
		ck_assert_int_eq(buddy_eeprom_int(buddy, cases[i].bank, cases[i].offset, 4),
				 before);
		ck_assert_int_eq(buddy_status(buddy, 26), 17);
		buddy_expect_violation(buddy, "Table 3-15");
	}
}
END_TEST

START_TEST(the_factory_banks_follow_appendix_e)
{
	static const int words[][3] = {
		{ 8, 0x0E, 272 },    { 8, 0x10, 0x040A }, { 8, 0x1C, 0x004 },  { 8, 0x1E, 270 },
		{ 8, 0x24, 0 },	     { 8, 0x26, 0x204 },  { 8, 0x2C, 0x301 },  { 8, 0x30, 0x207 },
		{ 8, 0x3A, 0x305 },  { 8, 0x44, 0x306 },  { 8, 0x4E, 0x203 },  { 10, 0x06, 510 },
		{ 10, 0x0C, 0x006 }, { 10, 0x1C, 0x108 }, { 10, 0x2C, 0x209 }, { 10, 0x3A, 0x200 },
		{ 10, 0x3E, 0x007 }, { 10, 0xCA, 0x201 }, { 10, 0xD6, 0x202 }, { 10, 0xF8, -160 },
	};
	AUTO_BUDDY buddy = BUDDY_NEW();
	uint8_t bank[256];

	for (size_t i = 0; i < ARRAY_SIZE(words); i++)
		ck_assert_int_eq(buddy_eeprom_int(buddy, words[i][0], words[i][1], 2), words[i][2]);
	buddy_read_eeprom(buddy, 8, 0, bank, sizeof(bank));
	ck_assert_mem_eq(bank, "HSB1", 4);
	ck_assert_int_ge(bank[4], 2);
	ck_assert_int_eq(bank[6], buddy_status(buddy, 28));
	ck_assert_int_eq(bank[7], buddy_status(buddy, 29));
	ck_assert_int_eq(bank[0x5F], 0);
	buddy_expect_clean(buddy);
}
END_TEST

/* The hours of the lifetime copy at `offset`, or -1 if its checksum fails. */
static int lifetime_hours(struct buddy *buddy, int offset)
{
	uint8_t copy[29], sum = 0;

	buddy_read_eeprom(buddy, 15, offset, copy, sizeof(copy));
	for (int i = 0; i < 28; i++)
		sum += copy[i];
	return sum == copy[28] ? copy[0] << 8 | copy[1] : -1;
}

START_TEST(the_lifetime_copies_take_turns)
{
	AUTO_BUDDY buddy = BUDDY_NEW();
	int ping = lifetime_hours(buddy, 0x80);

	ck_assert_int_gt(ping, 0);
	ck_assert_int_eq(lifetime_hours(buddy, 0xC0), ping + 1);
	buddy_wait_us(buddy, UINT64_C(3600000000));
	ck_assert_int_eq(lifetime_hours(buddy, 0x80), ping + 2);
	buddy_inject(buddy, "lifetime_corrupt", NAN);
	ck_assert_int_eq(lifetime_hours(buddy, 0x80), -1);
	ck_assert_int_eq(lifetime_hours(buddy, 0xC0), ping + 1);
}
END_TEST

START_TEST(every_channel_is_plausible_and_needs_its_eeprom_scale)
{
	/* Table 3-22's top of scale, and what a running module may show. */
	static const double channels[17][3] = {
		{ 7.8, 4.9, 5.1 },	{ 4814.8, 1800, 2200 }, { 28.6, 23.5, 24.5 },
		{ 1181.8, 200, 300 },	{ 5.2, 3.25, 3.35 },	{ 1181.8, 50, 600 },
		{ 28.6, 17.95, 18.05 }, { 5.2, 3.25, 3.35 },	{ 28.6, 0, 0 },
		{ 28.6, 0, 0 },		{ 2.6, 0, 0 },		{ 28.6, 8.95, 9.05 },
		{ 28.6, 8.95, 9.05 },	{ 28.6, 8.95, 9.05 },	{ 28.6, 8.95, 9.05 },
		{ 1181.8, 50, 600 },	{ 150, 30, 45 },
	};
	AUTO_BUDDY buddy = BUDDY_NEW();

	buddy_steps(buddy, 2, 16);
	buddy_show(buddy, 512);
	for (int channel = 0; channel < 17; channel++) {
		int bank = channel < 16 ? 9 : 10, at = MIN(channel, 15) * 16;
		double top = (double)buddy_eeprom_int(buddy, bank, at + 4, 4) /
			     buddy_eeprom_int(buddy, bank, at + 12, 4);
		double off = fabs(top / channels[channel][0] - 1),
		       value = buddy_adc(buddy, channel);

		REQUIRE(off > 0.005 && off < 0.03, "channel %d tops out at %g", channel, top);
		REQUIRE(value >= channels[channel][1] && value <= channels[channel][2],
			"channel %d reads %g", channel, value);
	}
	buddy_expect_clean(buddy);
}
END_TEST

START_TEST(tc0_follows_channel_0_of_each_driver)
{
	/* U1 and U2 are rotated, so their channel 0 is their last pixel. */
	static const int pixel_of[] = { 543, 1087, 2, 546 };
	AUTO_BUDDY buddy = BUDDY_NEW();
	uint16_t code[SIM_PIXELS] = { 0 };

	buddy_steps(buddy, 2, 16);
	for (int driver = 0; driver < 4; driver++)
		code[pixel_of[driver] - 1] = 200 * (driver + 1);
	buddy_packet(buddy, code);
	buddy_strobe(buddy, 26, 1);
	buddy_flush(buddy);
	for (int driver = 0; driver < 4; driver++)
		ck_assert_double_eq_tol(buddy_adc(buddy, 11 + driver),
					buddy_state(buddy).vddah_v * 200 * (driver + 1) / 1024,
					0.02);
}
END_TEST

START_TEST(vddah_stops_at_the_eeprom_s_limit)
{
	AUTO_BUDDY buddy = BUDDY_NEW();
	int limit = buddy_eeprom_int(buddy, 10, 0x02, 2);
	double min_v = buddy_eeprom_int(buddy, 10, 0x08, 2) / 1e3;
	double max_v = buddy_eeprom_int(buddy, 10, 0x0A, 2) / 1e3;

	buddy_steps(buddy, 2, 16);
	ck_assert_int_eq(buddy_dac(buddy, 0, limit), 0);
	buddy_expect_clean(buddy);
	ck_assert_int_eq(buddy_dac(buddy, 0, limit + 1), -1);
	buddy_expect_violation(buddy, "over its limit");
	ck_assert_int_eq(buddy_status(buddy, 26), 13);
	ck_assert_int_eq(buddy_dac(buddy, 1, -1), -2);
	ck_assert_int_eq(buddy_status(buddy, 26), 14);
	ck_assert_int_eq(buddy_dac(buddy, 3, 0), -3);
	ck_assert_double_eq_tol(buddy_state(buddy).vddah_v, min_v + (max_v - min_v) * limit / 510,
				1e-6);
}
END_TEST

START_TEST(common_and_bias_may_not_pass_vddah)
{
	for (int channel = 1; channel <= 2; channel++) {
		AUTO_BUDDY buddy = BUDDY_NEW();

		buddy_steps(buddy, 2, 16);
		ck_assert_int_eq(buddy_dac(buddy, channel, 320), 0);
		ck_assert_double_eq_tol(buddy_adc(buddy, 7 + channel), 15.06, 0.15);
		buddy_expect_clean(buddy);
		ck_assert_int_eq(buddy_dac(buddy, 0, 0), 0);
		buddy_expect_violation(buddy, channel == 1 ? "common at 14.9" : "bias at 15.1");
		ck_assert_double_eq_tol(buddy_adc(buddy, 7 + channel), buddy_adc(buddy, 6), 0.03);
	}
}
END_TEST

TESTS("sim_glv_psoc", a_read_before_its_wait_is_busy_and_a_violation,
      a_command_while_busy_is_a_violation, a_repeated_start_is_a_violation,
      a_malformed_command_is_a_violation_and_the_last_error,
      a_block_is_written_and_outlasts_a_reset, a_bad_block_gets_the_status_of_table_3_16,
      the_factory_banks_follow_appendix_e, the_lifetime_copies_take_turns,
      every_channel_is_plausible_and_needs_its_eeprom_scale, tc0_follows_channel_0_of_each_driver,
      vddah_stops_at_the_eeprom_s_limit, common_and_bias_may_not_pass_vddah)
