/* /power, /estop and /faults. */
#include "api/handlers.h"

#include <errno.h>

/* Longer than any sequence; see GLV_TIMEOUT_NS. */
#define SEQUENCE_WAIT_NS (40 * NS_PER_S)
#define WAIT_SLICE_NS (100 * NS_PER_MS)

static json_t *power_to_json(const struct engine_status *status)
{
	return json_pack("{sb ss so}", "on", status->state == ENGINE_ON, "state",
			 engine_state_name(status->state), "step", json_of_text(status->step));
}

int power_get(struct request *request, struct reply *reply)
{
	struct engine_status status;

	engine_get_status(request->api->engine, &status);
	return reply_json(reply, power_to_json(&status));
}

static int await_sequence(struct api *api, struct engine_status *status, struct error *err)
{
	for (uint64_t waited_ns = 0; !engine_await(api->engine, WAIT_SLICE_NS, status);
	     waited_ns += WAIT_SLICE_NS)
		if (api->stopping || waited_ns > SEQUENCE_WAIT_NS)
			return error_set(err, -ETIMEDOUT, "gave up waiting for the engine");
	return 0;
}

static int explain_failure(struct api *api, const char *what, struct error *err)
{
	engine_get_last_failure(api->engine, err);
	return error_wrap(err, -EBUSY, "%s", what);
}

static int power_command(struct request *request)
{
	return json_is_true(json_object_get(request->body, "on")) ? ENGINE_POWER_ON
								  : ENGINE_POWER_OFF;
}

static int power_and_wait(struct request *request, struct reply *reply)
{
	struct engine_status status;
	int command = power_command(request), rc;

	if ((rc = api_command(request->api, command, &reply->err)) < 0)
		return rc;
	reply->acted = true;
	if ((rc = await_sequence(request->api, &status, &reply->err)) < 0)
		return rc;
	if (command == ENGINE_POWER_ON && status.state == ENGINE_FAULT)
		return explain_failure(request->api, "the power-up failed", &reply->err);
	if ((command == ENGINE_POWER_ON) != (status.state == ENGINE_ON))
		return error_set(&reply->err, -EBUSY,
				 "another request has switched the power back");
	return reply_json(reply, power_to_json(&status));
}

int power_put(struct request *request, struct reply *reply)
{
	struct error *err = &reply->err;
	bool on = false, wait = false;
	int rc;

	if (json_expect(request->body, "on", err) < 0 ||
	    json_require(request->body, "on", err) < 0 ||
	    json_get_flag(request->body, "on", &on, err) < 0 ||
	    query_flag(request, "wait", &wait, err) < 0)
		return -EINVAL;
	/* Switching off must not depend on a free place among the requests that wait. */
	if ((!wait || !on) && (rc = api_command(request->api, power_command(request), err)) < 0)
		return rc;
	if (wait && ((rc = request_run_slow(request, reply, power_and_wait)) != -EAGAIN || on))
		return rc;
	reply->status = 202;
	return power_get(request, reply);
}

int estop_post(struct request *request, struct reply *reply)
{
	struct api *api = request->api;
	char detail[200];

	snprintf(detail, sizeof(detail), "an emergency stop was asked for by %s",
		 request->client.peer.text);
	engine_trip(api->engine, "estop", detail);
	/* The light is out. Only so many requests may stay for the latch to reach the disk. */
	if (api->slow_requests++ < MAX_SLOW_REQUESTS)
		state_await_latch(api->state);
	api->slow_requests--;
	return power_get(request, reply);
}

int faults_get(struct request *request, struct reply *reply)
{
	struct fault_store *faults = &request->api->state->faults;
	json_t *active = fault_store_active(faults, true);

	return reply_json(reply, json_pack("{so so}", "active", active, "history",
					   fault_store_history(faults)));
}

int faults_clear(struct request *request, struct reply *reply)
{
	struct engine_status status;
	int rc;

	engine_get_status(request->api->engine, &status);
	if (status.state != ENGINE_FAULT)
		return faults_get(request, reply);
	if ((rc = api_command(request->api, ENGINE_CLEAR, &reply->err)) < 0 ||
	    (rc = await_sequence(request->api, &status, &reply->err)) < 0)
		return rc;
	if (status.state == ENGINE_FAULT)
		return explain_failure(request->api, "the cause is still there", &reply->err);
	state_await_latch(request->api->state);
	return faults_get(request, reply);
}
