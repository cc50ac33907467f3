#include "engine/fsm.h"

enum engine_state fsm_next(enum engine_state state, enum engine_event event)
{
	switch (event) {
	case EVENT_POWER_ON:
		return state == ENGINE_OFF ? ENGINE_STARTING : state;
	case EVENT_STARTED:
		return state == ENGINE_STARTING ? ENGINE_ON : state;
	case EVENT_POWER_OFF:
		return state == ENGINE_STARTING || state == ENGINE_ON ? ENGINE_STOPPING : state;
	case EVENT_STOPPED:
		return state == ENGINE_STOPPING ? ENGINE_OFF : state;
	case EVENT_CLEARED:
		return state == ENGINE_FAULT ? ENGINE_OFF : state;
	case EVENT_FAULT:
		break;
	}
	return ENGINE_FAULT;
}

const char *engine_state_name(enum engine_state state)
{
	static const char *const names[] = { "off", "starting", "on", "stopping", "fault" };

	return names[state];
}
