/* The simulated board's I2C bus, SPI bus and downlink. */
#include "sim/board.h"

#include <errno.h>
#include <string.h>

#define PSOC_ADDRESS 0x29
#define RECORD_BYTES 8

struct sim_i2c {
	struct hal_i2c bus;
	struct sim *sim;
};

struct sim_spi {
	struct hal_spi bus;
	struct sim *sim;
	struct hal_spi_config config;
};

struct sim_stream {
	struct hal_stream stream;
	struct sim *sim;
};

/* Blocks in real time, as on a bus that is held low, so another thread must heal it. */
static struct sim_part *enter_bus(struct sim *sim, enum sim_part_id id)
{
	while (id == SIM_LIGHT && sim->fault[SIM_LIGHT_HANG])
		usleep(1000);
	return sim_enter(sim, id);
}

/* Counts a transfer, and says how many of its messages arrive. The part is locked. */
static size_t admit(struct sim *sim, enum sim_part_id id, size_t count)
{
	struct sim_socket *socket = &sim->socket[id];
	uint64_t number = socket->transfers++;

	if (sim->fault[id == SIM_LIGHT ? SIM_LIGHT_BUS : SIM_GLV_BUS])
		return 0;
	if (number >= socket->fail_from && number - socket->fail_from < socket->fail_count)
		return count / 2;
	return count;
}

static int i2c_transfer(struct hal_i2c *bus, struct hal_i2c_message *messages, size_t count)
{
	struct sim *sim = CONTAINER_OF(bus, struct sim_i2c, bus)->sim;

	if (count == 0 || count > HAL_I2C_MAX_MESSAGES)
		return -EINVAL;

	enum sim_part_id id = messages[0].address == PSOC_ADDRESS ? SIM_GLV : SIM_LIGHT;
	struct sim_part *part = enter_bus(sim, id);

	if (!part)
		return -ENXIO;

	size_t arriving = part->ops->i2c ? admit(sim, id, count) : 0;
	int rc = 0;

	for (size_t i = 0; i < arriving && rc == 0; i++)
		rc = part->ops->i2c(part, &messages[i], i + 1 == arriving);
	sim_leave(sim, id);
	return arriving < count ? -ENXIO : rc;
}

static void i2c_close(struct hal_i2c *bus)
{
	free(CONTAINER_OF(bus, struct sim_i2c, bus));
}

int sim_open_i2c(struct hal *hal, const char *name, struct hal_i2c **bus, struct error *err)
{
	struct sim_i2c *i2c = malloc(sizeof(*i2c));

	if (!i2c)
		return error_errno(err, "%s", name);
	*i2c = (struct sim_i2c){ { i2c_transfer, i2c_close }, CONTAINER_OF(hal, struct sim, hal) };
	*bus = &i2c->bus;
	return 0;
}

static int spi_transfer(struct hal_spi *bus, struct hal_spi_message *messages, size_t count)
{
	struct sim_spi *spi = CONTAINER_OF(bus, struct sim_spi, bus);

	if (count == 0 || count > HAL_SPI_MAX_MESSAGES)
		return -EINVAL;

	struct sim_part *part = enter_bus(spi->sim, SIM_LIGHT);

	if (!part)
		return -EIO;

	size_t arriving = part->ops->spi ? admit(spi->sim, SIM_LIGHT, count) : 0;

	for (size_t i = 0; i < arriving; i++)
		part->ops->spi(part, &spi->config, &messages[i]);
	sim_leave(spi->sim, SIM_LIGHT);
	return arriving < count ? -EIO : 0;
}

static void spi_close(struct hal_spi *bus)
{
	free(CONTAINER_OF(bus, struct sim_spi, bus));
}

int sim_open_spi(struct hal *hal, const char *name, const struct hal_spi_config *config,
		 struct hal_spi **bus, struct error *err)
{
	struct sim_spi *spi = malloc(sizeof(*spi));

	if (!spi)
		return error_errno(err, "%s", name);
	*spi = (struct sim_spi){ { spi_transfer, spi_close },
				 CONTAINER_OF(hal, struct sim, hal),
				 *config };
	*bus = &spi->bus;
	return 0;
}

static struct sim *sim_of_stream(struct hal_stream *stream)
{
	return CONTAINER_OF(stream, struct sim_stream, stream)->sim;
}

static int stream_check(struct hal_stream *stream)
{
	return sim_of_stream(stream)->fault[SIM_DOWNLINK_CLOSED] ? -EPIPE : 0;
}

static ssize_t stream_write(struct hal_stream *stream, const void *bytes, size_t size)
{
	struct sim *sim = sim_of_stream(stream);

	if (stream_check(stream) < 0)
		return -EPIPE;
	if (sim->fault[SIM_DOWNLINK_STALLED])
		return -EAGAIN;

	struct sim_part *part = sim_enter(sim, SIM_GLV);

	if (size == 0 || size % RECORD_BYTES)
		sim_violation(part, "downlink: a write of %zu bytes is not whole records", size);
	part->ops->stream(part, bytes, size / RECORD_BYTES);
	sim_leave(sim, SIM_GLV);
	return (ssize_t)size;
}

static void stream_begin_scan(struct hal_stream *stream, size_t columns)
{
	struct sim *sim = sim_of_stream(stream);
	struct sim_part *part = sim_enter(sim, SIM_GLV);

	part->ops->begin_scan(part, columns);
	sim_leave(sim, SIM_GLV);
}

static void stream_close(struct hal_stream *stream)
{
	free(CONTAINER_OF(stream, struct sim_stream, stream));
}

int sim_open_stream(struct hal *hal, const char *name, struct hal_stream **out, struct error *err)
{
	struct sim *sim = CONTAINER_OF(hal, struct sim, hal);

	if (!sim->socket[SIM_GLV].part)
		return error_set(err, -ENODEV, "%s: this board has no GLV", name);
	if (sim->fault[SIM_DOWNLINK_CLOSED])
		return error_set(err, -EPIPE, "%s: nothing reads the downlink", name);

	struct sim_stream *stream = malloc(sizeof(*stream));

	if (!stream)
		return error_errno(err, "%s", name);
	*stream = (struct sim_stream){
		{ stream_write, stream_check, stream_begin_scan, stream_close, .fd = -1 }, sim
	};
	*out = &stream->stream;
	return 0;
}

void sim_fail_transfers(struct sim *sim, enum sim_part_id part, uint64_t skip, uint64_t count)
{
	struct sim_socket *socket = &sim->socket[part];

	LOCKED(&socket->lock);
	socket->fail_from = socket->transfers + skip;
	socket->fail_count = count;
}

uint64_t sim_count_transfers(struct sim *sim, enum sim_part_id part)
{
	LOCKED(&sim->socket[part].lock);
	return sim->socket[part].transfers;
}
