#include "tests/unit/support/pattern_files.h"

#include <sys/mman.h>

#define HEADER "header"

int memory_file(const void *data, size_t size)
{
	int fd = memfd_create("test", MFD_CLOEXEC);

	REQUIRE(fd >= 0 && write(fd, data, size) == (ssize_t)size, "cannot make a file");
	return fd;
}

static struct pattern_options parse_query(const char *query)
{
	struct pattern_options options = { 0 };
	AUTO_FREE char *copy = strdup(query);
	struct error err;

	for (char *rest = copy; rest && *rest;) {
		char *value = strsep(&rest, "&"), *name = strsep(&value, "=");

		ASSERT_OK(pattern_options_set(&options, name, value, &err), &err);
	}
	return options;
}

const struct pattern_result *try_pattern(const void *data, size_t size, const char *query)
{
	static struct pattern_result result;
	const struct pattern_options options = parse_query(query);
	AUTO_CLOSE int input = memory_file(data, size);
	AUTO_CLOSE int fd = memory_file(BYTES(HEADER));
	const struct pattern_output output = { fd, strlen(HEADER), PATTERN_MAX_COLUMNS };
	char header[sizeof(HEADER)] = "";

	free(result.column);
	result = (struct pattern_result){ 0 };
	REQUIRE(ftruncate(fd, 10000) == 0, "cannot lengthen the output");
	result.rc =
		pattern_read(input, &options, &output, &result.info, &result.warnings, &result.err);
	if (result.rc < 0)
		return &result;

	size_t length = result.info.columns * PATTERN_COLUMN_BYTES;

	result.column = malloc(length + 1);
	REQUIRE(pread(fd, result.column, length + 1, output.offset) == (ssize_t)length,
		"the output does not end after its last column");
	REQUIRE(pread(fd, header, strlen(HEADER), 0) > 0 && strcmp(header, HEADER) == 0,
		"the bytes before the offset changed");
	return &result;
}

const struct pattern_result *good_pattern(const void *data, size_t size, const char *query)
{
	const struct pattern_result *result = try_pattern(data, size, query);

	ASSERT_OK(result->rc, &result->err);
	return result;
}

void expect_refusal(const void *data, size_t size, const char *query, int rc, const char *part)
{
	const struct pattern_result *result = try_pattern(data, size, query);

	REQUIRE(result->rc == rc, "got %d (%s), not %d (%s)", result->rc, result->err.text, rc,
		part);
	ASSERT_HAS(result->err.text, part);
}

void expect_table(const void *data, size_t size, const char *expected)
{
	AUTO_CLOSE int input = memory_file(data, size);
	struct pattern_table table = { 0 };
	struct error err = { 0 };
	int rc = pattern_read_table(input, 100, &table, &err);
	char rows[2000] = "";

	for (size_t i = 0, used = 0; i < table.rows * table.columns; i++) {
		const char *joint = i % table.columns ? " " : "/";

		used += snprintf(rows + used, sizeof(rows) - used, "%s%g", i ? joint : "",
				 table.value[i]);
	}
	free(table.value);
	REQUIRE(expected[0] == '!' ? rc < 0 && strstr(err.text, expected + 1)
				   : rc == 0 && strcmp(rows, expected) == 0,
		"%.*s\ngave \"%s\", not \"%s\"", (int)size, (const char *)data,
		rc < 0 ? err.text : rows, expected);
}

char *npy_file(const char *type, bool fortran, const char *shape, const void *data, size_t *size)
{
	const size_t start = 10, header = 128;
	char *file = calloc(1, header + *size);

	memcpy(file, "\x93NUMPY\1\0\x76", start);
	snprintf(file + start, header - start,
		 "{'descr': '%s', 'fortran_order': %s, 'shape': %s, }%*s", type,
		 fortran ? "True" : "False", shape, (int)(header / 2), "");
	file[header - 1] = '\n';
	memcpy(file + header, data, *size);
	*size += header;
	return file;
}
