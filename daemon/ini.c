#include "daemon/ini.h"

#include <ctype.h>
#include <errno.h>
#include <ini.h>
#include <string.h>

#include "base/text.h"

#define MAX_ENTRIES 1000
#define MAX_LINE_BYTES 4096

/* inih splits the lines. It is given them decoded, trimmed and free of comments. */
struct parser {
	struct ini *ini;
	struct text_reader reader;
	struct error *err;
	const char *value; /* of the present line; inih's own buffer is too short for some */
	int rc;
};

int ini_blame(const struct ini *ini, const struct ini_entry *entry, struct error *err)
{
	if (!entry)
		return error_wrap(err, -EINVAL, "%s", ini->path);
	if (!entry->line)
		return error_wrap(err, -EINVAL, "--set");
	return error_wrap(err, -EINVAL, "%s:%zu", ini->path, entry->line);
}

const struct ini_entry *ini_find(const struct ini *ini, const char *section, const char *name)
{
	for (size_t i = 0; i < ini->count; i++)
		if (strcmp(ini->entry[i].section, section) == 0 &&
		    (!name || strcmp(ini->entry[i].name, name) == 0))
			return &ini->entry[i];
	return NULL;
}

static void copy_name(char *to, size_t size, const char *from)
{
	char copy[128];

	text_copy(copy, sizeof(copy), from);
	text_copy(to, size, text_trim(copy));
	for (; *to; to++)
		*to = (char)tolower((unsigned char)*to);
}

static char *copy_unquoted(const char *value)
{
	size_t length = strlen(value);
	bool quoted = length >= 2 && strchr("\"'", *value) && value[length - 1] == *value;

	return quoted ? strndup(value + 1, length - 2) : strdup(value);
}

static int add(struct ini *ini, const char *section, const char *name, const char *value,
	       size_t line, struct error *err)
{
	struct ini_entry fresh = { .line = line };

	copy_name(fresh.section, sizeof(fresh.section), section);
	copy_name(fresh.name, sizeof(fresh.name), name);

	struct ini_entry *entry = (struct ini_entry *)ini_find(ini, fresh.section, fresh.name);

	if (entry && line && *name)
		return error_set(err, -EINVAL, "%s.%s is already set on line %zu: keep one",
				 fresh.section, fresh.name, entry->line);
	if (!entry && ini->count == MAX_ENTRIES)
		return error_set(err, -EINVAL, "there are more than %d keys", MAX_ENTRIES);
	if (!(fresh.value = copy_unquoted(value)))
		return error_set(err, -ENOMEM, "out of memory");
	if (!entry)
		entry = &ini->entry[ini->count++];
	free(entry->value);
	*entry = fresh;
	return 0;
}

static char *cut_comment(char *line)
{
	for (char *c = line; *c; c++)
		if (strchr(";#", *c) && (c == line || isspace((unsigned char)c[-1])))
			*c = '\0';
	return text_trim(line);
}

static int note_section(struct parser *parser, const char *line)
{
	size_t length = strcspn(line + 1, "]");
	char section[64];

	if (strcmp(line + 1 + length, "]") != 0)
		return error_set(parser->err, -EINVAL,
				 "write a section as [name], alone on its line");
	text_copy(section, MIN(length + 1, sizeof(section)), line + 1);
	return add(parser->ini, section, "", "", parser->reader.number, parser->err);
}

static char *next_line(char *buffer, int size, void *arg)
{
	struct parser *parser = arg;

	if (parser->rc < 0 || (parser->rc = text_reader_next(&parser->reader, parser->err)) <= 0)
		return NULL;

	char *line = cut_comment(text_trim(parser->reader.line));
	size_t key_length = strcspn(line, "=:");

	parser->value = "";
	if (*line == '[') {
		parser->rc = note_section(parser, line);
	} else if (*line && (!key_length || !line[key_length] || key_length + 2 >= (size_t)size)) {
		parser->rc = error_set(parser->err, -EINVAL,
				       "write KEY = VALUE, [section] or ; a comment");
	} else if (*line) {
		parser->value = text_trim(line + key_length + 1);
		size = (int)key_length + 2;
	}
	text_copy(buffer, size, line);
	return parser->rc < 0 ? NULL : buffer;
}

static int take_key(void *arg, const char *section, const char *name, const char *unused)
{
	struct parser *parser = arg;

	(void)unused;
	if (!*section)
		parser->rc = error_set(parser->err, -EINVAL, "%s comes before any [section]", name);
	else
		parser->rc = add(parser->ini, section, name, parser->value, parser->reader.number,
				 parser->err);
	return parser->rc >= 0;
}

int ini_read(struct ini *ini, const char *path, struct error *err)
{
	AUTO_FCLOSE FILE *file = fopen(path, "re");
	struct parser parser = { .ini = ini, .err = err };

	*ini = (struct ini){ .path = path };
	if (!file || !(ini->entry = calloc(MAX_ENTRIES, sizeof(*ini->entry))))
		return error_errno(err, "cannot read %s", path);
	text_reader_init(&parser.reader, file, MAX_LINE_BYTES);

	int bad_line = ini_parse_stream(next_line, &parser, take_key, &parser);

	text_reader_release(&parser.reader);
	if (parser.rc < 0 && !parser.reader.number)
		return ini_blame(ini, NULL, err);
	if (parser.rc < 0)
		return error_wrap(err, -EINVAL, "%s:%zu", path, parser.reader.number);
	if (bad_line)
		return error_set(err, -EINVAL, "%s:%d: cannot be read as INI", path, bad_line);
	return 0;
}

int ini_override(struct ini *ini, const char *assignment, struct error *err)
{
	AUTO_FREE char *copy = strdup(assignment);
	char *value = copy, *key = strsep(&value, "="), *dot = key ? strrchr(key, '.') : NULL;

	if (!value || !dot || !dot[1])
		return error_set(err, -EINVAL, "--set %s: write SECTION.KEY=VALUE", assignment);
	*dot = '\0';
	return add(ini, key, dot + 1, text_trim(value), 0, err);
}

void ini_release(struct ini *ini)
{
	for (size_t i = 0; i < ini->count; i++)
		free(ini->entry[i].value);
	free(ini->entry);
}
