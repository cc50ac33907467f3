/* The slot through which one request at a time passes to the polling thread and back. */
#include <errno.h>

#include "glv/module.h"

static int check_request(const struct glv_request *request, struct error *err)
{
	bool write = request->kind == GLV_WRITE_BANK;

	if (request->kind == GLV_SET_DRIVE)
		return 0;
	if (request->bank < 0 || request->bank >= GLV_BANKS)
		return error_set(err, -EINVAL, "bank: must be from 0 to %d", GLV_BANKS - 1);
	if (write && request->bank >= GLV_USER_BANKS)
		return error_set(
			err, -EINVAL,
			"bank: must be from 0 to %d to write; the others are the factory's",
			GLV_USER_BANKS - 1);
	if (write && (request->size == 0 || request->size > GLV_BANK_BYTES ||
		      request->offset > GLV_BANK_BYTES - request->size))
		return error_set(err, -EINVAL,
				 "a write must have 1 byte or more, and end within the bank's %d",
				 GLV_BANK_BYTES);
	return 0;
}

/* The functions from here to glv_submit() need the lock. */

bool glv_service_is_tuning(const struct glv *glv)
{
	return glv->slot == GLV_SERVING && glv->request.kind == GLV_SET_DRIVE;
}

static void vacate(struct glv *glv)
{
	glv->slot = GLV_VACANT;
	glv->abandoned = false;
	pthread_cond_broadcast(&glv->slot_changed);
}

static int submit(struct glv *glv, const struct glv_request *request, struct error *err)
{
	if (glv->slot != GLV_VACANT)
		return error_set(err, -EAGAIN, "the GLV is busy with another request: try again");
	glv->request = *request;
	glv->slot = GLV_QUEUED;
	waker_wake(&glv->waker);
	return 0;
}

static int collect(struct glv *glv, struct glv_request *request, struct error *err)
{
	if (glv->slot == GLV_VACANT)
		return error_set(err, -ENOENT, "no request was submitted");
	if (glv->slot != GLV_SERVED)
		return 1;
	if (glv->request_rc < 0)
		*err = glv->request_error;
	else
		*request = glv->request;
	vacate(glv);
	return glv->request_rc;
}

int glv_submit(struct glv *glv, const struct glv_request *request, struct error *err)
{
	if (check_request(request, err) < 0)
		return -EINVAL;

	LOCKED(&glv->lock);
	return submit(glv, request, err);
}

int glv_collect(struct glv *glv, struct glv_request *request, struct error *err)
{
	LOCKED(&glv->lock);
	return collect(glv, request, err);
}

int glv_call(struct glv *glv, struct glv_request *request, uint64_t wait_ns, struct error *err)
{
	uint64_t deadline_ns = monotonic_ns() + wait_ns;

	if (check_request(request, err) < 0)
		return -EINVAL;

	LOCKED(&glv->lock);
	while (glv->slot != GLV_VACANT &&
	       condition_wait(&glv->slot_changed, &glv->lock, deadline_ns))
		;
	if (submit(glv, request, err) < 0)
		return -EAGAIN;
	while (glv->slot != GLV_SERVED &&
	       condition_wait(&glv->slot_changed, &glv->lock, deadline_ns))
		;
	if (glv->slot == GLV_QUEUED) {
		vacate(glv);
		return error_set(err, -EBUSY, "the GLV is busy, and nothing was done: try again");
	}
	if (glv->slot == GLV_SERVING) {
		glv->abandoned = true;
		return error_set(err, -ETIMEDOUT,
				 "the GLV is still at this request: read back to see how it ends");
	}
	return collect(glv, request, err);
}

void glv_service_finish(struct glv *glv, int rc)
{
	LOCKED(&glv->lock);
	glv->request_rc = rc;
	glv->slot = GLV_SERVED;
	if (glv->abandoned)
		vacate(glv);
	pthread_cond_broadcast(&glv->slot_changed);
}

enum chore { NOTHING, BEGIN_DRIVE, SERVE_BANK };

static enum chore find_chore(struct glv *glv)
{
	LOCKED(&glv->lock);
	/* A calibration's drive that was ordered meanwhile comes first. */
	if (glv->slot == GLV_QUEUED && !(glv->must_retune && glv->sequence.phase == GLV_UP)) {
		glv->slot = GLV_SERVING;
		glv->bank = (struct glv_bank_job){ 0 };
	}
	if (glv->slot != GLV_SERVING)
		return NOTHING;
	return glv->request.kind == GLV_SET_DRIVE ? BEGIN_DRIVE : SERVE_BANK;
}

int glv_service_run(struct glv *glv, struct error *err)
{
	int rc;

	while ((rc = glv_tuning_run(glv, err)) == GLV_DONE) {
		enum chore chore = find_chore(glv);

		if (chore == NOTHING)
			return GLV_DONE;
		if (chore == BEGIN_DRIVE)
			glv_tuning_begin_request(glv);
		else if (glv_bank_run(glv) == GLV_WAIT)
			return GLV_WAIT;
	}
	return rc;
}
