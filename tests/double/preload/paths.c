/*
 * The device nodes, and as much of sysfs as libgpiod and the I2C back end look at. Any other path
 * goes to the system, through a call that is not replaced here.
 */
#include <dirent.h>
#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <limits.h>
#include <stdarg.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>

#include "tests/double/preload/preload.h"

#define I2C_MAJOR 89
#define SPI_MAJOR 153
#define GPIO_MAJOR 254
#define MAX_CHIPS 8
#define TEXT_OF(number) #number
#define SYSFS_OF(major) "/sys/dev/char/" TEXT_OF(major) ":"

static const struct node_kind {
	const char *pattern;
	unsigned major;
} node_kinds[] = {
	{ "/dev/i2c-[0-9]*", I2C_MAJOR },
	{ "/dev/spidev[0-9]*", SPI_MAJOR },
	{ "/dev/gpiochip[0-9]*", GPIO_MAJOR },
};

struct node {
	char path[WIRE_PATH_MAX];
	dev_t device;
};

static bool matches(const char *pattern, const char *path)
{
	return fnmatch(pattern, path, 0) == 0;
}

static unsigned number_in(const char *path)
{
	const char *name = path + (matches("/dev/i2c-*", path) ? strlen("/dev/i2c-") : 0);

	return strtoul(name + strcspn(name, "0123456789"), NULL, 10);
}

static bool node_named(const char *path, struct node *node)
{
	for (size_t i = 0; i < ARRAY_SIZE(node_kinds); i++) {
		if (!matches(node_kinds[i].pattern, path))
			continue;
		snprintf(node->path, sizeof(node->path), "%.31s", path);
		node->device = makedev(node_kinds[i].major, number_in(path));
		return true;
	}
	return false;
}

/* A real node is ours under any spelling, and through any link. */
static bool node_at(const char *path, struct node *node)
{
	struct stat status;

	if (node_named(path, node))
		return true;
	if (fstatat(AT_FDCWD, path, &status, 0) < 0 || !S_ISCHR(status.st_mode))
		return false;

	AUTO_FREE char *real = canonicalize_file_name(path);

	return real && node_named(real, node);
}

static struct wire_message about(enum wire_op op, const struct node *node)
{
	struct wire_message message = { .op = op };

	memcpy(message.path, node->path, sizeof(message.path));
	return message;
}

static int file_holding(const void *bytes, size_t size)
{
	int fd = memfd_create("sysfs", MFD_CLOEXEC);

	if (fd >= 0)
		best_effort(pwrite(fd, bytes, size, 0));
	return fd;
}

static int open_chip_number(const char *path)
{
	char text[32];

	return file_holding(text,
			    snprintf(text, sizeof(text), "%d:%u\n", GPIO_MAJOR, number_in(path)));
}

static int open_bus_clock(const char *path)
{
	struct wire_message message = { .op = WIRE_STAT };

	snprintf(message.path, sizeof(message.path), "/dev/i2c-%u", number_in(strchr(path, ':')));
	if (wire_call(&message) < 0 || message.value == 0)
		return double_return(-ENOENT);

	uint32_t cell = htobe32(message.value);

	return file_holding(&cell, sizeof(cell));
}

static bool is_chip_number(const char *path)
{
	return matches("/sys/bus/gpio/devices/gpiochip*/dev", path);
}

static int open_from(int directory, const char *path, int flags, va_list args)
{
	bool creates = (flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE;
	struct node node;

	if (is_chip_number(path))
		return open_chip_number(path);
	if (matches(SYSFS_OF(I2C_MAJOR) "*/device/of_node/clock-frequency", path))
		return open_bus_clock(path);
	if ((directory == AT_FDCWD || *path == '/') && node_at(path, &node)) {
		struct wire_message message = about(WIRE_OPEN, &node);

		return double_return(wire_hold(&message));
	}
	return syscall(SYS_openat, directory, path, flags | O_LARGEFILE,
		       creates ? va_arg(args, mode_t) : 0);
}

static int double_openat(int directory, const char *path, int flags, ...)
{
	va_list args;

	va_start(args, flags);

	int fd = open_from(directory, path, flags, args);

	va_end(args);
	return fd;
}
REPLACES(openat, double_openat);
REPLACES(openat64, double_openat);

static int double_open(const char *path, int flags, ...)
{
	va_list args;

	va_start(args, flags);

	int fd = open_from(AT_FDCWD, path, flags, args);

	va_end(args);
	return fd;
}
REPLACES(open, double_open);
REPLACES(open64, double_open);
REPLACES(__open_2, double_open);
REPLACES(__open64_2, double_open);

static int stat_with(const char *path, struct stat *status, int flags)
{
	struct node node;

	if (!node_named(path, &node))
		return fstatat(AT_FDCWD, path, status, flags);

	struct wire_message message = about(WIRE_STAT, &node);

	*status = (struct stat){ .st_mode = S_IFCHR | 0660, .st_rdev = node.device };
	return double_return(wire_call(&message));
}

static int double_stat(const char *path, struct stat *status)
{
	return stat_with(path, status, 0);
}
REPLACES(stat64, double_stat);

static int double_lstat(const char *path, struct stat *status)
{
	return stat_with(path, status, AT_SYMLINK_NOFOLLOW);
}
REPLACES(lstat64, double_lstat);

/* Elsewhere these names take a smaller struct. */
#ifdef __LP64__
REPLACES(stat, double_stat);
REPLACES(lstat, double_lstat);
#endif

static int double_access(const char *path, int mode)
{
	struct stat status;
	struct node node;

	if (is_chip_number(path))
		return 0;
	if (matches(SYSFS_OF(I2C_MAJOR) "*", path))
		return double_return(-ENOENT);
	if (node_named(path, &node))
		return double_stat(path, &status);
	return faccessat(AT_FDCWD, path, mode, 0);
}
REPLACES(access, double_access);

static char *double_realpath(const char *path, char *buffer)
{
	char *real = matches(SYSFS_OF(GPIO_MAJOR) "*/subsystem", path)
			     ? strdup("/sys/bus/gpio")
			     : canonicalize_file_name(path);

	if (!real || !buffer)
		return real;
	snprintf(buffer, PATH_MAX, "%s", real);
	free(real);
	return buffer;
}
REPLACES(realpath, double_realpath);

/* /dev lists the board's GPIO chips, in order, and nothing else. */
static int double_scandir(const char *path, struct dirent ***list,
			  int (*filter)(const struct dirent *),
			  int (*compare)(const struct dirent **, const struct dirent **))
{
	int count = 0;

	if (strcmp(path, "/dev") != 0)
		return scandirat(AT_FDCWD, path, list, filter, compare);
	*list = calloc(MAX_CHIPS, sizeof(struct dirent *));
	for (int chip = 0; chip < MAX_CHIPS; chip++) {
		struct wire_message message = { .op = WIRE_STAT };
		struct dirent entry = { .d_type = DT_CHR };

		snprintf(entry.d_name, sizeof(entry.d_name), "gpiochip%d", chip);
		snprintf(message.path, sizeof(message.path), "/dev/gpiochip%d", chip);
		if (wire_call(&message) == 0 && (!filter || filter(&entry)))
			(*list)[count++] = memcpy(malloc(sizeof(entry)), &entry, sizeof(entry));
	}
	return count;
}
REPLACES(scandir64, double_scandir);
