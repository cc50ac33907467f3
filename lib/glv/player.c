#include "glv/player.h"

#include "glv/slm212.h"

/* Where the player keeps time, it writes in rounds this far apart. */
#define ROUND_NS (5 * NS_PER_MS)
/* Columns that are later than this are not caught up with: the schedule starts afresh. */
#define MAX_LAG_NS (25 * NS_PER_MS)
/* No device's buffer is taken to hold more than this, however fast it swallows. */
#define MAX_LEAD_NS (250 * NS_PER_MS)
/* Where the stream paces, a hold is this short, so that 64 KiB of buffer last 16 ms at most. */
#define MAX_HOLD_NS 2000
#define HOLDS_PER_UNIT 256
/* Table 3-31, step 12: 10 ns or more, and a clock may be 9.26 ns. */
#define SETUP_STROBE_CLOCKS 2

int glv_player_init(struct glv_player *player, const struct glv_config *config)
{
	*player = (struct glv_player){ .encoder = glv_encoder_fastest(),
				       .clock_hz = config->serializer_clock_hz };
	return glv_batch_init(&player->batch, config->max_write_bytes);
}

void glv_player_release(struct glv_player *player)
{
	glv_batch_release(&player->batch);
	free(player->program.queue.codes);
}

void glv_player_reset(struct glv_player *player, bool stream_paces)
{
	player->stream_paces = stream_paces;
	player->playing = player->setup_owed = player->blank_owed = player->deflected = false;
	player->cut = GLV_CUT_NOTHING;
	player->timeline = (struct glv_timeline){ 0 };
	glv_batch_begin(&player->batch, &player->timeline);
}

uint16_t *glv_player_start(struct glv_player *player, const struct glv_program *program)
{
	uint16_t *old = player->program.queue.codes;

	if (!player->playing)
		player->next_ns = 0;
	player->program = *program;
	player->serial++;
	player->playing = true;
	return old;
}

void glv_player_stop(struct glv_player *player)
{
	player->playing = false;
	player->blank_owed = player->deflected;
	player->cut = MAX(player->cut, GLV_CUT_COLUMNS);
}

void glv_player_abandon(struct glv_player *player)
{
	glv_player_stop(player);
	player->setup_owed = false;
	player->cut = GLV_CUT_ALL;
}

void glv_player_set_up(struct glv_player *player, const struct glv_drive *drive)
{
	glv_player_abandon(player);
	player->setup_owed = true;
	player->drive = *drive;
}

void glv_player_forgo_zeros(struct glv_player *player)
{
	if (!player->blank_owed)
		return;
	player->blank_owed = player->deflected = false;
	player->cut = GLV_CUT_ALL;
}

uint16_t *glv_player_reap(struct glv_player *player)
{
	uint16_t *codes = player->program.queue.codes;

	if (!glv_player_is_idle(player))
		return NULL;
	player->program.queue.codes = NULL;
	return codes;
}

static bool must_write(const struct glv_player *player)
{
	return !glv_batch_is_written(&player->batch) || player->setup_owed || player->blank_owed;
}

bool glv_player_is_idle(const struct glv_player *player)
{
	return !must_write(player) && !player->playing;
}

static bool awaits_columns(const struct glv_program *program)
{
	return program->queue.open && glv_queue_is_empty(&program->queue);
}

uint64_t glv_player_due_ns(const struct glv_player *player)
{
	if (must_write(player))
		return 0;
	if (!player->playing)
		return NEVER;
	if (player->timeline.idle_clocks)
		return 0;

	bool waiting = awaits_columns(&player->program);

	if (waiting && player->program.starved)
		return NEVER;
	/* A device plays on from its buffer, so an empty queue is no underrun before its time. */
	if (player->stream_paces)
		return waiting && !player->timeline.strobe_owed ? player->next_ns : 0;
	if (player->next_ns <= player->round_ns)
		return 0;
	return MAX(player->next_ns, player->round_ns + ROUND_NS);
}

static void add_unit(struct glv_player *player, const struct glv_record *end, bool is_column)
{
	glv_batch_add(&player->batch, end, is_column, &player->timeline);
}

static void fill_setup(struct glv_player *player)
{
	struct glv_record *out = glv_slm212_setup(glv_batch_tail(&player->batch), &player->drive);

	/* A strobe that is still owed belongs to the last power-up. */
	player->timeline = (struct glv_timeline){ 0 };
	player->setup_owed = false;
	add_unit(player, glv_timeline_blank(&player->timeline, out, SETUP_STROBE_CLOCKS), false);
}

static void fill_blank(struct glv_player *player)
{
	add_unit(player, glv_timeline_blank(&player->timeline, glv_batch_tail(&player->batch), 1),
		 false);
}

static uint32_t max_hold_clocks(const struct glv_player *player)
{
	uint32_t clocks =
		player->stream_paces ? player->clock_hz / (NS_PER_S / MAX_HOLD_NS) : UINT32_MAX;

	return clocks & ~1U;
}

