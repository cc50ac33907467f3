/* NumPy's .npy, versions 1 to 3: a Python dictionary that describes the array, then its bytes. */
#include <string.h>

#include "pattern/binary.h"

#define MAGIC_BYTES 6
/* NumPy's own limit. Only arrays with many named fields come near it. */
#define HEADER_MAX 10000

static int damaged(struct error *err)
{
	return error_set(err, -EINVAL, "the .npy header is damaged; save it again with numpy.save");
}

static int read_header(FILE *file, char header[HEADER_MAX + 1], struct error *err)
{
	uint8_t start[MAGIC_BYTES + 2], field[4] = { 0 };

	if (fread(start, sizeof(start), 1, file) != 1)
		return damaged(err);

	unsigned version = start[MAGIC_BYTES];

	if (version < 1 || version > 3)
		return error_set(err, -EINVAL, ".npy version %u is not known; 1 to 3 are", version);
	if (fread(field, version == 1 ? 2 : 4, 1, file) != 1)
		return damaged(err);

	size_t length = field[0] | field[1] << 8;

	if (field[2] || field[3] || length > HEADER_MAX || fread(header, 1, length, file) != length)
		return damaged(err);
	header[length] = '\0';
	return 0;
}

static const char *skip_spaces(const char *text)
{
	return text + strspn(text, " \t");
}

/* The text after `'key':`, or "". */
static const char *find_value(const char *header, const char *key)
{
	const char *text = strstr(header, key);

	if (!text)
		return "";
	text += strlen(key);
	if (*text != '\'' && *text != '"')
		return "";
	text = skip_spaces(text + 1);
	return *text == ':' ? skip_spaces(text + 1) : "";
}

static int parse_type(const char *text, struct binary_type *type, struct error *err)
{
	static const char known[][3] = { "b1", "u1", "u2", "u4", "u8", "i1",
					 "i2", "i4", "i8", "f2", "f4", "f8" };

	if (*text == '[')
		return error_set(
			err, -EINVAL,
			"the array has named fields; save one of them, as array[\"name\"]");
	if (*text != '\'' && *text != '"')
		return damaged(err);
	text++;

	size_t length = strcspn(text, "'\"");

	for (size_t i = 0; length == 3 && strchr("<>|=", *text) && i < ARRAY_SIZE(known); i++) {
		if (memcmp(text + 1, known[i], 2) == 0) {
			*type = (struct binary_type){ text[1], text[2] - '0', text[0] == '>' };
			return 0;
		}
	}
	return error_set(
		err, -EINVAL,
		"the array's type is %.*s, not boolean, integer, or float of up to 64 bits; "
		"convert it with array.astype(float)",
		(int)MIN(length, 20), text);
}

static int parse_shape(const char *text, struct grid_shape *shape, struct error *err)
{
	size_t side[2] = { 1, 1 }, dimensions = 0;

	if (*text != '(')
		return damaged(err);
	for (text = skip_spaces(text + 1); *text != ')'; dimensions++) {
		char *end;
		unsigned long long length = strtoull(text, &end, 10);

		if (*text < '0' || *text > '9')
			return damaged(err);
		if (length == 0)
			return error_set(err, -EINVAL, "the array holds no numbers");
		if (length > INT32_MAX)
			return error_set(err, -EFBIG, "the array is far too large");
		if (dimensions < ARRAY_SIZE(side))
			side[dimensions] = length;
		/* Python 2 wrote an L after a long integer. */
		text = skip_spaces(end + (*end == 'L'));
		text = skip_spaces(text + (*text == ','));
	}
	if (dimensions < 1 || dimensions > 2)
		return error_set(err, -EINVAL,
				 "the array has %zu dimensions, not 1 or 2; reshape it, or save "
				 "one plane of it",
				 dimensions);
	shape->kind = dimensions == 1 ? GRID_VECTOR : GRID_TABLE;
	shape->height = side[0];
	shape->width = side[1];
	return 0;
}

static int read_npy(const struct grid_input *input, FILE *file, struct grid_sink *sink,
		    struct error *err)
{
	char header[HEADER_MAX + 1] = "";
	struct grid_shape shape = { .full_scale = 1 };
	struct binary_type type;
	int rc = read_header(file, header, err);

	if (rc == 0)
		rc = parse_type(find_value(header, "descr"), &type, err);
	if (rc == 0)
		rc = parse_shape(find_value(header, "shape"), &shape, err);
	if (rc < 0)
		return rc;

	const char *order = find_value(header, "fortran_order");

	shape.column_major = strncmp(order, "True", 4) == 0;
	if (!shape.column_major && strncmp(order, "False", 5) != 0)
		return damaged(err);
	return binary_read(input, file, &type, &shape, sink, err);
}

const struct grid_format grid_npy = { "npy", read_npy, .holds_measurements = true };
