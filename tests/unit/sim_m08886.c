/* The M08886's model, against figures worked out from the datasheet. */
#include "tests/unit/support/sim_light_bench.h"

static struct light_bench bench;

#define WRITE(...) BENCH_WRITE(&bench, __VA_ARGS__)
#define ASSERT_MA(channel, ma)                                                                     \
	ck_assert_double_eq_tol(bench_state(&bench).current_ma[channel], ma, 0.01)
#define ASSERT_LUMENS(lm) ck_assert_double_eq_tol(bench_state(&bench).lumens, lm, 0.001)
#define ASSERT_REG(address, value) ck_assert_int_eq(bench_read(&bench, address), value)

/* 500 mA on output 0, which gives 20 lm. */
#define RED_ON 0x17, 0x40
/* A target of 256 steps of 412 nA. */
#define RED_APC 0x41, 0x3C, 0x40, 0x00, 0x32, 0x01
#define RED_APC_MA (100 + 800 * (256 * 0.412) / 400)

static void init(void)
{
	bench_init(&bench, "m08886", 0x4E);
}

/* In open loop at zero current, with thresholds of 875 mA. */
static void open_armed(void)
{
	bench_open(&bench);
	WRITE(0x01, 0x08, 0x02, 0x04, 0x08, 0x0F, 0x0F, 0x0A, 0x24, 0xDF, 0x25, 0xDF, 0x26, 0x6F);
	WRITE(0x38, 0x06, 0x3C, 0x06, 0x40, 0x06);
}

static void start(void)
{
	init();
	open_armed();
}

START_TEST(it_lights_and_resets_on_either_bus)
{
	static const uint8_t defaults[][2] = { { 0x00, 0x08 }, { 0x0D, 0xAA }, { 0x0E, 0x0A },
					       { 0x26, 0xFF }, { 0x40, 0x00 }, { 0x42, 0x01 },
					       { 0x5D, 0x55 }, { 0x80, 0x00 }, { 0x82, 0x16 } };

	for (int spi = 0; spi < 2; spi++) {
		init();
		bench.config.light.spi.clock_hz = 40000000;
		if (spi)
			bench.config.light.spi_frame = (struct hal_spi_frame){ 2, 2, 1, 8, 1, 2 };
		open_armed();
		WRITE(RED_ON);
		ASSERT_MA(RED, 500);
		WRITE(0x80, 0xAA);
		ASSERT_MA(RED, 0);
		for (size_t i = 0; i < ARRAY_SIZE(defaults); i++)
			ASSERT_REG(defaults[i][0], defaults[i][1]);
		bench_finish(&bench, NULL);
	}
}
END_TEST

