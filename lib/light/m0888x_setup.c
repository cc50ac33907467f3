/* The registers of the M08888 and the M08889 that follow from the configuration alone. */
#include "light/m0888x.h"

enum {
	OPMODE0_PD_TARGET = 0x40,
	TEMPSENS_ON = 0x22,
	PD_FE = 0x01,
	IPC_TRIM_STABLE = 0x50, /* the condition of Table 1-7's stability */
	OVERTEMP_ON = 0x80,
	REGREF_DECIMATE_2048 = 0x07,
	REGREF_CTRL0_RECOMMENDED = 0x44,
	IPC_SINK_ONE_TO_ONE = 0x30,
	RESET_KEY = 0xaa,
};

void m0888x_image_set(struct m0888x_image *image, struct regmap_field field, unsigned value)
{
	unsigned mask = ((1U << field.bits) - 1) << field.shift;

	image->value[field.address] &= ~mask;
	image->value[field.address] |= value << field.shift & mask;
	image->used[field.address] = true;
}

void m0888x_image_menus(struct m0888x_image *image, const struct m0888x_menu *menus,
			const void *base, int output)
{
	for (const struct m0888x_menu *menu = menus; menu->key; menu++)
		m0888x_image_set(image, menu->field[output], m0888x_menu_code(menu, base));
}

static void set_bit(struct m0888x_image *image, uint8_t address, uint8_t bit, bool value)
{
	m0888x_image_set(image, (struct regmap_field){ address, bit, 1 }, value);
}

static void set_up_output(const struct light_config *config, int output, struct m0888x_image *image)
{
	int channel = light_channel_on(config, output);

	/* The open and short alarm's "enable" is a power-down, and a bare output would trip it. */
	set_bit(image, output == 2 ? ALARM_SETUP1 : ALARM_SETUP0, output == 1 ? 4 : 0, channel < 0);
	m0888x_image_put(image, m0888x_at(REGREF_CTRL0, STRIDE_REGREF, output),
			 REGREF_CTRL0_RECOMMENDED);

	int headroom_mv = channel < 0 ? m0888x_variant(config)->headroom_mv(0)
				      : m0888x_source(config, channel)->headroom_mv;

	m0888x_image_put(image, m0888x_at(REGREF_CTRL1, STRIDE_REGREF, output),
			 headroom_mv / 10 << 3 | REGREF_DECIMATE_2048);
	if (channel < 0)
		return;

	const struct light_channel_config *source = &config->channel[channel];
	const struct m0888x_source *own = m0888x_source(config, channel);

	m0888x_image_menus(image, m0888x_source_menus, own, output);
	set_bit(image, INPUT_CTRL, output, own->input_inverted);
	set_bit(image, m0888x_at(APC_CTRL0, STRIDE_APC, output), 0, own->loop_freeze);
	if (source->control != LIGHT_IPC)
		return;

	struct m0888x_integrator ipc = m0888x_integrator(config, channel);

	m0888x_image_put(image, m0888x_at(IPC_CTRL2, STRIDE_APC, output), ipc.cap_sel);
	m0888x_image_put(image, m0888x_at(IPC_CTRL1, STRIDE_APC, output), ipc.ipd_sel);
	m0888x_image_put(image, m0888x_at(IPC_CTRL0, STRIDE_APC, output), ipc.ich_sel);
}

/* Each timer has one register for the three high parts, then the low bytes of outputs 2, 1, 0. */
static void set_up_timers(const struct light_config *config, struct m0888x_image *image)
{
	static const uint8_t msb[M0888X_TIMERS] = { PWM_MSB, MPG_ON_MSB, MPG_OFF_MSB };
	struct m0888x_timers timers = m0888x_timers(config);

	m0888x_image_put(image, CLK_DIV,
			 timers.divider[M0888X_PWM] << 4 | timers.divider[M0888X_MPG_ON]);
	for (int output = 0; output < LIGHT_OUTPUTS; output++) {
		int channel = light_channel_on(config, output);

		for (int timer = 0; timer < M0888X_TIMERS; timer++) {
			unsigned count = channel < 0 ? 0 : timers.count[timer][channel];

			m0888x_image_set(image, (struct regmap_field){ msb[timer], 2 * output, 2 },
					 count >> 8);
			m0888x_image_put(image, m0888x_at(msb[timer] + 1, 1, output), count);
		}
	}
}

