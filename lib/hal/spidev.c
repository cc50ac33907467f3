/* SPI through /dev/spidevB.C. Every transfer runs one way, so three wires work like four. */
#include <errno.h>
#include <linux/spi/spidev.h>
#include <sys/ioctl.h>

#include "hal/backend.h"

#define MAX_BITS 32

struct spidev {
	struct hal_spi bus;
	int fd;
	uint32_t clock_hz;
};

/*
 * Whole bytes go as bytes, which every controller has. Any other count is one word of that many
 * bits, which spidev wants in the CPU's byte order, in the smallest integer that holds it.
 */
union spi_buffer {
	uint8_t bytes[4];
	uint16_t u16;
	uint32_t u32;
};

static uint32_t low_bits(uint32_t value, unsigned bits)
{
	return value & (uint32_t)((UINT64_C(1) << bits) - 1);
}

static unsigned buffer_length(unsigned bits)
{
	return bits % 8 == 0 ? bits / 8 : bits < 8 ? 1 : bits < 16 ? 2 : 4;
}

static bool is_bytes(unsigned bits)
{
	return bits % 8 == 0 || bits < 8;
}

static union spi_buffer pack(uint32_t value, unsigned bits)
{
	union spi_buffer buffer = { .u32 = 0 };

	value = low_bits(value, bits);
	if (is_bytes(bits))
		for (unsigned i = buffer_length(bits); i-- > 0; value >>= 8)
			buffer.bytes[i] = value;
	else if (bits < 16)
		buffer.u16 = value;
	else
		buffer.u32 = value;
	return buffer;
}

static uint32_t unpack(const union spi_buffer *buffer, unsigned bits)
{
	uint32_t value = 0;

	if (is_bytes(bits))
		for (unsigned i = 0; i < buffer_length(bits); i++)
			value = value << 8 | buffer->bytes[i];
	else
		value = bits < 16 ? buffer->u16 : buffer->u32;
	return low_bits(value, bits);
}

static struct spi_ioc_transfer transfer_of(const struct spidev *dev, const union spi_buffer *out,
					   union spi_buffer *in, unsigned bits)
{
	return (struct spi_ioc_transfer){ .tx_buf = (uintptr_t)out,
					  .rx_buf = (uintptr_t)in,
					  .len = buffer_length(bits),
					  .speed_hz = dev->clock_hz,
					  .bits_per_word = bits % 8 ? bits : 8 };
}

static int send_messages(struct spidev *dev, struct hal_spi_message *messages, size_t count)
{
	struct spi_ioc_transfer transfers[2 * HAL_SPI_MAX_MESSAGES];
	union spi_buffer out[HAL_SPI_MAX_MESSAGES], in[HAL_SPI_MAX_MESSAGES] = { 0 };
	size_t used = 0;

	for (size_t i = 0; i < count; i++) {
		out[i] = pack(messages[i].out, messages[i].out_bits);
		transfers[used++] = transfer_of(dev, &out[i], NULL, messages[i].out_bits);
		if (messages[i].in_bits)
			transfers[used++] = transfer_of(dev, NULL, &in[i], messages[i].in_bits);
		/* On the very last transfer, this flag would keep the chip selected instead. */
		transfers[used - 1].cs_change = i + 1 < count;
	}
	/* SPI_IOC_MESSAGE(used), without the variable-length array in that macro. */
	if (ioctl(dev->fd, _IOC(_IOC_WRITE, SPI_IOC_MAGIC, 0, used * sizeof(transfers[0])),
		  transfers) < 0)
		return errno == EINVAL ? -EOPNOTSUPP : -errno; /* a word size that it lacks */
	for (size_t i = 0; i < count; i++)
		messages[i].in = unpack(&in[i], messages[i].in_bits);
	return 0;
}

static int spi_transfer(struct hal_spi *bus, struct hal_spi_message *messages, size_t count)
{
	struct spidev *dev = CONTAINER_OF(bus, struct spidev, bus);

	if (count == 0 || count > HAL_SPI_MAX_MESSAGES)
		return -EINVAL;
	for (size_t i = 0; i < count; i++)
		if (messages[i].out_bits == 0 || messages[i].out_bits > MAX_BITS ||
		    messages[i].in_bits > MAX_BITS)
			return -EINVAL;

	/*
	 * spidev pads each transfer to the DMA alignment, so on some CPUs a long batch overflows
	 * its buffer. It says so before it sends anything.
	 */
	for (size_t at = 0, most = count; at < count;) {
		size_t length = MIN(most, count - at);
		int rc = send_messages(dev, messages + at, length);

		if (rc == -EMSGSIZE && length > 1)
			most = (length + 1) / 2;
		else if (rc < 0)
			return rc;
		else
			at += length;
	}
	return 0;
}

static void spi_close(struct hal_spi *bus)
{
	struct spidev *dev = CONTAINER_OF(bus, struct spidev, bus);

	close(dev->fd);
	free(dev);
}

static int configure(int fd, const char *name, const struct hal_spi_config *config,
		     struct error *err)
{
	uint8_t mode = 0;

	if (ioctl(fd, SPI_IOC_RD_MODE, &mode) < 0)
		return error_set(err, -ENOTTY,
				 "%s is not an SPI device: name one like /dev/spidev0.0", name);

	mode = (config->mode & (SPI_CPOL | SPI_CPHA)) | (config->select_high ? SPI_CS_HIGH : 0) |
	       (config->three_wire ? SPI_3WIRE : 0);
	if (ioctl(fd, SPI_IOC_WR_MODE, &mode) < 0)
		return error_set(err, -EOPNOTSUPP,
				 "%s: the controller refuses mode %d on %s wires with select "
				 "active %s: use one that has it, such as spi-gpio",
				 name, config->mode, config->three_wire ? "three" : "four",
				 config->select_high ? "high" : "low");
	if (ioctl(fd, SPI_IOC_WR_MAX_SPEED_HZ, &config->clock_hz) < 0)
		return error_set(err, -EOPNOTSUPP,
				 "%s: the controller refuses a clock of %u Hz: configure another",
				 name, config->clock_hz);
	return 0;
}

int linux_open_spi(struct hal *hal, const char *name, const struct hal_spi_config *config,
		   struct hal_spi **bus, struct error *err)
{
	AUTO_CLOSE int fd = linux_open_bus(
		name, "load the spidev module, and bind it to this chip select", err);
	int rc = fd < 0 ? fd : configure(fd, name, config, err);

	(void)hal;
	if (rc < 0)
		return rc;

	struct spidev *dev = malloc(sizeof(*dev));

	if (!dev)
		return error_errno(err, "%s", name);
	*dev = (struct spidev){ { spi_transfer, spi_close }, keep_fd(&fd), config->clock_hz };
	*bus = &dev->bus;
	return 0;
}
