/* Fault injection: the board's own faults, then each part's, as one list. */
#include "sim/board.h"

#include <errno.h>
#include <math.h>
#include <string.h>

/* Stands for a part where a fault is the board's, or needs none. */
#define BOARD SIM_PARTS

static const struct {
	struct sim_fault fault;
	enum sim_part_id needs;
} board_faults[SIM_BOARD_FAULTS] = {
	[SIM_INTERLOCK_OPEN] = { { "interlock_open", "the interlock opens" }, BOARD },
	[SIM_VSYNC_LOST] = { { "vsync_lost", "vsync stops" }, BOARD },
	[SIM_LINE_FAILED] = { { "line_failed", "the interlock line cannot be read" }, BOARD },
	[SIM_LIGHT_BUS] = { { "light_bus", "every transfer to the light driver fails" },
			    SIM_LIGHT },
	[SIM_LIGHT_GLITCH] = { { "light_bus_glitch", "this many transfers to the light driver fail",
				 1, 1, 1000 },
			       SIM_LIGHT },
	[SIM_LIGHT_HANG] = { { "light_bus_hang",
			       "a transfer to the light driver blocks until healed" },
			     SIM_LIGHT },
	[SIM_GLV_BUS] = { { "glv_bus", "every transfer to the PSoC fails" }, SIM_GLV },
	[SIM_GLV_GLITCH] = { { "glv_bus_glitch", "this many transfers to the PSoC fail", 1, 1,
			       1000 },
			     SIM_GLV },
	[SIM_DOWNLINK_STALLED] = { { "downlink_stalled", "the downlink takes no more bytes" },
				   SIM_GLV },
	[SIM_DOWNLINK_CLOSED] = { { "downlink_closed", "the downlink's reader goes away" },
				  SIM_GLV },
};

struct place {
	const struct sim_fault *fault; /* NULL past the last */
	enum sim_part_id owner;
	size_t index; /* among the owner's */
};

static struct place place_at(struct sim *sim, size_t wanted)
{
	for (size_t i = 0; i < SIM_BOARD_FAULTS; i++) {
		enum sim_part_id needs = board_faults[i].needs;

		if (i == SIM_LIGHT_HANG && !sim->config.threaded)
			continue;
		if ((needs == BOARD || sim->socket[needs].part) && wanted-- == 0)
			return (struct place){ &board_faults[i].fault, BOARD, i };
	}
	for (int id = 0; id < SIM_PARTS; id++) {
		struct sim_part *part = sim->socket[id].part;

		for (size_t i = 0; part && i < SIM_MAX_PART_FAULTS && part->ops->fault_at(part, i);
		     i++)
			if (wanted-- == 0)
				return (struct place){ part->ops->fault_at(part, i), id, i };
	}
	return (struct place){ NULL };
}

static int find(struct sim *sim, const char *name, struct place *place, struct error *err)
{
	for (size_t i = 0; (*place = place_at(sim, i)).fault; i++)
		if (strcmp(place->fault->name, name) == 0)
			return 0;
	return error_set(err, -EINVAL,
			 "this simulated board has no fault \"%.60s\"; GET /sim/faults lists them",
			 name);
}

const struct sim_fault *sim_fault_at(struct sim *sim, size_t index)
{
	return place_at(sim, index).fault;
}

static bool is_active(struct sim *sim, const struct place *place)
{
	if (place->owner == BOARD)
		return sim->fault[place->index];

	LOCKED(&sim->socket[place->owner].lock);
	return sim->socket[place->owner].fault_active[place->index];
}

static void set_active(struct sim *sim, const struct place *place, bool active, double value)
{
	if (place->owner != BOARD) {
		struct sim_part *part = sim_enter(sim, place->owner);

		part->ops->set_fault(part, place->index, active, value);
		sim->socket[place->owner].fault_active[place->index] = active;
		sim_leave(sim, place->owner);
	} else if (place->index == SIM_LIGHT_GLITCH || place->index == SIM_GLV_GLITCH) {
		sim_fail_transfers(sim, board_faults[place->index].needs, 0, (uint64_t)value);
	} else {
		sim->fault[place->index] = active;
	}
	sim_lines_update(sim);
}

bool sim_fault_is_active(struct sim *sim, const char *name)
{
	struct place place;
	struct error err;

	return find(sim, name, &place, &err) == 0 && is_active(sim, &place);
}

int sim_inject(struct sim *sim, const char *name, double value, struct error *err)
{
	struct place place;
	int rc = find(sim, name, &place, err);

	if (rc < 0)
		return rc;

	const struct sim_fault *fault = place.fault;

	if (isnan(value))
		value = fault->fallback;
	if (value < fault->min || value > fault->max)
		return fault->min == fault->max
			       ? error_set(err, -EINVAL, "value: %s takes none", name)
			       : error_set(err, -EINVAL, "value: must be from %g to %g for %s",
					   fault->min, fault->max, name);
	set_active(sim, &place, true, value);
	return 0;
}

int sim_heal(struct sim *sim, const char *name, struct error *err)
{
	struct place place;

	if (name && find(sim, name, &place, err) < 0)
		return -EINVAL;
	for (size_t i = 0; (place = place_at(sim, i)).fault; i++)
		if ((!name || strcmp(place.fault->name, name) == 0) && is_active(sim, &place))
			set_active(sim, &place, false, place.fault->fallback);
	return 0;
}
