/* Tells a file's format from its first bytes. */
#include <string.h>
#include <sys/stat.h>

#include "base/text.h"
#include "pattern/grid.h"

static int detect(FILE *file, const struct grid_format **format, struct error *err)
{
	*format = &grid_png;
	return getc(file) == 0x89 ? 0 : error_set(err, -EINVAL, "the format is not known");
}

int grid_read(int fd, struct grid_sink *sink, const char **format_name, struct error *err)
{
	const struct grid_format *format = &grid_raw;
	struct stat status;

	if (fstat(fd, &status) < 0)
		return error_errno(err, "cannot read the file");
	if (status.st_size == 0)
		return error_set(err, -EINVAL, "the file is empty");

	const struct grid_input input = { fd, status.st_size };
	AUTO_FCLOSE FILE *file = grid_input_open(&input);
	int rc = 0;

	if (!file)
		return error_set(err, -ENOMEM, "out of memory");
	if (!sink->options || !sink->options->raw)
		rc = detect(file, &format, err);
	if (rc < 0)
		return rc;
	if (!sink->options && !format->holds_measurements)
		return error_set(err, -EINVAL,
				 "measurements must be a table: CSV, TSV, a JSON array or .npy");

	*format_name = format->name;
	rc = fseeko(file, 0, SEEK_SET) < 0 ? error_errno(err, "cannot read the file")
					   : format->read(&input, file, sink, err);
	/* An error may quote the file. */
	if (rc < 0)
		text_sanitize(err->text);
	return rc;
}
