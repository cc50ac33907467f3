#include "glv/psoc.h"

#include <errno.h>
#include <string.h>

#include "glv/config.h"

#define ADDRESS 0x29
#define RETRY_NS (20 * NS_PER_MS) /* sections 7.1 and 7.2 */
#define BUSY_POLL_NS (20 * NS_PER_MS)
#define STATUS_BUSY 1

struct psoc_protocol {
	const char *name;
	uint8_t function; /* Table 3-14 */
	unsigned wait_ms;
	unsigned busy_ms;	     /* how much longer a busy PSoC gets */
	const char *const *refusals; /* from status -1 down; NULL where the reply is data */
};

/* Table 3-30 */
static const char *const control_refusals[] = {
	"VDDAH did not come up",
	"VDDA3.3 did not come up",
	"HV_EN is low at the module: check its wiring",
	"the PSoC's own supply fell too low",
	"the 24 V booster fell too low",
	"the 5 V supply fell too low",
	"the PSoC does not know this option",
	"the FPGA did not finish starting",
	"the FPGA had a CRC error",
	NULL,
};
static const char *const power_down_refusals[] = { "VDDAH did not go down",
						   "VDDA3.3 did not go down" };
/* Table 3-19 */
static const char *const dac_refusals[] = {
	"the setting is above the EEPROM's limit",
	"the setting is below zero",
	"there is no such D/A channel",
	NULL,
};
/* Table 3-16 */
static const char *const write_refusals[] = {
	"the flash could not be written",    "the PSoC ran out of stack",
	"the address is outside the EEPROM", "the address does not begin a block",
	"the data is not 64 bytes",	     NULL,
};
/* Table 3-27 */
static const char *const i2c_errors[] = { "an undefined command", "an empty command",
					  "a transfer failed", NULL };
static const char *const store_errors[] = { "the data could not be stored",
					    "the PSoC ran out of stack", "a bad checksum", NULL };

static const struct psoc_protocol eeprom_read = { "EEPROM read", 0x00, 1 };
static const struct psoc_protocol eeprom_write = { "EEPROM write", 0x00, 60, 100, write_refusals };
static const struct psoc_protocol dac = { "D/A", 0x40, 2, 100, dac_refusals };
static const struct psoc_protocol adc = { "A/D", 0x80, 50 };
static const struct psoc_protocol status = { "Get status", 0xc0, 1 };
static const struct psoc_protocol control = { NULL, 0xe0, 500, 500, control_refusals };

static const char *const control_names[] = { "PowerDown",  "PowerUp",	"PowerUp Low",
					     "Deskew OFF", "Deskew ON", "Reset FPGA" };

static struct psoc_command command_of(const struct psoc_protocol *protocol, int option,
				      uint8_t length, uint8_t reply_length)
{
	return (struct psoc_command){
		protocol, { protocol->function | option }, length, reply_length
	};
}

struct psoc_command psoc_control(enum psoc_control option)
{
	return command_of(&control, option, 1, 1);
}

struct psoc_command psoc_status(int type)
{
	return command_of(&status, type, 1, 1);
}

struct psoc_command psoc_adc(int channel)
{
	return command_of(&adc, channel, 1, 2);
}

struct psoc_command psoc_dac(int channel, int code)
{
	struct psoc_command command = command_of(&dac, channel, 3, 1);

	command.bytes[1] = code >> 8;
	command.bytes[2] = code & 0xff;
	return command;
}

struct psoc_command psoc_read_eeprom(int bank, size_t offset)
{
	struct psoc_command command = command_of(&eeprom_read, bank, 2, PSOC_PIECE_BYTES);

	command.bytes[1] = offset;
	return command;
}

struct psoc_command psoc_write_eeprom(int bank, size_t offset, const uint8_t *block)
{
	struct psoc_command command = command_of(&eeprom_write, bank, 2 + PSOC_BLOCK_BYTES, 1);

	command.bytes[1] = offset;
	memcpy(command.bytes + 2, block, PSOC_BLOCK_BYTES);
	return command;
}

