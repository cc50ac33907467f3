#include "api/http.h"

#include <errno.h>
#include <string.h>
#include <strings.h>

#include "api/origin.h"
#include "api/websocket.h"

/* A client that is still sending may miss an early reply, so this much is read and dropped. */
#define MAX_DRAIN_BYTES (8 << 20)
/* Room for the {} that some clients send to a route that takes no body. */
#define MAX_EMPTY_BODY_BYTES 64
#define SOURCE_BLOCK_BYTES ((size_t)128 * 1024)

struct exchange {
	struct request request;
	struct reply reply;
	struct MHD_Connection *http;
	bool answered; /* the reply is ready, and the rest of the body is dropped */
	bool cut_short, cors;
	uint64_t received, dropped;
	char *text; /* a JSON body */
	char target[];
};

static const char *header(const struct exchange *exchange, const char *name)
{
	return MHD_lookup_connection_value(exchange->http, MHD_HEADER_KIND, name);
}

void *http_begin(void *api, const char *target, struct MHD_Connection *http)
{
	struct connection *connection =
		MHD_get_connection_info(http, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
	struct exchange *exchange =
		connection ? calloc(1, sizeof(*exchange) + strlen(target) + 1) : NULL;

	if (!exchange)
		return NULL;
	exchange->request.api = api;
	exchange->request.upload = -1;
	exchange->request.client.peer = *connection_peer(connection);
	exchange->http = http;
	exchange->request.connection = connection;
	memcpy(exchange->target, target, strlen(target) + 1);
	return exchange;
}

void http_end(void *api, struct MHD_Connection *http, void **state,
	      enum MHD_RequestTerminationCode why)
{
	struct exchange *exchange = *state;

	(void)api;
	if (!exchange)
		return;
	if (exchange->cut_short && why == MHD_REQUEST_TERMINATED_COMPLETED_OK)
		linger(MHD_get_connection_info(http, MHD_CONNECTION_INFO_CONNECTION_FD)
			       ->connect_fd);
	request_end(&exchange->request, &exchange->reply);
	free(exchange->text);
	free(exchange);
	*state = NULL;
}

static void add_headers(struct exchange *exchange, struct MHD_Response *response)
{
	const struct reply *reply = &exchange->reply;
	const char *allow = reply->allow[0] ? reply->allow : NULL;
	bool preflight = exchange->cors && allow;
	bool is_page = reply->type && strncmp(reply->type, "text/html", strlen("text/html")) == 0;
	const struct {
		const char *name, *value;
	} headers[] = {
		{ "Content-Type", reply->type },
		{ "Cache-Control", "no-store" },
		{ "X-Content-Type-Options", "nosniff" },
		{ "Content-Security-Policy",
		  is_page ? "default-src 'self'; img-src 'self' blob: data:; base-uri 'none'; "
			    "form-action 'none'; frame-ancestors 'none'"
			  : NULL },
		{ "Allow", allow },
		{ "WWW-Authenticate", reply->status == MHD_HTTP_UNAUTHORIZED ? "Bearer" : NULL },
		{ "Retry-After", reply->status == MHD_HTTP_TOO_MANY_REQUESTS ? "1" : NULL },
		{ "Upgrade", reply->status == MHD_HTTP_UPGRADE_REQUIRED ? "websocket" : NULL },
		{ "Sec-WebSocket-Version",
		  reply->status == MHD_HTTP_UPGRADE_REQUIRED ? "13" : NULL },
		{ "Access-Control-Allow-Origin",
		  exchange->cors ? header(exchange, "Origin") : NULL },
		{ "Vary", exchange->cors ? "Origin" : NULL },
		{ "Access-Control-Allow-Methods", preflight ? allow : NULL },
		{ "Access-Control-Allow-Headers",
		  preflight ? "Authorization, Content-Type" : NULL },
	};

	for (size_t i = 0; i < ARRAY_SIZE(headers); i++)
		if (headers[i].value)
			MHD_add_response_header(response, headers[i].name, headers[i].value);
}

static enum MHD_Result queue(struct exchange *exchange, int status, struct MHD_Response *response)
{
	if (!response)
		return MHD_NO;

	enum MHD_Result result = MHD_queue_response(exchange->http, status, response);

	MHD_destroy_response(response);
	return result;
}

static enum MHD_Result respond(struct exchange *exchange)
{
	struct reply *reply = &exchange->reply;
	struct MHD_Response *response;

	connection_touch(exchange->request.connection, CONNECTION_WAITING);
	if (reply->source.read)
		response = MHD_create_response_from_callback(reply->size, SOURCE_BLOCK_BYTES,
							     reply->source.read, reply->source.arg,
							     reply->source.release);
	else
		response = MHD_create_response_from_buffer(reply->size, reply->data,
							   MHD_RESPMEM_MUST_FREE);
	if (response) {
		reply->data = NULL;
		reply->source.release = NULL;
		add_headers(exchange, response);
	}
	return queue(exchange, reply->status, response);
}

static void refuse(struct exchange *exchange, int rc)
{
	reply_problem(&exchange->reply, rc);
	exchange->answered = true;
	cleanup_close(&exchange->request.upload);
	exchange->request.upload = -1;
}

static int check_size(struct exchange *exchange, uint64_t size)
{
	int upload_mb = exchange->request.api->context.config->max_upload_mb;
	unsigned flags = exchange->request.route->flags;
	struct error *err = &exchange->reply.err;

	if (flags & UPLOAD && size > (uint64_t)upload_mb << 20)
		return error_set(err, -EFBIG, "the upload is over %d MiB (api.max_upload_mb)",
				 upload_mb);
	if (flags & (UPLOAD | URGENT))
		return 0;
	if (size > MAX_JSON_BYTES)
		return error_set(err, -EFBIG, "the body is over %d bytes", MAX_JSON_BYTES);
	if (!(flags & JSON_BODY) && size > MAX_EMPTY_BODY_BYTES)
		return request_refuse_body(&exchange->request, err);
	return 0;
}

/* A target may be a whole URL, as for a proxy (RFC 9112, section 3.2.2). */
static const char *path_of(const char *target)
{
	const char *authority = *target == '/' ? NULL : strstr(target, "://");

	return authority ? strchrnul(authority + strlen("://"), '/') : target;
}

static int check_headers(struct exchange *exchange, uint64_t declared)
{
	struct request *request = &exchange->request;
	struct reply *reply = &exchange->reply;
	const char *authorization = header(exchange, "Authorization");
	int rc = origin_check(request->api->context.config, header(exchange, "Host"),
			      header(exchange, "Origin"), &reply->err);

	if (rc < 0) {
		reply->status = MHD_HTTP_FORBIDDEN;
		return rc;
	}
	exchange->cors = rc;
	if (authorization && strncasecmp(authorization, "Bearer ", strlen("Bearer ")) == 0) {
		authorization += strlen("Bearer ");
		client_set_token(&request->client, authorization + strspn(authorization, " "));
	}
	if ((rc = request_begin(request, reply, path_of(exchange->target))) < 0 ||
	    (rc = check_size(exchange, declared)) < 0 || !(request->route->flags & UPLOAD))
		return rc;
	if ((rc = connections_admit_upload(&request->api->connections, exchange->request.connection,
					   &reply->err)) < 0)
		return rc;
	return request->upload = state_scratch_open(&request->api->state->dir, &reply->err);
}

static enum MHD_Result take_headers(struct exchange *exchange)
{
	const char *length = header(exchange, "Content-Length");
	uint64_t declared = length ? strtoull(length, NULL, 10) : 0;

	connection_touch(exchange->request.connection, CONNECTION_WAITING);

	int rc = check_headers(exchange, declared);

	if (rc < 0) {
		refuse(exchange, rc);
	} else if (exchange->request.route->flags & URGENT) {
		/* An emergency stop waits for no body. */
		connection_touch(exchange->request.connection, CONNECTION_WORKING);
		request_run(&exchange->request, &exchange->reply);
		connection_touch(exchange->request.connection, CONNECTION_WAITING);
		exchange->answered = true;
	}
	/* A reply can be queued now or after the body, and not in between. */
	exchange->cut_short = exchange->answered && (declared > MAX_DRAIN_BYTES || rc == -EFBIG ||
						     header(exchange, "Expect"));
	return exchange->cut_short ? respond(exchange) : MHD_YES;
}

static int store_body(struct exchange *exchange, const char *data, size_t size)
{
	struct error *err = &exchange->reply.err;
	int rc = check_size(exchange, exchange->received + size);

	if (rc < 0)
		return rc;
	if (exchange->request.upload >= 0) {
		if (write_all(exchange->request.upload, data, size) < 0)
			return error_errno(err, "cannot store the upload");
	} else {
		char *text = realloc(exchange->text, exchange->received + size);

		if (!text)
			return error_set(err, -ENOMEM, "out of memory");
		memcpy(text + exchange->received, data, size);
		exchange->text = text;
	}
	exchange->received += size;
	return 0;
}

static enum MHD_Result take_body(struct exchange *exchange, const char *data, size_t size)
{
	struct request *request = &exchange->request;
	uint64_t most_dropped = MAX_DRAIN_BYTES;

	if (!exchange->answered) {
		int rc = store_body(exchange, data, size);

		if (rc < 0)
			refuse(exchange, rc);
		connection_touch(request->connection,
				 request->upload >= 0 ? CONNECTION_UPLOADING : CONNECTION_WAITING);
		return MHD_YES;
	}
	/* An upload that met a full disk is heard out, so that its sender learns why. */
	if (exchange->received && request->route->flags & UPLOAD)
		most_dropped += (uint64_t)request->api->context.config->max_upload_mb << 20;
	exchange->dropped += size;
	return exchange->dropped > most_dropped ? MHD_NO : MHD_YES;
}

static enum MHD_Result upgrade(struct exchange *exchange)
{
	struct MHD_Response *response;
	int rc = websocket_accept(&exchange->request, &exchange->reply, exchange->http, &response);

	if (rc < 0) {
		refuse(exchange, rc);
		return respond(exchange);
	}
	connection_touch(exchange->request.connection, CONNECTION_WAITING);
	return queue(exchange, MHD_HTTP_SWITCHING_PROTOCOLS, response);
}

static enum MHD_Result finish(struct exchange *exchange)
{
	struct request *request = &exchange->request;
	struct reply *reply = &exchange->reply;

	if (!exchange->answered && exchange->text &&
	    json_parse(exchange->text, exchange->received, &request->body, &reply->err) < 0)
		refuse(exchange, -EINVAL);
	if (exchange->answered)
		return respond(exchange);

	connection_touch(exchange->request.connection, CONNECTION_WORKING);
	if (request->upload >= 0)
		lseek(request->upload, 0, SEEK_SET);
	/* A WebSocket that has yet to log in learns nothing from the handler. */
	if (request->route->websocket && !tokens_role(&request->api->tokens, &request->client))
		return upgrade(exchange);
	request_run(request, reply);
	if (request->route->websocket && reply->status == MHD_HTTP_OK)
		return upgrade(exchange);
	return respond(exchange);
}

enum MHD_Result http_continue(void *api, struct MHD_Connection *http, const char *url,
			      const char *method, const char *version, const char *data,
			      size_t *size, void **state)
{
	struct exchange *exchange = *state;
	size_t given = *size;

	(void)api, (void)http, (void)url, (void)version;
	if (!exchange)
		return MHD_NO;
	if (!exchange->request.method) {
		exchange->request.method = method;
		return take_headers(exchange);
	}
	*size = 0;
	return given ? take_body(exchange, data, given) : finish(exchange);
}
