/* The keys that the M08888 and the M08889 share, and what their datasheets forbid. */
#include "light/m0888x.h"

#include <errno.h>
#include <math.h>

#define KEY(field, kind) PARAM(struct m0888x_options, field, kind)
#define SOURCE_KEY(field, kind) PARAM(struct m0888x_source, field, kind)
#define LIVE .flags = PARAM_LIVE

_Static_assert(sizeof(struct m0888x_options) <= sizeof(union light_options), "options must fit");
_Static_assert(sizeof(struct m0888x_source) <= sizeof(union light_options), "options must fit");
_Static_assert(offsetof(struct m0888x_source, timer_us) == 0, "the timers come first");

static const char *const loop_starts[] = { "zero", "previous", "estimate", NULL };

const struct param m0888x_params[] = {
	{ KEY(input_decoder, BOOL), "no" },
	{ KEY(photodiode_sinks, BOOL), "no" },
	{ KEY(loop_inverted, BOOL), "no" },
	{ KEY(regref_inverted, BOOL), "no" },
	{ KEY(regref_range_ua, INT), "100", 100, 200 },
	{ KEY(open_short_delay_us, INT), "500", 50, 500 },
	{ KEY(target_step_na, REAL), "390", 300, 515 },
	{ NULL },
};

const struct param m0888x_source_params[] = {
	{ SOURCE_KEY(input_inverted, BOOL), "no" },
	{ SOURCE_KEY(headroom_mv, INT), NULL, 70, 310 },
	{ SOURCE_KEY(regref_wait_us, INT), "0", 0, 200 },
	{ SOURCE_KEY(open_short_mv, INT), "50", 50, 200 },
	{ SOURCE_KEY(open_short_filter_us, INT), "5", 2, 5 },
	{ SOURCE_KEY(field_time_us, REAL), NULL, 10, 100000 },
	{ SOURCE_KEY(scale_ma, REAL), "2000", 200, M0888X_MAX_MA, LIVE },
	{ SOURCE_KEY(low_power_scale_ma, REAL), "200", 200, M0888X_MAX_MA, LIVE },
	{ SOURCE_KEY(low_power_target, REAL), "0", 0, 1, LIVE },
	/* 1023 counts of 40 ns, with the clock divided by 128 (section 3.6.1). */
	MACOM_TIMER_KEYS(5237.76),
	{ SOURCE_KEY(loop_freeze, BOOL), "no", LIVE },
	{ SOURCE_KEY(loop_start, CHOICE), "previous", .choices = loop_starts, LIVE },
	{ SOURCE_KEY(loop_wait_us, INT), "100", 0, 200, LIVE },
	MACOM_LOOP_KEYS(struct m0888x_source, "1"),
	{ NULL },
};

#define MENU(field) #field, offsetof(struct m0888x_options, field)
#define SOURCE_MENU(field) #field, offsetof(struct m0888x_source, field)
/* clang-format off */
#define APC(address, shift, bits) MACOM_EACH(address, STRIDE_APC, shift, bits)
#define ALARM(shift, bits)                                                                         \
	{ { ALARM_SETUP0, shift, bits }, { ALARM_SETUP0, (shift) + 4, bits },                      \
	  { ALARM_SETUP1, shift, bits } }
/* clang-format on */

const struct light_menu m0888x_menus[] = {
	{ MENU(regref_range_ua), { { REGREF_SETUP, 1, 1 } }, 2, { 100, 200 } },
	{ MENU(open_short_delay_us), { { ALARM_SETUP1, 4, 2 } }, 4, { 500, 200, 100, 50 } },
	{ NULL },
};

/* clang-format off */
const struct light_menu m0888x_source_menus[] = {
	{ SOURCE_MENU(regref_wait_us), MACOM_EACH(REGREF_CTRL0, STRIDE_REGREF, 0, 2),
	  4, { 0, 20, 100, 200 } },
	{ SOURCE_MENU(open_short_mv), ALARM(1, 2), 4, { 200, 150, 100, 50 } },
	{ SOURCE_MENU(open_short_filter_us), ALARM(3, 1), 2, { 2, 5 } },
	{ SOURCE_MENU(loop_initial_clocks), APC(APC_CTRL2, 6, 2), 4, { 0, 63, 127, 255 } },
	{ SOURCE_MENU(loop_mid_clocks), APC(APC_CTRL2, 4, 2), 4, { 0, 31, 63, 127 } },
	{ SOURCE_MENU(loop_min_clocks), APC(APC_CTRL2, 2, 2), 4, { 0, 31, 63, 127 } },
	{ SOURCE_MENU(loop_divider_clocks), APC(APC_CTRL2, 0, 2), 4, { 0, 63, 127, 255 } },
	{ SOURCE_MENU(loop_initial_step), APC(APC_CTRL1, 6, 2), 4, { 1, 8, 16, 32 } },
	{ SOURCE_MENU(loop_mid_step_divider), APC(APC_CTRL1, 4, 2), 2, { 2, 4 } },
	{ SOURCE_MENU(loop_start), APC(APC_CTRL1, 2, 2),
	  3, { M0888X_FROM_ZERO, M0888X_FROM_PREVIOUS, M0888X_FROM_ESTIMATE } },
	{ SOURCE_MENU(loop_clock_divider), APC(APC_CTRL1, 0, 2), 4, { 1, 4, 8, 16 } },
	{ SOURCE_MENU(loop_decimation), APC(APC_CTRL0, 5, 3), 8, { 1, 2, 4, 8, 16, 32, 64, 128 } },
	{ SOURCE_MENU(loop_wait_us), APC(APC_CTRL0, 1, 2), 4, { 0, 20, 100, 200 } },
	{ NULL },
};
/* clang-format on */

