/* The PSoC's I2C commands (section 3.2.3): a write, a STOP, a wait, and a read. */
#include "sim/glv/module.h"

#include <errno.h>
#include <string.h>

#define ADDRESS 0x29
#define STATUS_BUSY 1
#define ADC_BITS 0x7FF

#define BLOCK_BYTES 64

/* Table 3-14 */
enum function { EEPROM = 0, DAC = 2, ADC = 4, STATUS = 6, CONTROL = 7 };

/* Table 3-16 */
enum { WRITE_FAILED = -1, WRITE_OUT_OF_RANGE = -3, WRITE_UNALIGNED = -4, WRITE_NOT_A_BLOCK = -5 };

/* Table 3-27 */
enum { I2C_UNDEFINED = -1, I2C_EMPTY = -2, I2C_TRANSFER = -3 };

/* Table 3-25 */
#define CPU_INTERRUPTS 0x80
#define CPU_WATCHDOG_RESET 0x20
#define CPU_POWER_ON_RESET 0x10

static unsigned argument_of(const struct sim_psoc *psoc)
{
	return psoc->command[0] & 0x1FU;
}

int sim_psoc_note(struct sim_psoc *psoc, int source, int status)
{
	if (status < 0) {
		psoc->error_source = (uint8_t)source;
		psoc->error_code = (int8_t)status;
	}
	return status;
}

static int read_eeprom(struct sim_glv *glv)
{
	glv->psoc.reads_eeprom = true;
	glv->psoc.eeprom_offset = glv->psoc.command[1];
	return 0;
}

static int write_eeprom(struct sim_glv *glv)
{
	struct sim_psoc *psoc = &glv->psoc;
	unsigned bank = argument_of(psoc), offset = psoc->command[1];
	int status = 0;

	if (bank >= SIM_USER_BANKS)
		status = WRITE_OUT_OF_RANGE;
	else if (offset % BLOCK_BYTES)
		status = WRITE_UNALIGNED;
	else if (psoc->command_length != SIM_LONGEST_COMMAND)
		status = WRITE_NOT_A_BLOCK;

	if (status < 0)
		sim_violation(
			&glv->part,
			"PSoC: a write of %zu bytes to bank %u at %02Xh is not an aligned block "
			"of 64 in banks 0 to 7 (Table 3-15)",
			psoc->command_length - 2, bank, offset);
	else if (glv->fault[SIM_EEPROM_WORN])
		status = WRITE_FAILED;
	else
		memcpy(&glv->eeprom.bank[bank][offset], &psoc->command[2], BLOCK_BYTES);
	return sim_psoc_note(psoc, SIM_SOURCE_EEPROM, status);
}

static int set_dac(struct sim_glv *glv)
{
	const struct sim_psoc *psoc = &glv->psoc;

	return sim_rails_finish_dac(glv, argument_of(psoc),
				    (int16_t)(psoc->command[1] << 8 | psoc->command[2]));
}

static int convert(struct sim_glv *glv)
{
	return sim_rails_convert(glv, argument_of(&glv->psoc)) & ADC_BITS;
}

/* Table 3-24 */
static int get_status(struct sim_glv *glv)
{
	const uint8_t data[32] = {
		[0] = CPU_INTERRUPTS | CPU_POWER_ON_RESET |
		      (glv->watchdog_reset ? CPU_WATCHDOG_RESET : 0),
		[1] = sim_rails_status(glv),
		[26] = glv->psoc.error_source,
		[27] = (uint8_t)glv->psoc.error_code,
		[28] = SIM_FIRMWARE_MAJOR,
		[29] = SIM_FIRMWARE_MINOR,
		[30] = SIM_FIRMWARE_CHECK_IN >> 8,
		[31] = SIM_FIRMWARE_CHECK_IN & 0xFF,
	};

	return data[argument_of(&glv->psoc)];
}

static int control(struct sim_glv *glv)
{
	return sim_rails_finish_control(glv, argument_of(&glv->psoc));
}

static const struct command {
	enum function function;
	unsigned arguments; /* past these it is undefined, unless it has a status for that */
	size_t min_length, max_length;
	unsigned wait_ms;
	size_t reply_length;
	const char *section;
	int (*finish)(struct sim_glv *glv);
	void (*begin)(struct sim_glv *glv, unsigned argument);
} commands[] = {
	{ EEPROM, SIM_BANKS, 2, 2, 1, 0, "3.2.3.5", read_eeprom },
	{ EEPROM, 32, 3, UINT16_MAX, 60, 1, "3.2.3.4", write_eeprom },
	{ DAC, 32, 3, 3, 2, 1, "3.2.3.6", set_dac, sim_rails_begin_dac },
	{ ADC, SIM_ADCS, 1, 1, 50, 2, "3.2.3.7", convert },
	{ STATUS, 32, 1, 1, 1, 1, "3.2.3.8", get_status },
	{ CONTROL, 32, 1, 1, 500, 1, "3.2.3.9", control, sim_rails_begin_control },
};

/* NULL for none, with the I2C interface's error code. */
static const struct command *find_command(const struct sim_psoc *psoc, int *error)
{
	*error = I2C_UNDEFINED;
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		const struct command *command = &commands[i];

		if (command->function != psoc->command[0] >> 5 ||
		    argument_of(psoc) >= command->arguments)
			continue;
		if (psoc->command_length >= command->min_length &&
		    psoc->command_length <= command->max_length)
			return command;
		if (command->function != EEPROM || psoc->command_length < 2)
			*error = I2C_TRANSFER;
	}
	return NULL;
}

