/* The lines that belong to no part: interlock, vsync, heartbeat and the supply enables. */
#include "engine/internal.h"

#include <errno.h>
#include <string.h>

static int line_failed(enum hal_role role, int rc, struct error *err)
{
	char reason[80];

	return error_fault(err, "line", rc, "the %s line failed: %s", hal_role_name(role),
			   strerror_r(-rc, reason, sizeof(reason)));
}

int lines_claim_one(struct engine *engine, const char *name, enum hal_role role,
		    enum hal_direction direction, struct error *err)
{
	if (!name[0] || engine->line[role])
		return 0;

	int rc = engine->hal->open_line(engine->hal, name, role, direction, &engine->line[role],
					err);

	if (rc < 0)
		return error_fault(err, "line", rc, "the %s line: %s", hal_role_name(role),
				   err->text);
	return 1;
}

int lines_claim(struct engine *engine, struct error *err)
{
	const struct engine_config *config = &engine->config;
	int rc = lines_claim_one(engine, config->heartbeat_gpio, HAL_HEARTBEAT, HAL_OUTPUT_INACTIVE,
				 err);

	if (rc >= 0)
		rc = lines_claim_one(engine, config->interlock_gpio, HAL_INTERLOCK, HAL_INPUT_EDGES,
				     err);
	if (rc >= 0)
		rc = lines_claim_one(engine, config->vsync_gpio, HAL_VSYNC, HAL_INPUT_EDGES, err);
	return MIN(rc, 0);
}

int lines_set(struct engine *engine, enum hal_role role, bool active, struct error *err)
{
	struct hal_line *line = engine->line[role];
	int rc = line ? line->set(line, active) : 0;

	return rc < 0 ? line_failed(role, rc, err) : 0;
}

int lines_take_edges(struct engine *engine, enum hal_role role, struct hal_edges *edges,
		     struct error *err)
{
	struct hal_line *line = engine->line[role];

	*edges = (struct hal_edges){ 0 };

	int rc = line ? line->take_edges(line, edges) : 0;

	if (rc >= 0)
		return 0;
	/* Its descriptor would stay readable for ever. Clearing the fault claims it again. */
	hal_line_release(&engine->line[role]);
	return line_failed(role, rc, err);
}

int lines_check_interlock(struct engine *engine, bool read_level, struct error *err)
{
	struct hal_edges edges;
	int rc = lines_take_edges(engine, HAL_INTERLOCK, &edges, err);
	struct hal_line *line = engine->line[HAL_INTERLOCK];

	if (rc < 0 || !line)
		return rc;

	int closed = edges.deactivations ? 0 : read_level ? line->get(line) : 1;

	if (closed < 0)
		return line_failed(HAL_INTERLOCK, closed, err);
	if (!closed)
		return error_fault(err, "interlock", -EBUSY,
				   "the interlock opened: check the covers, the key switch and "
				   "the wiring of the loop");
	return 0;
}

void lines_release(struct engine *engine)
{
	struct error err;

	for (int role = HAL_ROLES - 1; role >= 0; role--) {
		if (role >= HAL_HEARTBEAT)
			best_effort(lines_set(engine, role, false, &err));
		hal_line_release(&engine->line[role]);
	}
}
