/* libgpiod 1.6, on the kernel's first GPIO interface. */
#include <errno.h>

#include "base/text.h"
#include "hal/gpio.h"

struct gpio_request {
	struct gpiod_line *line;
	pthread_mutex_t setting; /* the library stores each value that it sets */
};

int gpio_describe_chip(struct gpiod_chip *chip, struct gpio_chip_info *info)
{
	text_copy(info->label, sizeof(info->label), gpiod_chip_label(chip));
	info->line_count = gpiod_chip_num_lines(chip);
	return 0;
}

int gpio_describe_line(struct gpiod_chip *chip, unsigned offset, struct gpio_line_info *info)
{
	struct gpiod_line *line = gpiod_chip_get_line(chip, offset);

	if (!line)
		return -errno;

	const char *name = gpiod_line_name(line), *consumer = gpiod_line_consumer(line);

	text_copy(info->name, sizeof(info->name), name ? name : "");
	text_copy(info->consumer, sizeof(info->consumer), consumer ? consumer : "");
	return 0;
}

static int request_type(const struct gpio_settings *settings)
{
	if (settings->direction == HAL_INPUT)
		return GPIOD_LINE_REQUEST_DIRECTION_INPUT;
	if (settings->direction != HAL_INPUT_EDGES)
		return GPIOD_LINE_REQUEST_DIRECTION_OUTPUT;
	return settings->activations_only ? GPIOD_LINE_REQUEST_EVENT_RISING_EDGE
					  : GPIOD_LINE_REQUEST_EVENT_BOTH_EDGES;
}

int gpio_request(struct gpiod_chip *chip, const struct gpio_settings *settings,
		 struct gpio_request **out)
{
	struct gpiod_line_request_config config = {
		.consumer = settings->consumer,
		.request_type = request_type(settings),
		.flags = settings->active_low ? GPIOD_LINE_REQUEST_FLAG_ACTIVE_LOW : 0,
	};
	AUTO_FREE struct gpio_request *request = malloc(sizeof(*request));

	if (!request)
		return -ENOMEM;
	request->line = gpiod_chip_get_line(chip, settings->offset);
	if (!request->line || gpiod_line_request(request->line, &config,
						 settings->direction == HAL_OUTPUT_ACTIVE) < 0)
		return -errno;
	mutex_init(&request->setting);
	*out = request;
	request = NULL;
	return 0;
}

void gpio_release(struct gpio_request *request)
{
	gpiod_line_release(request->line);
	pthread_mutex_destroy(&request->setting);
	free(request);
}

int gpio_set(struct gpio_request *request, bool active)
{
	LOCKED(&request->setting);
	return gpiod_line_set_value(request->line, active) < 0 ? -errno : 0;
}

int gpio_get(struct gpio_request *request)
{
	int value = gpiod_line_get_value(request->line);

	return value < 0 ? -errno : value;
}

int gpio_event_fd(struct gpio_request *request)
{
	return gpiod_line_event_get_fd(request->line);
}

int gpio_read_events(struct gpio_request *request, struct gpio_event events[GPIO_MAX_EVENTS])
{
	struct gpiod_line_event raw[GPIO_MAX_EVENTS];
	int count = gpiod_line_event_read_multiple(request->line, raw, GPIO_MAX_EVENTS);

	for (int i = 0; i < count; i++)
		events[i] = (struct gpio_event){
			.active = raw[i].event_type == GPIOD_LINE_EVENT_RISING_EDGE,
			.time_ns = raw[i].ts.tv_sec * NS_PER_S + raw[i].ts.tv_nsec,
		};
	return count < 0 ? -errno : count;
}
