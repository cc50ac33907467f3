/* The register map and the order of split values, against a bus that is a plain array. */
#include "light/split.h"
#include "tests/unit/support/light_rig.h"

enum { HIGH = 0x10, LOW, SCALE, OTHER_HIGH, OTHER_LOW, STATUS };

static const struct regmap_register registers[] = {
	{ "high", HIGH },
	{ "low", LOW },
	{ "scale", SCALE, 0x3f },
	{ "other_high", OTHER_HIGH },
	{ "other_low", OTHER_LOW },
	{ "status", STATUS, 0, 0x0f },
	{ NULL },
};

struct bench {
	struct hal hal;
	struct hal_i2c i2c;
	struct hal_spi spi;
	struct light_config config;
	struct regmap map;
	struct error err;
	uint8_t chip[256];
	unsigned peak;	   /* of load(), after any message */
	unsigned failures; /* of the next transfers, each of which delivers `delivered` messages */
	size_t delivered;
	unsigned noisy_reads;
	size_t transfers, last_count;
	struct hal_spi_message sent[4];
	char trace[100];
};

/* A code times its scale, plus a second current. */
static unsigned load(const uint8_t *chip)
{
	return (chip[HIGH] << 8 | chip[LOW]) * (chip[SCALE] + 7) +
	       (chip[OTHER_HIGH] << 8 | chip[OTHER_LOW]) * 70;
}

static int i2c_transfer(struct hal_i2c *bus, struct hal_i2c_message *messages, size_t count)
{
	struct bench *bench = CONTAINER_OF(bus, struct bench, i2c);
	bool fails = bench->failures && bench->failures--;

	bench->transfers++;
	bench->last_count = count;
	for (size_t i = 0; i < (fails ? MIN(count, bench->delivered) : count); i++) {
		REQUIRE(messages[i].address == 0x4d, "address %02x", messages[i].address);
		if (messages[i].read)
			*messages[i].data = bench->chip[*messages[i - 1].data] ^
					    (bench->noisy_reads && bench->noisy_reads--);
		else if (messages[i].length == 2)
			bench->chip[messages[i].data[0]] = messages[i].data[1];
		bench->peak = MAX(bench->peak, load(bench->chip));
	}
	return fails ? -ENXIO : 0;
}

static int spi_transfer(struct hal_spi *bus, struct hal_spi_message *messages, size_t count)
{
	struct bench *bench = CONTAINER_OF(bus, struct bench, spi);

	for (size_t i = 0; i < count; i++) {
		messages[i].in = (0xa0 + i) << 1 | 1;
		bench->sent[i] = messages[i];
	}
	bench->last_count = count;
	return 0;
}

static void trace(struct hal *hal, const char *text)
{
	struct bench *bench = CONTAINER_OF(hal, struct bench, hal);

	snprintf(bench->trace, sizeof(bench->trace), "%s", text);
}

static void bench_init(struct bench *bench)
{
	static const struct regmap_register *const tables[REGMAP_MAX_TABLES] = { registers };

	*bench = (struct bench){ .i2c = { i2c_transfer }, .spi = { spi_transfer } };
	light_variant_config(&(struct light_variant){ .chip = "m08889" }, NULL, &bench->config);
	regmap_init(&bench->map, &bench->config, &bench->hal, tables, &(struct regmap_layout){ 0 });
	regmap_assume_reset(&bench->map);
	bench->chip[SCALE] = 0x3f;
	bench->map.bus.i2c = &bench->i2c;
}

static void commit(struct bench *bench)
{
	ASSERT_OK(regmap_commit(&bench->map, &bench->err), &bench->err);
}

START_TEST(no_ten_bit_value_on_the_way_exceeds_both_ends)
{
	struct bench bench;
	struct regmap *map = &bench.map;

	bench_init(&bench);
	for (unsigned before = 0; before < 1024; before++) {
		for (unsigned after = 0; after < 1024; after++) {
			uint8_t chip[2] = { before >> 8, before & 0xff };

			memcpy(&map->shadow[HIGH], chip, sizeof(chip));
			map->queued = 0;
			split_put(map, split_pair(HIGH, 10), after);
			for (size_t i = 0; i < map->queued; i++) {
				chip[map->queue[i].address - HIGH] = map->queue[i].value;
				REQUIRE(chip[0] * 256U + chip[1] <= MAX(before, after),
					"%03x to %03x", before, after);
			}
			REQUIRE(chip[0] * 256U + chip[1] == after && map->queued <= 2,
				"%03x to %03x", before, after);
		}
	}
}
END_TEST

START_TEST(no_product_or_sum_on_the_way_exceeds_both_ends_whatever_fails)
{
	struct bench bench;
	uint64_t seed = 1;

	bench_init(&bench);
	for (int round = 0; round < 50000; round++) {
		struct split_change changes[] = {
			{ split_byte(SCALE), test_random(&seed) % 64 },
			{ split_pair(HIGH, 13), test_random(&seed) % 8192 },
			{ split_pair(OTHER_HIGH, 13), test_random(&seed) % 8192 },
		};
		unsigned before = load(bench.chip);
		unsigned after = changes[1].value * (changes[0].value + 7) + changes[2].value * 70;

		bench.peak = 0;
		bench.failures = test_random(&seed) % BUS_ATTEMPTS;
		bench.delivered = test_random(&seed) % 6;
		split_apply(&bench.map, changes, ARRAY_SIZE(changes));
		commit(&bench);
		REQUIRE(load(bench.chip) == after && bench.peak <= MAX(before, after),
			"%u to %u passed %u", before, after, bench.peak);
	}
}
END_TEST

