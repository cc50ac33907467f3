/* The downlink's stream: opening it, writing to it, and noticing that it has failed. */
#include "glv/downlink_state.h"

#include <errno.h>
#include <string.h>

#define STALL_MS 500
/* How often a full stream is tried again if it has no descriptor to poll. */
#define RETRY_NS (5 * NS_PER_MS)

int glv_downlink_new(const struct glv_config *config, struct hal *hal, struct waker waker,
		     struct glv_downlink **out)
{
	struct glv_downlink *downlink = malloc(sizeof(*downlink));

	if (!downlink)
		return -ENOMEM;
	*downlink = (struct glv_downlink){ *config, hal, waker, .stall_ns = NEVER };
	mutex_init(&downlink->lock);
	condition_init(&downlink->room);

	int rc = glv_player_init(&downlink->player, config);

	if (rc == 0)
		rc = glv_map_new(config, NULL, &downlink->map);
	if (rc < 0) {
		glv_downlink_free(downlink);
		return rc;
	}
	*out = downlink;
	return 0;
}

void glv_downlink_free(struct glv_downlink *downlink)
{
	if (!downlink)
		return;
	if (downlink->stream)
		downlink->stream->close(downlink->stream);
	glv_player_release(&downlink->player);
	if (downlink->map)
		glv_map_free(downlink->map);
	pthread_cond_destroy(&downlink->room);
	pthread_mutex_destroy(&downlink->lock);
	free(downlink);
}

/* Keeps the first failure. Nothing more is written to a stream that has failed. */
static void fail(struct glv_downlink *downlink, int rc)
{
	const char *name = downlink->config.downlink;
	struct error *err = &downlink->failure;

	if (downlink->failure_rc)
		return;
	if (rc == -ETIMEDOUT)
		error_format(err, "glv_downlink",
			     "the downlink %s stalled: it took no byte for %d ms; check the bridge "
			     "and its clock",
			     name, STALL_MS);
	else if (rc == -EPIPE)
		error_format(err, "glv_downlink", "the downlink %s closed: its reader has gone",
			     name);
	else
		error_format(err, "glv_downlink", "the downlink %s failed: %s", name,
			     strerror(-rc));
	downlink->failure_rc = rc;
	downlink->allowed = false;
	glv_player_abandon(&downlink->player);
	pthread_cond_broadcast(&downlink->room);
}

static void check_stall(struct glv_downlink *downlink, uint64_t now_ns)
{
	if (now_ns >= downlink->stall_ns)
		fail(downlink, -ETIMEDOUT);
}

/* Finds the failures that the pump cannot: it may be asleep, or blocked in write(). */
static void inspect(struct glv_downlink *downlink)
{
	if (!downlink->stream || downlink->failure_rc)
		return;

	int rc = downlink->stream->check(downlink->stream);

	if (rc < 0)
		fail(downlink, rc);
	check_stall(downlink, hal_now_ns(downlink->hal));
}

/* Lets go of the lock. Until end_io(), no other thread closes the stream or resets the batch. */
static void begin_io(struct glv_downlink *downlink)
{
	downlink->in_use = true;
	pthread_mutex_unlock(&downlink->lock);
}

static void end_io(struct glv_downlink *downlink)
{
	pthread_mutex_lock(&downlink->lock);
	downlink->in_use = false;
}

/* What was unwritten goes with the stream: it would be stale by the time of the next one. */
static void close_stream(struct glv_downlink *downlink)
{
	struct hal_stream *stream = downlink->stream;

	downlink->stream = NULL;
	downlink->stall_ns = NEVER;
	glv_player_reset(&downlink->player, false);
	begin_io(downlink);
	stream->close(stream);
	end_io(downlink);
}

static struct glv_downlink_wait write_once(struct glv_downlink *downlink)
{
	struct hal_stream *stream = downlink->stream;
	struct glv_player *player = &downlink->player;
	uint64_t now_ns = hal_now_ns(downlink->hal);
	struct glv_write write;

	if (!glv_player_prepare(player, now_ns, &write)) {
		downlink->stall_ns = NEVER;
		return (struct glv_downlink_wait){ MAX(glv_player_due_ns(player), now_ns), -1 };
	}
	downlink->stall_ns = MIN(downlink->stall_ns, now_ns + STALL_MS * NS_PER_MS);
	pthread_cond_broadcast(&downlink->room);

