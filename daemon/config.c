#include "daemon/config.h"

#include <errno.h>
#include <string.h>

#include "base/text.h"
#include "daemon/ini.h"

#define CONFIG_MAX_TABLES (LIGHT_MAX_TABLES + 8)
#define KEY(field, kind) PARAM(struct config, field, kind)
#define NEAR_EDITS 2
#define LINE_SUFFIX "_gpio"

static const struct param daemon_params[] = {
	{ KEY(state_dir, TEXT), "/var/lib/lumend" },
	{ KEY(pattern_quota_mb, INT), "1024", 1, 1048576 },
	{ NULL },
};

static const struct param sim_params[] = {
	{ KEY(gap_spread, REAL), "0", 0, 0.1 },
	{ KEY(seed, INT), "1", 0, INT_MAX },
	{ KEY(answers_while_disabled, BOOL), "no" },
	{ NULL },
};

/* Binds every key that this configuration can have. Returns the tables' count. */
static size_t bind_tables(struct config *config, struct param_table tables[CONFIG_MAX_TABLES])
{
	const struct param_table fixed[] = {
		{ "daemon", daemon_params, config },
		{ "api", api_params, &config->api },
		{ "pjlink", pjlink_params, &config->pjlink },
		{ "engine", engine_params, &config->engine },
		{ "safety", safety_params, &config->engine },
		{ "glv", glv_params, &config->engine.glv },
		{ "sim", sim_params, config },
	};
	size_t count = ARRAY_SIZE(fixed);

	memcpy(tables, fixed, sizeof(fixed));
	if (config->engine.light.chip)
		count += light_config_tables(&config->engine.light, tables + count);
	return count;
}

struct loader {
	struct config *config;
	struct ini ini;
	struct param_table tables[CONFIG_MAX_TABLES];
	size_t table_count;
	bool hardware_only;
};

struct nearest {
	size_t distance;
	const char *section, *name;
};

static void consider(struct nearest *nearest, size_t distance, const char *section,
		     const char *name)
{
	if (distance < nearest->distance)
		*nearest = (struct nearest){ distance, section, name };
}

static int refuse_section(const struct loader *loader, const char *section, struct error *err)
{
	struct nearest nearest = { text_distance(section, "light"), "light" };

	for (size_t i = 0; i < loader->table_count; i++) {
		const char *known = loader->tables[i].section, *dot = strchr(known, '.');

		if (strcmp(known, section) == 0)
			return 0;
		consider(&nearest, text_distance(section, known), known, NULL);
		if (dot)
			consider(&nearest, text_distance(section, dot + 1), known, NULL);
	}
	return error_set(err, -EINVAL, "unknown section [%s]; the nearest is [%s]", section,
			 nearest.section);
}

/* A key that only lacks its unit is near, and one in another section is a little further. */
static size_t key_distance(const struct ini_entry *entry, const char *section, const char *name)
{
	size_t edits = strncmp(name, entry->name, strlen(entry->name)) == 0 &&
				       strcmp(name, entry->name) != 0
			       ? 1
			       : text_distance(entry->name, name);

	return strcmp(section, entry->section) == 0 ? 2 * edits : 3 * edits + 1;
}

static int refuse_key(const struct loader *loader, const struct ini_entry *entry, struct error *err)
{
	struct nearest nearest = { key_distance(entry, "light", "chip"), "light", "chip" };
	const struct light_config *light = &loader->config->engine.light;
	const char *other = light->chip ? light_chip_with_key(entry->section, entry->name) : NULL;

	if (other)
		return error_set(err, -EINVAL, "%s.%s: the %s lacks this feature, which the %s has",
				 entry->section, entry->name, light_config_chip_name(light), other);
	for (const struct param_table *table = loader->tables;
	     table < loader->tables + loader->table_count; table++)
		for (const struct param *param = table->params; param->name; param++)
			consider(&nearest, key_distance(entry, table->section, param->name),
				 table->section, param->name);
	return error_set(err, -EINVAL, "unknown key %s.%s; the nearest is %s.%s", entry->section,
			 entry->name, nearest.section, nearest.name);
}

/* With no chip named, a slip in "[light]" or in "chip" is the likelier mistake. */
static int refuse_near_miss(const struct loader *loader, const struct ini_entry *entry,
			    struct error *err)
{
	if (strcmp(entry->section, "light") != 0)
		return text_distance(entry->section, "light") <= NEAR_EDITS
			       ? refuse_section(loader, entry->section, err)
			       : 0;
	return text_distance(entry->name, "chip") <= NEAR_EDITS ? refuse_key(loader, entry, err)
								: 0;
}

/* The chip decides which other keys there are, so it is found first. */
static int choose_parts(struct loader *loader, struct error *err)
{
	const struct ini *ini = &loader->ini;
	const struct ini_entry *chip = ini_find(ini, "light", "chip");

	loader->config->engine.has_glv = ini_find(ini, "glv", NULL);
	if (chip) {
		if (light_config_init(&loader->config->engine.light, chip->value, err) < 0)
			return ini_blame(ini, chip, err);
		return 0;
	}
	for (size_t i = 0; i < ini->count; i++)
		if (refuse_near_miss(loader, &ini->entry[i], err) < 0)
			return ini_blame(ini, &ini->entry[i], err);
	for (size_t i = 0; i < ini->count; i++) {
		const struct ini_entry *entry = &ini->entry[i];

		if (strcmp(entry->section, "light") != 0 &&
		    strncmp(entry->section, "light.", strlen("light.")) != 0)
			continue;
		error_format(err, NULL,
			     "light.chip is not set: under [light], write for example chip = %s",
			     light_chip_name_at(0));
		return ini_blame(ini, entry, err);
	}
	return 0;
}

