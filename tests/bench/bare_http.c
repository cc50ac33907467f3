/*
 * The baseline for GET /status: libmicrohttpd with the daemon's threading, and one response that
 * is made once. It prints its port on the loopback address, and ends when its input does.
 *
 *   bare_http BODY [HEADER VALUE]...
 */
#include <arpa/inet.h>
#include <microhttpd.h>
#include <string.h>

#include "base/util.h"

static enum MHD_Result answer(void *response, struct MHD_Connection *http, const char *url,
			      const char *method, const char *version, const char *data,
			      size_t *size, void **state)
{
	(void)url, (void)method, (void)version, (void)data, (void)size;
	/* An answer to the first call would close the connection. */
	if (!*state) {
		*state = response;
		return MHD_YES;
	}
	return MHD_queue_response(http, MHD_HTTP_OK, response);
}

int main(int argc, char **argv)
{
	struct sockaddr_in address = { AF_INET, .sin_addr = { htonl(INADDR_LOOPBACK) } };

	if (argc < 2 || argc % 2) {
		fputs("Usage: bare_http BODY [HEADER VALUE]...\n", stderr);
		return EXIT_FAILURE;
	}

	struct MHD_Response *response =
		MHD_create_response_from_buffer(strlen(argv[1]), argv[1], MHD_RESPMEM_PERSISTENT);

	for (int i = 2; i < argc; i += 2)
		MHD_add_response_header(response, argv[i], argv[i + 1]);

	struct MHD_Daemon *server = MHD_start_daemon(
		MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL,
		NULL, answer, response, MHD_OPTION_SOCK_ADDR, &address, MHD_OPTION_END);

	if (!server) {
		fputs("bare_http: cannot listen\n", stderr);
		return EXIT_FAILURE;
	}
	printf("%u\n", MHD_get_daemon_info(server, MHD_DAEMON_INFO_BIND_PORT)->port);
	fflush(stdout);
	while (getchar() != EOF)
		continue;
	MHD_stop_daemon(server);
	MHD_destroy_response(response);
	return EXIT_SUCCESS;
}
