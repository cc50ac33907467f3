/* A probe or a start: the core's opening steps, then the chip's, then the core's checks. */
#include "light/core.h"

#include <errno.h>
#include <string.h>

int light_identify(struct light *light, struct error *err)
{
	const struct light_chip *chip = light->config.chip;
	uint8_t id;
	int rc = regmap_read(&light->map, chip->id_address, &id, err);

	if (rc < 0)
		return rc;
	light->id = id;
	if (chip->recognizes(&light->config, id))
		return 0;
	return error_fault(err, "light_missing", -ENODEV,
			   "the id register on %s reads %02Xh, which is no %s: check light.chip, "
			   "the bus and the chip's supplies",
			   light->config.bus, id, chip->name);
}

static int claim(struct light *light, struct error *err)
{
	int rc = light_claim(light, err);

	return rc < 0 ? rc : light_assert(light, err);
}

/* Until a chip has shown its id, silence means that it is not there. */
static int absent_if_silent(int rc, struct error *err)
{
	if (rc < 0 && err->fault && strcmp(err->fault, "light_bus") == 0)
		err->fault = "light_missing";
	return rc;
}

static int zero(struct light *light, struct error *err)
{
	return absent_if_silent(light_zero(light, err), err);
}

/* If the registers outlived the disable line, this darkens them as soon as the chip listens. */
static int release(struct light *light, struct error *err)
{
	int rc = light_release(light, err);

	return rc < 0 ? rc : light_write_zero(light, true, err);
}

static int identify(struct light *light, struct error *err)
{
	int rc = zero(light, err);

	return rc < 0 ? rc : absent_if_silent(light_identify(light, err), err);
}

/* SPI has no acknowledge: only an answer shows that the zeros arrived, and the release is safe. */
static int zero_disabled(struct light *light, struct error *err)
{
	return light->config.chip->may_be_silent ? zero(light, err) : identify(light, err);
}

uint64_t light_wake_ns(const struct light_config *config)
{
	return (uint64_t)(config->wake_ms * NS_PER_MS);
}

int light_verify_step(struct light *light, struct error *err)
{
	return regmap_verify(&light->map, err);
}

static int finish_start(struct light *light, struct error *err)
{
	/* The settings may have changed since the chip's steps wrote them. */
	int rc = light_apply(light, err);

	light->map.lost = false;
	light->running = rc == 0;
	return rc;
}

static int finish_probe(struct light *light, struct error *err)
{
	int rc = light_zero(light, err);

	return rc < 0 ? rc : light_assert(light, err);
}

/* A dead daemon may have left the chip lit, so it is zeroed on both sides of the release. */
static const struct light_step opening[] = {
	{ "assert the disable line", claim },
	{ "zero the disabled chip", zero_disabled, .wait_us = 1000 },
	{ "release the disable line", release, .wait_ns = light_wake_ns },
	{ "identify the chip", identify },
	{ NULL },
};

/* A shorted source conducts until it is found, so the alarms also come before the long read. */
static const struct light_step start_closing[] = {
	{ "check the alarms", light_poll_alarms },
	{ "verify the registers", light_verify_step },
	{ "read the temperature", light_poll_temperature },
	{ "check the alarms again", light_poll_alarms },
	{ "finish", finish_start },
	{ NULL },
};

/* Alarms are not read: those of a chip that is neither armed nor started mean nothing. */
static const struct light_step probe_closing[] = {
	{ "verify the registers", light_verify_step },
	{ "read the temperature", light_poll_temperature },
	{ "finish", finish_probe },
	{ NULL },
};

/* NULL past the last. */
static const struct light_step *step_at(const struct light *light, size_t index)
{
	const struct light_chip *chip = light->config.chip;
	bool probe = light->job == LIGHT_PROBE;
	const struct light_step *const parts[] = { opening, probe ? chip->probe_steps : chip->steps,
						   probe ? probe_closing : start_closing };

	for (size_t i = 0; i < ARRAY_SIZE(parts); i++)
		for (const struct light_step *step = parts[i]; step->name; step++)
			if (index-- == 0)
				return step;
	return NULL;
}

void light_begin(struct light *light, enum light_job job)
{
	LOCKED(&light->lock);
	light->cut = false;
	light->running = false;
	light->job = job;
	light->step = 0;
}

const char *light_step_name(const struct light *light)
{
	const struct light_step *step = step_at(light, light->step);

	return step ? step->name : "done";
}

static int run(struct light *light, const struct light_step *step, struct error *err)
{
	int rc = light->cut ? -ECANCELED : step->run(light, err);

	if (rc >= 0) {
		int committed = regmap_commit(&light->map, err);

		rc = committed < 0 ? committed : rc;
	}
	/* A chip that was cut falls silent, which is no fault of its own. */
	return rc < 0 && light->cut ? error_set(err, -ECANCELED, "the light was cut") : rc;
}

int light_step(struct light *light, uint64_t *wait_ns, struct error *err)
{
	const struct light_step *step = step_at(light, light->step);
	struct error ignored;

	*wait_ns = 0;
	if (!step)
		return 0;

	int rc = run(light, step, err);

	if (rc < 0) {
		regmap_forget(&light->map);
		best_effort(light_cut(light, &ignored));
		return error_wrap(err, rc, "%s %s, step %zu (%s)", light->config.chip->name,
				  light->job == LIGHT_PROBE ? "probe" : "start-up", light->step + 1,
				  step->name);
	}
	*wait_ns = step->wait_ns ? step->wait_ns(&light->config) : step->wait_us * NS_PER_US;
	if (rc == 0)
		light->step++;
	return step_at(light, light->step) != NULL;
}