static int check_headroom(struct light_config *config, int channel, struct error *err)
{
	struct m0888x_source *own = (void *)&config->channel[channel].options;
	double max_ma = config->channel[channel].max_current_ma;
	int least_mv = m0888x_variant(config)->headroom_mv(max_ma);

	if (own->headroom_mv == PARAM_UNSET)
		own->headroom_mv = least_mv;
	if (own->headroom_mv < least_mv || own->headroom_mv % 10)
		return light_refuse(err, channel, "headroom_mv",
				    "must be a multiple of 10, and %d or more for %g mA", least_mv,
				    max_ma);
	if (own->open_short_mv >= own->headroom_mv)
		return light_refuse(
			err, channel, "open_short_mv",
			"must be below headroom_mv, %d, or a sound source would trip it",
			own->headroom_mv);
	return 0;
}

static int check_range(const struct light_config *config, int channel, struct error *err)
{
	const struct light_channel_config *source = &config->channel[channel];
	const struct m0888x_source *own = m0888x_source(config, channel);
	struct m0888x_range range = m0888x_range(config, channel);
	bool lowered = range.scale < m0888x_covering_scale(source->max_current_ma);
	bool coarse = source->control == LIGHT_CPC && own->loop_initial_step > 1;

	if ((range.ceiling - MIN(range.ceiling, MACOM_MIN_STEPS)) * range.step_ma <=
	    source->threshold_ma)
		return light_refuse(
			err, channel,
			lowered	 ? "scale_ma"
			: coarse ? "loop_initial_step"
				 : "max_current_ma",
			"leaves fewer than %d steps of %.2f mA between threshold_ma and "
			"the limit",
			MACOM_MIN_STEPS, range.step_ma);
	return 0;
}

static int check_cpc(const struct light_config *config, int channel, struct error *err)
{
	/* Table 1-6. */
	return macom_check_photodiode(config, channel,
				      m0888x_options(config)->target_step_na / 1000, 3250, err);
}

static int check_ipc(struct light_config *config, int channel, struct error *err)
{
	struct m0888x_source *own = (void *)&config->channel[channel].options;
	double photodiode_ua = config->channel[channel].photodiode_ua;

	if (light_uses(config, LIGHT_CPC))
		return light_refuse(err, channel, "control",
				    "the chip runs one kind of loop: use cpc or ipc, not both");
	if (isnan(own->field_time_us) && hal_is_simulated(config->bus))
		own->field_time_us = 1e6 / 60 / CHANNELS;
	if (isnan(own->field_time_us))
		return light_refuse(err, channel, "field_time_us",
				    "is required for ipc: give the time that Ix_ON stays high");
	if (photodiode_ua >= 3200)
		return light_refuse(err, channel, "photodiode_ua", "must be below 3200 for ipc");

	double counts = m0888x_integrator(config, channel).counts;

	if (counts < MACOM_MIN_STEPS)
		return light_refuse(err, channel, "field_time_us",
				    "is too %s for the integrator at photodiode_ua = %g",
				    counts > 0 ? "short" : "long", photodiode_ua);
	return 0;
}

static int check_source(struct light_config *config, int channel, struct error *err)
{
	int control = config->channel[channel].control;

	if (control != LIGHT_OPEN && config->simultaneous)
		return light_refuse(err, channel, "control",
				    "must be open with simultaneous = yes: the loop stands still "
				    "while several outputs are on");
	if (control != LIGHT_CPC && m0888x_source(config, channel)->loop_freeze)
		return light_refuse(err, channel, "loop_freeze", "needs control = cpc");
	if (check_headroom(config, channel, err) < 0 || check_range(config, channel, err) < 0 ||
	    (control == LIGHT_CPC && check_cpc(config, channel, err) < 0) ||
	    (control == LIGHT_IPC && check_ipc(config, channel, err) < 0))
		return -EINVAL;

	struct macom_timers timers = m0888x_timers(config);

	return macom_check_timers(config, &timers, channel, err);
}

int m0888x_check(struct light_config *config, struct error *err)
{
	if (m0888x_options(config)->input_decoder && config->simultaneous)
		return light_refuse(err, -1, "input_decoder",
				    "lights one output at a time: set simultaneous = no");
	if (light_check_menus(m0888x_menus, m0888x_options(config), -1, err) < 0)
		return -EINVAL;
	for (int channel = 0; channel < CHANNELS; channel++)
		if (light_check_menus(m0888x_source_menus, m0888x_source(config, channel), channel,
				      err) < 0 ||
		    (config->channel[channel].max_current_ma > 0 &&
		     check_source(config, channel, err) < 0))
			return -EINVAL;
	return 0;
}
