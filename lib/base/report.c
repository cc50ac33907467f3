#include "base/report.h"

#include <stdarg.h>
#include <string.h>

#include "base/text.h"

PRINTF(3, 0)
static void add(struct report *report, struct report_entry *entry, const char *key, va_list args)
{
	vsnprintf(entry->key, sizeof(entry->key), key, args);
	if (report->count < REPORT_MAX)
		report->entry[report->count++] = *entry;
}

void report_number(struct report *report, double value, const char *key, ...)
{
	struct report_entry entry = { .type = REPORT_NUMBER, .number = value };
	va_list args;

	va_start(args, key);
	add(report, &entry, key, args);
	va_end(args);
}

void report_flag(struct report *report, bool value, const char *key, ...)
{
	struct report_entry entry = { .type = REPORT_FLAG, .number = value };
	va_list args;

	va_start(args, key);
	add(report, &entry, key, args);
	va_end(args);
}

void report_text(struct report *report, const char *value, const char *key, ...)
{
	struct report_entry entry = { .type = REPORT_TEXT };
	va_list args;

	text_copy(entry.text, sizeof(entry.text), value);
	va_start(args, key);
	add(report, &entry, key, args);
	va_end(args);
}

const struct report_entry *report_find(const struct report *report, const char *key)
{
	for (size_t i = 0; i < report->count; i++)
		if (strcmp(report->entry[i].key, key) == 0)
			return &report->entry[i];
	return NULL;
}
