#include "glv/batch.h"

#include <errno.h>
#include <string.h>

#define RECORD_BYTES sizeof(struct glv_record)
#define MIN_BUFFER_BYTES (512 * RECORD_BYTES)
/* Bounds the time for which encoding holds the downlink's lock. */
#define MAX_BUFFER_BYTES (32768 * RECORD_BYTES)

int glv_batch_init(struct glv_batch *batch, size_t max_write_bytes)
{
	size_t bytes = CLAMP(max_write_bytes, RECORD_BYTES, MAX_BUFFER_BYTES);
	void *buffer;

	*batch = (struct glv_batch){ .page_bytes = sysconf(_SC_PAGESIZE),
				     .max_write_bytes = bytes - bytes % RECORD_BYTES };
	if (posix_memalign(&buffer, batch->page_bytes, MAX(bytes, MIN_BUFFER_BYTES)))
		return -ENOMEM;
	batch->buffer = buffer;
	return 0;
}

void glv_batch_release(struct glv_batch *batch)
{
	free(batch->buffer);
}

static size_t total_bytes(const struct glv_batch *batch)
{
	return batch->unit[batch->units].end;
}

void glv_batch_begin(struct glv_batch *batch, const struct glv_timeline *timeline)
{
	batch->written = batch->shift = batch->units = batch->units_written = 0;
	batch->unit[0].after = *timeline;
}

size_t glv_batch_room(const struct glv_batch *batch)
{
	if (batch->units == GLV_BATCH_UNITS || total_bytes(batch) > batch->max_write_bytes)
		return 0;
	return (batch->max_write_bytes - total_bytes(batch)) / RECORD_BYTES;
}

struct glv_record *glv_batch_tail(struct glv_batch *batch)
{
	return (struct glv_record *)(batch->buffer + total_bytes(batch));
}

void glv_batch_add(struct glv_batch *batch, const struct glv_record *end, bool is_column,
		   const struct glv_timeline *after)
{
	batch->unit[++batch->units] =
		(struct glv_unit){ (const uint8_t *)end - batch->buffer, is_column, *after };
}

struct glv_timeline glv_batch_cut(struct glv_batch *batch)
{
	bool begun = batch->written > batch->unit[batch->units_written].end;

	batch->units = batch->units_written + begun;
	return batch->unit[batch->units].after;
}

const void *glv_batch_peek(struct glv_batch *batch, size_t *size)
{
	size_t left = total_bytes(batch) - batch->written;
	size_t offset = batch->written - batch->shift;

	if (offset % batch->page_bytes) {
		memmove(batch->buffer, batch->buffer + offset, left);
		batch->shift = batch->written;
		offset = 0;
	}
	*size = MIN(left, batch->max_write_bytes - batch->written % RECORD_BYTES);
	return batch->buffer + offset;
}

size_t glv_batch_advance(struct glv_batch *batch, size_t bytes)
{
	size_t columns = 0;

	batch->written += bytes;
	while (!glv_batch_is_written(batch) &&
	       batch->unit[batch->units_written + 1].end <= batch->written)
		columns += batch->unit[++batch->units_written].is_column;
	return columns;
}
