/* PJLink's pure parts: lines, the log-in, the commands and the throttle. */
#include "api/pjlink/session.h"
#include "api/pjlink/throttle.h"
#include "base/text.h"
#include "tests/unit/support/test.h"

/* The protocol's well-known example; md5sum gives the same digest. */
#define RANDOM 0x498e4a67
#define PASSWORD "JBMIAProjectorLink"
#define DIGEST "5d8409bc1c3fa39749434aa3a5c38682"

struct rig {
	struct pjlink_password password;
	struct pjlink_session session;
	struct pjlink_projector projector;
	int rc;		   /* of each change */
	char changes[100]; /* P or p for power on or off, B or b for blank */
	char replies[1000];
};

static int record(struct rig *rig, char change)
{
	rig->changes[strlen(rig->changes)] = change;
	return rig->rc;
}

static int set_power(void *rig, bool on)
{
	return record(rig, on ? 'P' : 'p');
}

static int set_blank(void *rig, bool blank)
{
	return record(rig, blank ? 'B' : 'b');
}

static struct pjlink_reply begin(struct rig *rig, const char *password)
{
	*rig = (struct rig){ .projector = { "Hall", "m08889", .has_light = true,
					    .set_power = set_power, .set_blank = set_blank,
					    .arg = rig } };
	text_copy(rig->password.text, sizeof(rig->password.text), password);
	return pjlink_session_begin(&rig->session, RANDOM, &rig->password);
}

/* Returns all the replies, with "!" for a line that is nonsense. */
static const char *send_bytes(struct rig *rig, const char *bytes, size_t size)
{
	char *end = rig->replies;

	*end = '\0';
	for (size_t i = 0; i < size; i++) {
		struct pjlink_request request;
		enum pjlink_input input = pjlink_session_take(&rig->session, bytes[i], &request);

		if (input == PJLINK_NONSENSE)
			end = stpcpy(end, "!");
		else if (input == PJLINK_REQUEST &&
			 !pjlink_session_knows(&rig->session, &rig->password))
			end = stpcpy(end, PJLINK_REFUSAL);
		else if (input == PJLINK_REQUEST)
			end = stpcpy(end, pjlink_execute(&rig->projector, &request).text);
	}
	return rig->replies;
}

static void expect(struct rig *rig, const char *sent, const char *replies)
{
	REQUIRE(strcmp(send_bytes(rig, sent, strlen(sent)), replies) == 0,
		"\"%s\" gave \"%s\", not \"%s\"", sent, rig->replies, replies);
}

START_TEST(the_greeting_has_eight_digits_only_with_a_password)
{
	struct rig rig;
	struct pjlink_reply greeting = begin(&rig, "");

	ck_assert_str_eq(greeting.text, "PJLINK 0\r");
	greeting = begin(&rig, PASSWORD);
	ck_assert_str_eq(greeting.text, "PJLINK 1 498e4a67\r");
	greeting = pjlink_session_begin(&rig.session, 0xab, &rig.password);
	ck_assert_str_eq(greeting.text, "PJLINK 1 000000ab\r");
}

START_TEST(the_digest_is_needed_once_and_may_be_repeated)
{
	struct rig rig;

	begin(&rig, PASSWORD);
	expect(&rig, "%1POWR 1\r", PJLINK_REFUSAL);
	expect(&rig, DIGEST "%1POWR ?\r", "%1POWR=0\r");
	expect(&rig, "%1CLSS ?\r" DIGEST "%1CLSS ?\r", "%1CLSS=1\r%1CLSS=1\r");
	expect(&rig, "5D8409BC1C3FA39749434AA3A5C38682%1CLSS ?\r", "%1CLSS=1\r");
	rig.password.text[0] = 'K';
	expect(&rig, "%1POWR 1\r", PJLINK_REFUSAL);
	ck_assert_str_eq(rig.changes, "");
}

START_TEST(every_digit_of_the_digest_counts)
{
	for (size_t i = 0; i < PJLINK_DIGEST_LENGTH; i++) {
		char line[] = DIGEST "%1POWR 1\r";
		struct rig rig;

		begin(&rig, PASSWORD);
		line[i] = line[i] == '0' ? '1' : '0';
		expect(&rig, line, PJLINK_REFUSAL);
	}
}

