/* The keys of the M08886, and what its datasheet forbids. */
#include "light/m08886.h"

#include <errno.h>
#include <math.h>

#include "base/text.h"

#define KEY(field, kind) PARAM(struct m08886_options, field, kind)
#define STEP_KEY(output)                                                                           \
	"output" #output "_step_ua", PARAM_REAL,                                                   \
		offsetof(struct m08886_options, output_step_ua[output])
#define SOURCE_KEY(field, kind) PARAM(struct m08886_source, field, kind)
#define LIVE .flags = PARAM_LIVE

/* Section 2.1.3, which allows less than Table 1-8. */
#define MAX_PHOTODIODE_UA 3000

_Static_assert(sizeof(struct m08886_options) <= sizeof(union light_options), "options must fit");
_Static_assert(sizeof(struct m08886_source) <= sizeof(union light_options), "options must fit");
_Static_assert(offsetof(struct m08886_source, timer_us) == 0, "the timers come first");

static const char *const clocks[] = { "laser", "led", NULL };
static const char *const switches[] = { "rising", "falling-2-0-1", "falling-2-1-0", NULL };
static const char *const idles[] = { "on", "low", "high", NULL };
static const char *const despeckles[] = { "off", "zero", "threshold", "below-threshold", NULL };
static const char *const loop_starts[] = { "previous", "zero", NULL };

const struct param m08886_params[] = {
	{ KEY(full_scale_percent, INT), "100", 75, 100 },
	/* The nominal 2 A and 1 A in 4096 (section 2.1.2), within the spread of Table 1-5. */
	{ STEP_KEY(0), "488.28125", 451, 550 },
	{ STEP_KEY(1), "244.140625", 219, 281 },
	{ STEP_KEY(2), "244.140625", 207, 281 },
	{ KEY(target_step_na, REAL), "412", 300, 515 },
	{ KEY(clock, CHOICE), "laser", .choices = clocks },
	{ KEY(clock_in_hz, INT), NULL, 10000, 100000000 },
	{ KEY(alarm_output, BOOL), "no" },
	{ KEY(alarm_pulse_ns, INT), "0", 0, 2560 },
	{ KEY(converters, INT), "3", 0, 3 },
	{ KEY(converter_switch, CHOICE), "rising", .choices = switches },
	{ KEY(regref_inverted, BOOL), "no" },
	{ KEY(tia_rf_ohm, INT), "40000", 20000, 60000 },
	{ KEY(tia_cpd_pf, INT), "16", 0, 16 },
	{ KEY(tracking_decimation, INT), "2", 1, 128, LIVE },
	{ NULL },
};

/* INFERRED: the datasheet states none of them. The step is that of the M08889's sensor. */
const struct param m08886_inferred[] = {
	{ KEY(temperature_zero_c, REAL), "-40", -70, 0, .flags = PARAM_INFERRED },
	{ KEY(temperature_step_c, REAL), "0.65", 0.3, 1.5, .flags = PARAM_INFERRED },
	{ KEY(settle_ms, REAL), "10", 0, 5000, .flags = PARAM_INFERRED },
	{ NULL },
};

const struct param m08886_source_params[] = {
	{ SOURCE_KEY(combined_outputs, LIST), NULL, 0, 2, .min_count = 1, .max_count = 2 },
	{ SOURCE_KEY(photodiode_input, INT), "0", 0, 2 },
	{ SOURCE_KEY(snubber, INT), "0", 0, 7 },
	{ SOURCE_KEY(headroom_fixed, BOOL), "no" },
	{ SOURCE_KEY(headroom_extra_mv, REAL), "0", 0, 200 },
	{ SOURCE_KEY(regref_gain, INT), "7", 7, 70 },
	{ SOURCE_KEY(regref_reduced, BOOL), "no" },
	{ SOURCE_KEY(regref_idle, CHOICE), "on", .choices = idles },
	{ SOURCE_KEY(despeckle, CHOICE), "off", .choices = despeckles, LIVE },
	{ SOURCE_KEY(despeckle_on_ns, REAL), "6.25", 3.125, 50, LIVE },
	{ SOURCE_KEY(despeckle_off_ns, REAL), "6.25", 3.125, 50, LIVE },
	{ SOURCE_KEY(despeckle_dip_ma, REAL), "0", 0, 4000, LIVE },
	/* The clock in use sets the true limit. */
	MACOM_TIMER_KEYS(1000000),
	{ SOURCE_KEY(tracking_ua, REAL), "0", 0, MAX_PHOTODIODE_UA, LIVE },
	/* The defaults are Table 2-1. */
	{ SOURCE_KEY(loop_freeze, BOOL), "no", LIVE },
	{ SOURCE_KEY(loop_start, CHOICE), "previous", .choices = loop_starts, LIVE },
	MACOM_LOOP_KEYS(struct m08886_source, "16"),
	{ NULL },
};

