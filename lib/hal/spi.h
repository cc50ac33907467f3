/* An SPI master for register access: half duplex, MSB first, on three wires or four. */
#pragma once

#include "base/util.h"

#define HAL_SPI_MAX_MESSAGES 42

struct hal_spi_config {
	uint32_t clock_hz;
	int mode; /* 0 to 3 */
	bool select_high;
	bool three_wire;
};

/* How a register access lies on the wire: command, address, 8 data bits, trailing clocks. */
struct hal_spi_frame {
	int command_bits;
	int read_command, write_command;
	int address_bits;
	int read_trailing_clocks, write_trailing_clocks;
};

/* One assertion of the select line. Bits are right-justified, 32 at most each way. */
struct hal_spi_message {
	uint32_t out;
	uint8_t out_bits;
	uint8_t in_bits; /* clocked after the last bit out; may be 0 */
	uint32_t in;
};

struct hal_spi {
	/* Sends the messages in order. SPI has no acknowledge: an absent chip is no error. */
	int (*transfer)(struct hal_spi *bus, struct hal_spi_message *messages, size_t count);
	void (*close)(struct hal_spi *bus);
};
