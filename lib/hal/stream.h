/* The byte stream to the FPGA bridge in front of the GLV's serializer. */
#pragma once

#include <sys/types.h>

#include "base/util.h"

struct hal_stream {
	/*
	 * Returns the bytes taken, which may be few and may end inside a record; -EAGAIN when
	 * there is no room, or -EINTR; -EPIPE once the reader has gone. Some device drivers block
	 * here in spite of O_NONBLOCK.
	 */
	ssize_t (*write)(struct hal_stream *stream, const void *bytes, size_t size);
	/* Returns 0, or -EPIPE if the reader has gone. Never blocks. */
	int (*check)(struct hal_stream *stream);
	/*
	 * The scanning mirror is no part of the stream, so the simulator's screen is told of it:
	 * from the next packet written, each sweep is `columns` wide; 0 ends the scan. May be NULL.
	 */
	void (*begin_scan)(struct hal_stream *stream, size_t columns);
	void (*close)(struct hal_stream *stream);
	int fd;		   /* to poll for room after -EAGAIN; -1 if there is none */
	bool paces_writer; /* a device or FIFO; otherwise the writer keeps time by the clock */
};
