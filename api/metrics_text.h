/* Writes Prometheus's text format, version 0.0.4. */
#pragma once

#include "base/util.h"

#define METRICS_CONTENT_TYPE "text/plain; version=0.0.4; charset=utf-8"

struct metrics_text {
	FILE *file;
	const char *name, *type, *help; /* of the present family */
	bool announced;
};

/* Names and values in turn: LABELS("part", "glv"). A value may hold anything. */
#define LABELS(...) ((const char *const[]){ __VA_ARGS__, NULL })

/* Begins a family. One that gets no sample leaves no trace. */
void metrics_family(struct metrics_text *text, const char *name, const char *type,
		    const char *help);
/* `labels` may be NULL. A value of NAN is not known, and is left out. */
void metrics_sample(struct metrics_text *text, const char *const *labels, double value);
/* A sample whose name is the family's and a suffix, such as a histogram's "_sum". */
void metrics_part(struct metrics_text *text, const char *suffix, const char *const *labels,
		  double value);

/* Families of one sample. */
void metrics_gauge(struct metrics_text *text, const char *name, const char *help, double value);
void metrics_counter(struct metrics_text *text, const char *name, const char *help, uint64_t value);
