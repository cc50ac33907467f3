/* Bearer tokens and their roles. Only their hashes are kept. Every function is thread-safe. */
#pragma once

#include "api/address.h"

#define MAX_TOKENS 64
#define TOKEN_HASH_BYTES 32
#define MAX_FAILED_LOGINS 10
#define LOGIN_WINDOW_S 60

/* Each may do all that those before it may. */
enum role { ROLE_NONE, ROLE_READ, ROLE_CONTROL, ROLE_SERVICE };

const char *role_name(enum role role);

/* Who is asking. */
struct client {
	struct address_text peer; /* without its port */
	bool has_token;
	uint8_t hash[TOKEN_HASH_BYTES];
};

void client_set_token(struct client *client, const char *token);

struct token_list {
	size_t count;
	struct {
		uint8_t hash[TOKEN_HASH_BYTES];
		enum role role;
	} token[MAX_TOKENS];
};

/* Reads lines of "ROLE TOKEN". No error quotes the file. */
MUST_CHECK int token_list_read(struct token_list *list, const char *path, struct error *err);
/* Refuses an address that other machines can reach, unless there is a token file. */
MUST_CHECK int tokens_check_address(const char *token_file, const struct address *address,
				    struct error *err);

struct tokens {
	pthread_mutex_t lock;
	const char *path; /* empty where anybody who can connect has every role */
	struct token_list list;
	struct peer_record {
		struct address_text peer;
		uint64_t seen_ns, window_end_ns;
		unsigned failures, guesses; /* the same wrong token again is no new guess */
		uint8_t guess[MAX_FAILED_LOGINS][TOKEN_HASH_BYTES];
		uint64_t known; /* a bit for each token that this peer has logged in with */
	} peers[64];
};

void tokens_init(struct tokens *tokens, const char *path);
/* After a failure the old tokens stay in force. */
MUST_CHECK int tokens_reload(struct tokens *tokens, struct error *err);

enum role tokens_role(struct tokens *tokens, const struct client *client);
/*
 * As tokens_role(), but counts a failure. A peer with too many is *throttled until its minute is
 * over. If they were all different, only the tokens that it has used before are worth anything.
 */
enum role tokens_log_in(struct tokens *tokens, const struct client *client, uint64_t now_ns,
			bool *throttled);
