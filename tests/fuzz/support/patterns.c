#include <endian.h>
#include <errno.h>
#include <math.h>

#include "base/text.h"
#include "pattern/pattern.h"
#include "tests/fuzz/support/fuzz.h"

/* Small, since every column costs 1088 values however short the input is. */
#define MAX_COLUMNS 12
#define MAX_VALUES 4096

static void check_refusal(int rc, const struct error *err)
{
	struct error clean = *err;

	text_sanitize(clean.text);
	FUZZ_REQUIRE(rc == -EINVAL || rc == -EFBIG || rc == -ENOSPC);
	FUZZ_REQUIRE(err->text[0] && strcmp(clean.text, err->text) == 0);
}

static void check_columns(int fd, const struct pattern_info *info)
{
	uint16_t values[MAX_COLUMNS * PATTERN_PIXELS + 1], all = 0;

	FUZZ_REQUIRE(info->columns >= 1 && info->columns <= MAX_COLUMNS);
	FUZZ_REQUIRE(pread(fd, values, sizeof(values), 0) ==
		     (ssize_t)(info->columns * PATTERN_COLUMN_BYTES));
	for (size_t i = 0; i < info->columns * PATTERN_PIXELS; i++)
		all |= values[i];
	FUZZ_REQUIRE(info->units == PATTERN_LEVEL ||
		     (info->units == PATTERN_DAC && le16toh(all) <= PATTERN_MAX_CODE));
}

void fuzz_pattern(const uint8_t *data, size_t size, bool raw)
{
	/* The options come from a sum of the bytes, so that every input stays an ordinary file. */
	unsigned sum = 0;

	for (size_t i = 0; i < size; i++)
		sum += data[i];

	const struct pattern_options options = { raw, sum % 3, sum / 3 % 3, sum / 9 % 3 };
	AUTO_CLOSE int input = fuzz_file(data, size);
	AUTO_CLOSE int fd = fuzz_file(data, 0);
	const struct pattern_output output = { fd, 0, MAX_COLUMNS };
	struct warnings warnings = { 0 };
	struct error err = { 0 };
	struct pattern_info info;
	int rc = pattern_read(input, &options, &output, &info, &warnings, &err);

	if (rc < 0)
		check_refusal(rc, &err);
	else
		check_columns(fd, &info);
}

void fuzz_table(const uint8_t *data, size_t size)
{
	AUTO_CLOSE int input = fuzz_file(data, size);
	struct pattern_table table;
	struct error err = { 0 };
	int rc = pattern_read_table(input, MAX_VALUES, &table, &err);

	if (rc < 0) {
		check_refusal(rc, &err);
		return;
	}
	FUZZ_REQUIRE(table.rows > 0 && table.columns > 0);
	FUZZ_REQUIRE(table.rows * table.columns <= MAX_VALUES);
	for (size_t i = 0; i < table.rows * table.columns; i++)
		FUZZ_REQUIRE(isfinite(table.value[i]));
	free(table.value);
}
