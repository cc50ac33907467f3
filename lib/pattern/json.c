/*
 * A JSON array of numbers, or of rows of numbers. It is read twice: for its shape, then its values.
 */
#include "pattern/grid.h"
#include "pattern/scanner.h"

struct walk {
	struct scanner scanner;
	struct grid_sink *sink; /* NULL while measuring */
	struct grid_shape shape;
	struct error *err;
};

/* Moves from an element to the next one, or to the closing bracket. A last comma does no harm. */
static int next_element(struct walk *walk)
{
	int token = scanner_advance(&walk->scanner);

	if (token == ',')
		scanner_advance(&walk->scanner);
	else if (token != ']')
		return scanner_unexpected(&walk->scanner, "a comma or ]", walk->err);
	return 0;
}

static int take_number(struct walk *walk)
{
	struct scanner *scanner = &walk->scanner;
	double value;

	if (!scanner_number(scanner, &value)) {
		scanner_explain(scanner, "a number", walk->err);
		return GRID_BAD_VALUE;
	}

	int rc = walk->sink ? walk->sink->put(walk->sink, value, walk->err) : 0;

	if (rc == GRID_BAD_VALUE)
		error_prefix(walk->err, "line %zu, column %zu", scanner->line, scanner->column);
	return rc;
}

/* From an array's first element to its closing bracket. Row 0 is an array of one dimension. */
static int walk_numbers(struct walk *walk, size_t row, size_t *count)
{
	for (*count = 0; walk->scanner.token != ']';) {
		int rc = take_number(walk);

		++*count;
		if (rc == GRID_BAD_VALUE && row == 0)
			return error_wrap(walk->err, -EINVAL, "value %zu of the array", *count);
		if (rc == GRID_BAD_VALUE)
			return error_wrap(walk->err, -EINVAL, "row %zu, column %zu of the array",
					  row, *count);
		if (rc < 0 || (rc = next_element(walk)) < 0)
			return rc;
	}
	return 0;
}

static int walk_rows(struct walk *walk)
{
	struct scanner *scanner = &walk->scanner;

	while (scanner->token != ']') {
		size_t row = ++walk->shape.height, line = scanner->line, count;

		if (scanner->token != '[')
			return scanner_unexpected(scanner, "a row in [ ]", walk->err);
		scanner_advance(scanner);

		int rc = walk_numbers(walk, row, &count);

		if (rc < 0)
			return rc;
		if (row > 1 && count != walk->shape.width)
			return error_set(walk->err, -EINVAL,
					 "row %zu, on line %zu, has %zu values, but row 1 has %zu",
					 row, line, count, walk->shape.width);
		walk->shape.width = count;
		if ((rc = next_element(walk)) < 0)
			return rc;
	}
	return 0;
}

static int walk_file(struct walk *walk, FILE *file)
{
	struct scanner *scanner = &walk->scanner;

	if (fseeko(file, 0, SEEK_SET) < 0)
		return error_errno(walk->err, "cannot read the file");
	scanner_init(scanner, file);
	if (scanner_advance(scanner) != '[')
		return scanner_unexpected(scanner, "[", walk->err);

	bool nested = scanner_advance(scanner) == '[';

	walk->shape = (struct grid_shape){ .kind = nested ? GRID_TABLE : GRID_VECTOR,
					   .width = 1,
					   .full_scale = 1 };

	int rc = nested ? walk_rows(walk) : walk_numbers(walk, 0, &walk->shape.height);

	if (rc < 0)
		return rc;
	if (scanner_advance(scanner) != TOKEN_END)
		return scanner_unexpected(
			scanner, "the end of the file (put all rows in one array)", walk->err);
	if (walk->shape.height == 0 || walk->shape.width == 0)
		return error_set(walk->err, -EINVAL, "the array holds no numbers");
	return 0;
}

static int read_json(const struct grid_input *input, FILE *file, struct grid_sink *sink,
		     struct error *err)
{
	struct walk walk = { .err = err };
	int rc = walk_file(&walk, file);

	(void)input;
	if (rc == 0)
		rc = sink->begin(sink, &walk.shape, err);
	walk.sink = sink;
	return rc < 0 ? rc : walk_file(&walk, file);
}

const struct grid_format grid_json = { "json", read_json, .holds_measurements = true };
