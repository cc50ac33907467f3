/* The spidev back end, against a fake kernel that keeps every transfer. */
#include <linux/spi/spidev.h>

#include "hal/linux.h"
#include "tests/double/preload/preload.h"
#include "tests/unit/support/test.h"

/* Each test is a process of its own. */
static struct {
	unsigned long refused; /* a request that fails */
	int transfer_errno;
	size_t max_transfers;
	uint8_t mode;
	uint32_t clock_hz;
	size_t requests, count;
	struct spi_ioc_transfer transfer[100];
	union {
		uint8_t bytes[4];
		uint16_t u16;
		uint32_t u32;
	} sent[100], reply;
} kernel;

static int fake_transfers(const struct spi_ioc_transfer *transfers, size_t count)
{
	errno = kernel.max_transfers && count > kernel.max_transfers ? EMSGSIZE
								     : kernel.transfer_errno;
	if (errno)
		return -1;
	kernel.requests++;
	for (const struct spi_ioc_transfer *at = transfers; at < transfers + count; at++) {
		/* NOLINTBEGIN(performance-no-int-to-ptr): spidev's addresses are integers */
		if (at->tx_buf)
			memcpy(&kernel.sent[kernel.count], (void *)(uintptr_t)at->tx_buf, at->len);
		if (at->rx_buf)
			memcpy((void *)(uintptr_t)at->rx_buf, &kernel.reply, at->len);
		/* NOLINTEND(performance-no-int-to-ptr) */
		kernel.transfer[kernel.count++] = *at;
	}
	return 1;
}

static int fake_ioctl(int fd, unsigned long request, void *argument)
{
	size_t count = _IOC_SIZE(request) / sizeof(struct spi_ioc_transfer);

	(void)fd;
	errno = EINVAL;
	if (request == kernel.refused)
		return -1;
	if (request == SPI_IOC_WR_MODE)
		kernel.mode = *(uint8_t *)argument;
	if (request == SPI_IOC_WR_MAX_SPEED_HZ)
		kernel.clock_hz = *(uint32_t *)argument;
	if (count == 0)
		return 0;
	ck_assert_uint_eq(request & ~IOCSIZE_MASK, SPI_IOC_MESSAGE(1) & ~IOCSIZE_MASK);
	return fake_transfers(argument, count);
}
REPLACES(ioctl, fake_ioctl);

static int try_open(const char *name, struct hal_spi_config config, struct hal_spi **bus,
		    struct error *err)
{
	struct hal hal;

	hal_linux_init(&hal, NULL);
	return hal.open_spi(&hal, name, &config, bus, err);
}

static struct hal_spi *open_bus(struct hal_spi_config config)
{
	struct hal_spi *bus;
	struct error err;

	ASSERT_OK(try_open("/dev/null", config, &bus, &err), &err);
	return bus;
}

static void assert_transfer(size_t at, bool out, unsigned length, unsigned word_bits, bool last)
{
	const struct spi_ioc_transfer *transfer = &kernel.transfer[at];

	ck_assert_int_eq(transfer->tx_buf != 0, out);
	ck_assert_int_eq(transfer->rx_buf != 0, !out);
	ck_assert_uint_eq(transfer->len, length);
	ck_assert_uint_eq(transfer->bits_per_word, word_bits);
	ck_assert_int_eq(transfer->cs_change, last);
	ck_assert_uint_eq(transfer->speed_hz, kernel.clock_hz);
}

START_TEST(the_mode_has_wires_and_select_polarity)
{
	static const struct {
		struct hal_spi_config config;
		uint8_t mode;
	} cases[] = {
		{ { 1000000, 0 }, SPI_MODE_0 },
		{ { 2000000, 1, .select_high = true }, SPI_MODE_1 | SPI_CS_HIGH },
		{ { 3000000, 2, .three_wire = true }, SPI_MODE_2 | SPI_3WIRE },
		{ { 4000000, 3, true, true }, SPI_MODE_3 | SPI_CS_HIGH | SPI_3WIRE },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct hal_spi *bus = open_bus(cases[i].config);

		ck_assert_uint_eq(kernel.mode, cases[i].mode);
		ck_assert_uint_eq(kernel.clock_hz, cases[i].config.clock_hz);
		bus->close(bus);
	}
}
END_TEST

START_TEST(a_batch_is_one_request_that_deselects_between_messages)
{
	struct hal_spi *bus = open_bus((struct hal_spi_config){ 1000000 });
	struct hal_spi_message messages[] = { { 0x0303, 16 },
					      { 0x80, 8, 16 },
					      { 0x123456, 24, 8 } };

	memcpy(kernel.reply.bytes, (uint8_t[]){ 0xab, 0xcd }, 2);
	ck_assert_int_eq(bus->transfer(bus, messages, 3), 0);
	ck_assert_uint_eq(kernel.requests, 1);
	ck_assert_uint_eq(kernel.count, 5);
	assert_transfer(0, true, 2, 8, true);
	assert_transfer(1, true, 1, 8, false);
	assert_transfer(2, false, 2, 8, true);
	assert_transfer(3, true, 3, 8, false);
	assert_transfer(4, false, 1, 8, false);
	ck_assert_mem_eq(kernel.sent[3].bytes, "\x12\x34\x56", 3);
	ck_assert_uint_eq(messages[1].in, 0xabcd);
	ck_assert_uint_eq(messages[2].in, 0xab);
	bus->close(bus);
}
END_TEST

