/* /glv/stream: columns of codes, played as they come. A full queue holds the client back. */
#include "api/handlers.h"

#include <errno.h>

#include "api/websocket.h"
#include "glv/downlink.h"

#define MAX_COLUMNS 4096
#define FEED_WAIT_NS (50 * NS_PER_MS)

struct column_stream {
	struct api *api;
	struct websocket *socket;
	struct glv_downlink *downlink;
	double rate_hz;
	struct error refusal; /* of the rate; told once the client has logged in */
	bool begun;
	uint64_t ticket;
};

static int read_rate(const struct request *request, double *rate_hz, struct error *err)
{
	*rate_hz = glv_downlink_max_rate_hz(engine_downlink(request->api->engine));
	return query_number(request, "column_rate_hz", 1, playback_max_rate_hz(request->api),
			    rate_hz, err);
}

int column_stream_check(struct request *request, struct reply *reply)
{
	double rate_hz;
	int rc = read_rate(request, &rate_hz, &reply->err);

	return rc < 0 ? rc : playback_check_power(request->api, &reply->err);
}

static void *open_stream(struct websocket *socket, const struct request *request)
{
	struct column_stream *stream = calloc(1, sizeof(*stream));

	if (!stream)
		return NULL;
	stream->api = request->api;
	stream->socket = socket;
	stream->downlink = engine_downlink(request->api->engine);
	best_effort(read_rate(request, &stream->rate_hz, &stream->refusal));
	return stream;
}

static int check_codes(const uint16_t *codes, size_t columns, struct error *err)
{
	for (size_t column = 0; column < columns; column++, codes += GLV_PIXELS) {
		uint16_t all = 0;

		for (size_t pixel = 0; pixel < GLV_PIXELS; pixel++)
			all |= codes[pixel];
		if (all > GLV_MAX_CODE)
			return error_set(err, -EINVAL,
					 "column %zu of the message has a code above %d",
					 column + 1, GLV_MAX_CODE);
	}
	return 0;
}

static int begin(struct column_stream *stream, struct error *err)
{
	const struct client *client = websocket_client(stream->socket);

	/* A calibration's drive and its limits arrive one after the other, under this lock. */
	LOCKED(&stream->api->playback_lock);

	int rc = playback_check_power(stream->api, err);

	if (stream->refusal.text[0])
		return error_set(err, -EINVAL, "%s", stream->refusal.text);
	if (rc == 0)
		rc = glv_downlink_begin_stream(
			stream->downlink,
			MIN(stream->rate_hz, glv_downlink_max_rate_hz(stream->downlink)),
			&stream->ticket, err);
	if (rc < 0)
		return rc;
	stream->begun = true;
	stream->api->changes++;
	api_log_change(stream->api, client->peer.text,
		       role_name(tokens_role(&stream->api->tokens, client)), "a column stream",
		       false);
	return 0;
}

/* A message can play for an hour, which a revoked token must not. */
static bool may_go_on(struct column_stream *stream)
{
	return !websocket_is_closing(stream->socket) &&
	       tokens_role(&stream->api->tokens, websocket_client(stream->socket)) >= ROLE_CONTROL;
}

static int play(struct column_stream *stream, bool binary, const uint16_t *codes, size_t size,
		struct error *err)
{
	size_t columns = size / PATTERN_COLUMN_BYTES;
	int rc;

	if (!binary || !columns || size % PATTERN_COLUMN_BYTES)
		return error_set(err, -EINVAL,
				 "send binary messages of whole columns, %zu bytes each",
				 PATTERN_COLUMN_BYTES);
	if ((rc = check_codes(codes, columns, err)) < 0 ||
	    (!stream->begun && (rc = begin(stream, err)) < 0))
		return rc;
	while (columns && may_go_on(stream)) {
		ssize_t taken = glv_downlink_feed(stream->downlink, stream->ticket, codes, columns,
						  FEED_WAIT_NS);

		if (taken < 0)
			return error_set(
				err, -ECANCELED,
				"this stream was stopped, or something else plays: connect again");
		codes += taken * GLV_PIXELS;
		columns -= taken;
	}
	return 0;
}

static void receive(void *state, bool binary, const uint8_t *data, size_t size)
{
	struct column_stream *stream = state;
	struct error err;
	/* A message starts an allocation, so it is aligned. */
	int rc = play(stream, binary, (const void *)data, size, &err);

	if (rc < 0)
		websocket_error(stream->socket, rc, &err);
}

static void close_stream(void *state)
{
	struct column_stream *stream = state;

	if (stream->begun)
		glv_downlink_end_stream(stream->downlink, stream->ticket);
	free(stream);
}

const struct websocket_kind column_stream_websocket = {
	.max_message_bytes = MAX_COLUMNS * PATTERN_COLUMN_BYTES,
	.open = open_stream,
	.receive = receive,
	.close = close_stream,
};
