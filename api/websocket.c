/* The loop that serves one WebSocket. */
#include "api/websocket_private.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/eventfd.h>

#define LOG_IN_NS (5 * NS_PER_S)
#define MAX_LOG_IN_BYTES 4096
/* Reading and answering stop at either. The count is for pongs, which may have no bytes. */
#define PAUSE_UNSENT_BYTES (256 << 10)
#define PAUSE_UNSENT_MESSAGES 1024
#define READER_WAIT_NS (50 * NS_PER_MS)
#define CODE_TRY_AGAIN_LATER 1013

const struct client *websocket_client(struct websocket *socket)
{
	return &socket->client;
}

void websocket_wake(struct websocket *socket)
{
	eventfd_write(socket->wake_fd, 1);
}

bool websocket_is_closing(struct websocket *socket)
{
	return socket->closing || socket->api->stopping;
}

void websocket_await_reader(struct websocket *socket)
{
	LOCKED(&socket->lock);
	while (socket->unsent_bytes >= PAUSE_UNSENT_BYTES && !websocket_is_closing(socket))
		condition_wait(&socket->drained, &socket->lock, monotonic_ns() + READER_WAIT_NS);
}

static void post(struct websocket *socket, const char *head, const char *body)
{
	if (socket->closing)
		return;

	struct outgoing *message = calloc(1, sizeof(*message));

	if (!body)
		body = "null";

	int length = (int)strlen(body) - (body[strlen(body) - 1] == '\n');

	if (!head || !message ||
	    asprintf(&message->text, "{%s, \"body\": %.*s}", head, length, body) < 0) {
		free(message);
		socket->closing = true; /* rather than leave the client waiting */
	} else {
		LOCKED(&socket->lock);
		*socket->outbox_end = message;
		socket->outbox_end = &message->next;
		socket->unsent_bytes += length;
	}
	websocket_wake(socket);
}

void websocket_reply(struct websocket *socket, const json_t *id, int status, const char *body)
{
	AUTO_FREE char *id_text = json_print(id);
	AUTO_FREE char *head = NULL;

	if (asprintf(&head, "\"id\": %s, \"status\": %d", id_text ? id_text : "null", status) < 0)
		head = NULL;
	post(socket, head, body);
}

void websocket_event(struct websocket *socket, const char *event, const char *body)
{
	char head[64];

	snprintf(head, sizeof(head), "\"event\": \"%s\"", event);
	post(socket, head, body);
}

void websocket_error(struct websocket *socket, int rc, const struct error *err)
{
	struct reply reply = { .err = *err };

	reply_problem(&reply, rc);
	websocket_event(socket, "error", reply.data);
	free(reply.data);
}

/* Sends what the client will take. Returns false if the connection has failed. */
static bool flush(struct websocket *socket)
{
	LOCKED(&socket->lock);
	while (socket->outbox) {
		AUTO_FREE struct outgoing *message = socket->outbox;
		AUTO_FREE char *text = message->text;

		socket->outbox = message->next;
		wslay_event_queue_msg(socket->frames,
				      &(struct wslay_event_msg){ WSLAY_TEXT_FRAME, (uint8_t *)text,
								 strlen(text) });
	}
	socket->outbox_end = &socket->outbox;

	bool sound = wslay_event_send(socket->frames) == 0;

	socket->unsent_bytes = wslay_event_get_queued_msg_length(socket->frames);
	pthread_cond_signal(&socket->drained);
	return sound;
}

/* A queued close would overtake the messages before it, so those go first. */
static void say_goodbye(struct websocket *socket, uint16_t code, const char *reason)
{
	flush(socket);
	wslay_event_queue_close(socket->frames, code, (const uint8_t *)reason, strlen(reason));
	wslay_event_send(socket->frames);
}

static int admit(struct websocket *socket, struct error *err)
{
	if (!socket->logged_in && websocket_take_slot(socket, err) < 0)
		return -EAGAIN;
	wslay_event_config_set_max_recv_msg_length(socket->frames,
						   socket->route->websocket->max_message_bytes);
	return 0;
}

