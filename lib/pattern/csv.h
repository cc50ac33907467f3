/* Tables as text. csv_row.c reads lines and cells, and csv_dialect.c finds where data begins. */
#pragma once

#include "base/text.h"
#include "pattern/grid.h"
#include "pattern/number.h"

/* Stands for any run of spaces and tabs. A table of one value a line has it too. */
#define CSV_BLANKS ' '

struct csv_lines {
	struct text_reader reader;
	size_t first_line;
};

/* Starts, or starts again, at line `first_line` of the file. All zero is fit to start. */
MUST_CHECK int csv_lines_start(struct csv_lines *lines, FILE *file, size_t first_line,
			       struct error *err);
/* Returns 1 with a line in `reader` that is neither blank nor a comment, or 0 at the end. */
MUST_CHECK int csv_lines_next(struct csv_lines *lines, struct error *err);
void csv_lines_release(struct csv_lines *lines);

struct csv_cell {
	enum { CSV_EMPTY, CSV_NUMBER, CSV_NO_VALUE /* such as NaN or #N/A */, CSV_TEXT } type;
	struct number number;
	char text[NUMBER_TEXT_MAX];
};

/* Reads the cell at *cursor and moves past it. Returns false once the line is used up. */
bool csv_next_cell(const char **cursor, char delimiter, struct csv_cell *cell);

/* What the numbers show of the point or the comma. In a set, columns past 62 share one bit. */
struct csv_mark {
	bool decimal, groups; /* some number can only be read so */
	size_t unsure_column; /* of the first, like 1.023, that could be either; or 0 */
	uint64_t unsure_in;   /* a set of columns */
};

enum { CSV_POINT, CSV_COMMA, CSV_MARKS };

/* One line, in brief. Columns count from 1, and 0 is none. */
struct csv_row {
	size_t first, last; /* the outermost cells that are not empty */
	size_t numbers, no_values, texts;
	size_t flaw; /* the first cell from `first` to `last` that is not a number */
	double first_number;
	bool counts;	  /* the numbers are 0, 1, 2… or 1, 2, 3… */
	uint64_t bare_in; /* the set of columns where a number has no mark at all */
	struct csv_mark mark[CSV_MARKS];
};

void csv_row_survey(const char *line, char delimiter, struct csv_row *row);

struct csv_dialect {
	char delimiter;
	size_t first_line;
	bool blank_corner; /* the headings leave out the first column, as pandas and R write them */
};

MUST_CHECK int csv_find_dialect(FILE *file, bool wants_levels, struct csv_dialect *dialect,
				struct error *err);