/* The kernel leaves the bits above a received word undefined. */
START_TEST(an_odd_count_is_one_word)
{
	struct hal_spi *bus = open_bus((struct hal_spi_config){ 1000000 });
	struct hal_spi_message messages[] = { { 0xff5, 3, 9 },
					      { 0x1a5, 9, 17 },
					      { 0x1abcd, 17, 7 } };

	kernel.reply.u32 = 0xfefffffe;
	ck_assert_int_eq(bus->transfer(bus, messages, 3), 0);
	assert_transfer(0, true, 1, 3, false);
	assert_transfer(1, false, 2, 9, true);
	assert_transfer(2, true, 2, 9, false);
	assert_transfer(3, false, 4, 17, true);
	assert_transfer(4, true, 4, 17, false);
	ck_assert_uint_eq(kernel.sent[0].bytes[0], 5);
	ck_assert_uint_eq(kernel.sent[2].u16, 0x1a5);
	ck_assert_uint_eq(kernel.sent[4].u32, 0x1abcd);
	ck_assert_uint_eq(messages[0].in, kernel.reply.u16 & 0x1ff);
	ck_assert_uint_eq(messages[1].in, 0x1fffe);
	ck_assert_uint_eq(messages[2].in, 0x7e);
	bus->close(bus);
}
END_TEST

START_TEST(a_batch_too_long_for_the_buffer_goes_in_parts_and_in_order)
{
	struct hal_spi *bus = open_bus((struct hal_spi_config){ 1000000 });
	struct hal_spi_message messages[41];

	for (uint32_t i = 0; i < 41; i++)
		messages[i] = (struct hal_spi_message){ i, 8 };
	kernel.max_transfers = 32;
	ck_assert_int_eq(bus->transfer(bus, messages, 41), 0);
	ck_assert_uint_eq(kernel.requests, 2);
	ck_assert_uint_eq(kernel.count, 41);
	for (size_t i = 0; i < 41; i++) {
		ck_assert_uint_eq(kernel.sent[i].bytes[0], i);
		assert_transfer(i, true, 1, 8, i != 20 && i != 40);
	}
	bus->close(bus);
}
END_TEST

START_TEST(bad_messages_send_nothing_and_failures_come_back)
{
	struct hal_spi *bus = open_bus((struct hal_spi_config){ 1000000 });
	struct hal_spi_message messages[] = { { 1, 8 }, { 1, 33 }, { 1, 8, 33 }, { 1, 0, 8 } };

	ck_assert_int_eq(bus->transfer(bus, messages, 0), -EINVAL);
	ck_assert_int_eq(bus->transfer(bus, messages, 2), -EINVAL);
	ck_assert_int_eq(bus->transfer(bus, messages + 2, 1), -EINVAL);
	ck_assert_int_eq(bus->transfer(bus, messages + 3, 1), -EINVAL);
	ck_assert_uint_eq(kernel.requests, 0);
	kernel.transfer_errno = EINVAL;
	ck_assert_int_eq(bus->transfer(bus, messages, 1), -EOPNOTSUPP);
	kernel.transfer_errno = EMSGSIZE;
	ck_assert_int_eq(bus->transfer(bus, messages, 1), -EMSGSIZE);
	bus->close(bus);
}
END_TEST

START_TEST(a_failed_open_names_the_device_and_the_mend)
{
	static const struct {
		const char *name;
		unsigned long refused;
		const char *mend;
	} cases[] = {
		{ "/nonexistent/spidev0.0", 0, "load the spidev module" },
		{ "/dev/null", SPI_IOC_RD_MODE, "is not an SPI device" },
		{ "/dev/null", SPI_IOC_WR_MODE, "mode 3 on three wires with select active high" },
		{ "/dev/null", SPI_IOC_WR_MAX_SPEED_HZ, "a clock of 5 Hz" },
	};
	struct hal_spi_config config = { 5, 3, true, true };
	struct hal_spi *bus;
	struct error err;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		kernel.refused = cases[i].refused;
		ck_assert_int_lt(try_open(cases[i].name, config, &bus, &err), 0);
		ASSERT_HAS(err.text, cases[i].name);
		ASSERT_HAS(err.text, cases[i].mend);
	}
}
END_TEST

TESTS("hal_spi", the_mode_has_wires_and_select_polarity,
      a_batch_is_one_request_that_deselects_between_messages, an_odd_count_is_one_word,
      a_batch_too_long_for_the_buffer_goes_in_parts_and_in_order,
      bad_messages_send_nothing_and_failures_come_back, a_failed_open_names_the_device_and_the_mend)
