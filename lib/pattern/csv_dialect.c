/* Finds a table's delimiter, and the line where its titles and headings end. */
#include <string.h>
#include <strings.h>

#include "pattern/csv.h"

#define DIGITS "0123456789"

struct search {
	struct csv_lines lines;
	struct csv_dialect found;
	struct csv_row row; /* at found.first_line */
	char declared;	    /* by a line such as "sep=;", as Excel has it */
	bool headed;	    /* a heading stands over every column */
};

static void note_declaration(struct search *search, const char *line)
{
	line += *line == '"';
	if (strncasecmp(line, "sep=", 4) == 0 && line[4] && strchr("\t;|, ", line[4]))
		search->declared = line[4];
}

/*
 * Returns true for a line of numbers alone. Until there is one, the line with the most numbers is
 * kept, so that an error can point into it. The comma comes late, as it may be a decimal mark.
 */
static bool try_line(struct search *search, const char *line)
{
	for (const char *delimiter = "\t;|, "; *delimiter; delimiter++) {
		struct csv_row row;

		if (search->declared ? *delimiter != search->declared
				     : *delimiter != CSV_BLANKS && !strchr(line, *delimiter))
			continue;
		csv_row_survey(line, *delimiter, &row);
		/* A tab at either end of a line is only white space. */
		if (*delimiter == '\t' && !search->declared && row.first == row.last)
			continue;

		bool clean = row.numbers > 0 && row.texts == 0;

		if (clean || row.numbers > search->row.numbers) {
			search->found =
				(struct csv_dialect){ *delimiter, search->lines.reader.number };
			search->row = row;
		}
		if (clean)
			return true;
	}
	return false;
}

static int find_numbers(struct search *search, FILE *file, struct error *err)
{
	int rc = csv_lines_start(&search->lines, file, 1, err);

	while (rc >= 0 && (rc = csv_lines_next(&search->lines, err)) > 0) {
		note_declaration(search, search->lines.reader.line);
		if (try_line(search, search->lines.reader.line))
			return 0;
	}
	if (rc == 0 && search->row.numbers == 0)
		return error_set(
			err, -EINVAL,
			"the file holds no numbers: send PNG, PGM, .npy, a JSON array, or a "
			"table with commas, semicolons, tabs or spaces between its values");
	return rc;
}

/* A row of data with a slip in it must be refused, and never be dropped as a title. */
static bool resembles_data(const struct search *search, const struct csv_row *row)
{
	const struct csv_row *data = &search->row;
	size_t values = row->numbers + row->no_values;
	bool numbered_headings =
		row->counts && row->numbers >= 2 && row->flaw == row->first && row->texts == 1;

	/* In a single column no neighbouring cell gives it away, only a heading above it. */
	if (data->last == 1 && search->headed && row->last <= 2 &&
	    strpbrk(search->lines.reader.line, DIGITS))
		return true;
	if (numbered_headings || (row->numbers == 0 && row->texts > 0))
		return false;
	/* A full row of numbers with a note after it. */
	if (data->last > 1 && row->first == data->first && row->flaw > data->last)
		return true;
	return (row->last == data->last && values >= row->texts) || values > row->texts + 3;
}

static int examine_titles(struct search *search, FILE *file, struct error *err)
{
	const struct csv_row *data = &search->row;
	size_t suspect = 0;
	int rc = csv_lines_start(&search->lines, file, 1, err);

	while (rc >= 0 && (rc = csv_lines_next(&search->lines, err)) > 0 &&
	       search->lines.reader.number < search->found.first_line) {
		struct csv_row row;

		csv_row_survey(search->lines.reader.line, search->found.delimiter, &row);
		if (resembles_data(search, &row)) {
			suspect = suspect ? suspect : search->lines.reader.number;
		} else if (row.last == data->last) {
			suspect = 0;
			search->headed = true;
			search->found.blank_corner = row.first == data->first + 1;
		}
	}
	if (suspect)
		search->found.first_line = suspect;
	return MIN(rc, 0);
}

/* What lines such as "0,25" show: is each of them two whole numbers, or one with a fraction? */
struct pairs {
	bool other;	   /* some line is neither */
	bool lone;	   /* some line has no comma */
	bool padded;	   /* as in 007,5 */
	bool leading_zero; /* as in 0,05 */
	bool unscientific; /* some line is not like 5,12E+02 */
	bool ends_in_zero; /* as in 3,50, which a format that also writes a lone 3 never does */
	bool above_one;	   /* taken as one number */
	bool second_not_zero, second_above_one;
};

static void note_pair(struct pairs *pairs, const char *line)
{
	line += *line == '-';

	size_t whole = strspn(line, DIGITS);
	const char *second = line + whole + (line[whole] == ',');
	size_t digits = strspn(second, DIGITS), zeros = strspn(second, "0");
	bool exponent = whole == 1 && digits > 0 && (second[digits] | 0x20) == 'e';

	pairs->other |= whole == 0 || (second[digits] && !exponent) || (line[whole] && !digits);
	pairs->lone |= digits == 0;
	pairs->padded |= whole > 1 && line[0] == '0';
	pairs->leading_zero |= digits > 1 && zeros > 0;
	pairs->unscientific |= !exponent;
	pairs->ends_in_zero |= digits > 0 && second[digits - 1] == '0';
	if (!exponent || second[digits + 1] != '-')
		pairs->above_one |=
			whole > 1 || line[0] > '1' || (line[0] == '1' && zeros < digits);
	pairs->second_not_zero |= zeros < digits;
	pairs->second_above_one |= digits > zeros + 1 || (zeros < digits && second[zeros] > '1');
}

static int examine_pairs(struct search *search, FILE *file, bool wants_levels, struct error *err)
{
	struct pairs pairs = { 0 };
	int rc = csv_lines_start(&search->lines, file, search->found.first_line, err);

	while (rc >= 0 && !pairs.other && (rc = csv_lines_next(&search->lines, err)) > 0)
		note_pair(&pairs, text_trim(search->lines.reader.line));
	if (rc < 0 || pairs.other || pairs.padded)
		return MIN(rc, 0);

	bool like_levels = !pairs.above_one && pairs.second_above_one;

	if (pairs.leading_zero || !pairs.unscientific || (pairs.lone && !pairs.ends_in_zero) ||
	    (like_levels && wants_levels))
		search->found.delimiter = CSV_BLANKS;
	else if (like_levels || !pairs.second_not_zero)
		return error_set(err, -EINVAL,
				 "row %zu, column 1: the table is ambiguous, as each line could be "
				 "two values or one with a decimal comma; begin the file with the "
				 "line \"sep=,\" for two, or \"sep=;\" for one",
				 search->found.first_line);
	return 0;
}

static void release(struct search *search)
{
	csv_lines_release(&search->lines);
}

int csv_find_dialect(FILE *file, bool wants_levels, struct csv_dialect *dialect, struct error *err)
{
	CLEANUP(release) struct search search = { 0 };
	int rc = find_numbers(&search, file, err);

	if (rc == 0)
		rc = examine_titles(&search, file, err);
	if (rc == 0 && search.found.delimiter == ',' && search.row.last == 2 && !search.declared &&
	    !search.headed)
		rc = examine_pairs(&search, file, wants_levels, err);
	*dialect = search.found;
	return rc;
}
