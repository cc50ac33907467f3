/* The MACOM M08888: three 2 A outputs, three photodiode inputs and an external converter. */
#include "light/m0888x.h"

#include <errno.h>
#include <math.h>

#define KEY(field, kind) PARAM(struct m0888x_options, field, kind)
#define ADDRESS_KEY(field, address) KEY(field, INT), address, 0, 255, .flags = PARAM_INFERRED
#define BLOCK(field) #field, offsetof(struct m0888x_options, field)

enum { OPEN_LOOP = 3, OUT_CTRL_RECOMMENDED = 0x8c, PIN23_LOW_POWER = 2 };

static const struct param params[] = {
	{ KEY(converter, BOOL), "yes" },
	{ KEY(low_power_pin, BOOL), "no" },
	{ NULL },
};

/* INFERRED: the datasheet ends before its register table, so these are the M08889's. */
static const struct param inferred[] = {
	{ KEY(temperature_zero_c, REAL), "-40", -70, 0, .flags = PARAM_INFERRED },
	{ KEY(settle_ms, REAL), "10", 0, 5000, .flags = PARAM_INFERRED },
	{ KEY(sensor_needs_start, BOOL), "no", .flags = PARAM_INFERRED },
	{ KEY(chip_id, INT), "0x3c", 1, 0x3e, .flags = PARAM_INFERRED },
	{ ADDRESS_KEY(input_register, "0x02") },
	{ ADDRESS_KEY(sensor_register, "0x08") },
	{ ADDRESS_KEY(alarm_setup_register, "0x0c") },
	{ ADDRESS_KEY(threshold_register, "0x1c") },
	{ ADDRESS_KEY(overtemp_register, "0x23") },
	{ ADDRESS_KEY(low_power_target_register, "0x3b") },
	{ ADDRESS_KEY(timer_register, "0x54") },
	{ ADDRESS_KEY(start_register, "0x72") },
	{ ADDRESS_KEY(reset_register, "0x73") },
	{ ADDRESS_KEY(id_register, "0x74") },
	{ ADDRESS_KEY(temperature_register, "0x75") },
	{ ADDRESS_KEY(readback_register, "0x76") },
	{ ADDRESS_KEY(alarm_register, "0x82") },
	{ ADDRESS_KEY(strobe_register, "0x86") },
	{ NULL },
};

static const struct param source_params[] = {
	{ PARAM(struct m0888x_source, photodiode_input, INT), "0", 0, 2 },
	{ NULL },
};

/* The run of registers that each address key moves. */
static const struct block {
	const char *key;
	size_t offset;
	uint8_t first, count;
} blocks[] = {
	{ BLOCK(input_register), INPUT_CTRL, 1 },
	{ BLOCK(sensor_register), TEMPSENS_CTRL, 1 },
	{ BLOCK(alarm_setup_register), ALARM_SETUP0, 2 },
	{ BLOCK(threshold_register), ALARM_TH, 3 },
	{ BLOCK(overtemp_register), OVERTEMP, 1 },
	{ BLOCK(low_power_target_register), TARGET_MSB_LP, 6 },
	{ BLOCK(timer_register), CLK_DIV, 13 },
	{ BLOCK(start_register), START_OP, 1 },
	{ BLOCK(reset_register), SOFT_RESET, 1 },
	{ BLOCK(id_register), CHIP_ID, 1 },
	{ BLOCK(temperature_register), TEMP, 1 },
	{ BLOCK(readback_register), RB_IOUT_MSB, 12 },
	{ BLOCK(alarm_register), ALARM_CTRL, 2 },
	{ BLOCK(strobe_register), STRBALRM_CTRL, 1 },
};

static void layout(const struct light_config *config, struct regmap_layout *out)
{
	for (const struct block *block = blocks; block < blocks + ARRAY_SIZE(blocks); block++) {
		int first = *(const int *)(config->options.bytes + block->offset);

		for (int i = 0; i < block->count; i++)
			out->moved_by[block->first + i] = first - block->first;
	}
}

static int check_block(const struct block *block, const struct regmap_layout *moved,
		       struct error *err)
{
	int first = block->first + moved->moved_by[block->first];

