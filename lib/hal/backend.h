/* Shared by the files of the Linux back ends. */
#pragma once

#include "hal/hal.h"

int linux_open_i2c(struct hal *hal, const char *name, struct hal_i2c **bus, struct error *err);
int linux_open_spi(struct hal *hal, const char *name, const struct hal_spi_config *config,
		   struct hal_spi **bus, struct error *err);
int linux_open_line(struct hal *hal, const char *name, enum hal_role role,
		    enum hal_direction direction, struct hal_line **line, struct error *err);
int linux_open_stream(struct hal *hal, const char *name, struct hal_stream **stream,
		      struct error *err);

/*
 * Explains why `path` did not open with errno `number`, and returns a negative errno.
 * `if_missing` is the mend for a device that is not there, which is -ENODEV.
 */
MUST_CHECK int linux_explain_open(const char *path, int number, const char *if_missing,
				  struct error *err);

/* Returns the descriptor of a bus's character device, or a negative errno. */
MUST_CHECK int linux_open_bus(const char *path, const char *if_missing, struct error *err);

/* Takes a descriptor from an AUTO_CLOSE variable, so that it stays open. */
static inline int keep_fd(int *fd)
{
	int kept = *fd;

	*fd = -1;
	return kept;
}