static void set_up(const struct light_config *config, struct m0888x_image *image)
{
	const struct m0888x_options *options = m0888x_options(config);
	bool closed = light_uses(config, LIGHT_CPC) || light_uses(config, LIGHT_IPC);

	*image = (struct m0888x_image){ 0 };
	m0888x_image_put(image, OPMODE_CTRL0, closed ? 0 : OPMODE0_PD_TARGET);
	m0888x_image_put(image, APC_FE_CTRL, closed ? 0 : PD_FE);
	m0888x_image_put(image, TEMPSENS_CTRL, TEMPSENS_ON);
	m0888x_image_put(image, OVERTEMP, OVERTEMP_ON);
	m0888x_image_put(image, IPC_SETUP, options->photodiode_sinks ? IPC_SINK_ONE_TO_ONE : 0);
	if (light_uses(config, LIGHT_IPC))
		m0888x_image_put(image, IPC_TRIM, IPC_TRIM_STABLE);
	set_bit(image, INPUT_CTRL, 7, options->input_decoder);
	set_bit(image, INPUT_CTRL, 4, options->loop_inverted);
	set_bit(image, INPUT_CTRL, 3, options->regref_inverted);
	m0888x_image_menus(image, m0888x_menus, options, 0);
	for (int output = 0; output < LIGHT_OUTPUTS; output++)
		set_up_output(config, output, image);
	set_up_timers(config, image);
	m0888x_variant(config)->set_up(config, image);
}

static void put_range(struct regmap *map, const struct m0888x_image *image, unsigned first,
		      unsigned last)
{
	for (unsigned address = first; address <= last; address++)
		if (image->used[address])
			regmap_put(map, address, image->value[address]);
}

int m0888x_reset(struct light *light, struct error *err)
{
	regmap_force(&light->map, SOFT_RESET, RESET_KEY);

	int rc = regmap_commit(&light->map, err);

	regmap_forget(&light->map);
	return rc;
}

int m0888x_configure(struct light *light, struct error *err)
{
	const struct light_config *config = &light->config;
	struct m0888x_state *state = light->state;
	struct m0888x_image image;

	for (int channel = 0; channel < CHANNELS; channel++) {
		const struct light_channel_config *source = &config->channel[channel];

		if (source->max_current_ma > 0 && source->control == LIGHT_IPC)
			state->field_counts[channel] = m0888x_integrator(config, channel).counts;
	}
	set_up(config, &image);
	regmap_put(&light->map, OPMODE_CTRL1, OPMODE1_ARMED | OPMODE1_DISABLE);
	put_range(&light->map, &image, 0, REGMAP_SIZE - 1);
	m0888x_drive(light);
	return regmap_commit(&light->map, err);
}

int m0888x_start(struct light *light, struct error *err)
{
	regmap_put(&light->map, START_OP, 1);
	return regmap_commit(&light->map, err);
}

uint64_t m0888x_settle_ns(const struct light_config *config)
{
	return (uint64_t)(m0888x_options(config)->settle_ms * NS_PER_MS);
}

static bool differs(const struct regmap *map, const struct m0888x_image *image, unsigned first,
		    unsigned last)
{
	for (unsigned address = first; address <= last; address++)
		if (image->used[address] && map->shadow[address] != image->value[address])
			return true;
	return false;
}

void m0888x_reconfigure(struct light *light)
{
	const uint8_t last_loop = m0888x_at(APC_CTRL0, STRIDE_APC, 0);
	const uint8_t last_timer = m0888x_at(MPG_ON_MSB + 1, 1, 0);
	struct regmap *map = &light->map;
	struct m0888x_image image;
	bool steps_change = false;

	set_up(&light->config, &image);
	for (int output = 0; output < LIGHT_OUTPUTS; output++) {
		uint8_t address = m0888x_at(APC_CTRL1, STRIDE_APC, output);

		steps_change |= differs(map, &image, address, address);
	}
	/*
	 * A half-written pulse count can be 0, which means always on, and a loop's step must agree
	 * with its alarm threshold. So these change in the dark; m0888x_drive() lights up again.
	 */
	if (steps_change || differs(map, &image, CLK_DIV, last_timer))
		regmap_put(map, OPMODE_CTRL1, OPMODE1_ARMED | OPMODE1_DISABLE);
	put_range(map, &image, APC_CTRL2, last_loop);
	put_range(map, &image, CLK_DIV, last_timer);
}
