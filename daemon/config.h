/* The whole configuration: a file, then the command line's --set, then the checks. */
#pragma once

#include "api/config.h"
#include "api/pjlink/config.h"
#include "engine/config.h"

struct config {
	/* [daemon] */
	char state_dir[PARAM_TEXT_MAX];
	int pattern_quota_mb;

	/* [sim] */
	double gap_spread;
	int seed;
	bool answers_while_disabled;

	struct api_config api;
	struct pjlink_config pjlink;
	struct engine_config engine;
};

/*
 * `overrides` are "SECTION.KEY=VALUE". With `hardware_only`, a mistake in the sections about the
 * network is passed over, so that it cannot keep the light from being put out. The error begins
 * with the file and line to mend.
 */
MUST_CHECK int config_load(struct config *config, const char *path, char *const *overrides,
			   size_t override_count, bool hardware_only, struct error *err);
