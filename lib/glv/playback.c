/* What the downlink plays: patterns and column streams, each through the map. */
#include "glv/downlink_state.h"

#include <errno.h>

#include "base/text.h"

/* A feed converts this many columns at a time, on its stack. */
#define FEED_COLUMNS 8

static void borrow_map(struct glv_downlink *downlink, struct glv_map_loan *loan)
{
	LOCKED(&downlink->lock);
	*loan = (struct glv_map_loan){ downlink->map, downlink->loans };
	downlink->loans = loan;
}

static bool is_needed(const struct glv_downlink *downlink, const struct glv_map *map)
{
	for (const struct glv_map_loan *loan = downlink->loans; loan; loan = loan->next)
		if (loan->map == map)
			return true;
	return map == downlink->map;
}

static void return_map(struct glv_downlink *downlink, struct glv_map_loan *loan)
{
	struct glv_map_loan **link = &downlink->loans;

	pthread_mutex_lock(&downlink->lock);
	while (*link != loan)
		link = &(*link)->next;
	*link = loan->next;

	bool needed = is_needed(downlink, loan->map);

	pthread_mutex_unlock(&downlink->lock);
	if (!needed)
		glv_map_free(loan->map);
}

/* Lets go of the lock, and tells the pump and any feeder that the program has changed. */
static void unlock_and_wake(struct glv_downlink *downlink)
{
	pthread_cond_broadcast(&downlink->room);
	pthread_mutex_unlock(&downlink->lock);
	waker_wake(&downlink->waker);
}

void glv_downlink_set_map(struct glv_downlink *downlink, struct glv_map *map)
{
	pthread_mutex_lock(&downlink->lock);

	struct glv_map *old = downlink->map;

	downlink->map = map;
	glv_player_stop(&downlink->player);

	bool needed = is_needed(downlink, old);

	unlock_and_wake(downlink);
	if (!needed)
		glv_map_free(old);
}

static ssize_t convert(const struct glv_map *map, enum glv_units units, const uint16_t *values,
		       uint16_t *codes, size_t columns, struct warnings *warnings,
		       struct error *err)
{
	int rc = glv_map_check(map, units, warnings, err);

	return rc < 0 ? rc : (ssize_t)glv_map_apply(map, units, values, codes, columns);
}

ssize_t glv_downlink_convert(struct glv_downlink *downlink, enum glv_units units,
			     const uint16_t *values, uint16_t *codes, size_t columns,
			     struct warnings *warnings, struct error *err)
{
	struct glv_map_loan loan;

	borrow_map(downlink, &loan);

	ssize_t lowered = convert(loan.map, units, values, codes, columns, warnings, err);

	return_map(downlink, &loan);
	return lowered;
}

double glv_downlink_max_rate_hz(const struct glv_downlink *downlink)
{
	return glv_timing_max_rate_hz(&downlink->config);
}

static int refuse(struct error *err)
{
	return error_set(err, -EBUSY, "the GLV is not powered up; turn the power on first");
}

/* Spares a refused request its memory and its conversion; start() has the last word. */
static int admit(struct glv_downlink *downlink, double column_rate_hz, struct glv_program *program,
		 struct error *err)
{
	int rc = glv_timing_period(&downlink->config, column_rate_hz, &program->period_clocks, err);

	if (rc < 0)
		return rc;

	LOCKED(&downlink->lock);
	return downlink->allowed ? 0 : refuse(err);
}

/*
 * Takes the program's codes if it succeeds. `map` is the one that they went through, or NULL for
 * a column stream; -ESTALE if it has been replaced since.
 */
static int start(struct glv_downlink *downlink, const struct glv_program *program,
		 const struct glv_playback *playback, const struct glv_map *map, uint64_t *serial,
		 struct error *err)
{
	struct glv_downlink_status asked = {
		.streaming = !map,
		.columns = playback->columns,
		.column_rate_hz = playback->column_rate_hz,
		.actual_column_rate_hz =
			(double)downlink->config.serializer_clock_hz / program->period_clocks,
		.loops = playback->loops,
	};
	uint16_t *old = NULL;
	int rc = 0;

	text_copy(asked.name, sizeof(asked.name), playback->name ? playback->name : "");
	pthread_mutex_lock(&downlink->lock);
	if (!downlink->allowed) {
		rc = refuse(err);
	} else if (map && map != downlink->map) {
		rc = -ESTALE;
	} else if (!map) {
		rc = glv_map_check(downlink->map, GLV_CODES, NULL, err);
	}
	if (rc == 0) {
		/* A stream's first column may be long in coming, and a pattern must not freeze. */
		if (asked.streaming)
			glv_player_stop(&downlink->player);
		old = glv_player_start(&downlink->player, program);
		downlink->asked = asked;
		*serial = downlink->player.serial;
	}
	unlock_and_wake(downlink);
	free(old);
	return rc;
}

static int convert_and_start(struct glv_downlink *downlink, const struct glv_program *program,
			     const struct glv_playback *playback, struct warnings *warnings,
			     struct error *err)
{
	struct glv_map_loan loan;
	uint64_t serial;

	borrow_map(downlink, &loan);

	ssize_t lowered = convert(loan.map, playback->units, playback->values, program->queue.codes,
				  playback->columns, warnings, err);
	int rc = lowered < 0 ? (int)lowered
			     : start(downlink, program, playback, loan.map, &serial, err);

