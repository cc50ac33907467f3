/* A WebSocket's state, shared by the handshake and the loop that serves it. */
#pragma once

#include <wslay/wslay.h>

#include "api/websocket.h"

#define WEBSOCKET_READ_BYTES 65536

struct outgoing {
	struct outgoing *next;
	char *text;
};

struct websocket {
	struct websocket *next;
	struct api *api;
	const struct route *route;
	struct client client;
	void *state; /* the kind's */
	bool logged_in;
	atomic_bool closing;

	struct MHD_UpgradeResponseHandle *upgrade;
	int fd, wake_fd;
	wslay_event_context_ptr frames;
	uint64_t opened_ns, heard_ns, pinged_ns, flushed_ns;

	pthread_mutex_t lock; /* for the outbox */
	struct outgoing *outbox, **outbox_end;

	size_t input_size, input_used;
	uint8_t input[WEBSOCKET_READ_BYTES];
};

/* Returns when the connection has ended. */
void websocket_serve(struct websocket *socket);
