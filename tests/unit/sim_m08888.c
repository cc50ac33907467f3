/* Where the M08888's model differs from the M08889's, and its SPI port. */
#include "tests/unit/support/sim_light_bench.h"

static struct light_bench bench;

/* Code 512 of 1023 at a scale of 1 A. */
#define HALF_MA 500.489
#define ASSERT_RED_MA(ma) ck_assert_double_eq_tol(bench_state(&bench).current_ma[RED], ma, 0.01)

/* Two command bits, 10b to read and 01b to write; then 1 and 2 trailing clocks. */
static const struct hal_spi_frame frame = { 2, 2, 1, 8, 1, 2 };

/* Tables 2-1 and 2-4, with the protections armed. */
static void start_lit(bool spi)
{
	bench_init(&bench, "m08888", 0x4A);
	if (spi) {
		bench.config.light.spi = (struct hal_spi_config){ 3400000, 1 };
		bench.config.light.spi_frame = frame;
	}
	bench_open(&bench);
	BENCH_WRITE(&bench, 0x00, 0x50, 0x01, 0x88, 0x07, 0x8C, 0x08, 0x22, 0x0C, 0x16, 0x1A, 0xDC);
	BENCH_WRITE(&bench, 0x1E, 0xF0, 0x24, 0x00, 0x2F, 0xFF, 0x30, 0x44, 0x34, 0x7F, 0x72, 0x01);
	bench_write(&bench, 0x18, 2);
}

START_TEST(it_lights_on_either_bus)
{
	for (int spi = 0; spi < 2; spi++) {
		start_lit(spi);
		ASSERT_RED_MA(HALF_MA);
		ck_assert_int_eq(bench_read(&bench, 0x1A), 0xDC);
		ck_assert_int_eq(bench_read(&bench, 0x1B), 0xFF);
		bench_disable(&bench, true);
		ASSERT_RED_MA(0);
		bench_finish(&bench, NULL);
	}
}
END_TEST

START_TEST(any_photodiode_input_closes_the_loop)
{
	start_lit(false);
	BENCH_WRITE(&bench, 0x00, 0x10, 0x0A, 0x00, 0x39, 0x01);
	for (int input = 0; input < 3; input++) {
		bench_write(&bench, 0x34, 0x7C | input);
		ASSERT_RED_MA(100 + 800 * (256 * 0.39) / 400);
	}
	bench_write(&bench, 0x34, 0x43);
	ASSERT_RED_MA(HALF_MA);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(low_power_is_pin_23_and_not_a_floating_dis)
{
	start_lit(false);
	bench_write(&bench, 0x1B, 0xCE); /* 600 mA */
	bench_inject(&bench, "low_power_pin", NAN);
	ASSERT_RED_MA(HALF_MA);
	bench_write(&bench, 0x02, 0x40);
	ASSERT_RED_MA(0.6 * HALF_MA);
	bench_heal(&bench);
	hal_line_release(&bench.disable);
	ASSERT_RED_MA(HALF_MA);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(it_has_rules_of_its_own)
{
	static const struct {
		uint8_t address, value;
		const char *violation;
	} deeds[] = {
		{ 0x1A, 0x1C, "M08888: 1Ah = 1Ch is a reserved value" },
		{ 0x07, 0x7F, "reserved value" },
		{ 0x02, 0x20, "reserved value" },
		{ 0x61, 0x15, "absent" },
		{ 0x65, 0x00, "absent" },
		{ 0x02, 0x40, "low-power scale" },
		{ 0x08, 0x62, "temperature sensor" },
		{ 0x2F, 0x3F, "70 mV of headroom and needs 75" },
		{ 0x2F, 0x47, NULL },
	};

	for (size_t i = 0; i < ARRAY_SIZE(deeds); i++) {
		start_lit(false);
		bench_write(&bench, deeds[i].address, deeds[i].value);
		bench_finish(&bench, deeds[i].violation);
	}
}
END_TEST

START_TEST(its_converter_is_external)
{
	struct error err;

	start_lit(false);
	ck_assert_int_eq(sim_inject(bench.sim, "converter_overvoltage", NAN, &err), -EINVAL);
	BENCH_WRITE(&bench, 0x00, 0x40, 0x2F, 0x00);
	ck_assert_int_eq(bench_read(&bench, 0x83), 0);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(spi_takes_only_the_configured_frame)
{
	static const struct hal_spi_message wrong[] = {
		{ 0x274, 10, 8 },  /* a read without its trailing clock */
		{ 0x374, 10, 9 },  /* no such command */
		{ 0x11800, 18 },   /* a write without its trailing clocks */
		{ 0x118, 10, 10 }, /* a write without data */
		{ 0x2, 2, 17 },	   /* no address */
	};
	struct hal_spi_message id = { 0x274, 10, 9 };

	for (size_t i = 0; i < ARRAY_SIZE(wrong); i++) {
		struct hal_spi_message message = wrong[i];

		start_lit(true);
		ck_assert_int_eq(bench.spi->transfer(bench.spi, &message, 1), 0);
		ASSERT_RED_MA(HALF_MA);
		bench_finish(&bench, "not the SPI frame");
	}
	start_lit(true);
	ck_assert_int_eq(bench.spi->transfer(bench.spi, &id, 1), 0);
	ck_assert_int_eq(id.in >> 1, 0x3C);
	bench_inject(&bench, "light_absent", NAN);
	ck_assert_int_eq(bench_read(&bench, 0x74), 0xFF);
	bench_finish(&bench, NULL);
}
END_TEST

START_TEST(spi_takes_only_the_boards_mode_and_speed)
{
	static const struct {
		const char *chip;
		struct hal_spi_config config;
		const char *violation;
	} ports[] = {
		{ "m08888", { 3400001 }, "above the limit" },
		{ "m08888", { 1000000, 3 }, "not the board's" },
		{ "m08888", { 1000000, 0, true }, "not the board's" },
		{ "m08888", { 1000000, 0, false, true }, "not the board's" },
		{ "m08889", { 1000000 }, "no SPI port" },
	};
	struct error err;

	for (size_t i = 0; i < ARRAY_SIZE(ports); i++) {
		bench_init(&bench, ports[i].chip, 0);
		bench.config.light.spi_frame = frame;
		bench_open(&bench);
		bench.spi->close(bench.spi);

		struct hal *hal = sim_hal(bench.sim);

		ASSERT_OK(hal->open_spi(hal, "sim", &ports[i].config, &bench.spi, &err), &err);
		ck_assert_int_eq(bench_read(&bench, 0x74), 0xFF);
		bench_finish(&bench, ports[i].violation);
	}
}
END_TEST

TESTS("sim_m08888", it_lights_on_either_bus, any_photodiode_input_closes_the_loop,
      low_power_is_pin_23_and_not_a_floating_dis, it_has_rules_of_its_own,
      its_converter_is_external, spi_takes_only_the_configured_frame,
      spi_takes_only_the_boards_mode_and_speed)
