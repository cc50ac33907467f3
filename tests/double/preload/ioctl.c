/* Sorts ioctl() requests by family. None of i2c-dev's, spidev's or GPIO's reaches the kernel. */
#include <errno.h>
#include <linux/spi/spidev.h>
#include <stdarg.h>
#include <sys/syscall.h>

#include "tests/double/preload/preload.h"

static const struct {
	unsigned type;
	int (*answer)(uint64_t handle, unsigned long request, void *argument);
} families[] = {
	{ 0x07, double_i2c_ioctl },
	{ SPI_IOC_MAGIC, double_spi_ioctl },
	{ _IOC_TYPE(GPIO_GET_CHIPINFO_IOCTL), double_gpio_ioctl },
};

int double_return(int rc)
{
	if (rc >= 0)
		return rc;
	errno = -rc;
	return -1;
}

int double_call(uint64_t handle, enum wire_op op, uint32_t *value)
{
	struct wire_message message = { .op = op, .handle = handle, .value = *value };
	int rc = wire_call(&message);

	*value = message.value;
	return rc;
}

static int double_ioctl(int fd, unsigned long request, ...)
{
	va_list args;

	va_start(args, request);

	void *argument = va_arg(args, void *);

	va_end(args);
	/* The kernel reads 32 bits, and libgpiod 2 passes one request sign-extended. */
	request = (uint32_t)request;
	for (size_t i = 0; i < ARRAY_SIZE(families); i++) {
		if (families[i].type != _IOC_TYPE(request))
			continue;

		uint64_t handle = wire_handle_of(fd);

		return double_return(handle ? families[i].answer(handle, request, argument)
					    : -ENOTTY);
	}
	return syscall(SYS_ioctl, fd, request, argument);
}
REPLACES(ioctl, double_ioctl);