static bool is_line(const struct ini_entry *entry)
{
	const char *suffix = strrchr(entry->name, '_');

	return suffix && strcmp(suffix, LINE_SUFFIX) == 0 && entry->value[0];
}

static int check_line(const struct ini *ini, const struct ini_entry *entry, struct error *err)
{
	struct hal_line_spec spec, other;

	if (hal_line_parse(entry->value, &spec, err) < 0)
		return -EINVAL;
	for (const struct ini_entry *earlier = ini->entry; earlier < entry; earlier++)
		if (is_line(earlier) && !hal_is_simulated(entry->value) &&
		    hal_line_parse(earlier->value, &other, err) == 0 &&
		    other.offset == spec.offset && strcmp(other.name, spec.name) == 0)
			return error_set(err, -EINVAL,
					 "is the same line as %s.%s: give each its own",
					 earlier->section, earlier->name);
	return 0;
}

/* Names that would otherwise fail only at the start, or worse, be made as files. */
static int check_name(const struct ini *ini, const struct ini_entry *entry, struct error *err)
{
	const char *value = entry->value;

	if (*value == '~')
		return error_set(err, -EINVAL, "no shell reads this, so write the path without ~");
	if (strcmp(entry->name, "bus") == 0 && !strchr(value, '/') && !hal_is_simulated(value))
		return error_set(err, -EINVAL,
				 "must be a device such as /dev/i2c-1, or sim, not \"%.60s\"",
				 value);
	return is_line(entry) ? check_line(ini, entry, err) : 0;
}

static int apply(struct loader *loader, const struct ini_entry *entry, struct error *err)
{
	void *base;

	if (refuse_section(loader, entry->section, err) < 0)
		return -EINVAL;
	if (!entry->name[0] || entry == ini_find(&loader->ini, "light", "chip"))
		return 0;

	const struct param *param =
		param_find(loader->tables, loader->table_count, entry->section, entry->name, &base);

	if (!param)
		return refuse_key(loader, entry, err);
	if (param_parse(param, base, entry->value, err) < 0)
		return error_set(err, -EINVAL, "%s.%s: %s, not \"%.60s\"", entry->section,
				 entry->name, err->text, entry->value);
	if (check_name(&loader->ini, entry, err) < 0)
		return error_wrap(err, -EINVAL, "%s.%s", entry->section, entry->name);
	return 0;
}

/*
 * A check's error begins with its key. If the file lacks that key, its section is where to add it.
 */
static int blame_key(const struct ini *ini, struct error *err)
{
	char key[100];

	text_copy(key, MIN(strcspn(err->text, ": ") + 1, sizeof(key)), err->text);

	char *dot = strrchr(key, '.');

	if (!dot)
		return ini_blame(ini, NULL, err);
	*dot = '\0';

	const struct ini_entry *entry = ini_find(ini, key, dot + 1);

	return ini_blame(ini, entry ? entry : ini_find(ini, key, NULL), err);
}

static bool drives_hardware(const struct ini_entry *entry)
{
	return strncmp(entry->section, "light", strlen("light")) == 0 ||
	       strcmp(entry->section, "glv") == 0 || strcmp(entry->section, "safety") == 0;
}

static int check(struct loader *loader, struct error *err)
{
	struct config *config = loader->config;

	if (engine_config_finish(&config->engine, err) < 0)
		return -EINVAL;
	if (loader->hardware_only)
		return 0;
	if (!config->state_dir[0])
		return error_set(err, -EINVAL, "daemon.state_dir: must name a directory");
	if (pjlink_config_check(&config->pjlink, err) < 0)
		return -EINVAL;
	return api_config_check(&config->api, err);
}

static int load(struct loader *loader, struct error *err)
{
	struct config *config = loader->config;

	memset(config, 0, sizeof(*config));
	engine_config_init(&config->engine);
	for (size_t i = bind_tables(config, loader->tables); i-- > 0;)
		param_reset(loader->tables[i].params, loader->tables[i].base);
	if (choose_parts(loader, err) < 0)
		return -EINVAL;
	loader->table_count = bind_tables(config, loader->tables);

	for (size_t i = 0; i < loader->ini.count; i++) {
		const struct ini_entry *entry = &loader->ini.entry[i];

		if (apply(loader, entry, err) < 0 &&
		    (!loader->hardware_only || drives_hardware(entry)))
			return ini_blame(&loader->ini, entry, err);
	}
	return check(loader, err) < 0 ? blame_key(&loader->ini, err) : 0;
}

int config_load(struct config *config, const char *path, char *const *overrides,
		size_t override_count, bool hardware_only, struct error *err)
{
	struct loader loader = { config, .hardware_only = hardware_only };
	int rc = ini_read(&loader.ini, path, err);

	for (size_t i = 0; i < override_count && rc == 0; i++)
		rc = ini_override(&loader.ini, overrides[i], err);
	if (rc == 0)
		rc = load(&loader, err);
	ini_release(&loader.ini);
	return rc;
}
