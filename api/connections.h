/*
 * The open HTTP connections. When the slots are full, a newcomer takes one from the peer that holds
 * most, so no number of idle or slow clients can keep an emergency stop out.
 */
#pragma once

#include "api/address.h"

#define MAX_UPLOADS 8
/* Evicted connections take a moment to close, so a server needs room for these beyond the limit. */
#define MAX_CLOSING_CONNECTIONS 128

struct connection;

struct connections {
	pthread_mutex_t lock;
	struct connection *first;
	int limit;
};

void connections_init(struct connections *connections, int limit);
/* NULL if there is no memory. The socket must stay open until connection_remove(). */
struct connection *connection_add(struct connections *connections, int fd);
void connection_remove(struct connections *connections, struct connection *connection);
const struct address_text *connection_peer(const struct connection *connection);

enum connection_use {
	CONNECTION_WAITING,   /* for the client */
	CONNECTION_UPLOADING, /* likewise, and holds a file */
	CONNECTION_WORKING,   /* in a handler, so never closed for another */
	CONNECTION_UPGRADED,  /* a WebSocket that has logged in; those have their own limit */
};

/* Says that the client was heard from, and what the connection is doing. */
void connection_touch(struct connection *connection, enum connection_use use);
/* Makes room for one more upload by closing an abandoned one, or refuses. */
MUST_CHECK int connections_admit_upload(struct connections *connections,
					struct connection *connection, struct error *err);

/*
 * Ends the output, and drops input until the client closes, for a second or two at most. Closing on
 * unread input would reset the connection, and the client could lose the last reply.
 */
void linger(int fd);
