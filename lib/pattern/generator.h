/* Patterns that are computed. generator_json.c reads a description, and generator.c draws it. */
#pragma once

#include "base/param.h"
#include "pattern/pattern.h"

/* Each generator's table names the fields that it takes. A value is a level or a code. */
struct generator_settings {
	int columns;
	double value, low, high;
	int along;
	int shape;
	double period, duty, shift, shift_per_column;
	int pixel, width, step;
	int first_code, last_code, hold;
	int size, ordering;
	bool complement;
	int frequencies, phases;
};

struct generator {
	const char *name;
	const struct param *params;
	bool codes_only;
	/* Checks what the table cannot, and derives `columns`. May be NULL. */
	int (*prepare)(struct generator_settings *settings, struct error *err);
	/* Columns and pixels count from 0. */
	double (*value)(const struct generator_settings *settings, int column, int pixel);
};

/* Ends with a row whose name is NULL. */
extern const struct generator generators[];
