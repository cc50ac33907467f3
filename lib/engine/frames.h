/* The queue of per-frame factors on the set light. Every function is thread-safe. */
#pragma once

#include <sys/types.h>

#include "base/error.h"

struct frame {
	float factor[CHANNELS];
};

struct frames_status {
	size_t queued, capacity;
	struct frame held; /* the one in force; all 1 until a frame is used */
	uint64_t used;
	uint64_t underruns; /* the times that the queue ran dry */
};

struct frames {
	pthread_mutex_t lock;
	pthread_cond_t room;
	struct frame *ring;
	size_t head;
	bool open, flowing;
	struct frames_status status;
};

MUST_CHECK int frames_init(struct frames *frames, size_t capacity);
void frames_release(struct frames *frames);

/*
 * Queues all or none, waiting up to `wait_ns` for room. -EBUSY unless the light is on, -EFBIG for
 * more than could ever fit, -EAGAIN for more than fit now.
 */
MUST_CHECK int frames_push(struct frames *frames, const struct frame *items, size_t count,
			   uint64_t wait_ns, struct error *err);
/* Empties the queue, and goes back to factors of 1. */
void frames_reset(struct frames *frames);
void frames_get_status(struct frames *frames, struct frames_status *status);

/* For the engine. */

/* Closing drops what is queued, but the last frame that was used still holds. */
void frames_set_open(struct frames *frames, bool open);
/* Puts the next frame, if there is one, in force. */
void frames_advance(struct frames *frames);
