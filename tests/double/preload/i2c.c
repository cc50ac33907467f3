/* i2c-dev's requests, as the messages that they put on the wire. */
#include <errno.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <string.h>

#include "tests/double/preload/preload.h"

static int transfer(uint64_t handle, const struct i2c_msg *raw, size_t count, bool smbus)
{
	struct wire_message message = { .op = WIRE_I2C_TRANSFER,
					.handle = handle,
					.i2c = { .smbus = smbus, .count = count } };
	size_t at = 0;

	if (count == 0 || count > I2C_RDWR_IOCTL_MAX_MSGS)
		return -EINVAL;
	for (size_t i = 0; i < count; at += raw[i++].len) {
		bool read = raw[i].flags & I2C_M_RD;

		if (raw[i].addr > 0x7f || (raw[i].flags & ~I2C_M_RD) ||
		    at + raw[i].len > WIRE_I2C_BYTES)
			return -EINVAL;
		message.i2c.message[i] = (struct hal_i2c_message){ raw[i].addr, read, raw[i].len };
		if (!read)
			memcpy(message.i2c.bytes + at, raw[i].buf, raw[i].len);
	}

	int rc = wire_call(&message);

	at = 0;
	for (size_t i = 0; i < count && rc == 0; at += raw[i++].len)
		if (raw[i].flags & I2C_M_RD)
			memcpy(raw[i].buf, message.i2c.bytes + at, raw[i].len);
	return rc;
}

/* The board's adapter has SMBus's byte transactions, and no longer ones. */
static int smbus(uint64_t handle, const struct i2c_smbus_ioctl_data *request)
{
	bool read = request->read_write == I2C_SMBUS_READ;
	uint8_t out[2] = { request->command };
	struct i2c_msg raw[2] = { { .len = 1, .buf = out }, { .flags = I2C_M_RD, .len = 1 } };

	if (request->size != I2C_SMBUS_BYTE && request->size != I2C_SMBUS_BYTE_DATA)
		return -EOPNOTSUPP;
	if (read) {
		raw[1].buf = &request->data->byte;
		return request->size == I2C_SMBUS_BYTE ? transfer(handle, &raw[1], 1, true)
						       : transfer(handle, raw, 2, true);
	}
	if (request->size == I2C_SMBUS_BYTE_DATA)
		out[raw[0].len++] = request->data->byte;
	return transfer(handle, raw, 1, true);
}

int double_i2c_ioctl(uint64_t handle, unsigned long request, void *argument)
{
	const struct i2c_rdwr_ioctl_data *batch = argument;
	uint32_t value = (uintptr_t)argument;
	int rc;

	switch (request) {
	case I2C_FUNCS:
		rc = double_call(handle, WIRE_I2C_FUNCS, &value);
		*(unsigned long *)argument = value;
		return rc;
	case I2C_SLAVE:
		return value > 0x7f ? -EINVAL : double_call(handle, WIRE_I2C_ADDRESS, &value);
	case I2C_RDWR:
		rc = transfer(handle, batch->msgs, batch->nmsgs, false);
		return rc < 0 ? rc : (int)batch->nmsgs;
	case I2C_SMBUS:
		return smbus(handle, argument);
	default:
		return -ENOTTY;
	}
}