	if (first == block->first)
		return 0;
	if (first + block->count > REGMAP_SIZE)
		return light_refuse(err, -1, block->key, "its %d registers would run past FFh",
				    block->count);
	for (const struct regmap_register *reg = m0888x_registers; reg->name; reg++) {
		int wire = reg->address + moved->moved_by[reg->address];
		bool own =
			reg->address >= block->first && reg->address < block->first + block->count;

		if (!own && wire >= first && wire < first + block->count)
			return light_refuse(err, -1, block->key, "would overlap %s at %02Xh",
					    reg->name, wire);
	}
	return 0;
}

static int check_source(const struct light_config *config, int channel, struct error *err)
{
	const struct m0888x_options *options = m0888x_options(config);
	const struct m0888x_source *own = m0888x_source(config, channel);
	bool low_power_set = own->low_power_scale_ma > m0888x_scale_ma(0);

	if (!options->low_power_pin && (low_power_set || own->low_power_target > 0))
		return light_refuse(err, channel,
				    low_power_set ? "low_power_scale_ma" : "low_power_target",
				    "has no effect without low_power_pin = yes");
	if (!options->photodiode_sinks || config->channel[channel].control == LIGHT_OPEN)
		return 0;
	/* Table 1-4 and section 2.1.2. */
	for (int other = 0; other < channel; other++)
		if (config->channel[other].control != LIGHT_OPEN &&
		    m0888x_source(config, other)->photodiode_input != own->photodiode_input)
			return light_refuse(err, channel, "photodiode_input",
					    "must be that of %s: with photodiode_sinks = yes the "
					    "chip takes a single photodiode",
					    channel_name(other));
	return 0;
}

static int check(struct light_config *config, struct error *err)
{
	struct regmap_layout moved = { 0 };

	layout(config, &moved);
	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
		if (check_block(&blocks[i], &moved, err) < 0)
			return -EINVAL;
	for (int channel = 0; channel < CHANNELS; channel++)
		if (check_source(config, channel, err) < 0)
			return -EINVAL;
	return m0888x_check(config, err);
}

/*
 * 150 mV an ampere (section 2.2.2), and one step more as in Table 2-4. The floor clears the lowest
 * open and short threshold, 50 mV, with the errors of Tables 1-10 and 1-12.
 */
static int headroom_mv(double current_ma)
{
	return MAX(10 * (int)ceil(current_ma * 15 / 1000) + 10, 90);
}

static uint8_t route(const struct light_config *config, unsigned closed_outputs)
{
	uint8_t bits = 0;

	for (int output = 0; output < LIGHT_OUTPUTS; output++) {
		int input = OPEN_LOOP;

		if (closed_outputs >> output & 1)
			input = m0888x_source(config, light_channel_on(config, output))
					->photodiode_input;
		bits |= input << 2 * output;
	}
	return bits;
}

/* Tables 2-1 to 2-4. */
static void set_up(const struct light_config *config, struct light_image *image)
{
	const struct m0888x_options *options = m0888x_options(config);
	const struct regmap_field selfcal_hr = { OPMODE_CTRL0, 4, 1 };
	const struct regmap_field pin23 = { INPUT_CTRL, 5, 2 };

	light_image_set(image, selfcal_hr, options->converter);
	light_image_set(image, pin23, options->low_power_pin ? PIN23_LOW_POWER : 0);
	for (int output = 0; output < LIGHT_OUTPUTS; output++)
		light_image_put(image, macom_at(OUT_CTRL, 1, output), OUT_CTRL_RECOMMENDED);
}

static bool recognizes(const struct light_config *config, uint8_t id)
{
	return (id & 0x3f) == m0888x_options(config)->chip_id;
}

static const struct light_step steps[] = {
	{ "reset the chip", m0888x_reset, .wait_us = 1000 },
	{ "configure and arm", m0888x_configure },
	{ "verify the set-up", light_verify_step },
	{ "start operation", m0888x_start, .wait_ns = m0888x_settle_ns },
	{ "clear the alarms", m0888x_clear_alarms, .wait_us = 1000 },
	{ NULL },
};

static const struct m0888x_variant variant = {
	.scale_bits = 0xc0,
	.headroom_mv = headroom_mv,
	.route = route,
	.set_up = set_up,
};

const struct light_chip m08888_chip = {
	M0888X_CHIP,
	.name = "m08888",
	.variant = &variant,
	.params = { m0888x_params, params, inferred },
	.channel_params = { m0888x_source_params, source_params },
	.inferred_writes = true,
	.has_spi = true,
	.registers = { m0888x_registers },
	.steps = steps,
	.check = check,
	.layout = layout,
	.recognizes = recognizes,
	.zero = m0888x_zero,
};
