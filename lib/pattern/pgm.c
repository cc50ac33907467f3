/* Netpbm grey maps: P2 in decimal, and P5 in bytes or big-endian pairs of bytes. */
#include <string.h>

#include "pattern/binary.h"
#include "pattern/scanner.h"

static bool take_whole(struct scanner *scanner, size_t least, size_t most, size_t *value)
{
	if (scanner_advance(scanner) != TOKEN_WORD)
		return false;

	size_t digits = strspn(scanner->text, "0123456789");
	unsigned long long whole = strtoull(scanner->text, NULL, 10);

	*value = whole;
	return digits > 0 && !scanner->text[digits] && whole >= least && whole <= most;
}

static int read_plain(struct scanner *scanner, const struct grid_shape *shape,
		      struct grid_sink *sink, struct error *err)
{
	int rc = sink->begin(sink, shape, err);

	for (size_t i = 0, sample; rc == 0 && i < shape->height * shape->width; i++) {
		if (!take_whole(scanner, 0, (size_t)shape->full_scale, &sample))
			return scanner_unexpected(scanner,
						  "a whole number up to the header's maximum", err);
		rc = sink->put(sink, (double)sample, err);
		if (rc == GRID_BAD_VALUE)
			return error_wrap(err, -EINVAL, "row %zu, column %zu, on line %zu",
					  i / shape->width + 1, i % shape->width + 1,
					  scanner->line);
	}
	if (rc == 0 && scanner_advance(scanner) != TOKEN_END)
		return scanner_unexpected(scanner, "the end of the file", err);
	return rc;
}

/* The scanner has taken the one white-space character that ends the header. */
static int read_binary(const struct grid_input *input, const struct scanner *scanner,
		       const struct grid_shape *shape, struct grid_sink *sink, struct error *err)
{
	const struct binary_type type = { 'u', shape->full_scale > UINT8_MAX ? 2 : 1, true };
	FILE *file = scanner->encoding.file;
	uint64_t present = input->size - ftello(file);

	if (scanner->encoding.unit_bytes != 1 || scanner->next > ' ')
		return error_set(err, -EINVAL, "the header of a P5 file must end in a newline");
	/* A CRLF there breaks the format's rule, but a byte to spare shows that it was meant. */
	if (scanner->next == '\r' &&
	    present > (uint64_t)shape->height * shape->width * type.bytes) {
		int byte = getc(file);

		if (byte != '\n')
			ungetc(byte, file);
	}
	return binary_read(input, file, &type, shape, sink, err);
}

static int read_pgm(const struct grid_input *input, FILE *file, struct grid_sink *sink,
		    struct error *err)
{
	struct grid_shape shape = { .kind = GRID_IMAGE };
	struct scanner scanner;
	size_t maximum;

	scanner_init(&scanner, file);
	scanner_advance(&scanner);

	bool plain = strcmp(scanner.text, "P2") == 0;

	if (!take_whole(&scanner, 1, INT32_MAX, &shape.width) ||
	    !take_whole(&scanner, 1, INT32_MAX, &shape.height))
		return scanner_unexpected(&scanner, "the PGM's width and height", err);
	if (!take_whole(&scanner, 1, UINT16_MAX, &maximum))
		return scanner_unexpected(&scanner, "the PGM's maximum value, from 1 to 65535",
					  err);
	shape.full_scale = (double)maximum;
	if (plain)
		return read_plain(&scanner, &shape, sink, err);
	return read_binary(input, &scanner, &shape, sink, err);
}

const struct grid_format grid_pgm = { "pgm", read_pgm };
