/* The API's life, and a libmicrohttpd server for each listening socket. */
#include "api/route.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <sys/resource.h>

#include "api/http.h"
#include "api/websocket.h"

#define CONNECTION_BUFFER_BYTES ((size_t)64 * 1024)

/* A WebSocket under TLS takes four descriptors, and the usual soft limit is 1024. */
static void raise_file_limit(void)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit) == 0)
		setrlimit(RLIMIT_NOFILE, &(struct rlimit){ limit.rlim_max, limit.rlim_max });
}

int api_new(const struct api_context *context, struct api **out, struct error *err)
{
	struct api *api = calloc(1, sizeof(*api));

	if (!api)
		return error_set(err, -ENOMEM, "out of memory");
	raise_file_limit();
	api->context = *context;
	api->engine = context->engine;
	api->state = context->state;
	mutex_init(&api->playback_lock);
	mutex_init(&api->light_lock);
	mutex_init(&api->status_cache.lock);
	mutex_init(&api->audit.lock);
	mutex_init(&api->sockets.lock);
	condition_init(&api->sockets.none);
	tokens_init(&api->tokens, context->config->token_file);
	connections_init(&api->connections, context->config->max_connections);

	int rc = tokens_reload(&api->tokens, err);

	if (rc == 0)
		rc = tls_load(&api->tls, context->config, err);
	if (rc < 0) {
		api_free(api);
		return rc;
	}
	*out = api;
	return 0;
}

void api_free(struct api *api)
{
	if (!api)
		return;
	websockets_close_all(api);
	for (size_t i = 0; i < api->server_count; i++)
		MHD_stop_daemon(api->server[i]);
	tls_release(&api->tls);
	free(api->status_cache.text);
	free(api);
}

int api_reload_tokens(struct api *api, struct error *err)
{
	int rc = tokens_reload(&api->tokens, err);

	api_notify(api);
	return rc;
}

static void track_connection(void *arg, struct MHD_Connection *http, void **context,
			     enum MHD_ConnectionNotificationCode what)
{
	struct api *api = arg;

	if (what == MHD_CONNECTION_NOTIFY_CLOSED) {
		connection_remove(&api->connections, *context);
		return;
	}

	int fd = MHD_get_connection_info(http, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
	int idle_ms = api->context.config->idle_timeout_s * 1000;

	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int));
	/* Only the kernel knows that a client has stopped reading: send() goes on taking bytes. */
	setsockopt(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, &idle_ms, sizeof(idle_ms));
	*context = connection_add(&api->connections, fd);
}

static struct MHD_Daemon *start_server(struct api *api, int listener, bool secure)
{
	const struct api_config *config = api->context.config;
	struct MHD_OptionItem options[] = {
		{ MHD_OPTION_HTTPS_MEM_CERT, 0, api->tls.certificate },
		{ MHD_OPTION_HTTPS_MEM_KEY, 0, api->tls.key },
		{ MHD_OPTION_HTTPS_PRIORITIES, 0, "NORMAL:-VERS-TLS1.1:-VERS-TLS1.0" },
		{ MHD_OPTION_LISTEN_SOCKET, listener },
		{ MHD_OPTION_CONNECTION_LIMIT,
		  config->max_connections + config->max_websockets + MAX_CLOSING_CONNECTIONS },
		{ MHD_OPTION_CONNECTION_TIMEOUT, config->idle_timeout_s },
		{ MHD_OPTION_CONNECTION_MEMORY_LIMIT, CONNECTION_BUFFER_BYTES },
		{ MHD_OPTION_END },
	};
	const size_t tls_options = 3;

	return MHD_start_daemon(
		MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC |
			MHD_ALLOW_UPGRADE | (secure ? MHD_USE_TLS : 0),
		0, NULL, NULL, http_continue, api, MHD_OPTION_URI_LOG_CALLBACK, http_begin, api,
		MHD_OPTION_NOTIFY_COMPLETED, http_end, api, MHD_OPTION_NOTIFY_CONNECTION,
		track_connection, api, MHD_OPTION_ARRAY, options + (secure ? 0 : tls_options),
		MHD_OPTION_END);
}

int api_serve(struct api *api, int listener, struct error *err)
{
	struct address address = address_of_socket(listener);

	if (tokens_check_address(api->context.config->token_file, &address, err) < 0)
		return -EINVAL;
	if (api->server_count == MAX_ADDRESSES)
		return error_set(err, -EINVAL, "more than %d sockets to listen on", MAX_ADDRESSES);
	fcntl(listener, F_SETFL, O_NONBLOCK);
	api->server[api->server_count] =
		start_server(api, listener, api->tls.key && address.any.sa_family != AF_UNIX);
	if (!api->server[api->server_count])
		return error_set(err, -EIO, "cannot serve on %s",
				 address_format(&address, true).text);
	api->server_count++;
	return 0;
}
