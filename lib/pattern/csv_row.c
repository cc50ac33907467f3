#include <string.h>
#include <strings.h>

#include "pattern/csv.h"

/* 65,536 values of 63 characters; a little under a power of two, as the buffer doubles. */
#define LINE_MAX_BYTES (((size_t)4 << 20) - 16)
/* How a table of one column tells an empty cell from a blank line. */
#define LONE_EMPTY_CELL "\"\""

int csv_lines_start(struct csv_lines *lines, FILE *file, size_t first_line, struct error *err)
{
	text_reader_release(&lines->reader);
	if (fseeko(file, 0, SEEK_SET) < 0)
		return error_errno(err, "cannot read the file");
	text_reader_init(&lines->reader, file, LINE_MAX_BYTES);
	lines->first_line = first_line;
	return 0;
}

void csv_lines_release(struct csv_lines *lines)
{
	text_reader_release(&lines->reader);
}

/* #N/A, #DIV/0!, #NAME? and their translations, which must not pass for comments. */
static bool is_spreadsheet_error(const char *text, size_t length)
{
	static const char *const plain[] = { "#N/A", "#NV", "#N/D", "#N/B" };

	if (length < 3 || text[0] != '#')
		return false;
	for (size_t i = 0; i < ARRAY_SIZE(plain); i++)
		if (length == strlen(plain[i]) && memcmp(text, plain[i], length) == 0)
			return true;
	return (text[length - 1] == '!' || text[length - 1] == '?') &&
	       strspn(text + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0") == length - 2;
}

static bool is_comment(const char *line)
{
	line += strspn(line, " \t");
	line += *line == '"';
	if (*line == '#')
		return !is_spreadsheet_error(line, strcspn(line, ",;|\t \""));
	return *line == '%' || strncmp(line, "//", 2) == 0 || strncmp(line, "```", 3) == 0;
}

static void cut_remark(char *line)
{
	for (char *hash = strchr(line, '#'); hash; hash = strchr(hash + 1, '#')) {
		if (hash > line && strchr(" \t", hash[-1]) && hash[1] == ' ') {
			*hash = '\0';
			return;
		}
	}
}

int csv_lines_next(struct csv_lines *lines, struct error *err)
{
	int rc;

	while ((rc = text_reader_next(&lines->reader, err)) > 0) {
		char *line = lines->reader.line;

		if (lines->reader.number < lines->first_line || is_comment(line))
			continue;
		cut_remark(line);
		/* Spreadsheets save a blank row as separators, and DOS ends a file with Ctrl-Z. */
		if (line[strspn(line, " \t,;|\"\x1a")] || strcmp(line, LONE_EMPTY_CELL) == 0)
			break;
	}
	return rc;
}

/* Text that stands where a number should, and so cannot be a heading. */
static bool means_no_value(const char *text)
{
	static const char *const words[] = { "nan", "-nan", "inf",	"-inf", "na",
					     "n/a", "null", "infinity", "none" };

	for (size_t i = 0; i < ARRAY_SIZE(words); i++)
		if (strcasecmp(text, words[i]) == 0)
			return true;
	/* The full-width digits of East Asian keyboards, U+FF10 to U+FF19. */
	if (strncmp(text, "\xef\xbc", 2) == 0 && (uint8_t)text[2] >= 0x90 &&
	    (uint8_t)text[2] <= 0x99)
		return true;
	return is_spreadsheet_error(text, strlen(text));
}

static void classify(struct csv_cell *cell, char delimiter)
{
	if (!number_parse(cell->text, &cell->number)) {
		text_copy(cell->text, sizeof(cell->text), text_trim(cell->text));
		if (!number_parse(cell->text, &cell->number)) {
			cell->type = !cell->text[0]		  ? CSV_EMPTY
				     : means_no_value(cell->text) ? CSV_NO_VALUE
								  : CSV_TEXT;
			return;
		}
	}
	/* Between commas, "250 100" is more likely the middle of "0,250 100,5". */
	cell->type = delimiter == ',' && cell->number.group_mark == ' ' && strchr(cell->text, ' ')
			     ? CSV_TEXT
			     : CSV_NUMBER;
}

static const char *skip_blanks(const char *text, char delimiter)
{
	while (*text == ' ' || (*text == '\t' && delimiter != '\t'))
		text++;
	return text;
}

bool csv_next_cell(const char **cursor, char delimiter, struct csv_cell *cell)
{
	if (!*cursor)
		return false;

	const char *text = skip_blanks(*cursor, delimiter);
	bool quoted = false, too_long = false;
	size_t length = 0;

	for (; *text; text++) {
		if (!quoted && (*text == delimiter || (*text == '\t' && delimiter == CSV_BLANKS)))
			break;
		if (*text == '"')
			quoted = !quoted;
		else if (length < sizeof(cell->text) - 1)
			cell->text[length++] = *text;
		else
			too_long |= *text != ' ';
	}
	cell->text[length] = '\0';
	*cursor = *text ? text + 1 : NULL;
	classify(cell, delimiter);
	if (too_long)
		cell->type = CSV_TEXT;
	return true;
}

static void note_number(struct csv_row *row, const struct number *number, size_t column)
{
	struct csv_mark *mark = &row->mark[number->decimal_mark == ',' ? CSV_COMMA : CSV_POINT];
	uint64_t bit = UINT64_C(1) << MIN(column, 63);

	if (row->numbers == 0) {
		row->first_number = number->value;
		row->counts = number->value == 0 || number->value == 1;
	}
	row->counts &=
		number->value == row->first_number + (double)row->numbers && !number->decimal_mark;
	row->numbers++;

	if (!number->decimal_mark && !number->group_mark)
		row->bare_in |= bit;
	row->mark[CSV_POINT].groups |= number->group_mark == '.';
	row->mark[CSV_COMMA].groups |= number->group_mark == ',';
	mark->decimal |= number->decimal_mark && !number->unsure;
	if (number->unsure) {
		mark->unsure_column = mark->unsure_column ? mark->unsure_column : column;
		mark->unsure_in |= bit;
	}
}

void csv_row_survey(const char *line, char delimiter, struct csv_row *row)
{
	struct csv_cell cell = { 0 };

	*row = (struct csv_row){ 0 };
	if (strcmp(line, LONE_EMPTY_CELL) == 0)
		*row = (struct csv_row){ .first = 1, .last = 1, .no_values = 1, .flaw = 1 };
	for (size_t column = 1; csv_next_cell(&line, delimiter, &cell); column++) {
		if (cell.type == CSV_EMPTY)
			continue;
		if (!row->first)
			row->first = column;
		else if (!row->flaw && column > row->last + 1)
			row->flaw = row->last + 1;
		row->last = column;
		if (cell.type == CSV_NUMBER) {
			note_number(row, &cell.number, column);
			continue;
		}
		row->flaw = row->flaw ? row->flaw : column;
		row->texts += cell.type == CSV_TEXT;
		row->no_values += cell.type == CSV_NO_VALUE;
	}
}
