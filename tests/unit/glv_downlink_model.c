/* The downlink against the simulator's model of the module. */
#include "glv/downlink.h"
#include "glv/glv.h"
#include "sim/clock.h"
#include "sim/sim.h"
#include "tests/unit/support/stream_decoder.h"

struct board {
	struct sim_clock clock;
	struct sim *sim;
	struct glv_downlink *downlink;
	struct glv *glv;
	struct sim_glv_state state;
	struct error err;
};

static void run(struct board *board, uint64_t span_ns)
{
	uint64_t end_ns = board->clock.now_ns + span_ns;

	while (board->clock.now_ns < end_ns) {
		uint64_t module_ns = glv_poll(board->glv);
		uint64_t pump_ns = glv_downlink_pump(board->downlink).due_ns;

		board->clock.now_ns = CLAMP(MIN(module_ns, pump_ns), board->clock.now_ns, end_ns);
	}
	sim_get_glv(board->sim, &board->state);
}

static void power_up(struct board *board)
{
	struct glv_status status;

	glv_power_up(board->glv);
	run(board, 10 * NS_PER_S);
	glv_get_status(board->glv, &status);
	REQUIRE(status.phase == GLV_UP, "%s", status.failure.text);
}

static void board_init(struct board *board, int timing, int clock_hz)
{
	const struct sim_config parts = { .glv = { true, clock_hz, .order = 1 } };
	struct glv_config config;

	param_reset(glv_params, &config);
	for (const struct param *param = glv_params; param->name; param++)
		if (param->type == PARAM_TEXT)
			ASSERT_OK(param_parse(param, &config, "sim", &board->err), &board->err);
	config.timing = timing;
	config.serializer_clock_hz = clock_hz;
	config.order = 1;
	sim_clock_init(&board->clock);
	ASSERT_OK(sim_new(&parts, &board->clock.clock, &board->sim, &board->err), &board->err);

	struct hal *hal = sim_hal(board->sim);

	ck_assert_int_eq(glv_downlink_new(&config, hal, (struct waker){ 0 }, &board->downlink), 0);
	ck_assert_int_eq(glv_new(&config, hal, board->downlink, (struct waker){ 0 }, &board->glv),
			 0);
	ASSERT_OK(glv_claim(board->glv, &board->err), &board->err);
	glv_set_supplied(board->glv, true);
	power_up(board);
}

static void board_finish(struct board *board)
{
	struct sim_violations violations;

	glv_power_down(board->glv);
	run(board, 2 * NS_PER_S);
	sim_get_violations(board->sim, &violations);
	REQUIRE(violations.count == 0, "%s", violations.text[0]);
	glv_free(board->glv);
	glv_downlink_free(board->downlink);
	sim_free(board->sim);
}

static void play(struct board *board, const uint16_t *codes, double rate_hz, uint32_t loops)
{
	const struct glv_playback playback = { "tags", GLV_CODES, codes, 5, rate_hz, loops };
	struct warnings warnings = { 0 };

	ASSERT_OK(glv_downlink_play(board->downlink, &playback, &warnings, &board->err),
		  &board->err);
}

START_TEST(the_model_latches_every_column_in_both_timings)
{
	AUTO_FREE uint16_t *codes = tagged_columns(0, 5);
	const uint16_t zeros[GLV_PIXELS] = { 0 };

	for (int i = 0; i < 4; i++) {
		int clock_hz = i / 2 ? 66000000 : 108000000;
		struct board board;
		uint64_t ticket;

		board_init(&board, i % 2, clock_hz);
		for (int clocks = i % 2 ? 290 : 308; clocks <= 312; clocks += 2) {
			uint64_t before = board.state.columns;
			double rate_hz = (double)clock_hz / clocks;

			play(&board, codes, rate_hz, 2);
			run(&board, 20 * NS_PER_MS);
			ck_assert_uint_eq(board.state.columns, before + 10 + 1);
			ck_assert_mem_eq(board.state.code, zeros, sizeof(zeros));

			ASSERT_OK(glv_downlink_begin_stream(board.downlink, rate_hz, &ticket,
							    &board.err),
				  &board.err);
			ck_assert_int_eq(glv_downlink_feed(board.downlink, ticket, codes, 5, 0), 5);
			run(&board, 20 * NS_PER_MS);
			ck_assert_mem_eq(board.state.code, codes + 4 * GLV_PIXELS, sizeof(zeros));
			glv_downlink_end_stream(board.downlink, ticket);
			run(&board, 20 * NS_PER_MS);
		}
		board_finish(&board);
	}
}
END_TEST

START_TEST(the_module_comes_back_after_any_end_of_playback)
{
	static const char *const faults[] = { NULL, "downlink_stalled", "downlink_closed" };
	AUTO_FREE uint16_t *codes = tagged_columns(0, 5);

	for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
		struct board board;
		struct glv_status status;

		board_init(&board, GLV_ADVANCED, 108000000);
		play(&board, codes, 372414, 0);
		run(&board, NS_PER_MS);
		if (faults[i])
			ASSERT_OK(sim_inject(board.sim, faults[i], NAN, &board.err), &board.err);
		else
			glv_power_down(board.glv);
		run(&board, 3 * NS_PER_S);
		glv_get_status(board.glv, &status);
		ck_assert_int_eq(status.phase, GLV_DOWN);
		ck_assert_pstr_eq(status.failure.fault, faults[i] ? "glv_downlink" : NULL);

		ASSERT_OK(sim_heal(board.sim, NULL, &board.err), &board.err);
		power_up(&board);
		play(&board, codes, 10, 1);
		run(&board, 150 * NS_PER_MS);
		ck_assert_mem_eq(board.state.code, codes + GLV_PIXELS, sizeof(board.state.code));
		board_finish(&board);
	}
}
END_TEST

TESTS("glv_downlink_model", the_model_latches_every_column_in_both_timings,
      the_module_comes_back_after_any_end_of_playback)
