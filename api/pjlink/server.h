/* The PJLink server. Each client has a thread, so one that is slow holds up nobody. */
#pragma once

#include "api/api.h"
#include "api/pjlink/config.h"

struct pjlink;

/*
 * Listens as the checked configuration says, and prints each address on standard output. With
 * nothing to listen on, *out is NULL. The configuration and the API must outlive the server.
 */
MUST_CHECK int pjlink_start(const struct pjlink_config *config, struct api *api,
			    struct pjlink **out, struct error *err);

/* These two do nothing with NULL. */

/* Closes every connection, and waits for their threads. */
void pjlink_stop(struct pjlink *server);
/* Reads the password again, and logs how that went. After a failure the old one stays in force. */
void pjlink_reload(struct pjlink *server);
