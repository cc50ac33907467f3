/* What is expected of each mishap. docs/safety.md states these deadlines. */
#include "tests/unit/support/campaign.h"

/* The engine looks at the alarms, at vsync and at the GLV's status this often. */
#define WATCH_MS 20
#define LASTING (BEFORE_LIGHT | BARS_CLEAR)
#define GLV_SILENT "glv_missing glv_bus glv_reset"

static const struct mishap own[] = {
	{ "estop", "estop", .flags = ANY_STATE, .kind = MISHAP_ESTOP },
	{ "power-off", .kind = MISHAP_POWER_OFF },
	{ "interlock pulse", "interlock", .flags = ANY_STATE, .kind = MISHAP_INTERLOCK_PULSE },
	{ "hung control thread", "control_hung", NULL, 600, .flags = ANY_STATE,
	  .kind = MISHAP_CONTROL_HUNG },
	{ "hung GLV thread", "glv_temperature_sensor", "glv_sequence", 1500 + WATCH_MS,
	  .flags = NEEDS_GLV | LASTING | RAILS_STAY, .kind = MISHAP_GLV_HUNG },
};

/* The GLV's own deadlines are those of docs/glv.md. */
static const struct mishap injected[] = {
	{ "interlock_open", "interlock", .flags = ANY_STATE | LASTING },
	{ "line_failed", "line", NULL, WATCH_MS, .flags = LASTING },
	{ "vsync_lost", "vsync_lost", NULL, 100 + WATCH_MS, .flags = NEEDS_VSYNC | LASTING },
	{ "die_temperature", "light_overtemperature", NULL, 100 + WATCH_MS, .flags = LASTING,
	  .value = 170 },

	{ "glv_bus", "glv_bus", GLV_SILENT, 100 + WATCH_MS, .flags = LASTING | RAILS_STAY },
	{ "glv_bus_glitch" },
	{ "glv_absent", "glv_reset glv_bus", GLV_SILENT, 50 + WATCH_MS, .flags = LASTING },
	{ "ready_stuck", "glv_reset", GLV_SILENT, 50 + WATCH_MS,
	  .flags = LASTING | RAILS_STAY | UNDER_HV },
	{ "psoc_reset", "glv_reset", "glv_sequence glv_power", 300 + WATCH_MS, .flags = PASSING },
	{ "psoc_busy", "glv_sequence glv_power", "glv_missing", 300 + WATCH_MS,
	  .flags = LASTING | RAILS_STAY },
	{ "glv_temperature", "glv_overtemperature", NULL, 250 + WATCH_MS, .flags = LASTING },
	{ "glv_sensor_failed", "glv_temperature_sensor", NULL, 350 + WATCH_MS, .flags = LASTING },
	{ "supply_low", "glv_power glv_rail", "glv_sequence", 300 + WATCH_MS, .flags = LASTING },
	{ "booster_low", "glv_power glv_rail", "glv_sequence", 300 + WATCH_MS,
	  .flags = BEFORE_LIGHT },
	{ "vdda_low", "glv_rail", "glv_sequence", 2600 + WATCH_MS, .flags = BEFORE_LIGHT },
	{ "vddah_high", "glv_rail", NULL, 1600 + WATCH_MS, .flags = BEFORE_LIGHT },
	{ "vddah_low", "glv_rail", "glv_sequence", 1600 + WATCH_MS, .flags = BEFORE_LIGHT },
	{ "overcurrent", "glv_rail", NULL, 2600 + WATCH_MS, .flags = LASTING },
	{ "downlink_closed", "glv_downlink", "glv_missing", 50 + WATCH_MS, .flags = LASTING },
	/* A stall begins with the next column. */
	{ "downlink_stalled", "glv_downlink", NULL, 50 + 600 + WATCH_MS,
	  .flags = BEFORE_LIGHT | NEEDS_PLAYBACK },
	{ "power_up_refused", "glv_sequence", .flags = AT_POWER_ON | BEFORE_LIGHT },
	{ "eeprom_blank", "glv_missing", .flags = AT_POWER_ON | LASTING },
	{ "power_down_refused", "glv_sequence", .flags = AT_POWER_OFF | RAILS_STAY },
	{ "eeprom_worn" },
	{ "lifetime_corrupt" },
	{ "ribbon_softening" },
	{ "dead_pixel" },
};

/* By the code that light_fault_for() expects of a running chip. */
static const struct mishap by_light_code[] = {
	{ NULL, "light_bus", "light_missing", WATCH_MS, .flags = LASTING },
	/* On SPI, a chip that has gone reads as one whose registers all changed. */
	{ NULL, "light_missing light_registers", "light_temperature_sensor", WATCH_MS,
	  .flags = LASTING },
	/* A reset in mid-start stops the sensor and the converter, and either may show first. */
	{ NULL, "light_registers", "light_temperature_sensor light_converter", WATCH_MS, 32,
	  PASSING },
	{ NULL, "light_temperature_sensor", NULL, 100 + WATCH_MS, .flags = BEFORE_LIGHT },
	{ NULL, "light_open_short", NULL, WATCH_MS, .flags = BEFORE_LIGHT },
	{ NULL, "light_supply", NULL, WATCH_MS, .flags = LASTING },
	{ NULL, "light_overcurrent", NULL, WATCH_MS },
	{ NULL, "light_loop", NULL, WATCH_MS },
	{ NULL, "light_converter", NULL, WATCH_MS, .flags = BEFORE_LIGHT },
};

static struct mishap expected_of(struct engine_rig *rig, const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(injected); i++)
		if (strcmp(injected[i].name, name) == 0)
			return injected[i];

	const struct light_fault *row =
		rig->board.light ? light_fault_for(rig->board.light, name) : NULL;

	RIG_REQUIRE(rig, row, "nothing is expected of the fault %s: give it a row", name);
	if (!row->code)
		return (struct mishap){ name, .flags = UNSEEN_DARK };

	const struct mishap *like = by_light_code;

	while (strncmp(like->codes, row->code, strlen(row->code)) != 0)
		RIG_REQUIRE(rig, ++like < by_light_code + ARRAY_SIZE(by_light_code),
			    "the code %s has no deadline: give it a row", row->code);

	struct mishap mishap = *like;

	mishap.name = name;
	if (strcmp(name, "light_reset") == 0)
		mishap.deadline_frames = 1;
	/* Only an output that is driven shows that its source is open. */
	if (strcmp(name, "source_open") == 0)
		mishap.flags &= ~BEFORE_LIGHT;
	/* The line acts at once, but the simulator may take this long to move it. */
	if (rig->board.alarm_line && strcmp(row->code, "light_loop") == 0)
		mishap.deadline_ms = 5;
	return mishap;
}

bool mishap_at(struct engine_rig *rig, size_t index, struct mishap *mishap)
{
	if (index < ARRAY_SIZE(own)) {
		*mishap = own[index];
	} else {
		const struct sim_fault *fault = sim_fault_at(rig->sim, index - ARRAY_SIZE(own));

		if (!fault)
			return false;
		*mishap = expected_of(rig, fault->name);
	}
	if ((mishap->flags & NEEDS_VSYNC && !rig->board.vsync) ||
	    (mishap->flags & NEEDS_GLV && !rig->board.glv))
		mishap->codes = NULL;
	return true;
}

struct mishap mishap_named(struct engine_rig *rig, const char *name)
{
	struct mishap mishap;
	size_t index = 0;

	do
		RIG_REQUIRE(rig, mishap_at(rig, index++, &mishap), "there is no mishap %s", name);
	while (strcmp(mishap.name, name) != 0);
	return mishap;
}
