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
};

static void set_up_output(const struct light_config *config, int output, struct light_image *image)
{
	int channel = light_channel_on(config, output);

	/* The open and short alarm's "enable" is a power-down, and a bare output would trip it. */
	light_image_bit(image, output == 2 ? ALARM_SETUP1 : ALARM_SETUP0, output == 1 ? 4 : 0,
			channel < 0);
	light_image_put(image, macom_at(REGREF_CTRL0, STRIDE_REGREF, output),
			REGREF_CTRL0_RECOMMENDED);

	int headroom_mv = channel < 0 ? m0888x_variant(config)->headroom_mv(0)
				      : m0888x_source(config, channel)->headroom_mv;

	light_image_put(image, macom_at(REGREF_CTRL1, STRIDE_REGREF, output),
			headroom_mv / 10 << 3 | REGREF_DECIMATE_2048);
	if (channel < 0)
		return;

	const struct light_channel_config *source = &config->channel[channel];
	const struct m0888x_source *own = m0888x_source(config, channel);

	light_image_menus(image, m0888x_source_menus, own, output);
	light_image_bit(image, INPUT_CTRL, output, own->input_inverted);
	if (source->control != LIGHT_IPC)
		return;

	struct m0888x_integrator ipc = m0888x_integrator(config, channel);

	light_image_put(image, macom_at(IPC_CTRL2, STRIDE_APC, output), ipc.cap_sel);
	light_image_put(image, macom_at(IPC_CTRL1, STRIDE_APC, output), ipc.ipd_sel);
	light_image_put(image, macom_at(IPC_CTRL0, STRIDE_APC, output), ipc.ich_sel);
}

static void set_up(const struct light_config *config, struct light_image *image)
{
	const struct m0888x_options *options = m0888x_options(config);
	bool closed = light_uses(config, LIGHT_CPC) || light_uses(config, LIGHT_IPC);
	struct macom_timers timers = m0888x_timers(config);

	*image = (struct light_image){ 0 };
	light_image_put(image, OPMODE_CTRL0, closed ? 0 : OPMODE0_PD_TARGET);
	light_image_put(image, APC_FE_CTRL, closed ? 0 : PD_FE);
	light_image_put(image, TEMPSENS_CTRL, TEMPSENS_ON);
	light_image_put(image, OVERTEMP, OVERTEMP_ON);
	light_image_put(image, IPC_SETUP, options->photodiode_sinks ? IPC_SINK_ONE_TO_ONE : 0);
	if (light_uses(config, LIGHT_IPC))
		light_image_put(image, IPC_TRIM, IPC_TRIM_STABLE);
	light_image_bit(image, INPUT_CTRL, 7, options->input_decoder);
	light_image_bit(image, INPUT_CTRL, 4, options->loop_inverted);
	light_image_bit(image, INPUT_CTRL, 3, options->regref_inverted);
	light_image_menus(image, m0888x_menus, options, 0);
	for (int output = 0; output < LIGHT_OUTPUTS; output++) {
		set_up_output(config, output, image);
		macom_image_timers(image, CLK_DIV, &timers, output,
				   light_channel_on(config, output));
	}
	m0888x_variant(config)->set_up(config, image);
}

int m0888x_reset(struct light *light, struct error *err)
{
	return macom_reset(light, SOFT_RESET, err);
}

int m0888x_configure(struct light *light, struct error *err)
{
	const struct light_config *config = &light->config;
	struct m0888x_state *state = light->state;
	struct light_image image;

	for (int channel = 0; channel < CHANNELS; channel++) {
		const struct light_channel_config *source = &config->channel[channel];

		if (source->max_current_ma > 0 && source->control == LIGHT_IPC)
			state->field_counts[channel] = m0888x_integrator(config, channel).counts;
	}
	set_up(config, &image);
	regmap_put(&light->map, OPMODE_CTRL1, OPMODE1_ARMED | OPMODE1_DISABLE);
	light_image_queue(&light->map, &image, 0, REGMAP_SIZE - 1);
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

static int power_sensor(struct light *light, struct error *err)
{
	/* A chip whose registers outlived the disable line may still be in operation. */
	regmap_put(&light->map, START_OP, 0);
	regmap_put(&light->map, TEMPSENS_CTRL, TEMPSENS_ON);
	return regmap_commit(&light->map, err);
}

const struct light_step m0888x_probe_steps[] = {
	{ "power the temperature sensor", power_sensor, .wait_ns = m0888x_settle_ns },
	{ NULL },
};

void m0888x_reconfigure(struct light *light)
{
	const uint8_t last_loop = macom_at(APC_CTRL0, STRIDE_APC, 0);
	const uint8_t last_timer = macom_at(MPG_ON_MSB + 1, 1, 0);
	struct regmap *map = &light->map;
	struct light_image image;
	bool steps_change = false;

	set_up(&light->config, &image);
	for (int output = 0; output < LIGHT_OUTPUTS; output++) {
		uint8_t address = macom_at(APC_CTRL1, STRIDE_APC, output);

		steps_change |= light_image_differs(map, &image, address, address);
		/* That bit is m0888x_drive()'s. */
		light_image_set(&image, m0888x_freeze(output),
				regmap_get_field(map, m0888x_freeze(output)));
	}
	/*
	 * A half-written pulse count can be 0, which means always on, and a loop's step must agree
	 * with its alarm threshold. So these change in the dark; m0888x_drive() lights up again.
	 */
	if (steps_change || light_image_differs(map, &image, CLK_DIV, last_timer))
		m0888x_disable(light);
	light_image_queue(map, &image, APC_CTRL2, last_loop);
	light_image_queue(map, &image, CLK_DIV, last_timer);
}
