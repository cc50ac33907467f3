#include "base/log.h"

#include <stdarg.h>

#include "base/text.h"

void log_field(struct log *log, int priority, const char *field, const char *value,
	       const char *format, ...)
{
	struct log_entry entry = { .priority = priority, .field = field };
	va_list args;

	va_start(args, format);
	vsnprintf(entry.message, sizeof(entry.message), format, args);
	va_end(args);
	text_sanitize(entry.message);
	text_copy(entry.value, sizeof(entry.value), value);
	text_sanitize(entry.value);
	log->write(log, &entry);
}
