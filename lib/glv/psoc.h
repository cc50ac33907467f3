/*
 * The PSoC's I2C protocol (section 3.2.3), as a machine that never sleeps. A command is a write,
 * a wait and a separate read, one command at a time. One thread uses it.
 */
#pragma once

#include "hal/hal.h"

#define PSOC_BLOCK_BYTES 64 /* what an EEPROM write takes */
#define PSOC_PIECE_BYTES 32 /* the longest read: under 4 ms of a bus that others may need */

/* Table 3-29 */
enum psoc_control {
	PSOC_POWER_DOWN,
	PSOC_POWER_UP,
	PSOC_POWER_UP_LOW,
	PSOC_DESKEW_OFF,
	PSOC_DESKEW_ON,
	PSOC_RESET_FPGA,
};

/* Table 3-24 */
enum psoc_status {
	PSOC_PROCESSOR = 0,
	PSOC_POWER = 1,
	PSOC_ERROR_SOURCE = 26,
	PSOC_ERROR_CODE = 27,
	PSOC_FIRMWARE = 28, /* the first of four */
};

/* Table 3-25 */
#define PSOC_WATCHDOG_RESET 0x20
#define PSOC_POWER_ON_RESET 0x10

/* Table 3-26 */
#define PSOC_DRIVER_SHUTDOWN 0x80
#define PSOC_LVDS_RX_48 0x40
#define PSOC_LVDS_RX_2 0x20
#define PSOC_VDDAH 0x04
#define PSOC_VDDA 0x02
#define PSOC_VDDX 0x01
#define PSOC_RAILS (PSOC_VDDAH | PSOC_VDDA | PSOC_VDDX)

/* Table 3-30 */
#define PSOC_HV_EN_LOW (-3)

struct psoc_command {
	const struct psoc_protocol *protocol;
	uint8_t bytes[2 + PSOC_BLOCK_BYTES];
	uint8_t length, reply_length;
};

struct psoc_command psoc_control(enum psoc_control option);
struct psoc_command psoc_status(int type);
struct psoc_command psoc_adc(int channel);
struct psoc_command psoc_dac(int channel, int code);
struct psoc_command psoc_read_eeprom(int bank, size_t offset);
struct psoc_command psoc_write_eeprom(int bank, size_t offset, const uint8_t *block);

struct psoc {
	struct hal *hal;
	struct hal_i2c *bus;	/* NULL until it is open */
	struct hal_line *ready; /* I2C_RDY */
	enum { PSOC_IDLE, PSOC_WRITING, PSOC_READING } state;
	struct psoc_command command;
	uint8_t reply[PSOC_PIECE_BYTES];
	bool retrying;
	bool hung;	     /* it stayed busy; whoever resets it clears this */
	uint64_t due_ns;     /* no transfer comes sooner */
	uint64_t give_up_ns; /* on a PSoC that says it is busy */
	uint64_t transfers, retries, failures;
};

/* Opens the bus unless it is open, and refuses one that is known to be too fast. */
MUST_CHECK int psoc_open(struct psoc *psoc, const char *name, struct error *err);
void psoc_close(struct psoc *psoc);

/* Returns 1 while I2C_RDY is high and 0 while it is low, or fails with the fault "line". */
MUST_CHECK int psoc_is_ready(struct psoc *psoc, struct error *err);
/* Fails with the fault glv_reset while I2C_RDY is low. */
MUST_CHECK int psoc_check_ready(struct psoc *psoc, struct error *err);

/* The machine must be idle. Nothing is sent before psoc_poll(). */
void psoc_start(struct psoc *psoc, const struct psoc_command *command);
/* Drops a command that is not yet sent. One that the PSoC has is still waited out. */
void psoc_cancel(struct psoc *psoc);

/*
 * Returns 1 until the command ends: poll again at `due_ns`. Then returns 0 with the reply in
 * place, -EPROTO if the PSoC refused it (its status is in the reply), or another failure.
 */
MUST_CHECK int psoc_poll(struct psoc *psoc, struct error *err);

/* Puts status types 26 and 27 into words (Table 3-27). */
void psoc_describe_error(int source, int8_t code, char *text, size_t size);
