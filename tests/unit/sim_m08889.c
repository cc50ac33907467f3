/* The M08889's model behaves as its datasheet says. Red hangs on output 0. */
#include "tests/unit/support/sim_light_bench.h"

static struct light_bench bench;

/* Code 512 of 1023 at a scale of 1 A. */
#define HALF_MA 500.489
#define HALF_LUMENS (40 * (HALF_MA - 100) / 800)
#define FIELD_US (1e6 / 180)

#define ASSERT_RED_MA(ma) ck_assert_double_eq_tol(bench_state(&bench).current_ma[RED], ma, 0.01)
#define ASSERT_LUMENS(lm) ck_assert_double_eq_tol(bench_state(&bench).lumens, lm, 0.001)

static void start(void)
{
	bench_init(&bench, "m08889", 0x4D);
	bench_open(&bench);
	bench_start_m08889(&bench);
}

static void start_lit(void)
{
	start();
	bench_write(&bench, 0x18, 2);
}

/* Section 3.1.2's example: a target of 200h is 200 uA, or 199.68 at 390 nA a step. */
#define CPC_LUMENS (40 * 199.68 / 400)
#define CPC_MA (100 + 800 * 199.68 / 400)

static void start_cpc(void)
{
	start();
	BENCH_WRITE(&bench, 0x00, 0x10, 0x0A, 0x00, 0x34, 0x41, 0x39, 0x02);
}

static void clear_alarms(void)
{
	BENCH_WRITE(&bench, 0x86, 0x01, 0x86, 0x00);
}

static int alarms(void)
{
	return bench_read(&bench, 0x82) << 8 | (bench_read(&bench, 0x83) & ~0x08);
}

