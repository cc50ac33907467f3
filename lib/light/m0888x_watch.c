/* What the M08888 and the M08889 tell: alarms, temperature and the DACs' read-back. */
#include "light/m0888x.h"

#include <errno.h>

enum { BOOSTING = 0x08 };

enum alarm_kind {
	OF_OUTPUT,    /* three bits, output 0's the lowest */
	OF_LOOP,      /* likewise, for an output that is under CPC */
	OF_CHIP,      /* one bit */
	OF_CONVERTER, /* one bit, which only the M08889 has */
};

/* A cause comes before its effects: an open source also drives its loop to the limit. */
static const struct alarm {
	uint8_t address, bit;
	enum alarm_kind kind;
	const char *fault, *text;
} alarms[] = {
	{ ALARM_IOUT, 6, OF_CONVERTER, "light_converter",
	  "the converter's output rose too high: check for an open source, and the feedback" },
	{ ALARM_IOUT, 0, OF_OUTPUT, "light_open_short",
	  "is open or shorted: check the source, its cable and its supply" },
	{ ALARM_IOUT, 4, OF_CONVERTER, "light_converter",
	  "the converter passed its current limit: check for a short, and the inductor" },
	{ ALARM_IOUT, 5, OF_CONVERTER, "light_converter",
	  "the converter's output is below 2 V, or its current ran backwards: check PVDD and the "
	  "inductor" },
	{ ALARM_CTRL, 5, OF_LOOP, "light_loop",
	  "reached its current limit before its target: check the photodiode, photodiode_ua, the "
	  "source's cooling and loop_reserve" },
	{ ALARM_CTRL, 5, OF_OUTPUT, "light_overcurrent",
	  "passed its alarm threshold: check the driver's supplies and the bus for noise" },
	{ ALARM_IOUT, 7, OF_CHIP, "light_loop",
	  "the photodiode's current is above the integrator's range: check photodiode_ua, and for "
	  "stray light" },
	{ ALARM_CTRL, 2, OF_OUTPUT, "light_converter",
	  "cannot get its headroom from the converter: check the source's voltage and the "
	  "feedback" },
};

int m0888x_clear_alarms(struct light *light, struct error *err)
{
	return macom_strobe(light, STRBALRM_CTRL, MACOM_CLEAR_ALARM, err);
}

static int decode(const struct light_config *config, const struct alarm *alarm, unsigned bits,
		  struct error *err)
{
	if (alarm->kind == OF_CONVERTER && !m0888x_variant(config)->has_converter)
		return 0;
	if (alarm->kind == OF_CHIP || alarm->kind == OF_CONVERTER)
		return bits & 1 ? error_fault(err, alarm->fault, -EIO, "%s", alarm->text) : 0;
	for (int output = 0; output < LIGHT_OUTPUTS; output++) {
		int channel = light_channel_on(config, output);
		bool looped = channel >= 0 && config->channel[channel].control == LIGHT_CPC;

		if (bits >> output & 1 && (alarm->kind == OF_OUTPUT || looped))
			return error_fault(err, alarm->fault, -EIO, "output %d (%s) %s", output,
					   channel < 0 ? "unused" : channel_name(channel),
					   alarm->text);
	}
	return 0;
}

int m0888x_check_alarms(struct light *light, struct error *err)
{
	uint8_t ctrl, iout = 0;
	int rc = regmap_read(&light->map, ALARM_CTRL, &ctrl, err);

	if (rc == 0)
		rc = regmap_read(&light->map, ALARM_IOUT, &iout, err);
	for (const struct alarm *alarm = alarms; rc == 0 && alarm < alarms + ARRAY_SIZE(alarms);
	     alarm++)
		rc = decode(&light->config, alarm,
			    (alarm->address == ALARM_CTRL ? ctrl : iout) >> alarm->bit, err);
	return rc;
}

