/* The probe, the power-up and the power-down: one table each, and the steps that they share. */
#include <errno.h>
#include <string.h>

#include "glv/module.h"

#define RES_PULSE_NS NS_PER_MS /* step 2 asks for 10 us or more */
#define READY_POLL_NS (10 * NS_PER_MS)
#define DRAIN_POLL_NS (5 * NS_PER_MS)
/* With HV_EN already low, a power-down waits only this long for the downlink and the PSoC. */
#define DRAIN_NS (100 * NS_PER_MS)
#define FALLING_READY_NS (250 * NS_PER_MS)

/* A step may return this, to end its sequence early and well. */
enum { SKIP_THE_REST = GLV_WAIT + 1 };

struct glv_step {
	const char *name; /* errors quote it up to its colon */
	int (*run)(struct glv *glv, int arg, struct error *err);
	int arg;
};

static bool has_lasted(struct glv *glv, uint64_t duration_ns)
{
	return hal_now_ns(glv->hal) >= glv->sequence.began_ns + duration_ns;
}

static int look_again_in(struct glv *glv, uint64_t duration_ns)
{
	return glv_wait_until(glv, hal_now_ns(glv->hal) + duration_ns);
}

static int ask_once(struct glv *glv, struct psoc_command command, glv_reply_handler *handler)
{
	return glv->sequence.begun ? GLV_DONE : glv_ask(glv, command, handler);
}

/* Steps share one signature, and few need all of it. */
#define STEP(name)                                                                                 \
	static int name(struct glv *glv, __attribute__((unused)) int arg,                          \
			__attribute__((unused)) struct error *err)

STEP(open_bus)
{
	int rc = glv_claim(glv, err);

	if (rc < 0)
		return rc;
	glv->psoc.ready = glv->line[GLV_I2C_RDY];
	return psoc_open(&glv->psoc, glv->config.bus, err);
}

STEP(open_downlink)
{
	int rc = glv_downlink_open(glv->downlink, err);

	if (rc == 0)
		rc = glv_downlink_check(glv->downlink, err);
	if (rc < 0 && !err->fault)
		err->fault = "glv_missing";
	return MIN(rc, GLV_DONE);
}

STEP(end_unless_supplied)
{
	return glv->supplied_ns == NEVER ? SKIP_THE_REST : GLV_DONE;
}

STEP(end_if_off)
{
	return glv->supplied_ns == NEVER || !glv->maybe_on ? SKIP_THE_REST : GLV_DONE;
}

STEP(await_supply)
{
	bool supplied = glv->supplied_ns != NEVER;
	uint64_t end_ns =
		(supplied ? glv->supplied_ns : glv->sequence.began_ns) + GLV_SUPPLY_SETTLE_NS;

	if (hal_now_ns(glv->hal) < end_ns)
		return glv_wait_until(glv, end_ns);
	return supplied ? GLV_DONE : error_fault(err, "glv_power", -ENODEV, "the 5 V is not on");
}

STEP(pulse_reset)
{
	if (!glv->sequence.begun) {
		int rc = glv_set_line(glv, GLV_RES, true, err);

		if (rc < 0)
			return rc;
		glv->sequence.began_ns = hal_now_ns(glv->hal);
		glv->monitor.reset_flags = -1;
		glv->psoc.hung = false;
		/* A power-down that breaks in must end the pulse, and wait for the PSoC to boot. */
		glv->reset_end_ns = glv->sequence.began_ns + RES_PULSE_NS;
		glv->maybe_on = true;
	}
	if (!has_lasted(glv, RES_PULSE_NS))
		return glv_wait_until(glv, glv->sequence.began_ns + RES_PULSE_NS);
	return glv_set_line(glv, GLV_RES, false, err);
}

STEP(await_ready)
{
	uint64_t limit_ns = glv->sequence.phase == GLV_FALLING
				    ? FALLING_READY_NS
				    : glv->config.ready_timeout_ms * NS_PER_MS;
	int level = psoc_is_ready(&glv->psoc, err);

	glv->awake = level > 0;
	if (level)
		return MIN(level, GLV_DONE);
	if (!has_lasted(glv, limit_ns))
		return look_again_in(glv, READY_POLL_NS);
	return error_fault(err, "glv_missing", -ENODEV,
			   "I2C_RDY stays low: check the module's cable and its 5 V supply");
}

static int take_power(struct glv *glv, int rc, struct error *err)
{
	if (rc == -EIO && !glv->identified)
		err->fault = "glv_missing";
	if (rc == 0)
		glv->maybe_on = glv->psoc.reply[0] & PSOC_RAILS;
	return rc;
}

STEP(read_power)
{
	return ask_once(glv, psoc_status(PSOC_POWER), take_power);
}

static int take_answer(struct glv *glv, int rc, struct error *err)
{
	glv->sequence.silent = take_power(glv, rc, err) < 0;
	return 0;
}

