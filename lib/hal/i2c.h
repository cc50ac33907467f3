/* An I2C master. */
#pragma once

#include "base/util.h"

/* Linux carries no more than this in one I2C_RDWR. */
#define HAL_I2C_MAX_MESSAGES 42

struct hal_i2c_message {
	uint8_t address; /* 7 bits */
	bool read;
	uint16_t length;
	uint8_t *data;
};

struct hal_i2c {
	/*
	 * Sends the messages in order, joined by repeated STARTs and ended by one STOP. Returns
	 * -ENXIO for a NACK. After a failure, any number of the messages may have arrived.
	 *
	 * On an adapter that speaks only SMBus, the same bytes go out as SMBus transactions: a
	 * one-byte write followed by a read is one transaction, and any other message its own.
	 */
	int (*transfer)(struct hal_i2c *bus, struct hal_i2c_message *messages, size_t count);
	void (*close)(struct hal_i2c *bus);
	uint32_t clock_hz; /* 0 where the system does not tell */
};