START_TEST(lines_that_change_nothing)
{
	static const char *const cases[][2] = {
		{ "%1powr ?\r", "%1POWR=0\r" },
		{ "\r\n%1CLSS ?\r\n%1CLSS ?\n", "%1CLSS=1\r%1CLSS=1\r" },
		{ DIGEST "%1CLSS ?\r", "%1CLSS=1\r" },
		{ "%1INST ?\r%1INPT ?\r%1INPT 51\r", "%1INST=51\r%1INPT=51\r%1INPT=OK\r" },
		{ "%1NAME ?\r%1INF1 ?\r%1INF2 ?\r", "%1NAME=Hall\r%1INF1=lumend\r%1INF2=m08889\r" },
		{ "%1FREZ ?\r%2POWR 1\r", "%1FREZ=ERR1\r%2POWR=ERR1\r" },
		{ "%1POWR\r%1POWR \r%1POWR=1\r", "%1POWR=ERR2\r%1POWR=ERR2\r%1POWR=ERR2\r" },
		{ "%1POWR 2\r%1POWR 11\r%1POWR 1 \r", "%1POWR=ERR2\r%1POWR=ERR2\r%1POWR=ERR2\r" },
		{ "%1AVMT 20\r%1AVMT 21\r%1AVMT 311\r", "%1AVMT=ERR2\r%1AVMT=ERR2\r%1AVMT=ERR2\r" },
		{ "%1INPT 11\r%1ERST 000000\r", "%1INPT=ERR2\r%1ERST=ERR2\r" },
		{ "POST /%1POWR 1\r%1POW\r%xPOWR 1\r%1P\033WR 1\r" DIGEST "\r", "!!!!!" },
	};
	struct rig rig;

	begin(&rig, "");
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		expect(&rig, cases[i][0], cases[i][1]);
	ck_assert_str_eq(rig.changes, "");
}

START_TEST(a_nul_or_a_long_line_cannot_hide_a_command)
{
	static const char telnet[] = "%1POWR 1\0x\r\0%1CLSS ?\r";
	char line[400];
	struct rig rig;

	begin(&rig, "");
	ck_assert_str_eq(send_bytes(&rig, telnet, sizeof(telnet) - 1), "%1POWR=ERR2\r%1CLSS=1\r");
	for (int padding = 0; padding < 300; padding++) {
		snprintf(line, sizeof(line), DIGEST "%%1POWR 1%*s%%1POWR 1\r", padding, "");
		expect(&rig, line, "%1POWR=ERR2\r");
	}
	ck_assert_str_eq(rig.changes, "");
}

START_TEST(power_follows_the_state_and_a_fault_refuses_it)
{
	static const char *const replies[] = {
		[ENGINE_OFF] = "%1POWR=0\r",   [ENGINE_STARTING] = "%1POWR=3\r",
		[ENGINE_ON] = "%1POWR=1\r",    [ENGINE_STOPPING] = "%1POWR=2\r",
		[ENGINE_FAULT] = "%1POWR=0\r",
	};
	struct rig rig;

	begin(&rig, "");
	expect(&rig, "%1POWR 1\r%1POWR 0\r", "%1POWR=OK\r%1POWR=OK\r");
	rig.rc = -EBUSY;
	expect(&rig, "%1POWR 1\r", "%1POWR=ERR3\r");
	rig.rc = -ETIMEDOUT;
	expect(&rig, "%1POWR 0\r", "%1POWR=ERR4\r");
	rig.rc = 0;
	for (int state = 0; state < ENGINE_STATES; state++) {
		rig.projector.state = state;
		expect(&rig, "%1POWR ?\r", replies[state]);
	}
	rig.projector.state = ENGINE_FAULT;
	expect(&rig, "%1POWR 1\r%1POWR 0\r", "%1POWR=ERR4\r%1POWR=OK\r");
	ck_assert_str_eq(rig.changes, "PpPpp");
}

