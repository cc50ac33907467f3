#include "api/pjlink/server.h"

#include <errno.h>
#include <gnutls/crypto.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <string.h>
#include <sys/eventfd.h>

#include "api/pjlink/projector.h"
#include "api/pjlink/throttle.h"
#include "api/route.h"

#define MAX_CLIENTS 16
/* An evicted client's thread takes a moment to end. */
#define MAX_THREADS (2 * MAX_CLIENTS)
#define STACK_BYTES ((size_t)256 * 1024)
#define SEND_BUFFER_BYTES 8192
#define LINGER_NS (1 * NS_PER_S)
#define PAUSE_MS 10

struct visit {
	struct pjlink *server;
	bool started; /* its thread has yet to be joined */
	atomic_bool ended;
	pthread_t thread;
	int fd;
	struct connection *connection;
	uint64_t deadline_ns;
	struct pjlink_session session;
	bool logged_in;
};

struct pjlink {
	const struct pjlink_config *config;
	struct api *api;
	struct pollfd watched[1 + MAX_ADDRESSES]; /* stop_fd, then the listeners */
	size_t watched_count;
	int stop_fd; /* readable for good once the server stops */
	bool accepting;
	pthread_t acceptor;
	struct connections connections;
	struct visit visit[MAX_THREADS];

	pthread_mutex_t lock; /* for the next two */
	struct pjlink_password password;
	struct pjlink_throttle throttle;
};

/* Returns false once the client's time is up, or the server stops. */
static bool await(const struct visit *visit, short event)
{
	struct pollfd fds[] = { { visit->server->stop_fd, POLLIN }, { visit->fd, event } };

	for (uint64_t now_ns; (now_ns = monotonic_ns()) < visit->deadline_ns;)
		if (poll(fds, 2, (int)((visit->deadline_ns - now_ns) / NS_PER_MS) + 1) > 0)
			return !fds[0].revents;
	return false;
}

/* Returns 0 when there will be no more. */
static size_t receive(const struct visit *visit, char *bytes, size_t size)
{
	while (await(visit, POLLIN)) {
		ssize_t count = recv(visit->fd, bytes, size, 0);

		if (count >= 0 || errno != EAGAIN)
			return MAX(count, 0);
	}
	return 0;
}

/* In one write, since clients take what one read gives for the whole reply. */
static bool say(const struct visit *visit, const char *text)
{
	size_t length = strlen(text);

	return await(visit, POLLOUT) &&
	       send(visit->fd, text, length, MSG_NOSIGNAL) == (ssize_t)length;
}

/* Only a whole command counts as a sign of life. */
static void restart_clock(struct visit *visit)
{
	connection_touch(visit->connection, CONNECTION_WAITING);
	visit->deadline_ns = monotonic_ns() + visit->server->config->idle_timeout_s * NS_PER_S;
}

static void count_failure(struct pjlink *server, const struct address_text *peer, uint64_t now_ns)
{
	unsigned failures = pjlink_throttle_fail(&server->throttle, peer, now_ns);

	if (failures == 1 || failures == MAX_FAILED_LOGINS)
		log_field(server->api->context.log, LOG_WARNING, "LUMEND_PEER", peer->text,
			  "PJLink: a wrong password from %s%s", peer->text,
			  failures == 1 ? ""
					: ", which is now shut out for the rest of its minute");
}

static bool admit(struct visit *visit)
{
	const struct address_text *peer = connection_peer(visit->connection);
	struct pjlink *server = visit->server;
	uint64_t now_ns = monotonic_ns();

	LOCKED(&server->lock);
	if (!visit->logged_in && pjlink_throttle_bars(&server->throttle, peer, now_ns))
		return false;
	visit->logged_in = pjlink_session_knows(&visit->session, &server->password);
	if (!visit->logged_in)
		count_failure(server, peer, now_ns);
	return visit->logged_in;
}

/* Returns false to hang up. */
static bool take_byte(struct visit *visit, char byte)
{
	struct pjlink_request request;
	enum pjlink_input input = pjlink_session_take(&visit->session, byte, &request);

	/* Reading on after nonsense would let a web page post commands in an HTTP body. */
	if (input != PJLINK_REQUEST)
		return input == PJLINK_PARTIAL;
	if (!admit(visit)) {
		say(visit, PJLINK_REFUSAL);
		return false;
	}
	connection_touch(visit->connection, CONNECTION_WORKING);

	struct pjlink_reply reply = pjlink_run(visit->server->api, visit->server->config->name,
					       connection_peer(visit->connection)->text, &request);

	restart_clock(visit);
	return say(visit, reply.text);
}

static struct pjlink_reply greeting(struct visit *visit, uint32_t random)
{
	LOCKED(&visit->server->lock);
	return pjlink_session_begin(&visit->session, random, &visit->server->password);
}

static void converse(struct visit *visit)
{
	char bytes[512];
	uint32_t random;

	restart_clock(visit);

	bool open = gnutls_rnd(GNUTLS_RND_NONCE, &random, sizeof(random)) == 0 &&
		    say(visit, greeting(visit, random).text);

	for (size_t count; open && (count = receive(visit, bytes, sizeof(bytes)));)
		for (size_t i = 0; open && i < count; i++)
			open = take_byte(visit, bytes[i]);

	/* Closing with bytes unread resets the connection, which can lose the last reply. */
	shutdown(visit->fd, SHUT_WR);
	visit->deadline_ns = MIN(visit->deadline_ns, monotonic_ns() + LINGER_NS);
	while (receive(visit, bytes, sizeof(bytes)))
		continue;
}

