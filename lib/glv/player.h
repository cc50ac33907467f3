/*
 * Decides what is written next, and when. It does no I/O and no locking.
 *
 * Only glv_player_prepare(), _advance() and _reset() touch the batch, so the other functions may
 * be called while its bytes are in write().
 */
#pragma once

#include "glv/batch.h"
#include "glv/queue.h"

/* A pattern or a column stream. */
struct glv_program {
	struct glv_queue queue;
	uint32_t period_clocks;
	size_t scan_columns; /* 0 for a column stream */
	uint64_t columns_sent;
	bool starved; /* a stream that has no column yet, or has underrun */
};

struct glv_player {
	const struct glv_encoder *encoder;
	uint32_t clock_hz;
	bool stream_paces; /* by blocking; otherwise the player keeps time */

	/* What is asked for. */
	struct glv_program program;
	uint64_t serial; /* of the program, from 1 */
	bool playing;
	bool setup_owed, blank_owed;
	struct glv_drive drive;
	enum glv_cut { GLV_CUT_NOTHING, GLV_CUT_COLUMNS, GLV_CUT_ALL } cut;

	/* What is on its way. A batch is of one kind and one program. */
	struct glv_batch batch;
	enum { GLV_BATCH_COLUMNS, GLV_BATCH_SETUP, GLV_BATCH_BLANK, GLV_BATCH_END } kind;
	uint64_t batch_serial;
	struct glv_timeline timeline;
	bool deflected; /* columns may have been sent since the last zeros */
	bool scanning;

	/* When the next column starts; the fraction is in units of 1 / clock_hz nanoseconds. */
	uint64_t next_ns, next_fraction; /* next_ns is 0 while there is no schedule */
	uint64_t round_ns; /* the columns that start by this time are written without a pause */

	uint64_t columns_sent, underruns;
};

struct glv_write {
	const void *bytes;
	size_t size;
	bool begins_scan; /* tell the stream of `scan_columns` first */
	size_t scan_columns;
};

MUST_CHECK int glv_player_init(struct glv_player *player, const struct glv_config *config);
void glv_player_release(struct glv_player *player);
/* Forgets all that is unwritten or owed: the next record is clock 0 of a new stream. */
void glv_player_reset(struct glv_player *player, bool stream_paces);

/* Follows the column that plays. Returns the last program's codes, for the caller to free. */
MUST_CHECK uint16_t *glv_player_start(struct glv_player *player, const struct glv_program *program);
/* Ends the program, drops its unsent columns, and sends zeros unless the ribbons have them. */
void glv_player_stop(struct glv_player *player);
/* Likewise, and gives up a set-up that has not begun. */
void glv_player_abandon(struct glv_player *player);
/* Likewise, and then sends this set-up. */
void glv_player_set_up(struct glv_player *player, const struct glv_drive *drive);
/* Gives up zeros that have not begun, once the module that they were for has lost its power. */
void glv_player_forgo_zeros(struct glv_player *player);
/* Returns the codes of a program that has ended, for the caller to free, or NULL. */
MUST_CHECK uint16_t *glv_player_reap(struct glv_player *player);

bool glv_player_is_idle(const struct glv_player *player);
/* When there will be something to prepare: 0 for at once, or NEVER. */
uint64_t glv_player_due_ns(const struct glv_player *player);
/* Returns false if there is nothing to write yet. */
bool glv_player_prepare(struct glv_player *player, uint64_t now_ns, struct glv_write *write);
/* The stream took some of the prepared bytes. */
void glv_player_advance(struct glv_player *player, size_t bytes);
