/* From a method and a target to a handler: matching, access, and the log of changes. */
#include "api/route.h"

#include <errno.h>
#include <microhttpd.h>
#include <string.h>

#include "base/text.h"

#define AUDIT_WINDOW_NS (10 * NS_PER_S)
#define AUDIT_LINES 20

/* Decodes %XX in place. Returns false if that gives a NUL. */
static bool unescape(char *text)
{
	size_t length = MHD_http_unescape(text);

	return length == strlen(text);
}

/* A placeholder takes anything, slashes too, so that a bad name gets an error of its own. */
static bool path_matches(const char *pattern, const char *path, char *name, size_t size)
{
	const char *open = strchr(pattern, '{');

	*name = '\0';
	if (!open)
		return strcmp(pattern, path) == 0;

	const char *tail = strchr(open, '}') + 1;
	size_t head = open - pattern, length = strlen(path);

	if (length <= head + strlen(tail) || strncmp(pattern, path, head) != 0 ||
	    strcmp(path + length - strlen(tail), tail) != 0)
		return false;
	text_copy(name, MIN(length - head - strlen(tail) + 1, size), path + head);
	return true;
}

/* The longest pattern that matches. */
static const char *find_pattern(struct request *request)
{
	const char *best = NULL;

	for (const struct route *route = routes; route->method; route++)
		if ((!best || strlen(route->path) > strlen(best)) &&
		    path_matches(route->path, request->path, request->name, sizeof(request->name)))
			best = route->path;
	if (best)
		path_matches(best, request->path, request->name, sizeof(request->name));
	return best;
}

static void list_methods(const char *pattern, struct reply *reply)
{
	size_t used = 0;

	for (const struct route *route = routes; route->method; route++)
		if (strcmp(route->path, pattern) == 0)
			used += snprintf(reply->allow + used, sizeof(reply->allow) - used, "%s, %s",
					 route->method,
					 strcmp(route->method, "GET") == 0 ? "HEAD, " : "");
	snprintf(reply->allow + used, sizeof(reply->allow) - used, "OPTIONS");
}

static int answer_options(struct request *request, struct reply *reply)
{
	(void)request;
	reply->status = MHD_HTTP_NO_CONTENT;
	return 0;
}

static int find_route(struct request *request, struct reply *reply)
{
	/* Open to all, since a browser's preflight carries no token. */
	static const struct route options = { "OPTIONS", "*", ROLE_NONE, answer_options,
					      FILE_REPLY };
	const char *method = strcmp(request->method, "HEAD") == 0 ? "GET" : request->method;
	const char *pattern = find_pattern(request);

	if (!pattern)
		return error_set(&reply->err, -ENOENT,
				 "there is no route %.100s; they are under " API_PREFIX
				 ", and " API_PREFIX "/openapi.json lists them",
				 request->path);
	for (const struct route *route = routes; route->method; route++) {
		if (strcmp(route->method, method) == 0 && strcmp(route->path, pattern) == 0) {
			request->route = route;
			return 0;
		}
	}
	list_methods(pattern, reply);
	if (strcmp(method, options.method) == 0) {
		request->route = &options;
		return 0;
	}
	reply->status = MHD_HTTP_METHOD_NOT_ALLOWED;
	return error_set(&reply->err, -EINVAL, "%s takes %s, not %.20s", pattern, reply->allow,
			 method);
}

static int check_role(const struct request *request, struct reply *reply)
{
	if (request->role >= request->route->role)
		return 0;
	reply->status = request->role ? MHD_HTTP_FORBIDDEN : MHD_HTTP_UNAUTHORIZED;
	if (request->role)
		return error_set(&reply->err, -EACCES,
				 "this needs the role %s, and the token has %s",
				 role_name(request->route->role), role_name(request->role));
	return error_set(&reply->err, -EACCES, "%s",
			 request->client.has_token
				 ? "the token is not known"
				 : "a token is needed: Authorization: Bearer TOKEN");
}

int request_authorize(struct request *request, struct reply *reply)
{
	bool throttled;

	if (request->route->role == ROLE_NONE)
		return 0;
	request->role =
		tokens_log_in(&request->api->tokens, &request->client, monotonic_ns(), &throttled);
	if (throttled && !(request->route->flags & URGENT && request->role))
		return error_set(&reply->err, -EAGAIN, "too many failed log-ins: wait %d s",
				 LOGIN_WINDOW_S);
	return check_role(request, reply);
}

int request_reauthorize(struct request *request, struct reply *reply)
{
	request->role = tokens_role(&request->api->tokens, &request->client);
	return check_role(request, reply);
}

static int check_parts(struct request *request, struct error *err)
{
	const struct engine_config *config = engine_config(request->api->engine);
	unsigned flags = request->route->flags;

	if (flags & NEEDS_LIGHT && !config->light.chip)
		return error_set(err, -ENOENT, "the configuration has no [light] section");
	if (flags & NEEDS_GLV && !config->has_glv)
		return error_set(err, -ENOENT, "the configuration has no [glv] section");
	if (flags & NEEDS_SIM && !request->api->context.sim)
		return error_set(err, -ENOENT, "no part of this board is simulated");
	return 0;
}