#define MENU(field) #field, offsetof(struct m08886_options, field)
#define SOURCE_MENU(field) #field, offsetof(struct m08886_source, field)
#define APC(address, shift, bits) MACOM_EACH(address, STRIDE_APC, shift, bits)

/* clang-format off */
const struct light_menu m08886_menus[] = {
	{ MENU(full_scale_percent), { { OPMODE_CTRL0, 7, 1 } }, 2, { 100, 75 } },
	{ MENU(alarm_pulse_ns), { { OPMODE_CTRL0, 0, 4 } },
	  9, { 20, 40, 80, 160, 320, 640, 1280, 2560, 0 } },
	{ MENU(tia_rf_ohm), { { TIA_CTRL, 0, 2 } }, 4, { 60000, -1, 40000, 20000 } },
	{ MENU(tia_cpd_pf), { { TIA_CTRL, 7, 1 } }, 2, { 0, 16 } },
	{ MENU(tracking_decimation), { { DEC_OFF_CTRL, 0, 3 } },
	  8, { 1, 2, 4, 8, 16, 32, 64, 128 } },
	{ NULL },
};

const struct light_menu m08886_source_menus[] = {
	{ SOURCE_MENU(regref_gain), MACOM_EACH(REGREF_CTRL, 1, 2, 2), 4, { 70, 32, 15, 7 } },
	{ SOURCE_MENU(loop_initial_clocks), APC(APC_CTRL2, 6, 2), 4, { 0, 63, 127, 255 } },
	{ SOURCE_MENU(loop_mid_clocks), APC(APC_CTRL2, 4, 2), 4, { 0, 31, 63, 127 } },
	{ SOURCE_MENU(loop_min_clocks), APC(APC_CTRL2, 2, 2), 4, { 0, 31, 63, 127 } },
	{ SOURCE_MENU(loop_divider_clocks), APC(APC_CTRL2, 0, 2), 4, { 0, 63, 127, 255 } },
	{ SOURCE_MENU(loop_initial_step), APC(APC_CTRL1, 6, 2), 4, { 1, 8, 16, 32 } },
	{ SOURCE_MENU(loop_mid_step_divider), APC(APC_CTRL1, 4, 2), 2, { 2, 4 } },
	{ SOURCE_MENU(loop_clock_divider), APC(APC_CTRL1, 0, 2), 4, { 1, 4, 8, 16 } },
	{ NULL },
};
/* clang-format on */

/* Its register also opens and closes the loop, so m08886_drive() writes it. */
static const struct light_menu decimation_menu[] = {
	{ SOURCE_MENU(loop_decimation), .count = 8, .value = { 1, 2, 4, 8, 16, 32, 64, 128 } },
	{ NULL },
};

static int check_pin_20(struct light_config *config, struct error *err)
{
	const struct m08886_options *options = m08886_options(config);

	if (options->clock_in_hz == PARAM_UNSET)
		return 0;
	/* The core wires the alarm of every simulated board. */
	if (hal_is_simulated(config->bus) && hal_is_simulated(config->alarm_gpio))
		text_copy(config->alarm_gpio, sizeof(config->alarm_gpio), "");
	if (*config->alarm_gpio || options->alarm_output)
		return light_refuse(err, -1, "clock_in_hz",
				    "pin 20 is either CLK_IN or ALARM: remove this key or %s",
				    options->alarm_output ? "alarm_output" : "alarm_gpio");
	return 0;
}

static int check_converters(const struct light_config *config, struct error *err)
{
	const struct m08886_options *options = m08886_options(config);

	if (options->converters == 2)
		return light_refuse(err, -1, "converters", "must be 0, 1 or 3");
	if (options->converters == 1 && config->simultaneous)
		return light_refuse(
			err, -1, "converters",
			"one converter follows one output at a time: set simultaneous = no");
	if (options->converter_switch == M08886_RISING)
		return 0;
	if (options->converters != 1)
		return light_refuse(err, -1, "converter_switch",
				    "must be rising, unless converters = 1");
	if (m08886_combines(config))
		return light_refuse(err, -1, "converter_switch",
				    "must be rising: combined outputs do not take turns");
	return 0;
}

