/* Shared by the files of the preloaded library. */
#pragma once

#include "tests/double/wire.h"

/* Exports `function` under a name of the C library, whatever the headers rename that to. */
#define REPLACES(name, function)                                                                   \
	extern __typeof__(function) replaced_##name __asm__(#name)                                 \
		__attribute__((alias(#function), visibility("default")))

/* Each answers one family of requests on a handle, and returns its result or a negative errno. */
int double_i2c_ioctl(uint64_t handle, unsigned long request, void *argument);
int double_spi_ioctl(uint64_t handle, unsigned long request, void *argument);
int double_gpio_ioctl(uint64_t handle, unsigned long request, void *argument);

/* Makes a call that takes or returns one number. */
int double_call(uint64_t handle, enum wire_op op, uint32_t *value);

/* Turns a negative errno into the C library's -1. */
int double_return(int rc);
