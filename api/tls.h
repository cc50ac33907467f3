/* The server's certificate and key, as PEM text. */
#pragma once

#include "api/config.h"

struct tls {
	char *certificate, *key; /* both NULL without TLS */
};

/* Also checks that the two belong together. Release it whatever the result. */
MUST_CHECK int tls_load(struct tls *tls, const struct api_config *config, struct error *err);
void tls_release(struct tls *tls);
