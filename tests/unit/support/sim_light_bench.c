#include "tests/unit/support/sim_light_bench.h"

void bench_init(struct light_bench *bench, const char *chip, int i2c_address)
{
	*bench = (struct light_bench){ .config.light = {
					       .chip = chip,
					       .i2c_address = i2c_address,
					       .source = { { 0, 100, 900, 40, 400, 0.70, 0.30 },
							   { 1, 100, 900, 100, 400, 0.20, 0.75 },
							   { 2, 100, 900, 10, 400, 0.15, 0.05 } },
				       } };
	sim_clock_init(&bench->clock);
}

void bench_open(struct light_bench *bench)
{
	struct error err;

	ASSERT_OK(sim_new(&bench->config, &bench->clock.clock, &bench->sim, &err), &err);

	struct hal *hal = sim_hal(bench->sim);

	ASSERT_OK(hal->open_i2c(hal, "sim", &bench->i2c, &err), &err);
	ASSERT_OK(hal->open_spi(hal, "sim", &bench->config.light.spi, &bench->spi, &err), &err);
	ASSERT_OK(hal->open_line(hal, "sim", HAL_LIGHT_DISABLE, HAL_OUTPUT_INACTIVE,
				 &bench->disable, &err),
		  &err);
}

void bench_close(struct light_bench *bench)
{
	hal_line_release(&bench->disable);
	bench->spi->close(bench->spi);
	bench->i2c->close(bench->i2c);
	sim_free(bench->sim);
}

static uint8_t access_spi(struct light_bench *bench, bool read, uint8_t address, uint8_t value)
{
	const struct hal_spi_frame *frame = &bench->config.light.spi_frame;
	int command = read ? frame->read_command : frame->write_command;
	struct hal_spi_message message = { command << frame->address_bits | address,
					   frame->command_bits + frame->address_bits };

	if (read) {
		message.in_bits = 8 + frame->read_trailing_clocks;
	} else {
		message.out = (message.out << 8 | value) << frame->write_trailing_clocks;
		message.out_bits += 8 + frame->write_trailing_clocks;
	}
	REQUIRE(bench->spi->transfer(bench->spi, &message, 1) == 0, "SPI at %02Xh", address);
	return message.in >> frame->read_trailing_clocks;
}

static uint8_t access_register(struct light_bench *bench, bool read, uint8_t address, uint8_t value)
{
	uint8_t chip = bench->config.light.i2c_address, bytes[] = { address, value };
	struct hal_i2c_message messages[] = { { chip, false, read ? 1 : 2, bytes },
					      { chip, true, 1, &bytes[1] } };

	if (bench->config.light.spi_frame.address_bits)
		return access_spi(bench, read, address, value);
	REQUIRE(bench->i2c->transfer(bench->i2c, messages, read ? 2 : 1) == 0, "NACK at %02Xh",
		address);
	return bytes[1];
}

void bench_write(struct light_bench *bench, uint8_t address, uint8_t value)
{
	access_register(bench, false, address, value);
}

void bench_write_pairs(struct light_bench *bench, const uint8_t *pairs, size_t size)
{
	for (size_t i = 0; i + 1 < size; i += 2)
		bench_write(bench, pairs[i], pairs[i + 1]);
}

uint8_t bench_read(struct light_bench *bench, uint8_t address)
{
	return access_register(bench, true, address, 0);
}

bool bench_answers(struct light_bench *bench)
{
	struct hal_i2c_message probe = { .address = bench->config.light.i2c_address };

	return bench->i2c->transfer(bench->i2c, &probe, 1) == 0;
}

void bench_disable(struct light_bench *bench, bool active)
{
	REQUIRE(bench->disable->set(bench->disable, active) == 0, "the disable line is stuck");
}

void bench_wait_ms(struct light_bench *bench, uint64_t ms)
{
	bench->clock.now_ns += ms * NS_PER_MS;
	bench_state(bench);
}

void bench_inject(struct light_bench *bench, const char *fault, double value)
{
	struct error err;

	ASSERT_OK(sim_inject(bench->sim, fault, value, &err), &err);
}

void bench_heal(struct light_bench *bench)
{
	struct error err;

	ASSERT_OK(sim_heal(bench->sim, NULL, &err), &err);
}

struct sim_light_state bench_state(struct light_bench *bench)
{
	struct sim_light_state state;

	REQUIRE(sim_get_light(bench->sim, &state), "the board has no light");
	return state;
}

void bench_expect_violation(struct light_bench *bench, const char *part)
{
	struct sim_violations seen;

	sim_get_violations(bench->sim, &seen);
	REQUIRE(seen.count == (part ? 1 : 0), "expected %s, but saw %zu: %s; %s",
		part ? part : "no violation", seen.count, seen.count > 0 ? seen.text[0] : "",
		seen.count > 1 ? seen.text[1] : "");
	if (part)
		ASSERT_HAS(seen.text[0], part);
}

void bench_finish(struct light_bench *bench, const char *part)
{
	bench_expect_violation(bench, part);
	bench_close(bench);
}

void bench_start_m08889(struct light_bench *bench)
{
	BENCH_WRITE(bench, 0x00, 0x50, 0x01, 0x88, 0x03, 0x80, 0x08, 0x22, 0x0C, 0x66, 0x0D, 0x36);
	for (int i = 0; i < 3; i++)
		BENCH_WRITE(bench, 0x05 + i, 0x7F, 0x12 + 4 * i, 28, 0x13 + 4 * i, 28, 0x1C + i,
			    0xF0, 0x27 + 4 * i, 0x57, 0x28 + 4 * i, 0x44);
	BENCH_WRITE(bench, 0x1F, 0xA0, 0x20, 0x03, 0x22, 0x40, 0x23, 0x80, 0x24, 0x20);
	BENCH_WRITE(bench, 0x61, 0x15, 0x62, 0x2F, 0x63, 0x8F, 0x64, 0x5F);
	BENCH_WRITE(bench, 0x72, 0x01, 0x61, 0x95, 0x86, 0x01, 0x86, 0x00);
}
