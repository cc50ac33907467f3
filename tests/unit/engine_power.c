/* The states, the sequences, the supplies and the latch. */
#include "tests/unit/support/engine_rig.h"

#define LIGHT .light = light_variants

static int execute(struct engine_rig *rig, int type)
{
	return engine_rig_execute(rig, (struct engine_command){ type });
}

START_TEST(the_state_table)
{
	enum { OFF, STARTING, ON, STOPPING, FAULT };
	static const int next[][ENGINE_STATES] = {
		[EVENT_POWER_ON] = { STARTING, STARTING, ON, STOPPING, FAULT },
		[EVENT_STARTED] = { OFF, ON, ON, STOPPING, FAULT },
		[EVENT_POWER_OFF] = { OFF, STOPPING, STOPPING, STOPPING, FAULT },
		[EVENT_STOPPED] = { OFF, STARTING, ON, OFF, FAULT },
		[EVENT_FAULT] = { FAULT, FAULT, FAULT, FAULT, FAULT },
		[EVENT_CLEARED] = { OFF, STARTING, ON, STOPPING, OFF },
	};

	for (size_t event = 0; event < ARRAY_SIZE(next); event++)
		for (int state = 0; state < ENGINE_STATES; state++)
			ck_assert_int_eq(fsm_next(state, event), next[event][state]);
}

START_TEST(the_glv_comes_up_first_and_the_light_goes_first)
{
	struct engine_rig rig;
	struct sim_glv_state glv;

	engine_rig_open(&rig, (struct engine_board){ LIGHT, .glv = true });
	engine_rig_command(&rig, ENGINE_POWER_ON);
	while (!engine_rig_was_lit(&rig)) {
		engine_rig_require_state(&rig, ENGINE_STARTING);
		engine_rig_turn(&rig, NEVER);
	}
	engine_rig_require_state(&rig, ENGINE_ON);
	ck_assert(sim_get_glv(rig.sim, &glv) && glv.high_voltage && glv.vddah_v > 17.9);
	ck_assert_int_eq(execute(&rig, ENGINE_POWER_ON), 0);
	ck_assert(!rig.status.busy);

	engine_rig_command(&rig, ENGINE_POWER_OFF);
	engine_rig_require_state(&rig, ENGINE_STOPPING);
	engine_rig_require_dark(&rig);
	ck_assert_int_eq(execute(&rig, ENGINE_POWER_ON), -EBUSY);
	engine_rig_settle(&rig);
	engine_rig_require_state(&rig, ENGINE_OFF);
	ck_assert(sim_get_glv(rig.sim, &glv) && !glv.low_voltage);
	engine_rig_close(&rig);
}

START_TEST(a_shut_down_refuses_power_for_good)
{
	struct engine_rig rig;

	engine_rig_start(&rig, (struct engine_board){ LIGHT });
	engine_rig_command(&rig, ENGINE_SHUT_DOWN);
	engine_rig_settle(&rig);
	engine_rig_require_state(&rig, ENGINE_OFF);
	ck_assert_int_eq(execute(&rig, ENGINE_POWER_ON), -EBUSY);
	ASSERT_HAS(rig.err.text, "shutting down");
	engine_rig_close(&rig);
}

static uint64_t gap_ms(struct engine_rig *rig, enum hal_role earlier, enum hal_role later)
{
	return (rig->line[later].changed_ns - rig->line[earlier].changed_ns) / NS_PER_MS;
}

START_TEST(supplies_rise_in_order_and_fall_in_reverse_with_their_delays)
{
	struct engine_rig rig;

	engine_rig_open(&rig, (struct engine_board){ LIGHT, .supplies = 3 });
	ck_assert(!rig.line[HAL_SUPPLY].active);

	uint64_t transfers = rig.transfers[SIM_LIGHT];

	engine_rig_command(&rig, ENGINE_POWER_ON);
	while (rig.transfers[SIM_LIGHT] == transfers)
		engine_rig_turn(&rig, NEVER);
	ck_assert_uint_eq(gap_ms(&rig, HAL_SUPPLY, HAL_SUPPLY + 1), 10);
	ck_assert_uint_eq(gap_ms(&rig, HAL_SUPPLY + 1, HAL_SUPPLY + 2), 20);
	ck_assert_uint_eq(rig.clock.now_ns - rig.line[HAL_SUPPLY + 2].changed_ns, 30 * NS_PER_MS);
	engine_rig_settle(&rig);

	engine_rig_command(&rig, ENGINE_POWER_OFF);
	engine_rig_settle(&rig);
	ck_assert_uint_eq(gap_ms(&rig, HAL_SUPPLY + 2, HAL_SUPPLY + 1), 30);
	ck_assert_uint_eq(gap_ms(&rig, HAL_SUPPLY + 1, HAL_SUPPLY), 20);
	ck_assert_uint_eq(rig.clock.now_ns - rig.line[HAL_SUPPLY].changed_ns, 10 * NS_PER_MS);
	engine_rig_close(&rig);
}

