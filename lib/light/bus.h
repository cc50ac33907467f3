/* Byte-wide register accesses on a light driver's I2C or SPI bus, with retries. */
#pragma once

#include "light/config.h"

#define BUS_ATTEMPTS 3
/* One message is kept free for a closing read. */
#define BUS_MAX_WRITES (HAL_SPI_MAX_MESSAGES - 1)
_Static_assert(BUS_MAX_WRITES <= HAL_I2C_MAX_MESSAGES, "a batch must fit either bus");

struct bus_write {
	uint8_t address, value;
};

/* What a chip's SPI port needs beyond its frame. */
struct bus_quirks {
	bool read_twice;   /* only the second answer counts */
	bool closing_read; /* each transfer ends with a read of `closing_address` */
	uint8_t closing_address;
};

struct bus {
	const struct light_config *config;
	struct bus_quirks quirks;
	struct hal_i2c *i2c;
	struct hal_spi *spi;
	bool may_be_silent; /* while set, a transfer that never gets through is not counted */
	uint64_t transfers, retries, failures;
};

/* Does nothing if the bus is open. */
MUST_CHECK int bus_open(struct bus *bus, struct hal *hal, struct error *err);
void bus_close(struct bus *bus);

/* One transfer, with a message for each register. A retry sends all of it again. */
MUST_CHECK int bus_write(struct bus *bus, const struct bus_write *writes, size_t count);
/* One transfer for each register, since some I2C adapters take a read only as the last message. */
MUST_CHECK int bus_read(struct bus *bus, uint8_t address, uint8_t *value);

/* The time on the wire of one batch of writes and some reads, without retries. */
uint64_t bus_time_ns(const struct light_config *config, const struct bus_quirks *quirks,
		     unsigned writes, unsigned reads);
