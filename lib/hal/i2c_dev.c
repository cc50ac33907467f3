/* I2C through /dev/i2c-N: whole transfers where the adapter takes them, SMBus where it does not. */
#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "hal/backend.h"

#define MAX_MUX_DEPTH 4

_Static_assert(HAL_I2C_MAX_MESSAGES <= I2C_RDWR_IOCTL_MAX_MSGS, "a batch is one I2C_RDWR");

struct i2c_dev {
	struct hal_i2c bus;
	int fd;
	unsigned long functions;
	bool refuses_batches;
	int smbus_address; /* that the descriptor is bound to, or -1 */
};

/* The SMBus transactions that put no count or checksum of their own on the wire. */
static const struct smbus_form {
	unsigned long function;
	uint32_t size;
	bool read, has_command;
	uint16_t min_bytes, max_bytes; /* after the command */
} smbus_forms[] = {
	{ I2C_FUNC_SMBUS_WRITE_BYTE, I2C_SMBUS_BYTE, false, true, 0, 0 },
	{ I2C_FUNC_SMBUS_WRITE_BYTE_DATA, I2C_SMBUS_BYTE_DATA, false, true, 1, 1 },
	{ I2C_FUNC_SMBUS_WRITE_WORD_DATA, I2C_SMBUS_WORD_DATA, false, true, 2, 2 },
	{ I2C_FUNC_SMBUS_WRITE_I2C_BLOCK, I2C_SMBUS_I2C_BLOCK_DATA, false, true, 1,
	  I2C_SMBUS_BLOCK_MAX },
	{ I2C_FUNC_SMBUS_READ_BYTE, I2C_SMBUS_BYTE, true, false, 1, 1 },
	{ I2C_FUNC_SMBUS_READ_BYTE_DATA, I2C_SMBUS_BYTE_DATA, true, true, 1, 1 },
	{ I2C_FUNC_SMBUS_READ_WORD_DATA, I2C_SMBUS_WORD_DATA, true, true, 2, 2 },
	{ I2C_FUNC_SMBUS_READ_I2C_BLOCK, I2C_SMBUS_I2C_BLOCK_DATA, true, true, 1,
	  I2C_SMBUS_BLOCK_MAX },
};

struct smbus_transaction {
	const struct smbus_form *form; /* NULL if the adapter has none that fits */
	uint8_t address, command;
	uint8_t *data;
	size_t length;
};

/* Adapters disagree on the errno for a missing acknowledge. */
static int bus_failure(int number)
{
	return number == EREMOTEIO || number == EIO || number == ENODEV ? -ENXIO : -number;
}

/* How many messages no STOP may part: a register's address and its read, or else one. */
static size_t access_length(const struct hal_i2c_message *messages, size_t count)
{
	bool pair = count >= 2 && !messages[0].read && messages[0].length == 1 &&
		    messages[1].read && messages[1].address == messages[0].address;

	return pair ? 2 : 1;
}

static int send_messages(struct i2c_dev *dev, struct hal_i2c_message *messages, size_t count)
{
	struct i2c_msg raw[HAL_I2C_MAX_MESSAGES];
	struct i2c_rdwr_ioctl_data request = { .msgs = raw, .nmsgs = count };

	for (size_t i = 0; i < count; i++)
		raw[i] = (struct i2c_msg){ .addr = messages[i].address,
					   .flags = messages[i].read ? I2C_M_RD : 0,
					   .len = messages[i].length,
					   .buf = messages[i].data };

	int sent = ioctl(dev->fd, I2C_RDWR, &request);

	if (sent < 0)
		return bus_failure(errno);
	return (size_t)sent == count ? 0 : -ENXIO;
}

/*
 * Many adapters limit a transfer's shape (two messages at most, or a read only at the end), and
 * refuse another before they send any of it. Those get one register access at a time.
 */
static int plain_transfer(struct i2c_dev *dev, struct hal_i2c_message *messages, size_t count)
{
	int rc = 0;

	if (!dev->refuses_batches) {
		rc = send_messages(dev, messages, count);
		if (rc != -EOPNOTSUPP || access_length(messages, count) == count)
			return rc;
		dev->refuses_batches = true;
	}
	for (size_t at = 0, length; at < count; at += length) {
		length = access_length(messages + at, count - at);
		rc = send_messages(dev, messages + at, length);
		if (rc < 0)
			break;
	}
	return rc;
}

static struct smbus_transaction smbus_plan(const struct i2c_dev *dev,
					   const struct hal_i2c_message *messages, size_t count)
{
	const struct hal_i2c_message *last = &messages[count - 1];
	bool has_command = !messages[0].read;
	size_t skipped = last->read ? 0 : 1;

	if (last->length == 0)
		return (struct smbus_transaction){ NULL };

	struct smbus_transaction plan = { .address = last->address,
					  .command = has_command ? messages[0].data[0] : 0,
					  .data = last->data + skipped,
					  .length = last->length - skipped };

	for (size_t i = 0; i < ARRAY_SIZE(smbus_forms) && !plan.form; i++) {
		const struct smbus_form *form = &smbus_forms[i];

		if ((dev->functions & form->function) && form->read == last->read &&
		    form->has_command == has_command && plan.length >= form->min_bytes &&
		    plan.length <= form->max_bytes)
			plan.form = form;
	}
	return plan;
}

