#include "api/pjlink/commands.h"

#include <errno.h>
#include <fnmatch.h>
#include <string.h>

#define OK "OK"
#define UNKNOWN_COMMAND "ERR1"
#define BAD_PARAMETER "ERR2"
#define NOT_NOW "ERR3"
#define FAILURE "ERR4"

#define ONLY_INPUT "51" /* network, number 1 */
#define MAX_LAMP_HOURS 99999

/* The digits of ERST. */
enum { FAN, LAMP, TEMPERATURE, COVER, FILTER, OTHER, ERROR_DIGITS };

/* Room for an answer that is not a constant. */
struct scratch {
	char text[16];
};

static const char *get_power(const struct pjlink_projector *projector, struct scratch *scratch)
{
	/* A projector with a fault is dark, and ERST tells why. */
	static const char *const codes[ENGINE_STATES] = {
		[ENGINE_OFF] = "0",	 [ENGINE_STARTING] = "3", [ENGINE_ON] = "1",
		[ENGINE_STOPPING] = "2", [ENGINE_FAULT] = "0",
	};

	(void)scratch;
	return codes[projector->state];
}

static const char *outcome(int rc)
{
	return rc == 0 ? OK : rc == -EBUSY ? NOT_NOW : FAILURE;
}

static const char *set_power(const struct pjlink_projector *projector, const char *parameter)
{
	bool on = strcmp(parameter, "1") == 0;

	if (!on && strcmp(parameter, "0") != 0)
		return BAD_PARAMETER;
	/* Not ERR3, which invites a controller to try again. */
	if (on && projector->state == ENGINE_FAULT)
		return FAILURE;
	return outcome(projector->set_power(projector->arg, on));
}

static const char *set_input(const struct pjlink_projector *projector, const char *parameter)
{
	(void)projector;
	return strcmp(parameter, ONLY_INPUT) == 0 ? OK : BAD_PARAMETER;
}

static const char *get_mute(const struct pjlink_projector *projector, struct scratch *scratch)
{
	(void)scratch;
	return projector->has_light && projector->blank ? "31" : "30";
}

/* 1x is the picture and 3x is picture and sound. 2x is sound alone, and there is none. */
static const char *set_mute(const struct pjlink_projector *projector, const char *parameter)
{
	if (fnmatch("[13][01]", parameter, 0) != 0)
		return BAD_PARAMETER;

	bool blank = parameter[1] == '1';

	/* The GLV is no shutter, so without a light driver nothing can promise darkness. */
	if (!projector->has_light)
		return blank ? BAD_PARAMETER : OK;
	return outcome(projector->set_blank(projector->arg, blank));
}

static int digit_of_fault(const char *code)
{
	static const struct {
		const char *pattern;
		int digit;
	} kinds[] = { { "*temperature*", TEMPERATURE },
		      { "light_*", LAMP },
		      { "interlock", COVER } };

	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
		if (fnmatch(kinds[i].pattern, code, 0) == 0)
			return kinds[i].digit;
	return OTHER;
}

static const char *get_errors(const struct pjlink_projector *projector, struct scratch *scratch)
{
	char *digits = memset(scratch->text, '0', ERROR_DIGITS);

	digits[ERROR_DIGITS] = '\0';
	digits[TEMPERATURE] = projector->hot ? '1' : '0';
	digits[OTHER] = projector->other_warning ? '1' : '0';
	for (size_t i = 0; i < PJLINK_MAX_FAULTS && projector->fault[i]; i++)
		digits[digit_of_fault(projector->fault[i])] = '2';
	return digits;
}

static const char *get_lamp(const struct pjlink_projector *projector, struct scratch *scratch)
{
	if (!projector->has_light)
		return UNKNOWN_COMMAND;
	snprintf(scratch->text, sizeof(scratch->text), "%d %d",
		 (int)MIN(projector->hours_lit, MAX_LAMP_HOURS), projector->emitting);
	return scratch->text;
}

static const char *get_name(const struct pjlink_projector *projector, struct scratch *scratch)
{
	(void)scratch;
	return projector->name;
}

static const char *get_model(const struct pjlink_projector *projector, struct scratch *scratch)
{
	(void)scratch;
	return projector->model;
}

static const struct command {
	const char *header;
	const char *constant; /* the answer to a query, where there is no `get` */
	const char *(*get)(const struct pjlink_projector *projector, struct scratch *scratch);
	const char *(*set)(const struct pjlink_projector *projector, const char *parameter);
} commands[] = {
	{ "%1POWR", .get = get_power, .set = set_power },
	{ "%1INPT", ONLY_INPUT, .set = set_input },
	{ "%1AVMT", .get = get_mute, .set = set_mute },
	{ "%1ERST", .get = get_errors },
	{ "%1LAMP", .get = get_lamp },
	{ "%1INST", ONLY_INPUT },
	{ "%1NAME", .get = get_name },
	{ "%1INF1", "lumend" },
	{ "%1INF2", .get = get_model },
	{ "%1INFO", LUMEND_VERSION },
	{ "%1CLSS", "1" },
};

static const char *answer(const struct pjlink_projector *projector,
			  const struct pjlink_request *request, struct scratch *scratch)
{
	for (const struct command *command = commands; command < commands + ARRAY_SIZE(commands);
	     command++) {
		if (strcmp(command->header, request->header) != 0)
			continue;
		if (strcmp(request->parameter, "?") == 0)
			return command->get ? command->get(projector, scratch) : command->constant;
		return command->set ? command->set(projector, request->parameter) : BAD_PARAMETER;
	}
	return UNKNOWN_COMMAND;
}

struct pjlink_reply pjlink_execute(const struct pjlink_projector *projector,
				   const struct pjlink_request *request)
{
	struct pjlink_reply reply;
	struct scratch scratch;

	snprintf(reply.text, sizeof(reply.text), "%s=%.*s\r", request->header, PJLINK_MAX_PARAMETER,
		 answer(projector, request, &scratch));
	return reply;
}