static uint64_t taken_ns[HAL_MAX_SUPPLIES];

static int note_first_level(struct engine_rig *rig, const struct tap_op *op)
{
	if (op->kind == TAP_SET && op->role >= HAL_SUPPLY && !taken_ns[op->role - HAL_SUPPLY])
		taken_ns[op->role - HAL_SUPPLY] = rig->clock.now_ns;
	return 0;
}

START_TEST(supplies_that_a_dead_daemon_left_on_fall_with_their_delays_too)
{
	struct engine_rig rig;

	engine_rig_configure(&rig, (struct engine_board){ LIGHT, .supplies = 3 });
	engine_rig_build(&rig);
	rig.hook = note_first_level;
	engine_rig_boot(&rig);
	ck_assert_uint_eq(taken_ns[1] - taken_ns[2], 30 * NS_PER_MS);
	ck_assert_uint_eq(taken_ns[0] - taken_ns[1], 20 * NS_PER_MS);
	engine_rig_close(&rig);
}

/* `hook_count` has a bit for each line that cannot be set. */
static int break_lines(struct engine_rig *rig, const struct tap_op *op)
{
	return op->kind == TAP_SET && rig->hook_count >> op->role & 1 ? -EIO : 0;
}

START_TEST(a_supply_that_will_not_fall_keeps_no_other_up)
{
	struct engine_rig rig;

	engine_rig_start(&rig, (struct engine_board){ LIGHT, .supplies = 3 });
	rig.hook = break_lines;
	rig.hook_count = 1 << (HAL_SUPPLY + 1);
	rig.closing = true;
	engine_rig_command(&rig, ENGINE_POWER_OFF);
	engine_rig_settle(&rig);
	engine_rig_require_fault(&rig, "line");
	ck_assert(!rig.line[HAL_SUPPLY + 2].active && !rig.line[HAL_SUPPLY].active);
	engine_rig_close(&rig);
}

START_TEST(without_its_disable_line_the_bus_darkens_the_light)
{
	FOR_EACH_VARIANT(variant)
	{
		struct engine_rig rig;

		engine_rig_start(&rig, (struct engine_board){ variant });
		rig.hook = break_lines;
		rig.hook_count = 1 << HAL_LIGHT_DISABLE;
		engine_rig_command(&rig, ENGINE_POWER_OFF);
		RIG_REQUIRE(&rig, !engine_rig_light(&rig).emitting, "lit");
		engine_rig_require_fault(&rig, "line");
		engine_rig_close(&rig);
	}
}

START_TEST(light_that_nothing_can_put_out_is_reported)
{
	struct engine_rig rig;

	engine_rig_start(&rig, (struct engine_board){ LIGHT });
	rig.hook = break_lines;
	rig.hook_count = 1 << HAL_LIGHT_DISABLE;
	engine_rig_inject(&rig, "light_bus", NAN);
	engine_rig_run(&rig, 200 * NS_PER_MS);
	engine_rig_require_state(&rig, ENGINE_FAULT);
	ck_assert(engine_rig_light(&rig).emitting);
	ck_assert(engine_rig_status(&rig).light.emitting);

	/* It keeps trying. */
	rig.hook = NULL;
	engine_rig_run(&rig, 200 * NS_PER_MS);
	engine_rig_require_dark(&rig);
	engine_rig_close(&rig);
}

