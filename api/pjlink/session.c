#include "api/pjlink/session.h"

#include <ctype.h>
#include <gnutls/crypto.h>
#include <gnutls/gnutls.h>
#include <inttypes.h>
#include <string.h>

#define HEADER_LENGTH (sizeof("%1POWR") - 1)

struct pjlink_reply pjlink_session_begin(struct pjlink_session *session, uint32_t random,
					 const struct pjlink_password *password)
{
	struct pjlink_reply greeting = { "PJLINK 0\r" };

	*session = (struct pjlink_session){ 0 };
	snprintf(session->challenge, sizeof(session->challenge), "%08" PRIx32, random);
	if (password->text[0])
		snprintf(greeting.text, sizeof(greeting.text), "PJLINK 1 %s\r", session->challenge);
	return greeting;
}

static bool all_are(int (*is_kind)(int), const char *text, size_t length)
{
	while (length && is_kind((unsigned char)text[length - 1]))
		length--;
	return length == 0;
}

/* "%", the class, four letters or digits; then a space and the parameter. */
static bool parse_request(const char *line, size_t length, struct pjlink_request *request)
{
	if (length < HEADER_LENGTH || line[0] != '%' || !isdigit((unsigned char)line[1]) ||
	    !all_are(isalnum, line + 2, HEADER_LENGTH - 2))
		return false;
	*request = (struct pjlink_request){ 0 };
	for (size_t i = 0; i < HEADER_LENGTH; i++)
		request->header[i] = (char)toupper((unsigned char)line[i]);
	if (length == HEADER_LENGTH || line[HEADER_LENGTH] != ' ')
		return true;

	const char *parameter = line + HEADER_LENGTH + 1;

	length -= HEADER_LENGTH + 1;
	if (length <= PJLINK_MAX_PARAMETER && all_are(isprint, parameter, length))
		memcpy(request->parameter, parameter, length);
	return true;
}

enum pjlink_input pjlink_session_take(struct pjlink_session *session, char byte,
				      struct pjlink_request *request)
{
	const char *line = session->line;
	size_t length = session->length;
	bool ends = byte == '\r' || byte == '\n';

	/* Terminals follow CR with LF, and telnet with NUL. */
	if (!length && (ends || !byte))
		return PJLINK_PARTIAL;
	if (!ends) {
		if (length < sizeof(session->line))
			session->line[session->length++] = byte;
		return PJLINK_PARTIAL;
	}
	session->length = 0;
	if (length >= PJLINK_DIGEST_LENGTH && all_are(isxdigit, line, PJLINK_DIGEST_LENGTH)) {
		for (size_t i = 0; i < PJLINK_DIGEST_LENGTH; i++)
			session->digest[i] = (char)tolower((unsigned char)*line++);
		length -= PJLINK_DIGEST_LENGTH;
	}
	return parse_request(line, length, request) ? PJLINK_REQUEST : PJLINK_NONSENSE;
}

bool pjlink_session_knows(const struct pjlink_session *session,
			  const struct pjlink_password *password)
{
	char secret[sizeof(session->challenge) + sizeof(password->text)];
	char expected[PJLINK_DIGEST_LENGTH + 1];
	uint8_t hash[PJLINK_DIGEST_LENGTH / 2];

	if (!password->text[0])
		return true;
	snprintf(secret, sizeof(secret), "%s%s", session->challenge, password->text);
	if (gnutls_hash_fast(GNUTLS_DIG_MD5, secret, strlen(secret), hash) < 0)
		return false;
	for (size_t i = 0; i < sizeof(hash); i++)
		snprintf(expected + 2 * i, 3, "%02x", hash[i]);
	return gnutls_memcmp(expected, session->digest, PJLINK_DIGEST_LENGTH) == 0;
}
