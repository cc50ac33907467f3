#include "api/address.h"

#include <arpa/inet.h>
#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#include "base/param.h"
#include "base/text.h"

#define UNIX_PREFIX "unix:"

static bool parse_unix(const char *path, struct address *address)
{
	address->local.sun_family = AF_UNIX;
	address->length = sizeof(address->local);
	text_copy(address->local.sun_path, sizeof(address->local.sun_path), path);
	return *path && strlen(path) < sizeof(address->local.sun_path);
}

static bool parse_inet(const char *text, struct address *address)
{
	const char *colon = strrchr(text, ':');
	char host[INET6_ADDRSTRLEN + 2], *end;

	if (!colon || colon == text || (size_t)(colon - text) >= sizeof(host))
		return false;
	text_copy(host, colon - text + 1, text);

	long port = strtol(colon + 1, &end, 10);

	if (end == colon + 1 || *end || port < 0 || port > UINT16_MAX)
		return false;
	if (host[0] == '[' && colon[-1] == ']') {
		host[colon - text - 1] = '\0';
		address->v6 = (struct sockaddr_in6){ AF_INET6, htons(port) };
		address->length = sizeof(address->v6);
		return inet_pton(AF_INET6, host + 1, &address->v6.sin6_addr) == 1;
	}
	address->v4 = (struct sockaddr_in){ AF_INET, htons(port), { htonl(INADDR_LOOPBACK) } };
	address->length = sizeof(address->v4);
	return strcmp(host, "localhost") == 0 ||
	       inet_pton(AF_INET, host, &address->v4.sin_addr) == 1;
}

int address_parse_list(const char *text, struct address addresses[MAX_ADDRESSES], struct error *err)
{
	char copy[PARAM_TEXT_MAX], *rest = copy;
	int count = 0;

	text_copy(copy, sizeof(copy), text);
	while (rest) {
		const char *item = text_trim(strsep(&rest, ","));
		bool is_unix = strncmp(item, UNIX_PREFIX, strlen(UNIX_PREFIX)) == 0;
		struct address address = { 0 };

		if (count == MAX_ADDRESSES)
			return error_set(err, -EINVAL, "more than %d addresses", MAX_ADDRESSES);
		if (!(is_unix ? parse_unix(item + strlen(UNIX_PREFIX), &address)
			      : parse_inet(item, &address)))
			return error_set(
				err, -EINVAL,
				"\"%s\" is not an address: write 127.0.0.1:PORT, [::1]:PORT "
				"or unix:PATH",
				item);
		addresses[count++] = address;
	}
	return count;
}

bool address_is_local(const struct address *address)
{
	if (address->any.sa_family == AF_INET)
		return ntohl(address->v4.sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
	if (address->any.sa_family == AF_INET6)
		return IN6_IS_ADDR_LOOPBACK(&address->v6.sin6_addr);
	return address->any.sa_family == AF_UNIX;
}

struct address_text address_format(const struct address *address, bool with_port)
{
	char host[INET6_ADDRSTRLEN] = "", port[8] = "";
	bool v6 = address->any.sa_family == AF_INET6;
	struct address_text out;

	if (!v6 && address->any.sa_family != AF_INET) {
		snprintf(out.text, sizeof(out.text), UNIX_PREFIX "%.108s", address->local.sun_path);
		return out;
	}
	inet_ntop(address->any.sa_family,
		  v6 ? (const void *)&address->v6.sin6_addr : (const void *)&address->v4.sin_addr,
		  host, sizeof(host));
	if (with_port)
		snprintf(port, sizeof(port), ":%u",
			 ntohs(v6 ? address->v6.sin6_port : address->v4.sin_port));
	snprintf(out.text, sizeof(out.text), v6 ? "[%s]%s" : "%s%s", host, port);
	return out;
}

struct address address_of_socket(int fd)
{
	struct address address = { .length = sizeof(address.local) };

	getsockname(fd, &address.any, &address.length);
	return address;
}

struct address_text address_name_peer(int fd)
{
	struct address address = { .length = sizeof(address.local) };
	struct ucred user = { .uid = (uid_t)-1 };
	struct address_text name;

	getpeername(fd, &address.any, &address.length);
	if (address.any.sa_family != AF_UNIX)
		return address_format(&address, false);
	/* A client can bind any path that it likes, so that would prove nothing. */
	getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &user, &(socklen_t){ sizeof(user) });
	snprintf(name.text, sizeof(name.text), UNIX_PREFIX "uid=%u", user.uid);
	return name;
}

/* Removes a socket that a dead daemon left, and nothing else. */
static void remove_stale(const struct address *address)
{
	AUTO_CLOSE int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	struct stat info;

	if (fd >= 0 && lstat(address->local.sun_path, &info) == 0 && S_ISSOCK(info.st_mode) &&
	    connect(fd, &address->any, address->length) < 0 && errno == ECONNREFUSED)
		unlink(address->local.sun_path);
}

int address_listen(const struct address *address, struct error *err)
{
	int family = address->any.sa_family, on = 1;
	int fd = socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

	if (fd >= 0 && family == AF_UNIX)
		remove_stale(address);
	else if (fd >= 0)
		setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
	if (fd >= 0 && family == AF_INET6)
		setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &on, sizeof(on));

	if (fd >= 0 && bind(fd, &address->any, address->length) == 0 &&
	    (family != AF_UNIX || chmod(address->local.sun_path, 0660) == 0) &&
	    listen(fd, SOMAXCONN) == 0)
		return fd;

	int rc = error_errno(err, "cannot listen on %s", address_format(address, true).text);

	cleanup_close(&fd);
	return rc;
}
