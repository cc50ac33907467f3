/* The throttle on log-ins, whose minute no test of the running daemon can wait for. */
#include "api/tokens.h"

#include <sys/mman.h>

#include "state/file.h"
#include "tests/unit/support/test.h"

#define LINES "read viewer\ncontrol desk\n"
#define MINUTE_NS (60 * NS_PER_S)
#define THROTTLED (-1)

struct door {
	char path[32];
	struct tokens tokens;
};

static void door_open(struct door *door)
{
	int fd = memfd_create("tokens", 0);
	struct error err;

	ck_assert_int_eq(write_all(fd, LINES, strlen(LINES)), 0);
	snprintf(door->path, sizeof(door->path), "/proc/self/fd/%d", fd);
	tokens_init(&door->tokens, door->path);
	ASSERT_OK(tokens_reload(&door->tokens, &err), &err);
}

static int knock(struct door *door, const char *token, uint64_t now_ns)
{
	struct client client = { { "127.0.0.1" } };
	bool throttled;

	client_set_token(&client, token);

	enum role role = tokens_log_in(&door->tokens, &client, now_ns, &throttled);

	return throttled ? THROTTLED : (int)role;
}

static void guess(struct door *door, int count, uint64_t now_ns)
{
	for (int i = 0; i < count; i++)
		knock(door, (char[]){ (char)('a' + i), '\0' }, now_ns);
}

START_TEST(ten_guesses_shut_a_peer_out_for_a_minute)
{
	struct door door;

	door_open(&door);
	guess(&door, 9, 1);
	ck_assert_int_eq(knock(&door, "viewer", 2), ROLE_READ);
	ck_assert_int_eq(knock(&door, "the tenth", 3), ROLE_NONE);
	ck_assert_int_eq(knock(&door, "the eleventh", 4), THROTTLED);
	ck_assert_int_eq(knock(&door, "desk", MINUTE_NS), THROTTLED);
	ck_assert_int_eq(knock(&door, "viewer", MINUTE_NS), ROLE_READ);
	ck_assert_int_eq(knock(&door, "desk", MINUTE_NS + 1), ROLE_CONTROL);
}
END_TEST

START_TEST(a_client_that_retries_a_revoked_token_shuts_no_neighbour_out)
{
	struct door door;

	door_open(&door);
	for (int i = 0; i < 100; i++)
		ck_assert_int_eq(knock(&door, "revoked", 1), i < 10 ? ROLE_NONE : THROTTLED);
	ck_assert_int_eq(knock(&door, "desk", 2), ROLE_CONTROL);
	guess(&door, 9, 3);
	ck_assert_int_eq(knock(&door, "viewer", 4), THROTTLED);
}
END_TEST

TESTS("api_tokens", ten_guesses_shut_a_peer_out_for_a_minute,
      a_client_that_retries_a_revoked_token_shuts_no_neighbour_out)
