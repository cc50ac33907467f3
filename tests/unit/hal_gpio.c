/*
 * The GPIO back end through the real libgpiod. The test double's library decodes the system
 * calls, and this file answers them: two chips of eight lines each.
 */
#include <poll.h>

#include "base/text.h"
#include "hal/linux.h"
#include "sim/clock.h"
#include "tests/double/wire.h"
#include "tests/unit/support/test.h"

#define LINE_HANDLE 3
#define INPUT GPIO_V2_LINE_FLAG_INPUT
#define OUTPUT GPIO_V2_LINE_FLAG_OUTPUT
#define LOW GPIO_V2_LINE_FLAG_ACTIVE_LOW
#define RISING GPIO_V2_LINE_FLAG_EDGE_RISING
#define FALLING GPIO_V2_LINE_FLAG_EDGE_FALLING

static const char *const line_names[2][8] = { { [1] = "TWICE", [3] = "LASER_DIS" },
					      { [2] = "TWICE", [6] = "HV EN" } };

/* Each test is a process of its own. Handles 1 and 2 are the chips. */
static struct {
	struct sim_clock clock;
	uint64_t handle_of_fd[256];
	int open_rc[2], request_rc, value_rc;
	const char *holder;
	int chip; /* of the last request */
	struct wire_line request;
	int edge_fd;
	bool value;
	unsigned sets;
} kernel;

static int chip_at(const char *path)
{
	return strcmp(path, "/dev/gpiochip0") == 0   ? 0
	       : strcmp(path, "/dev/gpiochip1") == 0 ? 1
						     : -ENOENT;
}

int wire_call(struct wire_message *message)
{
	struct wire_line *line = &message->line;
	const char *name;

	switch (message->op) {
	case WIRE_STAT:
		return MIN(chip_at(message->path), 0);
	case WIRE_CHIP_INFO:
		message->chip = (struct gpiochip_info){ .name = "gpiochip", .lines = 8 };
		text_copy(message->chip.label, 32, message->handle == 1 ? "soc" : "1-0020:pca");
		return 0;
	case WIRE_LINE_INFO:
		name = line_names[message->handle - 1][line->offset];
		text_copy(line->name, 32, name ? name : "");
		text_copy(line->consumer, 32, kernel.holder ? kernel.holder : "");
		return 0;
	case WIRE_LINE_GET:
		message->value = kernel.value;
		return kernel.value_rc;
	case WIRE_LINE_SET:
		kernel.value = message->value;
		kernel.sets++;
		return kernel.value_rc;
	default:
		return -ENOTTY;
	}
}

int wire_hold(struct wire_message *message)
{
	bool is_line = message->op == WIRE_LINE_REQUEST;
	int chip = is_line ? (int)message->handle - 1 : chip_at(message->path);
	int rc = chip < 0 ? chip : is_line ? kernel.request_rc : kernel.open_rc[chip], ends[2];

	if (rc < 0)
		return rc;
	ck_assert_int_eq(pipe(ends), 0);
	kernel.handle_of_fd[ends[0]] = is_line ? LINE_HANDLE : chip + 1;
	if (is_line) {
		kernel.chip = chip;
		kernel.request = message->line;
		kernel.edge_fd = ends[1];
	} else {
		close(ends[1]);
	}
	return ends[0];
}

uint64_t wire_handle_of(int fd)
{
	return kernel.handle_of_fd[fd];
}

static int try_open(const char *name, enum hal_role role, enum hal_direction direction,
		    struct hal_line **line, struct error *err)
{
	struct hal hal;

	sim_clock_init(&kernel.clock);
	kernel.clock.now_ns = 100 * NS_PER_S;
	hal_linux_init(&hal, &kernel.clock.clock);
	return hal.open_line(&hal, name, role, direction, line, err);
}

static struct hal_line *open_line(const char *name, enum hal_role role,
				  enum hal_direction direction)
{
	struct hal_line *line;
	struct error err;

	ASSERT_OK(try_open(name, role, direction, &line, &err), &err);
	return line;
}

static void edge(bool rising, uint64_t time_ns)
{
	ck_assert(wire_send_edge(kernel.edge_fd, kernel.request.uapi, rising, time_ns));
}