/* A PSoC that stays silent is no failure yet: the steps that follow reset it. */
STEP(call_psoc)
{
	if (glv->sequence.called)
		return GLV_DONE;

	int rc = await_ready(glv, 0, err);

	glv->sequence.silent = true;
	if (rc != GLV_DONE)
		return rc == -ENODEV ? GLV_DONE : rc;
	glv->sequence.called = true;
	return glv_ask(glv, psoc_status(PSOC_POWER), take_answer);
}

STEP(skip_unless_silent)
{
	if (!glv->sequence.silent && !glv->psoc.hung)
		glv->sequence.step += arg;
	return GLV_DONE;
}

static int take_power_down(struct glv *glv, int rc, struct error *err)
{
	(void)err;
	return rc == -EPROTO && (int8_t)glv->psoc.reply[0] == PSOC_HV_EN_LOW ? 0 : rc;
}

STEP(power_down)
{
	return glv->maybe_on ? ask_once(glv, psoc_control(PSOC_POWER_DOWN), take_power_down)
			     : GLV_DONE;
}

STEP(survey)
{
	if (!glv->sequence.begun)
		glv_monitor_survey(glv, arg);
	return glv_monitor_read_urgent(glv);
}

STEP(confirm_off)
{
	glv->rails = GLV_RAILS_OFF;

	int rc = survey(glv, GLV_SURVEY_POWER, err);

	if (rc == GLV_DONE)
		glv->maybe_on = false;
	return rc;
}

static int take_piece(struct glv *glv, int rc, struct error *err)
{
	struct glv_sequence *sequence = &glv->sequence;

	(void)err;
	memcpy(sequence->banks + sequence->bytes_read, glv->psoc.reply, PSOC_PIECE_BYTES);
	sequence->bytes_read += PSOC_PIECE_BYTES;
	return rc;
}

/* Each power-up reads the limits again, since the module may have been exchanged. */
STEP(read_eeprom)
{
	size_t at = glv->sequence.bytes_read;
	struct glv_eeprom eeprom;

	if (at < sizeof(glv->sequence.banks))
		return glv_ask(glv,
			       psoc_read_eeprom(GLV_FACTORY_BANK + at / GLV_BANK_BYTES,
						at % GLV_BANK_BYTES),
			       take_piece);

	int rc = glv_eeprom_parse(glv->sequence.banks, &eeprom, err);

	LOCKED(&glv->lock);
	glv->identified = rc == 0;
	glv->eeprom = eeprom;
	return rc;
}

STEP(check_drive)
{
	return glv_tuning_plan(glv, err);
}

STEP(control)
{
	glv->maybe_on = true;
	glv->rails = arg == PSOC_POWER_UP ? GLV_RAILS_ALL : GLV_RAILS_LOW;
	return ask_once(glv, psoc_control(arg), NULL);
}

STEP(set_ds_opt)
{
	return glv_set_line(glv, GLV_DS_OPT, arg, err);
}

STEP(set_hv_en)
{
	return glv_set_hv(glv, arg, err);
}

STEP(load_drivers)
{
	return glv_tuning_load(glv, err);
}

/* PowerUp leaves each D/A converter at its minimum, and the ramp starts from there. */
STEP(start_dac)
{
	glv->tuning.code[arg] = glv->eeprom.dac[arg].min_code;
	return ask_once(glv, psoc_dac(arg, glv->tuning.code[arg]), NULL);
}

STEP(ramp)
{
	return glv_tuning_ramp(glv);
}

STEP(allow_playback)
{
	glv_allow_playback(glv);
	return GLV_DONE;
}

/* Gives the last column of zeros time to arrive while the SLM212s still have power. */
STEP(drain)
{
	if (glv_downlink_check(glv->downlink, err) <= 0 || has_lasted(glv, DRAIN_NS))
		return GLV_DONE;
	return look_again_in(glv, DRAIN_POLL_NS);
}

STEP(end_reset)
{
	if (hal_now_ns(glv->hal) < glv->reset_end_ns)
		return glv_wait_until(glv, glv->reset_end_ns);
	return glv_set_line(glv, GLV_RES, false, err);
}

static const struct glv_step probe_steps[] = {
	{ "opening", open_bus },
	{ "opening", end_unless_supplied },
	{ "calling the PSoC", call_psoc },
	{ "calling the PSoC", skip_unless_silent, 3 },
	{ "resetting the PSoC", pulse_reset },
	{ "resetting the PSoC", await_ready },
	{ "resetting the PSoC", read_power },
	{ "powering down", power_down },
	{ "powering down", confirm_off },
	{ "reading the EEPROM", read_eeprom },
	{ "reading the EEPROM", survey, GLV_SURVEY_FACTS },
	{ "checking the health", survey, GLV_SURVEY_HEALTH },
	{ "checking the drive", check_drive },
	{ "opening the downlink", open_downlink },
	{ NULL },
};

