/* Streams over a descriptor that leave its offset alone, so that several can read it at once. */
#include "pattern/grid.h"

struct cursor {
	int fd;
	off_t position;
};

static ssize_t cursor_read(void *cookie, char *buffer, size_t size)
{
	struct cursor *cursor = cookie;
	ssize_t count = TEMP_FAILURE_RETRY(pread(cursor->fd, buffer, size, cursor->position));

	if (count > 0)
		cursor->position += count;
	return count;
}

static int cursor_seek(void *cookie, off64_t *offset, int whence)
{
	struct cursor *cursor = cookie;

	if (whence == SEEK_END)
		return -1;
	if (whence == SEEK_CUR)
		*offset += cursor->position;
	cursor->position = *offset;
	return 0;
}

static int cursor_close(void *cookie)
{
	free(cookie);
	return 0;
}

FILE *grid_input_open(const struct grid_input *input)
{
	const cookie_io_functions_t functions = { .read = cursor_read,
						  .seek = cursor_seek,
						  .close = cursor_close };
	struct cursor *cursor = malloc(sizeof(*cursor));

	if (!cursor)
		return NULL;
	*cursor = (struct cursor){ .fd = input->fd };

	FILE *file = fopencookie(cursor, "r", functions);

	if (!file)
		free(cursor);
	return file;
}
