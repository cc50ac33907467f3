/* Splits JSON or PGM into tokens. Unlike the text reader it holds no line, so one can be huge. */
#pragma once

#include <errno.h>

#include "base/text.h"
#include "pattern/number.h"

/* Any other token is one of the characters [ ] { } , : and is its own type. */
enum { TOKEN_END = EOF, TOKEN_WORD = 'w', TOKEN_STRING = '"' };

struct scanner {
	struct text_reader encoding;
	int next; /* the character after the token */
	size_t next_line, next_column;

	int token;
	char text[NUMBER_TEXT_MAX]; /* empty if the token is too long */
	size_t line, column;
};

/* Takes the encodings that the text reader does. There is no token before the first advance. */
void scanner_init(struct scanner *scanner, FILE *file);

/* Passes over white space and comments, reads the next token, and returns its type. */
int scanner_advance(struct scanner *scanner);

/* Explains, with line and column, that the present token is not the one wanted. */
void scanner_explain(const struct scanner *scanner, const char *wanted, struct error *err);
#define scanner_unexpected(scanner, wanted, err) (scanner_explain(scanner, wanted, err), -EINVAL)

/* Whether the token is a number; JSON's true and false are 1 and 0. */
bool scanner_number(const struct scanner *scanner, double *value);
