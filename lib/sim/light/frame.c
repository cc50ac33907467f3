/* A light driver as a part of the board: its life, its pins and its violations. */
#include "sim/light/model.h"

#include <errno.h>
#include <stdarg.h>
#include <string.h>

/* Three fields in a frame of 60 Hz. */
#define FIELD_US (1e6 / 180)
#define LASTING_NS (100 * NS_PER_MS)

static const struct sim_chip *const chips[] = {
	&sim_isl58315,
	&sim_m08886,
	&sim_m08888,
	&sim_m08889,
};

PRINTF(2, 0) static void report(struct sim_light *light, const char *format, va_list args)
{
	char text[180];

	vsnprintf(text, sizeof(text), format, args);
	sim_violation(&light->part, "%s: %s", light->chip->label, text);
}

void sim_light_violation(struct sim_light *light, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	report(light, format, args);
	va_end(args);
}

/* Notes that a rule is broken now, and says whether it is time to report it. */
static bool breach_is_due(struct sim_light *light, const char *format, uint64_t grace_ns)
{
	struct sim_breach *breach = light->breach, *end = breach + light->breach_count;

	/* What a flipped bit causes is not the driver's doing. */
	if (light->flipped >= 0)
		return false;
	while (breach < end && breach->format != format)
		breach++;
	if (breach == end) {
		if (light->breach_count == SIM_MAX_BREACHES)
			return true;
		light->breach_count++;
		*breach = (struct sim_breach){ format, light->now_ns };
	}
	breach->seen = true;
	if (breach->reported || light->now_ns - breach->since_ns < grace_ns)
		return false;
	breach->reported = true;
	return true;
}

void sim_light_breach(struct sim_light *light, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	if (breach_is_due(light, format, 0))
		report(light, format, args);
	va_end(args);
}

void sim_light_lasting_breach(struct sim_light *light, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	if (breach_is_due(light, format, LASTING_NS))
		report(light, format, args);
	va_end(args);
}

static void forget_ended_breaches(struct sim_light *light)
{
	size_t kept = 0;

	for (size_t i = 0; i < light->breach_count; i++) {
		if (!light->breach[i].seen)
			continue;
		light->breach[kept] = light->breach[i];
		light->breach[kept++].seen = false;
	}
	light->breach_count = kept;
}

void sim_light_update(struct sim_light *light)
{
	if (!light->fault[SIM_IX_ON_STUCK])
		memcpy(light->latched, light->reg, sizeof(light->latched));
	memset(light->drive, 0, sizeof(light->drive));
	if (light->powered && (light->disable != 1 || light->chip->survives_disable)) {
		light->chip->evaluate(light);
		sim_sources_check(light);
	}
	forget_ended_breaches(light);
}

void sim_light_store(struct sim_light *light, uint8_t address, uint8_t value)
{
	light->reg[address] = value;
	if (light->chip->describe(address)->access != SIM_ON_EDGE)
		light->latched[address] = value;
}

void sim_light_reset(struct sim_light *light)
{
	for (int address = 0; address < SIM_REGISTERS; address++)
		light->reg[address] = light->chip->describe(address)->reset;
	memcpy(light->latched, light->reg, sizeof(light->latched));
	light->reset_unasked = false;
	light->flipped = -1;
	if (light->chip->reset)
		light->chip->reset(light);
}

static void advance(struct sim_part *part, uint64_t now_ns)
{
	struct sim_light *light = sim_light_of(part);

	if (now_ns <= light->now_ns)
		return;
	sim_sources_heat(light, (double)(now_ns - light->now_ns) / NS_PER_S);
	light->now_ns = now_ns;
	sim_light_update(light);
}

static void set_line(struct sim_part *part, enum hal_role role, int level)
{
	struct sim_light *light = sim_light_of(part);

	if (role != HAL_LIGHT_DISABLE)
		return;
	/* No sheet says which edge loses the registers, so both do. */
	if ((level == 1) != (light->disable == 1) && !light->chip->survives_disable)
		sim_light_reset(light);
	light->disable = level;
	sim_light_update(light);
}

static bool get_line(struct sim_part *part, enum hal_role role)
{
	struct sim_light *light = sim_light_of(part);

	return role == HAL_LIGHT_ALARM && light->powered && light->chip->alarm &&
	       light->chip->alarm(light);
}

static void set_power(struct sim_part *part, bool powered)
{
	struct sim_light *light = sim_light_of(part);

	light->powered = powered;
	sim_light_reset(light);
	sim_light_update(light);
}

static void free_light(struct sim_part *part)
{
	free(sim_light_of(part));
}

static const struct sim_part_ops ops = {
	.advance = advance,
	.i2c = sim_light_i2c,
	.spi = sim_light_spi,
	.set_line = set_line,
	.get_line = get_line,
	.set_power = set_power,
	.fault_at = sim_light_fault_at,
	.set_fault = sim_light_set_fault,
	.free = free_light,
};

static int check_sources(const struct sim_light_config *config, int first, struct error *err)
{
	unsigned taken = 0;

	for (int channel = 0; channel < CHANNELS; channel++) {
		const struct sim_source *source = &config->source[channel];

		if (source->output < 0)
			continue;
		if (source->output < first || source->output >= first + SIM_OUTPUTS ||
		    taken & 1u << source->output)
			return error_set(err, -EINVAL, "%s: needs an output of its own, %d to %d",
					 channel_name(channel), first, first + SIM_OUTPUTS - 1);
		if (!(source->max_current_ma > source->threshold_ma))
			return error_set(err, -EINVAL,
					 "%s: max_current_ma must be above threshold_ma",
					 channel_name(channel));
		taken |= 1u << source->output;
	}
	return 0;
}

int sim_light_new(const struct sim_light_config *config, uint64_t now_ns, struct sim_part **part,
		  struct error *err)
{
	const struct sim_chip *chip = NULL;

	for (size_t i = 0; i < ARRAY_SIZE(chips); i++)
		if (strcmp(chips[i]->name, config->chip) == 0)
			chip = chips[i];
	if (!chip)
		return error_set(err, -EINVAL, "there is no model of the chip \"%.40s\"",
				 config->chip);

	int rc = check_sources(config, chip->first_output, err);

	if (rc < 0)
		return rc;

	struct sim_light *light = calloc(1, chip->size);

	if (!light)
		return error_set(err, -ENOMEM, "out of memory");
	*light = (struct sim_light){ .part.ops = &ops,
				     .chip = chip,
				     .config = *config,
				     .now_ns = now_ns,
				     .field_us = config->field_us > 0 ? config->field_us : FIELD_US,
				     .powered = true,
				     .disable = -1 };
	for (int channel = 0; channel < CHANNELS; channel++)
		if (config->source[channel].output >= 0)
			light->config.source[channel].output -= chip->first_output;
	sim_light_faults_init(light);
	sim_sources_heat(light, 0);
	sim_light_reset(light);
	*part = &light->part;
	return 0;
}