struct light_sensor m0888x_sensor(const struct light_config *config)
{
	/* Table 1-12. */
	return (struct light_sensor){ m0888x_options(config)->temperature_zero_c, 0.65 };
}

int m0888x_read_temperature(struct light *light, int *code, struct error *err)
{
	bool unstarted = light->job == LIGHT_PROBE;

	if (unstarted && m0888x_options(&light->config)->sensor_needs_start)
		return 0;

	int rc = macom_read_temperature(light, TEMP, code, err);

	if (unstarted && rc == -ERANGE)
		return error_fault(err, err->fault, rc,
				   "%s; if it reads so on a sound board, set "
				   "light.sensor_needs_start = yes",
				   err->text);
	return rc;
}

static int read_pair(struct light *light, uint8_t msb, unsigned top, unsigned *code,
		     struct error *err)
{
	uint8_t high, low = 0;
	int rc = regmap_read(&light->map, msb, &high, err);

	if (rc == 0)
		rc = regmap_read(&light->map, msb + 1, &low, err);
	*code = (high << 8 | low) & top;
	return rc;
}

/* What the codes in force mean, which rounding may have moved from what was asked. */
static void describe_settings(const struct light *light, int channel, struct report *report)
{
	const struct light_config *config = &light->config;
	const struct light_channel_config *source = &config->channel[channel];
	const char *name = channel_name(channel);
	struct m0888x_range range = m0888x_range(config, channel);
	struct macom_timers timers = m0888x_timers(config);
	unsigned target = split_get(
		&light->map, split_pair(macom_at(TARGET_MSB, STRIDE_TARGET, source->output), 13));

	report_number(report, m0888x_scale_ma(range.scale), "telemetry.scale_ma.%s", name);
	report_number(report, m0888x_scale_ma(range.low_power_scale),
		      "telemetry.low_power_scale_ma.%s", name);
	report_number(report, 4 * (range.threshold + 1) * range.step_ma, "telemetry.alarm_ma.%s",
		      name);
	if (source->control == LIGHT_CPC)
		report_number(report, target * m0888x_options(config)->target_step_na / 1000,
			      "telemetry.target_ua.%s", name);
	if (source->control == LIGHT_IPC)
		report_number(report, target, "telemetry.target_counts.%s", name);
	macom_report_timers(report, &timers, channel);
}

static int describe_source(struct light *light, int channel, struct report *report,
			   struct error *err)
{
	const struct light_config *config = &light->config;
	int output = config->channel[channel].output;
	unsigned iout, regref = 0;
	int rc = read_pair(light, macom_at(RB_IOUT_MSB, STRIDE_RB, output), 1023, &iout, err);

	if (rc == 0)
		rc = read_pair(light, macom_at(RB_REGREFDAC_MSB, STRIDE_RB, output), 511, &regref,
			       err);
	if (rc < 0)
		return rc;
	report_number(report, iout * m0888x_range(config, channel).step_ma,
		      "telemetry.readback_ma.%s", channel_name(channel));
	report_number(report, regref * m0888x_options(config)->regref_range_ua / 511.0,
		      "telemetry.regref_ua.%s", channel_name(channel));
	describe_settings(light, channel, report);
	return 0;
}

int m0888x_describe(struct light *light, struct report *report, struct error *err)
{
	uint8_t status;
	int rc = macom_strobe(light, STRBALRM_CTRL, MACOM_STRB_IOUT, err);

	for (int channel = 0; rc == 0 && channel < CHANNELS; channel++)
		if (light->config.channel[channel].max_current_ma > 0)
			rc = describe_source(light, channel, report, err);
	if (rc < 0 || !m0888x_variant(&light->config)->has_converter)
		return rc;
	rc = regmap_read(&light->map, ALARM_IOUT, &status, err);
	if (rc == 0)
		report_text(report, status & BOOSTING ? "boost" : "buck", "telemetry.converter");
	return rc;
}
