#include "state/light.h"

#include <errno.h>
#include <string.h>

#define MAX_TRANSITION_MS 3600000

json_t *light_settings_to_json(const struct light_settings *settings)
{
	json_t *object = json_pack("{so}", "brightness", json_of_number(settings->brightness));

	if (settings->white == WHITE_GAINS) {
		json_t *gains = json_object();

		for (int i = 0; i < CHANNELS; i++)
			json_object_set_new(gains, channel_name(i),
					    json_of_number(settings->gain[i]));
		json_object_set_new(object, "gains", gains);
	} else if (settings->white == WHITE_CCT) {
		json_object_set_new(object, "cct_k", json_of_number(settings->cct_k));
		json_object_set_new(object, "duv", json_of_number(settings->duv));
	} else {
		json_object_set_new(object, "xy",
				    json_pack("[ff]", settings->xy.x, settings->xy.y));
	}
	json_object_set_new(object, "blank", json_boolean(settings->blank));
	return object;
}

static int read_gains(const json_t *gains, struct light_settings *settings, struct error *err)
{
	int rc = json_expect(gains, "red green blue", err);

	if (rc < 0)
		return error_wrap(err, rc, "gains");
	for (int i = 0; i < CHANNELS; i++)
		if (json_get_number(gains, channel_name(i), 0, 1, &settings->gain[i], err) < 0)
			return error_set(err, -EINVAL, "gains.%s", err->text);
	settings->white = WHITE_GAINS;
	return 0;
}

static int read_xy(const json_t *xy, struct light_settings *settings, struct error *err)
{
	static const struct param pair = { "xy", PARAM_LIST, .max = 1, .min_count = 2,
					   .max_count = 2 };
	struct param_list list;

	if (json_to_param(xy, &pair, &list, err) < 0)
		return error_wrap(err, -EINVAL, "xy");
	settings->white = WHITE_XY;
	settings->xy = (struct color_xy){ list.value[0], list.value[1] };
	return 0;
}

static int read_white(const json_t *change, struct light_settings *settings, struct error *err)
{
	const json_t *gains = json_object_get(change, "gains"), *xy = json_object_get(change, "xy");
	const json_t *cct = json_object_get(change, "cct_k"), *duv = json_object_get(change, "duv");

	if (!!gains + !!xy + (cct || duv) > 1)
		return error_set(err, -EINVAL,
				 "give the white once: as cct_k (with duv), xy or gains");
	if (gains)
		return read_gains(gains, settings, err);
	if (xy)
		return read_xy(xy, settings, err);
	if (duv && !cct && settings->white != WHITE_CCT)
		return error_set(err, -EINVAL, "duv: needs cct_k");
	if (cct && settings->white != WHITE_CCT) {
		settings->white = WHITE_CCT;
		settings->duv = 0;
	}
	if (json_get_number(change, "cct_k", COLOR_MIN_CCT_K, COLOR_MAX_CCT_K, &settings->cct_k,
			    err) < 0)
		return -EINVAL;
	return json_get_number(change, "duv", -COLOR_MAX_DUV, COLOR_MAX_DUV, &settings->duv, err);
}

int light_settings_from_json(const json_t *change, struct light_settings *settings,
			     struct error *err)
{
	settings->transition_ms = 0;
	if (json_expect(change, "brightness cct_k duv xy gains blank transition_ms", err) < 0 ||
	    json_get_number(change, "brightness", 0, 1, &settings->brightness, err) < 0 ||
	    json_get_flag(change, "blank", &settings->blank, err) < 0 ||
	    json_get_number(change, "transition_ms", 0, MAX_TRANSITION_MS, &settings->transition_ms,
			    err) < 0)
		return -EINVAL;
	return read_white(change, settings, err);
}

json_t *light_device_to_json(struct light_config *config)
{
	struct param_table tables[LIGHT_MAX_TABLES];
	size_t count = light_config_tables(config, tables);
	json_t *all = json_object();

	for (const struct param_table *table = tables; table < tables + count; table++) {
		const char *dot = strchr(table->section, '.');

		for (const struct param *param = table->params; param->name; param++) {
			if (!(param->flags & PARAM_LIVE))
				continue;
			if (dot && !json_object_get(all, dot + 1))
				json_object_set_new(all, dot + 1, json_object());
			json_object_set_new(dot ? json_object_get(all, dot + 1) : all, param->name,
					    json_of_param(param, table->base));
		}
	}
	return all;
}

/* `path` is a key as the configuration's errors spell it: "light.red.pwm_delay_us". */
static int set_live_key(struct light_config *config, const char *path, const json_t *value,
			struct error *err)
{
	struct param_table tables[LIGHT_MAX_TABLES];
	size_t count = light_config_tables(config, tables);
	const char *name = strrchr(path, '.'), *other;
	char section[32];
	void *base;

	if (!name)
		return error_set(err, -EINVAL, "unknown field");
	snprintf(section, sizeof(section), "%.*s", (int)(name - path), path);

	const struct param *param = param_find(tables, count, section, ++name, &base);

	if (param && !(param->flags & PARAM_LIVE))
		return error_set(err, -EINVAL,
				 "is a fact of the board: set it in the configuration");
	if (param)
		return json_is_null(value) ? 0 : json_to_param(value, param, base, err);
	if ((other = light_chip_with_key(section, name)))
		return error_set(err, -EINVAL, "the %s lacks this feature, which the %s has",
				 light_config_chip_name(config), other);
	return error_set(err, -EINVAL, "unknown field; GET /devices/light shows the settings");
}

static void flatten(json_t *flat, const char *prefix, const json_t *change, bool nest)
{
	const char *key;
	json_t *value;

	json_object_foreach ((json_t *)change, key, value) {
		char path[128];

		snprintf(path, sizeof(path), "%.40s.%.80s", prefix, key);
		if (nest && json_is_object(value) && words_have("red green blue", key))
			flatten(flat, path, value, false);
		else
			json_object_set(flat, path, value);
	}
}

int light_device_from_json(const json_t *change, json_t *changed, struct light_config *config,
			   struct error *err)
{
	const char *path;
	json_t *value;
	void *next;
	int rc = 0;

	if (change && !json_is_object(change))
		return error_set(err, -EINVAL, "must be a JSON object of settings");
	flatten(changed, "light", change, true);
	json_object_foreach_safe (changed, next, path, value) {
		if (set_live_key(config, path, value, err) < 0) {
			rc = error_wrap(err, -EINVAL, "%s", path);
			break;
		}
		if (json_is_null(value))
			json_object_del(changed, path);
	}
	if (rc == 0)
		rc = light_config_finish(config, err);
	/* The API's fields have no section before them. */
	if (rc < 0 && strncmp(err->text, "light.", strlen("light.")) == 0)
		return error_set(err, rc, "%s", err->text + strlen("light."));
	return rc;
}
