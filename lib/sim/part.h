/*
 * Between the simulated board and the models of its parts. The board holds one lock per part
 * around every call into it, so a model needs no locking of its own.
 */
#pragma once

#include "sim/sim.h"

struct sim_part;

/* Operations that a part lacks are NULL. */
struct sim_part_ops {
	/* Brings the model up to `now_ns`. Called before each other operation. */
	void (*advance)(struct sim_part *part, uint64_t now_ns);
	/* One message; `stop` if a STOP follows it. Returns 0, or -ENXIO if it is not for us. */
	int (*i2c)(struct sim_part *part, struct hal_i2c_message *message, bool stop);
	void (*spi)(struct sim_part *part, const struct hal_spi_config *config,
		    struct hal_spi_message *message);
	/* An input pin changed: 1 active, 0 inactive, -1 released. All start released. */
	void (*set_line)(struct sim_part *part, enum hal_role role, int level);
	/* The level of an output pin: HAL_LIGHT_ALARM or HAL_GLV_READY. */
	bool (*get_line)(struct sim_part *part, enum hal_role role);
	/* The supplies came or went. A new part has had them for a long time. */
	void (*set_power)(struct sim_part *part, bool powered);
	/* One serializer clock or hold at a time, as whole 8-byte records. */
	void (*stream)(struct sim_part *part, const uint8_t *records, size_t count);
	void (*begin_scan)(struct sim_part *part, size_t columns);
	/* The part's own faults; NULL past the last. */
	const struct sim_fault *(*fault_at)(struct sim_part *part, size_t index);
	/* `value` is within the fault's range. */
	void (*set_fault)(struct sim_part *part, size_t index, bool active, double value);
	void (*free)(struct sim_part *part);
};

struct sim_part {
	const struct sim_part_ops *ops;
	struct sim *sim; /* NULL until the part is on a board */
};

/* Begin the text with the part's name, and cite the datasheet's section or table. */
PRINTF(2, 3) void sim_violation(struct sim_part *part, const char *format, ...);

/* The light driver with its sources. */
MUST_CHECK int sim_light_new(const struct sim_light_config *config, uint64_t now_ns,
			     struct sim_part **part, struct error *err);
void sim_light_get(struct sim_part *part, struct sim_light_state *state);
void sim_light_reset_peaks(struct sim_part *part);

/* The GLV module. */
MUST_CHECK int sim_glv_new(const struct sim_glv_config *config, uint64_t now_ns,
			   struct sim_part **part, struct error *err);
void sim_glv_get(struct sim_part *part, struct sim_glv_state *state);

/* A copy of a scan, so that drawing it holds no lock. */
struct sim_scan {
	size_t columns;
	uint16_t *code;	 /* SIM_PIXELS for each column */
	uint16_t *light; /* likewise; 65535 is all the incident light */
};

/* The caller frees both arrays. */
MUST_CHECK int sim_glv_copy_scan(struct sim_part *part, bool hold, struct sim_scan *scan);

/* `light` is NULL on a board without a light driver: the screen is then lit by a white lamp. */
MUST_CHECK int sim_screen_encode(const struct sim_scan *scan, const struct sim_light_state *light,
				 double full_lumens, enum sim_view view, void **png, size_t *size,
				 struct error *err);
