/* A simulated light driver, worked by raw bus messages. Each call fails the test if it fails. */
#pragma once

#include "sim/clock.h"
#include "sim/sim.h"
#include "tests/unit/support/test.h"

struct light_bench {
	struct sim_config config; /* edit it between bench_init() and bench_open() */
	struct sim_clock clock;
	struct sim *sim;
	struct hal_i2c *i2c;
	struct hal_spi *spi; /* carries the accesses where the configuration has an SPI frame */
	struct hal_line *disable;
};

/*
 * Red, green and blue hang on outputs 0, 1 and 2. Each has a threshold of 100 mA, and at its
 * limit of 900 mA gives 400 uA in its photodiode, and 40, 100 and 10 lm.
 */
void bench_init(struct light_bench *bench, const char *chip, int i2c_address);
/* Leaves the disable line inactive. */
void bench_open(struct light_bench *bench);
void bench_close(struct light_bench *bench);

void bench_write(struct light_bench *bench, uint8_t address, uint8_t value);
/* Takes pairs of address and value. */
#define BENCH_WRITE(bench, ...)                                                                    \
	bench_write_pairs(bench, (const uint8_t[]){ __VA_ARGS__ },                                 \
			  sizeof((const uint8_t[]){ __VA_ARGS__ }))
void bench_write_pairs(struct light_bench *bench, const uint8_t *pairs, size_t size);
/* Such pairs and their size, as two fields of a row in a table. */
#define PAIRS(...) { __VA_ARGS__ }, sizeof((const uint8_t[]){ __VA_ARGS__ })
uint8_t bench_read(struct light_bench *bench, uint8_t address);
/* Whether the chip acknowledges its I2C address. */
bool bench_answers(struct light_bench *bench);

void bench_disable(struct light_bench *bench, bool active);
void bench_wait_ms(struct light_bench *bench, uint64_t ms);
void bench_inject(struct light_bench *bench, const char *fault, double value);
void bench_heal(struct light_bench *bench);
struct sim_light_state bench_state(struct light_bench *bench);

/* Requires one violation so far, which holds `part`; or with NULL, none. */
void bench_expect_violation(struct light_bench *bench, const char *part);
/* Likewise, and then closes the bench. */
void bench_finish(struct light_bench *bench, const char *part);

/* Table 3-1 of the M08889 with every protection armed: scales of 1 A, running, at zero current. */
void bench_start_m08889(struct light_bench *bench);
