/* One run of the fault campaign: something goes wrong at some moment, and all must end well. */
#pragma once

#include "tests/unit/support/engine_rig.h"

enum mishap_kind {
	MISHAP_INJECTED, /* one of the simulator's faults */
	MISHAP_ESTOP,
	MISHAP_POWER_OFF,
	MISHAP_INTERLOCK_PULSE,
	MISHAP_CONTROL_HUNG,
	MISHAP_GLV_HUNG,
};

enum mishap_flags {
	ANY_STATE = 1 << 0,    /* the deadline holds in every state, not only in `on` */
	PASSING = 1 << 1,      /* it is over at once, so outside `on` it may go unnoticed */
	BEFORE_LIGHT = 1 << 2, /* a power-on that begins with it gives no light */
	BARS_CLEAR = 1 << 3,   /* no clear succeeds while it lasts */
	RAILS_STAY = 1 << 4,   /* the GLV may be unable to drop its low voltages */
	AT_POWER_OFF = 1 << 5, /* it shows only in a power-down */
	AT_POWER_ON = 1 << 6,  /* it shows only in a power-up */
	NEEDS_VSYNC = 1 << 7,
	NEEDS_GLV = 1 << 8,
	NEEDS_PLAYBACK = 1 << 9,
	UNDER_HV = 1 << 10,    /* the deadline also holds in a power-up, once HV_EN is high */
	UNSEEN_DARK = 1 << 11, /* it can put the light out with nothing to tell of that */
};

/* What must be made of something that goes wrong. Lists of codes have spaces between them. */
struct mishap {
	const char *name;
	const char *codes;	 /* while `on`; NULL if it is harmless */
	const char *other_codes; /* those that a sequence may give instead */
	unsigned deadline_ms;	 /* until the disable line is asserted, plus so many frames: */
	unsigned deadline_frames;
	unsigned flags;
	enum mishap_kind kind;
	double value; /* 0 for the simulator's default */
};

/*
 * The mishaps that a board can have: the engine's own, then the simulator's faults. Returns false
 * past the last, and fails the test for a fault of which nothing is expected.
 */
bool mishap_at(struct engine_rig *rig, size_t index, struct mishap *mishap);
struct mishap mishap_named(struct engine_rig *rig, const char *name);

enum phase { PHASE_OFF, PHASE_STARTING, PHASE_ON, PHASE_STOPPING, PHASE_CLEARING, PHASES };

extern const char *const phase_names[PHASES];

struct campaign {
	struct engine_rig rig;
	size_t name_length; /* of the part of rig.name that outlasts a run */
	bool psoc_has_reset;
	/* Of the run in progress. */
	struct mishap mishap;
	enum phase phase;
	uint64_t struck_ns, transfers_when_struck, fault_id_when_struck;
	bool struck_while_on;
};

/* Opens the rig. A failure's message will have `replay` in it. */
void campaign_open(struct campaign *campaign, struct engine_board board, const char *replay);

/* Takes an engine that is `off` or `on` to where a phase can begin, and then begins it. */
void campaign_prepare(struct campaign *campaign, enum phase phase);
void campaign_begin(struct campaign *campaign);
/*
 * Runs to the next moment of that phase: until its step or the GLV's changes, or a turn has used
 * the light's bus. Returns false once the phase is over; `off` and `on` have a few dozen moments.
 */
bool campaign_advance(struct campaign *campaign, size_t moment);
/* Goes through a phase with no mishap, and counts its moments. */
size_t campaign_count_moments(struct campaign *campaign, enum phase phase);

/* Notes that the mishap happens now. campaign_strike() also makes it happen. */
void campaign_note(struct campaign *campaign, const struct mishap *mishap);
void campaign_strike(struct campaign *campaign, const struct mishap *mishap);
/*
 * Checks all that must follow, heals the board, and leaves it `off` or `on`. With `insist`, it
 * first tries to clear and power on while the cause lasts.
 */
void campaign_judge(struct campaign *campaign, bool insist);

/* A whole run. */
void campaign_run(struct campaign *campaign, const struct mishap *mishap, enum phase phase,
		  size_t moment, bool insist);

/* A number from the environment. */
uint64_t campaign_option(const char *name, uint64_t fallback);
