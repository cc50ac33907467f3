/* The ISL58315's keys, and what its datasheet does not allow of them. */
#include "light/isl58315.h"

#include <errno.h>
#include <math.h>

#define KEY(field, kind) PARAM(struct isl58315_options, field, kind)
#define SOURCE_KEY(field, kind) PARAM(struct isl58315_source, field, kind)
#define LIVE .flags = PARAM_LIVE
#define CURVE .min_count = 2, .max_count = PARAM_LIST_MAX, LIVE

/* The element that the HTR pin is made for. */
#define SIMULATED_HEATER_OHM 35
#define DEFAULT_SHUTDOWN_CODE 0x68

static const char *const answers[] = { "no", "yes", NULL };
static const char *const timings[] = { "sync", "async", NULL };
static const char *const diodes[] = { "vbe", "2vbe", NULL };
static const char *const rtzs[] = {
	[RTZ_OFF] = "off", [RTZ_COLOR] = "color", [RTZ_ALL] = "all", [RTZ_SLEEP] = "sleep", NULL
};

const struct param isl58315_params[] = {
	{ KEY(data_mode, INT), "0", 0, 3 },
	{ KEY(vsl_v, REAL), "1.8", 1.6, 3.6 },
	{ KEY(look_ahead, CHOICE), .choices = answers },
	{ KEY(rtz_timing, CHOICE), .choices = timings },
	{ KEY(shutdown_code, INT), "0x68", 0, 0xfe },
	{ KEY(adc_clock_khz, INT), "5000", 625, 5000 },
	{ KEY(heater_reference_ohm, REAL), NULL, 1, 1000 },
	{ KEY(heater_limit_ms, INT), "1000", 20, 10000 },
	{ KEY(heater_mode, INT), "0", 0, 7, LIVE },
	{ KEY(heater_target_ohm, REAL), NULL, 0.5, 1500, LIVE },
	{ KEY(heater_sense_ma, REAL), "1.3", 1.3, 20, LIVE },
	{ KEY(heater_off_clocks, INT), "4", 4, 512, LIVE },
	{ KEY(rtz_width_sixteenths, INT), "1", 1, 8, LIVE },
	{ KEY(rtz_delay_sixteenths, INT), "0", 0, 5, LIVE },
	{ KEY(sampler_interval_ms, INT), "0", 0, 60000, LIVE },
	{ KEY(sampler_trigger, INT), "1023", 0, 1023, LIVE },
	{ KEY(sampler_gain, REAL), "0.25", 0.25, 1, LIVE },
	{ NULL },
};

/* INFERRED: the datasheet states none of these. */
const struct param isl58315_inferred[] = {
	{ KEY(spi_read_twice, BOOL), "yes", .flags = PARAM_INFERRED },
	{ KEY(temperature_source, CHOICE), "vbe", .choices = diodes, .flags = PARAM_INFERRED },
	{ KEY(settle_ms, REAL), "2", 0, 50, .flags = PARAM_INFERRED },
	{ NULL },
};

const struct param isl58315_source_params[] = {
	{ SOURCE_KEY(color_full_scale_ma, REAL), NULL, 1, 10000 },
	{ SOURCE_KEY(threshold_full_scale_ma, REAL), NULL, 1, 10000 },
	{ SOURCE_KEY(curve_ma, LIST), NULL, 0, 10000, CURVE },
	{ SOURCE_KEY(curve_light, LIST), NULL, 0, 1e9, CURVE },
	{ SOURCE_KEY(bias, INT), "8", 0, 15, LIVE },
	{ SOURCE_KEY(bias_accurate, BOOL), "yes", LIVE },
	{ SOURCE_KEY(rtz, CHOICE), "off", .choices = rtzs, LIVE },
	{ SOURCE_KEY(auto_sleep, BOOL), "yes", LIVE },
	{ SOURCE_KEY(deep_sleep, BOOL), "no", LIVE },
	{ SOURCE_KEY(threshold_lowp_sleep, BOOL), "yes", LIVE },
	{ SOURCE_KEY(threshold_follow, BOOL), "no", LIVE },
	{ SOURCE_KEY(threshold_bias_reduction, BOOL), "yes", LIVE },
	{ NULL },
};

#define MENU(field, kind, ...)                                                                     \
	{                                                                                          \
		{ KEY(field, kind) }, #__VA_ARGS__, ARRAY_SIZE(((double[]){ __VA_ARGS__ })),       \
		{                                                                                  \
			__VA_ARGS__                                                                \
		}                                                                                  \
	}