START_TEST(a_missing_part_is_named_and_power_refused_until_it_is_there)
{
	static const struct {
		size_t name;
		const char *code, *says;
	} parts[] = {
		{ offsetof(struct engine_config, light.bus), "light_missing", "light.bus" },
		{ offsetof(struct engine_config, glv.bus), "glv_missing", "glv.bus" },
		{ offsetof(struct engine_config, glv.ready_gpio), "glv_missing", "ready_gpio" },
		{ offsetof(struct engine_config, interlock_gpio), "line", "interlock" },
		{ offsetof(struct engine_config, heartbeat_gpio), "line", "heartbeat" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(parts); i++) {
		struct engine_rig rig;

		engine_rig_configure(&rig, (struct engine_board){ LIGHT, .glv = true });
		ASSERT_OK(engine_config_finish(&rig.config, &rig.err), &rig.err);
		strcpy((char *)&rig.config + parts[i].name, "gone");
		engine_rig_build(&rig);
		rig.tap.absent = "gone";
		engine_rig_boot(&rig);

		struct fault fault = engine_rig_fault(&rig, 0);

		ck_assert_str_eq(fault.code, parts[i].code);
		ASSERT_HAS(fault.detail, parts[i].says);
		ck_assert_int_eq(execute(&rig, ENGINE_POWER_ON), -EBUSY);
		ASSERT_HAS(rig.err.text, parts[i].says);
		ck_assert(!engine_rig_clear(&rig) && !engine_rig_was_lit(&rig));

		rig.tap.absent = NULL;
		ck_assert(engine_rig_clear(&rig));
		engine_rig_power_on(&rig);
		engine_rig_close(&rig);
	}
}

START_TEST(the_latch_keeps_its_first_cause_and_each_code_once)
{
	struct engine_rig rig;

	engine_rig_start(&rig, (struct engine_board){ LIGHT });
	engine_rig_inject(&rig, "interlock_open", NAN);
	engine_rig_run(&rig, NS_PER_S);
	engine_rig_estop(&rig);
	engine_rig_estop(&rig);
	engine_rig_settle(&rig);
	ck_assert_uint_eq(rig.status.active_faults, 2);
	ck_assert_int_eq(execute(&rig, ENGINE_POWER_ON), -EBUSY);
	ASSERT_HAS(rig.err.text, "clear the fault interlock first");

	for (char code[] = "a"; code[0] <= 'z'; code[0]++)
		engine_trip(rig.engine, code, "one too many");

	struct fault first = engine_rig_fault(&rig, 0);

	ck_assert_uint_eq(engine_rig_status(&rig).active_faults, LATCH_MAX);
	ck_assert_str_eq(first.code, "interlock");
	engine_rig_heal(&rig);
	ck_assert(engine_rig_clear(&rig));
	ck_assert_uint_eq(rig.status.active_faults, 0);
	engine_rig_close(&rig);
}

START_TEST(a_fault_keeps_the_seconds_before_it)
{
	struct engine_rig rig;

	engine_rig_start(&rig, (struct engine_board){ LIGHT, .glv = true });
	engine_rig_run(&rig, 6 * NS_PER_S);
	engine_rig_inject(&rig, "die_temperature", 60);
	engine_rig_run(&rig, NS_PER_S);

	double red_ma = engine_rig_light(&rig).current_ma[RED];

	engine_rig_estop(&rig);

	struct fault fault = engine_rig_fault(&rig, 0);
	const struct fault_sample *first = fault.sample, *last = first + FAULT_SAMPLES - 1;

	ck_assert_uint_eq(fault.sample_count, FAULT_SAMPLES);
	ck_assert_uint_eq(fault.unix_ns, rig.clock.clock.unix_ns(&rig.clock.clock));
	ck_assert_uint_le(fault.unix_ns - last->unix_ns, 270 * NS_PER_MS);
	ck_assert_double_eq_tol((double)(last->unix_ns - first->unix_ns) / NS_PER_S, 5, 0.3);
	ck_assert_double_eq_tol(first->temperature_c[PART_LIGHT], 25, 1.5);
	ck_assert_double_eq_tol(last->temperature_c[PART_LIGHT], 60, 1);
	ck_assert_double_eq_tol(last->temperature_c[PART_GLV], 38, 1);
	ck_assert_double_eq_tol(last->vddah_v, 18, 0.2);
	ck_assert_double_eq_tol(last->current_ma[RED], red_ma, 1);
	engine_rig_close(&rig);
}

START_TEST(a_restored_fault_outlasts_the_probe)
{
	const struct fault stored = { .code = "estop", .detail = "from the last run" };
	struct engine_rig rig;

	engine_rig_configure(&rig, (struct engine_board){ LIGHT, .glv = true });
	engine_rig_build(&rig);
	engine_restore_faults(rig.engine, 41, &stored, 1);
	engine_rig_boot(&rig);
	engine_rig_require_fault(&rig, "estop");
	ck_assert_int_eq(execute(&rig, ENGINE_POWER_ON), -EBUSY);
	ck_assert(engine_rig_clear(&rig));
	engine_rig_estop(&rig);
	ck_assert_uint_eq(engine_rig_fault(&rig, 0).id, 42);
	engine_rig_close(&rig);
}

START_TEST(a_clear_waits_for_the_power_down_but_covers_no_later_fault)
{
	struct engine_rig rig;

	engine_rig_start(&rig, (struct engine_board){ LIGHT, .glv = true });
	engine_rig_estop(&rig);
	ck_assert(engine_rig_clear(&rig));

	engine_rig_power_on(&rig);
	engine_rig_estop(&rig);
	engine_rig_command(&rig, ENGINE_CLEAR);
	engine_rig_inject(&rig, "interlock_open", NAN);
	engine_rig_heal(&rig);
	engine_rig_settle(&rig);
	engine_rig_require_state(&rig, ENGINE_FAULT);
	engine_rig_close(&rig);
}

/* The drivers hold their locks only around the lines that they set. */
static int trip_at_count(struct engine_rig *rig, const struct tap_op *op)
{
	if (op->kind != TAP_SET && rig->hook_count > 0 && --rig->hook_count == 0) {
		engine_rig_estop(rig);
		sim_reset_peaks(rig->sim);
	}
	return 0;
}

/* Another thread's turn falls before each operation, in the middle of whatever call makes it. */
static void trip_everywhere(struct engine_board board)
{
	struct engine_rig rig;
	uint64_t point = 1;

	engine_rig_open(&rig, board);
	rig.hook = trip_at_count;
	for (bool lit = false; !lit; point++) {
		rig.hook_count = point;
		engine_rig_command(&rig, ENGINE_POWER_ON);
		while (rig.hook_count > 0) {
			lit |= rig.status.state == ENGINE_ON;
			engine_rig_turn(&rig, NEVER);
		}
		engine_rig_settle(&rig);
		engine_rig_require_fault(&rig, "estop");
		engine_rig_require_dark(&rig);
		RIG_REQUIRE(&rig, engine_rig_clear(&rig) && !engine_rig_was_lit(&rig),
			    "no dark clear after a trip at operation %u", (unsigned)point);
	}
	ck_assert_uint_gt(point, 50);
	engine_rig_close(&rig);
}

START_TEST(a_trip_from_another_thread_wins_at_every_point_of_a_start)
{
	FOR_EACH_VARIANT(variant)
	if (variant == light_variants || strcmp(variant->chip, variant[-1].chip) != 0)
		trip_everywhere((struct engine_board){ variant, .vsync = true, .supplies = 1 });
	trip_everywhere((struct engine_board){ .glv = true });
}

TESTS("engine: power", the_state_table, the_glv_comes_up_first_and_the_light_goes_first,
      a_shut_down_refuses_power_for_good,
      supplies_rise_in_order_and_fall_in_reverse_with_their_delays,
      supplies_that_a_dead_daemon_left_on_fall_with_their_delays_too,
      a_supply_that_will_not_fall_keeps_no_other_up,
      without_its_disable_line_the_bus_darkens_the_light,
      light_that_nothing_can_put_out_is_reported,
      a_missing_part_is_named_and_power_refused_until_it_is_there,
      the_latch_keeps_its_first_cause_and_each_code_once, a_fault_keeps_the_seconds_before_it,
      a_restored_fault_outlasts_the_probe,
      a_clear_waits_for_the_power_down_but_covers_no_later_fault,
      a_trip_from_another_thread_wins_at_every_point_of_a_start)