START_TEST(mute_blanks_and_needs_a_light)
{
	struct rig rig;

	begin(&rig, "");
	expect(&rig, "%1AVMT ?\r%1AVMT 11\r%1AVMT 10\r", "%1AVMT=30\r%1AVMT=OK\r%1AVMT=OK\r");
	rig.projector.blank = true;
	expect(&rig, "%1AVMT ?\r%1AVMT 31\r%1AVMT 30\r", "%1AVMT=31\r%1AVMT=OK\r%1AVMT=OK\r");
	rig.projector.has_light = false;
	expect(&rig, "%1AVMT ?\r%1AVMT 31\r%1AVMT 30\r", "%1AVMT=30\r%1AVMT=ERR2\r%1AVMT=OK\r");
	ck_assert_str_eq(rig.changes, "BbBb");
}

START_TEST(each_fault_has_its_digit_and_outranks_a_warning)
{
	static const char *const cases[][2] = {
		{ NULL, "%1ERST=001001\r" },
		{ "light_open_short", "%1ERST=021001\r" },
		{ "light_overtemperature", "%1ERST=002001\r" },
		{ "glv_temperature_sensor", "%1ERST=002001\r" },
		{ "interlock", "%1ERST=001201\r" },
		{ "glv_rail", "%1ERST=001002\r" },
	};
	struct rig rig;

	begin(&rig, "");
	expect(&rig, "%1ERST ?\r", "%1ERST=000000\r");
	rig.projector.hot = rig.projector.other_warning = true;
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		rig.projector.fault[0] = cases[i][0];
		expect(&rig, "%1ERST ?\r", cases[i][1]);
	}
	for (size_t i = 0; i < PJLINK_MAX_FAULTS; i++)
		rig.projector.fault[i] = i + 1 < PJLINK_MAX_FAULTS ? "estop" : "light_bus";
	expect(&rig, "%1ERST ?\r", "%1ERST=021002\r");
}

START_TEST(the_lamp_has_whole_hours_of_five_digits)
{
	struct rig rig;

	begin(&rig, "");
	rig.projector.hours_lit = 41.9;
	expect(&rig, "%1LAMP ?\r", "%1LAMP=41 0\r");
	rig.projector.hours_lit = 1e12;
	rig.projector.emitting = true;
	expect(&rig, "%1LAMP ?\r", "%1LAMP=99999 1\r");
	rig.projector.has_light = false;
	expect(&rig, "%1LAMP ?\r", "%1LAMP=ERR1\r");
}

START_TEST(ten_failures_bar_one_peer_for_its_minute)
{
	static struct pjlink_throttle throttle;
	const struct address_text guesser = { "guesser" }, other = { "other" };

	for (unsigned i = 0; i < 10; i++) {
		ck_assert(!pjlink_throttle_bars(&throttle, &guesser, i * NS_PER_S));
		ck_assert_uint_eq(pjlink_throttle_fail(&throttle, &guesser, i * NS_PER_S), i + 1);
	}
	ck_assert(pjlink_throttle_bars(&throttle, &guesser, 60 * NS_PER_S - 1));
	ck_assert(!pjlink_throttle_bars(&throttle, &other, 60 * NS_PER_S - 1));
	ck_assert(!pjlink_throttle_bars(&throttle, &guesser, 60 * NS_PER_S));
	ck_assert_uint_eq(pjlink_throttle_fail(&throttle, &guesser, 60 * NS_PER_S), 1);
}

START_TEST(many_addresses_gain_few_guesses)
{
	static struct pjlink_throttle throttle;
	int guesses = 0;

	for (int i = 0; i < 20 * 200; i++) {
		struct address_text peer;

		snprintf(peer.text, sizeof(peer.text), "peer %d", i % 200);
		if (!pjlink_throttle_bars(&throttle, &peer, 0))
			guesses += pjlink_throttle_fail(&throttle, &peer, 0) > 0;
	}
	ck_assert_int_eq(guesses, 650);
}

TESTS("pjlink", the_greeting_has_eight_digits_only_with_a_password,
      the_digest_is_needed_once_and_may_be_repeated, every_digit_of_the_digest_counts,
      lines_that_change_nothing, a_nul_or_a_long_line_cannot_hide_a_command,
      power_follows_the_state_and_a_fault_refuses_it, mute_blanks_and_needs_a_light,
      each_fault_has_its_digit_and_outranks_a_warning, the_lamp_has_whole_hours_of_five_digits,
      ten_failures_bar_one_peer_for_its_minute, many_addresses_gain_few_guesses)
