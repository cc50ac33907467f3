/* A failure at every single bus transfer of every phase. */
#include "tests/unit/support/campaign.h"

#define REPLAY "make test-unit ONLY=campaign_bus"

struct sweep {
	struct campaign campaign;
	struct mishap mishap;
	enum sim_part_id part;
	uint64_t target; /* the transfer to strike */
	bool reads;
	bool struck;
};

static struct sweep *sweep_of(struct engine_rig *rig)
{
	return CONTAINER_OF(rig, struct sweep, campaign.rig);
}

static int fail_from_target(struct engine_rig *rig, const struct tap_op *op)
{
	struct sweep *sweep = sweep_of(rig);

	if (op->kind == TAP_TRANSFER && op->part == sweep->part &&
	    rig->transfers[op->part] == sweep->target) {
		campaign_note(&sweep->campaign, &sweep->mishap);
		sim_fail_transfers(rig->sim, op->part, 0, UINT64_MAX);
		sweep->struck = true;
	}
	return 0;
}

/* Returns false once the phase has no transfer of that number. */
static bool fail_transfer(struct sweep *sweep, enum phase phase, uint64_t number)
{
	struct campaign *campaign = &sweep->campaign;
	struct engine_rig *rig = &campaign->rig;

	campaign_prepare(campaign, phase);
	sweep->target = rig->transfers[sweep->part] + number;
	sweep->struck = false;
	rig->hook = fail_from_target;
	campaign_begin(campaign);
	if (phase == PHASE_ON)
		while (!sweep->struck)
			engine_rig_turn(rig, NEVER);
	while (!sweep->struck && rig->status.busy)
		engine_rig_turn(rig, NEVER);
	rig->hook = NULL;
	if (sweep->struck)
		campaign_judge(campaign, false);
	return sweep->struck;
}

static void fail_each_transfer(struct engine_board board, enum sim_part_id part)
{
	/* Enough for a frame, the alarms and the temperature, or a round of the GLV's readings. */
	enum { TRANSFERS_WHILE_ON = 60 };
	struct sweep sweep = { .part = part };
	uint64_t runs = 0;

	campaign_open(&sweep.campaign, board, REPLAY);
	sweep.mishap = mishap_named(&sweep.campaign.rig, part == SIM_GLV ? "glv_bus" : "light_bus");
	for (int phase = PHASE_STARTING; phase < PHASES; phase++) {
		uint64_t number = 0;

		while ((phase != PHASE_ON || number < TRANSFERS_WHILE_ON) &&
		       fail_transfer(&sweep, phase, number))
			number++;
		RIG_REQUIRE(&sweep.campaign.rig, number > 0, "no transfer while %s",
			    phase_names[phase]);
		runs += number;
	}
	engine_rig_close(&sweep.campaign.rig);
	if (getenv("FIGURES"))
		printf("%u runs on %s\n", (unsigned)runs,
		       board.light ? board.light->name : "the GLV");
}

START_TEST(a_lasting_failure_of_the_lights_bus_is_a_fault)
{
	FOR_EACH_VARIANT(variant)
	for (int answers = 0; answers < 2; answers++)
		fail_each_transfer(
			(struct engine_board){ variant, .answers_while_disabled = answers },
			SIM_LIGHT);
}

START_TEST(a_lasting_failure_of_the_glvs_bus_is_a_fault)
{
	fail_each_transfer((struct engine_board){ .glv = true }, SIM_GLV);
}

/*
 * Each transfer fails half-way through, and its retry passes. A PSoC command's write and its read
 * share one retry, so there it is each write, or each read.
 */
static int glitch_each(struct engine_rig *rig, const struct tap_op *op)
{
	struct sweep *sweep = sweep_of(rig);

	if (op->kind != TAP_TRANSFER || op->part != sweep->part)
		return 0;
	if (!sweep->struck && op->reads == sweep->reads) {
		sim_fail_transfers(rig->sim, op->part, 0, 1);
		sweep->struck = true;
		rig->hook_count++;
	} else if (op->part == SIM_LIGHT || op->reads) {
		sweep->struck = false;
	}
	return 0;
}

static uint64_t retries(struct engine_rig *rig, enum sim_part_id part)
{
	struct glv_status glv;

	if (part == SIM_LIGHT)
		return engine_rig_status(rig).light.bus_retries;
	glv_get_status(engine_glv(rig->engine), &glv);
	return glv.bus_retries;
}

static void glitch_each_transfer(struct engine_board board, enum sim_part_id part, bool reads)
{
	struct sweep sweep = { .part = part, .reads = reads };
	struct engine_rig *rig = &sweep.campaign.rig;

	engine_rig_open(rig, board);
	rig->hook = glitch_each;
	engine_rig_power_on(rig);
	engine_rig_run(rig, 3 * NS_PER_S);
	engine_rig_require_state(rig, ENGINE_ON);
	engine_rig_command(rig, ENGINE_POWER_OFF);
	engine_rig_settle(rig);
	engine_rig_require_state(rig, ENGINE_OFF);
	engine_rig_estop(rig);
	engine_rig_clear(rig);
	engine_rig_require_state(rig, ENGINE_OFF);
	RIG_REQUIRE(rig, rig->hook_count > 100 && retries(rig, part) == rig->hook_count,
		    "%u retries are counted for %u glitches", (unsigned)retries(rig, part),
		    (unsigned)rig->hook_count);
	engine_rig_close(rig);
}

START_TEST(a_glitch_in_every_transfer_is_retried_and_counted)
{
	FOR_EACH_VARIANT(variant)
	glitch_each_transfer((struct engine_board){ variant, .answers_while_disabled = true },
			     SIM_LIGHT, false);
	for (int reads = 0; reads < 2; reads++)
		glitch_each_transfer((struct engine_board){ .glv = true }, SIM_GLV, reads);
}

TESTS("campaign: every transfer", a_lasting_failure_of_the_lights_bus_is_a_fault,
      a_lasting_failure_of_the_glvs_bus_is_a_fault,
      a_glitch_in_every_transfer_is_retried_and_counted)
