/* A GPIO line. Values are logical: true is active, whichever level that is. */
#pragma once

#include "base/error.h"

/* What a line is for. Linux shows it as the consumer; the simulator wires the line by it. */
enum hal_role {
	HAL_LIGHT_DISABLE,
	HAL_LIGHT_ALARM,
	HAL_GLV_RESET,
	HAL_GLV_READY,
	HAL_GLV_HV_ENABLE,
	HAL_GLV_DS_OPT,
	HAL_INTERLOCK,
	HAL_VSYNC,
	HAL_HEARTBEAT,
	HAL_SUPPLY, /* the first of HAL_MAX_SUPPLIES */
};

#define HAL_MAX_SUPPLIES 4
#define HAL_ROLES (HAL_SUPPLY + HAL_MAX_SUPPLIES)

enum hal_direction {
	HAL_INPUT,
	HAL_INPUT_EDGES,
	HAL_OUTPUT_INACTIVE, /* an output has its first value from the call that requests it */
	HAL_OUTPUT_ACTIVE,
};

/* "CHIP:OFFSET" or a line's name, with " active-low" after it where needed. */
struct hal_line_spec {
	char name[128]; /* of the chip, or of the line when the offset is -1 */
	int offset;
	bool active_low;
};

/* The edges since they were last taken. */
struct hal_edges {
	unsigned activations, deactivations;
	uint64_t last_activation_ns;
};

struct hal_line {
	/* May be called from any thread. */
	int (*set)(struct hal_line *line, bool active);
	/* Returns 1 for active, 0 for inactive, or a negative errno. */
	int (*get)(struct hal_line *line);
	/* Never blocks. */
	int (*take_edges)(struct hal_line *line, struct hal_edges *edges);
	/* After this the line has no promised level. */
	void (*close)(struct hal_line *line);
	int fd; /* readable while edges wait; -1 unless HAL_INPUT_EDGES */
};

MUST_CHECK int hal_line_parse(const char *text, struct hal_line_spec *spec, struct error *err);
/* Such as "light disable". */
const char *hal_role_name(enum hal_role role);
