/* The MACOM M08889: three 2 A outputs, with a buck-boost converter and colour mixing. */
#include "light/m0888x.h"

#include <errno.h>
#include <math.h>

#define KEY(field, kind) PARAM(struct m0888x_options, field, kind)
#define MENU(field) #field, offsetof(struct m0888x_options, field)
#define MIX_KEY(key, source)                                                                       \
	key, PARAM_REAL, offsetof(struct m0888x_source, mix_ma[source]), "0", 0, M0888X_MAX_MA,    \
		.flags = PARAM_LIVE

enum { TIA_CTRL = 0x09, DCDC_MODE = 0x20, ALARM_IDAC = 0x31, DCDC_CTRL3 = 0x61, DCDC_CTRL1 = 0x63 };
enum { DCDC_OFF = 0x15, DCDC_ON = 0x95 };

/* Both in the order of their codes. */
static const char *const modes[] = { "auto", "buck", "buck-boost", "boost", NULL };
static const char *const feedbacks[] = { "external", "internal", NULL };

static const struct param params[] = {
	{ KEY(converter_mode, CHOICE), "auto", .choices = modes },
	{ KEY(converter_feedback, CHOICE), "internal", .choices = feedbacks },
	{ KEY(tia_rf_ohm, INT), "40000", 20000, 60000 },
	{ KEY(tia_rz_ohm, INT), "3750", 2500, 5000 },
	{ KEY(tia_cz_pf, INT), "10", 4, 14 },
	{ KEY(tia_cf_ff, INT), "500", 500, 700 },
	{ KEY(tia_cpd_pf, INT), "9", 9, 16 },
	{ NULL },
};

/* INFERRED: the datasheet states none of these. */
static const struct param inferred[] = {
	{ KEY(temperature_zero_c, REAL), "-40", -70, 0, .flags = PARAM_INFERRED },
	{ KEY(settle_ms, REAL), "10", 0, 5000, .flags = PARAM_INFERRED },
	{ KEY(sensor_needs_start, BOOL), "no", .flags = PARAM_INFERRED },
	{ NULL },
};

static const struct param source_params[] = {
	{ MIX_KEY("mix_red_ma", RED) },
	{ MIX_KEY("mix_green_ma", GREEN) },
	{ MIX_KEY("mix_blue_ma", BLUE) },
	{ PARAM(struct m0888x_source, regref_alarm_ua, REAL), NULL, 1, 200 },
	{ NULL },
};

static const struct light_menu menus[] = {
	{ MENU(converter_mode), { { DCDC_MODE, 3, 2 } }, 4, { 0, 1, 2, 3 } },
	{ MENU(converter_feedback), { { DCDC_CTRL1, 7, 1 } }, 2, { 0, 1 } },
	{ MENU(tia_rf_ohm), { { TIA_CTRL, 0, 2 } }, 4, { 60000, -1, 40000, 20000 } },
	{ MENU(tia_rz_ohm), { { TIA_CTRL, 2, 2 } }, 3, { 5000, 3750, 2500 } },
	{ MENU(tia_cz_pf), { { TIA_CTRL, 4, 2 } }, 4, { 4, 8, 10, 14 } },
	{ MENU(tia_cf_ff), { { TIA_CTRL, 6, 1 } }, 2, { 500, 700 } },
	{ MENU(tia_cpd_pf), { { TIA_CTRL, 7, 1 } }, 2, { 9, 16 } },
	{ NULL },
};

/* The rows of Table 3-1 that the M08888 does not share. */
static const struct bus_write recommended[] = {
	{ 0x03, 0x80 }, { OUT_CTRL, 0x7f },   { OUT_CTRL + 1, 0x7f }, { OUT_CTRL + 2, 0x7f },
	{ 0x1f, 0xa0 }, { DCDC_MODE, 0x03 },  { 0x22, 0x40 },	      { DCDC_CTRL3, DCDC_OFF },
	{ 0x62, 0x2f }, { DCDC_CTRL1, 0x8f }, { 0x64, 0x5f },
};

/* Table 3-1. */
static int headroom_mv(double current_ma)
{
	return current_ma < 600 ? 70 : current_ma <= 1000 ? 100 : current_ma <= 1500 ? 150 : 210;
}

static uint8_t route(const struct light_config *config, unsigned closed_outputs)
{
	(void)config;
	return closed_outputs;
}

