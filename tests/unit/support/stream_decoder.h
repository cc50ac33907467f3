/*
 * Reads a downlink stream as the manual describes it, and fails the test at the first record that
 * is out of place. It shares no constant with the encoder.
 */
#pragma once

#include "tests/unit/support/test.h"

#define DECODER_PIXELS 1088
#define DECODER_LOG 16384
/* Tags of columns that no test made: zeros, and anything else. */
#define TAG_ZEROS (-1)
#define TAG_OTHER (-2)

struct decoded_column {
	int tag;
	uint64_t start_clock, strobe_clock; /* the latter is 0 until the strobe comes */
	unsigned strobe_clocks;
};

struct decoded_write {
	unsigned zip, words;
	uint16_t word[16][4]; /* U1 to U4 */
};

struct stream_decoder {
	uint8_t partial[8];
	size_t partial_bytes;
	uint64_t clock;

	enum { DECODER_IDLE, DECODER_PACKET, DECODER_REGISTER } state;
	unsigned position; /* in clocks from the zip */
	uint32_t last[2];
	bool strobe_high, unlatched;
	uint16_t loading[DECODER_PIXELS], loaded[DECODER_PIXELS], latched[DECODER_PIXELS];

	/* Packets that have begun. The log is a ring. */
	size_t columns;
	struct decoded_column column[DECODER_LOG];
	size_t setups, writes; /* the writes are those of the last set-up */
	struct decoded_write write[11];
};

void decoder_take(struct stream_decoder *decoder, const void *bytes, size_t size);
const struct decoded_column *decoder_column(const struct stream_decoder *decoder, size_t index);
/* The stream ends between packets, on an even clock, and every packet had its strobe. */
void decoder_assert_complete(const struct stream_decoder *decoder);

/* Columns that the decoder knows again, with tags that count up from `first`. The caller frees. */
uint16_t *tagged_columns(int first, size_t count);