static void name_command(const struct psoc_command *command, char *text, size_t size)
{
	const struct psoc_protocol *protocol = command->protocol;
	const uint8_t *bytes = command->bytes;
	int option = bytes[0] - protocol->function;

	if (protocol == &control)
		snprintf(text, size, "%s", control_names[option]);
	else if (protocol == &dac)
		snprintf(text, size, "%s %d = %d", protocol->name, option,
			 bytes[1] << 8 | bytes[2]);
	else if (command->length > 1)
		snprintf(text, size, "%s, bank %d at %02Xh", protocol->name, option, bytes[1]);
	else
		snprintf(text, size, "%s %d", protocol->name, option);
}

static const char *refusal_text(const char *const *refusals, int code)
{
	for (int i = 0; refusals && refusals[i]; i++)
		if (code == -1 - i)
			return refusals[i];
	return NULL;
}

void psoc_describe_error(int source, int8_t code, char *text, size_t size)
{
	static const struct {
		const char *name;
		const char *const *codes;
	} sources[] = {
		[11] = { "PSoC" },
		[12] = { "A/D conversion" },
		[13] = { "D/A VDDAH", dac_refusals },
		[14] = { "D/A common", dac_refusals },
		[15] = { "D/A bias", dac_refusals },
		[17] = { "EEPROM write", write_refusals },
		[18] = { "I2C", i2c_errors },
		[19] = { "lifetime store", store_errors },
		[20] = { "power", control_refusals },
		[21] = { "register read" },
	};
	bool known = (size_t)source < ARRAY_SIZE(sources) && sources[source].name;
	const char *meaning = known ? refusal_text(sources[source].codes, code) : NULL;

	if (source == 0)
		snprintf(text, size, "none");
	else if (!known)
		snprintf(text, size, "source %d, code %d", source, code);
	else if (!meaning)
		snprintf(text, size, "%s, code %d", sources[source].name, code);
	else
		snprintf(text, size, "%s: %s", sources[source].name, meaning);
}

int psoc_open(struct psoc *psoc, const char *name, struct error *err)
{
	struct hal_i2c *bus;

	if (psoc->bus)
		return 0;

	int rc = psoc->hal->open_i2c(psoc->hal, name, &bus, err);

	if (rc < 0)
		return error_fault(err, "glv_missing", rc, "glv.bus: %s", err->text);

	unsigned clock_hz = bus->clock_hz;

	if (clock_hz > GLV_MAX_BUS_HZ) {
		bus->close(bus);
		return error_fault(err, "glv_missing", -EINVAL,
				   "glv.bus: %s runs at %u Hz and the PSoC takes %d at most: lower "
				   "its clock-frequency in the device tree",
				   name, clock_hz, GLV_MAX_BUS_HZ);
	}
	psoc->bus = bus;
	/* A daemon that has just died may have left a command running. */
	psoc->due_ns = MAX(psoc->due_ns, hal_now_ns(psoc->hal) + control.wait_ms * NS_PER_MS);
	return 0;
}

void psoc_close(struct psoc *psoc)
{
	if (psoc->bus)
		psoc->bus->close(psoc->bus);
	psoc->bus = NULL;
}

int psoc_is_ready(struct psoc *psoc, struct error *err)
{
	int level = psoc->ready->get(psoc->ready);

	if (level < 0)
		return error_fault(err, "line", level, "I2C_RDY cannot be read: %s",
				   strerror(-level));
	return level;
}

int psoc_check_ready(struct psoc *psoc, struct error *err)
{
	int level = psoc_is_ready(psoc, err);

	if (level == 0)
		return error_fault(
			err, "glv_reset", -EHOSTDOWN,
			"I2C_RDY fell, so the PSoC reset: check its cable and the 5 V supply");
	return MIN(level, 0);
}

void psoc_start(struct psoc *psoc, const struct psoc_command *command)
{
	psoc->command = *command;
	psoc->state = PSOC_WRITING;
	psoc->retrying = false;
}

void psoc_cancel(struct psoc *psoc)
{
	if (psoc->state == PSOC_WRITING)
		psoc->state = PSOC_IDLE;
}