static void set_up(const struct light_config *config, struct light_image *image)
{
	const struct regmap_field parallel = { OPMODE_CTRL0, 7, 1 };
	const struct regmap_field selfcal_hr = { OPMODE_CTRL0, 4, 1 };
	const struct regmap_field res_100k = { REGREF_SETUP, 5, 1 };

	for (size_t i = 0; i < ARRAY_SIZE(recommended); i++)
		light_image_put(image, recommended[i].address, recommended[i].value);
	light_image_set(image, parallel, config->simultaneous);
	light_image_set(image, selfcal_hr, 1);
	light_image_set(image, res_100k, 1);
	light_image_menus(image, menus, m0888x_options(config), 0);
	for (int channel = 0; channel < CHANNELS; channel++) {
		double alarm_ua = m0888x_source(config, channel)->regref_alarm_ua;
		double step_ua = m0888x_options(config)->regref_range_ua / 256.0;

		if (config->channel[channel].max_current_ma > 0 && !isnan(alarm_ua))
			light_image_put(image,
					macom_at(ALARM_IDAC, 1, config->channel[channel].output),
					light_nearest_code(alarm_ua, step_ua, 0xfe));
	}
}

static int check_mix(const struct light_config *config, int field, int channel, struct error *err)
{
	const struct light_channel_config *source = &config->channel[channel];
	const char *key = source_params[channel].name;
	double mix_ma = m0888x_source(config, field)->mix_ma[channel];

	if (mix_ma == 0)
		return 0;
	if (channel == field)
		return light_refuse(err, field, key, "must be 0: a primary cannot mix with itself");
	if (config->channel[field].max_current_ma == 0 || source->max_current_ma == 0)
		return light_refuse(err, field, key, "must be 0: the board lacks one of the two");
	if (light_uses(config, LIGHT_CPC) || light_uses(config, LIGHT_IPC))
		return light_refuse(err, field, key,
				    "mixing needs control = open on every primary");
	if (config->simultaneous)
		return light_refuse(err, field, key, "mixing needs simultaneous = no");
	if (mix_ma <= source->threshold_ma || mix_ma > source->max_current_ma)
		return light_refuse(err, field, key,
				    "must be 0, or above %g and at most %g: the threshold and the "
				    "limit of %s",
				    source->threshold_ma, source->max_current_ma,
				    channel_name(channel));
	return 0;
}

static int check(struct light_config *config, struct error *err)
{
	const struct m0888x_options *options = m0888x_options(config);

	if (m0888x_check(config, err) < 0 || light_check_menus(menus, options, -1, err) < 0)
		return -EINVAL;
	for (int field = 0; field < CHANNELS; field++) {
		if (m0888x_source(config, field)->regref_alarm_ua >= options->regref_range_ua)
			return light_refuse(err, field, "regref_alarm_ua",
					    "must be below regref_range_ua, %d",
					    options->regref_range_ua);
		for (int channel = 0; channel < CHANNELS; channel++)
			if (check_mix(config, field, channel, err) < 0)
				return -EINVAL;
	}
	return 0;
}

static bool recognizes(const struct light_config *config, uint8_t id)
{
	(void)config;
	return (id & 0x3f) == 0x3c;
}

static void zero(struct light *light)
{
	m0888x_zero(light);
	regmap_put(&light->map, DCDC_CTRL3, DCDC_OFF);
}

static int reset(struct light *light, struct error *err)
{
	int rc = m0888x_reset(light, err);

	regmap_assume_reset(&light->map);
	return rc;
}

static int start_converter(struct light *light, struct error *err)
{
	regmap_put(&light->map, DCDC_CTRL3, DCDC_ON);
	return regmap_commit(&light->map, err);
}

/*
 * The converter runs only on limits that have been read back. It raises an alarm on its way up
 * through 2 V, so the alarms are cleared after it.
 */
static const struct light_step steps[] = {
	{ "reset the chip", reset, .wait_us = 1000 },
	{ "configure and arm", m0888x_configure },
	{ "verify the set-up", light_verify_step },
	{ "start operation", m0888x_start },
	{ "start the converter", start_converter, .wait_ns = m0888x_settle_ns },
	{ "clear the alarms", m0888x_clear_alarms, .wait_us = 1000 },
	{ NULL },
};

static const struct m0888x_variant variant = {
	.has_converter = true,
	.headroom_mv = headroom_mv,
	.route = route,
	.set_up = set_up,
};

const struct light_chip m08889_chip = {
	M0888X_CHIP,
	.name = "m08889",
	.variant = &variant,
	.params = { m0888x_params, params, inferred },
	.channel_params = { m0888x_source_params, source_params },
	.i2c_address = 0x4d,
	.registers = { m0888x_registers, m08889_registers },
	.steps = steps,
	.check = check,
	.recognizes = recognizes,
	.zero = zero,
};
