/* The keys that all chips share, and the walks over a chip's tables. */
#include "light/core.h"

#include <errno.h>
#include <string.h>
#include <strings.h>

#define KEY(field, kind) PARAM(struct light_config, field, kind)
#define SPI_KEY(key, field, kind)                                                                  \
	.name = (key), .type = PARAM_##kind, .offset = offsetof(struct light_config, field)
#define SOURCE_KEY(field, kind) PARAM(struct light_channel_config, field, kind)

static const char *const sections[CHANNELS] = { "light.red", "light.green", "light.blue" };
static const char *const interfaces[] = { [LIGHT_I2C] = "i2c", [LIGHT_SPI] = "spi", NULL };
static const char *const controls[] = {
	[LIGHT_OPEN] = "open", [LIGHT_CPC] = "cpc", [LIGHT_IPC] = "ipc", NULL
};

static const struct param board_params[] = {
	{ KEY(bus, TEXT) },
	{ KEY(disable_gpio, TEXT) },
	{ KEY(alarm_gpio, TEXT) },
	{ KEY(interface, CHOICE), .choices = interfaces },
	{ KEY(bus_clock_hz, INT), NULL, 10000, 100000000 },
	{ KEY(i2c_address, INT), NULL, 0x08, 0x77 },
	{ KEY(wake_ms, REAL), "10", 0, 5000, .flags = PARAM_INFERRED },
	{ KEY(temperature_calibration, LIST), NULL, -55, 1023, .min_count = 2, .max_count = 4 },
	{ KEY(simultaneous, BOOL), "no" },
	{ KEY(accept_inferred, BOOL), "no" },
	{ NULL },
};

static const struct param spi_params[] = {
	{ SPI_KEY("spi_mode", spi.mode, INT), NULL, 0, 3 },
	{ SPI_KEY("spi_select_high", spi.select_high, BOOL), "no" },
	{ SPI_KEY("spi_three_wire", spi.three_wire, BOOL), "no" },
	{ SPI_KEY("spi_command_bits", spi_frame.command_bits, INT), NULL, 1, 8 },
	{ SPI_KEY("spi_read_command", spi_frame.read_command, INT), NULL, 0, 255 },
	{ SPI_KEY("spi_write_command", spi_frame.write_command, INT), NULL, 0, 255 },
	{ SPI_KEY("spi_address_bits", spi_frame.address_bits, INT), NULL, 7, 16 },
	{ SPI_KEY("spi_read_trailing_clocks", spi_frame.read_trailing_clocks, INT), "0", 0, 8 },
	{ SPI_KEY("spi_write_trailing_clocks", spi_frame.write_trailing_clocks, INT), "0", 0, 8 },
	{ NULL },
};

static const struct param source_params[] = {
	{ SOURCE_KEY(output, INT), NULL, 0, LIGHT_OUTPUTS },
	{ SOURCE_KEY(control, CHOICE), "open", .choices = controls },
	{ SOURCE_KEY(max_current_ma, REAL), NULL, 0, 10000 },
	{ SOURCE_KEY(threshold_ma, REAL), "0", 0, 10000 },
	{ SOURCE_KEY(xy, LIST), NULL, 0, 1, .min_count = 2, .max_count = 2 },
	{ SOURCE_KEY(wavelength_nm, REAL), NULL, 380, 780 },
	{ SOURCE_KEY(lumens, REAL), "0", 0, 1000000 },
	{ SOURCE_KEY(photodiode_ua, REAL), NULL, 1, 10000 },
	{ SOURCE_KEY(loop_reserve, REAL), "0.35", 0, 0.9 },
	{ NULL },
};

_Static_assert(2 + LIGHT_CHIP_TABLES + CHANNELS * (1 + LIGHT_CHANNEL_TABLES) <= LIGHT_MAX_TABLES,
	       "a chip's tables must fit");

const char *light_chip_name_at(size_t index)
{
	return light_chip_at(index) ? light_chip_at(index)->name : NULL;
}

const char *light_config_chip_name(const struct light_config *config)
{
	return config->chip ? config->chip->name : NULL;
}

void light_name_key(struct error *err, int channel, const char *key)
{
	error_prefix(err, "%s.%s", channel < 0 ? "light" : sections[channel], key);
}

