/* The drive that the module is to have, and the work of bringing it there. */
#include <errno.h>

#include "glv/module.h"

#define LOAD_POLL_NS (2 * NS_PER_MS)
/* What the kernel has taken, the bridge has yet to replay: 64 KiB can hold 16 ms. */
#define DRAIN_NS (50 * NS_PER_MS)
#define LOAD_NS (2 * NS_PER_S) /* behind the downlink's own check for a stall */

struct glv_drive glv_configured_drive(const struct glv_config *config)
{
	struct glv_drive drive;

	glv_drive_keep(&drive);
	drive.vddah_v = config->vddah_v;
	drive.common_v = config->common_v;
	drive.bias_v = config->bias_v;
	return drive;
}

/* These two need the lock. */

static struct glv_drive resolve(const struct glv *glv, const struct glv_drive *asked)
{
	return glv_drive_resolve(&glv->eeprom, &glv->config, asked);
}

static int check(const struct glv *glv, const struct glv_drive *asked, struct glv_drive *drive,
		 struct error *err)
{
	if (!glv->identified)
		return error_set(err, -EBUSY,
				 "the GLV's limits are not known until its EEPROM has been read");
	*drive = resolve(glv, asked);
	return glv_drive_check(&glv->eeprom, &glv->config, drive, err);
}

int glv_get_drive(struct glv *glv, struct glv_drive *drive, struct error *err)
{
	LOCKED(&glv->lock);
	/* A drive outside the limits is shown too, so that it can be mended. */
	return check(glv, &glv->asked, drive, err) == -EBUSY ? -EBUSY : 0;
}

int glv_bind_drive(struct glv *glv, const struct glv_drive *change, struct error *err)
{
	struct glv_drive asked, drive, before;

	LOCKED(&glv->lock);
	if (!change) {
		if (glv->is_bound && check(glv, &glv->asked, &drive, err) < 0)
			glv->asked = glv_configured_drive(&glv->config);
		glv->is_bound = false;
		return 0;
	}
	if (glv_service_is_tuning(glv))
		return error_set(err, -EBUSY, "the GLV's drive is being changed: try again");
	asked = glv->asked;
	glv_drive_merge(&asked, change);
	if (glv->identified) {
		if (check(glv, &asked, &drive, err) < 0)
			return -EINVAL;
		before = resolve(glv, &glv->asked);
		if (!glv_drive_same(&glv->eeprom, &before, &drive)) {
			glv->must_retune = true;
			glv_downlink_allow(glv->downlink, false);
			waker_wake(&glv->waker);
		}
	}
	glv->asked = glv->bound = asked;
	glv->is_bound = true;
	return 0;
}

static void aim(struct glv *glv, const struct glv_drive *target)
{
	glv->tuning.target = *target;
	glv->tuning.ramp.rounds = 0;
}

int glv_tuning_plan(struct glv *glv, struct error *err)
{
	struct glv_drive drive;

	LOCKED(&glv->lock);
	if (check(glv, &glv->asked, &drive, err) < 0)
		return error_wrap(err, -EINVAL, "%s does not suit this module",
				  glv->is_bound ? "the calibration" : "the drive");
	glv->must_retune = false;
	aim(glv, &drive);
	return GLV_DONE;
}

int glv_tuning_load(struct glv *glv, struct error *err)
{
	struct glv_tuning *tuning = &glv->tuning;
	uint64_t now_ns = hal_now_ns(glv->hal);

	if (!tuning->loading) {
		glv_downlink_allow(glv->downlink, false);
		glv_downlink_initialize(glv->downlink, &tuning->target);
		tuning->loaded = tuning->target;
		tuning->loading_ns = now_ns;
		tuning->drained_ns = NEVER;
	}

	int rc = glv_downlink_check(glv->downlink, err);

	if (rc == 0)
		tuning->drained_ns = MIN(tuning->drained_ns, now_ns + DRAIN_NS);
	tuning->loading = rc >= 0 && now_ns < tuning->drained_ns;
	if (!tuning->loading)
		return MIN(rc, 0);
	if (rc == 0)
		return glv_wait_until(glv, tuning->drained_ns);
	if (now_ns >= tuning->loading_ns + LOAD_NS)
		return error_fault(
			err, "glv_downlink", -ETIMEDOUT,
			"the downlink did not take the SLM212s' set-up: check the bridge");
	return glv_wait_until(glv, now_ns + LOAD_POLL_NS);
}

