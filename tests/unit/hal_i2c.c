/* The i2c-dev back end, against a fake kernel that writes down each request as text. */
#include <fcntl.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <stdarg.h>
#include <sys/mman.h>

#include "hal/linux.h"
#include "tests/double/preload/preload.h"
#include "tests/unit/support/test.h"

/* Any character device will do, and this one's numbers are fixed. */
#define DEVICE "/dev/null"
#define SYSFS "/sys/dev/char/1:3/device/"
#define BYTES_ONLY (I2C_FUNC_SMBUS_BYTE | I2C_FUNC_SMBUS_BYTE_DATA)
#define WRITE(address, ...)                                                                        \
	{                                                                                          \
		address, false, sizeof((uint8_t[]){ __VA_ARGS__ }), (uint8_t[])                    \
		{                                                                                  \
			__VA_ARGS__                                                                \
		}                                                                                  \
	}
#define TRANSFER(bus, messages) (bus)->transfer(bus, messages, ARRAY_SIZE(messages))

/* Each test is a process of its own. */
static struct {
	unsigned long functions;
	unsigned max_messages, unsent;
	int open_errno, transfer_errno, address_errno;
	const char *clock_file, *mux_link;
	char log[2000];
} kernel;

static PRINTF(1, 2) void note(const char *format, ...)
{
	size_t end = strlen(kernel.log);
	va_list args;

	va_start(args, format);
	vsnprintf(kernel.log + end, sizeof(kernel.log) - end, format, args);
	va_end(args);
}

static int result(int number, int success)
{
	errno = number;
	return number ? -1 : success;
}

/* A read gives A0h, A1h and so on. */
static void move_bytes(bool read, uint8_t *bytes, size_t length)
{
	for (size_t i = 0; i < length; i++) {
		if (read)
			bytes[i] = 0xa0 + i;
		note(read ? " ?" : " %02x", bytes[i]);
	}
}

static int fake_rdwr(const struct i2c_rdwr_ioctl_data *request)
{
	if (kernel.max_messages && request->nmsgs > kernel.max_messages) {
		note("refused ");
		return result(EOPNOTSUPP, 0);
	}
	for (const struct i2c_msg *at = request->msgs; at < request->msgs + request->nmsgs; at++) {
		ck_assert_int_eq(at->flags & ~I2C_M_RD, 0);
		note("%s%02x:", at == request->msgs ? "[" : ", ", at->addr);
		move_bytes(at->flags & I2C_M_RD, at->buf, at->len);
	}
	note("] ");
	return result(kernel.transfer_errno, request->nmsgs - kernel.unsent);
}

static int fake_smbus(const struct i2c_smbus_ioctl_data *request)
{
	bool read = request->read_write == I2C_SMBUS_READ;
	union i2c_smbus_data *data = request->data;

	if (request->size == I2C_SMBUS_BYTE) {
		note(read ? "receive" : "send %02x", request->command);
		move_bytes(true, &data->byte, read);
	} else if (request->size == I2C_SMBUS_BYTE_DATA) {
		note("byte %02x", request->command);
		move_bytes(read, &data->byte, 1);
	} else if (request->size == I2C_SMBUS_WORD_DATA) {
		note(read ? "word %02x ?" : "word %02x %04x", request->command, data->word);
		data->word = 0xa1a0;
	} else {
		ck_assert_int_eq(request->size, I2C_SMBUS_I2C_BLOCK_DATA);
		note("block %02x", request->command);
		move_bytes(read, data->block + 1, data->block[0]);
	}
	note("; ");
	return result(kernel.transfer_errno, 0);
}

static int fake_ioctl(int fd, unsigned long request, void *argument)
{
	(void)fd;
	if (request == I2C_FUNCS) {
		*(unsigned long *)argument = kernel.functions;
		return result(kernel.functions ? 0 : ENOTTY, 0);
	}
	if (request == I2C_SLAVE) {
		note("to %02lx; ", (unsigned long)argument);
		return result(kernel.address_errno, 0);
	}
	ck_assert(request == I2C_RDWR || request == I2C_SMBUS);
	return request == I2C_RDWR ? fake_rdwr(argument) : fake_smbus(argument);
}
REPLACES(ioctl, fake_ioctl);

static int fake_open(const char *path, int flags)
{
	if (strcmp(path, DEVICE) == 0 && (kernel.open_errno || !(flags & O_CLOEXEC)))
		return result(kernel.open_errno ? kernel.open_errno : EINVAL, 0);
	if (strcmp(path, DEVICE) != 0 &&
	    (!kernel.clock_file || strcmp(path, kernel.clock_file) != 0))
		return result(ENOENT, 0);

	int fd = memfd_create("fake", 0);

	ck_assert_int_eq(pwrite(fd, "\x00\x01\x38\x80", 4, 0), 4);
	return fd;
}
REPLACES(open64, fake_open);