START_TEST(a_soft_reset_gives_table_4_2)
{
	static const uint8_t defaults[256] = {
		[0x00] = 0x40, [0x05] = 0x8C, [0x06] = 0x8C, [0x07] = 0x8C, [0x08] = 0x60,
		[0x09] = 0x26, [0x0A] = 0x01, [0x0C] = 0x11, [0x0D] = 0x31, [0x12] = 0x3F,
		[0x13] = 0x3F, [0x16] = 0x3F, [0x17] = 0x3F, [0x1A] = 0x3F, [0x1B] = 0x3F,
		[0x1C] = 0xFF, [0x1D] = 0xFF, [0x1E] = 0xFF, [0x24] = 0x0E, [0x31] = 0xFF,
		[0x32] = 0xFF, [0x33] = 0xFF, [0x34] = 0x40, [0x4B] = 0x01, [0x4E] = 0x01,
		[0x51] = 0x01, [0x63] = 0x0F, [0x74] = 0x3C,
	};

	start_lit();
	bench_write(&bench, 0x73, 0xAA);
	for (int address = 0; address < 256; address++)
		REQUIRE(bench_read(&bench, address) == defaults[address], "%02Xh", address);
	ASSERT_RED_MA(0);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(current_needs_start_op_the_converter_and_the_enable)
{
	static const uint8_t off_and_on[][3] = { { 0x72, 0x00, 0x01 },
						 { 0x61, 0x15, 0x95 },
						 { 0x64, 0x50, 0x5F },
						 { 0x01, 0x8A, 0x88 } };

	start_lit();
	for (size_t i = 0; i < ARRAY_SIZE(off_and_on); i++) {
		bench_write(&bench, off_and_on[i][0], off_and_on[i][1]);
		ASSERT_RED_MA(0);
		bench_write(&bench, off_and_on[i][0], off_and_on[i][2]);
		ASSERT_RED_MA(HALF_MA);
	}
	/* The converter was below 2 V meanwhile. */
	ck_assert_int_eq(bench_read(&bench, 0x83), 0x28);
	clear_alarms();
	ck_assert_int_eq(bench_read(&bench, 0x83), 0x08);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(scales_follow_table_1_10)
{
	start();
	BENCH_WRITE(&bench, 0x1B, 0, 0x1A, 0, 0x1E, 0xFF, 0x18, 0x03, 0x19, 0xFF);
	ASSERT_RED_MA(200);
	bench_write(&bench, 0x1A, 1);
	ASSERT_RED_MA(228.57);
	BENCH_WRITE(&bench, 0x18, 0x00, 0x1E, 0x70, 0x1A, 63);
	ASSERT_RED_MA(2000.0 * 255 / 1023);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(dis_darkens_and_loses_the_registers)
{
	for (int answers = 0; answers < 2; answers++) {
		bench_init(&bench, "m08889", 0x4D);
		bench.config.light.answers_while_disabled = answers;
		bench_open(&bench);
		bench_start_m08889(&bench);
		bench_write(&bench, 0x18, 2);
		bench_disable(&bench, true);
		ASSERT_RED_MA(0);
		ck_assert_int_eq(bench_answers(&bench), answers);
		if (answers) {
			bench_start_m08889(&bench);
			bench_write(&bench, 0x18, 1);
			ASSERT_RED_MA(0);
		}
		bench_disable(&bench, false);
		ck_assert_int_eq(bench_read(&bench, 0x18), 0);
		bench_finish(&bench, NULL);
	}
}
END_TEST

START_TEST(a_floating_dis_is_low_power)
{
	start_lit();
	bench_write(&bench, 0x1B, 14); /* 600 mA */
	hal_line_release(&bench.disable);
	ASSERT_RED_MA(0.6 * HALF_MA);
	bench_finish(&bench, NULL);

	start_cpc();
	bench_write(&bench, 0x3F, 0x01);
	hal_line_release(&bench.disable);
	ASSERT_LUMENS(CPC_LUMENS / 2);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(without_edges_only_the_soft_disable_darkens)
{
	start_lit();
	bench_inject(&bench, "ix_on_stuck", NAN);
	BENCH_WRITE(&bench, 0x18, 0, 0x1B, 0, 0x1A, 0);
	ASSERT_RED_MA(HALF_MA);
	bench_write(&bench, 0x01, 0x8A);
	ASSERT_RED_MA(0);
	BENCH_WRITE(&bench, 0x01, 0x88, 0x18, 1);
	ASSERT_RED_MA(HALF_MA);
	bench_heal(&bench);
	ASSERT_RED_MA(200.0 * 256 / 1023);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(cpc_holds_the_light_until_it_is_frozen)
{
	start_cpc();
	ASSERT_RED_MA(CPC_MA);
	bench_inject(&bench, "source_temperature", 40);
	ASSERT_LUMENS(CPC_LUMENS);
	ck_assert_double_gt(bench_state(&bench).current_ma[RED], 1.2 * CPC_MA);
	bench_heal(&bench);
	bench_write(&bench, 0x49, 0x01);
	bench_inject(&bench, "source_ageing", 0.5);
	ASSERT_RED_MA(CPC_MA);
	ASSERT_LUMENS(CPC_LUMENS / 2);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(cpc_may_start_each_field_from_iout)
{
	start_cpc();
	bench_write(&bench, 0x18, 0x03);
	ck_assert_double_eq_tol(bench_state(&bench).peak_current_ma[RED], CPC_MA, 0.01);
	bench_write(&bench, 0x48, 0x08);
	ck_assert_double_eq_tol(bench_state(&bench).peak_current_ma[RED], 0x300 / 1.023, 0.01);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(a_lost_photodiode_trips_the_threshold)
{
	start_cpc();
	bench_inject(&bench, "photodiode_lost", NAN);
	ck_assert_double_eq_tol(bench_state(&bench).peak_current_ma[RED], 0xF1 * 4 / 1.023, 0.01);
	bench_heal(&bench);
	ASSERT_RED_MA(0);
	ck_assert_int_eq(alarms(), 0x2000);
	clear_alarms();
	ASSERT_RED_MA(CPC_MA);

	/* Ageing that drives the loop as far is the driver's to bound. */
	bench_expect_violation(&bench, NULL);
	bench_inject(&bench, "source_ageing", 0.9);
	bench_expect_violation(&bench, "max_current_ma");
	bench_close(&bench);
}
END_TEST

START_TEST(a_threshold_shuts_down_its_own_output)
{
	start_lit();
	BENCH_WRITE(&bench, 0x1D, 0x40, 0x14, 0x01, 0x15, 0x03);
	ck_assert_int_eq(alarms(), 0);
	bench_write(&bench, 0x15, 0x04);
	ck_assert_int_eq(alarms(), 0x4000);
	ck_assert_double_eq(bench_state(&bench).current_ma[GREEN], 0);
	ASSERT_RED_MA(HALF_MA);
	bench_finish(&bench, NULL);
}
END_TEST

/* Section 3.1.2.2's example: 150 uA in the 200 uA range, 20 uA into 25 pF, counts in 4/3 us. */
START_TEST(ipc_counts_the_light)
{
	bench_init(&bench, "m08889", 0x4D);
	bench.config.light.source[RED].photodiode_ua = 150 * 40 / HALF_LUMENS;
	bench_open(&bench);
	bench_start_m08889(&bench);
	for (int lsb = 0x36; lsb <= 0x40; lsb += 2)
		bench_write(&bench, lsb, 250);
	BENCH_WRITE(&bench, 0x00, 0x10, 0x0A, 0x00, 0x51, 0x00, 0x52, 0x01, 0x53, 0x01);
	BENCH_WRITE(&bench, 0x34, 0x01, 0x18, 2);
	ASSERT_RED_MA(HALF_MA);
	ASSERT_LUMENS(HALF_LUMENS * 250 * 4 / 3 / FIELD_US);
	bench_inject(&bench, "source_temperature", 40);
	ASSERT_LUMENS(HALF_LUMENS * 250 * 4 / 3 / FIELD_US);
	bench_heal(&bench);

	bench_write(&bench, 0x36, 0);
	ASSERT_LUMENS(HALF_LUMENS);
	ck_assert_int_eq(alarms(), 0);
	bench_write(&bench, 0x52, 0x00);
	ck_assert_int_eq(alarms(), 0x0080);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(timers_cut_the_duty)
{
	start_lit();
	/* Section 3.6.1: the longest delay is 5.24 ms. */
	BENCH_WRITE(&bench, 0x54, 0x70, 0x55, 0x03, 0x58, 0xFF);
	ASSERT_LUMENS(HALF_LUMENS * (1 - 5237.76 / FIELD_US));
	BENCH_WRITE(&bench, 0x55, 0x00, 0x58, 0x00, 0x60, 0x80);
	ASSERT_LUMENS(HALF_LUMENS);
	BENCH_WRITE(&bench, 0x59, 0x01, 0x5C, 0x80);
	ASSERT_LUMENS(HALF_LUMENS / 4);
	ASSERT_RED_MA(HALF_MA);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(colour_mixing_uses_the_registers_of_table_4_2)
{
	static const struct {
		uint8_t cm_setup, msb;
		int channel;
	} mixes[] = { { 0x01, 0x6C, GREEN }, { 0x02, 0x68, BLUE }, { 0x04, 0x70, RED },
		      { 0x08, 0x66, BLUE },  { 0x10, 0x6E, RED },  { 0x20, 0x6A, GREEN } };

	for (size_t i = 0; i < ARRAY_SIZE(mixes); i++) {
		start();
		BENCH_WRITE(&bench, mixes[i].msb, 2, 0x65, 0x3F & ~mixes[i].cm_setup);
		ASSERT_LUMENS(0);
		bench_write(&bench, 0x65, mixes[i].cm_setup);
		ASSERT_LUMENS(HALF_LUMENS / 40 *
			      bench.config.light.source[mixes[i].channel].lumens);
		bench_finish(&bench, NULL);
	}
}
END_TEST

START_TEST(the_decoder_lights_one_output_at_a_time)
{
	bench_init(&bench, "m08889", 0x4D);
	bench.config.light.simultaneous = true;
	bench_open(&bench);
	bench_start_m08889(&bench);
	BENCH_WRITE(&bench, 0x02, 0x80, 0x10, 2, 0x14, 2, 0x18, 2);
	ASSERT_LUMENS(HALF_LUMENS);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(alarms_latch_until_cleared_without_their_cause)
{
	static const struct {
		const char *fault;
		double value;
		int alarms;
	} causes[] = {
		{ "source_open", RED, 0x0001 },
		{ "source_open", GREEN, 0 /* not driven */ },
		{ "source_short", BLUE, 0x0004 },
		{ "converter_overvoltage", 0, 0x0050 },
		{ "converter_overcurrent", 0, 0x0010 },
		{ "converter_undervoltage", 0, 0x0020 },
		{ "converter_regulation", GREEN, 0x0800 },
	};

	start_lit();
	for (size_t i = 0; i < ARRAY_SIZE(causes); i++) {
		bench_inject(&bench, causes[i].fault, causes[i].value);
		clear_alarms();
		bench_heal(&bench);
		ck_assert_int_eq(alarms(), causes[i].alarms);
		clear_alarms();
		ck_assert_int_eq(alarms(), 0);
	}
	bench_write(&bench, 0x0D, 0x37);
	bench_inject(&bench, "source_short", BLUE);
	ck_assert_int_eq(alarms(), 0);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(read_back_needs_the_strobe)
{
	start_lit();
	bench_write(&bench, 0x19, 0x34);
	ck_assert_int_eq(bench_read(&bench, 0x7F), 0);
	BENCH_WRITE(&bench, 0x86, 0x02, 0x86, 0x00, 0x19, 0x00);
	ck_assert_int_eq(bench_read(&bench, 0x7E) << 8 | bench_read(&bench, 0x7F), 0x234);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(the_die_has_a_sensor_and_a_cut_out)
{
	start_lit();
	ck_assert_int_eq(bench_read(&bench, 0x75), 100);
	bench_inject(&bench, "die_temperature", NAN);
	ck_assert_int_eq(bench_read(&bench, 0x75), 254);
	ASSERT_RED_MA(0);
	bench_inject(&bench, "die_temperature", 120);
	ASSERT_RED_MA(0);
	bench_inject(&bench, "die_temperature", 90);
	ck_assert_int_eq(bench_read(&bench, 0x75), 200);
	ASSERT_RED_MA(HALF_MA);
	bench_inject(&bench, "die_sensor_failed", NAN);
	ck_assert_int_eq(bench_read(&bench, 0x75), 0x00);
	bench_inject(&bench, "die_sensor_failed", 1);
	ck_assert_int_eq(bench_read(&bench, 0x75), 0xFF);
	bench_finish(&bench, NULL);
}
END_TEST

TESTS("sim_m08889", a_soft_reset_gives_table_4_2,
      current_needs_start_op_the_converter_and_the_enable, scales_follow_table_1_10,
      dis_darkens_and_loses_the_registers, a_floating_dis_is_low_power,
      without_edges_only_the_soft_disable_darkens, cpc_holds_the_light_until_it_is_frozen,
      cpc_may_start_each_field_from_iout, a_lost_photodiode_trips_the_threshold,
      a_threshold_shuts_down_its_own_output, ipc_counts_the_light, timers_cut_the_duty,
      colour_mixing_uses_the_registers_of_table_4_2, the_decoder_lights_one_output_at_a_time,
      alarms_latch_until_cleared_without_their_cause, read_back_needs_the_strobe,
      the_die_has_a_sensor_and_a_cut_out)
