/* The light's settings as JSON: one form for the API, for presets and for the disk. */
#pragma once

#include "engine/settings.h"
#include "state/json.h"

/* Only the fields of the white that is in use, so that the result is a valid change. */
json_t *light_settings_to_json(const struct light_settings *settings);
/* Applies a change. After a failure the settings are fit only to be thrown away. */
MUST_CHECK int light_settings_from_json(const json_t *change, struct light_settings *settings,
					struct error *err);

/* The driver's PARAM_LIVE keys; those of a primary nest under its name. */
json_t *light_device_to_json(struct light_config *config);
/*
 * Merges a change into `changed`, the keys that differ from the configuration; null takes a key
 * out. Then applies those to `config`, which starts as configured, and finishes it.
 */
MUST_CHECK int light_device_from_json(const json_t *change, json_t *changed,
				      struct light_config *config, struct error *err);
