/* The power states, and what moves between them. */
#pragma once

enum engine_state { ENGINE_OFF, ENGINE_STARTING, ENGINE_ON, ENGINE_STOPPING, ENGINE_FAULT };
#define ENGINE_STATES (ENGINE_FAULT + 1)

enum engine_event {
	EVENT_POWER_ON,
	EVENT_STARTED,
	EVENT_POWER_OFF,
	EVENT_STOPPED,
	EVENT_FAULT,
	EVENT_CLEARED,
};

/* An event that means nothing in a state leaves it as it is. */
enum engine_state fsm_next(enum engine_state state, enum engine_event event);
const char *engine_state_name(enum engine_state state);