static int take_token(struct websocket *socket, const json_t *object, struct request *request,
		      struct reply *reply)
{
	const char *token = json_string_value(json_object_get(object, "token"));
	int rc;

	if (!token) {
		reply->status = MHD_HTTP_UNAUTHORIZED;
		return error_set(&reply->err, -EACCES,
				 "the first message must be {\"token\": \"TOKEN\"}");
	}
	/* A request in the same message would seem to have succeeded. */
	if (json_expect(object, "id token", &reply->err) < 0)
		return error_wrap(&reply->err, -EINVAL, "a log-in is a message of its own");
	client_set_token(&request->client, token);
	if ((rc = request_authorize(request, reply)) < 0 || (rc = admit(socket, &reply->err)) < 0)
		return rc;
	socket->client = request->client;
	return reply_json(reply, json_pack("{ss}", "role", role_name(request->role)));
}

/* Takes {"token"}, which may have an "id". Returns false for any other message, once logged in. */
static bool log_in(struct websocket *socket, const struct wslay_event_on_msg_recv_arg *message)
{
	struct request request = { socket->api, socket->route, .client = socket->client,
				   .upload = -1 };
	struct reply reply = { .status = MHD_HTTP_OK };
	bool may_be_token =
		message->opcode == WSLAY_TEXT_FRAME && message->msg_length &&
		message->msg_length <= MAX_LOG_IN_BYTES &&
		memmem(message->msg, message->msg_length, "\"token\"", strlen("\"token\""));
	AUTO_JSON *object =
		may_be_token ? json_loadb((const char *)message->msg, message->msg_length, 0, NULL)
			     : NULL;

	if (socket->logged_in && !json_is_string(json_object_get(object, "token")))
		return false;

	int rc = take_token(socket, object, &request, &reply);

	if (rc < 0)
		reply_problem(&reply, rc);
	websocket_reply(socket, json_object_get(object, "id"), reply.status, reply.data);
	request_end(&request, &reply);
	if (rc < 0)
		socket->closing = true;
	return true;
}

/*
 * wslay's own buffering allocates and copies each message twice, and the fresh pages cost a column
 * stream a third of its speed. So a socket gathers its messages in one buffer, which it keeps.
 */
static void on_frame(wslay_event_context_ptr frames,
		     const struct wslay_event_on_frame_recv_start_arg *frame, void *arg)
{
	struct websocket *socket = arg;
	size_t limit =
		socket->logged_in ? socket->route->websocket->max_message_bytes : MAX_LOG_IN_BYTES;

	socket->gathering = !wslay_is_ctrl_frame(frame->opcode) && !socket->closing;
	if (!socket->gathering || frame->payload_length <= socket->capacity - socket->gathered)
		return;

	/* wslay holds each frame to the limit, but not the sum of a message's. */
	uint64_t needed = socket->gathered + frame->payload_length;
	size_t capacity = MIN(MAX(needed, 2 * socket->capacity), limit);
	uint8_t *larger = needed <= limit ? realloc(socket->message, capacity) : NULL;

	if (larger) {
		socket->message = larger;
		socket->capacity = capacity;
	} else {
		socket->gathering = false;
		socket->closing = true;
		wslay_event_queue_close(frames, WSLAY_CODE_MESSAGE_TOO_BIG, NULL, 0);
	}
}

static void on_chunk(wslay_event_context_ptr frames,
		     const struct wslay_event_on_frame_recv_chunk_arg *chunk, void *arg)
{
	struct websocket *socket = arg;

	(void)frames;
	if (!socket->gathering || !chunk->data_length)
		return;
	memcpy(socket->message + socket->gathered, chunk->data, chunk->data_length);
	socket->gathered += chunk->data_length;
}

