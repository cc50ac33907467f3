#include "daemon/listeners.h"

#include <errno.h>
#include <systemd/sd-daemon.h>

static int inherit(struct listeners *listeners, int count, struct error *err)
{
	if (count > MAX_ADDRESSES)
		return error_set(err, -EINVAL, "systemd passed more than %d sockets",
				 MAX_ADDRESSES);
	for (int fd = SD_LISTEN_FDS_START; fd < SD_LISTEN_FDS_START + count; fd++) {
		if (sd_is_socket(fd, AF_UNSPEC, SOCK_STREAM, 1) <= 0)
			return error_set(
				err, -EINVAL,
				"systemd must pass sockets of ListenStream= with Accept=no");
		listeners->fd[listeners->count++] = fd;
	}
	return 0;
}

int listeners_open(struct listeners *listeners, const struct api_config *config, struct error *err)
{
	struct address addresses[MAX_ADDRESSES];
	int count = sd_listen_fds(0);

	listeners->count = 0;
	if (count > 0)
		return inherit(listeners, count, err);
	if ((count = address_parse_list(config->listen, addresses, err)) < 0)
		return count;
	while (listeners->count < count) {
		int fd = address_listen(&addresses[listeners->count], err);

		if (fd < 0)
			return error_set(err, fd, "%s; see api.listen", err->text);
		listeners->fd[listeners->count++] = fd;
	}
	return 0;
}

static void announce(int fd, const struct api_config *config, bool with_example)
{
	struct address address = address_of_socket(fd);
	struct address_text name = address_format(&address, true);
	bool is_unix = address.any.sa_family == AF_UNIX;
	const char *scheme = is_unix ? "" : config->tls_key[0] ? "https://" : "http://";
	const char *token = config->token_file[0] ? "-H 'Authorization: Bearer TOKEN' " : "";

	printf("lumend is listening on %s%s\n", scheme, name.text);
	if (with_example && is_unix)
		printf("Try: curl %s--unix-socket %.108s http://localhost/api/v1/status\n", token,
		       address.local.sun_path);
	else if (with_example)
		printf("Open it in a browser for the dashboard.\nTry: curl %s%s%s/api/v1/status\n",
		       token, scheme, name.text);
}

int listeners_serve(const struct listeners *listeners, struct api *api,
		    const struct api_config *config, struct error *err)
{
	for (int i = 0; i < listeners->count; i++) {
		int rc = api_serve(api, listeners->fd[i], err);

		if (rc < 0)
			return rc;
	}
	for (int i = 0; i < listeners->count; i++)
		announce(listeners->fd[i], config, i + 1 == listeners->count);
	fflush(stdout);
	return 0;
}
