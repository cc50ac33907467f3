/* The watchdogs' timing, the heartbeat and derating. The campaign has each fault's own test. */
#include "tests/unit/support/engine_rig.h"

#define LIGHT .light = light_variants
#define FRAME_NS (NS_PER_S / 60)

static uint64_t time_to_dark_ns(struct engine_rig *rig, const char *fault)
{
	uint64_t began_ns = rig->clock.now_ns;

	engine_rig_inject(rig, fault, NAN);
	engine_rig_run(rig, 200 * NS_PER_MS);
	engine_rig_require_dark(rig);
	return rig->line[HAL_LIGHT_DISABLE].changed_ns - began_ns;
}

static void recover(struct engine_rig *rig)
{
	engine_rig_heal(rig);
	engine_rig_clear(rig);
	engine_rig_power_on(rig);
}

START_TEST(alarms_are_read_every_20_ms_at_24_hz)
{
	for (int vsync = 0; vsync < 2; vsync++) {
		struct engine_rig rig;

		engine_rig_start(
			&rig, (struct engine_board){ LIGHT, .vsync = vsync, .frame_rate_hz = 24 });
		for (uint64_t after_ms = 0; after_ms < 90; after_ms++) {
			engine_rig_run(&rig, after_ms * NS_PER_MS);
			ck_assert_uint_le(time_to_dark_ns(&rig, "source_open"), 20 * NS_PER_MS);
			engine_rig_require_fault(&rig, "light_open_short");
			recover(&rig);
		}
		engine_rig_close(&rig);
	}
}

START_TEST(the_alarm_line_cuts_at_once_between_two_polls)
{
	unsigned boards = 0;

	FOR_EACH_VARIANT(variant)
	{
		const struct light_fault *lost = light_fault_for(variant, "photodiode_lost");
		struct engine_rig rig;

		engine_rig_start(&rig, (struct engine_board){ variant, .alarm_line = true });
		for (int after_ms = 1; rig.board.alarm_line && lost->code && after_ms < 20;
		     after_ms++) {
			engine_rig_run(&rig, after_ms * NS_PER_MS);
			ck_assert_uint_eq(time_to_dark_ns(&rig, "photodiode_lost"), 0);
			engine_rig_require_fault(&rig, lost->code);
			recover(&rig);
			boards += after_ms == 1;
		}
		engine_rig_close(&rig);
	}
	ck_assert_uint_gt(boards, 0);
}

static int hold_alarm_line(struct engine_rig *rig, const struct tap_op *op)
{
	(void)rig;
	return op->kind == TAP_GET && op->role == HAL_LIGHT_ALARM;
}

START_TEST(an_alarm_line_with_no_cause_in_the_chip_is_a_fault)
{
	FOR_EACH_VARIANT(variant)
	{
		struct engine_rig rig;

		engine_rig_start(&rig, (struct engine_board){ variant, .alarm_line = true });
		rig.hook = hold_alarm_line;
		engine_rig_run(&rig, 20 * NS_PER_MS);
		if (rig.board.alarm_line)
			engine_rig_require_fault(&rig, "light_alarm");
		engine_rig_close(&rig);
	}
}

/* At the limit, a flipped bit lowers some alarm threshold to below its current. */
START_TEST(too_much_current_trips_the_chip_and_is_named)
{
	struct engine_rig rig;
	unsigned trips = 0;
	const char *limits =
		"red.max_current_ma=321; green.max_current_ma=328; blue.max_current_ma=332";

	engine_rig_start(&rig, (struct engine_board){ LIGHT, limits });
	ASSERT_OK(engine_rig_set(&rig, (struct light_settings){ 1, .gain = { 1, 1, 1 } }),
		  &rig.err);
	for (int address = 0; address < 256; address++) {
		engine_rig_inject(&rig, "light_register_flip", address);
		engine_rig_run(&rig, 20 * NS_PER_MS);

		struct fault fault = engine_rig_fault(&rig, 0);

		trips += strcmp(fault.code, "light_overcurrent") == 0;
		engine_rig_estop(&rig);
		recover(&rig);
	}
	ck_assert_uint_gt(trips, 0);
	engine_rig_close(&rig);
}

