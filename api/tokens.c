#include "api/tokens.h"

#include <errno.h>
#include <gnutls/crypto.h>
#include <gnutls/gnutls.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"

#define MAKE_A_TOKEN "echo \"control $(head -c 24 /dev/urandom | base64)\" >> FILE"

const char *role_name(enum role role)
{
	static const char *const names[] = { "none", "read", "control", "service" };

	return names[role];
}

static void hash_token(const char *token, uint8_t hash[TOKEN_HASH_BYTES])
{
	if (gnutls_hash_fast(GNUTLS_DIG_SHA256, token, strlen(token), hash) < 0)
		abort(); /* or every token would equal every other */
}

void client_set_token(struct client *client, const char *token)
{
	client->has_token = true;
	hash_token(token, client->hash);
}

int tokens_check_address(const char *token_file, const struct address *address, struct error *err)
{
	if (*token_file || address_is_local(address))
		return 0;
	return error_set(err, -EINVAL,
			 "other machines can reach %s, so it needs tokens. Make one with "
			 "'" MAKE_A_TOKEN "' and set api.token_file = FILE",
			 address_format(address, true).text);
}

/* Looks at every token whatever it finds, so that the time taken tells nothing. */
static int find_token(const struct token_list *list, const uint8_t *hash)
{
	int found = 0;

	for (size_t i = 0; i < list->count; i++)
		found |= (int)(i + 1) *
			 (gnutls_memcmp(list->token[i].hash, hash, TOKEN_HASH_BYTES) == 0);
	return found - 1;
}

static int add_line(struct token_list *list, char *line, struct error *err)
{
	const char *name = strsep(&line, " \t");
	char *token = line ? text_trim(line) : NULL;
	enum role role = ROLE_SERVICE;

	while (role > ROLE_NONE && strcasecmp(name, role_name(role)) != 0)
		role--;
	if (role == ROLE_NONE || !token)
		return error_set(err, -EINVAL,
				 "write ROLE TOKEN, where ROLE is read, control or service");

	char *rest = token + strcspn(token, " \t");
	const char *comment = rest + strspn(rest, " \t");

	if (*token == '#' || (*comment && *comment != '#'))
		return error_set(err, -EINVAL,
				 "a token is one word, and only a # comment may follow it");
	*rest = '\0';
	for (const char *c = token; *c; c++)
		if (*c <= ' ' || *c > '~')
			return error_set(err, -EINVAL, "a token must be printable ASCII");
	if (list->count == MAX_TOKENS)
		return error_set(err, -EINVAL, "more than %d tokens", MAX_TOKENS);
	hash_token(token, list->token[list->count].hash);
	if (find_token(list, list->token[list->count].hash) >= 0)
		return error_set(err, -EINVAL, "this token is on an earlier line too");
	list->token[list->count++].role = role;
	return 0;
}

int token_list_read(struct token_list *list, const char *path, struct error *err)
{
	AUTO_FCLOSE FILE *file = fopen(path, "re");
	int rc;

	list->count = 0;
	if (!file) {
		rc = error_errno(err, "cannot read %s", path);
		return error_set(err, rc, "%s; make it with '" MAKE_A_TOKEN "'", err->text);
	}

	CLEANUP(text_reader_release) struct text_reader reader;

	text_reader_init(&reader, file, 1024);
	while ((rc = text_reader_next(&reader, err)) > 0) {
		char *line = text_trim(reader.line);

		if (*line && *line != '#' && *line != ';' && add_line(list, line, err) < 0)
			return error_wrap(err, -EINVAL, "%s:%zu", path, reader.number);
	}
	if (rc == 0 && !list->count)
		rc = error_set(err, -EINVAL, "holds no token; add one with '" MAKE_A_TOKEN "'");
	return rc < 0 ? error_wrap(err, rc, "%s", path) : 0;
}

void tokens_init(struct tokens *tokens, const char *path)
{
	*tokens = (struct tokens){ .path = path };
	mutex_init(&tokens->lock);
}

int tokens_reload(struct tokens *tokens, struct error *err)
{
	struct token_list list = { 0 };
	int rc = tokens->path[0] ? token_list_read(&list, tokens->path, err) : 0;

	if (rc < 0)
		return rc;

	LOCKED(&tokens->lock);
	tokens->list = list;
	memset(tokens->peers, 0, sizeof(tokens->peers));
	return 0;
}

enum role tokens_role(struct tokens *tokens, const struct client *client)
{
	if (!tokens->path[0])
		return ROLE_SERVICE;

	LOCKED(&tokens->lock);

	int index = client->has_token ? find_token(&tokens->list, client->hash) : -1;

	return index < 0 ? ROLE_NONE : tokens->list.token[index].role;
}

/* A new peer takes the place of the one seen longest ago. */
static struct peer_record *record_of(struct tokens *tokens, const struct client *client)
{
	struct peer_record *oldest = tokens->peers;

	for (size_t i = 0; i < ARRAY_SIZE(tokens->peers); i++) {
		if (strcmp(tokens->peers[i].peer.text, client->peer.text) == 0)
			return &tokens->peers[i];
		if (tokens->peers[i].seen_ns < oldest->seen_ns)
			oldest = &tokens->peers[i];
	}
	*oldest = (struct peer_record){ .peer = client->peer };
	return oldest;
}

static void count_failure(struct peer_record *record, const uint8_t *hash, uint64_t now_ns)
{
	if (record->failures++ == 0)
		record->window_end_ns = now_ns + LOGIN_WINDOW_S * NS_PER_S;
	for (unsigned i = 0; i < record->guesses; i++)
		if (gnutls_memcmp(record->guess[i], hash, TOKEN_HASH_BYTES) == 0)
			return;
	if (record->guesses < MAX_FAILED_LOGINS)
		memcpy(record->guess[record->guesses++], hash, TOKEN_HASH_BYTES);
}

enum role tokens_log_in(struct tokens *tokens, const struct client *client, uint64_t now_ns,
			bool *throttled)
{
	*throttled = false;
	if (!tokens->path[0] || !client->has_token)
		return tokens_role(tokens, client);

	LOCKED(&tokens->lock);

	struct peer_record *record = record_of(tokens, client);
	int index = find_token(&tokens->list, client->hash);

	record->seen_ns = now_ns;
	if (now_ns >= record->window_end_ns)
		record->failures = record->guesses = 0;
	if (index < 0) {
		*throttled = record->failures >= MAX_FAILED_LOGINS;
		count_failure(record, client->hash, now_ns);
		return ROLE_NONE;
	}

	uint64_t bit = UINT64_C(1) << index;

	*throttled = record->guesses >= MAX_FAILED_LOGINS && !(record->known & bit);
	if (!*throttled)
		record->known |= bit;
	return tokens->list.token[index].role;
}