/* Table 3-31, with the checks that each part of it rests on. */
static const struct glv_step rising_steps[] = {
	{ "opening", open_bus },
	{ "opening the downlink", open_downlink },
	{ "step 1: wait for the 5 V", await_supply },
	{ "step 2: pulse RES", pulse_reset },
	{ "step 3: wait for I2C_RDY", await_ready },
	{ "step 3: read the power status", read_power },
	{ "step 3: power down what is on", power_down },
	{ "step 3: check that all is off", confirm_off },
	{ "step 3: read the EEPROM", read_eeprom },
	{ "step 3: read the firmware and lifetime", survey, GLV_SURVEY_FACTS },
	{ "step 3: check the drive", check_drive },
	{ "step 4: power up low", control, PSOC_POWER_UP_LOW },
	{ "step 5: DS_OPT low", set_ds_opt, false },
	{ "step 6: deskew on", control, PSOC_DESKEW_ON },
	{ "step 7: deskew off", control, PSOC_DESKEW_OFF },
	{ "step 8: DS_OPT high", set_ds_opt, true },
	{ "step 9: reset the FPGA", control, PSOC_RESET_FPGA },
	{ "steps 10 to 12: set up the SLM212s", load_drivers },
	/* After an unnoticed reset, the high voltage would meet SLM212s that hold anything. */
	{ "step 13: check the low voltages", survey, GLV_SURVEY_POWER },
	{ "step 13: HV_EN high", set_hv_en, true },
	{ "step 13: power up", control, PSOC_POWER_UP },
	{ "step 14: set bias", start_dac, GLV_BIAS },
	{ "step 15: set common", start_dac, GLV_COMMON },
	{ "step 16: set VDDAH", start_dac, GLV_VDDAH },
	/* A regulator that runs high shows it here, while there is still room below the limit. */
	{ "step 16: measure VDDAH", survey, GLV_SURVEY_VDDAH },
	{ "step 16: raise the voltages", ramp },
	{ "checking the health", survey, GLV_SURVEY_HEALTH },
	{ "checking the health", allow_playback },
	{ NULL },
};

/* Section 3.3.2. The order to power down has already dropped HV_EN once. */
static const struct glv_step falling_steps[] = {
	{ "dropping HV_EN", set_hv_en, false },
	{ "dropping HV_EN", end_reset },
	{ "zeroing the ribbons", end_if_off },
	{ "zeroing the ribbons", drain },
	{ "powering down", open_bus },
	{ "powering down", await_ready },
	{ "powering down", power_down },
	{ "powering down", confirm_off },
	{ "restoring DS_OPT", set_ds_opt, true },
	{ NULL },
};

static const struct {
	const char *name;
	const struct glv_step *steps;
} sequences[] = {
	[GLV_PROBING] = { "probe", probe_steps },
	[GLV_RISING] = { "power-up", rising_steps },
	[GLV_FALLING] = { "power-down", falling_steps },
};

void glv_sequence_begin(struct glv *glv, enum glv_phase phase)
{
	glv->sequence = (struct glv_sequence){ .step = sequences[phase].steps, .phase = phase };
	glv->monitor.urgent = glv->monitor.odd = 0;
	/* A reset from before the probe is no reason to fail it. */
	if (phase == GLV_PROBING)
		glv->monitor.reset_flags = -1;
	glv_tuning_abort(glv);
	if (phase == GLV_RISING || glv->rails >= GLV_RAILS_LOW)
		glv_monitor_forget(glv, false);
	glv->rails = GLV_RAILS_UNKNOWN;
}

static void finish(struct glv *glv)
{
	struct glv_sequence *sequence = &glv->sequence;

	sequence->step = NULL;
	sequence->phase = sequence->phase == GLV_RISING ? GLV_UP : GLV_DOWN;
	if (sequence->phase == GLV_DOWN)
		glv->rails = GLV_RAILS_OFF;
}

int glv_sequence_run(struct glv *glv, struct error *err)
{
	struct glv_sequence *sequence = &glv->sequence;

	if (!sequence->begun)
		sequence->began_ns = hal_now_ns(glv->hal);

	int rc = sequence->step->run(glv, sequence->step->arg, err);

	sequence->begun = rc == GLV_WAIT;
	if (rc < 0 || rc == GLV_WAIT)
		return rc;
	sequence->step++;
	if (rc == SKIP_THE_REST || !sequence->step->name)
		finish(glv);
	return GLV_DONE;
}

const char *glv_sequence_step(const struct glv *glv)
{
	return glv->sequence.step ? glv->sequence.step->name : NULL;
}

void glv_sequence_fail(struct glv *glv, struct error *err)
{
	struct glv_sequence *sequence = &glv->sequence;
	const struct glv_step *step = sequence->step;

	if (!step) {
		error_prefix(err, "GLV");
		return;
	}
	error_prefix(err, "GLV %s, %.*s", sequences[sequence->phase].name,
		     (int)strcspn(step->name, ":"), step->name);
	if (sequence->phase != GLV_FALLING)
		return;
	/* PowerDown is still sent if a line fails. Any other failure ends the try. */
	if (step->run == set_hv_en || step->run == end_reset)
		sequence->step++;
	else
		finish(glv);
}
