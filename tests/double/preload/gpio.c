/* Both of the kernel's GPIO interfaces, for requests of one line each. */
#include <errno.h>
#include <string.h>

#include "tests/double/preload/preload.h"

static int chip_info(uint64_t handle, struct gpiochip_info *info)
{
	struct wire_message message = { .op = WIRE_CHIP_INFO, .handle = handle };
	int rc = wire_call(&message);

	*info = message.chip;
	return rc;
}

static int line_info(uint64_t handle, unsigned offset, char *name, char *consumer)
{
	struct wire_message message = { .op = WIRE_LINE_INFO,
					.handle = handle,
					.line.offset = offset };
	int rc = wire_call(&message);

	memcpy(name, message.line.name, GPIO_MAX_NAME_SIZE);
	memcpy(consumer, message.line.consumer, GPIO_MAX_NAME_SIZE);
	return rc;
}

static int request_line(uint64_t handle, struct wire_line line, const char *consumer, int *fd)
{
	struct wire_message message = { .op = WIRE_LINE_REQUEST, .handle = handle, .line = line };

	memcpy(message.line.consumer, consumer, GPIO_MAX_NAME_SIZE - 1);
	*fd = wire_hold(&message);
	return MIN(*fd, 0);
}

static uint64_t flags_of_v1(uint32_t handle_flags, uint32_t event_flags)
{
	return (handle_flags & GPIOHANDLE_REQUEST_INPUT ? GPIO_V2_LINE_FLAG_INPUT : 0) |
	       (handle_flags & GPIOHANDLE_REQUEST_OUTPUT ? GPIO_V2_LINE_FLAG_OUTPUT : 0) |
	       (handle_flags & GPIOHANDLE_REQUEST_ACTIVE_LOW ? GPIO_V2_LINE_FLAG_ACTIVE_LOW : 0) |
	       (event_flags & GPIOEVENT_REQUEST_RISING_EDGE ? GPIO_V2_LINE_FLAG_EDGE_RISING : 0) |
	       (event_flags & GPIOEVENT_REQUEST_FALLING_EDGE ? GPIO_V2_LINE_FLAG_EDGE_FALLING : 0);
}

static int request_values_v1(uint64_t handle, struct gpiohandle_request *request)
{
	struct wire_line line = { request->lineoffsets[0], 1, flags_of_v1(request->flags, 0),
				  request->default_values[0] };

	if (request->lines != 1)
		return -EINVAL;
	return request_line(handle, line, request->consumer_label, &request->fd);
}

static int request_events_v1(uint64_t handle, struct gpioevent_request *request)
{
	struct wire_line line = { request->lineoffset, 1,
				  flags_of_v1(request->handleflags, request->eventflags) };

	return request_line(handle, line, request->consumer_label, &request->fd);
}

static int request_v2(uint64_t handle, struct gpio_v2_line_request *request)
{
	struct wire_line line = { request->offsets[0], 2, request->config.flags };

	if (request->num_lines != 1)
		return -EINVAL;
	for (unsigned i = 0; i < request->config.num_attrs; i++) {
		const struct gpio_v2_line_config_attribute *attribute = &request->config.attrs[i];

		if ((attribute->mask & 1) && attribute->attr.id == GPIO_V2_LINE_ATTR_ID_FLAGS)
			line.flags = attribute->attr.flags;
		if ((attribute->mask & 1) &&
		    attribute->attr.id == GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES)
			line.value = attribute->attr.values & 1;
	}
	return request_line(handle, line, request->consumer, &request->fd);
}

int double_gpio_ioctl(uint64_t handle, unsigned long request, void *argument)
{
	struct gpioline_info *info_v1 = argument;
	struct gpio_v2_line_info *info_v2 = argument;
	struct gpiohandle_data *values_v1 = argument;
	struct gpio_v2_line_values *values_v2 = argument;
	uint32_t value = 0;
	int rc;

	switch (request) {
	case GPIO_GET_CHIPINFO_IOCTL:
		return chip_info(handle, argument);
	case GPIO_GET_LINEINFO_IOCTL:
		return line_info(handle, info_v1->line_offset, info_v1->name, info_v1->consumer);
	case GPIO_V2_GET_LINEINFO_IOCTL:
		return line_info(handle, info_v2->offset, info_v2->name, info_v2->consumer);
	case GPIO_GET_LINEHANDLE_IOCTL:
		return request_values_v1(handle, argument);
	case GPIO_GET_LINEEVENT_IOCTL:
		return request_events_v1(handle, argument);
	case GPIO_V2_GET_LINE_IOCTL:
		return request_v2(handle, argument);
	case GPIOHANDLE_GET_LINE_VALUES_IOCTL:
		rc = double_call(handle, WIRE_LINE_GET, &value);
		values_v1->values[0] = value;
		return rc;
	case GPIO_V2_LINE_GET_VALUES_IOCTL:
		rc = double_call(handle, WIRE_LINE_GET, &value);
		values_v2->bits = value;
		return rc;
	case GPIOHANDLE_SET_LINE_VALUES_IOCTL:
		value = values_v1->values[0] != 0;
		return double_call(handle, WIRE_LINE_SET, &value);
	case GPIO_V2_LINE_SET_VALUES_IOCTL:
		value = values_v2->bits & 1;
		return values_v2->mask == 1 ? double_call(handle, WIRE_LINE_SET, &value) : -EINVAL;
	default:
		return -ENOTTY;
	}
}
