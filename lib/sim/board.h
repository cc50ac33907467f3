/*
 * The simulated board's own state, shared by its files. Locks are taken in the order: `wiring`,
 * one socket's, `log`.
 */
#pragma once

#include <stdatomic.h>

#include "sim/part.h"

#define SIM_MAX_PART_FAULTS 32

/* Where a part sits. */
struct sim_socket {
	pthread_mutex_t lock;
	struct sim_part *part; /* NULL if the board lacks it */
	bool fault_active[SIM_MAX_PART_FAULTS];
	uint64_t transfers;
	uint64_t fail_from, fail_count;
};

struct sim_wire {
	struct hal_line line;
	struct sim *sim;
	enum hal_role role;
	enum hal_direction direction;
	bool claimed;
	int level; /* 1, 0, or -1 for released */
	struct hal_edges edges;
};

enum sim_board_fault {
	SIM_INTERLOCK_OPEN,
	SIM_VSYNC_LOST,
	SIM_LINE_FAILED,
	SIM_LIGHT_BUS,
	SIM_LIGHT_GLITCH,
	SIM_LIGHT_HANG,
	SIM_GLV_BUS,
	SIM_GLV_GLITCH,
	SIM_DOWNLINK_STALLED,
	SIM_DOWNLINK_CLOSED,
	SIM_BOARD_FAULTS,
};

struct sim {
	struct hal hal;
	struct sim_config config;
	struct sim_socket socket[SIM_PARTS];
	atomic_bool fault[SIM_BOARD_FAULTS];

	pthread_mutex_t wiring;
	struct sim_wire wire[HAL_ROLES];
	bool powered;
	uint64_t next_vsync_ns;

	pthread_mutex_t log;
	struct sim_violations violations;
};

/* Locks a part and brings it up to date. NULL, with nothing locked, if the board lacks it. */
struct sim_part *sim_enter(struct sim *sim, enum sim_part_id id);
void sim_leave(struct sim *sim, enum sim_part_id id);

void sim_lines_init(struct sim *sim);
/* Carries the parts' output pins and the interlock to their lines. */
void sim_lines_update(struct sim *sim);
int sim_open_line(struct hal *hal, const char *name, enum hal_role role,
		  enum hal_direction direction, struct hal_line **line, struct error *err);

int sim_open_i2c(struct hal *hal, const char *name, struct hal_i2c **bus, struct error *err);
int sim_open_spi(struct hal *hal, const char *name, const struct hal_spi_config *config,
		 struct hal_spi **bus, struct error *err);
int sim_open_stream(struct hal *hal, const char *name, struct hal_stream **out, struct error *err);
