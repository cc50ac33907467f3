/* The daemon proper: from taking the lines to the last save. */
#pragma once

#include "daemon/machine.h"

/* The signals that end or reload the service. They must be blocked before any thread starts. */
void service_signals(sigset_t *signals);

/* Runs until a signal ends it. The machine is the caller's, for its handler of crashes. */
MUST_CHECK int service_run(struct machine *machine, const struct config *config, struct log *log,
			   bool trace, struct error *err);
