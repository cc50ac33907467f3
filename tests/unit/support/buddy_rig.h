/* Works a simulated High-Speed Buddy by hand, as its manual says, with no code of the driver. */
#pragma once

#include "sim/clock.h"
#include "sim/sim.h"
#include "tests/unit/support/test.h"

#define BUDDY_MAX_RECORDS 4096
#define BUDDY_PACKET_CLOCKS 278
#define BUDDY_COL (1U << 24)

struct buddy {
	struct sim_clock clock;
	struct sim *sim;
	struct hal_i2c *bus;
	struct hal_stream *stream;
	struct hal_line *res, *hv_en, *ds_opt;
	/* Queued, so that a test can spoil them before buddy_flush(). */
	uint32_t record[BUDDY_MAX_RECORDS][2];
	size_t records;
};

#define AUTO_BUDDY CLEANUP(buddy_free) struct buddy *

/* The GLV is present, and its clock is 108 MHz unless given. */
struct buddy *buddy_new_on(struct sim_config config);
#define BUDDY_NEW(...) buddy_new_on((struct sim_config){ .glv = { __VA_ARGS__ } })
void buddy_free(struct buddy **pointer);

void buddy_wait_us(struct buddy *buddy, uint64_t wait_us);
void buddy_set(struct hal_line *line, bool active);
void buddy_inject(struct buddy *buddy, const char *fault, double value);
void buddy_heal(struct buddy *buddy);
struct sim_glv_state buddy_state(struct buddy *buddy);

/* The PSoC. The first two return the bus's result; the rest wait, and return the reply. */

int buddy_write(struct buddy *buddy, const uint8_t *bytes, size_t count);
#define BUDDY_WRITE(buddy, ...)                                                                    \
	buddy_write(buddy, (const uint8_t[]){ __VA_ARGS__ },                                       \
		    sizeof((const uint8_t[]){ __VA_ARGS__ }))
int buddy_read(struct buddy *buddy, uint8_t *bytes, size_t count);
int buddy_reply(struct buddy *buddy, unsigned wait_ms);
int buddy_control(struct buddy *buddy, int option);
int buddy_dac(struct buddy *buddy, int channel, int setting);
int buddy_status(struct buddy *buddy, int type);
int buddy_adc_code(struct buddy *buddy, int channel);
/* Scaled by the EEPROM. */
double buddy_adc(struct buddy *buddy, int channel);
void buddy_read_eeprom(struct buddy *buddy, int bank, int offset, uint8_t *bytes, size_t count);
/* A signed big-endian integer of 2 or 4 bytes. */
int buddy_eeprom_int(struct buddy *buddy, int bank, int offset, size_t size);

/* The downlink. All but the last two only queue. */

void buddy_record(struct buddy *buddy, uint32_t e1, uint32_t e2);
void buddy_hold(struct buddy *buddy, uint32_t clocks);
/* One bus cycle with these 12 bits for U1 and U2, and those for U3 and U4. */
void buddy_cycle(struct buddy *buddy, unsigned odd_pixels, unsigned even_pixels);
void buddy_register(struct buddy *buddy, unsigned zip, unsigned odd_pixels, unsigned even_pixels);
/* Tables 3-5 and 3-6, with the EEPROM's slopes and ECRef, or this slope and ECRef 512. */
#define BUDDY_TRIMMED (-1)
void buddy_set_up(struct buddy *buddy, int slope);
/* Table 3-4 */
void buddy_packet(struct buddy *buddy, const uint16_t *code);
void buddy_flat_packet(struct buddy *buddy, uint16_t code);
/* After `gap` idle clocks; idle ones follow, to an even count. */
void buddy_strobe(struct buddy *buddy, unsigned gap, unsigned width);
void buddy_flush(struct buddy *buddy);
/* Sends and strobes one code for every pixel. */
void buddy_show(struct buddy *buddy, uint16_t code);

/* Steps `first` to `last` of Table 3-31. */
void buddy_steps(struct buddy *buddy, int first, int last);

void buddy_expect_clean(struct buddy *buddy);
/* The first violation holds this text. */
void buddy_expect_violation(struct buddy *buddy, const char *text);
