/*
 * Requests, replies and the route table, the same over HTTP and WebSocket. A handler runs on its
 * connection's own thread, so it may wait.
 */
#pragma once

#include <stdatomic.h>

#include "api/api.h"
#include "api/connections.h"
#include "api/embed.h"
#include "api/tls.h"
#include "api/tokens.h"
#include "state/json.h"

#define API_PREFIX "/api/v1"
#define MAX_JSON_BYTES (1 << 20)
#define MAX_SLOW_REQUESTS 16

struct api {
	struct api_context context;
	struct engine *engine;
	struct state *state;

	/* Held while a handler reads settings and writes them back; taken in this order. */
	pthread_mutex_t playback_lock, light_lock;
	atomic_uint slow_requests;
	atomic_uint_fast64_t changes; /* counts the requests that may have changed something */
	atomic_bool stopping;

	struct {
		pthread_mutex_t lock;
		char *text;
		uint64_t version, expires_ns;
	} status_cache;

	struct {
		pthread_mutex_t lock;
		uint64_t window_end_ns;
		unsigned logged, dropped;
	} audit;

	struct {
		pthread_mutex_t lock;
		pthread_cond_t none;
		struct websocket *first;
		int logged_in;
	} sockets;

	struct tokens tokens;
	struct tls tls;
	struct connections connections;
	struct MHD_Daemon *server[MAX_ADDRESSES];
	size_t server_count;
};

struct request {
	struct api *api;
	const struct route *route;
	const char *method;
	struct client client;
	struct connection *connection; /* NULL for a WebSocket's message */
	enum role role;
	char path[256];
	char name[256]; /* what stands for the route's {placeholder} */
	json_t *query;	/* an object of strings */
	json_t *body;	/* for a JSON route; NULL if none was sent */
	int upload;	/* for an upload route: a regular file that holds the body */
};

/* A body that is made as it is sent. */
struct reply_source {
	ssize_t (*read)(void *arg, uint64_t position, char *to, size_t size);
	void (*release)(void *arg);
	void *arg;
};

struct reply {
	int status; /* 200, or what the errno of a failure means, unless the handler sets it */
	const char *type; /* static */
	void *data;	  /* freed with the reply */
	size_t size;
	struct reply_source source; /* in place of the data */
	bool acted;		    /* it failed, but has changed something all the same */
	char allow[64];		    /* for 405 and OPTIONS */
	struct error err;
};

/* Returns 0, or a negative errno (see base/error.h) with reply->err saying why. */
typedef int handler(struct request *request, struct reply *reply);

enum route_flags {
	JSON_BODY = 1 << 0,
	UPLOAD = 1 << 1,
	FILE_REPLY = 1 << 2, /* not JSON, so not offered over WebSocket; nor is an upload */
	SLOW = 1 << 3,	     /* may wait for the disk or the hardware; only so many run at once */
	URGENT = 1 << 4,     /* overtakes other requests, and is never throttled */
	NEEDS_LIGHT = 1 << 5,
	NEEDS_GLV = 1 << 6,
	NEEDS_SIM = 1 << 7,
};

struct route {
	const char *method, *path;
	enum role role;
	handler *handle;
	unsigned flags;
	const char *query;			/* the options that it takes, space-separated */
	const struct websocket_kind *websocket; /* what the connection becomes */
};

/* Ends with a row whose method is NULL. */
extern const struct route routes[];

/*
 * A request's life, in dispatch.c. Begin finds the route and checks the client, before any body
 * is read. Whatever fails, the reply is then complete; request_end() frees both.
 */
MUST_CHECK int request_begin(struct request *request, struct reply *reply, const char *target);
void request_run(struct request *request, struct reply *reply);
void request_end(struct request *request, struct reply *reply);
/* The part of request_begin() that gives the client its role, or refuses it the route. */
MUST_CHECK int request_authorize(struct request *request, struct reply *reply);
/*
 * Refuses a request whose token has lost its role since then, as a body or a queue can take long.
 */
MUST_CHECK int request_reauthorize(struct request *request, struct reply *reply);
/* The error for a body that the route does not take. Returns -EINVAL. */
int request_refuse_body(const struct request *request, struct error *err);
/* For a handler that is SLOW only at times. */
MUST_CHECK int request_run_slow(struct request *request, struct reply *reply, handler *handle);
/* Logs who changed what, so many lines in ten seconds at most. */
void api_log_change(struct api *api, const char *peer, const char *role, const char *what,
		    bool urgent);

/* For handlers, in reply.c. */

/* Takes over the value, and fails if it is NULL. */
MUST_CHECK int reply_json(struct reply *reply, json_t *value);
/* The type must be static. */
MUST_CHECK int reply_embedded(struct reply *reply, const struct embedded *file, const char *type);
/* Makes the reply an RFC 9457 problem, from reply->err. Returns `rc`. */
int reply_problem(struct reply *reply, int rc);
/* NULL if the option was not given. */
const char *query_text(const struct request *request, const char *name);
/* These leave *value alone if the option was not given. */
MUST_CHECK int query_flag(const struct request *request, const char *name, bool *value,
			  struct error *err);
MUST_CHECK int query_number(const struct request *request, const char *name, double min, double max,
			    double *value, struct error *err);
/* Sends the engine a command that carries nothing. */
MUST_CHECK int api_command(struct api *api, int type, struct error *err);
