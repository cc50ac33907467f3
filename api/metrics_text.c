#include "api/metrics_text.h"

#include <math.h>

#include "base/text.h"

#define MAX_LABEL_BYTES 200

void metrics_family(struct metrics_text *text, const char *name, const char *type, const char *help)
{
	*text = (struct metrics_text){ text->file, name, type, help };
}

static void write_label(FILE *file, const char *name, const char *value)
{
	char clean[MAX_LABEL_BYTES];

	/* One byte of invalid UTF-8 would fail the whole scrape. Line ends go with it. */
	text_copy(clean, sizeof(clean), value);
	text_sanitize(clean);
	fprintf(file, "%s=\"", name);
	for (const char *c = clean; *c; c++) {
		if (*c == '"' || *c == '\\')
			fputc('\\', file);
		fputc(*c, file);
	}
	fputc('"', file);
}

void metrics_part(struct metrics_text *text, const char *suffix, const char *const *labels,
		  double value)
{
	if (!isfinite(value))
		return;
	if (!text->announced)
		fprintf(text->file, "# HELP %s %s\n# TYPE %s %s\n", text->name, text->help,
			text->name, text->type);
	text->announced = true;
	fprintf(text->file, "%s%s", text->name, suffix);
	for (size_t i = 0; labels && labels[i]; i += 2) {
		fputc(i ? ',' : '{', text->file);
		write_label(text->file, labels[i], labels[i + 1]);
	}
	/* 15 digits hold 90 years of columns at the full rate, and hide binary rounding. */
	fprintf(text->file, "%s %.15g\n", labels ? "}" : "", value);
}

void metrics_sample(struct metrics_text *text, const char *const *labels, double value)
{
	metrics_part(text, "", labels, value);
}

void metrics_gauge(struct metrics_text *text, const char *name, const char *help, double value)
{
	metrics_family(text, name, "gauge", help);
	metrics_sample(text, NULL, value);
}

void metrics_counter(struct metrics_text *text, const char *name, const char *help, uint64_t value)
{
	metrics_family(text, name, "counter", help);
	metrics_sample(text, NULL, (double)value);
}
