/* libgpiod 2.x, on the kernel's second GPIO interface. */
#include <errno.h>

#include "base/text.h"
#include "hal/gpio.h"

struct gpio_request {
	struct gpiod_line_request *lines;
	struct gpiod_edge_event_buffer *events;
	unsigned offset;
};

int gpio_describe_chip(struct gpiod_chip *chip, struct gpio_chip_info *info)
{
	struct gpiod_chip_info *raw = gpiod_chip_get_info(chip);

	if (!raw)
		return -errno;
	text_copy(info->label, sizeof(info->label), gpiod_chip_info_get_label(raw));
	info->line_count = gpiod_chip_info_get_num_lines(raw);
	gpiod_chip_info_free(raw);
	return 0;
}

int gpio_describe_line(struct gpiod_chip *chip, unsigned offset, struct gpio_line_info *info)
{
	struct gpiod_line_info *raw = gpiod_chip_get_line_info(chip, offset);

	if (!raw)
		return -errno;

	const char *name = gpiod_line_info_get_name(raw);
	const char *consumer = gpiod_line_info_get_consumer(raw);

	text_copy(info->name, sizeof(info->name), name ? name : "");
	text_copy(info->consumer, sizeof(info->consumer), consumer ? consumer : "");
	gpiod_line_info_free(raw);
	return 0;
}

/* The setters fail only for a value outside their enumeration. Edges are monotonic by default. */
static void translate(const struct gpio_settings *settings, struct gpiod_line_settings *raw)
{
	bool output = settings->direction == HAL_OUTPUT_INACTIVE ||
		      settings->direction == HAL_OUTPUT_ACTIVE;

	gpiod_line_settings_set_active_low(raw, settings->active_low);
	gpiod_line_settings_set_direction(raw, output ? GPIOD_LINE_DIRECTION_OUTPUT
						      : GPIOD_LINE_DIRECTION_INPUT);
	if (settings->direction == HAL_OUTPUT_ACTIVE)
		gpiod_line_settings_set_output_value(raw, GPIOD_LINE_VALUE_ACTIVE);
	if (settings->direction == HAL_INPUT_EDGES)
		gpiod_line_settings_set_edge_detection(raw, settings->activations_only
								    ? GPIOD_LINE_EDGE_RISING
								    : GPIOD_LINE_EDGE_BOTH);
}

static int request_lines(struct gpiod_chip *chip, const struct gpio_settings *settings,
			 struct gpiod_line_request **lines)
{
	struct gpiod_line_settings *raw = gpiod_line_settings_new();
	struct gpiod_line_config *line_config = gpiod_line_config_new();
	struct gpiod_request_config *request_config = gpiod_request_config_new();
	int rc = -ENOMEM;

	if (raw && line_config && request_config) {
		translate(settings, raw);
		gpiod_request_config_set_consumer(request_config, settings->consumer);
		if (gpiod_line_config_add_line_settings(line_config, &settings->offset, 1, raw) ==
		    0)
			*lines = gpiod_chip_request_lines(chip, request_config, line_config);
		rc = *lines ? 0 : -errno;
	}
	gpiod_request_config_free(request_config);
	gpiod_line_config_free(line_config);
	gpiod_line_settings_free(raw);
	return rc;
}

int gpio_request(struct gpiod_chip *chip, const struct gpio_settings *settings,
		 struct gpio_request **out)
{
	struct gpio_request *request = malloc(sizeof(*request));

	if (!request)
		return -ENOMEM;
	*request = (struct gpio_request){ .events = gpiod_edge_event_buffer_new(GPIO_MAX_EVENTS),
					  .offset = settings->offset };

	int rc = request->events ? request_lines(chip, settings, &request->lines) : -ENOMEM;

	if (rc < 0)
		gpio_release(request);
	else
		*out = request;
	return rc;
}

void gpio_release(struct gpio_request *request)
{
	gpiod_line_request_release(request->lines);
	gpiod_edge_event_buffer_free(request->events);
	free(request);
}

/* The library only reads a request to set or get a value, so neither needs a lock. */
int gpio_set(struct gpio_request *request, bool active)
{
	enum gpiod_line_value value = active ? GPIOD_LINE_VALUE_ACTIVE : GPIOD_LINE_VALUE_INACTIVE;

	return gpiod_line_request_set_value(request->lines, request->offset, value) < 0 ? -errno
											: 0;
}

int gpio_get(struct gpio_request *request)
{
	enum gpiod_line_value value = gpiod_line_request_get_value(request->lines, request->offset);

	return value == GPIOD_LINE_VALUE_ERROR ? -errno : value == GPIOD_LINE_VALUE_ACTIVE;
}

int gpio_event_fd(struct gpio_request *request)
{
	return gpiod_line_request_get_fd(request->lines);
}

int gpio_read_events(struct gpio_request *request, struct gpio_event events[GPIO_MAX_EVENTS])
{
	int count = gpiod_line_request_read_edge_events(request->lines, request->events,
							GPIO_MAX_EVENTS);

	for (int i = 0; i < count; i++) {
		struct gpiod_edge_event *raw =
			gpiod_edge_event_buffer_get_event(request->events, i);

		events[i] = (struct gpio_event){
			.active = gpiod_edge_event_get_event_type(raw) ==
				  GPIOD_EDGE_EVENT_RISING_EDGE,
			.time_ns = gpiod_edge_event_get_timestamp_ns(raw),
		};
	}
	return count < 0 ? -errno : count;
}
