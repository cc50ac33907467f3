/* The handlers of the route table, and what they share, by file. */
#pragma once

#include "api/route.h"
#include "glv/map.h"

/* In a request. It is beyond any module, whose own limits give the closer error. */
#define MAX_VOLTS 30

/* status.c */
handler status_get;
/* The status as JSON text, which the caller frees. */
char *status_text(struct api *api);

/* power.c */
handler power_get, power_put, estop_post, faults_get, faults_clear;

/* light.c */
handler light_get, light_patch, frames_get, frames_post, frames_delete;
json_t *light_to_json(struct api *api, const struct engine_status *status);
json_t *frames_to_json(struct api *api, const struct engine_status *status);
/* The settings that a change would give, checked against the board. */
MUST_CHECK int light_prepare(struct api *api, const json_t *change, struct light_settings *settings,
			     struct error *err);
/* Puts such a change in force. Needs the light lock. */
MUST_CHECK int light_change(struct api *api, const json_t *change, struct error *err);

/* light_device.c */
handler light_device_get, light_device_patch, light_registers_get;

/* glv_device.c */
handler glv_device_get, glv_device_patch, glv_eeprom_get, glv_eeprom_put;

/* patterns.c */
handler patterns_list, pattern_get, pattern_put, pattern_delete, pattern_data, pattern_picture;

/* playback.c */
handler playback_get, playback_put, playback_delete;
json_t *playback_to_json(struct api *api);
enum glv_units playback_units(enum pattern_units units);
/* The top rate, rounded up to what a user would type. */
double playback_max_rate_hz(struct api *api);
MUST_CHECK int playback_check_power(struct api *api, struct error *err);
/* Checks a body of PUT /glv/playback without playing it. */
MUST_CHECK int playback_check(struct api *api, const json_t *body, struct error *err);
/* Plays such a body. Needs the playback lock. */
MUST_CHECK int playback_start(struct api *api, const json_t *body, struct warnings *warnings,
			      struct error *err);
/* The body that would play what plays now, or NULL. */
json_t *playback_capture(struct api *api);

/* calibration.c */
handler calibration_get, calibration_put, calibration_delete;
/* What is amiss with the calibration in force, or with its use in the present light. */
json_t *calibration_warnings(struct api *api);

/* presets.c */
handler presets_list, preset_get, preset_put, preset_delete, preset_apply;

/* simulator.c */
handler simulator_get, simulator_screen, simulator_faults_get, simulator_inject, simulator_heal;

/* openapi.c */
handler openapi_get;

/* metrics.c */
handler metrics_get;
/* The standing warnings about the stored state and the calibration. */
size_t count_warnings(struct api *api);

/* web.c */
handler web_page, web_file;

/* rpc.c */
extern const struct websocket_kind rpc_websocket;

/* column_stream.c */
handler column_stream_check;
extern const struct websocket_kind column_stream_websocket;
