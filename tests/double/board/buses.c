/* The device nodes, and the I2C adapters and SPI controller behind them. */
#include <errno.h>
#include <linux/i2c.h>
#include <linux/spi/spidev.h>
#include <string.h>

#include "tests/double/board/board.h"

#define PSOC_ADDRESS 0x29

static const struct node *node_of(const struct call *call)
{
	for (size_t i = 0; i < call->board->node_count; i++)
		if (strcmp(call->board->node[i].path, call->message->path) == 0)
			return &call->board->node[i];
	return NULL;
}

int bus_stat(const struct call *call)
{
	const struct node *node = node_of(call);

	if (!node)
		return -ENOENT;
	call->message->value = node->clock_hz;
	return 0;
}

int bus_open(const struct call *call)
{
	call->caller->node = node_of(call);
	if (!call->caller->node)
		return -ENOENT;
	call->caller->handle = call->message->new_handle;
	return 0;
}

static bool is_a(const struct node *node, const char *prefix)
{
	return node && strncmp(node->path, prefix, strlen(prefix)) == 0;
}

static json_t *i2c_json(const struct wire_i2c *i2c)
{
	json_t *messages = json_array();

	for (size_t i = 0; i < i2c->count; i++) {
		const struct hal_i2c_message *message = &i2c->message[i];
		json_t *data = json_array();

		for (size_t at = 0; at < message->length; at++)
			json_array_append_new(data, json_integer(message->data[at]));
		json_array_append_new(messages, json_pack("{si sb so}", "address", message->address,
							  "read", message->read, "data", data));
	}
	return messages;
}

static int i2c_transfer(const struct call *call)
{
	const struct node *node = call->owner->node;
	struct wire_i2c *i2c = &call->message->i2c;
	struct hal_i2c *bus = call->board->i2c;
	uint8_t *data = i2c->bytes;
	int rc;

	for (size_t i = 0; i < i2c->count; data += i2c->message[i++].length) {
		i2c->message[i].data = data;
		if (i2c->smbus)
			i2c->message[i].address = call->owner->smbus_address;
	}
	if (node->smbus_only && !i2c->smbus)
		rc = -EOPNOTSUPP;
	else if (!node->reaches[i2c->message[0].address == PSOC_ADDRESS ? SIM_GLV : SIM_LIGHT])
		rc = -ENXIO;
	else
		rc = bus->transfer(bus, i2c->message, i2c->count);
	log_event(call->board, call->caller, "i2c",
		  json_pack("{ss sb so si}", "bus", node->path, "smbus", i2c->smbus, "messages",
			    i2c_json(i2c), "result", rc));
	/* Most adapters for SoCs report a NACK so. */
	return rc == -ENXIO ? -EREMOTEIO : rc;
}

int i2c_answer(const struct call *call)
{
	if (!is_a(call->owner->node, "/dev/i2c-"))
		return -ENOTTY;
	if (call->message->op == WIRE_I2C_TRANSFER)
		return i2c_transfer(call);
	if (call->message->op == WIRE_I2C_ADDRESS)
		call->owner->smbus_address = call->message->value;
	else
		call->message->value = I2C_FUNC_SMBUS_BYTE | I2C_FUNC_SMBUS_BYTE_DATA |
				       (call->owner->node->smbus_only ? 0 : I2C_FUNC_I2C);
	return 0;
}

static int spi_transfer(const struct call *call)
{
	const struct client *owner = call->owner;
	struct hal_spi_config config = { .clock_hz = owner->spi_clock_hz,
					 .mode = owner->spi_mode & (SPI_CPOL | SPI_CPHA),
					 .select_high = owner->spi_mode & SPI_CS_HIGH,
					 .three_wire = owner->spi_mode & SPI_3WIRE };
	struct wire_spi *spi = &call->message->spi;
	struct hal *hal = call->board->hal;
	struct hal_spi *bus;
	struct error err;
	int rc = hal->open_spi(hal, owner->node->path, &config, &bus, &err);

	if (rc < 0)
		return rc;
	rc = bus->transfer(bus, spi->message, spi->count);
	bus->close(bus);

	json_t *messages = json_array();

	for (const struct hal_spi_message *at = spi->message; at < spi->message + spi->count; at++)
		json_array_append_new(messages,
				      json_pack("{sI si sI si}", "out", (json_int_t)at->out,
						"out_bits", at->out_bits, "in", (json_int_t)at->in,
						"in_bits", at->in_bits));
	log_event(call->board, call->caller, "spi",
		  json_pack("{ss si sb sb si so si}", "bus", owner->node->path, "mode", config.mode,
			    "select_high", config.select_high, "three_wire", config.three_wire,
			    "clock_hz", config.clock_hz, "messages", messages, "result", rc));
	return rc;
}

int spi_answer(const struct call *call)
{
	struct wire_message *message = call->message;

	if (!is_a(call->owner->node, "/dev/spidev"))
		return -ENOTTY;
	if (message->op == WIRE_SPI_TRANSFER)
		return spi_transfer(call);
	if (message->op == WIRE_SPI_GET_MODE)
		message->value = call->owner->spi_mode;
	else if (message->op == WIRE_SPI_SET_MODE)
		call->owner->spi_mode = message->value;
	else
		call->owner->spi_clock_hz = message->value;
	return 0;
}