size_t light_config_tables(struct light_config *config, struct param_table *tables)
{
	const struct light_chip *chip = config->chip;
	size_t count = 0;

	if (!chip)
		return 0;
	tables[count++] = (struct param_table){ "light", board_params, config };
	if (chip->has_spi)
		tables[count++] = (struct param_table){ "light", spi_params, config };
	for (size_t i = 0; i < LIGHT_CHIP_TABLES && chip->params[i]; i++)
		tables[count++] =
			(struct param_table){ "light", chip->params[i], &config->options };
	for (int channel = 0; channel < CHANNELS; channel++) {
		struct light_channel_config *source = &config->channel[channel];

		tables[count++] = (struct param_table){ sections[channel], source_params, source };
		for (size_t i = 0; i < LIGHT_CHANNEL_TABLES && chip->channel_params[i]; i++)
			tables[count++] =
				(struct param_table){ sections[channel], chip->channel_params[i],
						      &source->options };
	}
	return count;
}

static void reset(struct light_config *config, const struct light_chip *chip)
{
	struct param_table tables[LIGHT_MAX_TABLES];

	memset(config, 0, sizeof(*config));
	config->chip = chip;
	for (size_t i = 0, count = light_config_tables(config, tables); i < count; i++)
		param_reset(tables[i].params, tables[i].base);
	if (chip->spi)
		config->spi = *chip->spi;
	if (chip->spi_frame)
		config->spi_frame = *chip->spi_frame;
}

int light_config_init(struct light_config *config, const char *chip, struct error *err)
{
	char known[200] = "";
	size_t used = 0;

	for (size_t i = 0; light_chip_at(i) && used < sizeof(known); i++) {
		const char *joint = i == 0 ? "" : light_chip_at(i + 1) ? ", " : " or ";

		if (strcasecmp(light_chip_at(i)->name, chip) == 0) {
			reset(config, light_chip_at(i));
			return 0;
		}
		used += snprintf(known + used, sizeof(known) - used, "%s%s", joint,
				 light_chip_at(i)->name);
	}
	return error_set(err, -EINVAL, "unknown chip \"%.60s\": must be %s", chip, known);
}

const char *light_chip_with_key(const char *section, const char *name)
{
	struct param_table tables[LIGHT_MAX_TABLES];
	struct light_config config;
	void *base;

	for (size_t i = 0; (config.chip = light_chip_at(i)); i++)
		if (param_find(tables, light_config_tables(&config, tables), section, name, &base))
			return config.chip->name;
	return NULL;
}

static bool same_value(const struct param *param, const void *a, const void *b)
{
	static const size_t sizes[] = {
		[PARAM_BOOL] = sizeof(bool),
		[PARAM_INT] = sizeof(int),
		[PARAM_REAL] = sizeof(double),
		[PARAM_CHOICE] = sizeof(int),
		[PARAM_LIST] = sizeof(struct param_list),
	};

	if (param->type == PARAM_TEXT)
		return strcmp(param_field(param, a), param_field(param, b)) == 0;
	return memcmp(param_field(param, a), param_field(param, b), sizes[param->type]) == 0;
}

int light_config_compare(const struct light_config *old, const struct light_config *new,
			 struct error *err)
{
	struct param_table was[LIGHT_MAX_TABLES], is[LIGHT_MAX_TABLES];

	if (old->chip != new->chip)
		return light_refuse(err, -1, "chip", "changes only with a restart");

	size_t count = light_config_tables((struct light_config *)old, was);

	light_config_tables((struct light_config *)new, is);
	for (size_t i = 0; i < count; i++)
		for (const struct param *param = was[i].params; param->name; param++)
			if (!(param->flags & PARAM_LIVE) &&
			    !same_value(param, was[i].base, is[i].base))
				return error_set(err, -EINVAL, "%s.%s: changes only with a restart",
						 was[i].section, param->name);
	return 0;
}

static void report_param(struct report *report, const struct param *param, const void *base,
			 const char *key)
{
	const void *field = param_field(param, base);

	if (param->type == PARAM_BOOL)
		report_flag(report, *(const bool *)field, "%s", key);
	else if (param->type == PARAM_INT)
		report_number(report, *(const int *)field, "%s", key);
	else if (param->type == PARAM_REAL)
		report_number(report, *(const double *)field, "%s", key);
	else if (param->type == PARAM_CHOICE)
		report_text(report, param->choices[*(const int *)field], "%s", key);
}

void light_config_report(const struct light_config *config, struct report *report)
{
	struct param_table tables[LIGHT_MAX_TABLES];
	size_t count = light_config_tables((struct light_config *)config, tables);

	for (const struct param_table *table = tables; table < tables + count; table++) {
		bool all = table->params == spi_params && config->chip->spi_frame &&
			   config->interface == LIGHT_SPI;

		for (const struct param *param = table->params; param->name; param++) {
			char key[sizeof(report->entry[0].key)];

			if (!(all || param->flags & PARAM_INFERRED) ||
			    !param_is_set(param, table->base))
				continue;
			snprintf(key, sizeof(key), "inferred%s.%s",
				 table->section + strlen("light"), param->name);
			report_param(report, param, table->base, key);
		}
	}
}
