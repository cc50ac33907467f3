/* Addresses to listen on: "127.0.0.1:8470", "[::1]:8470", "localhost:8470" or "unix:/path". */
#pragma once

#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "base/error.h"

#define MAX_ADDRESSES 8

struct address {
	union {
		struct sockaddr any;
		struct sockaddr_in v4;
		struct sockaddr_in6 v6;
		struct sockaddr_un local;
	};
	socklen_t length;
};

struct address_text {
	char text[128];
};

/* Takes addresses separated by commas, and returns their count. Port 0 is any free port. */
MUST_CHECK int address_parse_list(const char *text, struct address addresses[MAX_ADDRESSES],
				  struct error *err);
/* Whether only this machine can reach it. */
bool address_is_local(const struct address *address);
/* In the form that is parsed. */
struct address_text address_format(const struct address *address, bool with_port);
struct address address_of_socket(int fd);
/* Who is at the other end: an address without its port, or on a Unix socket a user. */
struct address_text address_name_peer(int fd);

/* Returns a listening socket that does not block. */
MUST_CHECK int address_listen(const struct address *address, struct error *err);
