/* From levels to the currents and targets of the M08886. */
#include "light/m08886.h"

#include <math.h>
#include <string.h>

#include "light/split.h"

/* apcx_ctrl0 */
enum { DEC_SHIFT = 5, APC_OFFSET = 0x10, APC_CH_SHIFT = 1, APC_OFF = 3 << APC_CH_SHIFT };

#define CHANGES_PER_OUTPUT 7

/* What one output is to do. */
struct setting {
	unsigned gain, offset, dip, target, ith_target;
	uint8_t threshold, apc_ctrl0;
};

static double target_step_ua(const struct light_config *config)
{
	return m08886_options(config)->target_step_na / 1000;
}

static void close_loop(const struct light_config *config, int channel, struct setting *setting)
{
	const struct m08886_source *own = m08886_source(config, channel);

	/* The offset alone must never give more light than is wanted. */
	setting->ith_target =
		light_nearest_code(own->tracking_ua, target_step_ua(config), setting->target);
	setting->apc_ctrl0 = __builtin_ctz(own->loop_decimation) << DEC_SHIFT |
			     (setting->ith_target ? APC_OFFSET : 0) |
			     own->photodiode_input << APC_CH_SHIFT;
}

/* An output with no source has a channel of -1. */
static struct setting setting_of(const struct light *light, int channel)
{
	const struct light_config *config = &light->config;
	struct setting setting = { .apc_ctrl0 = APC_OFF };

	if (channel < 0)
		return setting;

	const struct light_channel_config *source = &config->channel[channel];
	struct m08886_range range = m08886_range(config, channel);
	double level = light->level[channel];

	setting.threshold = range.threshold;
	if (source->control == LIGHT_CPC)
		setting.target = light_nearest_code(level * source->photodiode_ua,
						    target_step_ua(config), MACOM_TOP_TARGET);
	/* A target of 0 is met by any current below a laser's threshold, so the loop stays open. */
	if (source->control == LIGHT_CPC ? setting.target == 0 : level <= 0)
		return setting;
	setting.offset = range.offset;
	setting.dip = range.dip;
	if (source->control == LIGHT_CPC) {
		close_loop(config, channel, &setting);
		return setting;
	}

	/* Despeckle darkens part of the time, so the rest is brighter. */
	double peak = level / m08886_despeckle_duty(m08886_source(config, channel));
	double current_ma = light_current_ma(peak, source->threshold_ma, source->max_current_ma);

	setting.gain = light_nearest_code(current_ma, range.step_ma, range.ceiling) - range.offset;
	return setting;
}

/*
 * An offset is either its primary's threshold or, with the gain, 0. So the two nibbles of
 * ioutx_msb never move apart, and gain, offset and their sum all grow with each of the three
 * registers, as split_apply() needs. In this order the dip also never exceeds the offset that it
 * is taken from, nor the threshold's target the main one.
 */
static void list_changes(struct split_change *change, const struct setting *setting, int output)
{
	*change++ =
		(struct split_change){ split_pair(macom_at(OFFSET_DES_MSB, STRIDE_DES, output), 12),
				       setting->dip };
	*change++ = (struct split_change){ split_byte(macom_at(IOUT_MSB, STRIDE_IOUT, output)),
					   setting->gain >> 8 << 4 | setting->offset >> 8 };
	*change++ = (struct split_change){ split_byte(macom_at(IOUT_GAIN_LSB, STRIDE_IOUT, output)),
					   setting->gain & 0xff };
	*change++ =
		(struct split_change){ split_byte(macom_at(IOUT_OFFSET_LSB, STRIDE_IOUT, output)),
				       setting->offset & 0xff };
	*change++ = (struct split_change){
		split_pair(macom_at(TARGET_ITH_MSB, STRIDE_TARGET, output), 13), setting->ith_target
	};
	*change++ =
		(struct split_change){ split_pair(macom_at(TARGET_MSB, STRIDE_TARGET, output), 13),
				       setting->target };
	*change = (struct split_change){ split_byte(macom_at(ALARM_TH, 1, output)),
					 setting->threshold };
}

/* One bit freezes both gain and offset (register 29h), so both targets must have stood. */
static bool follow_loop(struct light *light, int output, int channel, const struct setting *setting)
{
	struct macom_loop *loop = &((struct m08886_state *)light->state)->loop[output];

	macom_follow_loop(loop, setting->ith_target * (MACOM_TOP_TARGET + 1) + setting->target,
			  m08886_source(&light->config, channel)->loop_freeze,
			  hal_now_ns(light->hal));
	return loop->frozen;
}

/*
 * Nothing says that the soft disable stops APC, which in the dark would climb to its threshold
 * within microseconds. So the loops open before it, and close after it.
 */