static void on_message(wslay_event_context_ptr frames,
		       const struct wslay_event_on_msg_recv_arg *ended, void *arg)
{
	struct websocket *socket = arg;
	const struct wslay_event_on_msg_recv_arg message = { .opcode = ended->opcode,
							     .msg = socket->message,
							     .msg_length = socket->gathered };

	(void)frames;
	if (wslay_is_ctrl_frame(message.opcode))
		return;
	socket->gathered = 0;
	if (!socket->closing && !log_in(socket, &message))
		socket->route->websocket->receive(socket->state,
						  message.opcode == WSLAY_BINARY_FRAME, message.msg,
						  message.msg_length);
}

/* Gives wslay what was read, and no more, so that a busy client cannot keep the loop to itself. */
static ssize_t on_receive(wslay_event_context_ptr frames, uint8_t *to, size_t size, int flags,
			  void *arg)
{
	struct websocket *socket = arg;

	(void)flags;
	size = MIN(size, socket->input_size - socket->input_used);
	if (!size) {
		wslay_event_set_error(frames, WSLAY_ERR_WOULDBLOCK);
		return -1;
	}
	memcpy(to, socket->input + socket->input_used, size);
	socket->input_used += size;
	return (ssize_t)size;
}

/* Makes a result of GnuTLS look like one of send() or recv(). */
static ssize_t as_posix(ssize_t result)
{
	errno = result == GNUTLS_E_AGAIN || result == GNUTLS_E_INTERRUPTED ? EAGAIN : EPROTO;
	return MAX(result, -1);
}

/* After EAGAIN, wslay offers the same bytes again, as GnuTLS requires. */
static ssize_t on_send(wslay_event_context_ptr frames, const uint8_t *data, size_t size, int flags,
		       void *arg)
{
	struct websocket *socket = arg;
	int more = flags & WSLAY_MSG_MORE ? MSG_MORE : 0;
	ssize_t sent = socket->tls ? as_posix(gnutls_record_send(socket->tls, data, size))
				   : send(socket->fd, data, size, MSG_NOSIGNAL | more);

	if (sent < 0)
		wslay_event_set_error(frames, errno == EAGAIN || errno == EINTR
						      ? WSLAY_ERR_WOULDBLOCK
						      : WSLAY_ERR_CALLBACK_FAILURE);
	else
		socket->flushed_ns = monotonic_ns();
	return sent;
}

static bool take_input(struct websocket *socket, bool readable)
{
	if (readable) {
		size_t room = sizeof(socket->input);
		ssize_t got =
			socket->tls ? as_posix(gnutls_record_recv(socket->tls, socket->input, room))
				    : recv(socket->fd, socket->input, room, 0);

		if (got <= 0)
			return got < 0 && (errno == EAGAIN || errno == EINTR);
		socket->input_size = got;
	}
	socket->input_used = 0;

	uint64_t began_ns = monotonic_ns();
	bool sound = wslay_event_recv(socket->frames) == 0;

	socket->heard_ns = monotonic_ns();
	/* Columns can take long to play, and meanwhile the client was given nothing to read. */
	socket->flushed_ns += socket->heard_ns - began_ns;
	return sound;
}

static uint64_t idle_ns(const struct websocket *socket)
{
	return socket->api->context.config->idle_timeout_s * NS_PER_S;
}

/* Why the socket must end now, or NULL. */
static const char *reason_to_drop(struct websocket *socket, uint64_t now_ns)
{
	if (socket->api->stopping)
		return "the daemon is stopping";
	if (socket->closing)
		return "refused";
	if (!socket->logged_in)
		return now_ns > socket->opened_ns + LOG_IN_NS ? "no token came" : NULL;
	if (tokens_role(&socket->api->tokens, &socket->client) < socket->route->role)
		return "the token was revoked";
	if (now_ns > socket->flushed_ns + idle_ns(socket))
		return "the client does not read";
	return now_ns > socket->heard_ns + idle_ns(socket) ? "the client answers no ping" : NULL;
}

