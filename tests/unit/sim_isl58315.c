/* The ISL58315's model, against figures worked out from the datasheet. */
#include "tests/unit/support/sim_light_bench.h"

static struct light_bench bench;

/* Writes pairs of address and value, and ends the access. */
#define ACCESS(...) (BENCH_WRITE(&bench, __VA_ARGS__), bench_read(&bench, 0x03))
#define ASSERT_MA(channel, ma)                                                                     \
	ck_assert_double_eq_tol(bench_state(&bench).current_ma[channel], ma, 0.01)
#define ASSERT_REG(address, value) ck_assert_int_eq(bench_read(&bench, address), value)

static void init_chip(void)
{
	bench_init(&bench, "isl58315", 0);
	bench.config.light.spi = (struct hal_spi_config){ 40000000, 3, true, true };
	bench.config.light.spi_frame = (struct hal_spi_frame){ 1, 1, 0, 7, 1, 0 };
	for (int channel = 0; channel < CHANNELS; channel++)
		bench.config.light.source[channel].output = channel + 1;
}

static void open_chip(void)
{
	init_chip();
	bench_open(&bench);
}

/* Selected, armed and enabled, at zero current. */
static void start(void)
{
	open_chip();
	ACCESS(0x03, 0x03, 0x41, 0x40, 0x07, 0x2B);
}