static void assert_edges(struct hal_line *line, unsigned activations, unsigned deactivations,
			 uint64_t last_activation_ns)
{
	struct pollfd poller = { line->fd, POLLIN };
	struct hal_edges edges;

	ck_assert_int_eq(poll(&poller, 1, 0), activations || deactivations);
	ck_assert_int_eq(line->take_edges(line, &edges), 0);
	ck_assert_uint_eq(edges.activations, activations);
	ck_assert_uint_eq(edges.deactivations, deactivations);
	ck_assert_uint_eq(edges.last_activation_ns, last_activation_ns);
	ck_assert_int_eq(poll(&poller, 1, 0), 0);
}

START_TEST(a_request_carries_direction_polarity_and_first_value)
{
	static const struct {
		const char *name;
		uint64_t flags;
		enum hal_direction direction;
		bool value;
	} cases[] = {
		{ "gpiochip0:5", OUTPUT, HAL_OUTPUT_ACTIVE, true },
		{ "gpiochip0:5", OUTPUT, HAL_OUTPUT_INACTIVE, false },
		{ "gpiochip0:5 active-low", OUTPUT | LOW, HAL_OUTPUT_ACTIVE, true },
		{ "gpiochip0:5 active-low", OUTPUT | LOW, HAL_OUTPUT_INACTIVE, false },
		{ "gpiochip0:5", INPUT, HAL_INPUT },
		{ "gpiochip0:5 active-low", INPUT | LOW | RISING | FALLING, HAL_INPUT_EDGES },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct hal_line *line =
			open_line(cases[i].name, HAL_LIGHT_DISABLE, cases[i].direction);

		ck_assert_uint_eq(kernel.request.offset, 5);
		ck_assert_uint_eq(kernel.request.flags, cases[i].flags);
		ck_assert_int_eq(kernel.request.value, cases[i].value);
		ck_assert_str_eq(kernel.request.consumer, "lumend light disable");
		ck_assert_int_eq(line->fd >= 0, cases[i].direction == HAL_INPUT_EDGES);
		line->close(line);

		struct pollfd released = { kernel.edge_fd };

		ck_assert_int_eq(poll(&released, 1, 0), 1);
	}
	ck_assert_uint_eq(kernel.sets, 0);
}
END_TEST

START_TEST(every_way_to_name_a_line_finds_it)
{
	static const struct {
		const char *name;
		int chip;
		unsigned offset;
	} cases[] = {
		{ "gpiochip1:7", 1, 7 },
		{ "/dev/gpiochip1:0", 1, 0 },
		{ "1:4", 1, 4 },
		{ "soc:2", 0, 2 },
		{ "1-0020:pca:3", 1, 3 },
		{ "LASER_DIS", 0, 3 },
		{ "HV EN active-low", 1, 6 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct hal_line *line = open_line(cases[i].name, HAL_INTERLOCK, HAL_INPUT);

		ck_assert_int_eq(kernel.chip, cases[i].chip);
		ck_assert_uint_eq(kernel.request.offset, cases[i].offset);
		line->close(line);
	}
}
END_TEST

START_TEST(a_chip_that_does_not_open_hides_only_its_own_lines)
{
	struct error err;

	kernel.open_rc[0] = -EPERM;

	struct hal_line *line = open_line("HV EN", HAL_INTERLOCK, HAL_INPUT);

	line->close(line);
	ck_assert_int_eq(try_open("LASER_DIS", HAL_INTERLOCK, HAL_INPUT, &line, &err), -EPERM);
	ASSERT_HAS(err.text, "no GPIO line is named \"LASER_DIS\"");
	ASSERT_HAS(err.text, "/dev/gpiochip0: the service or container may not use this device");
}
END_TEST

START_TEST(a_failed_open_names_the_line_and_the_mend)
{
	static const struct {
		const char *name, *holder;
		int request_rc, rc;
		const char *text;
	} cases[] = {
		{ "gpiochip2:0", NULL, 0, -ENODEV, "/dev/gpiochip2: no such device: load" },
		{ "/dev/null:0", NULL, 0, -ENOTTY, "/dev/null is not a GPIO chip" },
		{ "gpiochip0:8", NULL, 0, -ENODEV, "gpiochip0:8: no such line: the chip has 8" },
		{ "NOWHERE", NULL, 0, -ENODEV, "no GPIO line is named \"NOWHERE\": \"gpioinfo\"" },
		{ "other:1", NULL, 0, -ENODEV, "no GPIO chip is labelled \"other\"" },
		{ "TWICE", NULL, 0, -ENOTUNIQ, "write /dev/gpiochip0:1 or /dev/gpiochip1:2" },
		{ "gpiochip0:x", NULL, 0, -EINVAL, "is not a line" },
		{ "HV EN", "fan\n", -EBUSY, -EBUSY, "gpiochip1:6: the line is held by \"fan?\"" },
		{ "HV EN", NULL, -EBUSY, -EBUSY, "free its pin in the device tree" },
		{ "HV EN", NULL, -ENXIO, -ENXIO, "has no interrupt" },
		{ "HV EN", NULL, -EIO, -EIO, "cannot request the line: Input/output error" },
	};
	struct hal_line *line;
	struct error err;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		kernel.request_rc = cases[i].request_rc;
		kernel.holder = cases[i].holder;
		ck_assert_int_eq(
			try_open(cases[i].name, HAL_INTERLOCK, HAL_INPUT_EDGES, &line, &err),
			cases[i].rc);
		ASSERT_HAS(err.text, cases[i].text);
	}
}
END_TEST

