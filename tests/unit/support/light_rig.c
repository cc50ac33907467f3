#include "tests/unit/support/light_rig.h"

#include <ini.h>

#include "base/text.h"
#include "daemon/wiring.h"

#define FRAME_NS (NS_PER_S / 60)

const struct light_variant light_variants[] = {
	{ "m08889 open i2c", "m08889", "" },
	{ "m08889 cpc i2c", "m08889", "*.control=cpc" },
	{ "m08889 ipc i2c", "m08889", "*.control=ipc" },
	{ "m08888 open i2c", "m08888", "" },
	{ "m08888 cpc i2c", "m08888", "*.control=cpc" },
	{ "m08888 ipc i2c", "m08888", "*.control=ipc" },
	{ "m08888 open spi", "m08888", "interface=spi" },
	{ "m08888 cpc spi", "m08888", "interface=spi; *.control=cpc" },
	{ "m08888 ipc spi", "m08888", "interface=spi; *.control=ipc" },
	{ "isl58315 mode 0 spi", "isl58315", "", 0.006 },
	{ "isl58315 mode 1 spi", "isl58315", "data_mode=1; vsl_v=3.3; sampler_interval_ms=200",
	  0.006 },
	{ "isl58315 mode 2 spi", "isl58315", "data_mode=2; look_ahead=no", 0.006 },
	{ "isl58315 mode 3 spi", "isl58315", "data_mode=3; sampler_interval_ms=200" },
	{ "m08886 open i2c", "m08886", "" },
	{ "m08886 cpc i2c", "m08886", "*.control=cpc" },
	{ "m08886 open spi", "m08886", "interface=spi" },
	{ "m08886 cpc spi", "m08886", "interface=spi; *.control=cpc" },
	{ NULL },
};

static const struct light_fault light_faults[] = {
	{ "light_bus", "light_bus" },
	{ "light_bus_glitch", NULL },
	{ "light_absent", "light_missing", "spi" },
	{ "light_absent", "light_bus" },
	{ "light_reset", "light_registers" },
	{ "light_register_flip", "light_registers" },
	{ "die_temperature", NULL }, /* the engine judges the degrees */
	{ "die_sensor_failed", "light_temperature_sensor" },
	{ "source_temperature", NULL },
	{ "source_ageing", NULL },
	{ "source_open", NULL, "isl58315" }, /* it has no alarm for either */
	{ "source_short", NULL, "isl58315" },
	/* The M08886 has no alarm for these two, but its loop sees no light. */
	{ "source_open", "light_loop", "m08886 cpc" },
	{ "source_open", NULL, "m08886" },
	{ "source_short", "light_loop", "m08886 cpc" },
	{ "source_short", NULL, "m08886" },
	{ "source_open", "light_open_short" },
	{ "source_short", "light_open_short" },
	{ "photodiode_lost", "light_loop", "cpc" },
	{ "photodiode_lost", NULL },
	{ "ix_on_stuck", NULL },
	{ "low_power_pin", NULL },
	{ "light_supply_low", "light_supply" },
	{ "converter_regulation", "light_converter" },
	{ "converter_overvoltage", "light_converter" },
	{ "converter_overcurrent", "light_converter" },
	{ "converter_undervoltage", "light_converter" },
};

size_t light_variant_count(void)
{
	return ARRAY_SIZE(light_variants) - 1;
}

const struct light_fault *light_fault_for(const struct light_variant *variant, const char *injected)
{
	for (size_t i = 0; i < ARRAY_SIZE(light_faults); i++) {
		const struct light_fault *row = &light_faults[i];

		if (strcmp(row->injected, injected) == 0 &&
		    (!row->variant || strstr(variant->name, row->variant)))
			return row;
	}
	return NULL;
}

static int set_key(struct light_config *config, const char *primary, const char *key,
		   const char *value, struct error *err)
{
	struct param_table tables[LIGHT_MAX_TABLES];
	char section[32];
	void *base;

	snprintf(section, sizeof(section), "light%s%s", primary ? "." : "", primary ? primary : "");

	const struct param *param =
		param_find(tables, light_config_tables(config, tables), section, key, &base);

	if (!param)
		return error_set(err, -EINVAL, "%s.%s: no such key", section, key);
	if (param_parse(param, base, value, err) < 0)
		return error_wrap(err, -EINVAL, "%s.%s", section, key);
	return 0;
}

