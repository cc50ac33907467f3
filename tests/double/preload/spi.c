/* spidev's requests, as the bits that they clock during each assertion of the select line. */
#include <errno.h>
#include <linux/spi/spidev.h>

#include "tests/double/preload/preload.h"

static unsigned word_bits(const struct spi_ioc_transfer *transfer)
{
	return transfer->bits_per_word ? transfer->bits_per_word : 8;
}

static unsigned word_bytes(const struct spi_ioc_transfer *transfer)
{
	return word_bits(transfer) <= 8 ? 1 : word_bits(transfer) <= 16 ? 2 : 4;
}

static void *word_at(const struct spi_ioc_transfer *transfer, size_t at)
{
	/* NOLINTNEXTLINE(performance-no-int-to-ptr): spidev's addresses are integers */
	return (void *)(uintptr_t)((transfer->tx_buf ? transfer->tx_buf : transfer->rx_buf) + at);
}

static uint32_t mask_of(const struct spi_ioc_transfer *transfer)
{
	return (UINT64_C(1) << word_bits(transfer)) - 1;
}

/* The models take half-duplex accesses, so anything else is refused. */
static int add_transfer(struct hal_spi_message *message, const struct spi_ioc_transfer *transfer)
{
	unsigned size = word_bytes(transfer), bits = transfer->len / size * word_bits(transfer);

	if (transfer->len % size || !transfer->tx_buf == !transfer->rx_buf)
		return -EINVAL;
	if (transfer->rx_buf) {
		message->in_bits += bits;
		return message->in_bits > 32 ? -EINVAL : 0;
	}
	if (message->in_bits || message->out_bits + bits > 32)
		return -EINVAL;
	for (size_t at = 0; at < transfer->len; at += size) {
		const void *word = word_at(transfer, at);
		uint32_t value = size == 1   ? *(const uint8_t *)word
				 : size == 2 ? *(const uint16_t *)word
					     : *(const uint32_t *)word;

		message->out =
			(uint64_t)message->out << word_bits(transfer) | (value & mask_of(transfer));
	}
	message->out_bits += bits;
	return 0;
}

/* Uses up the message's `in_bits`, from the top. */
static void fill_transfer(struct hal_spi_message *message, const struct spi_ioc_transfer *transfer)
{
	unsigned size = word_bytes(transfer);

	for (size_t at = 0; transfer->rx_buf && at < transfer->len; at += size) {
		message->in_bits -= word_bits(transfer);

		uint32_t value = message->in >> message->in_bits & mask_of(transfer);

		if (size == 1)
			*(uint8_t *)word_at(transfer, at) = value;
		else if (size == 2)
			*(uint16_t *)word_at(transfer, at) = value;
		else
			*(uint32_t *)word_at(transfer, at) = value;
	}
}

static int transfer(uint64_t handle, const struct spi_ioc_transfer *transfers, size_t count)
{
	struct wire_message message = { .op = WIRE_SPI_TRANSFER, .handle = handle };
	size_t at = 0;

	/* On the last transfer, cs_change would leave the chip selected. */
	if (count == 0 || transfers[count - 1].cs_change)
		return -EINVAL;
	for (size_t i = 0; i < count; at += !!transfers[i++].cs_change)
		if (at == HAL_SPI_MAX_MESSAGES ||
		    add_transfer(&message.spi.message[at], &transfers[i]) < 0)
			return -EINVAL;
	message.spi.count = at + 1;

	int rc = wire_call(&message);

	at = 0;
	for (size_t i = 0; i < count && rc == 0; at += !!transfers[i++].cs_change)
		fill_transfer(&message.spi.message[at], &transfers[i]);
	return rc;
}

int double_spi_ioctl(uint64_t handle, unsigned long request, void *argument)
{
	uint32_t value = 0;
	int rc;

	switch (request) {
	case SPI_IOC_RD_MODE:
		rc = double_call(handle, WIRE_SPI_GET_MODE, &value);
		*(uint8_t *)argument = value;
		return rc;
	case SPI_IOC_WR_MODE:
		value = *(uint8_t *)argument;
		return double_call(handle, WIRE_SPI_SET_MODE, &value);
	case SPI_IOC_WR_MAX_SPEED_HZ:
		value = *(uint32_t *)argument;
		return double_call(handle, WIRE_SPI_CLOCK, &value);
	default:
		if (_IOC_NR(request) != 0)
			return -ENOTTY;
		return transfer(handle, argument,
				_IOC_SIZE(request) / sizeof(struct spi_ioc_transfer));
	}
}
