/* WebSocket connections, each on a thread of its own: framing, log-in, pings and limits. */
#pragma once

#include <microhttpd.h>

#include "api/route.h"

struct websocket;

/* What is spoken on a socket. All but `open` run on the socket's thread, after the log-in. */
struct websocket_kind {
	size_t max_message_bytes;
	/* Returns the kind's own state, or NULL if there is no memory. */
	void *(*open)(struct websocket *socket, const struct request *request);
	void (*receive)(void *state, bool binary, const uint8_t *data, size_t size);
	/* May be NULL. While it returns false nothing is read, which holds the client back. */
	bool (*has_room)(void *state);
	/* May be NULL. Called when all is sent; returns when to be called again at the latest. */
	uint64_t (*push)(void *state, uint64_t now_ns);
	void (*close)(void *state);
};

/* Checks the handshake, and makes the response that hands the connection over. */
MUST_CHECK int websocket_accept(struct request *request, struct reply *reply,
				struct MHD_Connection *http, struct MHD_Response **response);
/* Refuses new sockets, closes those that are open, and waits for their threads. */
void websockets_close_all(struct api *api);

/* These may be called from any thread while the kind is open. */

/* Sends {"id", "status", "body"} and {"event", "body"}. A body is JSON text, or NULL. */
void websocket_reply(struct websocket *socket, const json_t *id, int status, const char *body);
void websocket_event(struct websocket *socket, const char *event, const char *body);
/* Sends an "error" event, for a message that has no id to answer. */
void websocket_error(struct websocket *socket, int rc, const struct error *err);
/* Waits while the client is behind with its reading. Not on the socket's own thread. */
void websocket_await_reader(struct websocket *socket);
void websocket_wake(struct websocket *socket);
/* True once nothing should wait on the socket's behalf. */
bool websocket_is_closing(struct websocket *socket);

/* Only on the socket's thread. */
const struct client *websocket_client(struct websocket *socket);