	return_map(downlink, &loan);
	if (rc == 0 && lowered > 0)
		warnings_add(warnings, "%zd of the codes were lowered to their pixels' limits",
			     lowered);
	return rc;
}

int glv_downlink_play(struct glv_downlink *downlink, const struct glv_playback *playback,
		      struct warnings *warnings, struct error *err)
{
	struct glv_program program = { .scan_columns = playback->columns };
	size_t earlier_warnings = warnings->count;
	int rc = admit(downlink, playback->column_rate_hz, &program, err);

	if (rc == 0)
		rc = glv_queue_init_pattern(&program.queue, playback->columns, playback->loops,
					    err);
	if (rc < 0)
		return rc;
	do {
		warnings->count = earlier_warnings;
		rc = convert_and_start(downlink, &program, playback, warnings, err);
	} while (rc == -ESTALE);
	if (rc < 0)
		free(program.queue.codes);
	return rc;
}

void glv_downlink_stop(struct glv_downlink *downlink)
{
	pthread_mutex_lock(&downlink->lock);
	glv_player_stop(&downlink->player);
	unlock_and_wake(downlink);
}

void glv_downlink_suspend(struct glv_downlink *downlink)
{
	pthread_mutex_lock(&downlink->lock);
	downlink->allowed = false;
	glv_player_stop(&downlink->player);
	unlock_and_wake(downlink);
}

int glv_downlink_begin_stream(struct glv_downlink *downlink, double column_rate_hz,
			      uint64_t *ticket, struct error *err)
{
	const struct glv_playback playback = { .column_rate_hz = column_rate_hz };
	struct glv_program program = { .starved = true };
	int rc = admit(downlink, column_rate_hz, &program, err);

	if (rc == 0)
		rc = glv_queue_init_stream(&program.queue, column_rate_hz, err);
	if (rc == 0)
		rc = start(downlink, &program, &playback, NULL, ticket, err);
	if (rc < 0)
		free(program.queue.codes);
	return rc;
}

static bool is_good(const struct glv_downlink *downlink, uint64_t ticket)
{
	const struct glv_player *player = &downlink->player;

	return player->playing && player->serial == ticket && player->program.queue.open;
}

/* Returns the room in columns, which is 0 once the deadline has passed, or -ECANCELED. */
static ssize_t await_room(struct glv_downlink *downlink, uint64_t ticket, uint64_t deadline_ns)
{
	const struct glv_queue *queue = &downlink->player.program.queue;

	LOCKED(&downlink->lock);
	while (is_good(downlink, ticket) && !glv_queue_room(queue) &&
	       condition_wait(&downlink->room, &downlink->lock, deadline_ns))
		;
	return is_good(downlink, ticket) ? (ssize_t)glv_queue_room(queue) : -ECANCELED;
}

/* A new map ends the stream, so codes that went through an old one find their ticket void. */
static ssize_t push(struct glv_downlink *downlink, uint64_t ticket, const uint16_t *codes,
		    size_t columns)
{
	struct glv_queue *queue = &downlink->player.program.queue;
	ssize_t pushed = -ECANCELED;

	pthread_mutex_lock(&downlink->lock);

	bool was_empty = glv_queue_is_empty(queue);

	if (is_good(downlink, ticket))
		pushed = (ssize_t)glv_queue_push(queue, codes, columns);
	pthread_mutex_unlock(&downlink->lock);
	if (pushed > 0 && was_empty)
		waker_wake(&downlink->waker);
	return pushed;
}

ssize_t glv_downlink_feed(struct glv_downlink *downlink, uint64_t ticket, const uint16_t *codes,
			  size_t columns, uint64_t wait_ns)
{
	uint64_t now_ns = monotonic_ns();
	uint64_t deadline_ns = now_ns + MIN(wait_ns, NEVER - now_ns);
	uint16_t limited[FEED_COLUMNS * GLV_PIXELS];
	struct glv_map_loan loan;
	size_t taken = 0;
	ssize_t rc;

	borrow_map(downlink, &loan);
	do {
		rc = await_room(downlink, ticket, columns ? deadline_ns : 0);
		if (rc <= 0 || !columns)
			break;

		size_t count = MIN(columns - taken, MIN((size_t)rc, FEED_COLUMNS));

		glv_map_apply(loan.map, GLV_CODES, codes + taken * GLV_PIXELS, limited, count);
		rc = push(downlink, ticket, limited, count);
		taken += MAX(rc, 0);
	} while (rc >= 0 && taken < columns);
	return_map(downlink, &loan);
	return rc < 0 ? rc : (ssize_t)taken;
}

void glv_downlink_end_stream(struct glv_downlink *downlink, uint64_t ticket)
{
	pthread_mutex_lock(&downlink->lock);
	if (is_good(downlink, ticket))
		downlink->player.program.queue.open = false;
	unlock_and_wake(downlink);
}

void glv_downlink_get_status(struct glv_downlink *downlink, struct glv_downlink_status *status)
{
	const struct glv_player *player = &downlink->player;

	LOCKED(&downlink->lock);
	*status = downlink->asked;
	status->playing = player->playing;
	status->streaming &= player->playing;
	status->loops_done = status->columns ? player->program.columns_sent / status->columns : 0;
	status->columns_sent = player->columns_sent;
	status->underruns = player->underruns;
}