START_TEST(it_answers_only_once_selected_and_a_reset_deselects_it)
{
	static const uint8_t defaults[][2] = { { 0x00, 0x0F }, { 0x01, 0x01 }, { 0x0F, 0x01 },
					       { 0x10, 0xB0 }, { 0x21, 0x91 }, { 0x24, 0x15 },
					       { 0x34, 0x18 }, { 0x36, 0xFC }, { 0x4C, 0x68 },
					       { 0x4D, 0x6A }, { 0x4E, 0x00 }, { 0x5F, 0x20 } };

	start();
	ACCESS(0x10, 0x00, 0x5F, 0x01, 0x07, 0x80);
	ASSERT_REG(0x00, 0xFF);
	ACCESS(0x03, 0x03);
	for (size_t i = 0; i < ARRAY_SIZE(defaults); i++)
		ASSERT_REG(defaults[i][0], defaults[i][1]);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(its_outputs_are_numbered_from_1)
{
	struct error err;

	bench_init(&bench, "isl58315", 0);
	ck_assert_int_eq(sim_new(&bench.config, &bench.clock.clock, &bench.sim, &err), -EINVAL);
	ASSERT_HAS(err.text, "1 to 3");
}
END_TEST

START_TEST(a_write_waits_for_the_read_that_ends_it)
{
	start();
	bench_write(&bench, 0x13, 51);
	ASSERT_MA(RED, 0);
	bench_read(&bench, 0x03);
	bench_wait_ms(&bench, 200);
	ASSERT_MA(RED, 126);
	bench_expect_violation(&bench, NULL);
	bench_write(&bench, 0x13, 0);
	bench_wait_ms(&bench, 100);
	bench_finish(&bench, "read of 03h");
}
END_TEST

START_TEST(a_full_scale_that_was_not_measured_is_judged_at_its_maximum)
{
	init_chip();
	bench.config.light.source[RED].color_full_scale_ma = 600;
	bench_open(&bench);
	ACCESS(0x03, 0x03, 0x41, 0x40, 0x07, 0x2B, 0x13, 255, 0x12, 153);
	ASSERT_MA(RED, 600 + 0.6 * 320);
	bench_expect_violation(&bench, NULL);
	ACCESS(0x12, 221); /* 13/15 of 380 mA */
	bench_finish(&bench, "would sink 929 mA");
}
END_TEST

START_TEST(threshold_and_colour_add)
{
	start();
	ACCESS(0x12, 51, 0x22, 51, 0x32, 255, 0x36, 0x3C);
	ASSERT_MA(RED, 64);
	ASSERT_MA(GREEN, 62);
	ASSERT_MA(BLUE, 160); /* scale (33 + 15) / 96 */
	ACCESS(0x13, 255, 0x23, 51);
	ASSERT_MA(RED, 694);
	ASSERT_MA(GREEN, 62 + 172 * 65 / 64.0);
	ACCESS(0x11, 0x11, 0x30, 0x30, 0x21, 0x31, 0x22, 255, 0x20, 0xA0);
	ASSERT_MA(RED, 630);
	ASSERT_MA(GREEN, 310 * 64 / 255.0);
	ASSERT_MA(BLUE, 0);
	ACCESS(0x10, 0xA0);
	ASSERT_MA(RED, 0);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(mode_3_takes_left_justified_data_through_the_lineariser)
{
	start();
	ACCESS(0x08, 0x0B, 0x13, 255, 0x23, 255, 0x1E, 0x55, 0x1F, 0x40);
	ASSERT_MA(RED, 210);
	ACCESS(0x50, 0x3F, 0x51, 0x0F, 0x2E, 96 >> 2);
	ASSERT_MA(GREEN, 860 * (64 * 1.5 + 32 * 0.75) / 1023);
	ACCESS(0x20, 0x81);
	ASSERT_MA(GREEN, 860 * (64 * 1.5) / 1023);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(ce_darkens_it_and_a_released_ce_relights_it)
{
	start();
	ACCESS(0x13, 255);
	ASSERT_REG(0x0F, 0x3D);
	bench_disable(&bench, true);
	ASSERT_MA(RED, 0);
	ASSERT_REG(0x0F, 0x01);
	hal_line_release(&bench.disable);
	ASSERT_MA(RED, 630);
	ACCESS(0x07, 0x29);
	ASSERT_MA(RED, 0);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(rtz_and_lowp_take_light_away)
{
	start();
	ACCESS(0x12, 51, 0x13, 255, 0x44, 0x23);
	ck_assert_double_eq_tol(bench_state(&bench).lumens, 0.75 * 40 * 594 / 800, 1e-6);
	ACCESS(0x08, 0x10);
	ck_assert_double_eq_tol(bench_state(&bench).lumens, 40 * 594 / 800.0, 1e-6);
	bench_inject(&bench, "low_power_pin", NAN);
	ASSERT_MA(RED, 0);
	ACCESS(0x11, 0x81);
	ASSERT_MA(RED, 64);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(thermal_shutdown_recovers_by_itself)
{
	static const struct {
		int die_c, code;
		bool lit;
	} steps[] = { { 30, 0x78, true },
		      { 150, 0x68, true },
		      { 158, 0x67, false },
		      { 135, 0x6A, false },
		      { 127, 0x6B, true } };

	start();
	ACCESS(0x13, 255);
	for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
		bench_inject(&bench, "die_temperature", steps[i].die_c);
		ASSERT_REG(0x4E, steps[i].code);
		ASSERT_REG(0x0F, steps[i].lit ? 0x3D : 0x1F);
		ck_assert(bench_state(&bench).emitting == steps[i].lit);
	}
	ACCESS(0x41, 0x47);
	bench_inject(&bench, "die_temperature", 200);
	ASSERT_REG(0x4E, 0x6B);
	ASSERT_MA(RED, 630);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(the_adc_sampler_and_peak_detector)
{
	start();
	ACCESS(0x41, 0xC1);
	ASSERT_REG(0x41, 0x41);
	ASSERT_REG(0x43, 176); /* 825 mV */
	ACCESS(0x13, 255, 0x07, 0x3B, 0x41, 0x47, 0x0B, 0xFF, 0x0C, 0x96);
	ASSERT_REG(0x0C, 0x96); /* no pixel is 3FEh */
	ACCESS(0x0C, 0x97);
	ASSERT_REG(0x0C, 0x17);
	ASSERT_REG(0x43, 135); /* half of 1.27 V */
	ACCESS(0x13, 51, 0x43, 0xFF, 0x42, 0x41, 0x0C, 0xD7, 0x13, 255, 0x13, 51);
	ASSERT_REG(0x42, 0x01);
	ASSERT_REG(0x43, 135);
	ACCESS(0x42, 0x03);
	ASSERT_REG(0x43, 189); /* half of 1.774 V */
	ACCESS(0x42, 0x00);
	bench_inject(&bench, "source_open", RED);
	ASSERT_REG(0x43, 0);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(the_heater_regulates_only_in_mode_1)
{
	start();
	ACCESS(0x07, 0x2F, 0x4A, 0xA0, 0x49, 0x02);
	bench_wait_ms(&bench, 5000);
	ASSERT_REG(0x4B, 0x80);
	ACCESS(0x49, 0x01);
	bench_wait_ms(&bench, 700000);
	ASSERT_REG(0x4B, 0xA0);
	ACCESS(0x49, 0x04);
	bench_wait_ms(&bench, 599000);
	ASSERT_REG(0x4B, 0xFF);
	ACCESS(0x49, 0x05);
	bench_expect_violation(&bench, NULL);
	bench_wait_ms(&bench, 2000);
	bench_finish(&bench, "heater mode 5");
}
END_TEST

START_TEST(what_is_forbidden_is_reported)
{
	static const struct {
		const char *violation;
		uint8_t writes[16];
		size_t size;
	} deeds[] = {
		{ "13h is lost", PAIRS(0x07, 0x80, 0x13, 1) },
		{ "4Eh, which is read-only", PAIRS(0x4E, 0) },
		{ "08h = 40h is a reserved", PAIRS(0x08, 0x40) },
		{ "08h = 80h is a reserved", PAIRS(0x08, 0x80) },
		{ "11h = 97h is a reserved", PAIRS(0x11, 0x97) },
		{ NULL, PAIRS(0x08, 0xC0, 0x21, 0x97, 0x31, 0x97, 0x4C, 0x69) },
		{ "49h = 03h is a reserved", PAIRS(0x49, 3) },
		{ "49h = 07h is a reserved", PAIRS(0x49, 7) },
		{ "4Ch = 67h is hotter", PAIRS(0x4C, 0x67) },
		{ "4Dh = 69h is hotter", PAIRS(0x4D, 0x69) },
		{ "08h[3]", PAIRS(0x08, 0x03) },
		{ "thermal shutdown is armed", PAIRS(0x07, 0x0B, 0x12, 1) },
		{ "thermal shutdown is armed", PAIRS(0x07, 0x23, 0x12, 1) },
		{ "thermal shutdown is armed", PAIRS(0x41, 0x00, 0x12, 1) },
		{ "keeps the ADC", PAIRS(0x41, 0x47, 0x12, 1) },
		{ "IOUT1 would sink 978 mA", PAIRS(0x13, 255, 0x12, 153) },
		{ "950.0 mA in the red source", PAIRS(0x13, 255, 0x12, 255) },
	};

	for (size_t i = 0; i < ARRAY_SIZE(deeds); i++) {
		start();
		bench_write_pairs(&bench, deeds[i].writes, deeds[i].size);
		bench_read(&bench, 0x03);
		bench_wait_ms(&bench, 100);
		bench_finish(&bench, deeds[i].violation);
	}
	start();
	bench_inject(&bench, "source_short", GREEN);
	ACCESS(0x22, 255, 0x23, 255);
	bench_finish(&bench, "above its peak of 1 A");
}
END_TEST

TESTS("sim_isl58315", it_answers_only_once_selected_and_a_reset_deselects_it,
      its_outputs_are_numbered_from_1, a_write_waits_for_the_read_that_ends_it,
      a_full_scale_that_was_not_measured_is_judged_at_its_maximum, threshold_and_colour_add,
      mode_3_takes_left_justified_data_through_the_lineariser,
      ce_darkens_it_and_a_released_ce_relights_it, rtz_and_lowp_take_light_away,
      thermal_shutdown_recovers_by_itself, the_adc_sampler_and_peak_detector,
      the_heater_regulates_only_in_mode_1, what_is_forbidden_is_reported)
