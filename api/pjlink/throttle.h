/* Counts failed log-ins by peer. All zero is a fresh one. Pure; the caller locks. */
#pragma once

#include "api/tokens.h"

#define PJLINK_THROTTLE_PEERS 64

struct pjlink_throttle {
	/* The last is shared by all who find no room, so that many addresses gain few guesses. */
	struct pjlink_failures {
		struct address_text peer;
		uint64_t window_end_ns;
		unsigned count;
	} record[PJLINK_THROTTLE_PEERS + 1];
};

/* Whether the peer has had its MAX_FAILED_LOGINS for now. */
bool pjlink_throttle_bars(struct pjlink_throttle *throttle, const struct address_text *peer,
			  uint64_t now_ns);
/* Counts a failure, and returns how many there are in the peer's window. */
unsigned pjlink_throttle_fail(struct pjlink_throttle *throttle, const struct address_text *peer,
			      uint64_t now_ns);
