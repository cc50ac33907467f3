/* The downlink stream into a character device, a FIFO or a regular file. */
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <poll.h>
#include <string.h>
#include <sys/stat.h>

#include "hal/backend.h"

#define OPEN_FLAGS (O_WRONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC)
#define IF_MISSING "load the FPGA's bitstream and its driver, which must take non-blocking writes"

struct stream_file {
	struct hal_stream stream;
	int fd;
};

static int fd_of(struct hal_stream *stream)
{
	return CONTAINER_OF(stream, struct stream_file, stream)->fd;
}

static ssize_t stream_write(struct hal_stream *stream, const void *bytes, size_t size)
{
	/* To some drivers, a write of nothing is a command. */
	if (size == 0)
		return 0;

	ssize_t taken = write(fd_of(stream), bytes, size);

	if (taken < 0)
		return -errno;
	return taken ? taken : -EAGAIN;
}

static int stream_check(struct hal_stream *stream)
{
	struct pollfd poller = { .fd = fd_of(stream) };

	return poll(&poller, 1, 0) > 0 ? -EPIPE : 0;
}

static void stream_close(struct hal_stream *stream)
{
	close(fd_of(stream));
	free(CONTAINER_OF(stream, struct stream_file, stream));
}

/* Follows symbolic links, so the path must exist. */
static bool leads_into_dev(const char *path)
{
	AUTO_FREE char *real = realpath(path, NULL);

	return real && (strcmp(real, "/dev") == 0 || strncmp(real, "/dev/", 5) == 0);
}

/* A file in place of a missing device would swallow the stream, and hide that it is missing. */
static int create_file(const char *path, struct error *err)
{
	AUTO_FREE char *copy = strdup(path);

	if (!copy)
		return error_errno(err, "%s", path);
	if (strncmp(path, "/dev/", 5) == 0 || leads_into_dev(dirname(copy)))
		return linux_explain_open(path, ENOENT, IF_MISSING, err);

	/* O_EXCL follows no link, and one that dangles may point at a device. */
	int fd = open(path, OPEN_FLAGS | O_CREAT | O_EXCL, 0644);

	if (fd >= 0)
		return fd;
	if (errno == EEXIST)
		return linux_explain_open(path, ENOENT, "it is a link to nothing", err);
	return error_errno(err, "cannot create %s", path);
}

static int open_existing(const char *path, mode_t type, struct error *err)
{
	if (!S_ISCHR(type) && !S_ISFIFO(type) && !S_ISREG(type))
		return error_set(err, -ENOTTY,
				 "%s cannot take the stream: name a character device, a FIFO or a "
				 "regular file",
				 path);
	if (S_ISREG(type) && leads_into_dev(path))
		return error_set(err, -ENODEV,
				 "%s is a regular file where a device belongs: remove it, and %s",
				 path, IF_MISSING);

	int fd = open(path, OPEN_FLAGS | (S_ISREG(type) ? O_TRUNC : 0));

	if (fd >= 0)
		return fd;
	if (errno == ENXIO && S_ISFIFO(type))
		return error_set(err, -EPIPE, "%s: nothing reads this FIFO: start its reader first",
				 path);
	return linux_explain_open(path, errno, IF_MISSING, err);
}

static bool paces_writer(const struct stat *status)
{
	return S_ISFIFO(status->st_mode) || S_ISCHR(status->st_mode);
}

int linux_open_stream(struct hal *hal, const char *name, struct hal_stream **stream,
		      struct error *err)
{
	struct stat status;
	bool exists = stat(name, &status) == 0;

	(void)hal;
	if (!exists && errno != ENOENT)
		return linux_explain_open(name, errno, IF_MISSING, err);

	AUTO_CLOSE int fd =
		exists ? open_existing(name, status.st_mode, err) : create_file(name, err);

	if (fd < 0)
		return fd;

	struct stream_file *file = malloc(sizeof(*file));
	bool paces = exists && paces_writer(&status);

	if (!file)
		return error_errno(err, "%s", name);
	*file = (struct stream_file){ .stream = { .write = stream_write,
						  .check = stream_check,
						  .close = stream_close,
						  .fd = -1,
						  .paces_writer = paces },
				      .fd = keep_fd(&fd) };
	if (paces)
		file->stream.fd = file->fd;
	*stream = &file->stream;
	return 0;
}