void m08886_disable(struct light *light)
{
	struct m08886_state *state = light->state;

	for (int output = 0; output < LIGHT_OUTPUTS; output++)
		regmap_put(&light->map, macom_at(APC_CTRL0, STRIDE_APC, output), APC_OFF);
	m08886_put_enable(light, false);
	memset(state->loop, 0, sizeof(state->loop));
}

void m08886_drive(struct light *light)
{
	const struct light_config *config = &light->config;
	struct split_change changes[LIGHT_OUTPUTS * CHANGES_PER_OUTPUT];
	struct setting settings[LIGHT_OUTPUTS];
	bool dark = light_is_dark(light->level);
	unsigned frozen = 0;

	for (size_t output = 0; output < LIGHT_OUTPUTS; output++) {
		int channel = m08886_channel_on(config, (int)output);
		const struct setting *setting = &settings[output];

		settings[output] = setting_of(light, channel);
		list_changes(&changes[output * CHANGES_PER_OUTPUT], setting, (int)output);
		if (channel < 0)
			continue;
		frozen |= follow_loop(light, (int)output, channel, setting) << output;
		light->current_ma[channel] =
			setting->target ? NAN
					: (setting->gain + setting->offset) *
						  m08886_range(config, channel).step_ma;
	}
	/* The soft disable does not wait for an Ix_ON edge, which may never come. */
	if (dark)
		m08886_disable(light);
	split_apply(&light->map, changes, ARRAY_SIZE(changes));
	regmap_put_field(&light->map, M08886_FREEZES, frozen);
	if (!dark)
		m08886_put_enable(light, true);
	for (int output = 0; output < LIGHT_OUTPUTS; output++)
		regmap_put(&light->map, macom_at(APC_CTRL0, STRIDE_APC, output),
			   settings[output].apc_ctrl0);
}

/* DIS leaves the registers as they are, so these writes are what keeps a released chip dark. */
void m08886_zero(struct light *light)
{
	struct regmap *map = &light->map;

	/* Other software may have left reg_spl_dis set, which shuts out every other write. */
	regmap_put(map, STRBALRM_CTRL, 0);
	m08886_put_enable(light, false);
	/* With no offset left, there is none to take a dip from. */
	regmap_put(map, DESPECKLE_CTRL, 0);
	for (int output = 0; output < LIGHT_OUTPUTS; output++) {
		regmap_put(map, macom_at(IOUT_MSB, STRIDE_IOUT, output), 0);
		regmap_put(map, macom_at(IOUT_GAIN_LSB, STRIDE_IOUT, output), 0);
		regmap_put(map, macom_at(IOUT_OFFSET_LSB, STRIDE_IOUT, output), 0);
		regmap_put(map, macom_at(APC_CTRL0, STRIDE_APC, output), APC_OFF);
	}
	/* A frozen output need not take those zeros. */
	regmap_put(map, LOOP_CTRL, 0);
}

/* Every PARAM_LIVE feature counts, since it may be turned on at any time. */
unsigned m08886_frame_writes(const struct light_config *config)
{
	/* opmode_ctrl1, and loop_ctrl when a freeze begins or ends. */
	unsigned writes = 1 + light_uses(config, LIGHT_CPC);

	for (int output = 0; output < LIGHT_OUTPUTS; output++) {
		int channel = m08886_channel_on(config, output);

		if (channel < 0)
			continue;

		bool laser = config->channel[channel].threshold_ma > 0;

		/* A target and apc_ctrl0, or a gain. A laser adds offset, dip and a second target.
		 */
		if (config->channel[channel].control == LIGHT_CPC)
			writes += laser ? 9 : 3;
		else
			writes += laser ? 5 : 2;
	}
	return writes;
}

void m08886_report_settings(const struct light *light, int channel, struct report *report)
{
	const struct light_config *config = &light->config;
	const char *name = channel_name(channel);
	struct m08886_range range = m08886_range(config, channel);
	struct macom_timers timers = m08886_timers(config);
	struct setting setting = setting_of(light, channel);

	report_number(report, 16 * (range.threshold + 1) * range.step_ma, "telemetry.alarm_ma.%s",
		      name);
	report_number(report, m08886_despeckle_duty(m08886_source(config, channel)),
		      "telemetry.despeckle_duty.%s", name);
	macom_report_timers(report, &timers, channel);
	if (config->channel[channel].control != LIGHT_CPC)
		return;
	report_number(report, setting.target * target_step_ua(config), "telemetry.target_ua.%s",
		      name);
	report_number(report, setting.ith_target * target_step_ua(config),
		      "telemetry.tracking_ua.%s", name);
}