START_TEST(an_interlock_pulse_of_no_length_cuts_at_once)
{
	struct engine_rig rig;

	engine_rig_start(&rig, (struct engine_board){ LIGHT, .glv = true });
	engine_rig_run(&rig, NS_PER_MS);
	engine_rig_inject(&rig, "interlock_open", NAN);
	engine_rig_heal(&rig);
	engine_rig_run(&rig, 0);
	engine_rig_require_dark(&rig);
	engine_rig_require_fault(&rig, "interlock");
	engine_rig_close(&rig);
}

static int fail_edges(struct engine_rig *rig, const struct tap_op *op)
{
	return op->kind == TAP_EDGES && op->role == rig->hook_count ? -ENODEV : 0;
}

START_TEST(a_line_whose_edges_fail_is_a_fault_and_no_busy_loop)
{
	static const enum hal_role roles[] = { HAL_INTERLOCK, HAL_VSYNC };
	struct engine_rig rig;

	engine_rig_start(&rig, (struct engine_board){ LIGHT, .vsync = true });
	for (size_t i = 0; i < ARRAY_SIZE(roles); i++) {
		rig.hook = fail_edges;
		rig.hook_count = roles[i];
		engine_rig_run(&rig, FRAME_NS);
		engine_rig_require_dark(&rig);
		engine_rig_run(&rig, NS_PER_S);
		engine_rig_require_fault(&rig, "line");
		rig.hook = NULL;
		recover(&rig);
	}
	engine_rig_close(&rig);
}

START_TEST(the_heartbeat_beats_in_every_state_and_stops_with_the_control_thread)
{
	struct engine_rig rig;

	engine_rig_open(&rig, (struct engine_board){ LIGHT, .glv = true, .heartbeat = true });

	uint64_t beats = rig.line[HAL_HEARTBEAT].changes;

	engine_rig_run(&rig, NS_PER_S);
	engine_rig_command(&rig, ENGINE_POWER_ON);
	engine_rig_run(&rig, 6 * NS_PER_S);
	engine_rig_require_state(&rig, ENGINE_ON);
	engine_rig_estop(&rig);
	engine_rig_run(&rig, 3 * NS_PER_S);
	rig.thread[RIG_CONTROL].hung = true;
	engine_rig_run(&rig, NS_PER_S);
	ck_assert_uint_eq(rig.line[HAL_HEARTBEAT].changes - beats, 10000 / 50);
	ck_assert(!engine_supervise(rig.engine));
	engine_rig_heal(&rig);
	engine_rig_run(&rig, 0);
	ck_assert(engine_supervise(rig.engine));
	engine_rig_close(&rig);
}

/* After SIGSTOP and SIGCONT, the control thread may run before its supervisor does. */
START_TEST(a_lit_engine_that_was_suspended_goes_dark)
{
	struct engine_rig rig;

	engine_rig_start(&rig, (struct engine_board){ LIGHT });
	rig.clock.now_ns += 400 * NS_PER_MS;
	engine_rig_run(&rig, NS_PER_S);
	engine_rig_require_state(&rig, ENGINE_ON);
	rig.clock.now_ns += 600 * NS_PER_MS;
	engine_rig_run(&rig, 0);
	engine_rig_require_fault(&rig, "control_hung");
	engine_rig_require_dark(&rig);
	engine_rig_close(&rig);
}

/* Holds a temperature, and checks each frame on the way. Returns the share of the light. */
static double hold(struct engine_rig *rig, const char *part, double temperature_c, int seconds,
		   const struct sim_light_state *cool)
{
	struct sim_light_state last = engine_rig_light(rig);

	engine_rig_inject(rig, part, temperature_c);
	for (int frame = 0; frame < 60 * seconds; frame++) {
		engine_rig_run(rig, FRAME_NS);

		struct sim_light_state now = engine_rig_light(rig);

		REQUIRE(fabs(now.lumens - last.lumens) < 0.01 * cool->lumens,
			"a step from %g to %g lm", last.lumens, now.lumens);
		REQUIRE(hypot(now.x - cool->x, now.y - cool->y) < 0.002,
			"the white is %.4f, %.4f at %g lm", now.x, now.y, now.lumens);
		last = now;
	}
	engine_rig_require_state(rig, ENGINE_ON);
	return last.lumens / cool->lumens;
}

