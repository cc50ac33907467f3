#include "base/text.h"

#include <ctype.h>
#include <errno.h>
#include <string.h>

#define REPLACEMENT 0xfffd

/* Without a mark, the zero bytes around a first character from ASCII tell the encoding. */
static void detect_encoding(struct text_reader *reader)
{
	static const struct {
		uint8_t mark[4];
		unsigned length, unit_bytes;
		bool big_endian;
	} marks[] = {
		{ { 0xff, 0xfe, 0, 0 }, 4, 4, false }, { { 0, 0, 0xfe, 0xff }, 4, 4, true },
		{ { 0xff, 0xfe }, 2, 2, false },       { { 0xfe, 0xff }, 2, 2, true },
		{ { 0xef, 0xbb, 0xbf }, 3, 1, false },
	};
	const uint8_t *first = reader->ahead;

	for (size_t i = 0; i < ARRAY_SIZE(marks); i++) {
		if (reader->ahead_count >= marks[i].length &&
		    memcmp(first, marks[i].mark, marks[i].length) == 0) {
			reader->ahead_used = marks[i].length;
			reader->unit_bytes = marks[i].unit_bytes;
			reader->big_endian = marks[i].big_endian;
			return;
		}
	}
	reader->unit_bytes = 1;
	if (reader->ahead_count == 4 && (!first[0] || !first[1])) {
		reader->big_endian = !first[0];
		reader->unit_bytes = !first[1] && !first[2] ? 4 : 2;
	}
}

void text_reader_init(struct text_reader *reader, FILE *file, size_t max_line_bytes)
{
	*reader = (struct text_reader){ .file = file, .max_line_bytes = max_line_bytes };
	reader->ahead_count = fread(reader->ahead, 1, sizeof(reader->ahead), file);
	detect_encoding(reader);
}

void text_reader_release(struct text_reader *reader)
{
	free(reader->line);
	reader->line = NULL;
	reader->capacity = 0;
}

static int next_byte(struct text_reader *reader)
{
	if (reader->ahead_used < reader->ahead_count)
		return reader->ahead[reader->ahead_used++];
	return getc_unlocked(reader->file);
}

static int64_t next_unit(struct text_reader *reader)
{
	int64_t unit = 0;

	for (unsigned i = 0; i < reader->unit_bytes; i++) {
		int64_t byte = next_byte(reader);

		if (byte == EOF)
			return EOF;
		unit = reader->big_endian ? unit << 8 | byte : unit | byte << 8 * i;
	}
	return unit;
}

/* A byte of 8-bit text, or a code point of wider text. */
static int next_character(struct text_reader *reader)
{
	if (reader->unit_bytes == 1)
		return next_byte(reader);

	int64_t unit = next_unit(reader);

	if (unit < 0xd800 || (unit > 0xdfff && unit <= 0x10ffff))
		return (int)unit;
	if (unit > 0xdbff)
		return REPLACEMENT;

	int64_t low = next_unit(reader);

	if (low < 0xdc00 || low > 0xdfff)
		return REPLACEMENT;
	return (int)(0x10000 + ((unit & 0x3ff) << 10 | (low & 0x3ff)));
}

static void append(struct text_reader *reader, int character)
{
	if (character < 0x80 || reader->unit_bytes == 1) {
		reader->line[reader->length++] = (char)character;
		return;
	}

	int more = character < 0x800 ? 1 : character < 0x10000 ? 2 : 3;

	reader->line[reader->length++] = (char)(0xff80 >> more | character >> 6 * more);
	while (more--)
		reader->line[reader->length++] = (char)(0x80 | (character >> 6 * more & 0x3f));
}

static int grow(struct text_reader *reader, struct error *err)
{
	size_t capacity = MAX(2 * reader->capacity, 256);
	char *line = realloc(reader->line, capacity);

	if (!line)
		return error_set(err, -ENOMEM, "out of memory");
	reader->line = line;
	reader->capacity = capacity;
	return 0;
}

