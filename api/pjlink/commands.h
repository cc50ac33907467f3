/* What each PJLink class 1 command means. Pure: the projector is a value and two functions. */
#pragma once

#include "base/util.h"
#include "engine/fsm.h"

#define PJLINK_MAX_PARAMETER 128

struct pjlink_request {
	char header[sizeof("%1POWR")];		  /* in upper case */
	char parameter[PJLINK_MAX_PARAMETER + 1]; /* empty if there was none that can be valid */
};

struct pjlink_reply {
	char text[sizeof("%1POWR=\r") + PJLINK_MAX_PARAMETER];
};

#define PJLINK_MAX_FAULTS 8

struct pjlink_projector {
	const char *name, *model;
	enum engine_state state;
	bool has_light, blank, emitting;
	double hours_lit;
	const char *fault[PJLINK_MAX_FAULTS]; /* the latched codes, then NULL */
	bool hot, other_warning;

	/* All that PJLink can change. They return 0, -EBUSY for "not now", or another failure. */
	int (*set_power)(void *arg, bool on);
	int (*set_blank)(void *arg, bool blank);
	void *arg;
};

struct pjlink_reply pjlink_execute(const struct pjlink_projector *projector,
				   const struct pjlink_request *request);
