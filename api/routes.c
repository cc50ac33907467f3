/* Every route, its role and its body. HEAD and OPTIONS follow from these rows. */
#include "api/handlers.h"

#define V1 API_PREFIX
#define PATTERN_OPTIONS "format units axis fit"
#define CALIBRATION_OPTIONS                                                                        \
	"kind order last_code flat_field vddah_v common_v bias_v slopes ecref lumens level_sum"

/* clang-format off */
const struct route routes[] = {
	{ "GET",    V1 "/status",       ROLE_READ,    status_get },
	{ "GET",    V1 "/power",        ROLE_READ,    power_get },
	{ "PUT",    V1 "/power",        ROLE_CONTROL, power_put, JSON_BODY, "wait" },
	{ "POST",   V1 "/estop",        ROLE_READ,    estop_post, URGENT },
	{ "GET",    V1 "/faults",       ROLE_READ,    faults_get },
	{ "POST",   V1 "/faults/clear", ROLE_CONTROL, faults_clear, SLOW },
	{ "GET",    V1 "/ws",           ROLE_READ,    .websocket = &rpc_websocket },
	{ "GET",    V1 "/openapi.json", ROLE_READ,    openapi_get },

	{ "GET",    V1 "/light",        ROLE_READ,    light_get, NEEDS_LIGHT },
	{ "PATCH",  V1 "/light",        ROLE_CONTROL, light_patch, NEEDS_LIGHT | JSON_BODY },
	{ "GET",    V1 "/light/frames", ROLE_READ,    frames_get, NEEDS_LIGHT },
	{ "POST",   V1 "/light/frames", ROLE_CONTROL, frames_post, NEEDS_LIGHT | JSON_BODY },
	{ "DELETE", V1 "/light/frames", ROLE_CONTROL, frames_delete, NEEDS_LIGHT },

	{ "GET",    V1 "/devices/light", ROLE_READ,    light_device_get, NEEDS_LIGHT },
	{ "PATCH",  V1 "/devices/light", ROLE_CONTROL, light_device_patch, NEEDS_LIGHT | JSON_BODY },
	{ "GET",    V1 "/devices/light/registers", ROLE_READ, light_registers_get, NEEDS_LIGHT | SLOW },

	{ "GET",    V1 "/devices/glv",               ROLE_READ,    glv_device_get, NEEDS_GLV },
	{ "PATCH",  V1 "/devices/glv",               ROLE_SERVICE, glv_device_patch, NEEDS_GLV | SLOW | JSON_BODY },
	{ "GET",    V1 "/devices/glv/eeprom/{bank}", ROLE_READ,    glv_eeprom_get, NEEDS_GLV | SLOW },
	{ "PUT",    V1 "/devices/glv/eeprom/{bank}", ROLE_SERVICE, glv_eeprom_put, NEEDS_GLV | SLOW | JSON_BODY },

	{ "GET",    V1 "/glv/patterns",        ROLE_READ,    patterns_list, NEEDS_GLV | SLOW },
	{ "GET",    V1 "/glv/patterns/{name}", ROLE_READ,    pattern_get, NEEDS_GLV | SLOW },
	{ "PUT",    V1 "/glv/patterns/{name}", ROLE_CONTROL, pattern_put, NEEDS_GLV | SLOW | UPLOAD, PATTERN_OPTIONS },
	/* What curl --data-binary sends unless it is told otherwise. */
	{ "POST",   V1 "/glv/patterns/{name}", ROLE_CONTROL, pattern_put, NEEDS_GLV | SLOW | UPLOAD, PATTERN_OPTIONS },
	{ "DELETE", V1 "/glv/patterns/{name}", ROLE_CONTROL, pattern_delete, NEEDS_GLV | SLOW },
	{ "GET",    V1 "/glv/patterns/{name}/data",        ROLE_READ, pattern_data, NEEDS_GLV | SLOW | FILE_REPLY },
	{ "GET",    V1 "/glv/patterns/{name}/preview.png", ROLE_READ, pattern_picture, NEEDS_GLV | SLOW | FILE_REPLY },

	{ "GET",    V1 "/glv/playback", ROLE_READ,    playback_get, NEEDS_GLV },
	{ "PUT",    V1 "/glv/playback", ROLE_CONTROL, playback_put, NEEDS_GLV | SLOW | JSON_BODY },
	{ "DELETE", V1 "/glv/playback", ROLE_CONTROL, playback_delete, NEEDS_GLV },
	{ "GET",    V1 "/glv/stream",   ROLE_CONTROL, column_stream_check, NEEDS_GLV, "column_rate_hz", &column_stream_websocket },

	{ "GET",    V1 "/glv/calibration", ROLE_READ,    calibration_get, NEEDS_GLV | SLOW },
	{ "PUT",    V1 "/glv/calibration", ROLE_SERVICE, calibration_put, NEEDS_GLV | SLOW | UPLOAD, CALIBRATION_OPTIONS },
	{ "POST",   V1 "/glv/calibration", ROLE_SERVICE, calibration_put, NEEDS_GLV | SLOW | UPLOAD, CALIBRATION_OPTIONS },
	{ "DELETE", V1 "/glv/calibration", ROLE_SERVICE, calibration_delete, NEEDS_GLV | SLOW },

	{ "GET",    V1 "/presets",              ROLE_READ,    presets_list, SLOW },
	{ "GET",    V1 "/presets/{name}",       ROLE_READ,    preset_get, SLOW },
	{ "PUT",    V1 "/presets/{name}",       ROLE_CONTROL, preset_put, SLOW | JSON_BODY },
	{ "DELETE", V1 "/presets/{name}",       ROLE_CONTROL, preset_delete, SLOW },
	{ "POST",   V1 "/presets/{name}/apply", ROLE_CONTROL, preset_apply, SLOW },

	{ "GET",    V1 "/sim",            ROLE_READ,    simulator_get, NEEDS_SIM, "pixels" },
	{ "GET",    V1 "/sim/screen.png", ROLE_READ,    simulator_screen, NEEDS_SIM | SLOW | FILE_REPLY, "view hold" },
	{ "GET",    V1 "/sim/faults",     ROLE_READ,    simulator_faults_get, NEEDS_SIM },
	{ "POST",   V1 "/sim/faults",     ROLE_CONTROL, simulator_inject, NEEDS_SIM | JSON_BODY },
	{ "DELETE", V1 "/sim/faults",     ROLE_CONTROL, simulator_heal, NEEDS_SIM, "fault" },

	{ "GET",    "/metrics", ROLE_READ, metrics_get, FILE_REPLY },

	{ "GET",    "/",           ROLE_NONE, web_page, FILE_REPLY },
	{ "GET",    "/web/{file}", ROLE_NONE, web_file, FILE_REPLY },

	{ NULL },
};
/* clang-format on */