static int fake_access(const char *path, int mode)
{
	(void)mode;
	return result(kernel.mux_link && strcmp(path, kernel.mux_link) == 0 ? 0 : ENOENT, 0);
}
REPLACES(access, fake_access);

static int try_open(struct hal_i2c **bus, struct error *err)
{
	struct hal hal;

	hal_linux_init(&hal, NULL);
	return hal.open_i2c(&hal, DEVICE, bus, err);
}

static struct hal_i2c *open_bus(unsigned long functions)
{
	struct hal_i2c *bus;
	struct error err;

	kernel.functions = functions;
	ASSERT_OK(try_open(&bus, &err), &err);
	return bus;
}

START_TEST(a_batch_is_one_transfer_with_its_boundaries)
{
	struct hal_i2c *bus = open_bus(I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL);
	uint8_t in[2] = { 0 };
	struct hal_i2c_message messages[] = { WRITE(0x4d, 0x10, 0xff),
					      WRITE(0x4d, 0x74),
					      { 0x4d, true, 2, in } };

	ck_assert_int_eq(TRANSFER(bus, messages), 0);
	ck_assert_int_eq(bus->transfer(bus, messages, 0), -EINVAL);
	ck_assert_int_eq(bus->transfer(bus, messages, 43), -EINVAL);
	ck_assert_str_eq(kernel.log, "[4d: 10 ff, 4d: 74, 4d: ? ?] ");
	ck_assert_mem_eq(in, "\xa0\xa1", 2);
	bus->close(bus);
}
END_TEST

START_TEST(an_adapter_that_refuses_batches_gets_single_accesses)
{
	struct hal_i2c *bus = open_bus(I2C_FUNC_I2C);
	uint8_t in;
	struct hal_i2c_message messages[] = { WRITE(0x4d, 0x82),
					      { 0x4d, true, 1, &in },
					      WRITE(0x4d, 0x86, 0x01) };

	kernel.max_messages = 2;
	ck_assert_int_eq(TRANSFER(bus, messages), 0);
	kernel.transfer_errno = EREMOTEIO;
	ck_assert_int_eq(TRANSFER(bus, messages), -ENXIO);
	ck_assert_str_eq(kernel.log, "refused [4d: 82, 4d: ?] [4d: 86 01] [4d: 82, 4d: ?] ");
	bus->close(bus);
}
END_TEST

START_TEST(every_kind_of_nack_is_enxio)
{
	static const int cases[][2] = { { ENXIO, ENXIO },   { EREMOTEIO, ENXIO },
					{ EIO, ENXIO },	    { ENODEV, ENXIO },
					{ EAGAIN, EAGAIN }, { ETIMEDOUT, ETIMEDOUT } };
	struct hal_i2c *plain = open_bus(I2C_FUNC_I2C), *smbus = open_bus(BYTES_ONLY);
	struct hal_i2c_message messages[] = { WRITE(0x4d, 1, 2), WRITE(0x4d, 3, 4) };

	kernel.unsent = 1;
	ck_assert_int_eq(TRANSFER(plain, messages), -ENXIO);
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		kernel.transfer_errno = cases[i][0];
		ck_assert_int_eq(TRANSFER(plain, messages), -cases[i][1]);
		ck_assert_int_eq(TRANSFER(smbus, messages), -cases[i][1]);
	}
	ck_assert_ptr_null(strstr(kernel.log, "byte 03"));
	plain->close(plain);
	smbus->close(smbus);
}
END_TEST

START_TEST(smbus_carries_the_same_bytes)
{
	struct hal_i2c *bus = open_bus(I2C_FUNC_SMBUS_EMUL);
	uint8_t byte = 0, word[2] = { 0 }, block[3] = { 0 }, status = 0;
	struct hal_i2c_message messages[] = {
		WRITE(0x4d, 0x10, 0xff),    WRITE(0x4d, 0x74),		{ 0x4d, true, 1, &byte },
		WRITE(0x4d, 0x20),	    { 0x4d, true, 2, word },	WRITE(0x4d, 0x30),
		{ 0x4d, true, 3, block },   WRITE(0x4d, 0x40, 1, 2, 3), WRITE(0x4d, 0x50),
		{ 0x29, true, 1, &status }, WRITE(0x29, 0x40, 1, 0xfe),
	};

	ck_assert_int_eq(TRANSFER(bus, messages), 0);
	ck_assert_str_eq(kernel.log,
			 "to 4d; byte 10 ff; byte 74 ?; word 20 ?; block 30 ? ? ?; "
			 "block 40 01 02 03; send 50; to 29; receive ?; word 40 fe01; ");
	ck_assert_int_eq(byte, 0xa0);
	ck_assert_int_eq(status, 0xa0);
	ck_assert_mem_eq(word, "\xa0\xa1", 2);
	ck_assert_mem_eq(block, "\xa0\xa1\xa2", 3);
	bus->close(bus);
}
END_TEST

