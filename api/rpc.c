/*
 * /ws: requests and frames in, replies and events out.
 *
 * A second thread runs the messages in order, so the socket is still read while one waits. An
 * emergency stop overtakes them, and cancels them: none that was sent before it may run after it.
 */
#include "api/handlers.h"

#include <errno.h>
#include <string.h>

#include "api/websocket.h"

#define MAX_QUEUED 64
#define MAX_QUEUED_BYTES (256 << 10)
#define FRAME_BYTES (CHANNELS * sizeof(uint16_t))
#define FRAME_WAIT_NS (50 * NS_PER_MS)
/* The status is pushed this often, and on news, but no more often than the second. */
#define STATUS_PERIOD_NS (500 * NS_PER_MS)
#define STATUS_SPACING_NS (25 * NS_PER_MS)

struct job {
	struct job *next;
	struct request request;
	struct reply reply;
	json_t *message; /* NULL for frames */
	bool refused;
	uint64_t stops; /* the emergency stops that came before it */
	size_t size;
	uint8_t frames[];
};

struct rpc {
	struct api *api;
	struct websocket *socket;
	pthread_t thread;
	pthread_mutex_t lock;
	pthread_cond_t work;
	struct job *first, **end;
	size_t count, bytes;
	bool closed, frames_logged;
	atomic_uint_fast64_t stops;
	uint64_t fault_id, version, pushed_ns;
};

static int queue_frames(struct rpc *rpc, struct job *job)
{
	struct error *err = &job->reply.err;
	struct frame batch[64];
	size_t most = MIN(ARRAY_SIZE(batch), (size_t)engine_config(rpc->api->engine)->frame_queue);

	if (!job->size || job->size % FRAME_BYTES)
		return error_set(err, -EINVAL,
				 "a binary message is frames of 6 bytes, and %zu is not",
				 job->size);
	for (size_t done = 0, total = job->size / FRAME_BYTES; done < total;) {
		size_t count = MIN(most, total - done);
		const uint8_t *from = job->frames + done * FRAME_BYTES;

		for (size_t i = 0; i < count * CHANNELS; i++)
			batch[i / CHANNELS].factor[i % CHANNELS] =
				(float)(from[2 * i] | from[2 * i + 1] << 8) / UINT16_MAX;

		int rc = request_reauthorize(&job->request, &job->reply);

		if (rc == 0)
			rc = frames_push(engine_frames(rpc->api->engine), batch, count,
					 FRAME_WAIT_NS, err);
		if (rc == 0)
			done += count;
		else if (rc != -EAGAIN || websocket_is_closing(rpc->socket))
			return rc;
	}
	if (!rpc->frames_logged)
		api_log_change(rpc->api, job->request.client.peer.text,
			       role_name(job->request.role), "a frame stream", false);
	rpc->frames_logged = true;
	return 0;
}

static void run_job(struct rpc *rpc, struct job *job)
{
	struct reply *reply = &job->reply;
	int rc = 0;

	if (job->refused)
		rc = -EINVAL;
	else if (job->stops != rpc->stops || rpc->api->stopping)
		rc = error_set(&reply->err, -ECANCELED, "a stop overtook this message");
	else if (job->message)
		request_run(&job->request, reply);
	else
		rc = queue_frames(rpc, job);

	if (rc < 0 && !job->refused)
		reply_problem(reply, rc);
	if (job->message)
		websocket_reply(rpc->socket, json_object_get(job->message, "id"), reply->status,
				reply->data);
	else if (rc < 0)
		websocket_event(rpc->socket, "error", reply->data);
	request_end(&job->request, reply);
	json_decref(job->message);
	free(job);
}

static struct job *next_job(struct rpc *rpc)
{
	LOCKED(&rpc->lock);
	while (!rpc->first && !rpc->closed)
		condition_wait(&rpc->work, &rpc->lock, NEVER);

	struct job *job = rpc->first;

	if (!job)
		return NULL;
	if (!(rpc->first = job->next))
		rpc->end = &rpc->first;
	rpc->count--;
	rpc->bytes -= job->size;
	return job;
}

static void *run_jobs(void *arg)
{
	struct rpc *rpc = arg;

	for (struct job *job; (job = next_job(rpc));) {
		websocket_await_reader(rpc->socket);
		run_job(rpc, job);
		websocket_wake(rpc->socket);
	}
	return NULL;
}