START_TEST(gain_and_offset_add_and_wait_for_an_edge)
{
	start();
	WRITE(0x17, 0x21, 0x14, 0x40, 0x15, 0x80, 0x16, 0x80, 0x11, 0x08);
	ASSERT_MA(RED, 375);
	ASSERT_MA(GREEN, 312.5);
	ASSERT_MA(BLUE, 500);
	WRITE(0x00, 0x88, 0x05, 0x01);
	ASSERT_MA(RED, 281.25);
	ASSERT_MA(BLUE, 0);
	bench_inject(&bench, "ix_on_stuck", NAN);
	WRITE(0x17, 0x00);
	ASSERT_MA(RED, 281.25);
	WRITE(0x01, 0x0A);
	ck_assert(!bench_state(&bench).emitting);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(dis_keeps_the_registers_and_is_pulled_up)
{
	start();
	WRITE(RED_ON);
	bench_disable(&bench, true);
	ASSERT_MA(RED, 0);
	ck_assert(bench_answers(&bench));
	bench_disable(&bench, false);
	ASSERT_MA(RED, 500);
	hal_line_release(&bench.disable);
	ASSERT_MA(RED, 0);
	WRITE(0x01, 0x09);
	ASSERT_MA(RED, 500);
	bench_finish(&bench, "ignore DIS");
}
END_TEST

START_TEST(apc_holds_the_light_and_tracks_the_threshold)
{
	start();
	WRITE(RED_APC, 0x35, 16, 0x40, 0x10, 0x90, 0x02);
	ASSERT_MA(RED, RED_APC_MA);
	/* 113.18 mA is 232 steps, and the other 197.76 mA are 405. */
	ASSERT_REG(0x8A, 0x10);
	ASSERT_REG(0x8B, 0x95);
	ASSERT_REG(0x8C, 232);
	bench_inject(&bench, "source_temperature", 40);
	ASSERT_LUMENS(40 * (256 * 0.412) / 400);
	ASSERT_REG(0x8C, 232);
	WRITE(0x90, 0x02);
	ck_assert_int_eq(bench_read(&bench, 0x8A) & 0x0F, 1);
	bench_heal(&bench);
	WRITE(0x29, 0x01, 0x32, 0x02);
	ASSERT_MA(RED, RED_APC_MA);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(despeckle_dims_an_open_loop_but_not_a_closed_one)
{
	start();
	/* 250 mA of gain on 250 mA of offset, on for 3 cycles and off for 1. */
	WRITE(0x17, 0x22, 0x1D, 0x20, 0x22, 0x01, 0x1A, 0x04);
	ASSERT_LUMENS(15);
	WRITE(0x1A, 0x08);
	ASSERT_LUMENS(15 + 7.5 / 4);
	WRITE(0x1A, 0x0C);
	ASSERT_LUMENS(15 + 1.25 / 4);
	WRITE(RED_APC);
	ASSERT_LUMENS(40 * (256 * 0.412) / 400);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(the_timers_shorten_the_field)
{
	init();
	bench.config.light.field_us = 1000;
	open_armed();
	WRITE(RED_ON, 0x44, 0x03, 0x47, 0xFF);
	ASSERT_LUMENS(20 * (1 - 0.05246)); /* section 2.2's longest delay */
	WRITE(0x44, 0x00, 0x47, 42, 0x43, 0x30, 0x28, 0x03);
	ASSERT_LUMENS(20 * (1 - 0.256));
	WRITE(0x29, 0x08, 0x03, 0x06, 0x47, 81);
	ASSERT_LUMENS(20 * (1 - 0.2)); /* 81 times 16 cycles of 19.44 MHz / 3 */
	WRITE(0x47, 0, 0x4C, 0x01);
	ASSERT_LUMENS(20);
	WRITE(0x48, 0x03);
	ASSERT_LUMENS(5);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(combined_outputs_feed_one_source)
{
	init();
	bench.config.light.source[BLUE].output = -1;
	open_armed();
	WRITE(0x14, 0x40, 0x11, 0x80);
	ASSERT_MA(GREEN, 250);
	WRITE(0x00, 0x28);
	ASSERT_MA(GREEN, 750);
	WRITE(0x41, 0x3C, 0x3C, 0x00);
	bench_finish(&bench, "lit together");
}
END_TEST

START_TEST(an_alarm_latches_and_shows_on_the_pin)
{
	struct hal_line *pin;
	struct error err;

	start();
	struct hal *hal = sim_hal(bench.sim);

	ASSERT_OK(hal->open_line(hal, "sim", HAL_LIGHT_ALARM, HAL_INPUT, &pin, &err), &err);
	WRITE(RED_APC, 0x14, 0x40);
	bench_inject(&bench, "photodiode_lost", NAN);
	bench_heal(&bench);
	ck_assert_int_eq(pin->get(pin), 0);
	WRITE(0x03, 0x08, 0x8D, 0x00);
	ck_assert_int_eq(pin->get(pin), 1);
	ASSERT_REG(0x8D, 0x20);
	ASSERT_MA(RED, 0);
	ASSERT_MA(GREEN, 250);
	ck_assert_double_eq_tol(bench_state(&bench).peak_current_ma[RED], 875, 0.01);
	WRITE(0x90, 0x01, 0x90, 0x00);
	ck_assert_int_eq(pin->get(pin), 0);
	ASSERT_MA(RED, RED_APC_MA);

	WRITE(0x00, 0x07, 0x14, 0xE0);
	ck_assert_int_eq(pin->get(pin), 1);
	ck_assert_int_eq(pin->get(pin), 0);
	ASSERT_REG(0x8D, 0x40);
	hal_line_release(&pin);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(the_temperature_sensor_has_trims)
{
	static const uint8_t codes[][2] = { { 0x00, 200 }, { 0x1C, 207 }, { 0x3C, 199 },
					    { 0x02, 206 }, { 0x03, 194 }, { 0x40, 0 } };

	start();
	bench_inject(&bench, "die_temperature", 90);
	for (size_t i = 0; i < ARRAY_SIZE(codes); i++) {
		WRITE(0x0C, codes[i][0]);
		ASSERT_REG(0x83, codes[i][1]);
	}
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(what_is_forbidden_is_reported)
{
	static const struct {
		const char *violation;
		uint8_t writes[16];
		size_t size;
	} deeds[] = {
		{ "82h, which is read-only", PAIRS(0x82, 0) },
		{ "50h, which is absent", PAIRS(0x50, 0) },
		{ "43h = 08h is a reserved", PAIRS(0x43, 0x08) },
		{ NULL, PAIRS(0x0E, 0x00, 0x3E, 0xA8, 0x3F, 0x92, 0x02, 8, 0x28, 3, RED_ON) },
		{ "write to 5Fh", PAIRS(0x5F, 0x0A) },
		{ "locks", PAIRS(0x90, 0x10, 0x17, 0xFF) },
		{ "shutdown on alarm", PAIRS(0x01, 0x00, RED_ON) },
		{ "temperature sensor", PAIRS(0x0C, 0x40, RED_ON) },
		{ "08h is 0Fh", PAIRS(0x08, 0x00, RED_ON) },
		{ "0Fh is 0Ah", PAIRS(0x0F, 0x00, RED_ON) },
		{ "alarm_th0", PAIRS(0x26, 0xFF, RED_ON) },
		{ "clear_alarm is left set", PAIRS(RED_ON, 0x90, 0x01) },
		{ "despeckle needs", PAIRS(0x02, 0x00, 0x1A, 0x04, RED_ON) },
		{ "despeckle needs", PAIRS(0x28, 0x03, 0x1A, 0x04, RED_ON) },
		{ "02h[3] powers down", PAIRS(0x02, 0x08, RED_ON) },
		{ "pin 20", PAIRS(0x03, 0x08, 0x29, 0x08, RED_ON) },
		{ "powers it down", PAIRS(RED_APC, 0x0E, 0x01) },
		{ "41h is 3Ch", PAIRS(RED_APC, 0x41, 0x00) },
		{ "1000.0 mA in the red source", PAIRS(0x17, 0x80) },
	};

	for (size_t i = 0; i < ARRAY_SIZE(deeds); i++) {
		start();
		bench_write_pairs(&bench, deeds[i].writes, deeds[i].size);
		bench_wait_ms(&bench, 100);
		bench_finish(&bench, deeds[i].violation);
	}
	init();
	bench.config.light.source[GREEN].max_current_ma = 1000;
	open_armed();
	WRITE(0x25, 0xFF, 0x14, 0x88);
	bench_finish(&bench, "more than 12 bits");
}
END_TEST

TESTS("sim_m08886", it_lights_and_resets_on_either_bus, gain_and_offset_add_and_wait_for_an_edge,
      dis_keeps_the_registers_and_is_pulled_up, apc_holds_the_light_and_tracks_the_threshold,
      despeckle_dims_an_open_loop_but_not_a_closed_one, the_timers_shorten_the_field,
      combined_outputs_feed_one_source, an_alarm_latches_and_shows_on_the_pin,
      the_temperature_sensor_has_trims, what_is_forbidden_is_reported)
