/* The FPGA bridge: it takes records from a FIFO no faster than the serializer sends them. */
#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#include "tests/double/board/board.h"

#define RECORD_BYTES 8
#define HOLD 0x80000000u
/* It runs this far ahead of the clock, so that it need not wake for each column. */
#define LEAD_NS NS_PER_MS
/* Enough to empty a FIFO, so that a command on the bus never overtakes what was written first. */
#define MAX_ROUNDS 5

int downlink_init(struct board *board, struct error *err)
{
	struct downlink *downlink = &board->downlink;

	downlink->fd = -1;
	if (!downlink->path)
		return 0;
	if (mkfifo(downlink->path, 0600) < 0)
		return error_errno(err, "%s", downlink->path);
	return board->hal->open_stream(board->hal, downlink->path, &downlink->stream, err);
}

static uint32_t clocks_of(const uint8_t *record)
{
	uint32_t words[2];

	memcpy(words, record, sizeof(words));
	return le32toh(words[0]) == HOLD ? le32toh(words[1]) : 1;
}

/* Returns whether it played every whole record. */
static bool play(struct board *board, uint64_t until_ns)
{
	struct downlink *downlink = &board->downlink;
	double clock_ns = NS_PER_S / board->config.glv.serializer_clock_hz;
	size_t used = 0;

	for (; used + RECORD_BYTES <= downlink->filled && downlink->played_ns <= until_ns;
	     used += RECORD_BYTES)
		downlink->played_ns += clocks_of(downlink->buffer + used) * clock_ns;
	if (used)
		downlink->stream->write(downlink->stream, downlink->buffer, used);
	downlink->records += used / RECORD_BYTES;
	downlink->filled -= used;
	memmove(downlink->buffer, downlink->buffer + used, downlink->filled);
	return downlink->filled < RECORD_BYTES;
}

uint64_t downlink_poll(struct board *board)
{
	struct downlink *downlink = &board->downlink;
	uint64_t now_ns = hal_now_ns(board->hal);

	if (!downlink->path)
		return NEVER;
	if (downlink->stream->check(downlink->stream) < 0) {
		cleanup_close(&downlink->fd);
		downlink->fd = -1;
		downlink->filled = 0;
		return NEVER;
	}
	/* As a writer too, it never reads an end of file. */
	if (downlink->fd < 0)
		downlink->fd = open(downlink->path, O_RDWR | O_NONBLOCK | O_CLOEXEC);
	if (sim_fault_is_active(board->sim, "downlink_stalled"))
		return now_ns + NS_PER_S;

	downlink->played_ns = MAX(downlink->played_ns, (double)now_ns);
	for (int round = 0; round < MAX_ROUNDS; round++) {
		ssize_t size = read(downlink->fd, downlink->buffer + downlink->filled,
				    sizeof(downlink->buffer) - downlink->filled);

		downlink->filled += MAX(size, 0);
		if (!play(board, now_ns + LEAD_NS))
			return (uint64_t)downlink->played_ns;
		if (size < 0)
			break;
	}
	return NEVER;
}