/* Turns a request back to the drive before it. Returns false if no request is to blame. */
static bool turn_back(struct glv *glv, const struct error *err)
{
	if (!glv->tuning.requested || glv->tuning.undoing)
		return false;

	LOCKED(&glv->lock);
	struct glv_drive before = resolve(glv, &glv->asked);

	glv->tuning.undoing = true;
	error_format(&glv->request_error, NULL,
		     "the PSoC refused the drive, which is as before: %s", err->text);
	aim(glv, &before);
	return true;
}

static int take_dac(struct glv *glv, int rc, struct error *err)
{
	if (rc == 0)
		glv->tuning.code[glv->tuning.moving] = glv->tuning.moving_to;
	return rc == -EPROTO && turn_back(glv, err) ? 0 : rc;
}

int glv_tuning_ramp(struct glv *glv)
{
	struct glv_tuning *tuning = &glv->tuning;

	if (!tuning->ramp.rounds)
		glv_ramp_init(&tuning->ramp, &glv->eeprom, tuning->code, &tuning->target,
			      glv->config.max_step_v);
	if (!glv_ramp_next(&tuning->ramp, &glv->eeprom, tuning->code, &tuning->moving,
			   &tuning->moving_to))
		return GLV_DONE;
	return glv_ask(glv, psoc_dac(tuning->moving, tuning->moving_to), take_dac);
}

static int check_request(struct glv *glv, struct error *err)
{
	struct glv_drive asked, drive, bound;

	LOCKED(&glv->lock);
	asked = glv->asked;
	glv_drive_merge(&asked, &glv->request.drive);

	int rc = check(glv, &asked, &drive, err);

	if (rc < 0)
		return rc;
	aim(glv, &drive);
	bound = resolve(glv, &glv->bound);
	return glv->is_bound ? glv_drive_guard(&glv->eeprom, &bound, &drive, err) : 0;
}

static void commit_request(struct glv *glv)
{
	LOCKED(&glv->lock);
	glv_drive_merge(&glv->asked, &glv->request.drive);
}

void glv_tuning_begin_request(struct glv *glv)
{
	int rc = check_request(glv, &glv->request_error);

	glv->tuning.active = glv->tuning.requested = rc == 0 && glv->sequence.phase == GLV_UP;
	if (glv->tuning.active)
		return;
	if (rc == 0)
		commit_request(glv);
	glv_service_finish(glv, rc);
}

static void end_tuning(struct glv *glv, int rc)
{
	struct glv_tuning *tuning = &glv->tuning;

	if (tuning->requested && rc == 0)
		commit_request(glv);
	if (tuning->requested)
		glv_service_finish(glv, rc);
	tuning->active = tuning->requested = tuning->undoing = tuning->loading = false;
}

void glv_tuning_abort(struct glv *glv)
{
	if (glv->tuning.requested)
		error_format(&glv->request_error, NULL,
			     "the GLV powered down meanwhile, and its drive is as before");
	end_tuning(glv, -EBUSY);
}

static bool take_retune(struct glv *glv)
{
	LOCKED(&glv->lock);
	if (!glv->must_retune)
		return false;

	struct glv_drive drive = resolve(glv, &glv->asked);

	glv->must_retune = false;
	aim(glv, &drive);
	return true;
}

int glv_tuning_run(struct glv *glv, struct error *err)
{
	struct glv_tuning *tuning = &glv->tuning;

	if (!tuning->active)
		tuning->active = glv->sequence.phase == GLV_UP && take_retune(glv);
	if (!tuning->active)
		return GLV_DONE;

	/* New slopes may raise the ribbons, so they are loaded at the lower of the two VDDAHs. */
	bool lowering = glv_dac_code(&glv->eeprom.dac[GLV_VDDAH], tuning->target.vddah_v) <
			tuning->code[GLV_VDDAH];
	int rc = GLV_DONE;

	if (tuning->loading ||
	    (!lowering && !glv_drive_same_references(&tuning->loaded, &tuning->target)))
		rc = glv_tuning_load(glv, err);
	if (rc == GLV_DONE)
		rc = glv_tuning_ramp(glv);
	if (rc != GLV_DONE)
		return rc;
	glv_allow_playback(glv);
	end_tuning(glv, tuning->undoing ? -EINVAL : 0);
	return GLV_DONE;
}
