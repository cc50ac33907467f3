/* Turns the files that people have into columns of pixels, without holding them in memory. */
#pragma once

#include <sys/types.h>

#include "base/error.h"

#define PATTERN_PIXELS 1088
#define PATTERN_MAX_COLUMNS 65536
#define PATTERN_COLUMN_BYTES (PATTERN_PIXELS * sizeof(uint16_t))
#define PATTERN_FULL_LEVEL 65535
#define PATTERN_MAX_CODE 1023

enum pattern_units { PATTERN_UNITS_AUTO, PATTERN_LEVEL, PATTERN_DAC };
enum pattern_axis { PATTERN_AXIS_AUTO, PATTERN_AXIS_X, PATTERN_AXIS_Y };
enum pattern_fit { PATTERN_FIT_NONE, PATTERN_FIT_SCALE, PATTERN_FIT_CENTER };

/* All zero is the default for each. */
struct pattern_options {
	bool raw; /* u16 little-endian, rather than a format told from the content */
	enum pattern_units units;
	enum pattern_axis axis; /* the one along which the pixels run */
	enum pattern_fit fit;
};

/* Sets `format`, `units`, `axis` or `fit` from its text. The error names what is allowed. */
MUST_CHECK int pattern_options_set(struct pattern_options *options, const char *name,
				   const char *value, struct error *err);

/* Where columns go: a regular file, open to read and write, from `offset` on. */
struct pattern_output {
	int fd;
	off_t offset;
	size_t max_columns; /* that there is room for; more is -ENOSPC, before they are written */
};

struct pattern_info {
	size_t columns;
	enum pattern_units units; /* never AUTO */
	const char *format;	  /* static, such as "png" */
};

/*
 * Reads the whole of the regular file `input`, and writes u16 little-endian columns. A JSON object
 * in place of a file describes a generated pattern. A bad file is -EINVAL, too many columns -EFBIG.
 */
MUST_CHECK int pattern_read(int input, const struct pattern_options *options,
			    const struct pattern_output *output, struct pattern_info *info,
			    struct warnings *warnings, struct error *err);

/* A table of any numbers, for measurements. */
struct pattern_table {
	size_t rows, columns;
	float *value; /* row by row; the caller frees it */
};

/* Reads CSV, TSV, a JSON array or .npy. One dimension gives one column. */
MUST_CHECK int pattern_read_table(int input, size_t max_values, struct pattern_table *table,
				  struct error *err);

/* Draws codes as a grey PNG, no more than 2,048 columns wide, which the caller frees. */
struct pattern_preview_source {
	size_t columns;
	int (*get_column)(void *arg, size_t index, uint16_t codes[PATTERN_PIXELS]);
	void *arg;
};
MUST_CHECK int pattern_preview(const struct pattern_preview_source *source, void **png,
			       size_t *size, struct error *err);
