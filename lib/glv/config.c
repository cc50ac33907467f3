/* The keys of the [glv] section, and the rules that span several of them. */
#include "glv/config.h"

#include <errno.h>
#include <string.h>

#include "base/text.h"
#include "hal/hal.h"

#define RECORD_BYTES 8
#define KEY(field, kind) PARAM(struct glv_config, field, kind)

static const char *const timings[] = { "simple", "advanced", NULL };
static const char *const byte_orders[] = { "high-first", "low-first", NULL };

const struct param glv_params[] = {
	{ KEY(bus, TEXT) },
	{ KEY(downlink, TEXT) },
	{ KEY(reset_gpio, TEXT) },
	{ KEY(ready_gpio, TEXT) },
	{ KEY(hv_enable_gpio, TEXT) },
	{ KEY(ds_opt_gpio, TEXT) },
	{ KEY(serializer_clock_hz, INT), "108000000", 66e6, 108e6 }, /* Table 3-12 */
	{ KEY(timing, CHOICE), "simple", .choices = timings },
	{ KEY(order, INT), "1", 0, 1 },
	{ KEY(max_code, INT), "1023", 0, GLV_MAX_CODE },
	{ KEY(max_write_bytes, INT), "65536", 4096, 16777216 },
	/* Table 3-20 */
	{ KEY(max_vddah_v, REAL), NULL, 13, 24 },
	{ KEY(vddah_v, REAL), NULL, 13, 24 },
	{ KEY(common_v, REAL), NULL, 0, 24 },
	{ KEY(bias_v, REAL), NULL, 0, 24 },
	/* Section 3.2, J3. Each current's range ends just below its channel's full scale. */
	{ KEY(max_v5_current_ma, REAL), "3000", 1, 4800 },

	/* The manual states none of these. */
	{ KEY(max_vh_current_ma, REAL), "600", 1, 1180, .flags = PARAM_INFERRED },
	{ KEY(max_vddx_current_ma, REAL), "1000", 1, 1180, .flags = PARAM_INFERRED },
	{ KEY(max_vdda_current_ma, REAL), "1000", 1, 1180, .flags = PARAM_INFERRED },
	{ KEY(rail_tolerance, REAL), "0.1", 0.01, 0.3, .flags = PARAM_INFERRED },
	{ KEY(drive_tolerance_v, REAL), "0.5", 0.05, 2, .flags = PARAM_INFERRED },
	{ KEY(max_step_v, REAL), "0.25", 0.05, 1, .flags = PARAM_INFERRED },
	{ KEY(ready_timeout_ms, INT), "1000", 10, 5000, .flags = PARAM_INFERRED },
	{ KEY(adc_byte_order, CHOICE), "high-first", .choices = byte_orders,
	  .flags = PARAM_INFERRED },
	{ NULL },
};

struct connection {
	const char *key;
	char *name;
	const char *what;
};

static int require(const struct connection *connection, bool simulated, struct error *err)
{
	if (*connection->name)
		return 0;
	if (!simulated)
		return error_set(err, -EINVAL, "glv.%s: is not set: name %s", connection->key,
				 connection->what);
	text_copy(connection->name, PARAM_TEXT_MAX, "sim");
	return 0;
}

/* Table 3-31 uses all four lines. */
static int check_lines(struct glv_config *config, bool simulated, struct error *err)
{
	const struct connection lines[] = {
		{ "hv_enable_gpio", config->hv_enable_gpio, "the line to the module's HV_EN" },
		{ "reset_gpio", config->reset_gpio, "the line to the module's RES" },
		{ "ready_gpio", config->ready_gpio, "the line from the module's I2C_RDY" },
		{ "ds_opt_gpio", config->ds_opt_gpio, "the line to the serializer's DS_OPT" },
	};
	struct hal_line_spec specs[ARRAY_SIZE(lines)];

	for (size_t i = 0; i < ARRAY_SIZE(lines); i++) {
		if (require(&lines[i], simulated, err) < 0)
			return -EINVAL;
		if (hal_line_parse(lines[i].name, &specs[i], err) < 0)
			return error_wrap(err, -EINVAL, "glv.%s", lines[i].key);
		for (size_t j = 0; j < i && !hal_is_simulated(lines[i].name); j++)
			if (specs[i].offset == specs[j].offset &&
			    strcmp(specs[i].name, specs[j].name) == 0)
				return error_set(
					err, -EINVAL,
					"glv.%s: is the same line as glv.%s: give each its own",
					lines[i].key, lines[j].key);
	}
	return 0;
}

/* A comparison with NAN, which is a key that is not set, is false. */
static int check_voltages(const struct glv_config *config, struct error *err)
{
	const struct {
		const char *key, *bound_key;
		double volts, bound_v;
	} rules[] = {
		{ "vddah_v", "max_vddah_v", config->vddah_v, config->max_vddah_v },
		{ "common_v", "vddah_v", config->common_v, config->vddah_v },
		{ "common_v", "max_vddah_v", config->common_v, config->max_vddah_v },
		{ "bias_v", "vddah_v", config->bias_v, config->vddah_v },
		{ "bias_v", "max_vddah_v", config->bias_v, config->max_vddah_v },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rules); i++)
		if (rules[i].volts > rules[i].bound_v)
			return error_set(err, -EINVAL, "glv.%s: must be at most glv.%s, %g V",
					 rules[i].key, rules[i].bound_key, rules[i].bound_v);
	return 0;
}

int glv_config_check(struct glv_config *config, struct error *err)
{
	const struct connection bus = { "bus", config->bus,
					"the PSoC's I2C bus, such as /dev/i2c-2, or sim" };
	const struct connection downlink = { "downlink", config->downlink,
					     "the FPGA bridge's device, a FIFO or a file" };
	bool simulated = hal_is_simulated(config->bus);

	if (require(&bus, false, err) < 0 || require(&downlink, simulated, err) < 0 ||
	    check_lines(config, simulated, err) < 0)
		return -EINVAL;
	if (config->max_write_bytes % RECORD_BYTES)
		return error_set(err, -EINVAL,
				 "glv.max_write_bytes: must be a multiple of %d, a record's size",
				 RECORD_BYTES);
	return check_voltages(config, err);
}
