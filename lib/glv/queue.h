/*
 * The columns that wait to be played, in a ring. A pattern fills its ring once and goes round it
 * for each loop; a column stream refills its ring as it empties. The caller does the locking.
 */
#pragma once

#include "glv/encode.h"

struct glv_queue {
	uint16_t *codes; /* the caller frees them */
	size_t capacity;
	uint64_t pushed, popped;
	bool open; /* more may be pushed */
};

/* A closed queue, whose codes the caller fills in. 0 loops is for ever. */
MUST_CHECK int glv_queue_init_pattern(struct glv_queue *queue, size_t columns, uint32_t loops,
				      struct error *err);
/* An open, empty queue, of a size that suits the rate. */
MUST_CHECK int glv_queue_init_stream(struct glv_queue *queue, double column_rate_hz,
				     struct error *err);

static inline bool glv_queue_is_empty(const struct glv_queue *queue)
{
	return queue->pushed == queue->popped;
}

/* In columns, of an open queue. */
static inline size_t glv_queue_room(const struct glv_queue *queue)
{
	return queue->capacity - (size_t)(queue->pushed - queue->popped);
}

/* Returns how many columns there was room for. */
size_t glv_queue_push(struct glv_queue *queue, const uint16_t *codes, size_t columns);
/* The queue must not be empty. The column is good until the next push. */
const uint16_t *glv_queue_pop(struct glv_queue *queue);
