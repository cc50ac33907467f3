/*
 * The ISL58315's one ADC serves the thermal shutdown. It is lent for one measurement at a time,
 * just after a temperature reading, and a later watch takes it back: nothing waits for it.
 */
#include "light/isl58315.h"

#include <math.h>

/* Table 34. */
enum { ADC_START = 0x80, ADC_ENABLE = 0x40 };
enum { SOURCE_VDD = 1, SOURCE_RSET = 2, SOURCE_VBE = 3, SOURCE_SAMPLER = 7 };
/* Tables 8 and 35. */
enum { SAMPLER_ENABLE = 0x80, SAMPLER_CONTINUOUS = 0x40 };
enum { PEAK_INITIALIZE = 0x40, PEAK_NEGATIVE = 0x01 };

#define STEP_V (1.2 / 256)
#define NO_SAMPLE 0xff
/* A whole frame at 40 Hz or more, so that each primary has had its field. */
#define WINDOW_NS (25 * NS_PER_MS)
/* The least time that the temperature has the ADC for. */
#define REST_NS (100 * NS_PER_MS)

static struct isl58315_adc *adc_of(const struct light *light)
{
	return &((struct isl58315_state *)light->state)->adc;
}

static void point_at(struct light *light, unsigned source, uint8_t start)
{
	regmap_force(&light->map, ADC_CONTROL0,
		     start | ADC_ENABLE | isl58315_code(&light->config, MENU_ADC_CLOCK) << 4 |
			     source);
}

static void give_back(struct light *light)
{
	struct isl58315_adc *adc = adc_of(light);

	regmap_put(&light->map, ADC_CONTROL1, 0);
	point_at(light, SOURCE_VBE + isl58315_options(&light->config)->temperature_source, 0);
	adc->lent = false;
	adc->since_ns = hal_now_ns(light->hal);
}

void isl58315_adc_reset(struct light *light)
{
	struct isl58315_adc *adc = adc_of(light);

	adc->measurement = MEASUREMENTS - 1;
	for (int i = 0; i < MEASUREMENTS; i++)
		adc->volts[i] = NAN;
	give_back(light);
}

static uint64_t elapsed_ns(const struct light *light)
{
	return hal_now_ns(light->hal) - adc_of(light)->since_ns;
}

bool isl58315_adc_is_home(const struct light *light)
{
	return !adc_of(light)->lent &&
	       (double)elapsed_ns(light) >= isl58315_options(&light->config)->settle_ms * NS_PER_MS;
}

static bool is_measurable(const struct light *light, int measurement)
{
	if (measurement >= LIGHT_OUTPUTS)
		return true;

	int channel = light_channel_on(&light->config, measurement);

	return channel >= 0 && light->level[channel] > 0;
}

/* The peak detector keeps the lowest voltage of all the samples: the least headroom. */
static void start_sampler(struct light *light, int output)
{
	const struct isl58315_options *options = isl58315_options(&light->config);
	struct regmap *map = &light->map;
	unsigned trigger = options->data_mode == ISL58315_SERIAL_MODE
				   ? split_get(map, isl58315_serial_data(output))
				   : (unsigned)options->sampler_trigger;

	isl58315_enable(map, ENABLE_SAMPLER, true);
	regmap_put(map, SAMPLER_TRIGGER, trigger >> 2);
	point_at(light, SOURCE_SAMPLER, 0);
	regmap_force(map, ADC_OUTPUT, NO_SAMPLE);
	regmap_force(map, ADC_CONTROL1, PEAK_INITIALIZE | PEAK_NEGATIVE);
	regmap_force(map, SAMPLER_CONTROL,
		     SAMPLER_ENABLE | SAMPLER_CONTINUOUS |
			     isl58315_code(&light->config, MENU_SAMPLER_GAIN) << 4 |
			     (output + 1) << 2 | (trigger & 3));
	adc_of(light)->step_v = STEP_V / options->sampler_gain;
}

int isl58315_adc_lend(struct light *light, struct error *err)
{
	uint64_t interval_ns = isl58315_options(&light->config)->sampler_interval_ms * NS_PER_MS;
	struct isl58315_adc *adc = adc_of(light);

	if (!interval_ns || elapsed_ns(light) < MAX(interval_ns, REST_NS))
		return 0;
	do
		adc->measurement = (adc->measurement + 1) % MEASUREMENTS;
	while (!is_measurable(light, adc->measurement));
	if (adc->measurement < LIGHT_OUTPUTS) {
		start_sampler(light, adc->measurement);
	} else {
		bool vdd = adc->measurement == MEASURE_VDD;

		point_at(light, vdd ? SOURCE_VDD : SOURCE_RSET, ADC_START);
		adc->step_v = vdd ? 4 * STEP_V : STEP_V;
	}
	adc->lent = true;
	adc->since_ns = hal_now_ns(light->hal);
	return regmap_commit(&light->map, err);
}

/* Table 5: a fast serial clock reads the right value only under the preload bit. */
static int read_result(struct light *light, uint8_t *code, struct error *err)
{
	struct regmap *map = &light->map;

	regmap_put(map, SAMPLER_CONTROL, map->shadow[SAMPLER_CONTROL] & ~SAMPLER_ENABLE);
	isl58315_enable(map, ENABLE_PRELOAD, true);

	int rc = regmap_commit(map, err);

	return rc < 0 ? rc : regmap_read(map, ADC_OUTPUT, code, err);
}

int isl58315_adc_collect(struct light *light, struct error *err)
{
	struct isl58315_adc *adc = adc_of(light);
	uint8_t code;

	if (!adc->lent || (adc->measurement < LIGHT_OUTPUTS && elapsed_ns(light) < WINDOW_NS))
		return 0;

	int rc = read_result(light, &code, err);

	if (rc < 0)
		return rc;
	adc->volts[adc->measurement] = code == NO_SAMPLE ? NAN : code * adc->step_v;
	isl58315_enable(&light->map, ENABLE_PRELOAD | ENABLE_SAMPLER, false);
	give_back(light);
	return regmap_commit(&light->map, err);
}

static double volts(const struct light *light, int measurement)
{
	bool on = isl58315_options(&light->config)->sampler_interval_ms > 0;

	return on && is_measurable(light, measurement) ? adc_of(light)->volts[measurement] : NAN;
}

void isl58315_adc_describe(const struct light *light, struct report *report)
{
	for (int channel = 0; channel < CHANNELS; channel++)
		if (light->config.channel[channel].max_current_ma > 0)
			report_number(report,
				      volts(light, isl58315_output(&light->config, channel)),
				      "telemetry.headroom_v.%s", channel_name(channel));
	report_number(report, volts(light, MEASURE_VDD), "telemetry.vdd_v");
	report_number(report, volts(light, MEASURE_RSET), "telemetry.rset_v");
}