static int parse_query(struct request *request, const char *query, struct error *err)
{
	const char *allowed = request->route->query;
	AUTO_FREE char *copy = strdup(query);

	request->query = json_object();
	for (char *rest = copy; rest;) {
		char *value = strsep(&rest, "&"), *name = strsep(&value, "=");

		if (!*name && !value)
			continue;
		if (!unescape(name) || !words_have(allowed, name))
			return error_set(err, -EINVAL,
					 "%.40s: unknown option; this route takes: %s", name,
					 allowed ? allowed : "none");
		if (!value || !unescape(value))
			return error_set(err, -EINVAL, "%s: needs a value", name);
		if (json_object_get(request->query, name))
			return error_set(err, -EINVAL, "%s: is given twice", name);
		json_object_set_new(request->query, name, json_of_text(value));
	}
	return 0;
}

static int begin(struct request *request, struct reply *reply, const char *target)
{
	size_t length = strcspn(target, "?");
	int rc;

	text_copy(request->path, MIN(length + 1, sizeof(request->path)), target);
	if (length >= sizeof(request->path) || !unescape(request->path))
		return error_set(&reply->err, -EINVAL, "the path is over %zu bytes, or holds a NUL",
				 sizeof(request->path) - 1);
	if ((rc = find_route(request, reply)) < 0)
		return rc;
	/* A browser can give a WebSocket no header, so its token comes in the first message. */
	if ((!request->route->websocket || request->client.has_token) &&
	    (rc = request_authorize(request, reply)) < 0)
		return rc;
	if ((rc = check_parts(request, &reply->err)) < 0)
		return rc;
	/* Nothing may stand in the way of an emergency stop, or of a preflight or a page. */
	if (!target[length] || request->route->flags & URGENT || request->route->role == ROLE_NONE)
		return 0;
	return parse_query(request, target + length + 1, &reply->err);
}

int request_begin(struct request *request, struct reply *reply, const char *target)
{
	int rc = begin(request, reply, target);

	return rc < 0 ? reply_problem(reply, rc) : 0;
}

void api_log_change(struct api *api, const char *peer, const char *role, const char *what,
		    bool urgent)
{
	uint64_t now_ns = monotonic_ns();

	LOCKED(&api->audit.lock);
	if (now_ns >= api->audit.window_end_ns) {
		if (api->audit.dropped)
			log_message(api->context.log, LOG_INFO, "%u more changes were not logged",
				    api->audit.dropped);
		api->audit.window_end_ns = now_ns + AUDIT_WINDOW_NS;
		api->audit.logged = api->audit.dropped = 0;
	}
	/* A flood of ordinary changes leaves room for the urgent ones. */
	if (api->audit.logged >= (urgent ? 2 * AUDIT_LINES : AUDIT_LINES)) {
		api->audit.dropped++;
		return;
	}
	api->audit.logged++;
	log_field(api->context.log, LOG_INFO, "LUMEND_PEER", peer, "%s by %s as %s", what, peer,
		  role);
}

static void log_change(const struct request *request)
{
	/* A body that was ignored has passed no check, and could hold anything: even a token. */
	AUTO_FREE char *body = request->route->flags & JSON_BODY ? json_print(request->body) : NULL;
	char what[400];

	snprintf(what, sizeof(what), "%s %s%s%.120s", request->route->method, request->path,
		 body ? " " : "", body ? body : "");
	api_log_change(request->api, request->client.peer.text, role_name(request->role), what,
		       request->route->flags & URGENT);
}

int request_run_slow(struct request *request, struct reply *reply, handler *handle)
{
	int rc;

	if (request->api->slow_requests++ < MAX_SLOW_REQUESTS)
		rc = handle(request, reply);
	else
		rc = error_set(&reply->err, -EAGAIN, "%d slow requests are running already",
			       MAX_SLOW_REQUESTS);
	request->api->slow_requests--;
	return rc;
}

static int run(struct request *request, struct reply *reply)
{
	const struct route *route = request->route;
	int rc = request_reauthorize(request, reply);

	if (rc < 0)
		return rc;
	if (request->body && !(route->flags & (JSON_BODY | URGENT)) &&
	    !(json_is_object(request->body) && json_object_size(request->body) == 0))
		return request_refuse_body(request, &reply->err);
	if (route->flags & SLOW)
		return request_run_slow(request, reply, route->handle);
	return route->handle ? route->handle(request, reply) : 0;
}

void request_run(struct request *request, struct reply *reply)
{
	reply->status = MHD_HTTP_OK;

	int rc = run(request, reply);

	if (rc < 0)
		reply_problem(reply, rc);
	if ((rc >= 0 || reply->acted) && !words_have("GET OPTIONS", request->route->method)) {
		request->api->changes++;
		log_change(request);
	}
}

int request_refuse_body(const struct request *request, struct error *err)
{
	return error_set(err, -EINVAL, "%s %.100s takes no body", request->route->method,
			 request->path);
}

void request_end(struct request *request, struct reply *reply)
{
	json_decref(request->query);
	json_decref(request->body);
	cleanup_close(&request->upload);
	free(reply->data);
	if (reply->source.release)
		reply->source.release(reply->source.arg);
}
