#include "daemon/safe_off.h"

#include <errno.h>
#include <string.h>

/*
 * An open interlock keeps nothing from going dark. Any other fault means that something may not be.
 */
static int find_failure(struct engine *engine, struct error *err)
{
	struct engine_status status;
	struct fault fault;

	engine_get_status(engine, &status);
	for (uint64_t id = 1; id <= status.last_fault_id; id++)
		if (engine_get_fault(engine, id, &fault) && strcmp(fault.code, "interlock") != 0)
			return error_set(err, -EIO, "%s: %s", fault.code, fault.detail);
	return 0;
}

int safe_off_run(struct machine *machine, const struct config *config, struct log *trace,
		 struct error *err)
{
	int rc = machine_open(machine, config, (struct waker){ 0 }, trace, err);

	if (rc == 0)
		rc = machine_start(machine, NULL, err);
	if (rc == 0)
		rc = machine_darken(machine, err);
	if (rc == 0)
		rc = find_failure(machine->engine, err);
	machine_close(machine);
	return rc < 0 ? error_wrap(err, rc, "cannot confirm that the hardware is dark") : 0;
}
