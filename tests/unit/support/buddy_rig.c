#include "tests/unit/support/buddy_rig.h"

#include <endian.h>

#define ZIP 0xC00U
#define DATA 0x400U

static struct hal_line *open_output(struct buddy *buddy, enum hal_role role)
{
	struct hal *hal = sim_hal(buddy->sim);
	struct hal_line *line;
	struct error err;

	ASSERT_OK(hal->open_line(hal, "sim", role, HAL_OUTPUT_INACTIVE, &line, &err), &err);
	return line;
}

struct buddy *buddy_new_on(struct sim_config config)
{
	struct buddy *buddy = calloc(1, sizeof(*buddy));
	struct error err;

	config.glv.present = true;
	if (config.glv.serializer_clock_hz == 0)
		config.glv.serializer_clock_hz = 108e6;
	sim_clock_init(&buddy->clock);
	ASSERT_OK(sim_new(&config, &buddy->clock.clock, &buddy->sim, &err), &err);

	struct hal *hal = sim_hal(buddy->sim);

	ASSERT_OK(hal->open_i2c(hal, "sim", &buddy->bus, &err), &err);
	ASSERT_OK(hal->open_stream(hal, "sim", &buddy->stream, &err), &err);
	buddy->res = open_output(buddy, HAL_GLV_RESET);
	buddy->hv_en = open_output(buddy, HAL_GLV_HV_ENABLE);
	buddy->ds_opt = open_output(buddy, HAL_GLV_DS_OPT);
	return buddy;
}

void buddy_free(struct buddy **pointer)
{
	struct buddy *buddy = *pointer;

	buddy->bus->close(buddy->bus);
	buddy->stream->close(buddy->stream);
	buddy->res->close(buddy->res);
	buddy->hv_en->close(buddy->hv_en);
	buddy->ds_opt->close(buddy->ds_opt);
	sim_free(buddy->sim);
	free(buddy);
}

void buddy_wait_us(struct buddy *buddy, uint64_t wait_us)
{
	buddy->clock.now_ns += wait_us * NS_PER_US;
}

void buddy_set(struct hal_line *line, bool active)
{
	REQUIRE(line->set(line, active) == 0, "cannot set a line");
}

void buddy_inject(struct buddy *buddy, const char *fault, double value)
{
	struct error err;

	ASSERT_OK(sim_inject(buddy->sim, fault, value, &err), &err);
}

void buddy_heal(struct buddy *buddy)
{
	struct error err;

	ASSERT_OK(sim_heal(buddy->sim, NULL, &err), &err);
}

struct sim_glv_state buddy_state(struct buddy *buddy)
{
	struct sim_glv_state state;

	REQUIRE(sim_get_glv(buddy->sim, &state), "no GLV");
	return state;
}

int buddy_write(struct buddy *buddy, const uint8_t *bytes, size_t count)
{
	struct hal_i2c_message message = { 0x29, false, count, (uint8_t *)bytes };

	return buddy->bus->transfer(buddy->bus, &message, 1);
}

int buddy_read(struct buddy *buddy, uint8_t *bytes, size_t count)
{
	struct hal_i2c_message message = { 0x29, true, count, bytes };

	return buddy->bus->transfer(buddy->bus, &message, 1);
}

static int read_int(struct buddy *buddy, unsigned wait_ms, size_t size)
{
	uint8_t bytes[4];

	buddy_wait_us(buddy, wait_ms * 1000);
	REQUIRE(buddy_read(buddy, bytes, size) == 0, "a read was not acknowledged");

	int value = bytes[0] < 128 ? bytes[0] : bytes[0] - 256;

	for (size_t i = 1; i < size; i++)
		value = value * 256 + bytes[i];
	return value;
}

int buddy_reply(struct buddy *buddy, unsigned wait_ms)
{
	return read_int(buddy, wait_ms, 1);
}

#define COMMAND(buddy, ...)                                                                        \
	REQUIRE(BUDDY_WRITE(buddy, __VA_ARGS__) == 0, "a write was not acknowledged")

int buddy_control(struct buddy *buddy, int option)
{
	COMMAND(buddy, 0xE0 | option);
	return buddy_reply(buddy, 500);
}

