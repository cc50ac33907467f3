#include "pattern/scanner.h"

#include <string.h>

static int read_byte(struct text_reader *source)
{
	if (source->ahead_used < source->ahead_count)
		return source->ahead[source->ahead_used++];
	return getc_unlocked(source->file);
}

/* Both grammars are ASCII, so any other character may as well be a question mark. */
static int read_character(struct text_reader *source)
{
	uint32_t unit = 0;

	for (unsigned i = 0; i < source->unit_bytes; i++) {
		int byte = read_byte(source);

		if (byte == EOF)
			return EOF;
		unit |= (uint32_t)byte << 8 * (source->big_endian ? source->unit_bytes - 1 - i : i);
	}
	return unit > 0 && unit < 0x80 ? (int)unit : '?';
}

static void step(struct scanner *scanner)
{
	int passed = scanner->next;

	scanner->next = read_character(&scanner->encoding);
	scanner->next_column++;
	if (passed == '\n' || (passed == '\r' && scanner->next != '\n')) {
		scanner->next_line++;
		scanner->next_column = 1;
	}
}

void scanner_init(struct scanner *scanner, FILE *file)
{
	*scanner = (struct scanner){ .next_line = 1 };
	text_reader_init(&scanner->encoding, file, 0);
	step(scanner);
}

/* DOS programs end a file with Ctrl-Z. */
static bool is_space(int c)
{
	return c == ' ' || (c >= '\t' && c <= '\r') || c == 0x1a;
}

static bool is_punctuation(int c)
{
	return c == ',' || c == '[' || c == ']' || c == '{' || c == '}' || c == ':';
}

static void skip_line(struct scanner *scanner)
{
	while (scanner->next != EOF && scanner->next != '\n' && scanner->next != '\r')
		step(scanner);
}

/* After a slash. Returns false if no comment begins here. */
static bool skip_comment(struct scanner *scanner)
{
	if (scanner->next == '/') {
		skip_line(scanner);
		return true;
	}
	if (scanner->next != '*')
		return false;
	step(scanner);
	for (int before = 0; scanner->next != EOF; step(scanner)) {
		if (before == '*' && scanner->next == '/') {
			step(scanner);
			return true;
		}
		before = scanner->next;
	}
	return false;
}

static bool ends_word(int c)
{
	return is_space(c) || is_punctuation(c) || c == '"' || c == '#' || c == '`' || c == '/';
}

static int take_text(struct scanner *scanner, int token)
{
	size_t length = 0;

	for (; scanner->next != EOF; step(scanner), length++) {
		if (token == TOKEN_WORD ? ends_word(scanner->next) : scanner->next == '"')
			break;
		if (length < sizeof(scanner->text))
			scanner->text[length] = (char)scanner->next;
	}
	scanner->text[length < sizeof(scanner->text) ? length : 0] = '\0';
	if (token == TOKEN_STRING && scanner->next == EOF)
		return TOKEN_END;
	if (token == TOKEN_STRING)
		step(scanner);
	return token;
}

static int take_token(struct scanner *scanner)
{
	for (;;) {
		int c = scanner->next;

		scanner->line = scanner->next_line;
		scanner->column = scanner->next_column;
		if (c == EOF)
			return TOKEN_END;
		if (!ends_word(c))
			return take_text(scanner, TOKEN_WORD);
		step(scanner);
		if (c == '"')
			return take_text(scanner, TOKEN_STRING);
		/* A line of backquotes is the fence of text that was copied from Markdown. */
		if (c == '#' || c == '`') {
			skip_line(scanner);
		} else if (is_punctuation(c) || (c == '/' && !skip_comment(scanner))) {
			scanner->text[0] = (char)c;
			scanner->text[1] = '\0';
			return c;
		}
	}
}

int scanner_advance(struct scanner *scanner)
{
	return scanner->token = take_token(scanner);
}

void scanner_explain(const struct scanner *scanner, const char *wanted, struct error *err)
{
	if (scanner->token == TOKEN_END)
		error_format(err, NULL, "the file is cut short: expected %s", wanted);
	else
		error_format(err, NULL, "expected %s, not %s\"%.40s\"", wanted,
			     scanner->token == TOKEN_STRING ? "the text " : "", scanner->text);
	error_prefix(err, "line %zu, column %zu", scanner->line, scanner->column);
}

bool scanner_number(const struct scanner *scanner, double *value)
{
	struct number number;

	if (scanner->token != TOKEN_WORD || !number_parse(scanner->text, &number))
		return false;
	*value = number.value;
	return true;
}