	begin_io(downlink);
	if (write.begins_scan && stream->begin_scan)
		stream->begin_scan(stream, write.scan_columns);
	ssize_t taken = stream->write(stream, write.bytes, write.size);
	end_io(downlink);

	now_ns = hal_now_ns(downlink->hal);
	check_stall(downlink, now_ns);
	if (taken > 0) {
		downlink->stall_ns = NEVER;
		glv_player_advance(player, taken);
		return (struct glv_downlink_wait){ MAX(glv_player_due_ns(player), now_ns), -1 };
	}
	if (taken == -EINTR)
		return (struct glv_downlink_wait){ now_ns, -1 };
	if (taken < 0 && taken != -EAGAIN)
		fail(downlink, (int)taken);
	if (taken == -EAGAIN && stream->fd >= 0)
		return (struct glv_downlink_wait){ downlink->stall_ns, stream->fd };
	return (struct glv_downlink_wait){ MIN(downlink->stall_ns, now_ns + RETRY_NS), -1 };
}

struct glv_downlink_wait glv_downlink_pump(struct glv_downlink *downlink)
{
	struct glv_downlink_wait wait = { NEVER, -1 };

	pthread_mutex_lock(&downlink->lock);
	if (downlink->stream && !downlink->failure_rc)
		wait = write_once(downlink);
	if (downlink->stream && downlink->failure_rc) {
		close_stream(downlink);
		wait = (struct glv_downlink_wait){ NEVER, -1 };
	}

	uint16_t *spent = glv_player_reap(&downlink->player);

	pthread_mutex_unlock(&downlink->lock);
	free(spent);
	return wait;
}

static int reopen(struct glv_downlink *downlink, struct error *err)
{
	struct hal_stream *stream;

	if (downlink->in_use)
		return error_fault(
			err, "glv_downlink", -EBUSY,
			"the downlink %s is still blocked in its driver; reset the bridge",
			downlink->config.downlink);
	if (downlink->stream)
		close_stream(downlink);

	begin_io(downlink);
	int rc = downlink->hal->open_stream(downlink->hal, downlink->config.downlink, &stream, err);
	end_io(downlink);

	if (rc < 0) {
		err->fault = "glv_missing";
		return error_wrap(err, rc, "glv.downlink");
	}
	downlink->stream = stream;
	downlink->failure_rc = 0;
	glv_player_reset(&downlink->player, stream->paces_writer);
	return 0;
}

int glv_downlink_open(struct glv_downlink *downlink, struct error *err)
{
	int rc = 0;

	pthread_mutex_lock(&downlink->lock);
	inspect(downlink);
	if (!downlink->stream || downlink->failure_rc)
		rc = reopen(downlink, err);
	else if (!downlink->allowed)
		glv_player_forgo_zeros(&downlink->player);
	pthread_mutex_unlock(&downlink->lock);
	/* The pump may be polling the descriptor of a stream that was just closed. */
	waker_wake(&downlink->waker);
	return rc;
}

void glv_downlink_initialize(struct glv_downlink *downlink, const struct glv_drive *drive)
{
	pthread_mutex_lock(&downlink->lock);
	if (!downlink->stream)
		fail(downlink, -ENOTCONN);
	else if (!downlink->failure_rc)
		glv_player_set_up(&downlink->player, drive);
	pthread_cond_broadcast(&downlink->room);
	pthread_mutex_unlock(&downlink->lock);
	waker_wake(&downlink->waker);
}

void glv_downlink_allow(struct glv_downlink *downlink, bool allowed)
{
	pthread_mutex_lock(&downlink->lock);
	downlink->allowed = allowed && downlink->stream && !downlink->failure_rc;

	bool ends = !allowed && !glv_player_is_idle(&downlink->player);

	if (ends) {
		glv_player_abandon(&downlink->player);
		pthread_cond_broadcast(&downlink->room);
	}
	pthread_mutex_unlock(&downlink->lock);
	if (ends)
		waker_wake(&downlink->waker);
}

int glv_downlink_check(struct glv_downlink *downlink, struct error *err)
{
	pthread_mutex_lock(&downlink->lock);

	bool was_sound = !downlink->failure_rc;

	inspect(downlink);

	int rc = downlink->failure_rc;

	if (rc < 0)
		*err = downlink->failure;
	else
		rc = !glv_player_is_idle(&downlink->player);
	pthread_mutex_unlock(&downlink->lock);
	if (rc < 0 && was_sound)
		waker_wake(&downlink->waker);
	return rc;
}
