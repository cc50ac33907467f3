/* The M08889's model reports each thing that the datasheet forbids, and nothing beside it. */
#include "tests/unit/support/sim_light_bench.h"

#define RED_ON 0x18, 0x02
#define APC_POWER 0x00, 0x10, 0x0A, 0x00
#define RED_CPC APC_POWER, 0x34, 0x41, 0x39, 0x02
#define RED_IPC APC_POWER, 0x36, 1, 0x38, 1, 0x3A, 1, 0x3C, 1, 0x3E, 1, 0x40, 1, 0x34, 0x01, RED_ON
#define ALL_AT_750_MA 0x10, 0x03, 0x14, 0x03, 0x18, 0x03

struct deed {
	const char *violation; /* NULL for something that is allowed */
	uint8_t writes[32];    /* after a proper start */
	size_t size;
};

static void run(const struct deed *deeds, size_t count, bool simultaneous, int wait_ms)
{
	struct light_bench bench;

	for (const struct deed *deed = deeds; deed < deeds + count; deed++) {
		bench_init(&bench, "m08889", 0x4D);
		bench.config.light.simultaneous = simultaneous;
		bench_open(&bench);
		bench_start_m08889(&bench);
		bench_write_pairs(&bench, deed->writes, deed->size);
		if (wait_ms)
			bench_expect_violation(&bench, NULL);
		bench_wait_ms(&bench, wait_ms);
		bench_expect_violation(&bench, deed->violation);
		bench_close(&bench);
	}
}

START_TEST(forbidden_writes)
{
	static const struct deed deeds[] = {
		{ "74h, which is read-only", PAIRS(0x74, 0x00) },
		{ "83h, which is read-only", PAIRS(0x83, 0x00) },
		{ "0Eh, which is absent", PAIRS(0x0E, 0x00) },
		{ "10h = 04h is a reserved value", PAIRS(0x10, 0x04) },
		{ "12h = DCh is a reserved value", PAIRS(0x12, 0xDC) },
		{ "22h = 28h is a reserved value", PAIRS(0x22, 40) },
		{ "42h = 20h is a reserved value", PAIRS(0x42, 0x20) },
		{ "54h = 08h is a reserved value", PAIRS(0x54, 0x08) },
		{ "73h = 55h is a reserved value", PAIRS(0x73, 0x55) },
		{ NULL, PAIRS(0x0B, 0x50, 0x01, 0x98, RED_ON) },
		{ "pass 5 V", PAIRS(0x1F, 0xB0) },
		{ "enabled before start_op", PAIRS(0x73, 0xAA, 0x61, 0x95) },
		{ "start_op is set before 61h", PAIRS(0x73, 0xAA, 0x72, 0x01) },
	};

	run(deeds, ARRAY_SIZE(deeds), false, 0);
}
END_TEST

START_TEST(current_in_a_chip_that_is_not_ready)
{
	static const struct deed deeds[] = {
		{ NULL, PAIRS(0x01, 0x80, 0x23, 0x00, 0x1E, 0xFF, 0x0C, 0x11, 0x1B, 0x3F) },
		{ "shutdown on alarm", PAIRS(0x01, 0x80, RED_ON) },
		{ "over-temperature", PAIRS(0x23, 0x00, RED_ON) },
		{ "negative current limit", PAIRS(0x61, 0xD5, RED_ON) },
		{ "positive current limit", PAIRS(0x62, 0x6F, RED_ON) },
		{ "overvoltage protection", PAIRS(0x62, 0xAF, RED_ON) },
		{ "undervoltage protection", PAIRS(0x63, 0xCF, RED_ON) },
		{ "alarm_th0", PAIRS(0x1E, 0xFF, RED_ON) },
		{ "output 0's open and short alarm", PAIRS(0x0C, 0x67, RED_ON) },
		{ "01h, opmode_ctrl1[7], is 80h", PAIRS(0x01, 0x08, RED_ON) },
		{ "05h, out_ctrl2, is 7Fh", PAIRS(0x05, 0x8C, RED_ON) },
		{ "converter's limits", PAIRS(0x1F, 0x00, RED_ON) },
		{ "low-power scale", PAIRS(0x1B, 29, RED_ON) },
		{ "60 mV of headroom and needs 70", PAIRS(0x2F, 0x37, RED_ON) },
		{ "70 mV of headroom and needs 75", PAIRS(0x2F, 0x3F, 0x18, 0x03) },
		{ NULL, PAIRS(0x2F, 0x3F, RED_ON) },
		{ "open alarm, at 200 mV", PAIRS(0x0C, 0x60, RED_ON) },
	};

	run(deeds, ARRAY_SIZE(deeds), false, 0);
}
END_TEST

START_TEST(forbidden_combinations)
{
	static const struct deed in_turn[] = {
		{ NULL, PAIRS(ALL_AT_750_MA) },
		{ "2252 mA flow together", PAIRS(0x18, 3, 0x68, 3, 0x6C, 3, 0x65, 0x03) },
		{ "colour mixing needs open loop", PAIRS(RED_CPC, 0x65, 0x01) },
		{ "MPG divider", PAIRS(RED_CPC, 0x54, 0x02, 0x5C, 1, 0x60, 1) },
		{ NULL, PAIRS(RED_CPC, 0x54, 0x03, 0x5C, 1, 0x60, 1) },
		{ "powers it down", PAIRS(RED_IPC, 0x0A, 0x01) },
		{ "powers it down", PAIRS(RED_IPC, 0x00, 0x50) },
		{ "more than 10 bits", PAIRS(RED_IPC, 0x39, 0x04) },
	};
	static const struct deed together[] = {
		{ "2252 mA flow together", PAIRS(ALL_AT_750_MA) },
		{ NULL, PAIRS(0x10, 0x03, 0x14, 0x03, 0x19, 0xFE, 0x18, 0x01) },
		{ "lit together", PAIRS(RED_CPC) },
	};

	run(in_turn, ARRAY_SIZE(in_turn), false, 0);
	run(together, ARRAY_SIZE(together), true, 0);
}
END_TEST

START_TEST(states_that_may_only_be_passed_through)
{
	static const struct deed deeds[] = {
		{ "low-power target", PAIRS(RED_CPC, 0x3F, 0x03) },
		{ NULL, PAIRS(RED_CPC, 0x3F, 0x03, 0x3F, 0x02) },
		{ "target1 is zero", PAIRS(RED_IPC, 0x38, 0) },
		{ "target2_LP is zero", PAIRS(RED_IPC, 0x3C, 0) },
		{ NULL, PAIRS(RED_IPC, 0x3A, 0, 0x39, 1) },
		{ "clear_alarm is left set", PAIRS(RED_ON, 0x86, 0x01) },
	};

	run(deeds, ARRAY_SIZE(deeds), false, 100);
}
END_TEST

TESTS("sim_m08889_rules", forbidden_writes, current_in_a_chip_that_is_not_ready,
      forbidden_combinations, states_that_may_only_be_passed_through)
