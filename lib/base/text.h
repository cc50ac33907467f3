/* Reads text as people save it, and gives it back as lines of UTF-8. */
#pragma once

#include "base/error.h"

/*
 * Takes UTF-8, UTF-16 and UTF-32, with or without a byte-order mark, and lines that end in LF,
 * CRLF or CR. Bytes of a legacy code page pass through unchanged.
 */
struct text_reader {
	FILE *file;
	size_t max_line_bytes;
	unsigned unit_bytes;
	bool big_endian;
	uint8_t ahead[4];
	unsigned ahead_count, ahead_used;
	bool after_cr;
	char *line; /* the current line, without its ending; the caller may edit it */
	size_t length, capacity;
	size_t number; /* of the current line, from 1 */
};

/* Reads from the file's present position. The caller keeps the file, and closes it. */
void text_reader_init(struct text_reader *reader, FILE *file, size_t max_line_bytes);
void text_reader_release(struct text_reader *reader);

/* Returns 1 for a line, 0 at the end, or -EINVAL for a NUL or a line that is too long. */
MUST_CHECK int text_reader_next(struct text_reader *reader, struct error *err);

/* Cuts white space, no-break and zero-width spaces included, from both ends, in place. */
char *text_trim(char *text);

/* Copies as much as fits, and always ends the copy. */
void text_copy(char *to, size_t size, const char *from);

/* Replaces control characters and invalid UTF-8 by '?', so that text is safe in JSON and logs. */
void text_sanitize(char *text);

/* The number of single-character edits between two names, for "did you mean". */
size_t text_distance(const char *a, const char *b);
