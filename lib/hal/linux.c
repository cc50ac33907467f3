/* The Linux back ends put together, the system's clocks, and why a device does not open. */
#include "hal/linux.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <sys/stat.h>
#include <time.h>

#include "hal/backend.h"

static uint64_t clock_now_ns(struct hal_clock *clock)
{
	(void)clock;
	return monotonic_ns();
}

static uint64_t clock_unix_ns(struct hal_clock *clock)
{
	struct timespec now;

	(void)clock;
	clock_gettime(CLOCK_REALTIME, &now);
	return now.tv_sec * NS_PER_S + now.tv_nsec;
}

void hal_linux_clock_init(struct hal_clock *clock)
{
	*clock = (struct hal_clock){ .now_ns = clock_now_ns, .unix_ns = clock_unix_ns };
}

void hal_linux_init(struct hal *hal, struct hal_clock *clock)
{
	*hal = (struct hal){ .open_i2c = linux_open_i2c,
			     .open_spi = linux_open_spi,
			     .open_line = linux_open_line,
			     .open_stream = linux_open_stream,
			     .clock = clock };
}

static int explain_permission(const char *path, struct error *err)
{
	struct group group, *found = NULL;
	struct stat status;
	char buffer[4096];

	if (stat(path, &status) < 0)
		return error_set(err, -EACCES,
				 "%s: permission denied: give this user access to its directory",
				 path);
	if (status.st_gid != 0 && (status.st_mode & S_IWGRP))
		getgrgid_r(status.st_gid, &group, buffer, sizeof(buffer), &found);
	if (found)
		return error_set(err, -EACCES,
				 "%s: permission denied: add this user to the group \"%s\"", path,
				 found->gr_name);
	return error_set(err, -EACCES,
			 "%s: permission denied: give it mode 0660 and one of this user's groups, "
			 "by a udev rule if it is a device",
			 path);
}

int linux_explain_open(const char *path, int number, const char *if_missing, struct error *err)
{
	switch (number) {
	case ENOENT:
	case ENODEV:
	case ENXIO:
		return error_set(err, -ENODEV, "%s: no such device: %s", path, if_missing);
	case EACCES:
		return explain_permission(path, err);
	case EPERM:
		return error_set(err, -EPERM,
				 "%s: the service or container may not use this device: allow it, "
				 "under systemd with DeviceAllow=",
				 path);
	case EBUSY:
		return error_set(err, -EBUSY, "%s: another process has it open: stop that process",
				 path);
	default:
		errno = number;
		return error_errno(err, "%s", path);
	}
}

int linux_open_bus(const char *path, const char *if_missing, struct error *err)
{
	/* The last two flags keep a mistyped path, such as a serial port's, from holding us up. */
	int fd = open(path, O_RDWR | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);

	return fd >= 0 ? fd : linux_explain_open(path, errno, if_missing, err);
}
