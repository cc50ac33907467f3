/*
 * Records on their way into write(), in units that are sent whole or not at all: a column, a run
 * of holds, the set-up. Every unit is an even number of clocks.
 */
#pragma once

#include "glv/timing.h"

#define GLV_BATCH_UNITS 128

struct glv_unit {
	size_t end; /* in bytes from the start of the batch */
	bool is_column;
	struct glv_timeline after;
};

struct glv_batch {
	uint8_t *buffer;
	size_t page_bytes, max_write_bytes;
	size_t written; /* bytes that the stream has taken */
	size_t shift;	/* how many of those are no longer at the start of the buffer */
	size_t units, units_written;
	/* The units count from 1; unit[0] is an empty one, with what the batch before left owing.
	 */
	struct glv_unit unit[GLV_BATCH_UNITS + 1];
};

MUST_CHECK int glv_batch_init(struct glv_batch *batch, size_t max_write_bytes);
void glv_batch_release(struct glv_batch *batch);

static inline bool glv_batch_is_written(const struct glv_batch *batch)
{
	return batch->units_written == batch->units;
}

/* Empties the batch. A first unit of up to 512 records then fits, whatever the room. */
void glv_batch_begin(struct glv_batch *batch, const struct glv_timeline *timeline);
/* How many more records keep the batch within one write. */
size_t glv_batch_room(const struct glv_batch *batch);
/* Where the next unit's records go. */
struct glv_record *glv_batch_tail(struct glv_batch *batch);
void glv_batch_add(struct glv_batch *batch, const struct glv_record *end, bool is_column,
		   const struct glv_timeline *after);

/* Drops the units of which no byte was taken, and returns what the others leave owing. */
struct glv_timeline glv_batch_cut(struct glv_batch *batch);

/* The next write of an unwritten batch: it starts on a page and ends on a record. */
const void *glv_batch_peek(struct glv_batch *batch, size_t *size);
/* Returns how many columns these bytes completed. */
size_t glv_batch_advance(struct glv_batch *batch, size_t bytes);
