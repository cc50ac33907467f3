/* The downlink's own state, shared by downlink.c (the stream) and playback.c (what plays). */
#pragma once

#include "glv/downlink.h"
#include "glv/player.h"

/* A conversion in progress. A map that is replaced meanwhile is freed with its last loan. */
struct glv_map_loan {
	struct glv_map *map;
	struct glv_map_loan *next;
};

struct glv_downlink {
	struct glv_config config;
	struct hal *hal;
	struct waker waker;

	/* Guards all below. The longest that it is held is to encode one batch. */
	pthread_mutex_t lock;
	pthread_cond_t room; /* in the column queue; or its ticket is no longer good */
	struct glv_map *map;
	struct glv_map_loan *loans;
	struct glv_player player;
	bool allowed;
	struct glv_downlink_status asked; /* what the player does not know of the program */

	struct hal_stream *stream;
	bool in_use;	   /* a thread is in the stream's open, write or close, without the lock */
	uint64_t stall_ns; /* when the stream has stalled unless it takes a byte; or NEVER */
	int failure_rc;
	struct error failure;
};