static int transfer_failed(struct psoc *psoc, int rc, struct error *err)
{
	char name[48];

	psoc->due_ns = hal_now_ns(psoc->hal) + RETRY_NS;
	if (!psoc->retrying) {
		psoc->retrying = true;
		psoc->retries++;
		/* A read that broke off has moved the EEPROM's address counter. */
		if (rc != -ENXIO && psoc->command.protocol == &eeprom_read)
			psoc->state = PSOC_WRITING;
		return 1;
	}
	psoc->failures++;
	if (rc == -EOPNOTSUPP)
		return error_fault(
			err, "glv_bus", rc,
			"the PSoC's transfers are not supported by this adapter: it needs "
			"plain I2C, not only SMBus");
	name_command(&psoc->command, name, sizeof(name));
	return error_fault(
		err, "glv_bus", -EIO,
		"the PSoC did not answer \"%s\" (%s): check the cable and the 5 V supply", name,
		rc == -ENXIO ? "no acknowledge" : strerror(-rc));
}

static int judge_status(struct psoc *psoc, uint64_t now_ns, struct error *err)
{
	const struct psoc_command *command = &psoc->command;
	const struct psoc_protocol *protocol = command->protocol;
	int code = psoc->reply[0] - (psoc->reply[0] & 0x80) * 2;
	const char *text = refusal_text(protocol->refusals, code);

	if (code == 0)
		return 0;
	if (code == STATUS_BUSY && now_ns < psoc->give_up_ns) {
		psoc->due_ns = MIN(now_ns + BUSY_POLL_NS, psoc->give_up_ns);
		return 1;
	}
	psoc->hung |= code == STATUS_BUSY;
	if (code == STATUS_BUSY)
		return error_fault(err, "glv_sequence", -ETIMEDOUT,
				   "the PSoC was still busy after %u ms",
				   protocol->wait_ms + protocol->busy_ms);
	if (command->bytes[0] == (control.function | PSOC_POWER_DOWN) && (code == -1 || code == -2))
		text = power_down_refusals[-1 - code];
	return error_fault(err, "glv_sequence", -EPROTO, "%s (status %d)",
			   text ? text : "the PSoC refused", code);
}

static int transfer(struct psoc *psoc, struct error *err)
{
	struct psoc_command *command = &psoc->command;
	const struct psoc_protocol *protocol = command->protocol;
	bool read = psoc->state == PSOC_READING;
	struct hal_i2c_message message = { ADDRESS, read,
					   read ? command->reply_length : command->length,
					   read ? psoc->reply : command->bytes };
	int rc = psoc_check_ready(psoc, err);

	if (rc < 0)
		return rc;
	psoc->transfers++;
	rc = psoc->bus->transfer(psoc->bus, &message, 1);
	if (rc < 0)
		return transfer_failed(psoc, rc, err);

	uint64_t now_ns = hal_now_ns(psoc->hal);

	/* An EEPROM read's retry may begin at its write, so the two share one. */
	psoc->retrying &= protocol == &eeprom_read;
	if (read)
		return protocol->refusals ? judge_status(psoc, now_ns, err) : 0;
	psoc->state = PSOC_READING;
	psoc->due_ns = now_ns + protocol->wait_ms * NS_PER_MS;
	psoc->give_up_ns = psoc->due_ns + protocol->busy_ms * NS_PER_MS;
	return 1;
}

static void trace(struct psoc *psoc, int rc, const struct error *err)
{
	char name[48], reply[3 * PSOC_PIECE_BYTES + 1] = "", line[ERROR_TEXT_MAX + 64];

	name_command(&psoc->command, name, sizeof(name));
	for (size_t i = 0; i < psoc->command.reply_length; i++)
		snprintf(reply + 3 * i, sizeof(reply) - 3 * i, " %02X", psoc->reply[i]);
	snprintf(line, sizeof(line), "GLV %s: %s", name, rc < 0 ? err->text : reply + 1);
	psoc->hal->trace(psoc->hal, line);
}

int psoc_poll(struct psoc *psoc, struct error *err)
{
	int rc = hal_now_ns(psoc->hal) < psoc->due_ns ? 1 : transfer(psoc, err);

	if (rc > 0)
		return rc;
	psoc->state = PSOC_IDLE;
	if (psoc->hal->trace)
		trace(psoc, rc, err);
	return rc;
}