static void add_column(struct glv_player *player)
{
	struct glv_program *program = &player->program;

	add_unit(player,
		 glv_timeline_column(&player->timeline, glv_batch_tail(&player->batch),
				     player->encoder, glv_queue_pop(&program->queue),
				     program->period_clocks, max_hold_clocks(player)),
		 true);
	player->deflected = true;
	program->starved = false;
	player->next_fraction += program->period_clocks * NS_PER_S;
	player->next_ns += player->next_fraction / player->clock_hz;
	player->next_fraction %= player->clock_hz;
}

/* Returns false once the batch is full, or nothing more is due. */
static bool add_next(struct glv_player *player)
{
	struct glv_batch *batch = &player->batch;
	size_t room = glv_batch_room(batch);

	if (player->timeline.idle_clocks && room) {
		add_unit(player,
			 glv_timeline_idle(&player->timeline, glv_batch_tail(batch),
					   MIN(room, HOLDS_PER_UNIT), max_hold_clocks(player)),
			 false);
		return true;
	}
	if (glv_queue_is_empty(&player->program.queue) ||
	    (batch->units && room < GLV_COLUMN_RECORDS) ||
	    (!player->stream_paces && player->next_ns > player->round_ns))
		return false;
	add_column(player);
	return true;
}

/* The ribbons hold the last column, which may still need its strobe. */
static void run_dry(struct glv_player *player)
{
	if (player->timeline.strobe_owed) {
		add_unit(player,
			 glv_timeline_strobe(&player->timeline, glv_batch_tail(&player->batch)),
			 false);
	} else {
		player->underruns += player->program.queue.popped > 0;
		player->program.starved = true;
	}
}

static void keep_time(struct glv_player *player, uint64_t now_ns)
{
	if (player->program.starved || now_ns > player->next_ns + MAX_LAG_NS || !player->next_ns)
		player->next_ns = player->round_ns = now_ns;
	else if (player->stream_paces)
		player->next_ns = MIN(player->next_ns, now_ns + MAX_LEAD_NS);
	else if (player->next_ns > player->round_ns)
		player->round_ns = now_ns;
}

static void fill(struct glv_player *player, uint64_t now_ns)
{
	const struct glv_queue *queue = &player->program.queue;

	glv_batch_begin(&player->batch, &player->timeline);
	player->batch_serial = player->serial;
	/* Zeros go before a set-up: new slopes under an old column could snap a ribbon down. */
	if (player->blank_owed) {
		player->kind = GLV_BATCH_BLANK;
		fill_blank(player);
	} else if (player->setup_owed) {
		player->kind = GLV_BATCH_SETUP;
		fill_setup(player);
	} else if (!glv_queue_is_empty(queue) || player->timeline.idle_clocks) {
		player->kind = GLV_BATCH_COLUMNS;
		keep_time(player, now_ns);
		while (add_next(player))
			;
	} else if (queue->open) {
		player->kind = GLV_BATCH_COLUMNS;
		run_dry(player);
	} else {
		player->kind = GLV_BATCH_END;
		fill_blank(player);
	}
}

static void apply_cut(struct glv_player *player)
{
	if (player->cut == GLV_CUT_ALL ||
	    (player->cut == GLV_CUT_COLUMNS && player->kind == GLV_BATCH_COLUMNS))
		player->timeline = glv_batch_cut(&player->batch);
	player->cut = GLV_CUT_NOTHING;
}

/* A scan begins with a pattern's first packet, and ends with the first packet of anything else. */
static void note_scan(struct glv_player *player, uint64_t popped_before, struct glv_write *write)
{
	if (player->kind != GLV_BATCH_COLUMNS) {
		write->begins_scan = player->scanning;
		player->scanning = false;
	} else if (popped_before == 0 && player->program.queue.popped > 0) {
		write->scan_columns = player->program.scan_columns;
		write->begins_scan = player->scanning || write->scan_columns;
		player->scanning = write->scan_columns > 0;
	}
}

bool glv_player_prepare(struct glv_player *player, uint64_t now_ns, struct glv_write *write)
{
	*write = (struct glv_write){ 0 };
	apply_cut(player);
	if (glv_batch_is_written(&player->batch) && glv_player_due_ns(player) <= now_ns) {
		uint64_t popped_before = player->program.queue.popped;

		fill(player, now_ns);
		note_scan(player, popped_before, write);
	}
	if (glv_batch_is_written(&player->batch))
		return false;
	write->bytes = glv_batch_peek(&player->batch, &write->size);
	return true;
}

void glv_player_advance(struct glv_player *player, size_t bytes)
{
	size_t columns = glv_batch_advance(&player->batch, bytes);

	player->columns_sent += columns;
	/* Zeros that have begun are never cut. */
	if (player->kind != GLV_BATCH_COLUMNS)
		player->deflected = player->blank_owed = false;
	if (player->batch_serial != player->serial)
		return;
	player->program.columns_sent += columns;
	if (player->kind == GLV_BATCH_END && glv_batch_is_written(&player->batch))
		player->playing = false;
}
