/* --probe: checks the wiring with the light dark, and prints a line for each check. */
#pragma once

#include "base/log.h"
#include "daemon/config.h"

/* Fails if any check did. `trace` takes the bus traffic, and may be NULL. */
MUST_CHECK int probe_run(const struct config *config, struct log *trace, struct error *err);
