/* A table is read twice: to check its shape and how it writes numbers, and then for its values. */
#include "pattern/csv.h"

#include <math.h>

struct table {
	struct csv_lines lines;
	struct csv_dialect dialect;
	struct csv_row top; /* the first row of data */
	size_t second_line, height;
	size_t first_column;

	/* Whether the first column counts the rows, from the second row on. */
	bool rows_count;
	double second_number;

	uint64_t bare_in;
	struct csv_mark mark[CSV_MARKS];
	size_t unsure_line[CSV_MARKS];
	bool unsure_groups[CSV_MARKS]; /* the verdict: 1.023 is a thousand and twenty-three */
};

static int refuse_cell(const struct table *table, size_t column, struct error *err)
{
	const char *cursor = table->lines.reader.line;
	struct csv_cell cell = { 0 };
	size_t reached = 0;

	while (reached < column && csv_next_cell(&cursor, table->dialect.delimiter, &cell))
		reached++;
	if (reached < column || cell.type == CSV_EMPTY)
		error_format(err, NULL, "the cell is empty; every row needs all of its values");
	else
		error_format(err, NULL,
			     "\"%.40s\" is not a number; correct it, or if the line is a remark, "
			     "begin it with #",
			     cell.text);
	return grid_locate(GRID_BAD_VALUE, table->lines.reader.number, column, err);
}

static int check_row(const struct table *table, const struct csv_row *row, struct error *err)
{
	const struct csv_row *top = &table->top;

	if (row->first > top->first)
		return refuse_cell(table, top->first, err);
	if (row->flaw)
		return refuse_cell(table, row->flaw, err);
	if (row->last < top->last)
		return refuse_cell(table, row->last + 1, err);
	if (row->first == top->first && row->last == top->last)
		return 0;
	return error_set(err, -EINVAL,
			 "row %zu, column %zu: the cell is empty, but row %zu has a value there; "
			 "rows must be equally long",
			 table->dialect.first_line,
			 row->first < top->first ? row->first : top->last + 1,
			 table->lines.reader.number);
}

static void note_marks(struct table *table, const struct csv_row *row)
{
	table->bare_in |= row->bare_in;
	for (int i = 0; i < CSV_MARKS; i++) {
		struct csv_mark *mark = &table->mark[i];

		mark->decimal |= row->mark[i].decimal;
		mark->groups |= row->mark[i].groups;
		mark->unsure_in |= row->mark[i].unsure_in;
		if (!mark->unsure_column) {
			mark->unsure_column = row->mark[i].unsure_column;
			table->unsure_line[i] = table->lines.reader.number;
		}
	}
}

/* Whether `top` was ",0,1,2…" after all: numbers for headings, over rows with an index. */
static bool top_is_headings(const struct table *table, const struct csv_row *second)
{
	return table->top.counts && table->top.first == second->first + 1 &&
	       table->top.last == second->last && !table->dialect.blank_corner &&
	       (second->first_number == 0 || second->first_number == 1);
}

static int survey_row(struct table *table, const struct csv_row *row, struct error *err)
{
	if (table->height == 1 && top_is_headings(table, row)) {
		table->dialect.blank_corner = true;
		table->height = 0;
	}
	if (table->height == 0) {
		table->top = *row;
		table->dialect.first_line = table->lines.reader.number;
		table->rows_count = true;
	} else if (table->height == 1) {
		table->second_line = table->lines.reader.number;
		table->second_number = row->first_number;
	} else if (row->first_number != table->second_number + (double)(table->height - 1)) {
		table->rows_count = false;
	}
	table->height++;
	note_marks(table, row);
	return check_row(table, row, err);
}

static int survey(struct table *table, FILE *file, struct error *err)
{
	int rc = csv_lines_start(&table->lines, file, table->dialect.first_line, err);

	while (rc >= 0 && (rc = csv_lines_next(&table->lines, err)) > 0) {
		struct csv_row row;

		csv_row_survey(table->lines.reader.line, table->dialect.delimiter, &row);
		if (row.first)
			rc = survey_row(table, &row, err);
	}
	table->first_column = table->top.first;
	return rc;
}

