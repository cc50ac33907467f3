/* The WebSocket handshake (RFC 6455, section 4), and the list of open sockets. */
#include "api/websocket_private.h"

#include <errno.h>
#include <fcntl.h>
#include <gnutls/crypto.h>
#include <gnutls/gnutls.h>
#include <string.h>
#include <strings.h>
#include <sys/eventfd.h>

#define KEY_LENGTH 24
#define ACCEPT_GUID "258EAFA5-E914-47DA-95CA-C5AB0DC85B11"
#define SHA1_BYTES 20

static bool enlist(struct websocket *socket)
{
	struct api *api = socket->api;

	LOCKED(&api->sockets.lock);
	if (api->stopping)
		return false;
	socket->next = api->sockets.first;
	api->sockets.first = socket;
	return true;
}

/* Needs the lock. */
static int check_room(struct api *api, struct error *err)
{
	if (api->sockets.logged_in < api->context.config->max_websockets)
		return 0;
	return error_set(err, -EAGAIN, "%d WebSockets are open already (api.max_websockets)",
			 api->sockets.logged_in);
}

int websocket_take_slot(struct websocket *socket, struct error *err)
{
	LOCKED(&socket->api->sockets.lock);
	if (check_room(socket->api, err) < 0)
		return -EAGAIN;
	socket->api->sockets.logged_in++;
	socket->logged_in = true;
	connection_touch(socket->connection, CONNECTION_UPGRADED);
	return 0;
}

static void end_conversation(struct websocket *socket)
{
	socket->closing = true;
	if (socket->state)
		socket->route->websocket->close(socket->state);
	if (!socket->logged_in)
		return;

	LOCKED(&socket->api->sockets.lock);
	socket->api->sockets.logged_in--;
	connection_touch(socket->connection, CONNECTION_WAITING);
}

static void destroy(struct websocket *socket)
{
	struct api *api = socket->api;

	while (socket->outbox) {
		AUTO_FREE struct outgoing *message = socket->outbox;

		socket->outbox = message->next;
		free(message->text);
	}

	LOCKED(&api->sockets.lock);
	for (struct websocket **link = &api->sockets.first; *link; link = &(*link)->next) {
		if (*link == socket) {
			*link = socket->next;
			break;
		}
	}
	cleanup_close(&socket->wake_fd);
	free(socket);
	pthread_cond_broadcast(&api->sockets.none);
}

static void converse(struct websocket *socket, const struct request *request)
{
	bool unread = socket->wake_fd >= 0 && enlist(socket) &&
		      (socket->state = request->route->websocket->open(socket, request)) &&
		      websocket_serve(socket);

	end_conversation(socket);
	if (socket->tls)
		gnutls_bye(socket->tls, GNUTLS_SHUT_WR);
	if (unread)
		linger(socket->fd);
}

/*
 * Keeps the connection's own thread until the socket ends. Under TLS, `relay` leads to a loop that
 * libmicrohttpd would run on this thread. In 0.9.75 that moves four bytes at a time and does not
 * pass on a shutdown, so the session is used directly.
 */
static void take_over(void *arg, struct MHD_Connection *http, void *exchange, const char *early,
		      size_t early_size, MHD_socket relay,
		      struct MHD_UpgradeResponseHandle *upgrade)
{
	const union MHD_ConnectionInfo *tls =
		MHD_get_connection_info(http, MHD_CONNECTION_INFO_GNUTLS_SESSION);
	const struct request *request = arg;
	struct websocket *socket =
		early_size <= WEBSOCKET_READ_BYTES ? calloc(1, sizeof(*socket)) : NULL;

	(void)exchange, (void)relay;
	if (!socket) {
		MHD_upgrade_action(upgrade, MHD_UPGRADE_ACTION_CLOSE);
		return;
	}
	socket->api = request->api;
	socket->route = request->route;
	socket->client = request->client;
	socket->connection = request->connection;
	socket->tls = tls ? tls->tls_session : NULL;
	socket->fd = MHD_get_connection_info(http, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
	socket->wake_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
	socket->outbox_end = &socket->outbox;
	mutex_init(&socket->lock);
	condition_init(&socket->drained);
	if (early_size)
		memcpy(socket->input, early, early_size);
	socket->input_size = early_size;
	fcntl(socket->fd, F_SETFL, O_NONBLOCK);
	pthread_setname_np(pthread_self(), "websocket");

	converse(socket, request);
	MHD_upgrade_action(upgrade, MHD_UPGRADE_ACTION_CLOSE);
	destroy(socket);
}

static int add_accept_header(struct MHD_Response *response, const char *key)
{
	char joined[KEY_LENGTH + sizeof(ACCEPT_GUID)];
	unsigned char digest[SHA1_BYTES];
	gnutls_datum_t encoded;

	snprintf(joined, sizeof(joined), "%.*s" ACCEPT_GUID, KEY_LENGTH, key);
	if (gnutls_hash_fast(GNUTLS_DIG_SHA1, joined, strlen(joined), digest) < 0 ||
	    gnutls_base64_encode2(&(gnutls_datum_t){ digest, sizeof(digest) }, &encoded) < 0)
		return -ENOMEM;
	snprintf(joined, sizeof(joined), "%.*s", (int)encoded.size, encoded.data);
	gnutls_free(encoded.data);
	MHD_add_response_header(response, "Upgrade", "websocket");
	MHD_add_response_header(response, "Sec-WebSocket-Accept", joined);
	return 0;
}

static bool header_is(struct MHD_Connection *http, const char *name, const char *wanted)
{
	const char *value = MHD_lookup_connection_value(http, MHD_HEADER_KIND, name);

	return value && strcasecmp(value, wanted) == 0;
}

/* So that a client with a token is refused in plain HTTP. The slot is taken later. */
static int expect_room(struct api *api, struct error *err)
{
	LOCKED(&api->sockets.lock);
	return check_room(api, err);
}

int websocket_accept(struct request *request, struct reply *reply, struct MHD_Connection *http,
		     struct MHD_Response **response)
{
	const char *key = MHD_lookup_connection_value(http, MHD_HEADER_KIND, "Sec-WebSocket-Key");

	if (strcmp(request->method, "GET") != 0 || !header_is(http, "Upgrade", "websocket") ||
	    !header_is(http, "Sec-WebSocket-Version", "13") || !key || strlen(key) != KEY_LENGTH) {
		if (request_reauthorize(request, reply) < 0)
			return -EACCES;
		reply->status = MHD_HTTP_UPGRADE_REQUIRED;
		return error_set(&reply->err, -EINVAL, "%s needs a WebSocket client",
				 request->route->path);
	}
	if (request->role && expect_room(request->api, &reply->err) < 0)
		return -EAGAIN;

	*response = MHD_create_response_for_upgrade(take_over, request);
	if (*response && add_accept_header(*response, key) == 0)
		return 0;
	MHD_destroy_response(*response);
	return error_set(&reply->err, -ENOMEM, "out of memory");
}

void api_notify(struct api *api)
{
	LOCKED(&api->sockets.lock);
	for (struct websocket *socket = api->sockets.first; socket; socket = socket->next)
		websocket_wake(socket);
}

void websockets_close_all(struct api *api)
{
	api->stopping = true;
	api_notify(api);

	LOCKED(&api->sockets.lock);
	while (api->sockets.first)
		condition_wait(&api->sockets.none, &api->sockets.lock, NEVER);
}
