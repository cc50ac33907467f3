/*
 * The open HTTP connections. When the slots are full, a newcomer takes that of the connection that
 * has been quiet longest, so no number of idle or slow clients can keep an emergency stop out.
 */
#pragma once

#include "api/address.h"

#define MAX_UPLOADS 8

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
	CONNECTION_UPGRADED,  /* a WebSocket, which has a limit of its own */
};

/* Says that the client was heard from, and what the connection is doing. */
void connection_touch(struct connection *connection, enum connection_use use);
/* Makes room for one more upload by closing an abandoned one, or refuses. */
MUST_CHECK int connections_admit_upload(struct connections *connections,
					struct connection *connection, struct error *err);
