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

/* The functions from here to glv_get_drive() need the lock. */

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

/* Makes `asked` the drive. Nothing plays until a module that is up has reached it. */
static void order_drive(struct glv *glv, const struct glv_drive *asked)
{
	struct glv_drive before = resolve(glv, &glv->asked), after = resolve(glv, asked);

	glv->asked = *asked;
	if (!glv->identified || glv_drive_same(&glv->eeprom, &before, &after))
		return;
	glv->must_retune = true;
	glv_downlink_suspend(glv->downlink);
	waker_wake(&glv->waker);
}

/* A calibration's drive may be safe only within its limits, so it goes when they do. */
static void unbind(struct glv *glv)
{
	struct glv_drive lowered = glv->unbound, drive = resolve(glv, &glv->unbound);
	double vddah_v = resolve(glv, &glv->asked).vddah_v;
	struct error unused;

	if (vddah_v < drive.vddah_v) {
		lowered.vddah_v = vddah_v;
		lowered.common_v = MIN(drive.common_v, vddah_v);
		lowered.bias_v = MIN(drive.bias_v, vddah_v);
	}
	order_drive(glv, check(glv, &lowered, &drive, &unused) < 0 ? &glv->unbound : &lowered);
	glv->is_bound = false;
}

int glv_get_drive(struct glv *glv, struct glv_drive *drive, struct error *err)
{
	LOCKED(&glv->lock);
	/* A drive outside the limits is shown too, so that it can be mended. */
	return check(glv, &glv->asked, drive, err) == -EBUSY ? -EBUSY : 0;
}

void glv_warn_of_drive(struct glv *glv, struct warnings *warnings)
{
	LOCKED(&glv->lock);

	struct glv_drive drive = resolve(glv, &glv->asked);

	if (glv->identified && !glv->is_bound &&
	    glv_drive_pulls_less(&drive, &glv->eeprom.defaults))
		warnings_add(
			warnings,
			"a slope or an ECRef is below the EEPROM's, which raises the ribbons' "
			"voltage even at code 0, where max_code protects nothing: keep vddah_v "
			"low until you have calibrated");
}

int glv_bind_drive(struct glv *glv, const struct glv_drive *change, struct error *err)
{
	struct glv_drive asked, drive;

	LOCKED(&glv->lock);
	if (!change) {
		if (glv->is_bound)
			unbind(glv);
		return 0;
	}
	if (glv_service_is_tuning(glv))
		return error_set(err, -EBUSY, "the GLV's drive is being changed: try again");
	asked = glv->asked;
	glv_drive_merge(&asked, change);
	if (glv->identified && check(glv, &asked, &drive, err) < 0)
		return -EINVAL;
	if (!glv->is_bound)
		glv->unbound = glv->asked;
	order_drive(glv, &asked);
	glv->bound = asked;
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

static void begin_drain(struct glv *glv)
{
	glv->tuning.draining = true;
	glv->tuning.draining_ns = hal_now_ns(glv->hal);
	glv->tuning.drained_ns = NEVER;
}

/* Waits until the ribbons have all that the downlink owed them. */
static int drain(struct glv *glv, struct error *err)
{
	struct glv_tuning *tuning = &glv->tuning;
	uint64_t now_ns = hal_now_ns(glv->hal);
	int rc = glv_downlink_check(glv->downlink, err);

	if (rc == 0)
		tuning->drained_ns = MIN(tuning->drained_ns, now_ns + DRAIN_NS);
	tuning->draining = rc >= 0 && now_ns < tuning->drained_ns;
	if (!tuning->draining)
		return MIN(rc, 0);
	if (rc == 0)
		return glv_wait_until(glv, tuning->drained_ns);
	if (now_ns >= tuning->draining_ns + LOAD_NS)
		return error_fault(
			err, "glv_downlink", -ETIMEDOUT,
			"the downlink did not take the SLM212s' set-up or zeros: check the bridge");
	return glv_wait_until(glv, now_ns + LOAD_POLL_NS);
}

int glv_tuning_load(struct glv *glv, struct error *err)
{
	struct glv_tuning *tuning = &glv->tuning;

	if (!tuning->draining) {
		glv_downlink_allow(glv->downlink, false);
		glv_downlink_initialize(glv->downlink, &tuning->target);
		tuning->loaded = tuning->target;
		begin_drain(glv);
	}
	return drain(glv, err);
}

/* What played was meant for the old drive, so no voltage moves until the ribbons are at code 0. */
static void rest_ribbons(struct glv *glv)
{
	glv_downlink_suspend(glv->downlink);
	begin_drain(glv);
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
	if (glv->tuning.active) {
		if (!glv_drive_same_references(&glv->tuning.loaded, &glv->tuning.target))
			rest_ribbons(glv);
		return;
	}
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
	tuning->active = tuning->requested = tuning->undoing = tuning->draining = false;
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
	rest_ribbons(glv);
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
	int rc = tuning->draining ? drain(glv, err) : GLV_DONE;

	if (rc == GLV_DONE && !lowering &&
	    !glv_drive_same_references(&tuning->loaded, &tuning->target))
		rc = glv_tuning_load(glv, err);
	if (rc == GLV_DONE)
		rc = glv_tuning_ramp(glv);
	if (rc != GLV_DONE)
		return rc;
	glv_allow_playback(glv);
	end_tuning(glv, tuning->undoing ? -EINVAL : 0);
	return GLV_DONE;
}
