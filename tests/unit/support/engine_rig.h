/*
 * The daemon's threads as one, on a simulated board and a virtual clock. Each gets a turn only when
 * its due time, its waker or its descriptor says so, so a lost wake-up is a missed deadline.
 *
 * At every operation the rig itself fails the test if HV_EN or a supply falls before the disable
 * line is asserted, or if a supply switches out of its order or before its delay.
 */
#pragma once

#include "engine/engine.h"
#include "tests/unit/support/hal_tap.h"
#include "tests/unit/support/light_rig.h"

/* Every board has an interlock. Supply N has a delay of N times 10 ms. */
struct engine_board {
	const struct light_variant *light; /* NULL for none */
	const char *light_settings;	   /* see light_variant_config() */
	bool glv, vsync, alarm_line, heartbeat, answers_while_disabled;
	int supplies;
	double frame_rate_hz; /* 0 for the default */
};

enum rig_thread { RIG_SIMULATOR, RIG_CONTROL, RIG_GLV, RIG_DOWNLINK, RIG_SUPERVISOR, RIG_THREADS };

struct engine_rig {
	struct engine_board board;
	struct engine_config config;
	struct sim_clock clock;
	struct sim *sim;
	struct hal_tap tap;
	struct engine *engine;
	struct error err;
	char name[400]; /* begins every failure's message */

	struct {
		uint64_t due_ns;
		bool woken;
		bool hung; /* a test sets this, and the thread gets no turn */
	} thread[RIG_THREADS];
	enum rig_thread running; /* RIG_THREADS between turns */
	int fd[ENGINE_MAX_FDS];
	unsigned turns_at_once;

	bool news;
	struct engine_status status; /* as of the last news that the observer was told of */
	uint64_t on_ns;		     /* when the state last became `on` */
	uint64_t latched_ns;	     /* when the last fault was latched */

	struct {
		bool active;
		uint64_t changed_ns, changes;
	} line[HAL_ROLES];
	uint64_t supply_settled_ns;
	uint64_t transfers[SIM_PARTS];
	uint64_t transfers_when_disabled; /* the light's, when that line was last asserted */
	bool closing;			  /* the supplies' order is no longer judged */
	size_t excused_violations;	  /* the first so many */

	/* Optional. Runs before each operation, as hal_tap's `before` does. */
	int (*hook)(struct engine_rig *rig, const struct tap_op *op);
	uint64_t hook_count; /* for the hook's own use */
};

#define RIG_REQUIRE(rig, condition, format, ...)                                                   \
	REQUIRE(condition, "%s: " format, (rig)->name, ##__VA_ARGS__)

/* Fills in rig->config, which a test may then change. */
void engine_rig_configure(struct engine_rig *rig, struct engine_board board);
/* Makes the board and the engine, and touches neither. */
void engine_rig_build(struct engine_rig *rig);
/* Claims the lines and runs the probe to its end, as the daemon does. */
void engine_rig_boot(struct engine_rig *rig);
/* All three, which must end `off`. */
void engine_rig_open(struct engine_rig *rig, struct engine_board board);
/* Powers on, which must end `on` and lit. */
void engine_rig_power_on(struct engine_rig *rig);
/* Both. */
void engine_rig_start(struct engine_rig *rig, struct engine_board board);
/* Shuts down as the daemon does, and fails the test on any light or violation. */
void engine_rig_close(struct engine_rig *rig);

/*
 * Gives one thread a turn. If none is due by `until_ns`, moves the clock there and returns false.
 */
bool engine_rig_turn(struct engine_rig *rig, uint64_t until_ns);
void engine_rig_run(struct engine_rig *rig, uint64_t duration_ns);
/* Runs until no sequence does. */
void engine_rig_settle(struct engine_rig *rig);

/* These return the result, with any failure in rig->err. */
MUST_CHECK int engine_rig_execute(struct engine_rig *rig, struct engine_command command);
MUST_CHECK int engine_rig_set(struct engine_rig *rig, struct light_settings settings);
/* Changes the light's PARAM_LIVE keys; see light_settings_apply(). */
MUST_CHECK int engine_rig_patch(struct engine_rig *rig, const char *settings);
/* A command that takes no argument and must be accepted. */
void engine_rig_command(struct engine_rig *rig, int type);
/* Clears and settles. Returns whether the state is then `off`. */
bool engine_rig_clear(struct engine_rig *rig);

void engine_rig_estop(struct engine_rig *rig);
/* A value of NAN is the fault's default. */
void engine_rig_inject(struct engine_rig *rig, const char *fault, double value);
/* Heals every fault, and resumes every thread. */
void engine_rig_heal(struct engine_rig *rig);

struct engine_status engine_rig_status(struct engine_rig *rig);
/* All zero on a board without a light. */
struct sim_light_state engine_rig_light(struct engine_rig *rig);
/* The latched fault at `index`, oldest first; its code is empty if there is none. */
struct fault engine_rig_fault(struct engine_rig *rig, size_t index);
/* Whether any current has flowed since sim_reset_peaks(). */
bool engine_rig_was_lit(struct engine_rig *rig);

void engine_rig_require_state(struct engine_rig *rig, enum engine_state state);
/* The one latched fault has this code. */
void engine_rig_require_fault(struct engine_rig *rig, const char *code);
/* The disable line is asserted and HV_EN low, and the model and the status both show no light. */
void engine_rig_require_dark(struct engine_rig *rig);
void engine_rig_require_no_violation(struct engine_rig *rig);
