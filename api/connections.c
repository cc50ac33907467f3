#include "api/connections.h"

#include <errno.h>
#include <poll.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/socket.h>

#define ABANDONED_NS (1 * NS_PER_S)
#define CLOSING_PAUSE_MS 10
#define LINGER_MS 1000

struct connection {
	struct connection *next;
	int fd;
	struct address_text peer;
	bool closed;
	atomic_int use;
	atomic_uint_fast64_t heard_ns;
};

struct census {
	int count, closing;
	struct connection *quietest;
};

void connections_init(struct connections *connections, int limit)
{
	*connections = (struct connections){ .limit = limit };
	mutex_init(&connections->lock);
}

static bool holds_slot(const struct connection *connection)
{
	return !connection->closed && connection->use != CONNECTION_UPGRADED;
}

static int slots_of_peer(struct connections *connections, const struct address_text *peer)
{
	int count = 0;

	for (struct connection *each = connections->first; each; each = each->next)
		count += holds_slot(each) && strcmp(each->peer.text, peer->text) == 0;
	return count;
}

/* Finds the quietest connection of the peer that has most, so a flood only evicts its own. */
static struct census take_census(struct connections *connections, bool uploads_only)
{
	struct census census = { 0 };
	int most = 0;

	for (struct connection *each = connections->first; each; each = each->next) {
		int use = each->use;

		census.closing += each->closed;
		if (!holds_slot(each) || (uploads_only && use != CONNECTION_UPLOADING))
			continue;
		census.count++;
		if (use == CONNECTION_WORKING)
			continue;

		int slots = uploads_only ? 0 : slots_of_peer(connections, &each->peer);

		if (!census.quietest || slots > most ||
		    (slots == most && each->heard_ns < census.quietest->heard_ns)) {
			census.quietest = each;
			most = slots;
		}
	}
	return census;
}

/* Its own thread sees the end of the stream, and cleans up. */
static void evict(struct connection *connection)
{
	connection->closed = true;
	shutdown(connection->fd, SHUT_RDWR);
}

/* Returns how many evicted connections have yet to close. */
static int make_room(struct connections *connections)
{
	LOCKED(&connections->lock);

	struct census census = take_census(connections, false);

	if (census.count >= connections->limit && census.quietest)
		evict(census.quietest);
	return census.closing;
}

struct connection *connection_add(struct connections *connections, int fd)
{
	struct connection *connection = calloc(1, sizeof(*connection));

	if (!connection)
		return NULL;
	/* A burst had better wait in the kernel's backlog than outrun the threads that it evicts.
	 */
	if (make_room(connections) > MAX_CLOSING_CONNECTIONS / 8)
		poll(NULL, 0, CLOSING_PAUSE_MS);
	connection->fd = fd;
	connection->peer = address_name_peer(fd);
	connection->heard_ns = monotonic_ns();

	LOCKED(&connections->lock);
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

void linger(int fd)
{
	uint64_t end_ns = monotonic_ns() + LINGER_MS * NS_PER_MS;
	char dropped[16384];

	shutdown(fd, SHUT_WR);
	while (monotonic_ns() < end_ns && poll(&(struct pollfd){ fd, POLLIN }, 1, LINGER_MS) > 0 &&
	       recv(fd, dropped, sizeof(dropped), MSG_DONTWAIT) > 0)
		continue;
}
