/* A WebSocket's state, shared by the handshake and the loop that serves it. */
#pragma once

#include <gnutls/gnutls.h>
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
	struct connection *connection;
	void *state;	/* the kind's */
	bool logged_in; /* and holds one of the slots */
	atomic_bool closing;

	gnutls_session_t tls; /* NULL on a plain connection */
	int fd, wake_fd;
	wslay_event_context_ptr frames;
	uint64_t opened_ns, heard_ns, pinged_ns, flushed_ns;

	pthread_mutex_t lock; /* for the outbox, and what follows it */
	struct outgoing *outbox, **outbox_end;
	size_t unsent_bytes; /* in the outbox and in wslay */
	pthread_cond_t drained;

	uint8_t *message; /* the one that is arriving */
	size_t gathered, capacity;
	bool gathering; /* the present frame is a part of it */

	size_t input_size, input_used;
	uint8_t input[WEBSOCKET_READ_BYTES];
};

/* Returns when the conversation is over: true if the client may still be sending. */
bool websocket_serve(struct websocket *socket);
/*
 * Takes one of api.max_websockets. Until then a socket counts as an idle HTTP connection, and is
 * evicted like one, so those without a token can keep nobody out.
 */
MUST_CHECK int websocket_take_slot(struct websocket *socket, struct error *err);
