#include "api/pjlink/throttle.h"

#include <string.h>

/* The peer's own record, or else one whose window is over, or else the shared one. */
static struct pjlink_failures *record_of(struct pjlink_throttle *throttle,
					 const struct address_text *peer, uint64_t now_ns)
{
	struct pjlink_failures *spare = &throttle->record[PJLINK_THROTTLE_PEERS];

	for (size_t i = 0; i < PJLINK_THROTTLE_PEERS; i++) {
		struct pjlink_failures *record = &throttle->record[i];

		if (now_ns >= record->window_end_ns)
			spare = record;
		else if (strcmp(record->peer.text, peer->text) == 0)
			return record;
	}
	return spare;
}

bool pjlink_throttle_bars(struct pjlink_throttle *throttle, const struct address_text *peer,
			  uint64_t now_ns)
{
	const struct pjlink_failures *record = record_of(throttle, peer, now_ns);

	return now_ns < record->window_end_ns && record->count >= MAX_FAILED_LOGINS;
}

unsigned pjlink_throttle_fail(struct pjlink_throttle *throttle, const struct address_text *peer,
			      uint64_t now_ns)
{
	struct pjlink_failures *record = record_of(throttle, peer, now_ns);

	if (now_ns >= record->window_end_ns)
		*record = (struct pjlink_failures){ *peer, now_ns + LOGIN_WINDOW_S * NS_PER_S };
	return ++record->count;
}
