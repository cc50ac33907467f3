/* --safe-off: what systemd runs after the daemon has ended, however it ended. */
#pragma once

#include "daemon/machine.h"

/* Darkens the hardware, and touches no stored state. Fails with what could not be confirmed. */
MUST_CHECK int safe_off_run(struct machine *machine, const struct config *config, struct log *trace,
			    struct error *err);