static int check_combined(const struct light_config *config, int channel, struct error *err)
{
	const struct param_list *more = &m08886_source(config, channel)->combined_outputs;
	const char *key = "combined_outputs";
	unsigned outputs = m08886_outputs(config, channel);

	if (!more->count)
		return 0;
	for (size_t i = 0; i < more->count; i++)
		if (more->value[i] != floor(more->value[i]))
			return light_refuse(err, channel, key, "must be 0, 1 or 2");
	if ((size_t)__builtin_popcount(outputs) != more->count + 1)
		return light_refuse(err, channel, key,
				    "must name each output once, and not %d, the primary's own",
				    config->channel[channel].output);
	for (int other = 0; other < CHANNELS; other++)
		if (other != channel && m08886_outputs(config, other) & outputs)
			return light_refuse(err, channel, key,
					    "names an output of %s: give each primary its own",
					    channel_name(other));
	return 0;
}

static int check_despeckle(const struct light_config *config, int channel, struct error *err)
{
	const struct m08886_source *own = m08886_source(config, channel);
	double threshold_ma = config->channel[channel].threshold_ma;

	if (own->despeckle != M08886_STEADY && m08886_options(config)->clock != M08886_LASER_CLOCK)
		return light_refuse(err, channel, "despeckle",
				    "needs the 320 MHz clock: set light.clock = laser");
	if (own->despeckle_dip_ma > threshold_ma)
		return light_refuse(err, channel, "despeckle_dip_ma",
				    "must be at most threshold_ma, %g, from which it is taken",
				    threshold_ma);
	return 0;
}

static int check_open(const struct m08886_source *own, int channel, struct error *err)
{
	if (own->loop_freeze || own->tracking_ua > 0)
		return light_refuse(err, channel, own->loop_freeze ? "loop_freeze" : "tracking_ua",
				    "needs control = cpc");
	return 0;
}

static int check_loop(const struct light_config *config, int channel, struct error *err)
{
	const struct light_channel_config *source = &config->channel[channel];
	const struct m08886_source *own = m08886_source(config, channel);
	double step_ua = m08886_options(config)->target_step_na / 1000;
	double most_ua = (1 - source->loop_reserve) * source->photodiode_ua;

	/* Section 2.1.1. */
	if (config->simultaneous || own->combined_outputs.count)
		return light_refuse(
			err, channel, "control",
			"must be open with %s: the loop stands still while several outputs are on",
			config->simultaneous ? "simultaneous = yes" : "combined_outputs");
	if (macom_check_photodiode(config, channel, step_ua, MAX_PHOTODIODE_UA, err) < 0)
		return -EINVAL;
	if (own->tracking_ua == 0)
		return 0;
	if (source->threshold_ma == 0)
		return light_refuse(err, channel, "tracking_ua",
				    "needs a laser, with threshold_ma above 0");
	if (own->tracking_ua < step_ua || own->tracking_ua >= most_ua)
		return light_refuse(err, channel, "tracking_ua",
				    "must be 0, or from %g to below %g, the highest target",
				    step_ua, most_ua);
	return 0;
}

static int check_range(const struct light_config *config, int channel, struct error *err)
{
	bool coarse = config->channel[channel].control == LIGHT_CPC &&
		      m08886_source(config, channel)->loop_initial_step > 1;
	struct m08886_range range = m08886_range(config, channel);

	if (range.ceiling < range.offset + MACOM_MIN_STEPS)
		return light_refuse(
			err, channel, coarse ? "loop_initial_step" : "max_current_ma",
			"leaves fewer than %d steps of %.2f mA between threshold_ma and the limit",
			MACOM_MIN_STEPS, range.step_ma);
	return 0;
}

static int check_source(const struct light_config *config, int channel, struct error *err)
{
	const struct m08886_source *own = m08886_source(config, channel);
	struct macom_timers timers = m08886_timers(config);
	bool closed = config->channel[channel].control == LIGHT_CPC;

	if (light_check_menus(m08886_source_menus, own, channel, err) < 0 ||
	    light_check_menus(decimation_menu, own, channel, err) < 0)
		return -EINVAL;
	if (config->channel[channel].max_current_ma == 0)
		return 0;
	if (check_combined(config, channel, err) < 0 || check_range(config, channel, err) < 0 ||
	    check_despeckle(config, channel, err) < 0 ||
	    (closed ? check_loop(config, channel, err) : check_open(own, channel, err)) < 0)
		return -EINVAL;
	return macom_check_timers(config, &timers, channel, err);
}

int m08886_check(struct light_config *config, struct error *err)
{
	const struct m08886_options *options = m08886_options(config);

	if (light_check_menus(m08886_menus, options, -1, err) < 0 || check_pin_20(config, err) < 0)
		return -EINVAL;
	for (int channel = 0; channel < CHANNELS; channel++)
		if (check_source(config, channel, err) < 0)
			return -EINVAL;
	return check_converters(config, err);
}
