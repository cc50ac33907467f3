/* Everything that the engine is told about its board. A plain value. */
#pragma once

#include "engine/thermal.h"
#include "glv/config.h"
#include "light/config.h"

/* The parts that have a temperature. */
enum engine_part { PART_LIGHT, PART_GLV, PARTS };

struct engine_config {
	/* [engine] */
	double frame_rate_hz;
	char vsync_gpio[PARAM_TEXT_MAX];
	int vsync_timeout_ms;
	int frame_queue;
	int realtime_priority;
	bool autostart;

	/* [safety] */
	char interlock_gpio[PARAM_TEXT_MAX];
	char heartbeat_gpio[PARAM_TEXT_MAX];
	int heartbeat_ms;
	int hang_ms;
	struct {
		char gpio[PARAM_TEXT_MAX];
		int delay_ms;
	} supply[HAL_MAX_SUPPLIES];
	struct thermal_limits limits[PARTS];
	struct thermal_policy thermal;

	struct light_config light; /* its chip is NULL on a board without one */
	bool has_glv;
	struct glv_config glv;
};

extern const struct param engine_params[], safety_params[];

/* Gives every key its default, for a board with neither part. */
void engine_config_init(struct engine_config *config);
/* Finishes and checks the parts' sections too. The error begins with the key to mend. */
MUST_CHECK int engine_config_finish(struct engine_config *config, struct error *err);
/* Whether the bus can carry the frames and the watchdogs of this light configuration. */
MUST_CHECK int engine_config_check_bus(const struct engine_config *config,
				       const struct light_config *light, struct error *err);
int engine_config_supply_count(const struct engine_config *config);
/* "light" or "glv". */
const char *engine_part_name(enum engine_part part);