static void end_visit(struct visit *visit)
{
	connection_remove(&visit->server->connections, visit->connection);
	close(visit->fd);
	visit->ended = true;
}

static void *run_visit(void *visit)
{
	converse(visit);
	end_visit(visit);
	return NULL;
}

/* Returns 0 or an errno. */
static int start_thread(pthread_t *thread, void *(*run)(void *arg), void *arg)
{
	pthread_attr_t attributes;

	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, STACK_BYTES);

	int rc = pthread_create(thread, &attributes, run, arg);

	pthread_attr_destroy(&attributes);
	if (rc == 0)
		pthread_setname_np(*thread, "pjlink");
	return rc;
}

static void join(struct visit *visit)
{
	if (visit->started)
		pthread_join(visit->thread, NULL);
	visit->started = false;
}

static struct visit *find_room(struct pjlink *server)
{
	for (struct visit *visit = server->visit; visit < server->visit + MAX_THREADS; visit++) {
		if (visit->ended)
			join(visit);
		if (!visit->started)
			return visit;
	}
	return NULL;
}

/* Returns false if the client could not be served. */
static bool welcome(struct pjlink *server, int listener)
{
	struct visit *visit = find_room(server);
	int fd = visit ? accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC) : -1;

	if (fd < 0)
		return false;
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int));
	setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &(int){ SEND_BUFFER_BYTES }, sizeof(int));
	*visit = (struct visit){ server, .fd = fd,
				 .connection = connection_add(&server->connections, fd) };
	visit->started = visit->connection && start_thread(&visit->thread, run_visit, visit) == 0;
	if (!visit->started)
		end_visit(visit);
	return visit->started;
}

static void *run_acceptor(void *arg)
{
	struct pjlink *server = arg;
	struct pollfd *watched = server->watched;

	while (!watched[0].revents) {
		if (poll(watched, server->watched_count, -1) <= 0)
			continue;
		/* Short of threads or descriptors, it pauses and leaves clients in the backlog. */
		for (size_t i = 1; i < server->watched_count; i++)
			if (watched[i].revents && !welcome(server, watched[i].fd))
				poll(watched, 1, PAUSE_MS);
	}
	for (size_t i = 0; i < ARRAY_SIZE(server->visit); i++)
		join(&server->visit[i]);
	return NULL;
}

static int open_server(struct pjlink *server, struct error *err)
{
	struct address addresses[MAX_ADDRESSES];
	int count = address_parse_list(server->config->listen, addresses, err);

	if (count < 0 || pjlink_config_password(server->config, &server->password, err) < 0)
		return -EINVAL;
	if ((server->stop_fd = eventfd(0, EFD_CLOEXEC)) < 0)
		return error_errno(err, "cannot make an eventfd");
	server->watched[server->watched_count++] = (struct pollfd){ server->stop_fd, POLLIN };
	for (int i = 0; i < count; i++) {
		int fd = address_listen(&addresses[i], err);

		if (fd < 0)
			return error_set(err, fd, "%s; see pjlink.listen", err->text);
		server->watched[server->watched_count++] = (struct pollfd){ fd, POLLIN };
	}
	if ((errno = start_thread(&server->acceptor, run_acceptor, server)))
		return error_errno(err, "cannot start the PJLink thread");
	server->accepting = true;
	return 0;
}

int pjlink_start(const struct pjlink_config *config, struct api *api, struct pjlink **out,
		 struct error *err)
{
	*out = NULL;
	if (!config->listen[0])
		return 0;

	struct pjlink *server = calloc(1, sizeof(*server));

	if (!server)
		return error_set(err, -ENOMEM, "out of memory");
	server->config = config;
	server->api = api;
	mutex_init(&server->lock);
	connections_init(&server->connections, MAX_CLIENTS);

	int rc = open_server(server, err);

	if (rc < 0) {
		pjlink_stop(server);
		return rc;
	}
	for (size_t i = 1; i < server->watched_count; i++) {
		struct address address = address_of_socket(server->watched[i].fd);

		printf("lumend speaks PJLink on %s\n", address_format(&address, true).text);
	}
	*out = server;
	return 0;
}

void pjlink_stop(struct pjlink *server)
{
	if (!server)
		return;
	if (server->accepting) {
		eventfd_write(server->stop_fd, 1);
		pthread_join(server->acceptor, NULL);
	}
	for (size_t i = 0; i < server->watched_count; i++)
		close(server->watched[i].fd);
	free(server);
}

void pjlink_reload(struct pjlink *server)
{
	struct pjlink_password password;
	struct error err;

	if (!server || !server->config->password_file[0])
		return;
	if (pjlink_config_password(server->config, &password, &err) < 0) {
		log_message(server->api->context.log, LOG_ERR,
			    "the old PJLink password stays in force: %s", err.text);
		return;
	}

	LOCKED(&server->lock);
	server->password = password;
	server->throttle = (struct pjlink_throttle){ 0 };
	log_message(server->api->context.log, LOG_INFO, "the PJLink password was reloaded");
}
