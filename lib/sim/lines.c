/* The simulated board's GPIO lines, each wired by its role. */
#include "sim/board.h"

#include <errno.h>
#include <sys/eventfd.h>

/* How soon an alarm that a model raises by itself shows on its line. */
#define ALARM_POLL_NS (5 * NS_PER_MS)

static struct sim_wire *wire_of(struct hal_line *line)
{
	return CONTAINER_OF(line, struct sim_wire, line);
}

static void update_power(struct sim *sim)
{
	bool powered = true;

	for (int i = 0; i < sim->config.supply_count; i++)
		powered &= sim->wire[HAL_SUPPLY + i].level == 1;
	if (powered == sim->powered)
		return;
	sim->powered = powered;
	for (int id = 0; id < SIM_PARTS; id++) {
		struct sim_part *part = sim_enter(sim, id);

		if (!part)
			continue;
		part->ops->set_power(part, powered);
		sim_leave(sim, id);
	}
}

static void drive_output(struct sim_wire *wire, int level)
{
	enum sim_part_id id = wire->role == HAL_LIGHT_DISABLE ? SIM_LIGHT : SIM_GLV;
	struct sim_part *part;

	if (wire->level == level)
		return;
	wire->level = level;
	if (wire->role >= HAL_SUPPLY) {
		update_power(wire->sim);
	} else if (wire->role != HAL_HEARTBEAT && (part = sim_enter(wire->sim, id))) {
		part->ops->set_line(part, wire->role, level);
		sim_leave(wire->sim, id);
	}
}

static void drive_input(struct sim_wire *wire, bool active, uint64_t time_ns)
{
	if (wire->level == active)
		return;
	wire->level = active;
	if (!wire->claimed || wire->direction != HAL_INPUT_EDGES)
		return;
	if (active) {
		wire->edges.activations++;
		wire->edges.last_activation_ns = time_ns;
	} else {
		wire->edges.deactivations++;
	}
	eventfd_write(wire->line.fd, 1);
}

static void sample_input(struct sim_wire *wire)
{
	struct sim *sim = wire->sim;
	enum sim_part_id id = wire->role == HAL_LIGHT_ALARM ? SIM_LIGHT : SIM_GLV;
	struct sim_part *part;
	bool active = false;

	if (wire->role == HAL_INTERLOCK) {
		active = !sim->fault[SIM_INTERLOCK_OPEN];
	} else if (wire->role != HAL_VSYNC && (part = sim_enter(sim, id))) {
		active = part->ops->get_line && part->ops->get_line(part, wire->role);
		sim_leave(sim, id);
	}
	drive_input(wire, active, hal_now_ns(&sim->hal));
}

static bool is_input(enum hal_role role)
{
	return role == HAL_LIGHT_ALARM || role == HAL_GLV_READY || role == HAL_INTERLOCK ||
	       role == HAL_VSYNC;
}

static int line_set(struct hal_line *line, bool active)
{
	struct sim_wire *wire = wire_of(line);

	LOCKED(&wire->sim->wiring);
	if (is_input(wire->role))
		return -EPERM;
	drive_output(wire, active);
	return 0;
}

static int line_get(struct hal_line *line)
{
	struct sim_wire *wire = wire_of(line);

	if (wire->role == HAL_INTERLOCK && wire->sim->fault[SIM_LINE_FAILED])
		return -EIO;
	return sim_get_line(wire->sim, wire->role);
}

static int line_take_edges(struct hal_line *line, struct hal_edges *edges)
{
	struct sim_wire *wire = wire_of(line);
	eventfd_t count;

	LOCKED(&wire->sim->wiring);
	*edges = wire->edges;
	if (edges->activations || edges->deactivations)
		eventfd_read(line->fd, &count);
	wire->edges.activations = wire->edges.deactivations = 0;
	return 0;
}

static void line_close(struct hal_line *line)
{
	struct sim_wire *wire = wire_of(line);

	LOCKED(&wire->sim->wiring);
	if (!is_input(wire->role))
		drive_output(wire, -1);
	cleanup_close(&line->fd);
	wire->claimed = false;
}

int sim_open_line(struct hal *hal, const char *name, enum hal_role role,
		  enum hal_direction direction, struct hal_line **line, struct error *err)
{
	struct sim *sim = CONTAINER_OF(hal, struct sim, hal);
	struct sim_wire *wire = &sim->wire[role];
	int fd = -1;

	LOCKED(&sim->wiring);
	if (wire->claimed)
		return error_set(err, -EBUSY, "%s: the %s line is held", name, hal_role_name(role));
	if (is_input(role) != (direction == HAL_INPUT || direction == HAL_INPUT_EDGES))
		return error_set(err, -EINVAL, "%s: the %s line runs the other way", name,
				 hal_role_name(role));
	if (direction == HAL_INPUT_EDGES && (fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)) < 0)
		return error_errno(err, "%s", name);

	if (is_input(role))
		sample_input(wire);
	else
		drive_output(wire, direction == HAL_OUTPUT_ACTIVE);
	wire->line = (struct hal_line){ line_set, line_get, line_take_edges, line_close, fd };
	wire->edges = (struct hal_edges){ 0 };
	wire->direction = direction;
	wire->claimed = true;
	*line = &wire->line;
	return 0;
}

int sim_get_line(struct sim *sim, enum hal_role role)
{
	LOCKED(&sim->wiring);
	if (is_input(role))
		sample_input(&sim->wire[role]);
	return sim->wire[role].level;
}

void sim_lines_init(struct sim *sim)
{
	for (int role = 0; role < HAL_ROLES; role++)
		sim->wire[role] = (struct sim_wire){ .sim = sim, .role = role, .level = -1 };
	sim->next_vsync_ns = hal_now_ns(&sim->hal);
	sim->powered = true;
	update_power(sim);
}

void sim_lines_update(struct sim *sim)
{
	LOCKED(&sim->wiring);
	sample_input(&sim->wire[HAL_INTERLOCK]);
	if (sim->wire[HAL_LIGHT_ALARM].claimed)
		sample_input(&sim->wire[HAL_LIGHT_ALARM]);
}

uint64_t sim_poll(struct sim *sim)
{
	uint64_t now_ns = hal_now_ns(&sim->hal), due_ns = NEVER;
	struct sim_wire *vsync = &sim->wire[HAL_VSYNC];

	LOCKED(&sim->wiring);
	if (sim->wire[HAL_LIGHT_ALARM].claimed) {
		sample_input(&sim->wire[HAL_LIGHT_ALARM]);
		due_ns = now_ns + ALARM_POLL_NS;
	}
	if (sim->config.vsync_hz <= 0)
		return due_ns;

	if (now_ns >= sim->next_vsync_ns) {
		uint64_t period_ns = (uint64_t)(NS_PER_S / sim->config.vsync_hz);
		uint64_t edge_ns = now_ns - (now_ns - sim->next_vsync_ns) % period_ns;

		drive_input(vsync, !sim->fault[SIM_VSYNC_LOST], edge_ns);
		drive_input(vsync, false, edge_ns);
		sim->next_vsync_ns = edge_ns + period_ns;
	}
	return MIN(due_ns, sim->next_vsync_ns);
}