START_TEST(what_smbus_cannot_carry_sends_nothing)
{
	struct hal_i2c *full = open_bus(I2C_FUNC_SMBUS_EMUL), *bytes = open_bus(BYTES_ONLY);
	uint8_t data[66] = { 0 };
	struct hal_i2c_message adc_reply[] = { WRITE(0x29, 1, 2), { 0x29, true, 2, data } };
	struct hal_i2c_message eeprom_write[] = { { 0x29, false, 66, data } };
	struct hal_i2c_message dac_write[] = { WRITE(0x29, 0x40, 1, 0xfe) };
	struct hal_i2c_message empty[] = { { 0x29 } };

	ck_assert_int_eq(TRANSFER(full, adc_reply), -EOPNOTSUPP);
	ck_assert_int_eq(TRANSFER(full, eeprom_write), -EOPNOTSUPP);
	ck_assert_int_eq(TRANSFER(full, empty), -EOPNOTSUPP);
	ck_assert_int_eq(TRANSFER(bytes, dac_write), -EOPNOTSUPP);
	ck_assert_str_eq(kernel.log, "");
	full->close(full);
	bytes->close(bytes);
}
END_TEST

START_TEST(an_address_that_a_kernel_driver_holds_is_not_written)
{
	struct hal_i2c *bus = open_bus(BYTES_ONLY);
	struct hal_i2c_message messages[] = { WRITE(0x4d, 1, 2) };

	kernel.address_errno = EBUSY;
	ck_assert_int_eq(TRANSFER(bus, messages), -EBUSY);
	kernel.address_errno = 0;
	ck_assert_int_eq(TRANSFER(bus, messages), 0);
	ck_assert_str_eq(kernel.log, "to 4d; to 4d; byte 01 02; ");
	bus->close(bus);
}
END_TEST

START_TEST(the_clock_comes_from_the_device_tree)
{
	static const struct {
		const char *file, *mux_link;
		uint32_t clock_hz;
	} cases[] = {
		{ NULL, NULL, 0 },
		{ SYSFS "of_node/clock-frequency", NULL, 80000 },
		{ SYSFS "../of_node/clock-frequency", SYSFS "mux_device", 80000 },
		{ SYSFS "../of_node/clock-frequency", NULL, 0 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		kernel.clock_file = cases[i].file;
		kernel.mux_link = cases[i].mux_link;

		struct hal_i2c *bus = open_bus(I2C_FUNC_I2C);

		ck_assert_uint_eq(bus->clock_hz, cases[i].clock_hz);
		bus->close(bus);
	}
}
END_TEST

START_TEST(a_failed_open_names_the_device_and_the_mend)
{
	static const struct {
		int open_errno, rc;
		unsigned long functions;
		const char *mend;
	} cases[] = {
		{ ENOENT, -ENODEV, 0, "load the i2c-dev module" },
		{ EACCES, -EACCES, 0, "group" },
		{ EPERM, -EPERM, 0, "DeviceAllow=" },
		{ EMFILE, -EMFILE, 0, "Too many open files" },
		{ 0, -ENOTTY, 0, "is not an I2C bus" },
		{ 0, -EOPNOTSUPP, I2C_FUNC_SMBUS_READ_BYTE_DATA, "use another adapter" },
	};
	struct hal_i2c *bus;
	struct error err;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		kernel.open_errno = cases[i].open_errno;
		kernel.functions = cases[i].functions;
		ck_assert_int_eq(try_open(&bus, &err), cases[i].rc);
		ASSERT_HAS(err.text, DEVICE);
		ASSERT_HAS(err.text, cases[i].mend);
	}
}
END_TEST

TESTS("hal_i2c", a_batch_is_one_transfer_with_its_boundaries,
      an_adapter_that_refuses_batches_gets_single_accesses, every_kind_of_nack_is_enxio,
      smbus_carries_the_same_bytes, what_smbus_cannot_carry_sends_nothing,
      an_address_that_a_kernel_driver_holds_is_not_written, the_clock_comes_from_the_device_tree,
      a_failed_open_names_the_device_and_the_mend)
