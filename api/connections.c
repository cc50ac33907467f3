#include "api/connections.h"

#include <errno.h>
#include <stdatomic.h>
#include <sys/socket.h>

#define ABANDONED_NS (1 * NS_PER_S)

struct connection {
	struct connection *next;
	int fd;
	struct address_text peer;
	bool closed;
	atomic_int use;
	atomic_uint_fast64_t heard_ns;
};

struct census {
	int count;
	struct connection *quietest;
};

void connections_init(struct connections *connections, int limit)
{
	*connections = (struct connections){ .limit = limit };
	mutex_init(&connections->lock);
}

static struct census take_census(struct connections *connections, bool uploads_only)
{
	struct census census = { 0 };

	for (struct connection *each = connections->first; each; each = each->next) {
		int use = each->use;

		if (each->closed || use == CONNECTION_UPGRADED ||
		    (uploads_only && use != CONNECTION_UPLOADING))
			continue;
		census.count++;
		if (use != CONNECTION_WORKING &&
		    (!census.quietest || each->heard_ns < census.quietest->heard_ns))
			census.quietest = each;
	}
	return census;
}

/* Its own thread sees the end of the stream, and cleans up. */
static void evict(struct connection *connection)
{
	connection->closed = true;
	shutdown(connection->fd, SHUT_RDWR);
}

struct connection *connection_add(struct connections *connections, int fd)
{
	struct connection *connection = calloc(1, sizeof(*connection));

	LOCKED(&connections->lock);

	struct census census = take_census(connections, false);

	if (census.count >= connections->limit && census.quietest)
		evict(census.quietest);
	if (!connection)
		return NULL;

	struct address peer = address_of_peer(fd);

	connection->fd = fd;
	connection->peer = address_format(&peer, false);
	connection->heard_ns = monotonic_ns();
	connection->next = connections->first;
	connections->first = connection;
	return connection;
}

void connection_remove(struct connections *connections, struct connection *connection)
{
	LOCKED(&connections->lock);
	for (struct connection **link = &connections->first; *link; link = &(*link)->next) {
		if (*link == connection) {
			*link = connection->next;
			free(connection);
			return;
		}
	}
}

const struct address_text *connection_peer(const struct connection *connection)
{
	return &connection->peer;
}

void connection_touch(struct connection *connection, enum connection_use use)
{
	connection->use = use;
	connection->heard_ns = monotonic_ns();
}

int connections_admit_upload(struct connections *connections, struct connection *connection,
			     struct error *err)
{
	LOCKED(&connections->lock);

	struct census census = take_census(connections, true);

	if (census.count >= MAX_UPLOADS) {
		if (census.quietest->heard_ns + ABANDONED_NS > monotonic_ns())
			return error_set(err, -EAGAIN, "%d uploads are under way already",
					 MAX_UPLOADS);
		evict(census.quietest);
	}
	connection_touch(connection, CONNECTION_UPLOADING);
	return 0;
}