static const struct command *command_in_hand(const struct sim_psoc *psoc)
{
	int error;

	return find_command(psoc, &error);
}

void sim_psoc_advance(struct sim_glv *glv)
{
	struct sim_psoc *psoc = &glv->psoc;

	if (!psoc->busy || glv->now_ns < psoc->done_ns || glv->fault[SIM_PSOC_BUSY])
		return;

	const struct command *command = command_in_hand(psoc);
	unsigned reply = (unsigned)command->finish(glv);

	psoc->busy = false;
	psoc->reply_length = command->reply_length;
	for (size_t i = psoc->reply_length; i-- > 0; reply >>= 8)
		psoc->reply[i] = (uint8_t)reply;
}

static bool is_within_wait(const struct sim_glv *glv)
{
	return glv->psoc.busy && glv->now_ns < glv->psoc.done_ns;
}

static void take_command(struct sim_glv *glv, const struct hal_i2c_message *message)
{
	struct sim_psoc *psoc = &glv->psoc;
	int error;

	if (message->length == 0) {
		sim_psoc_note(psoc, SIM_SOURCE_I2C, I2C_EMPTY);
		return;
	}
	if (is_within_wait(glv))
		sim_violation(&glv->part,
			      "PSoC: command %02Xh came while %02Xh was busy (section %s)",
			      message->data[0], psoc->command[0], command_in_hand(psoc)->section);
	memcpy(psoc->command, message->data, MIN(message->length, sizeof(psoc->command)));
	psoc->command_length = message->length;
	psoc->reads_eeprom = false;
	psoc->reply_length = 0;

	const struct command *command = find_command(psoc, &error);

	psoc->busy = command != NULL;
	if (!command) {
		sim_psoc_note(psoc, SIM_SOURCE_I2C, error);
		sim_violation(&glv->part, "PSoC: %02Xh in %u byte(s) is no command (Table 3-14)",
			      psoc->command[0], message->length);
		return;
	}
	psoc->done_ns = glv->now_ns + command->wait_ms * NS_PER_MS;
	if (command->begin && !glv->fault[SIM_PSOC_BUSY])
		command->begin(glv, argument_of(psoc));
}

static uint8_t next_eeprom_byte(struct sim_glv *glv)
{
	unsigned bank = argument_of(&glv->psoc);
	size_t offset = glv->psoc.eeprom_offset++;

	if (offset >= SIM_BANK_BYTES || glv->fault[SIM_EEPROM_BLANK])
		return 0xFF;

	bool corrupt = glv->fault[SIM_LIFETIME_CORRUPT] && bank == SIM_LIFETIME_BANK &&
		       offset == sim_eeprom_newer_checksum(&glv->eeprom);

	return glv->eeprom.bank[bank][offset] ^ (corrupt ? 0x55 : 0);
}

static void give_reply(struct sim_glv *glv, struct hal_i2c_message *message)
{
	struct sim_psoc *psoc = &glv->psoc;
	bool busy = psoc->busy || glv->fault[SIM_PSOC_BUSY];

	if (is_within_wait(glv))
		sim_violation(
			&glv->part,
			"PSoC: the reply to %02Xh was read before its wait of %u ms (section %s)",
			psoc->command[0], command_in_hand(psoc)->wait_ms,
			command_in_hand(psoc)->section);
	else if (psoc->reads_eeprom && psoc->eeprom_offset + message->length > SIM_BANK_BYTES)
		sim_violation(&glv->part,
			      "PSoC: a read runs past the end of bank %u (section 3.2.3.5)",
			      argument_of(psoc));
	else if (psoc->reply_length && message->length != psoc->reply_length)
		sim_violation(&glv->part,
			      "PSoC: the reply to %02Xh is %zu byte(s), not %u (section %s)",
			      psoc->command[0], psoc->reply_length, message->length,
			      command_in_hand(psoc)->section);

	/* Inferred: with no reply to give, as after a reset, it sends zeros, which look like
	 * success. */
	for (size_t i = 0; i < message->length; i++)
		if (busy)
			message->data[i] = STATUS_BUSY;
		else if (psoc->reads_eeprom)
			message->data[i] = next_eeprom_byte(glv);
		else
			message->data[i] = i < psoc->reply_length ? psoc->reply[i] : 0;
}

/* Whether it is one of the commands that Table 3-31 puts after I2C_RDY. */
static bool powers_up(const struct hal_i2c_message *message)
{
	return !message->read && message->length > 0 && message->data[0] > CONTROL << 5;
}

int sim_psoc_message(struct sim_glv *glv, struct hal_i2c_message *message, bool stop)
{
	if (message->address != ADDRESS)
		return -ENXIO;
	if (!sim_glv_is_ready(glv)) {
		if (powers_up(message) && !glv->excused)
			sim_violation(
				&glv->part,
				"PSoC: command %02Xh came before I2C_RDY (Table 3-31, step 3)",
				message->data[0]);
		return -ENXIO;
	}
	if (!stop)
		sim_violation(&glv->part,
			      "PSoC: a %s ended in a repeated START, not a STOP (section %s)",
			      message->read ? "read" : "write", message->read ? "7.2" : "7.1");
	if (message->read)
		give_reply(glv, message);
	else
		take_command(glv, message);
	return 0;
}
