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

int lines_claim(struct engine *engine, struct error *err)
{
	const struct engine_config *config = &engine->config;
	/* Supplies that a dead daemon left on fall here, so they come in their falling order. */
	const struct {
		const char *name;
		enum hal_role role;
		enum hal_direction direction;
	} lines[] = {
		{ config->supply[3].gpio, HAL_SUPPLY + 3, HAL_OUTPUT_INACTIVE },
		{ config->supply[2].gpio, HAL_SUPPLY + 2, HAL_OUTPUT_INACTIVE },
		{ config->supply[1].gpio, HAL_SUPPLY + 1, HAL_OUTPUT_INACTIVE },
		{ config->supply[0].gpio, HAL_SUPPLY, HAL_OUTPUT_INACTIVE },
		{ config->heartbeat_gpio, HAL_HEARTBEAT, HAL_OUTPUT_INACTIVE },
		{ config->interlock_gpio, HAL_INTERLOCK, HAL_INPUT_EDGES },
		{ config->vsync_gpio, HAL_VSYNC, HAL_INPUT_EDGES },
	};

	for (size_t i = 0; i < ARRAY_SIZE(lines); i++) {
		struct hal_line **line = &engine->line[lines[i].role];

		if (!lines[i].name[0] || *line)
			continue;

		int rc = engine->hal->open_line(engine->hal, lines[i].name, lines[i].role,
						lines[i].direction, line, err);

		if (rc < 0)
			return error_fault(err, "line", rc, "the %s line: %s",
					   hal_role_name(lines[i].role), err->text);
	}
	return 0;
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
