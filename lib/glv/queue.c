#include "glv/queue.h"

#include <errno.h>
#include <string.h>

/* Long enough to ride out a sender's hiccup; 4096 columns are 8.9 MB. */
#define STREAM_SECONDS 0.05
#define MIN_STREAM_COLUMNS 256
#define MAX_STREAM_COLUMNS 4096
#define CACHE_LINE_BYTES 64

static int allocate(struct glv_queue *queue, size_t columns, struct error *err)
{
	*queue = (struct glv_queue){ reallocarray(NULL, columns, GLV_COLUMN_BYTES), columns };
	if (!queue->codes)
		return error_set(err, -ENOMEM, "there is no memory for %zu columns", columns);
	return 0;
}

int glv_queue_init_pattern(struct glv_queue *queue, size_t columns, uint32_t loops,
			   struct error *err)
{
	if (columns == 0)
		return error_set(err, -EINVAL, "a pattern needs at least one column");

	int rc = allocate(queue, columns, err);

	queue->pushed = loops ? (uint64_t)columns * loops : UINT64_MAX;
	return rc;
}

int glv_queue_init_stream(struct glv_queue *queue, double column_rate_hz, struct error *err)
{
	size_t columns = (size_t)(column_rate_hz * STREAM_SECONDS);
	int rc = allocate(queue, CLAMP(columns, MIN_STREAM_COLUMNS, MAX_STREAM_COLUMNS), err);

	queue->open = true;
	return rc;
}

static uint16_t *slot(const struct glv_queue *queue, uint64_t column)
{
	return queue->codes + column % queue->capacity * GLV_PIXELS;
}

size_t glv_queue_push(struct glv_queue *queue, const uint16_t *codes, size_t columns)
{
	size_t count = MIN(columns, glv_queue_room(queue));

	for (size_t i = 0; i < count; i++)
		memcpy(slot(queue, queue->pushed++), codes + i * GLV_PIXELS, GLV_COLUMN_BYTES);
	return count;
}

const uint16_t *glv_queue_pop(struct glv_queue *queue)
{
	const char *next = (const char *)slot(queue, queue->popped + 1);

	/* A long pattern is far from the processor, which would wait for most of each column. */
	for (size_t at = 0; at < GLV_COLUMN_BYTES; at += CACHE_LINE_BYTES)
		__builtin_prefetch(next + at);
	return slot(queue, queue->popped++);
}