int buddy_dac(struct buddy *buddy, int channel, int setting)
{
	COMMAND(buddy, 0x40 | channel, (unsigned)setting >> 8, setting);
	return buddy_reply(buddy, 2);
}

int buddy_status(struct buddy *buddy, int type)
{
	COMMAND(buddy, 0xC0 | type);
	return buddy_reply(buddy, 1) & 0xFF;
}

int buddy_adc_code(struct buddy *buddy, int channel)
{
	COMMAND(buddy, 0x80 | channel);

	int bits = read_int(buddy, 50, 2);

	REQUIRE(bits >= 0 && bits < 2048, "%d is not 11 bits, right-justified", bits);
	return bits < 1024 ? bits : bits - 2048;
}

double buddy_adc(struct buddy *buddy, int channel)
{
	int bank = channel < 16 ? 9 : 10, at = MIN(channel, 15) * 16;
	double min = buddy_eeprom_int(buddy, bank, at, 4);
	double max = buddy_eeprom_int(buddy, bank, at + 4, 4);
	double data_min = buddy_eeprom_int(buddy, bank, at + 8, 2);
	double data_max = buddy_eeprom_int(buddy, bank, at + 10, 2);
	double share = (buddy_adc_code(buddy, channel) - data_min) / (data_max - data_min);

	return (min + share * (max - min)) / buddy_eeprom_int(buddy, bank, at + 12, 4);
}

void buddy_read_eeprom(struct buddy *buddy, int bank, int offset, uint8_t *bytes, size_t count)
{
	COMMAND(buddy, bank, offset);
	buddy_wait_us(buddy, 1000);
	REQUIRE(buddy_read(buddy, bytes, count) == 0, "a read was not acknowledged");
}

int buddy_eeprom_int(struct buddy *buddy, int bank, int offset, size_t size)
{
	COMMAND(buddy, bank, offset);
	return read_int(buddy, 1, size);
}

void buddy_record(struct buddy *buddy, uint32_t e1, uint32_t e2)
{
	REQUIRE(buddy->records < BUDDY_MAX_RECORDS, "too many records");
	buddy->record[buddy->records][0] = e1;
	buddy->record[buddy->records++][1] = e2;
}

void buddy_hold(struct buddy *buddy, uint32_t clocks)
{
	buddy_record(buddy, 0x80000000, clocks);
}

static void cycle_of_four(struct buddy *buddy, const unsigned lane[4])
{
	for (int clock = 0; clock < 2; clock++)
		buddy_record(buddy, lane[0] | lane[1] << 12, lane[2] | lane[3] << 12);
}

void buddy_cycle(struct buddy *buddy, unsigned odd_pixels, unsigned even_pixels)
{
	cycle_of_four(buddy, (unsigned[]){ odd_pixels, odd_pixels, even_pixels, even_pixels });
}

void buddy_register(struct buddy *buddy, unsigned zip, unsigned odd_pixels, unsigned even_pixels)
{
	buddy_cycle(buddy, ZIP | zip, ZIP | zip);
	buddy_cycle(buddy, DATA | odd_pixels, DATA | even_pixels);
	buddy_hold(buddy, 2);
}

/* `fixed`, or else each driver's word from bank 10. */
static void trim_cycle(struct buddy *buddy, int fixed, int offset, int stride)
{
	unsigned lane[4];

	for (int driver = 0; driver < 4; driver++)
		lane[driver] =
			DATA | (fixed != BUDDY_TRIMMED
					? fixed
					: buddy_eeprom_int(buddy, 10, offset + driver * stride, 2));
	cycle_of_four(buddy, lane);
}

void buddy_set_up(struct buddy *buddy, int slope)
{
	buddy_register(buddy, 0x207, 0x301, 0x301);
	buddy_register(buddy, 0x204, 0, 0);
	buddy_cycle(buddy, ZIP | 0x007, ZIP | 0x007);
	for (int segment = 0; segment < 16; segment++)
		trim_cycle(buddy, slope, 0x40 + 2 * segment, 0x20);
	buddy_cycle(buddy, ZIP | 0x200, ZIP | 0x200);
	trim_cycle(buddy, slope == BUDDY_TRIMMED ? slope : 512, 0x30, 2);
	buddy_register(buddy, 0x201, 0x200, 0x200);
	buddy_register(buddy, 0x202, 0x200, 0x200);
	buddy_register(buddy, 0x203, 0, 0);
	buddy_register(buddy, 0x305, 3, 3);
	buddy_register(buddy, 0x306, 0, 0);
	buddy_register(buddy, 0x207, 0x300, 0x301);
	buddy_register(buddy, 0x204, 270, 0);
}

