/*
 * Inside lib/pattern, every format is a grid of numbers. A reader announces the grid's shape to a
 * sink, and then hands it the values one at a time, in the order of the file.
 */
#pragma once

#include <errno.h>

#include "pattern/pattern.h"

/* These bound the memory for one line, and the time that a small compressed file can take. */
#define GRID_MAX_SIDE ((size_t)PATTERN_MAX_COLUMNS)
#define GRID_MAX_VALUES (GRID_MAX_SIDE * 2048)

/* A sink refuses one value with this, and the reader says where it stands. */
#define GRID_BAD_VALUE (-EDOM)

enum grid_kind {
	GRID_TABLE,
	GRID_IMAGE,
	GRID_VECTOR,  /* one dimension, given as rows of one value */
	GRID_COLUMNS, /* each row is a finished column, whatever the options say */
};

struct grid_shape {
	enum grid_kind kind;
	size_t height, width;
	bool column_major;
	double full_scale;	  /* the value that stands for level 1 */
	enum pattern_units units; /* AUTO, unless the file itself says */
};

struct grid_sink {
	int (*begin)(struct grid_sink *sink, const struct grid_shape *shape, struct error *err);
	int (*put)(struct grid_sink *sink, double value, struct error *err);
	const struct pattern_options *options; /* NULL for a table of measurements */
	struct warnings *warnings;
};

/* Names the place of a bad value, both counted from 1. Other errors pass unchanged. */
static inline int grid_locate(int rc, size_t row, size_t column, struct error *err)
{
	if (rc != GRID_BAD_VALUE)
		return rc;
	return error_wrap(err, -EINVAL, "row %zu, column %zu", row, column);
}

struct grid_input {
	int fd;
	uint64_t size;
};

/* A stream with a position of its own, at the start. The caller closes it. NULL without memory. */
FILE *grid_input_open(const struct grid_input *input);

struct grid_format {
	const char *name;
	/* `file` is a stream on `input`, at its start. */
	int (*read)(const struct grid_input *input, FILE *file, struct grid_sink *sink,
		    struct error *err);
	bool holds_measurements;
};

extern const struct grid_format grid_png, grid_pgm, grid_npy, grid_raw, grid_csv, grid_json,
	grid_generator;

/* Tells the format of the file from its content, and pours the file into the sink. */
MUST_CHECK int grid_read(int fd, struct grid_sink *sink, const char **format_name,
			 struct error *err);
