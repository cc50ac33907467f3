/* The registers of the M08886 that follow from the configuration alone. */
#include "light/m08886.h"

enum {
	/* opmode_ctrl1. Its bit 0 would make the chip ignore DIS. */
	REG_NUM = 0x80,
	EDGE = 0x40,
	SEQ = 0x20,
	ALARM_DIS = 0x08,
	SOFT_DISABLE = 0x02,

	OSC_320_MHZ = 0x04,
	OSC_PD = 0x08,
	CLK_42_MHZ = 0x03,
	TIA_RESERVED = 0x28,
	PD_IOUT = 0x01,

	/* regrefx_ctrl */
	ENPD_REP = 0x80,
	REP_PD_POL = 0x40,
	HI_Z = 0x20,
	GM_TAIL = 0x10,
	LOWEST_GAIN = 0x0c,
	POL_NORMAL = 0x02,
	PD_REGREF = 0x01,
};

void m08886_put_enable(struct light *light, bool enable)
{
	static const uint8_t switches[] = {
		[M08886_FALLING_201] = EDGE, [M08886_FALLING_210] = EDGE | SEQ
	};
	const struct m08886_options *options = m08886_options(&light->config);

	regmap_put(&light->map, OPMODE_CTRL1,
		   (options->converters == 1 ? REG_NUM : 0) | switches[options->converter_switch] |
			   ALARM_DIS | (enable ? 0 : SOFT_DISABLE));
}

static void set_up_clocks(const struct light_config *config, struct light_image *image)
{
	const struct m08886_options *options = m08886_options(config);
	const struct regmap_field clkin_div = { CLK_CTRL, 1, 2 };
	bool led = options->clock == M08886_LED_CLOCK;

	light_image_put(image, OSC_CTRL, OSC_320_MHZ | (led ? OSC_PD : 0));
	light_image_put(image, DESPECKLE_CLK, led ? CLK_42_MHZ : 0);
	light_image_set(image, clkin_div, m08886_clock_in_divider(config));
	light_image_bit(image, CLK_CTRL, 3, options->alarm_output || *config->alarm_gpio);
	light_image_bit(image, LOOP_CTRL, 3, options->clock_in_hz != PARAM_UNSET);
}

/* All but the gain of a primary, which is on its menu. */
static uint8_t regref_ctrl(const struct light_config *config, int channel)
{
	static const uint8_t idles[] = {
		[M08886_IDLE_LOW] = ENPD_REP, [M08886_IDLE_HIGH] = ENPD_REP | REP_PD_POL
	};
	const struct m08886_options *options = m08886_options(config);
	uint8_t value = LOWEST_GAIN | (options->regref_inverted ? 0 : POL_NORMAL);

	/* A single converter hangs on REGREF0, even where output 0 is bare. */
	if (options->converters == 0 || (options->converters == 3 && channel < 0))
		return value | HI_Z | PD_REGREF;
	if (channel < 0)
		return value;

	const struct m08886_source *own = m08886_source(config, channel);

	return value | idles[own->regref_idle] | (own->regref_reduced ? GM_TAIL : 0);
}

static void set_up_source(const struct m08886_source *own, int output, struct light_image *image)
{
	unsigned offset_reg = light_nearest_code(own->headroom_extra_mv, 200.0 / 7, 7);
	unsigned on = m08886_despeckle_cycles(own->despeckle_on_ns);
	unsigned off = m08886_despeckle_cycles(own->despeckle_off_ns);

	light_image_put(image, macom_at(OUT_CTRL, 1, output),
			own->headroom_fixed << 7 | offset_reg << 4 | own->snubber << 1);
	light_image_set(image, (struct regmap_field){ DESPECKLE_CTRL, 2 + 2 * output, 2 },
			own->despeckle);
	light_image_put(image, macom_at(DESPECKLE, 1, output), (on - 1) << 4 | (off - 1));
	light_image_bit(image, LOOP_CTRL, 5 + output, own->loop_start == M08886_FROM_ZERO);
	light_image_menus(image, m08886_source_menus, own, output);
}

static void set_up(const struct light_config *config, struct light_image *image)
{
	struct macom_timers timers = m08886_timers(config);
	bool closed = light_uses(config, LIGHT_CPC);

	*image = (struct light_image){ 0 };
	/* Table 1-3: its reserved values, and the power-downs of the target DAC and the TIA. */
	light_image_put(image, RESERVED_08, 0x0f);
	light_image_put(image, RESERVED_0F, 0x0a);
	light_image_put(image, RESERVED_41, closed ? 0x3c : 0);
	light_image_bit(image, OPMODE_CTRL0, 6, !closed);
	light_image_bit(image, APC_FE_CTRL, 0, !closed);

	light_image_bit(image, OPMODE_CTRL0, 5, config->simultaneous || m08886_combines(config));
	light_image_put(image, TEMPSENS_CTRL, 0);
	light_image_put(image, TIA_CTRL, TIA_RESERVED);
	light_image_menus(image, m08886_menus, m08886_options(config), 0);
	set_up_clocks(config, image);
	for (int output = 0; output < LIGHT_OUTPUTS; output++) {
		int channel = m08886_channel_on(config, output);

		light_image_put(image, macom_at(REGREF_CTRL, 1, output),
				regref_ctrl(config, channel));
		macom_image_timers(image, CLK_DIV, &timers, output, channel);
		if (channel < 0)
			light_image_put(image, macom_at(OUT_CTRL, 1, output), PD_IOUT);
		else
			set_up_source(m08886_source(config, channel), output, image);
	}
}

/*
 * A half-written pulse count can be 0, which means always on; a current is only right for its own
 * despeckle; and a loop's step must agree with its alarm threshold.
 */
static bool changes_in_the_dark(const struct regmap *map, const struct light_image *image)
{
	for (int output = 0; output < LIGHT_OUTPUTS; output++) {
		uint8_t steps = macom_at(APC_CTRL1, STRIDE_APC, output);

		if (light_image_differs(map, image, steps, steps))
			return true;
	}
	return light_image_differs(map, image, DESPECKLE_CTRL, macom_at(DESPECKLE, 1, 0)) ||
	       light_image_differs(map, image, CLK_DIV, CLK_DIV + MACOM_TIMER_REGISTERS - 1);
}

void m08886_reconfigure(struct light *light)
{
	struct light_image image;

	set_up(&light->config, &image);
	/* Those bits are m08886_drive()'s. */
	light_image_set(&image, M08886_FREEZES, regmap_get_field(&light->map, M08886_FREEZES));
	/* m08886_drive() lights up again. */
	if (changes_in_the_dark(&light->map, &image))
		m08886_disable(light);
	light_image_queue(&light->map, &image, 0, REGMAP_SIZE - 1);
}
