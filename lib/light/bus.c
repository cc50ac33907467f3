#include "light/bus.h"

#include <errno.h>

/* Each byte has its acknowledge, and each message a START or STOP on either side. */
#define I2C_WRITE_CLOCKS (3 * 9 + 2)
#define I2C_READ_CLOCKS (4 * 9 + 3)
/* An allowance for the select line's set-up and hold. */
#define SPI_GAP_CLOCKS 2

int bus_open(struct bus *bus, struct hal *hal, struct error *err)
{
	const struct light_config *config = bus->config;

	if (bus->i2c || bus->spi)
		return 0;
	if (config->interface == LIGHT_SPI)
		return hal->open_spi(hal, config->bus, &config->spi, &bus->spi, err);
	return hal->open_i2c(hal, config->bus, &bus->i2c, err);
}

void bus_close(struct bus *bus)
{
	if (bus->i2c)
		bus->i2c->close(bus->i2c);
	if (bus->spi)
		bus->spi->close(bus->spi);
	bus->i2c = NULL;
	bus->spi = NULL;
}

/* `messages` are of the open bus's kind. */
static int transfer(struct bus *bus, void *messages, size_t count)
{
	int rc = 0;

	if (!bus->i2c && !bus->spi)
		return -ENODEV;
	for (unsigned attempt = 0; attempt < BUS_ATTEMPTS; attempt++) {
		bus->transfers++;
		rc = bus->i2c ? bus->i2c->transfer(bus->i2c, messages, count)
			      : bus->spi->transfer(bus->spi, messages, count);
		if (rc >= 0) {
			bus->retries += attempt;
			return 0;
		}
	}
	if (!bus->may_be_silent) {
		bus->retries += BUS_ATTEMPTS - 1;
		bus->failures++;
	}
	return rc;
}

static struct hal_spi_message spi_read_message(const struct hal_spi_frame *frame, uint8_t address)
{
	return (struct hal_spi_message){
		.out = (uint32_t)frame->read_command << frame->address_bits | address,
		.out_bits = frame->command_bits + frame->address_bits,
		.in_bits = 8 + frame->read_trailing_clocks,
	};
}

static struct hal_spi_message spi_write_message(const struct hal_spi_frame *frame,
						struct bus_write write)
{
	uint32_t head = (uint32_t)frame->write_command << frame->address_bits | write.address;

	return (struct hal_spi_message){
		.out = (head << 8 | write.value) << frame->write_trailing_clocks,
		.out_bits = frame->command_bits + frame->address_bits + 8 +
			    frame->write_trailing_clocks,
	};
}

/* `messages` has room for one more. */
static int spi_transfer(struct bus *bus, struct hal_spi_message *messages, size_t count)
{
	if (bus->quirks.closing_read)
		messages[count++] =
			spi_read_message(&bus->config->spi_frame, bus->quirks.closing_address);
	return transfer(bus, messages, count);
}

static int spi_write(struct bus *bus, const struct bus_write *writes, size_t count)
{
	struct hal_spi_message messages[BUS_MAX_WRITES + 1];

	for (size_t i = 0; i < count; i++)
		messages[i] = spi_write_message(&bus->config->spi_frame, writes[i]);
	return spi_transfer(bus, messages, count);
}

static int spi_read(struct bus *bus, uint8_t address, uint8_t *value)
{
	const struct hal_spi_frame *frame = &bus->config->spi_frame;
	struct hal_spi_message ask = spi_read_message(frame, address), messages[3] = { ask, ask };
	size_t count = bus->quirks.read_twice ? 2 : 1;
	int rc = spi_transfer(bus, messages, count);

	*value = messages[count - 1].in >> frame->read_trailing_clocks;
	return rc;
}

static int i2c_write(struct bus *bus, const struct bus_write *writes, size_t count)
{
	struct hal_i2c_message messages[BUS_MAX_WRITES];
	uint8_t bytes[BUS_MAX_WRITES][2];

	for (size_t i = 0; i < count; i++) {
		bytes[i][0] = writes[i].address;
		bytes[i][1] = writes[i].value;
		messages[i] =
			(struct hal_i2c_message){ bus->config->i2c_address, false, 2, bytes[i] };
	}
	return transfer(bus, messages, count);
}

static int i2c_read(struct bus *bus, uint8_t address, uint8_t *value)
{
	struct hal_i2c_message messages[] = {
		{ bus->config->i2c_address, false, 1, &address },
		{ bus->config->i2c_address, true, 1, value },
	};

	return transfer(bus, messages, ARRAY_SIZE(messages));
}

int bus_write(struct bus *bus, const struct bus_write *writes, size_t count)
{
	return bus->spi ? spi_write(bus, writes, count) : i2c_write(bus, writes, count);
}

int bus_read(struct bus *bus, uint8_t address, uint8_t *value)
{
	return bus->spi ? spi_read(bus, address, value) : i2c_read(bus, address, value);
}

uint64_t bus_time_ns(const struct light_config *config, const struct bus_quirks *quirks,
		     unsigned writes, unsigned reads)
{
	uint64_t clocks = writes * I2C_WRITE_CLOCKS + reads * I2C_READ_CLOCKS;

	if (config->interface == LIGHT_SPI) {
		const struct hal_spi_frame *frame = &config->spi_frame;
		unsigned common = frame->command_bits + frame->address_bits + 8 + SPI_GAP_CLOCKS;
		unsigned read_messages = reads * (quirks->read_twice ? 2 : 1) +
					 (quirks->closing_read ? reads + (writes > 0) : 0);

		clocks = writes * (common + frame->write_trailing_clocks) +
			 read_messages * (common + frame->read_trailing_clocks);
	}
	return clocks * NS_PER_S / config->bus_clock_hz;
}