int text_reader_next(struct text_reader *reader, struct error *err)
{
	int character = next_character(reader);

	if (reader->after_cr && character == '\n')
		character = next_character(reader);
	reader->length = 0;
	reader->number += character != EOF;

	for (;; character = next_character(reader)) {
		if (reader->length + 5 > reader->capacity && grow(reader, err) < 0)
			return -ENOMEM;
		if (character == EOF || character == '\n' || character == '\r')
			break;
		if (character == 0)
			return error_set(err, -EINVAL,
					 "line %zu holds a NUL byte: this is not text",
					 reader->number);
		if (reader->length >= reader->max_line_bytes)
			return error_set(err, -EINVAL, "line %zu is longer than %zu bytes",
					 reader->number, reader->max_line_bytes);
		append(reader, character);
	}
	reader->line[reader->length] = '\0';
	reader->after_cr = character == '\r';
	if (ferror(reader->file))
		return error_errno(err, "cannot read");
	return character != EOF || reader->length > 0;
}

/* The length of the space that `text` begins or ends with, or 0. */
static size_t space_length(const char *text, size_t length, bool at_end)
{
	/* No-break, zero-width, narrow no-break, ideographic, and a stray byte-order mark. */
	static const char *const wide[] = { "\xc2\xa0", "\xe2\x80\x8b", "\xe2\x80\xaf",
					    "\xe3\x80\x80", "\xef\xbb\xbf" };

	if (length == 0)
		return 0;

	unsigned char edge = text[at_end ? length - 1 : 0];

	if (edge < 0x80)
		return isspace(edge) != 0;
	for (size_t i = 0; i < ARRAY_SIZE(wide); i++) {
		size_t size = strlen(wide[i]);

		if (size <= length &&
		    memcmp(at_end ? text + length - size : text, wide[i], size) == 0)
			return size;
	}
	return 0;
}

char *text_trim(char *text)
{
	size_t length = strlen(text), space;

	while ((space = space_length(text, length, false))) {
		text += space;
		length -= space;
	}
	while ((space = space_length(text, length, true)))
		length -= space;
	text[length] = '\0';
	return text;
}

void text_copy(char *to, size_t size, const char *from)
{
	size_t length = strnlen(from, size - 1);

	memmove(to, from, length);
	to[length] = '\0';
}

/* The length of the well-formed, printable character at `text`, or 0. */
static size_t printable_length(const unsigned char *text)
{
	static const uint32_t least[] = { 0, 0, 0xa0, 0x800, 0x10000 };

	if (text[0] < 0x80)
		return text[0] >= ' ' && text[0] != 0x7f;
	if (text[0] < 0xc0 || text[0] > 0xf7)
		return 0;

	size_t length = text[0] < 0xe0 ? 2 : text[0] < 0xf0 ? 3 : 4;
	uint32_t point = text[0] & 0x7f >> length;

	for (size_t i = 1; i < length; i++) {
		if ((text[i] & 0xc0) != 0x80)
			return 0;
		point = point << 6 | (text[i] & 0x3f);
	}
	if (point < least[length] || point > 0x10ffff || (point >= 0xd800 && point <= 0xdfff))
		return 0;
	return length;
}

void text_sanitize(char *text)
{
	while (*text) {
		size_t length = printable_length((const unsigned char *)text);

		if (length)
			text += length;
		else
			*text++ = '?';
	}
}

size_t text_distance(const char *a, const char *b)
{
	size_t row[80];
	size_t length = strnlen(b, ARRAY_SIZE(row) - 1);

	for (size_t j = 0; j < ARRAY_SIZE(row); j++)
		row[j] = j;
	for (; *a; a++) {
		size_t diagonal = row[0]++;

		for (size_t j = 1; j <= length; j++) {
			size_t replaced = diagonal + (*a != b[j - 1]);

			diagonal = row[j];
			row[j] = MIN(replaced, MIN(row[j], row[j - 1]) + 1);
		}
	}
	return row[length];
}