static int smbus_send(struct i2c_dev *dev, const struct smbus_transaction *plan)
{
	const struct smbus_form *form = plan->form;
	union i2c_smbus_data data = { .block = { plan->length } };
	uint8_t *bytes = form->size == I2C_SMBUS_I2C_BLOCK_DATA ? data.block + 1 : data.block;
	struct i2c_smbus_ioctl_data request = {
		.read_write = form->read ? I2C_SMBUS_READ : I2C_SMBUS_WRITE,
		.command = plan->command,
		.size = form->size,
		.data = &data,
	};

	if (dev->smbus_address != plan->address) {
		if (ioctl(dev->fd, I2C_SLAVE, (unsigned long)plan->address) < 0)
			return -errno;
		dev->smbus_address = plan->address;
	}
	if (!form->read)
		memcpy(bytes, plan->data, plan->length);
	/* A word travels low byte first. */
	if (form->size == I2C_SMBUS_WORD_DATA)
		data.word = le16toh(data.word);
	if (ioctl(dev->fd, I2C_SMBUS, &request) < 0)
		return bus_failure(errno);
	if (form->size == I2C_SMBUS_WORD_DATA)
		data.word = htole16(data.word);
	if (form->read)
		memcpy(plan->data, bytes, plan->length);
	return 0;
}

/* Sends nothing unless SMBus can carry all of it. */
static int smbus_transfer(struct i2c_dev *dev, struct hal_i2c_message *messages, size_t count)
{
	struct smbus_transaction plans[HAL_I2C_MAX_MESSAGES];
	size_t planned = 0;
	int rc = 0;

	for (size_t at = 0, length; at < count; at += length) {
		length = access_length(messages + at, count - at);
		plans[planned] = smbus_plan(dev, messages + at, length);
		if (!plans[planned++].form)
			return -EOPNOTSUPP;
	}
	for (size_t i = 0; i < planned && rc == 0; i++)
		rc = smbus_send(dev, &plans[i]);
	return rc;
}

static int i2c_transfer(struct hal_i2c *bus, struct hal_i2c_message *messages, size_t count)
{
	struct i2c_dev *dev = CONTAINER_OF(bus, struct i2c_dev, bus);

	if (count == 0 || count > HAL_I2C_MAX_MESSAGES)
		return -EINVAL;
	return dev->functions & I2C_FUNC_I2C ? plain_transfer(dev, messages, count)
					     : smbus_transfer(dev, messages, count);
}

static void i2c_close(struct hal_i2c *bus)
{
	struct i2c_dev *dev = CONTAINER_OF(bus, struct i2c_dev, bus);

	close(dev->fd);
	free(dev);
}

/* A multiplexer's channel has no clock of its own: it runs at that of the adapter above it. */
static uint32_t device_tree_clock_hz(const char *device)
{
	struct stat status;
	char path[128];

	if (stat(device, &status) < 0)
		return 0;

	size_t end = snprintf(path, sizeof(path), "/sys/dev/char/%u:%u/device/",
			      major(status.st_rdev), minor(status.st_rdev));

	for (int depth = 0; depth < MAX_MUX_DEPTH; depth++) {
		snprintf(path + end, sizeof(path) - end, "mux_device");
		if (access(path, F_OK) < 0)
			break;
		end += snprintf(path + end, sizeof(path) - end, "../");
	}
	snprintf(path + end, sizeof(path) - end, "of_node/clock-frequency");

	AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
	uint32_t cell;

	return fd >= 0 && read(fd, &cell, sizeof(cell)) == sizeof(cell) ? be32toh(cell) : 0;
}

int linux_open_i2c(struct hal *hal, const char *name, struct hal_i2c **bus, struct error *err)
{
	AUTO_CLOSE int fd = linux_open_bus(
		name, "load the i2c-dev module, and find the bus's number with \"i2cdetect -l\"",
		err);
	unsigned long functions = 0;

	(void)hal;
	if (fd < 0)
		return fd;
	if (ioctl(fd, I2C_FUNCS, &functions) < 0)
		return error_set(err, -ENOTTY, "%s is not an I2C bus: name one like /dev/i2c-1",
				 name);
	if (!(functions & I2C_FUNC_I2C) &&
	    (functions & I2C_FUNC_SMBUS_BYTE_DATA) != I2C_FUNC_SMBUS_BYTE_DATA)
		return error_set(err, -EOPNOTSUPP,
				 "%s has neither I2C transfers nor SMBus byte access: "
				 "use another adapter",
				 name);

	struct i2c_dev *dev = malloc(sizeof(*dev));

	if (!dev)
		return error_errno(err, "%s", name);
	*dev = (struct i2c_dev){ .bus = { i2c_transfer, i2c_close, device_tree_clock_hz(name) },
				 .fd = keep_fd(&fd),
				 .functions = functions,
				 .smbus_address = -1 };
	*bus = &dev->bus;
	return 0;
}
