/* The PSoC's protocol (section 3.2.3), against a bus that only records and replies. */
#include "glv/psoc.h"
#include "sim/clock.h"
#include "tests/unit/support/test.h"

#define MAX_MESSAGES 64

static struct {
	struct sim_clock clock;
	struct hal hal;
	struct hal_i2c bus;
	struct hal_line ready;
	int level;
	bool closed;
	struct {
		int rc;
		uint8_t reply;
	} script[MAX_MESSAGES];
	struct {
		unsigned ms;
		bool read;
		uint16_t length;
		uint8_t bytes[66];
	} seen[MAX_MESSAGES];
	size_t count;
	char trace[200];
} wire;

static struct psoc psoc;
static struct error err;

static int transfer(struct hal_i2c *bus, struct hal_i2c_message *message, size_t count)
{
	size_t at = wire.count++;

	(void)bus;
	REQUIRE(count == 1 && message->address == 0x29 && at < MAX_MESSAGES, "a stray transfer");
	if (message->read)
		memset(message->data, wire.script[at].reply, message->length);
	wire.seen[at].ms = wire.clock.now_ns / NS_PER_MS;
	wire.seen[at].read = message->read;
	wire.seen[at].length = message->length;
	memcpy(wire.seen[at].bytes, message->data, message->length);
	return wire.script[at].rc;
}

static void close_bus(struct hal_i2c *bus)
{
	(void)bus;
	wire.closed = true;
}

static int open_i2c(struct hal *hal, const char *name, struct hal_i2c **bus, struct error *error)
{
	(void)hal, (void)name, (void)error;
	*bus = &wire.bus;
	return 0;
}

static int get_ready(struct hal_line *line)
{
	(void)line;
	return wire.level;
}

static void trace(struct hal *hal, const char *text)
{
	(void)hal;
	snprintf(wire.trace, sizeof(wire.trace), "%s", text);
}

static void open_bus(void)
{
	memset(&wire, 0, sizeof(wire));
	sim_clock_init(&wire.clock);
	wire.clock.now_ns = 0;
	wire.hal = (struct hal){ .open_i2c = open_i2c, .trace = trace, .clock = &wire.clock.clock };
	wire.bus = (struct hal_i2c){ transfer, close_bus, 80000 };
	wire.ready.get = get_ready;
	wire.level = 1;
	psoc = (struct psoc){ .hal = &wire.hal, .ready = &wire.ready };
	ASSERT_OK(psoc_open(&psoc, "/dev/i2c-2", &err), &err);
}

/* As if the bus had been open for a while. */
static void start(void)
{
	open_bus();
	psoc.due_ns = 0;
}

/* Polls every millisecond, which is far more often than it asks. */
static int run(struct psoc_command command)
{
	int rc;

	psoc_start(&psoc, &command);
	while ((rc = psoc_poll(&psoc, &err)) > 0)
		wire.clock.now_ns += NS_PER_MS;
	return rc;
}

/* Such as "W0 R500": each transfer's direction and millisecond. */
static const char *timeline(void)
{
	static char text[400];
	size_t used = 0;

	for (size_t i = 0; i < wire.count; i++)
		used += snprintf(text + used, sizeof(text) - used, " %c%u",
				 wire.seen[i].read ? 'R' : 'W', wire.seen[i].ms);
	return used ? text + 1 : "";
}

