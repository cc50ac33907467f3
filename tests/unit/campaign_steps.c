/* Every mishap at every step of every phase. */
#include "tests/unit/support/campaign.h"

#define REPLAY "make test-unit ONLY=campaign_steps"

static void sweep(struct engine_board board)
{
	struct campaign campaign;
	struct mishap mishap;
	unsigned runs = 0;

	campaign_open(&campaign, board, REPLAY);
	for (int phase = PHASE_STARTING; phase < PHASES; phase++) {
		size_t moments = campaign_count_moments(&campaign, phase);

		for (size_t index = 0; mishap_at(&campaign.rig, index, &mishap); index++)
			for (size_t moment = 0; moment < moments; moment++)
				campaign_run(&campaign, &mishap, phase, moment, runs++ % 8 == 0);
	}
	engine_rig_close(&campaign.rig);
	if (getenv("FIGURES"))
		printf("%u runs on %s\n", runs, board.glv ? "the GLV" : board.light->name);
}

/* The variants of one chip have the same steps. */
START_TEST(each_chip)
{
	FOR_EACH_VARIANT(variant)
	if (variant == light_variants || strcmp(variant->chip, variant[-1].chip) != 0)
		sweep((struct engine_board){ variant, .vsync = true, .supplies = 2 });
}

START_TEST(the_glv)
{
	sweep((struct engine_board){ .glv = true });
}

TESTS("campaign: every step", each_chip, the_glv)
