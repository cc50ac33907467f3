/* The MACOM M08886: outputs of 2 A, 1 A and 1 A, with despeckle and threshold tracking. */
#include "light/m08886.h"

#include <errno.h>

#define ALARM0_BIT 5

static bool recognizes(const struct light_config *config, uint8_t id)
{
	(void)config;
	return (id & 0x0f) == 6;
}

/* A reset enables the outputs and closes all three loops with no threshold: only behind DIS. */
static int reset(struct light *light, struct error *err)
{
	int rc = light_assert(light, err);

	return rc < 0 ? rc : macom_reset(light, SOFT_RESET, err);
}

static int release(struct light *light, struct error *err)
{
	int rc = light_zero(light, err);

	/* SPI has no acknowledge, so only a read shows that the soft disable arrived. */
	if (rc == 0)
		rc = regmap_verify_one(&light->map, OPMODE_CTRL1, err);
	return rc < 0 ? rc : light_release(light, err);
}

static int configure(struct light *light, struct error *err)
{
	m08886_drive(light);
	m08886_reconfigure(light);
	return regmap_commit(&light->map, err);
}

static uint64_t settle_ns(const struct light_config *config)
{
	return (uint64_t)(m08886_options(config)->settle_ms * NS_PER_MS);
}

static int clear_alarms(struct light *light, struct error *err)
{
	return macom_strobe(light, STRBALRM_CTRL, MACOM_CLEAR_ALARM, err);
}

static const struct light_step steps[] = {
	{ "reset the chip", reset, .wait_us = 1000 },
	{ "zero and release the chip", release, .wait_ns = light_wake_ns },
	{ "configure and arm", configure, .wait_ns = settle_ns },
	{ "clear the alarms", clear_alarms, .wait_us = 1000 },
	{ NULL },
};

static int power_sensor(struct light *light, struct error *err)
{
	regmap_put(&light->map, TEMPSENS_CTRL, 0);
	return regmap_commit(&light->map, err);
}

static const struct light_step probe_steps[] = {
	{ "power the temperature sensor", power_sensor, .wait_ns = settle_ns },
	{ NULL },
};

static int name_alarm(const struct light_config *config, int output, struct error *err)
{
	int channel = m08886_channel_on(config, output);

	if (channel >= 0 && config->channel[channel].control == LIGHT_CPC)
		return error_fault(err, "light_loop", -EIO,
				   "output %d (%s) reached its current limit before its target: "
				   "check the source and its cooling, the photodiode, "
				   "photodiode_ua and loop_reserve",
				   output, channel_name(channel));
	return error_fault(err, "light_overcurrent", -EIO,
			   "output %d (%s) passed its alarm threshold: check the driver's supplies "
			   "and the bus for noise",
			   output, channel < 0 ? "unused" : channel_name(channel));
}

static int check_alarms(struct light *light, struct error *err)
{
	uint8_t alarms;
	int rc = regmap_read(&light->map, ALARM_CTRL, &alarms, err);

	for (int output = 0; rc == 0 && output < LIGHT_OUTPUTS; output++)
		if (alarms >> (ALARM0_BIT + output) & 1)
			return name_alarm(&light->config, output, err);
	return rc;
}

static struct light_sensor sensor(const struct light_config *config)
{
	const struct m08886_options *options = m08886_options(config);

	return (struct light_sensor){ options->temperature_zero_c, options->temperature_step_c };
}

static int read_temperature(struct light *light, int *code, struct error *err)
{
	return macom_read_temperature(light, TEMP, code, err);
}

static int describe_source(struct light *light, int channel, struct report *report,
			   struct error *err)
{
	const struct light_config *config = &light->config;
	uint8_t first = macom_at(RB_IOUT_MSB, STRIDE_IOUT, config->channel[channel].output);
	uint8_t value[STRIDE_IOUT];

	for (int i = 0; i < STRIDE_IOUT; i++) {
		int rc = regmap_read(&light->map, first + i, &value[i], err);

		if (rc < 0)
			return rc;
	}

	double step_ma = m08886_range(config, channel).step_ma;
	int gain = value[0] >> 4 << 8 | value[1], offset = (value[0] & 0x0f) << 8 | value[2];

	report_number(report, (gain + offset) * step_ma, "telemetry.readback_ma.%s",
		      channel_name(channel));
	report_number(report, offset * step_ma, "telemetry.offset_ma.%s", channel_name(channel));
	m08886_report_settings(light, channel, report);
	return 0;
}

static int describe(struct light *light, struct report *report, struct error *err)
{
	int rc = macom_strobe(light, STRBALRM_CTRL, MACOM_STRB_IOUT, err);

	for (int channel = 0; rc == 0 && channel < CHANNELS; channel++)
		if (light->config.channel[channel].max_current_ma > 0)
			rc = describe_source(light, channel, report, err);
	return rc;
}

const struct light_chip m08886_chip = {
	.name = "m08886",
	.params = { m08886_params, m08886_inferred },
	.channel_params = { m08886_source_params },
	.has_i2c = true,
	.has_spi = true,
	.has_alarm_pin = true,
	.i2c_address = 0x4e, /* section 2.8 gives it as eight bits: 9Ch */
	.max_clock_hz = 3400000,
	.max_spi_hz = 40000000,
	.output_max_ma = { 2000, 1000, 1000 },
	.simulated_ma = 700,
	.controls = 1 << LIGHT_OPEN | 1 << LIGHT_CPC,
	.registers = { m08886_registers },
	.id_address = CHIP_ID,
	.sentinel_address = OPMODE_CTRL1,
	.state_size = sizeof(struct m08886_state),
	.steps = steps,
	.probe_steps = probe_steps,
	.check = m08886_check,
	.source_max_ma = m08886_source_max_ma,
	.headroom = m08886_headroom,
	.sensor = sensor,
	.recognizes = recognizes,
	.frame_writes = m08886_frame_writes,
	.watch_accesses = 2,
	.zero = m08886_zero,
	.drive = m08886_drive,
	.reconfigure = m08886_reconfigure,
	.check_alarms = check_alarms,
	.read_temperature = read_temperature,
	.describe = describe,
};
