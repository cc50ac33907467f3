/* Keeps other sites' pages out, whether they come by DNS rebinding or by a cross-site request. */
#pragma once

#include "api/config.h"

/* Refuses an entry of host_names or cors_origins that no browser would ever send. */
MUST_CHECK int origin_check_config(const struct api_config *config, struct error *err);
/* Either header may be NULL. Returns 1 for an origin that is allowed by CORS, 0 for our own. */
MUST_CHECK int origin_check(const struct api_config *config, const char *host, const char *origin,
			    struct error *err);
