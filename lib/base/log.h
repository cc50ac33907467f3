/* Where the layers above the library send their messages. Writing never blocks. */
#pragma once

#include <syslog.h>

#include "base/util.h"

struct log_entry {
	int priority;	   /* LOG_ERR and so on */
	const char *field; /* a static journal field such as "LUMEND_FAULT", or NULL */
	char value[64];	   /* of that field */
	char message[600];
};

struct log {
	void (*write)(struct log *log, const struct log_entry *entry);
};

/* Whatever the arguments hold, the entry is one line of valid UTF-8. */
PRINTF(5, 6)
void log_field(struct log *log, int priority, const char *field, const char *value,
	       const char *format, ...);
#define log_message(log, priority, ...) log_field(log, priority, NULL, "", __VA_ARGS__)
