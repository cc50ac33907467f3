#include "daemon/journal.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#define SD_JOURNAL_SUPPRESS_LOCATION
#include <systemd/sd-journal.h>

static bool stderr_is_journal(void)
{
	const char *stream = getenv("JOURNAL_STREAM");
	char ours[48];
	struct stat info;

	if (!stream || fstat(STDERR_FILENO, &info) < 0)
		return false;
	snprintf(ours, sizeof(ours), "%ju:%ju", (uintmax_t)info.st_dev, (uintmax_t)info.st_ino);
	return strcmp(stream, ours) == 0;
}

static void emit(const struct journal *journal, const struct log_entry *entry)
{
	const char *label = entry->priority <= LOG_ERR	     ? "error: "
			    : entry->priority == LOG_WARNING ? "warning: "
							     : "";

	if (!journal->structured)
		fprintf(stderr, "lumend: %s%s\n", label, entry->message);
	else
		sd_journal_send("MESSAGE=%s", entry->message, "PRIORITY=%d", entry->priority,
				"SYSLOG_IDENTIFIER=lumend", entry->field ? "%s=%s" : NULL,
				entry->field, entry->value, NULL);
}

static void enqueue(struct log *log, const struct log_entry *entry)
{
	struct journal *journal = CONTAINER_OF(log, struct journal, log);
	struct waker waker = worker_waker(&journal->worker);

	LOCKED(&journal->lock);
	if (journal->count == journal->capacity)
		journal->dropped++;
	else
		journal->ring[(journal->head + journal->count++) % journal->capacity] = *entry;
	waker_wake(&waker);
}

static bool dequeue(struct journal *journal, struct log_entry *entry)
{
	LOCKED(&journal->lock);
	if (journal->count) {
		*entry = journal->ring[journal->head];
		/* Going back to the start keeps the rest of the ring out of memory. */
		journal->head = --journal->count ? (journal->head + 1) % journal->capacity : 0;
		return true;
	}
	if (!journal->dropped)
		return false;
	*entry = (struct log_entry){ LOG_WARNING };
	snprintf(entry->message, sizeof(entry->message), "%zu messages were lost",
		 journal->dropped);
	journal->dropped = 0;
	return true;
}

static struct worker_wait drain(void *journal)
{
	struct log_entry entry;

	while (dequeue(journal, &entry))
		emit(journal, &entry);
	return (struct worker_wait){ NEVER };
}

int journal_open(struct journal *journal, size_t capacity, struct error *err)
{
	*journal = (struct journal){ .log = { enqueue },
				     .structured = stderr_is_journal(),
				     .capacity = capacity };
	mutex_init(&journal->lock);
	if (!(journal->ring = malloc(capacity * sizeof(*journal->ring))))
		return error_set(err, -ENOMEM, "out of memory");

	int rc = worker_init(&journal->worker, err);

	return rc < 0 ? rc : worker_start(&journal->worker, "log", drain, journal, err);
}

static bool is_empty(struct journal *journal)
{
	LOCKED(&journal->lock);
	return !journal->count;
}

void journal_close(struct journal *journal)
{
	uint64_t deadline_ns = monotonic_ns() + NS_PER_S;

	while (!is_empty(journal) && monotonic_ns() < deadline_ns)
		usleep(1000);
	if (worker_stop(&journal->worker, NS_PER_S))
		free(journal->ring);
}
