/* The API's listening sockets: those that systemd passed, or else the configured ones. */
#pragma once

#include "api/api.h"

struct listeners {
	int fd[MAX_ADDRESSES];
	int count;
};

MUST_CHECK int listeners_open(struct listeners *listeners, const struct api_config *config,
			      struct error *err);
/* Hands them to the API, then prints each address and a line to try on standard output. */
MUST_CHECK int listeners_serve(const struct listeners *listeners, struct api *api,
			       const struct api_config *config, struct error *err);