/* Tables 6, 38, 39, 8 and 34. */
static const struct menu {
	struct param key;
	const char *text;
	size_t count;
	double values[8];
} menus[MENUS] = {
	[MENU_VSL] = MENU(vsl_v, REAL, 1.8, 3.3),
	[MENU_RTZ_DELAY] = MENU(rtz_delay_sixteenths, INT, 0, 1, 3, 5),
	[MENU_HEATER_SENSE] = MENU(heater_sense_ma, REAL, 1.3, 6.4, 12, 20),
	[MENU_HEATER_OFF] = MENU(heater_off_clocks, INT, 4, 8, 16, 32, 64, 128, 256, 512),
	[MENU_SAMPLER_GAIN] = MENU(sampler_gain, REAL, 0.25, 0.5, 0.75, 1),
	[MENU_ADC_CLOCK] = MENU(adc_clock_khz, INT, 5000, 2500, 1250, 625),
};

int isl58315_code(const struct light_config *config, enum isl58315_menu menu)
{
	const struct menu *row = &menus[menu];
	const void *field = param_field(&row->key, &config->options);
	double value = row->key.type == PARAM_INT ? *(const int *)field : *(const double *)field;

	for (size_t code = 0; code < row->count; code++)
		if (fabs(value - row->values[code]) < 1e-6)
			return (int)code;
	return -1;
}

static int finish_data_mode(struct isl58315_options *options, struct error *err)
{
	bool serial = options->data_mode == ISL58315_SERIAL_MODE;

	if (options->look_ahead == PARAM_UNSET)
		options->look_ahead = !serial;
	if (options->rtz_timing == PARAM_UNSET)
		options->rtz_timing = serial;
	if (serial && options->look_ahead)
		return light_refuse(err, -1, "look_ahead",
				    "must be no: data mode 3 does not work with the pipeline");
	if (serial && !options->rtz_timing)
		return light_refuse(err, -1, "rtz_timing",
				    "must be async: data mode 3 has no pixel clock");
	return 0;
}

static int finish_heater(struct isl58315_options *options, bool simulated, struct error *err)
{
	int mode = options->heater_mode;
	bool aimed = !isnan(options->heater_target_ohm);

	if (simulated && isnan(options->heater_reference_ohm))
		options->heater_reference_ohm = SIMULATED_HEATER_OHM;
	if (mode == 3 || mode > HEATER_ON)
		return light_refuse(err, -1, "heater_mode",
				    "%d is reserved: use 0 (off), 1 (regulate), 2 (measure), "
				    "4 (pulsed) or 5 (fully on)",
				    mode);
	if ((mode != HEATER_OFF || aimed) && isnan(options->heater_reference_ohm))
		return light_refuse(err, -1,
				    mode != HEATER_OFF ? "heater_mode" : "heater_target_ohm",
				    "needs a board with a heater: give the resistor on HTRRef as "
				    "heater_reference_ohm in the configuration");
	if (mode == HEATER_REGULATE && !aimed)
		return light_refuse(err, -1, "heater_target_ohm",
				    "is required in heater mode 1: give the element's resistance "
				    "at the wanted temperature");

	double code = isl58315_heater_code(options, options->heater_target_ohm);

	if (code < 0 || code > 255)
		return light_refuse(err, -1, "heater_target_ohm",
				    "must be from %g to %g: 0.5 to 1.49 times heater_reference_ohm",
				    0.5 * options->heater_reference_ohm,
				    1.49 * options->heater_reference_ohm);
	return 0;
}

static int check_temperature(const struct light_config *config, struct error *err)
{
	const double *point = config->temperature_calibration.value;

	if (isl58315_options(config)->shutdown_code < DEFAULT_SHUTDOWN_CODE)
		return light_refuse(err, -1, "shutdown_code",
				    "must be 0x68 or more: a lower code is hotter than 150 C, "
				    "which can damage the chip");
	if (light_is_calibrated(config) && (point[3] - point[1]) * (point[2] - point[0]) > 0)
		return light_refuse(err, -1, "temperature_calibration",
				    "runs the wrong way: this chip's code falls as it heats");
	return 0;
}

static int check_measured(double measured_ma, const struct isl58315_spread *dac, int channel,
			  const char *key, struct error *err)
{
	if (measured_ma < dac->least_ma || measured_ma > dac->most_ma)
		return light_refuse(err, channel, key,
				    "must be from %g to %g on this output: check the measurement, "
				    "the headroom, and that RSET is 10 kohm",
				    dac->least_ma, dac->most_ma);
	return 0;
}

