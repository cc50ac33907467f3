#include "engine/frames.h"

#include <errno.h>
#include <string.h>

static const struct frame unity = { { 1, 1, 1 } };

int frames_init(struct frames *frames, size_t capacity)
{
	*frames = (struct frames){ .status = { .capacity = capacity, .held = unity } };
	mutex_init(&frames->lock);
	condition_init(&frames->room);
	frames->ring = malloc(capacity * sizeof(*frames->ring));
	return frames->ring ? 0 : -ENOMEM;
}

void frames_release(struct frames *frames)
{
	free(frames->ring);
}

int frames_push(struct frames *frames, const struct frame *items, size_t count, uint64_t wait_ns,
		struct error *err)
{
	struct frames_status *status = &frames->status;
	uint64_t deadline_ns = monotonic_ns() + wait_ns;

	LOCKED(&frames->lock);
	if (count > status->capacity)
		return error_set(err, -EFBIG, "frames: %zu are more than the queue's %zu", count,
				 status->capacity);
	while (frames->open && status->queued + count > status->capacity)
		if (!wait_ns || !condition_wait(&frames->room, &frames->lock, deadline_ns))
			return error_set(err, -EAGAIN,
					 "frames: the queue has room for %zu, not %zu",
					 status->capacity - status->queued, count);
	if (!frames->open)
		return error_set(err, -EBUSY, "frames need the power on");

	size_t tail = (frames->head + status->queued) % status->capacity;
	size_t first = MIN(count, status->capacity - tail);

	memcpy(frames->ring + tail, items, first * sizeof(*items));
	memcpy(frames->ring, items + first, (count - first) * sizeof(*items));
	status->queued += count;
	return 0;
}

static void drop_queued(struct frames *frames)
{
	frames->status.queued = 0;
	frames->flowing = false;
	pthread_cond_broadcast(&frames->room);
}

void frames_reset(struct frames *frames)
{
	LOCKED(&frames->lock);
	drop_queued(frames);
	frames->status.held = unity;
}

void frames_set_open(struct frames *frames, bool open)
{
	LOCKED(&frames->lock);
	frames->open = open;
	drop_queued(frames);
}

void frames_advance(struct frames *frames)
{
	struct frames_status *status = &frames->status;

	LOCKED(&frames->lock);
	status->underruns += frames->flowing && !status->queued;
	frames->flowing = status->queued;
	if (!status->queued)
		return;
	status->held = frames->ring[frames->head];
	frames->head = (frames->head + 1) % status->capacity;
	status->queued--;
	status->used++;
	pthread_cond_broadcast(&frames->room);
}

void frames_get_status(struct frames *frames, struct frames_status *status)
{
	LOCKED(&frames->lock);
	*status = frames->status;
}