static int set_keys(struct light_config *config, const char *settings, struct error *err)
{
	AUTO_FREE char *copy = strdup(settings ? settings : "");
	int rc = 0;

	for (char *rest = copy, *item; rc == 0 && (item = strsep(&rest, ";"));) {
		char *key = text_trim(strsep(&item, "=")), *primary = NULL;

		if (!item)
			continue;
		if (strchr(key, '.'))
			primary = strsep(&key, ".");
		if (!primary || *primary != '*')
			rc = set_key(config, primary, key, item, err);
		else
			for (int channel = 0; rc == 0 && channel < CHANNELS; channel++)
				rc = set_key(config, channel_name(channel), key, item, err);
	}
	return rc;
}

int light_settings_apply(struct light_config *config, const char *settings, struct error *err)
{
	return set_keys(config, settings, err) < 0 ? -EINVAL : light_config_finish(config, err);
}

void light_variant_config(const struct light_variant *variant, const char *settings,
			  struct light_config *config)
{
	struct error err;

	ASSERT_OK(light_config_init(config, variant->chip, &err), &err);
	ASSERT_OK(set_keys(config, "bus=sim", &err), &err);
	ASSERT_OK(set_keys(config, variant->settings, &err), &err);
	ASSERT_OK(light_settings_apply(config, settings, &err), &err);
}

static int take_line(void *config, const char *section, const char *key, const char *value)
{
	const char *dot = strchr(section, '.');
	struct error err;

	if (strncmp(section, "light", strlen("light")) != 0)
		return 1;
	if (strcmp(key, "chip") == 0)
		ASSERT_OK(light_config_init(config, value, &err), &err);
	else
		ASSERT_OK(set_key(config, dot ? dot + 1 : NULL, key, value, &err), &err);
	return 1;
}

void light_config_from_file(const char *path, struct light_config *config)
{
	struct error err;

	config->chip = NULL;
	REQUIRE(ini_parse(path, take_line, config) == 0 && config->chip, "cannot read %s", path);
	ASSERT_OK(light_config_finish(config, &err), &err);
}

void light_assert_refused(const char *chip, const char *settings, const char *key,
			  const char *reason)
{
	struct light_config config;
	struct error err;

	ASSERT_OK(light_config_init(&config, chip, &err), &err);
	ASSERT_OK(set_keys(&config, "bus=sim", &err), &err);
	REQUIRE(light_settings_apply(&config, settings, &err) == -EINVAL, "%s takes \"%s\"", chip,
		settings);
	REQUIRE(strncmp(err.text, key, strlen(key)) == 0 && err.text[strlen(key)] == ':',
		"\"%s\" gives \"%s\", not %s", settings, err.text, key);
	ASSERT_HAS(err.text, reason);
}

void light_rig_open(struct light_rig *rig, const struct light_variant *variant,
		    const char *settings, bool answers_while_disabled)
{
	struct sim_config board = { 0 };

	*rig = (struct light_rig){ .name = variant->name };
	sim_clock_init(&rig->clock);
	light_variant_config(variant, settings, &rig->config);
	wiring_light(&rig->config, &board.light);
	board.light.answers_while_disabled = answers_while_disabled;
	RIG_OK(rig, sim_new(&board, &rig->clock.clock, &rig->sim, &rig->err));
	RIG_OK(rig, light_new(&rig->config, sim_hal(rig->sim), &rig->light));
}

void light_rig_start(struct light_rig *rig, const struct light_variant *variant,
		     const char *settings)
{
	light_rig_open(rig, variant, settings, false);
	RIG_OK(rig, light_rig_run(rig, LIGHT_START));
}

void light_rig_close(struct light_rig *rig)
{
	struct sim_violations violations;

	light_free(rig->light);
	light_rig_wait(rig, 3 * FRAME_NS);
	REQUIRE(!light_rig_state(rig).emitting, "%s: lit after light_free()", rig->name);
	sim_get_violations(rig->sim, &violations);
	REQUIRE(violations.count == 0, "%s: %s", rig->name, violations.text[0]);
	sim_free(rig->sim);
}

void light_rig_wait(struct light_rig *rig, uint64_t wait_ns)
{
	rig->clock.now_ns += wait_ns;
	sim_poll(rig->sim);
}

