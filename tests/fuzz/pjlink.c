/* A PJLink conversation. The first byte sets the projector's condition, and the rest is sent. */
#include <strings.h>

#include "api/pjlink/session.h"
#include "tests/fuzz/support/fuzz.h"

/* Of the challenge and the password below. */
#define DIGEST "5d8409bc1c3fa39749434aa3a5c38682"

struct trial {
	const struct pjlink_projector *projector;
	const char *end; /* of what was sent, without the line's ending */
	size_t sent;
};

static bool ends_with(const struct trial *trial, const char *command)
{
	size_t length = strlen(command);

	return trial->sent >= length && strncasecmp(trial->end - length, command, length) == 0;
}

static int set_power(void *arg, bool on)
{
	const struct trial *trial = arg;

	FUZZ_REQUIRE(ends_with(trial, on ? "%1POWR 1" : "%1POWR 0"));
	FUZZ_REQUIRE(!on || trial->projector->state != ENGINE_FAULT);
	return 0;
}

static int set_blank(void *arg, bool blank)
{
	const struct trial *trial = arg;

	FUZZ_REQUIRE(ends_with(trial, blank ? "%1AVMT 11" : "%1AVMT 10") ||
		     ends_with(trial, blank ? "%1AVMT 31" : "%1AVMT 30"));
	FUZZ_REQUIRE(trial->projector->has_light);
	return 0;
}

static bool gave_digest(const char *text, size_t size)
{
	for (size_t i = 0; i + PJLINK_DIGEST_LENGTH <= size; i++)
		if (strncasecmp(text + i, DIGEST, PJLINK_DIGEST_LENGTH) == 0)
			return true;
	return false;
}

static void check_reply(const char *text)
{
	size_t length = strlen(text);

	FUZZ_REQUIRE(length > 8 && text[0] == '%' && text[6] == '=' && text[length - 1] == '\r');
	for (size_t i = 0; i + 1 < length; i++)
		FUZZ_REQUIRE(text[i] >= ' ' && text[i] <= '~');
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct pjlink_password passwords[] = { { "" }, { "JBMIAProjectorLink" } };

	if (!size)
		return -1;

	const struct pjlink_password *password = &passwords[data[0] & 1];
	const char *text = (const char *)data + 1;
	struct pjlink_session session;
	struct trial trial;
	struct pjlink_projector projector = {
		.name = "name",
		.model = "model",
		.state = (data[0] >> 3) % ENGINE_STATES,
		.has_light = data[0] & 2,
		.blank = data[0] & 4,
		.fault = { "interlock", "estop" },
		.set_power = set_power,
		.set_blank = set_blank,
		.arg = &trial,
	};

	pjlink_session_begin(&session, 0x498e4a67, password);
	for (size_t i = 0; i + 1 < size; i++) {
		struct pjlink_request request;

		if (pjlink_session_take(&session, text[i], &request) != PJLINK_REQUEST ||
		    !pjlink_session_knows(&session, password))
			continue;
		FUZZ_REQUIRE(!password->text[0] || gave_digest(text, i));
		trial = (struct trial){ &projector, text + i, i };
		check_reply(pjlink_execute(&projector, &request).text);
	}
	return 0;
}