static int check_curve(const struct light_config *config, int channel, struct error *err)
{
	const struct light_channel_config *source = &config->channel[channel];
	const struct isl58315_source *own = isl58315_source(config, channel);
	const double *ma = own->curve_ma.value, *light = own->curve_light.value;
	size_t count = own->curve_ma.count;

	if (!count && !own->curve_light.count)
		return 0;
	if (isl58315_output(config, channel) != ISL58315_SEGMENTED)
		return light_refuse(err, channel, count ? "curve_ma" : "curve_light",
				    "only output 2 has a lineariser, and this is output %d",
				    source->output);
	if (own->curve_light.count != count)
		return light_refuse(err, channel, "curve_light",
				    "has %zu values and curve_ma %zu: give one for each current",
				    own->curve_light.count, count);
	for (size_t i = 1; i < count; i++) {
		if (ma[i] <= ma[i - 1])
			return light_refuse(err, channel, "curve_ma",
					    "must rise, but %g follows %g", ma[i], ma[i - 1]);
		if (light[i] < light[i - 1])
			return light_refuse(err, channel, "curve_light",
					    "must never fall, but does at %g mA", ma[i]);
	}
	if (ma[0] > source->threshold_ma || ma[count - 1] < source->max_current_ma)
		return light_refuse(err, channel, "curve_ma",
				    "must reach from threshold_ma to max_current_ma, %g to %g",
				    source->threshold_ma, source->max_current_ma);
	if (!(isl58315_range(config, channel).top_level > 0))
		return light_refuse(err, channel, "curve_light",
				    "must rise within the currents that the output may drive");
	return 0;
}

static int check_currents(const struct light_config *config, int channel, struct error *err)
{
	const struct isl58315_source *own = isl58315_source(config, channel);
	int output = isl58315_output(config, channel);
	const struct isl58315_spread *threshold_dac = &isl58315_threshold_dac[output];
	double most_ma = isnan(own->threshold_full_scale_ma) ? threshold_dac->typical_ma
							     : own->threshold_full_scale_ma;

	if (check_measured(own->color_full_scale_ma, &isl58315_color_dac[output], channel,
			   "color_full_scale_ma", err) < 0 ||
	    check_measured(own->threshold_full_scale_ma, threshold_dac, channel,
			   "threshold_full_scale_ma", err) < 0)
		return -EINVAL;
	if (config->channel[channel].threshold_ma > most_ma)
		return light_refuse(err, channel, "threshold_ma",
				    "the threshold DAC of output %d gives %g at most", output + 1,
				    most_ma);
	if (isl58315_range(config, channel).ceiling == 0)
		return light_refuse(err, channel, "max_current_ma",
				    "leaves not one step of colour above threshold_ma on the "
				    "strongest part: raise it, or give measured full scales");
	return 0;
}

static int check_source(const struct light_config *config, int channel, struct error *err)
{
	const struct isl58315_source *own = isl58315_source(config, channel);
	int output = isl58315_output(config, channel);

	if (own->rtz == RTZ_SLEEP && output == 0)
		return light_refuse(err, channel, "rtz",
				    "sleep is reserved on output 1: use off, color or all");
	if (own->deep_sleep && output != ISL58315_SEGMENTED)
		return light_refuse(err, channel, "deep_sleep", "only output 2 has it");
	if (own->bias == 0 && output == ISL58315_SEGMENTED &&
	    isl58315_options(config)->data_mode != ISL58315_SERIAL_MODE)
		return light_refuse(err, channel, "bias",
				    "0 is too slow for pixels on output 2: use 1 to 15, or data "
				    "mode 3");
	return check_currents(config, channel, err) < 0 ? -EINVAL
							: check_curve(config, channel, err);
}

int isl58315_check(struct light_config *config, struct error *err)
{
	struct isl58315_options *options = (void *)&config->options;

	for (int menu = 0; menu < MENUS; menu++)
		if (isl58315_code(config, menu) < 0)
			return light_refuse(err, -1, menus[menu].key.name, "must be one of %s",
					    menus[menu].text);
	if (finish_data_mode(options, err) < 0 ||
	    finish_heater(options, hal_is_simulated(config->bus), err) < 0 ||
	    check_temperature(config, err) < 0)
		return -EINVAL;
	for (int channel = 0; channel < CHANNELS; channel++)
		if (config->channel[channel].max_current_ma > 0 &&
		    check_source(config, channel, err) < 0)
			return -EINVAL;
	return 0;
}