/* By default the light falls in a line from all of it at derate_c to a quarter at trip_c. */
static void derate(enum engine_part part, const char *fault, double derate_c, double trip_c)
{
	const double middle_c = (derate_c + trip_c) / 2;
	/* A sensor's step, as a share of the light. */
	const double tolerance = 0.04;
	struct engine_rig rig;

	engine_rig_start(&rig, (struct engine_board){ LIGHT, "*.threshold_ma=40", .glv = true });
	ASSERT_OK(engine_rig_set(&rig, (struct light_settings){ 1, .gain = { 1, 0.7, 0.6 } }),
		  &rig.err);

	struct sim_light_state cool = engine_rig_light(&rig);

	ck_assert_double_eq_tol(hold(&rig, fault, derate_c - 6, 1, &cool), 1, 0.002);
	ck_assert(!rig.status.hot[part]);
	ck_assert_double_eq_tol(hold(&rig, fault, derate_c - 1, 1, &cool), 1, 0.002);
	ck_assert(rig.status.hot[part] && !rig.status.hot[!part]);

	double share = hold(&rig, fault, middle_c, 2, &cool);

	ck_assert_double_eq_tol(share, 0.625, tolerance);
	ck_assert_double_eq_tol(engine_rig_status(&rig).derating, share, 0.005);
	ck_assert_double_eq_tol(hold(&rig, fault, middle_c - 2, 2, &cool), share, 0.002);
	ck_assert_double_eq_tol(hold(&rig, fault, middle_c - 5, 3, &cool),
				0.625 + 0.75 * 2 / (trip_c - derate_c), tolerance);
	ck_assert_double_eq_tol(hold(&rig, fault, derate_c - 7, 4, &cool), 1, 0.002);
	ck_assert(rig.status.hot[part]);
	hold(&rig, fault, derate_c - 9, 1, &cool);
	ck_assert(!rig.status.hot[part]);

	engine_rig_inject(&rig, fault, trip_c + 1);
	engine_rig_run(&rig, 300 * NS_PER_MS);
	engine_rig_require_fault(&rig, part == PART_GLV ? "glv_overtemperature"
							: "light_overtemperature");
	engine_rig_inject(&rig, fault, trip_c - 2);
	ck_assert(!engine_rig_clear(&rig));
	engine_rig_inject(&rig, fault, trip_c - 4);
	ck_assert(engine_rig_clear(&rig));

	/* A hot part starts derated. */
	engine_rig_power_on(&rig);
	ck_assert_double_eq_tol(engine_rig_light(&rig).lumens / cool.lumens,
				0.25 + 0.75 * 4 / (trip_c - derate_c), tolerance);
	engine_rig_close(&rig);
}

START_TEST(a_hot_driver_warns_derates_and_trips)
{
	derate(PART_LIGHT, "die_temperature", 75, 90);
}

START_TEST(a_hot_glv_warns_derates_and_trips)
{
	derate(PART_GLV, "glv_temperature", 55, 65);
}

TESTS("engine: watchdogs", alarms_are_read_every_20_ms_at_24_hz,
      the_alarm_line_cuts_at_once_between_two_polls,
      an_alarm_line_with_no_cause_in_the_chip_is_a_fault,
      too_much_current_trips_the_chip_and_is_named, an_interlock_pulse_of_no_length_cuts_at_once,
      a_line_whose_edges_fail_is_a_fault_and_no_busy_loop,
      the_heartbeat_beats_in_every_state_and_stops_with_the_control_thread,
      a_lit_engine_that_was_suspended_goes_dark, a_hot_driver_warns_derates_and_trips,
      a_hot_glv_warns_derates_and_trips)