/* Decides what the mark in a number like 1.023 is, from the table's other numbers. */
static int judge_mark(struct table *table, int which, struct error *err)
{
	const struct csv_mark *mark = &table->mark[which];
	bool usual = (which == CSV_COMMA) == (table->dialect.delimiter == ';');

	if (!mark->unsure_column || mark->decimal)
		return 0;
	if (mark->groups || table->mark[!which].decimal) {
		table->unsure_groups[which] = true;
		return 0;
	}
	/* Three decimals throughout a column are a number format. Next to a plain 512 they are odd.
	 */
	if (!(table->bare_in & (usual ? mark->unsure_in : UINT64_MAX)))
		return 0;
	error_format(
		err, NULL,
		"the number is ambiguous, as its %s could mark decimals or thousands; save the "
		"table without thousands separators, or with other than three decimals",
		which == CSV_COMMA ? "comma" : "point");
	return grid_locate(GRID_BAD_VALUE, table->unsure_line[which], mark->unsure_column, err);
}

/*
 * Numbers that count up could be a ramp. They are labels only where they cannot be data: they pass
 * the highest code, or they make the pixel axis one too long.
 */
static bool are_labels(const struct grid_sink *sink, double highest, size_t across, size_t along)
{
	return highest > PATTERN_MAX_CODE ||
	       (across == PATTERN_PIXELS + 1 && along != PATTERN_PIXELS + 1 && sink->options &&
		sink->options->fit == PATTERN_FIT_NONE);
}

static void drop_labels(struct table *table, struct grid_sink *sink)
{
	size_t width = table->top.numbers;
	double first = table->top.first_number;

	if (table->top.counts && table->height > 1 && !table->dialect.blank_corner &&
	    are_labels(sink, first + (double)width - 1, table->height, width)) {
		warnings_add(sink->warnings,
			     "row %zu counts the columns, and was taken as headings",
			     table->dialect.first_line);
		table->dialect.first_line = table->second_line;
		table->height--;
		first = table->second_number;
	} else if (table->height > 1 && table->second_number != first + 1) {
		return;
	}
	/* In measurements such a column is the codes. */
	if (sink->options && width > 1 && table->rows_count && (first == 0 || first == 1) &&
	    (table->dialect.blank_corner ||
	     (table->height > 1 &&
	      are_labels(sink, first + (double)table->height - 1, width, table->height)))) {
		warnings_add(sink->warnings, "column %zu counts the rows, and was left out",
			     table->first_column);
		table->first_column++;
	}
}

static int pour_line(const struct table *table, struct grid_sink *sink, struct error *err)
{
	const char *cursor = table->lines.reader.line;
	struct csv_cell cell;

	for (size_t column = 1; csv_next_cell(&cursor, table->dialect.delimiter, &cell); column++) {
		if (cell.type != CSV_NUMBER || column < table->first_column)
			continue;

		const struct number *number = &cell.number;
		int which = number->decimal_mark == ',' ? CSV_COMMA : CSV_POINT;
		bool grouped = number->unsure && table->unsure_groups[which];
		int rc =
			sink->put(sink, grouped ? round(number->value * 1000) : number->value, err);

		if (rc < 0)
			return grid_locate(rc, table->lines.reader.number, column, err);
	}
	return 0;
}

static int pour(struct table *table, FILE *file, struct grid_sink *sink, struct error *err)
{
	const struct grid_shape shape = { .height = table->height,
					  .width = table->top.last + 1 - table->first_column,
					  .full_scale = 1 };
	int rc = sink->begin(sink, &shape, err);

	if (rc == 0)
		rc = csv_lines_start(&table->lines, file, table->dialect.first_line, err);
	while (rc >= 0 && (rc = csv_lines_next(&table->lines, err)) > 0)
		rc = pour_line(table, sink, err);
	return rc;
}

static int read_csv(const struct grid_input *input, FILE *file, struct grid_sink *sink,
		    struct error *err)
{
	bool wants_levels = sink->options && sink->options->units == PATTERN_LEVEL;
	struct table table = { 0 };
	int rc = csv_find_dialect(file, wants_levels, &table.dialect, err);

	(void)input;
	if (rc == 0)
		rc = survey(&table, file, err);
	for (int which = 0; rc == 0 && which < CSV_MARKS; which++)
		rc = judge_mark(&table, which, err);
	if (rc == 0) {
		drop_labels(&table, sink);
		rc = pour(&table, file, sink, err);
	}
	csv_lines_release(&table.lines);
	return rc;
}

const struct grid_format grid_csv = { "csv", read_csv, .holds_measurements = true };
