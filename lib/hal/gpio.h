/*
 * What gpio.c needs of libgpiod, beyond gpiod_chip_open() and gpiod_chip_close(), which 1.6 and
 * 2.x have in common. Functions return a negative errno on failure, and values are logical.
 */
#pragma once

#include <gpiod.h>

#include "hal/line.h"

#define GPIO_NAME_MAX 32
/* As many as the kernel keeps for one line. */
#define GPIO_MAX_EVENTS 16

struct gpio_chip_info {
	char label[GPIO_NAME_MAX];
	unsigned line_count;
};

struct gpio_line_info {
	char name[GPIO_NAME_MAX];
	char consumer[GPIO_NAME_MAX];
};

struct gpio_settings {
	unsigned offset;
	const char *consumer;
	enum hal_direction direction;
	bool active_low;
	bool activations_only; /* of the edges */
};

struct gpio_event {
	bool active;
	uint64_t time_ns;
};

struct gpio_request;

MUST_CHECK int gpio_describe_chip(struct gpiod_chip *chip, struct gpio_chip_info *info);
MUST_CHECK int gpio_describe_line(struct gpiod_chip *chip, unsigned offset,
				  struct gpio_line_info *info);

/* The chip must stay open until the request is released. */
MUST_CHECK int gpio_request(struct gpiod_chip *chip, const struct gpio_settings *settings,
			    struct gpio_request **request);
void gpio_release(struct gpio_request *request);

/* Both are thread-safe. */
int gpio_set(struct gpio_request *request, bool active);
int gpio_get(struct gpio_request *request);

int gpio_event_fd(struct gpio_request *request);
/* Returns how many it read. */
int gpio_read_events(struct gpio_request *request, struct gpio_event events[GPIO_MAX_EVENTS]);

/* Where a line is. */
struct gpio_place {
	char chip_path[128];
	unsigned offset;
};

/* A name or label that two lines or chips share is refused: either could be the wrong one. */
MUST_CHECK int gpio_find(const struct hal_line_spec *spec, struct gpio_place *place,
			 struct error *err);
MUST_CHECK int gpio_open_chip(const char *path, struct gpiod_chip **chip,
			      struct gpio_chip_info *info, struct error *err);