int light_rig_run(struct light_rig *rig, enum light_job job)
{
	uint64_t wait_ns;
	int rc;

	light_begin(rig->light, job);
	while ((rc = light_step(rig->light, &wait_ns, &rig->err)) > 0)
		light_rig_wait(rig, wait_ns);
	return rc;
}

int light_rig_watch(struct light_rig *rig, unsigned frames)
{
	int rc = 0;

	while (rc == 0 && frames-- > 0) {
		light_rig_wait(rig, FRAME_NS);
		rc = light_check_alarms(rig->light, &rig->err);
		if (rc == 0)
			rc = light_verify(rig->light, &rig->err);
		if (rc == 0)
			rc = light_read_temperature(rig->light, &rig->err);
	}
	return rc;
}

struct sim_light_state light_rig_state(struct light_rig *rig)
{
	struct sim_light_state state;

	REQUIRE(sim_get_light(rig->sim, &state), "the board has no light");
	return state;
}

struct sim_light_state light_rig_set(struct light_rig *rig, double red, double green, double blue)
{
	RIG_OK(rig, light_set(rig->light, (double[]){ red, green, blue }, &rig->err));
	RIG_OK(rig, light_rig_watch(rig, 3));
	return light_rig_state(rig);
}

struct sim_light_state light_rig_white(struct light_rig *rig, double share)
{
	const struct light_config *config = light_get_config(rig->light);
	double level = share * light_config_headroom(config, (double[]){ 1, 1, 1 });

	return light_rig_set(rig, level, level, level);
}

int light_rig_patch(struct light_rig *rig, const char *settings)
{
	struct light_config config = *light_get_config(rig->light);

	if (light_settings_apply(&config, settings, &rig->err) < 0)
		return -EINVAL;
	return light_reconfigure(rig->light, &config, &rig->err);
}

uint8_t light_rig_register(struct light_rig *rig, uint8_t address)
{
	struct light_register reg;
	size_t index = 0;

	do
		RIG_OK(rig, light_read_register(rig->light, index++, &reg, &rig->err));
	while (reg.address != address);
	return reg.value;
}

void light_rig_require_registers(struct light_rig *rig, const char *expected)
{
	for (char *end; *expected; expected = end) {
		unsigned long address = strtoul(expected, &end, 16);
		unsigned long value = strtoul(end + 1, &end, 16);
		uint8_t held = light_rig_register(rig, address);

		REQUIRE(held == value, "%s: %02lXh is %02Xh, not %02lXh", rig->name, address, held,
			value);
	}
}

double light_rig_fact(struct light_rig *rig, const char *key)
{
	AUTO_FREE struct report *report = calloc(1, sizeof(*report));

	RIG_OK(rig, light_describe(rig->light, report, &rig->err));

	const struct report_entry *entry = report_find(report, key);

	REQUIRE(entry, "%s: nothing is reported as %s", rig->name, key);
	return entry->number;
}

/* The trace hook carries no context. */
static struct light_traffic traffic;

/* A line is "CHIP write NAME (AAh) = VVh". */
static void take_access(struct hal *hal, const char *text)
{
	(void)hal;
	REQUIRE(traffic.count < ARRAY_SIZE(traffic.access), "too much traffic to record");
	traffic.access[traffic.count++] = (struct light_access){
		.write = strstr(text, " write "),
		.address = strtoul(strchr(text, '(') + 1, NULL, 16),
		.value = strtoul(strchr(text, '=') + 1, NULL, 16),
	};
}

const struct light_traffic *light_rig_record(struct light_rig *rig)
{
	traffic.count = 0;
	sim_hal(rig->sim)->trace = take_access;
	return &traffic;
}

void light_rig_require_dark(struct light_rig *rig, const char *when)
{
	struct light_status status;

	light_get_status(rig->light, &status);
	REQUIRE(!light_rig_state(rig).emitting, "%s: lit %s", rig->name, when);
	REQUIRE(!status.emitting, "%s: said to be lit %s", rig->name, when);
}

void light_rig_require_fault(struct light_rig *rig, int rc, const char *code)
{
	REQUIRE(rc < 0, "%s: no %s", rig->name, code);
	REQUIRE(rig->err.fault && strcmp(rig->err.fault, code) == 0, "%s: not %s but %s: %s",
		rig->name, code, rig->err.fault ? rig->err.fault : "no fault", rig->err.text);
}
