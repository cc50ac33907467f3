/* Register access over I2C and SPI. An Ix_ON edge may fall after any message. */
#include "sim/light/model.h"

#include <errno.h>
#include <string.h>

#define DATA_BITS 8

static bool answers(const struct sim_light *light)
{
	return light->powered && !light->fault[SIM_LIGHT_ABSENT] &&
	       (light->disable != 1 || light->chip->always_answers ||
		light->config.answers_while_disabled);
}

static uint8_t read_register(struct sim_light *light, uint8_t address)
{
	return light->chip->read ? light->chip->read(light, address) : light->reg[address];
}

void sim_light_write(struct sim_light *light, uint8_t address, uint8_t value)
{
	const struct sim_register *info = light->chip->describe(address);
	uint8_t old = light->reg[address];

	if (info->access == SIM_ABSENT || info->access == SIM_READ_ONLY) {
		sim_light_violation(light, "write to %02Xh, which is %s (register table)", address,
				    info->access == SIM_ABSENT ? "absent" : "read-only");
		return;
	}
	if ((value ^ info->reset) & info->reserved && (value ^ info->advised) & info->reserved)
		sim_light_violation(light, "%02Xh = %02Xh is a reserved value (register table)",
				    address, value);
	sim_light_store(light, address, value);
	if (light->flipped == address)
		light->flipped = -1;
	if (light->chip->written)
		light->chip->written(light, address, old);
	sim_light_update(light);
}

static void write_register(struct sim_light *light, uint8_t address, uint8_t value)
{
	(light->chip->write ? light->chip->write : sim_light_write)(light, address, value);
}

int sim_light_i2c(struct sim_part *part, struct hal_i2c_message *message, bool stop)
{
	struct sim_light *light = sim_light_of(part);
	int address = light->chip->i2c_address;

	(void)stop;
	if (address == SIM_I2C_CONFIGURED)
		address = light->config.i2c_address;
	if (address == 0 || message->address != address || !answers(light))
		return -ENXIO;
	if (message->length == 0)
		return 0;

	if (message->read)
		memset(message->data, read_register(light, light->pointer), message->length);
	else
		light->pointer = message->data[0];
	if (!message->read && message->length > 1)
		write_register(light, light->pointer, message->data[1]);
	if (message->length > (message->read ? 1 : 2))
		sim_light_violation(light,
				    "a message of %u bytes at %02Xh relies on auto-increment, "
				    "which the datasheet does not promise",
				    message->length, light->pointer);
	return 0;
}

static uint32_t ones(int bits)
{
	return (uint32_t)((UINT64_C(1) << bits) - 1);
}

/* `count` bits of what the master sent, from the `first` on the wire. */
static uint32_t sent_bits(const struct hal_spi_message *message, int first, int count)
{
	return (uint32_t)((uint64_t)message->out >> (message->out_bits - first - count)) &
	       ones(count);
}

static bool spi_is_understood(struct sim_light *light, const struct hal_spi_config *config)
{
	const struct hal_spi_config *wired = &light->config.spi;

	if (light->chip->spi_max_hz == 0)
		sim_light_violation(light, "the chip has no SPI port");
	else if (config->clock_hz > light->chip->spi_max_hz)
		sim_light_violation(light, "an SPI clock of %u Hz is above the limit of %u Hz",
				    config->clock_hz, light->chip->spi_max_hz);
	else if (config->mode != wired->mode || config->select_high != wired->select_high ||
		 config->three_wire != wired->three_wire)
		sim_light_violation(light, "the SPI mode, select or wiring is not the board's");
	else
		return true;
	return false;
}

/* Returns false for a message that is neither a read nor a write. */
static bool run_frame(struct sim_light *light, struct hal_spi_message *message)
{
	const struct hal_spi_frame *frame = &light->config.spi_frame;
	int header = frame->command_bits + frame->address_bits;
	int trailing = message->out_bits + message->in_bits - header - DATA_BITS;

	if (message->out_bits < header)
		return false;

	int command = (int)sent_bits(message, 0, frame->command_bits);
	uint32_t address = sent_bits(message, frame->command_bits, frame->address_bits);

	if (address >= SIM_REGISTERS)
		return false;
	if (command == frame->read_command && message->out_bits == header &&
	    trailing == frame->read_trailing_clocks) {
		message->in = (uint32_t)read_register(light, address) << trailing | ones(trailing);
		return true;
	}
	if (command == frame->write_command && message->out_bits >= header + DATA_BITS &&
	    trailing == frame->write_trailing_clocks) {
		write_register(light, address, sent_bits(message, header, DATA_BITS));
		return true;
	}
	return false;
}

void sim_light_spi(struct sim_part *part, const struct hal_spi_config *config,
		   struct hal_spi_message *message)
{
	struct sim_light *light = sim_light_of(part);

	/* The data line is pulled up. */
	message->in = ones(message->in_bits);
	if (answers(light) && spi_is_understood(light, config) && !run_frame(light, message))
		sim_light_violation(light, "%Xh in %u bits, then %u in, is not the SPI frame",
				    message->out, message->out_bits, message->in_bits);
}