static int begin_request(struct job *job, const uint8_t *data)
{
	struct request *request = &job->request;
	struct error *err = &job->reply.err;
	const char *path = "";

	if (json_parse((const char *)data, job->size, &job->message, err) < 0) {
		job->message = json_object();
		return -EINVAL;
	}
	if (json_expect(job->message, "id method path body", err) < 0 ||
	    json_require(job->message, "method", err) < 0 ||
	    json_require(job->message, "path", err) < 0 ||
	    json_get_text(job->message, "method", &request->method, err) < 0 ||
	    json_get_text(job->message, "path", &path, err) < 0)
		return -EINVAL;
	if (!json_is_null(json_object_get(job->message, "body")))
		request->body = json_incref(json_object_get(job->message, "body"));

	int rc = request_begin(request, &job->reply, path);

	if (rc == 0 && (request->route->flags & (UPLOAD | FILE_REPLY) || request->route->websocket))
		return error_set(err, -EINVAL, "%s %s is not JSON both ways: use HTTP",
				 request->method, request->path);
	return rc;
}

static void receive(void *state, bool binary, const uint8_t *data, size_t size)
{
	struct rpc *rpc = state;
	struct job *job = calloc(1, sizeof(*job) + (binary ? size : 0));
	int rc;

	if (!job) {
		websocket_error(rpc->socket, -ENOMEM, &(struct error){ .text = "out of memory" });
		return;
	}
	job->request = (struct request){ rpc->api, .client = *websocket_client(rpc->socket),
					 .upload = -1 };
	job->size = size;
	if (binary) {
		if (size)
			memcpy(job->frames, data, size);
		job->request.method = "POST";
		rc = request_begin(&job->request, &job->reply, API_PREFIX "/light/frames");
	} else {
		rc = begin_request(job, data ? data : (const uint8_t *)"");
	}
	job->refused = rc < 0;
	if (job->refused)
		reply_problem(&job->reply, rc);

	bool urgent = !job->refused && job->request.route->flags & URGENT;

	rpc->stops += urgent;
	job->stops = rpc->stops;
	if (urgent) {
		run_job(rpc, job);
		return;
	}

	LOCKED(&rpc->lock);
	*rpc->end = job;
	rpc->end = &job->next;
	rpc->count++;
	rpc->bytes += size;
	pthread_cond_signal(&rpc->work);
}

static bool has_room(void *state)
{
	struct rpc *rpc = state;

	LOCKED(&rpc->lock);
	return rpc->count < MAX_QUEUED && rpc->bytes < MAX_QUEUED_BYTES;
}

static void push_faults(struct rpc *rpc, uint64_t last_id)
{
	struct fault fault;

	while (rpc->fault_id < last_id) {
		if (!engine_get_fault(rpc->api->engine, ++rpc->fault_id, &fault))
			continue;

		AUTO_JSON *object = fault_to_json(&fault, false);
		AUTO_FREE char *text = json_print(object);

		websocket_event(rpc->socket, "fault", text);
	}
}

static uint64_t push(void *state, uint64_t now_ns)
{
	struct rpc *rpc = state;
	struct engine_status status;

	engine_get_status(rpc->api->engine, &status);
	push_faults(rpc, status.last_fault_id);

	uint64_t version = status.generation + rpc->api->changes;
	uint64_t due_ns =
		rpc->pushed_ns + (version != rpc->version ? STATUS_SPACING_NS : STATUS_PERIOD_NS);

	if (now_ns < due_ns)
		return due_ns;

	AUTO_FREE char *text = status_text(rpc->api);

	websocket_event(rpc->socket, "status", text);
	rpc->version = version;
	rpc->pushed_ns = now_ns;
	return now_ns + STATUS_PERIOD_NS;
}

static void *open_rpc(struct websocket *socket, const struct request *request)
{
	struct rpc *rpc = calloc(1, sizeof(*rpc));
	struct engine_status status;

	if (!rpc)
		return NULL;
	engine_get_status(request->api->engine, &status);
	rpc->api = request->api;
	rpc->socket = socket;
	rpc->end = &rpc->first;
	rpc->fault_id = status.last_fault_id;
	mutex_init(&rpc->lock);
	condition_init(&rpc->work);
	if (pthread_create(&rpc->thread, NULL, run_jobs, rpc) == 0)
		return rpc;
	free(rpc);
	return NULL;
}

/* What was received still runs, as an HTTP request would whose client had gone. */
static void close_rpc(void *state)
{
	struct rpc *rpc = state;

	pthread_mutex_lock(&rpc->lock);
	rpc->closed = true;
	pthread_cond_signal(&rpc->work);
	pthread_mutex_unlock(&rpc->lock);
	pthread_join(rpc->thread, NULL);
	free(rpc);
}

const struct websocket_kind rpc_websocket = { MAX_JSON_BYTES, open_rpc, receive,
					      has_room,	      push,	close_rpc };