/* Returns when to be called again, or 0 if the connection has failed. */
static uint64_t give_output(struct websocket *socket, uint64_t now_ns)
{
	const struct websocket_kind *kind = socket->route->websocket;
	uint64_t ping_ns = MIN(idle_ns(socket) / 3, LOG_IN_NS), due_ns = NEVER;

	if (!wslay_event_want_write(socket->frames)) {
		socket->flushed_ns = now_ns;
		if (socket->logged_in && kind->push)
			due_ns = kind->push(socket->state, now_ns);
	}
	if (now_ns >= socket->pinged_ns + ping_ns) {
		socket->pinged_ns = now_ns;
		wslay_event_queue_msg(socket->frames,
				      &(struct wslay_event_msg){ WSLAY_PING, (uint8_t *)"", 0 });
	}
	return flush(socket) ? MIN(due_ns, socket->pinged_ns + ping_ns) : 0;
}

static bool turn(struct websocket *socket)
{
	const struct websocket_kind *kind = socket->route->websocket;
	uint64_t now_ns = monotonic_ns();
	const char *reason = reason_to_drop(socket, now_ns);
	eventfd_t wakes;

	if (reason) {
		say_goodbye(socket,
			    socket->api->stopping ? WSLAY_CODE_GOING_AWAY
						  : WSLAY_CODE_POLICY_VIOLATION,
			    reason);
		return false;
	}

	uint64_t due_ns = give_output(socket, now_ns);
	bool writing = wslay_event_want_write(socket->frames),
	     open = wslay_event_want_read(socket->frames);
	bool reading = open && (!kind->has_room || kind->has_room(socket->state)) &&
		       wslay_event_get_queued_msg_length(socket->frames) < PAUSE_UNSENT_BYTES &&
		       wslay_event_get_queued_msg_count(socket->frames) < PAUSE_UNSENT_MESSAGES;
	struct pollfd fds[] = {
		{ socket->fd, (short)((reading ? POLLIN : 0) | (writing ? POLLOUT : 0)) },
		{ socket->wake_fd, POLLIN },
	};

	if (!due_ns || (!open && !writing))
		return false;
	/* The handshake's reader may have left part of a record, which poll() cannot see. */
	if (reading && socket->tls && gnutls_record_check_pending(socket->tls))
		return take_input(socket, true);
	poll(fds, ARRAY_SIZE(fds), (int)((MAX(due_ns, now_ns) - now_ns) / NS_PER_MS + 1));
	/* Silence that we imposed is not the client's. */
	if (!reading)
		socket->heard_ns = monotonic_ns();
	if (fds[1].revents)
		eventfd_read(socket->wake_fd, &wakes);
	if (fds[0].revents & POLLIN)
		return take_input(socket, true);
	return !(fds[0].revents & (POLLERR | POLLHUP));
}

bool websocket_serve(struct websocket *socket)
{
	static const struct wslay_event_callbacks callbacks = {
		.recv_callback = on_receive,
		.send_callback = on_send,
		.on_frame_recv_start_callback = on_frame,
		.on_frame_recv_chunk_callback = on_chunk,
		.on_msg_recv_callback = on_message,
	};
	bool has_role = tokens_role(&socket->api->tokens, &socket->client) >= socket->route->role;
	struct error err;

	if (wslay_event_context_server_init(&socket->frames, &callbacks, socket) < 0)
		return false;
	socket->opened_ns = socket->pinged_ns = socket->flushed_ns = monotonic_ns();
	wslay_event_config_set_no_buffering(socket->frames, true);
	wslay_event_config_set_max_recv_msg_length(socket->frames, MAX_LOG_IN_BYTES);
	if (has_role && admit(socket, &err) < 0)
		say_goodbye(socket, CODE_TRY_AGAIN_LATER, err.text);
	else if (take_input(socket, false))
		while (turn(socket))
			continue;

	bool unread = !wslay_event_get_close_received(socket->frames);

	wslay_event_context_free(socket->frames);
	free(socket->message);
	return unread;
}
