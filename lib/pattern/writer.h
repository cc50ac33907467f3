/* Takes a file's lines of samples, fits them to 1088 pixels, and writes them as columns. */
#pragma once

#include "pattern/pattern.h"

struct writer_layout {
	size_t columns;
	size_t samples;		/* along the pixel axis */
	bool lines_are_columns; /* otherwise a line is one sample of every column */
	bool scale;
};

struct writer;

/* NULL without memory. One free() releases it. */
struct writer *writer_new(const struct writer_layout *layout, const struct pattern_output *output);
MUST_CHECK int writer_put_line(struct writer *writer, const uint16_t *line, struct error *err);
/* After the last line: completes the file, and ends it after the last column. */
MUST_CHECK int writer_finish(struct writer *writer, struct error *err);
