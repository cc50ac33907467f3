/* The log: a bounded queue, and a thread that empties it into the journal or standard error. */
#pragma once

#include "base/log.h"
#include "daemon/worker.h"

struct journal {
	struct log log;
	struct worker worker;
	bool structured; /* standard error is the journal, so entries can have fields */
	pthread_mutex_t lock;
	struct log_entry *ring;
	size_t capacity, head, count, dropped;
};

MUST_CHECK int journal_open(struct journal *journal, size_t capacity, struct error *err);
/* Writes what is queued, unless that would take long. */
void journal_close(struct journal *journal);
