/* The engine, as PJLink's commands see it. */
#pragma once

#include "api/api.h"
#include "api/pjlink/commands.h"

/* Runs a request as the API would, and logs any change with its peer. May wait for the engine. */
struct pjlink_reply pjlink_run(struct api *api, const char *name, const char *peer,
			       const struct pjlink_request *request);
