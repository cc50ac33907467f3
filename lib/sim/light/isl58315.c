/* The ISL58315's register map, and the rules of its serial port. */
#include "sim/light/isl58315.h"

#define DEVICE_ENABLE_NUMBER 0x03
#define UNDRIVEN 0xFF

#define RO SIM_READ_ONLY
#define RW SIM_READ_WRITE

/* clang-format off */
/* Access, reset value, reserved bits, and another value that the sheet uses for them. */
static const struct sim_register map[SIM_REGISTERS] = {
	[0x00] =                { RO, 0x0F }, /* Chip ID */
	[0x01] =                { RO, 0x01 }, /* Revision ID */
	[DSR] =                 { RW },
	[ENABLE_CONTROL] =      { RW },
	[DATA_CONTROL] =        { RW, 0x00, 0x24 },
	[SAMPLER_TRIGGER] =     { RW },
	[SAMPLER_CONTROL] =     { RW },
	[STATUS] =              { RO },
	[IOUT_CONTROL] =        { RW, 0xB0, 0x4F },
	[THRESHOLD_CONTROL] =   { RW, 0x91, 0x60 },
	[BIAS] =                { RW, 0x18, 0xE0 },
	[0x20] =                { RW, 0xB0 },
	[0x21] =                { RW, 0x91 },
	[0x24] =                { RW, 0x15, 0xE0 },
	[0x30] =                { RW, 0xB0, 0x4F },
	[0x31] =                { RW, 0x91, 0x60 },
	[0x34] =                { RW, 0x18, 0xE0 },
	EACH(ITHRESH,           OUTPUT_STRIDE, RW),
	EACH(COLOR_SCALING,     OUTPUT_STRIDE, RW),
	EACH(THRESHOLD_SCALING, OUTPUT_STRIDE, RW, 0xFC, 0x03, 0xFF),
	EACH(SERIAL_DATA_MSB,   OUTPUT_STRIDE, RW),
	EACH(SERIAL_DATA_LSB,   OUTPUT_STRIDE, RW, 0x00, 0x3F),
	[ADC_CONTROL_0] =       { RW, 0x00, 0x08 },
	[ADC_CONTROL_1] =       { RW, 0x00, 0xBC }, /* bit 7 is the factory's */
	[ADC_OUTPUT] =          { RW },
	[RTZ_CONTROL] =         { RW },
	[HEATER_CONTROL] =      { RW },
	[HEATER_SET_POINT] =    { RW },
	[HEATER_READ_BACK] =    { RO },
	[HIGH_TEMP_TRIP] =      { RW, 0x68 },
	[LOW_TEMP_TRIP] =       { RW, 0x6A },
	[TEMPERATURE] =         { RO },
};
/* clang-format on */

static const struct {
	uint8_t address, mask, value;
	int table;
} reserved_values[] = {
	{ DATA_CONTROL, 0xC0, 0x40, 6 },       { DATA_CONTROL, 0xC0, 0x80, 6 },
	{ THRESHOLD_CONTROL, 0x06, 0x06, 11 }, { HEATER_CONTROL, 0x07, 0x03, 1 },
	{ HEATER_CONTROL, 0x06, 0x06, 1 },
};

static const struct sim_register *describe(uint8_t address)
{
	static const struct sim_register segment = { RW, 0x20, 0xC0 };

	return (address & 0xF0) == SEGMENT_0 ? &segment : &map[address];
}

static bool is_selected(const struct sim_light *light)
{
	return light->reg[DSR] == DEVICE_ENABLE_NUMBER;
}

/* Table 4: a write is not complete until another message follows it. */
static void complete_write(struct sim_light *light)
{
	struct isl58315 *chip = isl58315_of(light);

	if (!chip->write_pending)
		return;
	chip->write_pending = false;
	sim_light_write(light, chip->pending_address, chip->pending_value);
}

static void write_register(struct sim_light *light, uint8_t address, uint8_t value)
{
	struct isl58315 *chip = isl58315_of(light);

	complete_write(light);
	if (address == DSR || is_selected(light)) {
		chip->write_pending = chip->access_open = true;
		chip->pending_address = address;
		chip->pending_value = value;
		sim_light_update(light);
	} else if (!light->reset_unasked && light->flipped < 0) {
		sim_light_violation(light, "a write to %02Xh is lost, as 03h is not 03h (Table 4)",
				    address);
	}
}

static void written(struct sim_light *light, uint8_t address, uint8_t old)
{
	uint8_t value = light->reg[address];

	(void)old;
	for (size_t i = 0; i < ARRAY_SIZE(reserved_values); i++)
		if (address == reserved_values[i].address &&
		    (value & reserved_values[i].mask) == reserved_values[i].value)
			sim_light_violation(light, "%02Xh = %02Xh is a reserved value (Table %d)",
					    address, value, reserved_values[i].table);
	if ((address == HIGH_TEMP_TRIP || address == LOW_TEMP_TRIP) && value < map[address].reset)
		sim_light_violation(light, "%02Xh = %02Xh is hotter than its default (Table 43)",
				    address, value);
	if (address == ENABLE_CONTROL && value & RESET)
		sim_light_reset(light);
}

/* Table 9. */
static uint8_t status(struct sim_light *light)
{
	bool running = isl58315_enabled(light, 0);
	bool clocked = running && light->reg[ENABLE_CONTROL] & (ADC_ENABLE | HEATER_ENABLE);

	return isl58315_outputs_enabled(light) << 5 | running << 4 | clocked << 3 | running << 2 |
	       isl58315_of(light)->overheated << 1 | !light->fault[SIM_SUPPLY_LOW];
}

static uint8_t read_register(struct sim_light *light, uint8_t address)
{
	complete_write(light);
	isl58315_of(light)->access_open = is_selected(light) && address != DSR;
	if (address == DSR)
		sim_light_update(light);
	if (!is_selected(light))
		return UNDRIVEN;
	if (address == STATUS)
		return status(light);
	return address == ADC_OUTPUT ? isl58315_adc_output(light) : light->reg[address];
}

static void evaluate(struct sim_light *light)
{
	isl58315_run_thermal(light);
	isl58315_run_outputs(light);
	isl58315_run_adc(light);
	isl58315_run_heater(light);
	/* A failing bus cuts accesses short, but a driver then drops CE. */
	if (isl58315_of(light)->access_open && light->disable == 0)
		sim_light_lasting_breach(light, "an access does not end with a read of 03h");
}

/* The heater's element is outside the chip, and keeps its warmth. */
static void reset(struct sim_light *light)
{
	struct isl58315 *chip = isl58315_of(light);

	chip->write_pending = chip->access_open = chip->overheated = false;
	chip->sampled_v = chip->element_goal = 0;
	chip->conversion = chip->peak = 0;
	chip->regulated_ns = light->now_ns;
}

const struct sim_chip sim_isl58315 = {
	.name = "isl58315",
	.label = "ISL58315",
	.size = sizeof(struct isl58315),
	.spi_max_hz = 40000000,
	.first_output = 1,
	.survives_disable = true,
	.always_answers = true,
	.faults = SIM_FAULT_BIT(SIM_SOURCE_OPEN) | SIM_FAULT_BIT(SIM_SOURCE_SHORT) |
		  SIM_FAULT_BIT(SIM_LOW_POWER_PIN) | SIM_FAULT_BIT(SIM_SUPPLY_LOW),
	.flip_address = ENABLE_CONTROL,
	.describe = describe,
	.reset = reset,
	.write = write_register,
	.written = written,
	.read = read_register,
	.evaluate = evaluate,
};
