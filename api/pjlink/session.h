/* One PJLink connection's lines and its log-in. Pure: it knows no socket, clock or engine. */
#pragma once

#include "api/pjlink/commands.h"

#define PJLINK_DIGEST_LENGTH 32
#define PJLINK_REFUSAL "PJLINK ERRA\r"

struct pjlink_password {
	char text[65]; /* empty where none is asked for */
};

struct pjlink_session {
	char challenge[9];
	char digest[PJLINK_DIGEST_LENGTH]; /* the last that the client gave, in lower case */
	/* A longer line is cut to this, which leaves its parameter too long to be valid. */
	char line[PJLINK_DIGEST_LENGTH + sizeof("%1POWR ") + PJLINK_MAX_PARAMETER];
	size_t length;
};

enum pjlink_input {
	PJLINK_PARTIAL,	 /* the line goes on */
	PJLINK_REQUEST,	 /* it ended, and *request is filled in */
	PJLINK_NONSENSE, /* it ended, and was no PJLink: hang up */
};

/* Returns the greeting. `random` must not be predictable. */
struct pjlink_reply pjlink_session_begin(struct pjlink_session *session, uint32_t random,
					 const struct pjlink_password *password);
/* Takes the next byte from the client. */
enum pjlink_input pjlink_session_take(struct pjlink_session *session, char byte,
				      struct pjlink_request *request);
/*
 * Whether the client has shown that it knows this password, in constant time. Asked before each
 * request, it also shuts out those who logged in with an earlier one.
 */
bool pjlink_session_knows(const struct pjlink_session *session,
			  const struct pjlink_password *password);
