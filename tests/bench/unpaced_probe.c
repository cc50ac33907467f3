/*
 * The daemon paces /dev/null by the clock, and so never passes the module's rate. Here it takes
 * it for a device that paces its writer, and writes as fast as it can.
 */
#include "hal/backend.h"
#include "tests/bench/probe.h"

WRAP(linux_open_stream);

int __wrap_linux_open_stream(struct hal *hal, const char *name, struct hal_stream **stream,
			     struct error *err)
{
	int rc = __real_linux_open_stream(hal, name, stream, err);

	if (rc == 0)
		(*stream)->paces_writer = true;
	return rc;
}
