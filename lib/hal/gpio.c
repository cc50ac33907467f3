/* GPIO lines through the character device, under either libgpiod. */
#include "hal/gpio.h"

#include <errno.h>
#include <fcntl.h>

#include "base/text.h"
#include "hal/backend.h"

struct gpio_line {
	struct hal_line line;
	struct hal_clock *clock;
	struct gpiod_chip *chip;
	struct gpio_request *request;
	bool activations_only;
	bool active; /* after the last edge */
	uint64_t last_activation_ns;
};

static struct gpio_line *gpio_of(struct hal_line *line)
{
	return CONTAINER_OF(line, struct gpio_line, line);
}

static int line_set(struct hal_line *line, bool active)
{
	return gpio_set(gpio_of(line)->request, active);
}

static int line_get(struct hal_line *line)
{
	return gpio_get(gpio_of(line)->request);
}

/* Before Linux 5.7, edges bear the time of day, which is far ahead of the time since boot. */
static uint64_t to_monotonic_ns(struct hal_clock *clock, uint64_t stamp_ns)
{
	uint64_t now_ns = clock->now_ns(clock);

	if (stamp_ns <= now_ns)
		return stamp_ns;

	uint64_t age_ns = clock->unix_ns(clock) - stamp_ns;

	return age_ns <= now_ns ? now_ns - age_ns : now_ns;
}

/*
 * The kernel tells an edge's kind by reading the line some time after the interrupt, so a short
 * pulse shows as an edge to the level that the line already had. That counts as both edges: an
 * interlock that opened for a moment must not pass for one that stayed shut.
 */
static void count_edge(struct gpio_line *gpio, const struct gpio_event *event,
		       struct hal_edges *edges)
{
	bool pulse = !gpio->activations_only && event->active == gpio->active;

	if (event->active || pulse) {
		edges->activations++;
		gpio->last_activation_ns = to_monotonic_ns(gpio->clock, event->time_ns);
	}
	if (!event->active || pulse)
		edges->deactivations++;
	gpio->active = event->active;
}

/* One read takes all that the kernel keeps, and a chattering line cannot hold the caller. */
static int line_take_edges(struct hal_line *line, struct hal_edges *edges)
{
	struct gpio_line *gpio = gpio_of(line);
	struct gpio_event events[GPIO_MAX_EVENTS];
	int count = line->fd < 0 ? 0 : gpio_read_events(gpio->request, events);

	*edges = (struct hal_edges){ 0 };
	for (int i = 0; i < count; i++)
		count_edge(gpio, &events[i], edges);
	edges->last_activation_ns = gpio->last_activation_ns;
	return count >= 0 || count == -EAGAIN || count == -EINTR ? 0 : count;
}

static void line_close(struct hal_line *line)
{
	struct gpio_line *gpio = gpio_of(line);

	if (gpio->request)
		gpio_release(gpio->request);
	gpiod_chip_close(gpio->chip);
	free(gpio);
}

static int watch_edges(struct gpio_line *gpio)
{
	int fd = gpio_event_fd(gpio->request), level = gpio_get(gpio->request);

	if (level < 0)
		return level;
	if (fcntl(fd, F_SETFL, O_NONBLOCK) < 0)
		return -errno;
	gpio->active = level;
	gpio->line.fd = fd;
	return 0;
}

static int explain_refusal(struct gpiod_chip *chip, const struct gpio_settings *settings, int rc,
			   struct error *err)
{
	struct gpio_line_info info;

	if (rc == -EBUSY) {
		bool named =
			gpio_describe_line(chip, settings->offset, &info) == 0 && *info.consumer;

		if (!named)
			return error_set(err, rc,
					 "the line is in use: free its pin in the device tree, or "
					 "name another line");
		text_sanitize(info.consumer);
		return error_set(
			err, rc,
			"the line is held by \"%s\": stop its holder, or name another line",
			info.consumer);
	}
	if (settings->direction == HAL_INPUT_EDGES && (rc == -ENXIO || rc == -ENODEV))
		return error_set(err, rc, "the line has no interrupt: use one that reports edges");
	errno = -rc;
	return error_errno(err, "cannot request the line");
}

static int request_line(struct gpio_line *gpio, const struct gpio_chip_info *chip,
			const struct gpio_settings *settings, struct error *err)
{
	if (settings->offset >= chip->line_count)
		return error_set(err, -ENODEV,
				 "no such line: the chip has %u, from offset 0; \"gpioinfo\" lists "
				 "them",
				 chip->line_count);

	int rc = gpio_request(gpio->chip, settings, &gpio->request);

	if (rc == 0 && settings->direction == HAL_INPUT_EDGES)
		rc = watch_edges(gpio);
	return rc < 0 ? explain_refusal(gpio->chip, settings, rc, err) : 0;
}

int linux_open_line(struct hal *hal, const char *name, enum hal_role role,
		    enum hal_direction direction, struct hal_line **line, struct error *err)
{
	struct hal_line_spec spec;
	struct gpio_chip_info info;
	struct gpio_place place;
	struct gpiod_chip *chip;
	char consumer[GPIO_NAME_MAX];
	int rc = hal_line_parse(name, &spec, err);

	if (rc == 0)
		rc = gpio_find(&spec, &place, err);
	if (rc == 0)
		rc = gpio_open_chip(place.chip_path, &chip, &info, err);
	if (rc != 0)
		return rc;

	struct gpio_line *gpio = malloc(sizeof(*gpio));

	if (!gpio) {
		gpiod_chip_close(chip);
		return error_set(err, -ENOMEM, "%s: out of memory", name);
	}
	snprintf(consumer, sizeof(consumer), "lumend %s", hal_role_name(role));

	/* A vsync pulse is so short that its two edges could pass for two pulses. */
	struct gpio_settings settings = { .offset = place.offset,
					  .consumer = consumer,
					  .direction = direction,
					  .active_low = spec.active_low,
					  .activations_only = role == HAL_VSYNC };

	*gpio = (struct gpio_line){ .line = { line_set, line_get, line_take_edges, line_close, -1 },
				    .clock = hal->clock,
				    .chip = chip,
				    .activations_only = settings.activations_only };
	rc = request_line(gpio, &info, &settings, err);
	if (rc < 0) {
		line_close(&gpio->line);
		return error_wrap(err, rc, "%s:%u", place.chip_path, place.offset);
	}
	*line = &gpio->line;
	return 0;
}