void buddy_packet(struct buddy *buddy, const uint16_t *code)
{
	buddy_cycle(buddy, ZIP, ZIP);
	for (int pixel = 0; pixel < 544; pixel += 2) {
		if (pixel == 0 || pixel == 540)
			buddy_cycle(buddy, 0, 0);
		buddy_record(buddy, 0x400400 | code[pixel] | code[pixel + 544] << 12,
			     0x400400 | code[pixel + 1] | code[pixel + 545] << 12);
	}
}

void buddy_flat_packet(struct buddy *buddy, uint16_t code)
{
	uint16_t codes[SIM_PIXELS];

	for (size_t pixel = 0; pixel < SIM_PIXELS; pixel++)
		codes[pixel] = code;
	buddy_packet(buddy, codes);
}

void buddy_strobe(struct buddy *buddy, unsigned gap, unsigned width)
{
	buddy_hold(buddy, gap);
	for (unsigned clock = 0; clock < width; clock++)
		buddy_record(buddy, BUDDY_COL, 0);
	buddy_hold(buddy, 2 + (gap + width) % 2);
}

void buddy_flush(struct buddy *buddy)
{
	size_t size = buddy->records * sizeof(buddy->record[0]);

	for (size_t i = 0; i < buddy->records; i++)
		for (int edge = 0; edge < 2; edge++)
			buddy->record[i][edge] = htole32(buddy->record[i][edge]);
	REQUIRE(buddy->stream->write(buddy->stream, buddy->record, size) == (ssize_t)size,
		"a short write");
	buddy->records = 0;
}

void buddy_show(struct buddy *buddy, uint16_t code)
{
	buddy_flat_packet(buddy, code);
	buddy_strobe(buddy, 26, 1);
	buddy_flush(buddy);
}

/* Returns the PSoC's status, or 0 for a step that has none. */
static int run_step(struct buddy *buddy, int step)
{
	switch (step) {
	case 2:
		buddy_set(buddy->res, true);
		buddy_wait_us(buddy, 10);
		buddy_set(buddy->res, false);
		return 0;
	case 3:
		for (int i = 0; i < 100 && !sim_get_line(buddy->sim, HAL_GLV_READY); i++)
			buddy_wait_us(buddy, 1000);
		return 0;
	case 4:
		return buddy_control(buddy, 2);
	case 5:
	case 8:
		buddy_set(buddy->ds_opt, step == 8);
		return 0;
	case 6:
		return buddy_control(buddy, 4);
	case 7:
		return buddy_control(buddy, 3);
	case 9:
		return buddy_control(buddy, 5);
	case 10:
		buddy_set_up(buddy, BUDDY_TRIMMED);
		break;
	case 11:
		buddy_flat_packet(buddy, 0);
		break;
	case 12:
		buddy_strobe(buddy, 26, 2);
		break;
	case 13:
		buddy_set(buddy->hv_en, true);
		return buddy_control(buddy, 1);
	default:
		return buddy_dac(buddy, 16 - step,
				 buddy_eeprom_int(buddy, 10, (16 - step) * 16, 2));
	}
	buddy_flush(buddy);
	return 0;
}

void buddy_steps(struct buddy *buddy, int first, int last)
{
	for (int step = first; step <= last; step++) {
		int status = run_step(buddy, step);

		REQUIRE(status == 0, "step %d: status %d", step, status);
	}
}

void buddy_expect_clean(struct buddy *buddy)
{
	struct sim_violations violations;

	sim_get_violations(buddy->sim, &violations);
	REQUIRE(violations.count == 0, "violation: %s", violations.text[0]);
}

void buddy_expect_violation(struct buddy *buddy, const char *text)
{
	struct sim_violations violations;

	sim_get_violations(buddy->sim, &violations);
	REQUIRE(violations.count > 0, "no violation, where \"%s\" was due", text);
	ASSERT_HAS(violations.text[0], text);
}