START_TEST(values_and_their_failures_pass_through)
{
	struct hal_line *line = open_line("0:1 active-low", HAL_HEARTBEAT, HAL_OUTPUT_INACTIVE);

	for (int active = 1; active >= 0; active--) {
		ck_assert_int_eq(line->set(line, active), 0);
		ck_assert_int_eq(kernel.value, active);
		ck_assert_int_eq(line->get(line), active);
	}
	assert_edges(line, 0, 0, 0);
	kernel.value_rc = -ENODEV;
	ck_assert_int_eq(line->set(line, true), -ENODEV);
	ck_assert_int_eq(line->get(line), -ENODEV);
	line->close(line);
}
END_TEST

START_TEST(edges_are_counted_without_blocking)
{
	struct hal_line *line = open_line("0:1", HAL_LIGHT_ALARM, HAL_INPUT_EDGES);

	assert_edges(line, 0, 0, 0);
	edge(true, 5 * NS_PER_S + 1);
	edge(false, 6 * NS_PER_S);
	edge(true, 7 * NS_PER_S + 3);
	assert_edges(line, 2, 1, 7 * NS_PER_S + 3);
	edge(false, 8 * NS_PER_S);
	assert_edges(line, 0, 1, 7 * NS_PER_S + 3);
	line->close(line);
}
END_TEST

START_TEST(an_interlock_that_opened_too_briefly_to_be_read_still_counts)
{
	kernel.value = true;

	struct hal_line *line = open_line("0:1", HAL_INTERLOCK, HAL_INPUT_EDGES);

	edge(true, 1000);
	assert_edges(line, 1, 1, 1000);
	line->close(line);
}
END_TEST

START_TEST(vsync_has_one_edge_a_pulse_on_the_monotonic_clock)
{
	struct hal_line *line = open_line("0:1", HAL_VSYNC, HAL_INPUT_EDGES);
	struct hal_clock *clock = &kernel.clock.clock;

	ck_assert_uint_eq(kernel.request.flags, INPUT | RISING);
	edge(true, 1000);
	edge(true, 2000);
	assert_edges(line, 2, 0, 2000);
	edge(true, clock->unix_ns(clock) - 300);
	assert_edges(line, 1, 0, 100 * NS_PER_S - 300);
	line->close(line);
}
END_TEST

TESTS("hal_gpio", a_request_carries_direction_polarity_and_first_value,
      every_way_to_name_a_line_finds_it, a_chip_that_does_not_open_hides_only_its_own_lines,
      a_failed_open_names_the_line_and_the_mend, values_and_their_failures_pass_through,
      edges_are_counted_without_blocking,
      an_interlock_that_opened_too_briefly_to_be_read_still_counts,
      vsync_has_one_edge_a_pulse_on_the_monotonic_clock)