START_TEST(a_split_value_keeps_its_neighbours_bits)
{
	const struct split left_justified = { .low = { LOW, 6, 2 }, .high = { HIGH, 0, 8 } };
	struct bench bench;

	bench_init(&bench);
	regmap_put(&bench.map, LOW, 0x15);
	split_put(&bench.map, left_justified, 0x2c7);
	commit(&bench);
	ck_assert_uint_eq(bench.chip[HIGH], 0xb1);
	ck_assert_uint_eq(bench.chip[LOW], 0xd5);
	ck_assert_uint_eq(split_get(&bench.map, left_justified), 0x2c7);
}
END_TEST

START_TEST(a_retry_never_brings_back_an_overwritten_value)
{
	struct bench bench;

	/* Sent again as a whole, this would pair the first low byte with the new high one. */
	bench_init(&bench);
	regmap_put(&bench.map, LOW, 0xff);
	regmap_put(&bench.map, LOW, 0x00);
	regmap_put(&bench.map, HIGH, 0x01);
	bench.failures = 2;
	bench.delivered = 3;
	commit(&bench);
	ck_assert_uint_eq(bench.peak, 0x100 * 70);
	ck_assert_uint_eq(bench.map.bus.retries, 2);
}
END_TEST

START_TEST(a_long_queue_is_sent_in_pieces_that_linux_takes)
{
	struct bench bench;

	bench_init(&bench);
	for (int address = 0x80; address < 0x80 + 50; address++)
		regmap_put(&bench.map, address, address);
	commit(&bench);
	ck_assert_uint_eq(bench.transfers, 2);
	ck_assert_uint_ge(bench.last_count, 50 - HAL_I2C_MAX_MESSAGES);
	ck_assert_uint_eq(bench.chip[0x80 + 49], 0x80 + 49);
}
END_TEST

START_TEST(a_lasting_failure_is_named_and_forgets_the_shadow)
{
	struct bench bench;

	bench_init(&bench);
	bench.failures = BUS_ATTEMPTS;
	regmap_put(&bench.map, SCALE, 5);
	ck_assert_int_eq(regmap_commit(&bench.map, &bench.err), -ENXIO);
	ck_assert_str_eq(bench.err.fault, "light_bus");
	ASSERT_HAS(bench.err.text, "scale (12h)");
	ck_assert_uint_eq(bench.map.bus.failures, 1);
	regmap_put(&bench.map, SCALE, 5);
	commit(&bench);
	ck_assert_uint_eq(bench.chip[SCALE], 5);
}
END_TEST

START_TEST(verification_minds_neither_noise_nor_volatile_bits)
{
	struct bench bench;
	int rc;

	bench_init(&bench);
	bench.chip[STATUS] = 0x0f;
	bench.noisy_reads = 1;
	while ((rc = regmap_verify(&bench.map, &bench.err)) > 0)
		continue;
	ck_assert_int_eq(rc, 0);
	bench.chip[STATUS] = 0x1f;
	while ((rc = regmap_verify(&bench.map, &bench.err)) > 0)
		continue;
	ck_assert_int_eq(rc, -EIO);
	ck_assert_str_eq(bench.err.fault, "light_registers");
	ASSERT_HAS(bench.err.text, "status (15h) holds 1Fh instead of 00h");
}
END_TEST

START_TEST(a_trace_names_the_register_where_it_was_moved_to)
{
	struct bench bench;

	bench_init(&bench);
	bench.hal.trace = trace;
	bench.map.layout.moved_by[SCALE] = 0x20;
	regmap_put(&bench.map, SCALE, 0x1c);
	commit(&bench);
	ck_assert_uint_eq(bench.chip[0x32], 0x1c);
	ck_assert_str_eq(bench.trace, "m08889 write scale (32h) = 1Ch");
}
END_TEST

START_TEST(spi_frames_follow_the_configuration_and_the_quirks)
{
	struct bench bench;
	uint8_t value;

	bench_init(&bench);
	bench.config.spi_frame = (struct hal_spi_frame){ 1, 1, 0, 7, 1, 2 };
	bench.map.bus = (struct bus){ &bench.config, { true, true, 0x03 }, .spi = &bench.spi };
	regmap_put(&bench.map, SCALE, 0x81);
	commit(&bench);
	ck_assert_uint_eq(bench.last_count, 2);
	ck_assert_uint_eq(bench.sent[0].out, 0x1281 << 2);
	ck_assert_uint_eq(bench.sent[0].out_bits, 18);
	ck_assert_uint_eq(bench.sent[1].out, 0x83);

	ASSERT_OK(regmap_read(&bench.map, LOW, &value, &bench.err), &bench.err);
	ck_assert_uint_eq(bench.last_count, 3);
	ck_assert_uint_eq(bench.sent[1].out, 0x91);
	ck_assert_uint_eq(bench.sent[1].in_bits, 9);
	ck_assert_uint_eq(bench.sent[2].out, 0x83);
	ck_assert_uint_eq(value, 0xa1);
}
END_TEST

TESTS("light register map", no_ten_bit_value_on_the_way_exceeds_both_ends,
      no_product_or_sum_on_the_way_exceeds_both_ends_whatever_fails,
      a_split_value_keeps_its_neighbours_bits, a_retry_never_brings_back_an_overwritten_value,
      a_long_queue_is_sent_in_pieces_that_linux_takes,
      a_lasting_failure_is_named_and_forgets_the_shadow,
      verification_minds_neither_noise_nor_volatile_bits,
      a_trace_names_the_register_where_it_was_moved_to,
      spi_frames_follow_the_configuration_and_the_quirks)
