#include "tests/unit/support/hal_tap.h"

#include <errno.h>
#include <string.h>

#define PSOC_ADDRESS 0x29

/* Any one of the three kinds of handle. */
struct handle {
	union {
		struct hal_line line;
		struct hal_i2c i2c;
		struct hal_spi spi;
	};
	struct hal_tap *tap;
	struct hal_line *inner_line;
	struct hal_i2c *inner_i2c;
	struct hal_spi *inner_spi;
	enum hal_role role;
};

static int show(void *handle, struct tap_op op)
{
	struct handle *self = handle;

	op.role = self->role;
	return self->tap->before(self->tap, &op);
}

static int line_set(struct hal_line *line, bool active)
{
	struct hal_line *inner = ((struct handle *)line)->inner_line;
	int rc = show(line, (struct tap_op){ TAP_SET, .active = active });

	return rc < 0 ? rc : inner->set(inner, active);
}

static int line_get(struct hal_line *line)
{
	struct hal_line *inner = ((struct handle *)line)->inner_line;
	int rc = show(line, (struct tap_op){ TAP_GET });

	return rc ? rc : inner->get(inner);
}

static int line_take_edges(struct hal_line *line, struct hal_edges *edges)
{
	struct hal_line *inner = ((struct handle *)line)->inner_line;
	int rc = show(line, (struct tap_op){ TAP_EDGES });

	return rc < 0 ? rc : inner->take_edges(inner, edges);
}

static int i2c_transfer(struct hal_i2c *bus, struct hal_i2c_message *messages, size_t count)
{
	struct hal_i2c *inner = ((struct handle *)bus)->inner_i2c;
	enum sim_part_id part = messages->address == PSOC_ADDRESS ? SIM_GLV : SIM_LIGHT;
	int rc = show(bus, (struct tap_op){ TAP_TRANSFER, part, .reads = messages->read });

	return rc < 0 ? rc : inner->transfer(inner, messages, count);
}

static int spi_transfer(struct hal_spi *bus, struct hal_spi_message *messages, size_t count)
{
	struct hal_spi *inner = ((struct handle *)bus)->inner_spi;
	int rc = show(bus, (struct tap_op){ TAP_TRANSFER, SIM_LIGHT });

	return rc < 0 ? rc : inner->transfer(inner, messages, count);
}

static void line_close(struct hal_line *line)
{
	hal_line_release(&((struct handle *)line)->inner_line);
	free(line);
}

static void i2c_close(struct hal_i2c *bus)
{
	struct hal_i2c *inner = ((struct handle *)bus)->inner_i2c;

	inner->close(inner);
	free(bus);
}

static void spi_close(struct hal_spi *bus)
{
	struct hal_spi *inner = ((struct handle *)bus)->inner_spi;

	inner->close(inner);
	free(bus);
}

static struct hal *inner_of(struct hal *hal)
{
	return CONTAINER_OF(hal, struct hal_tap, hal)->inner;
}

static int check_present(struct hal *hal, const char *name, struct error *err)
{
	const char *absent = CONTAINER_OF(hal, struct hal_tap, hal)->absent;

	return absent && strcmp(absent, name) == 0
		       ? error_set(err, -ENOENT, "%s: no such device", name)
		       : 0;
}

static void *keep(struct hal *hal, struct handle handle)
{
	struct handle *copy = malloc(sizeof(*copy));

	if (!copy)
		abort();
	*copy = handle;
	copy->tap = CONTAINER_OF(hal, struct hal_tap, hal);
	return copy;
}

static int open_line(struct hal *hal, const char *name, enum hal_role role,
		     enum hal_direction direction, struct hal_line **line, struct error *err)
{
	struct handle handle = { .line = { line_set, line_get, line_take_edges, line_close },
				 .role = role };
	int rc = check_present(hal, name, err);

	if (rc == 0)
		rc = inner_of(hal)->open_line(inner_of(hal), name, role, direction,
					      &handle.inner_line, err);
	if (rc < 0)
		return rc;
	handle.line.fd = handle.inner_line->fd;
	*line = keep(hal, handle);
	if (direction == HAL_OUTPUT_ACTIVE || direction == HAL_OUTPUT_INACTIVE)
		show(*line, (struct tap_op){ TAP_SET, .active = direction == HAL_OUTPUT_ACTIVE });
	return 0;
}

static int open_i2c(struct hal *hal, const char *name, struct hal_i2c **bus, struct error *err)
{
	struct handle handle = { .i2c = { i2c_transfer, i2c_close } };
	int rc = check_present(hal, name, err);

	if (rc == 0)
		rc = inner_of(hal)->open_i2c(inner_of(hal), name, &handle.inner_i2c, err);
	if (rc == 0)
		*bus = keep(hal, handle);
	return rc;
}

static int open_spi(struct hal *hal, const char *name, const struct hal_spi_config *config,
		    struct hal_spi **bus, struct error *err)
{
	struct handle handle = { .spi = { spi_transfer, spi_close } };
	int rc = check_present(hal, name, err);

	if (rc == 0)
		rc = inner_of(hal)->open_spi(inner_of(hal), name, config, &handle.inner_spi, err);
	if (rc == 0)
		*bus = keep(hal, handle);
	return rc;
}

static int open_stream(struct hal *hal, const char *name, struct hal_stream **stream,
		       struct error *err)
{
	return inner_of(hal)->open_stream(inner_of(hal), name, stream, err);
}

void hal_tap_init(struct hal_tap *tap, struct hal *inner,
		  int (*before)(struct hal_tap *tap, const struct tap_op *op))
{
	*tap = (struct hal_tap){ { open_i2c, open_spi, open_line, open_stream, NULL, inner->clock },
				 inner,
				 before };
}
