/* The HTTP and WebSocket server. It runs on threads of its own, one for each connection. */
#pragma once

#include "api/address.h"
#include "api/config.h"
#include "sim/sim.h"
#include "state/state.h"

struct api;

/* What the API works on. All of it must outlive the API. */
struct api_context {
	const struct api_config *config;
	struct engine *engine;
	struct state *state;
	struct sim *sim; /* NULL without a simulated part */
	struct log *log;
};

MUST_CHECK int api_new(const struct api_context *context, struct api **out, struct error *err);
/* Closes every connection, and waits for their threads. */
void api_free(struct api *api);

/* Takes over a listening socket. Refuses one that other machines can reach, without tokens. */
MUST_CHECK int api_serve(struct api *api, int listener, struct error *err);
/* Tells the WebSockets that the engine has news. */
void api_notify(struct api *api);
MUST_CHECK int api_reload_tokens(struct api *api, struct error *err);
