/*
 * Random mishaps at random moments on random boards. A board goes through a batch of runs, so each
 * also meets whatever the last ones left behind. Its seed replays it.
 */
#include <inttypes.h>

#include "tests/unit/support/campaign.h"

#define RUNS_A_BOARD 50

static bool one_in(uint64_t *random, unsigned count)
{
	return test_random(random) % count == 0;
}

/* The variants take turns. */
static struct engine_board board_of(uint64_t seed, uint64_t *random)
{
	static const double rates_hz[] = { 24, 60, 60, 120 };
	struct engine_board board = { &light_variants[seed % light_variant_count()] };

	board.glv = one_in(random, 2);
	board.vsync = one_in(random, 2);
	board.alarm_line = one_in(random, 2);
	board.heartbeat = one_in(random, 4);
	board.answers_while_disabled = one_in(random, 2);
	board.supplies = one_in(random, 2) ? 0 : 1 + (int)(test_random(random) % HAL_MAX_SUPPLIES);
	board.frame_rate_hz = rates_hz[test_random(random) % ARRAY_SIZE(rates_hz)];
	if (board.glv && one_in(random, 8))
		board.light = NULL;
	return board;
}

static void run_board(uint64_t seed, uint64_t runs)
{
	static const enum phase phases[] = { PHASE_OFF,	     PHASE_STARTING, PHASE_STARTING,
					     PHASE_STARTING, PHASE_ON,	     PHASE_ON,
					     PHASE_STOPPING, PHASE_CLEARING };
	struct campaign campaign;
	struct mishap mishaps[64];
	size_t moments[PHASES], count = 0;
	uint64_t random = seed;
	char replay[120];

	snprintf(replay, sizeof(replay),
		 "CAMPAIGN_SEED=%" PRIu64 " CAMPAIGN_RUNS=%d make test-unit ONLY=campaign_random",
		 seed, RUNS_A_BOARD);
	campaign_open(&campaign, board_of(seed, &random), replay);
	while (mishap_at(&campaign.rig, count, &mishaps[count]))
		REQUIRE(++count < ARRAY_SIZE(mishaps), "too many mishaps");
	for (int phase = 0; phase < PHASES; phase++)
		moments[phase] = campaign_count_moments(&campaign, phase);

	while (runs-- > 0) {
		const struct mishap *mishap = &mishaps[test_random(&random) % count];
		enum phase phase = phases[test_random(&random) % ARRAY_SIZE(phases)];
		size_t moment = test_random(&random) % moments[phase];

		campaign_run(&campaign, mishap, phase, moment, one_in(&random, 4));
	}
	engine_rig_close(&campaign.rig);
}

START_TEST(every_run_ends_dark_in_time_with_its_cause)
{
	uint64_t runs = campaign_option("CAMPAIGN_RUNS", 10000);
	uint64_t seed = campaign_option("CAMPAIGN_SEED", 1);

	for (uint64_t done = 0; done < runs; done += RUNS_A_BOARD)
		run_board(seed++, MIN(runs - done, RUNS_A_BOARD));
}

TESTS("campaign: random runs", every_run_ends_dark_in_time_with_its_cause)
