/*
 * Between the preloaded library and the board process. Each open device or requested line is a
 * connection that stays open, so the board sees it close however its process ends. Each call on
 * one is a short connection of its own, so no thread waits for another.
 */
#pragma once

#include <linux/gpio.h>

#include "hal/hal.h"

#define WIRE_SOCKET_VARIABLE "LUMEND_BOARD"
#define WIRE_PATH_MAX 32
#define WIRE_I2C_BYTES 1024

enum wire_op {
	WIRE_STAT,	   /* path; `value` returns a bus's clock, or 0 */
	WIRE_OPEN,	   /* path; held */
	WIRE_I2C_FUNCS,	   /* `value` returns them */
	WIRE_I2C_ADDRESS,  /* value */
	WIRE_I2C_TRANSFER, /* i2c */
	WIRE_SPI_GET_MODE, /* `value` returns it */
	WIRE_SPI_SET_MODE, /* value */
	WIRE_SPI_CLOCK,	   /* value */
	WIRE_SPI_TRANSFER, /* spi */
	WIRE_CHIP_INFO,	   /* chip */
	WIRE_LINE_INFO,	   /* line */
	WIRE_LINE_REQUEST, /* line; held, and carries the line's events */
	WIRE_LINE_GET,	   /* `value` returns it */
	WIRE_LINE_SET,	   /* value */
	WIRE_OPS,
};

struct wire_i2c {
	bool smbus; /* then the address is the one that the descriptor is bound to */
	size_t count;
	struct hal_i2c_message message[HAL_I2C_MAX_MESSAGES]; /* `data` means nothing */
	uint8_t bytes[WIRE_I2C_BYTES];			      /* each message's in turn */
};

struct wire_spi {
	size_t count;
	struct hal_spi_message message[HAL_SPI_MAX_MESSAGES];
};

struct wire_line {
	unsigned offset;
	int uapi;	/* 1 or 2, for the layout of events */
	uint64_t flags; /* GPIO_V2_LINE_FLAG_*, under either interface */
	bool value;
	char name[GPIO_MAX_NAME_SIZE], consumer[GPIO_MAX_NAME_SIZE];
};

/* The board sends each message back, with its results filled in. */
struct wire_message {
	enum wire_op op;
	uint64_t handle;     /* that the call is made on */
	uint64_t new_handle; /* of a connection that is held */
	int result;	     /* 0 or a negative errno */
	uint32_t value;
	union {
		char path[WIRE_PATH_MAX];
		struct wire_i2c i2c;
		struct wire_spi spi;
		struct gpiochip_info chip;
		struct wire_line line;
	};
};

/* Returns the message's result. */
int wire_call(struct wire_message *message);
/* Likewise, but on success returns a descriptor that stands for the new handle. */
int wire_hold(struct wire_message *message);
/* 0 for a descriptor that is not the board's. */
uint64_t wire_handle_of(int fd);

/* Writes an edge as the kernel's interface `uapi` lays it out. */
static inline bool wire_send_edge(int fd, int uapi, bool rising, uint64_t time_ns)
{
	struct gpioevent_data v1 = { .timestamp = time_ns,
				     .id = rising ? GPIOEVENT_EVENT_RISING_EDGE
						  : GPIOEVENT_EVENT_FALLING_EDGE };
	struct gpio_v2_line_event v2 = { .timestamp_ns = time_ns,
					 .id = rising ? GPIO_V2_LINE_EVENT_RISING_EDGE
						      : GPIO_V2_LINE_EVENT_FALLING_EDGE };

	return (uapi == 1 ? write(fd, &v1, sizeof(v1)) : write(fd, &v2, sizeof(v2))) > 0;
}