START_TEST(each_command_has_the_manuals_bytes_and_wait)
{
	static const uint8_t block[64] = { 0xaa };
	const struct {
		struct psoc_command command;
		uint8_t bytes[3], length, reply_length;
		const char *timeline, *trace;
	} cases[] = {
		{ psoc_control(PSOC_POWER_DOWN), { 0xe0 }, 1, 1, "W0 R500", "GLV PowerDown: 00" },
		{ psoc_control(PSOC_POWER_UP), { 0xe1 }, 1, 1, "W0 R500", "GLV PowerUp: 00" },
		{ psoc_control(PSOC_POWER_UP_LOW), { 0xe2 }, 1, 1, "W0 R500", "PowerUp Low" },
		{ psoc_control(PSOC_DESKEW_OFF), { 0xe3 }, 1, 1, "W0 R500", "Deskew OFF" },
		{ psoc_control(PSOC_DESKEW_ON), { 0xe4 }, 1, 1, "W0 R500", "Deskew ON" },
		{ psoc_control(PSOC_RESET_FPGA), { 0xe5 }, 1, 1, "W0 R500", "Reset FPGA" },
		{ psoc_dac(2, 510), { 0x42, 0x01, 0xfe }, 3, 1, "W0 R2", "D/A 2 = 510" },
		{ psoc_adc(16), { 0x90 }, 1, 2, "W0 R50", "GLV A/D 16: 00 00" },
		{ psoc_status(PSOC_ERROR_CODE), { 0xdb }, 1, 1, "W0 R1", "Get status 27" },
		{ psoc_read_eeprom(10, 0xe0), { 0x0a, 0xe0 }, 2, 32, "W0 R1", "bank 10 at E0h" },
		{ psoc_write_eeprom(7, 64, block), { 0x07, 64, 0xaa }, 66, 1, "W0 R60", "write" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		start();
		ASSERT_OK(run(cases[i].command), &err);
		ck_assert_str_eq(timeline(), cases[i].timeline);
		ck_assert_mem_eq(wire.seen[0].bytes, cases[i].bytes, 3);
		ck_assert_uint_eq(wire.seen[0].length, cases[i].length);
		ck_assert_uint_eq(wire.seen[1].length, cases[i].reply_length);
		ASSERT_HAS(wire.trace, cases[i].trace);
	}
}

START_TEST(the_write_and_the_read_each_get_one_retry_after_20_ms)
{
	start();
	wire.script[0].rc = wire.script[2].rc = -ENXIO;
	ASSERT_OK(run(psoc_adc(0)), &err);
	ck_assert_str_eq(timeline(), "W0 W20 R70 R90");
	ck_assert(psoc.transfers == 4 && psoc.retries == 2 && psoc.failures == 0);
}

START_TEST(a_second_nack_is_a_failure_and_the_next_command_waits_too)
{
	start();
	wire.script[0].rc = wire.script[1].rc = -ENXIO;
	ck_assert_int_eq(run(psoc_control(PSOC_POWER_UP)), -EIO);
	ck_assert_str_eq(err.fault, "glv_bus");
	ASSERT_HAS(err.text, "\"PowerUp\" (no acknowledge)");
	ASSERT_OK(run(psoc_status(PSOC_POWER)), &err);
	ck_assert_str_eq(timeline(), "W0 W20 W40 R41");
	ck_assert(psoc.retries == 1 && psoc.failures == 1);
}

START_TEST(an_eeprom_read_that_broke_off_sends_its_offset_again_but_only_once)
{
	start();
	wire.script[1].rc = -EIO;
	ASSERT_OK(run(psoc_read_eeprom(8, 0)), &err);
	ck_assert_str_eq(timeline(), "W0 R1 W21 R22");

	start();
	wire.script[1].rc = wire.script[3].rc = -EIO;
	ck_assert_int_eq(run(psoc_read_eeprom(8, 0)), -EIO);
}

START_TEST(busy_is_polled_for_a_bounded_time)
{
	start();
	wire.script[1].reply = wire.script[2].reply = 1;
	ASSERT_OK(run(psoc_control(PSOC_POWER_UP)), &err);
	ck_assert_str_eq(timeline(), "W0 R500 R520 R540");
	ck_assert(!psoc.hung);

	start();
	for (int i = 0; i < MAX_MESSAGES; i++)
		wire.script[i].reply = 1;
	ck_assert_int_eq(run(psoc_control(PSOC_POWER_UP)), -ETIMEDOUT);
	ck_assert_uint_eq(wire.seen[wire.count - 1].ms, 1000);
	ck_assert(psoc.hung);
}

START_TEST(a_status_is_signed_and_data_is_no_status)
{
	start();
	wire.script[1].reply = wire.script[3].reply = 0xfb;
	wire.script[5].reply = 1;
	ck_assert_int_eq(run(psoc_control(PSOC_POWER_UP)), -EPROTO);
	ck_assert_str_eq(err.text, "the 24 V booster fell too low (status -5)");
	ASSERT_OK(run(psoc_adc(3)), &err);
	ASSERT_OK(run(psoc_status(PSOC_POWER)), &err);
	ck_assert_uint_eq(wire.count, 6);
}

START_TEST(only_a_command_that_is_not_yet_sent_can_be_cancelled)
{
	struct psoc_command command = psoc_control(PSOC_POWER_UP);

	start();
	wire.script[0].rc = -ENXIO;
	psoc_start(&psoc, &command);
	ck_assert_int_eq(psoc_poll(&psoc, &err), 1);
	psoc_cancel(&psoc);
	ck_assert_int_eq(psoc.state, PSOC_IDLE);

	start();
	psoc_start(&psoc, &command);
	ck_assert_int_eq(psoc_poll(&psoc, &err), 1);
	psoc_cancel(&psoc);
	ck_assert_int_eq(psoc.state, PSOC_READING);
}

START_TEST(the_first_command_waits_out_one_that_a_dead_daemon_left)
{
	open_bus();
	ck_assert_int_eq(run(psoc_status(1)), 0);
	ck_assert_str_eq(timeline(), "W500 R501");
}

START_TEST(nothing_is_sent_unless_i2c_rdy_is_high)
{
	start();
	wire.level = 0;
	ck_assert_int_lt(run(psoc_adc(0)), 0);
	ck_assert_str_eq(err.fault, "glv_reset");
	wire.level = -EIO;
	ck_assert_int_lt(run(psoc_adc(0)), 0);
	ck_assert_str_eq(err.fault, "line");
	ck_assert_uint_eq(wire.count, 0);
}

START_TEST(a_bus_above_80_khz_is_refused)
{
	start();
	psoc.bus = NULL;
	wire.bus.clock_hz = 100000;
	ck_assert_int_eq(psoc_open(&psoc, "/dev/i2c-2", &err), -EINVAL);
	ASSERT_HAS(err.text, "glv.bus: /dev/i2c-2 runs at 100000 Hz");
	ck_assert(wire.closed && !psoc.bus);
	wire.bus.clock_hz = 0;
	ASSERT_OK(psoc_open(&psoc, "/dev/i2c-2", &err), &err);
}

START_TEST(the_last_error_is_put_into_words)
{
	static const struct {
		int source, code;
		const char *text;
	} cases[] = {
		{ 0, 0, "none" },
		{ 13, -1, "D/A VDDAH: the setting is above the EEPROM's limit" },
		{ 18, -2, "I2C: an empty command" },
		{ 20, -6, "power: the 5 V supply fell too low" },
		{ 20, -10, "power, code -10" },
		{ 16, 0, "source 16, code 0" },
		{ 255, -128, "source 255, code -128" },
	};
	char text[120];

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		psoc_describe_error(cases[i].source, (int8_t)cases[i].code, text, sizeof(text));
		ck_assert_str_eq(text, cases[i].text);
	}
}

TESTS("glv_psoc", each_command_has_the_manuals_bytes_and_wait,
      the_write_and_the_read_each_get_one_retry_after_20_ms,
      a_second_nack_is_a_failure_and_the_next_command_waits_too,
      an_eeprom_read_that_broke_off_sends_its_offset_again_but_only_once,
      busy_is_polled_for_a_bounded_time, a_status_is_signed_and_data_is_no_status,
      only_a_command_that_is_not_yet_sent_can_be_cancelled,
      the_first_command_waits_out_one_that_a_dead_daemon_left,
      nothing_is_sent_unless_i2c_rdy_is_high, a_bus_above_80_khz_is_refused,
      the_last_error_is_put_into_words)
