/* What the M08889 and the M08888 do around their loops and their start, where order matters. */
#include "tests/unit/support/light_rig.h"

static const struct light_variant boards[] = { { "m08889", "m08889" }, { "m08888", "m08888" } };
/* 34h with CPC selected and every loop open. */
static const uint8_t all_open[] = { 0x40, 0x7f };

/* Sets the levels again and again, as the engine does, for longer than a loop needs to freeze. */
static struct sim_light_state hold(struct light_rig *rig, double red, double others)
{
	for (int i = 0; i < 4; i++)
		light_rig_set(rig, red, others, others);
	return light_rig_state(rig);
}

START_TEST(cpc_is_never_closed_behind_the_soft_disable)
{
	struct light_rig rig;

	for (size_t chip = 0; chip < ARRAY_SIZE(boards); chip++) {
		bool closed = false, disabled = true;
		unsigned disables = 0;

		light_rig_start(&rig, &boards[chip], "*.control=cpc");

		const struct light_traffic *traffic = light_rig_record(&rig);

		light_rig_white(&rig, 0.5);
		RIG_OK(&rig, light_rig_patch(&rig, "red.pwm_delay_us=10"));
		RIG_OK(&rig, light_rig_patch(&rig, "red.loop_initial_step=8"));
		light_rig_white(&rig, 0);
		ck_assert(light_rig_white(&rig, 0.5).emitting);
		for (size_t i = 0; i < traffic->count; i++) {
			const struct light_access *access = &traffic->access[i];

			if (access->write && access->address == 0x34)
				closed = access->value != all_open[chip];
			if (access->write && access->address == 0x01)
				disables += disabled = access->value & 0x02;
			REQUIRE(!(closed && disabled), "%s: closed in the dark", rig.name);
		}
		ck_assert_uint_eq(disables, 3);
		light_rig_close(&rig);
	}
}
END_TEST

START_TEST(a_frozen_loop_keeps_its_current_until_it_is_darkened)
{
	struct light_rig rig;

	for (size_t chip = 0; chip < ARRAY_SIZE(boards); chip++) {
		/* Frozen from the start, it must still find its light: half of 700 mA. */
		light_rig_start(&rig, &boards[chip], "*.control=cpc; *.loop_freeze=yes");
		ck_assert_double_eq_tol(hold(&rig, 0.5, 0.5).current_ma[RED], 350, 2);
		light_rig_require_registers(&rig, "43=05 46=05 49=05");
		RIG_OK(&rig, light_rig_patch(&rig, "red.loop_wait_us=20"));
		ck_assert_double_eq_tol(hold(&rig, 0.1, 0.5).current_ma[RED], 350, 2);

		/* A frozen output would not take its new current of 0. */
		ck_assert_double_eq(light_rig_set(&rig, 0, 0.5, 0.5).current_ma[RED], 0);
		light_rig_require_registers(&rig, "43=05 46=05 49=02");
		ck_assert_double_eq_tol(hold(&rig, 0.2, 0.5).current_ma[RED], 140, 2);
		light_rig_require_registers(&rig, "49=03");

		/* Blank and brightness 0 need no edge. */
		RIG_OK(&rig, sim_inject(rig.sim, "ix_on_stuck", NAN, &rig.err));
		light_rig_set(&rig, 0, 0, 0);
		light_rig_require_dark(&rig, "frozen, at level 0");
		RIG_OK(&rig, sim_heal(rig.sim, NULL, &rig.err));
		ck_assert_double_eq_tol(hold(&rig, 0.1, 0.1).current_ma[GREEN], 70, 2);
		light_rig_close(&rig);
	}
}
END_TEST

START_TEST(the_line_and_the_bus_each_darken_a_frozen_loop)
{
	struct light_rig rig;

	for (size_t i = 0; i < 2 * ARRAY_SIZE(boards); i++) {
		light_rig_start(&rig, &boards[i / 2], "*.control=cpc; *.loop_freeze=yes");
		ck_assert(hold(&rig, 0.5, 0.5).emitting);
		light_rig_require_registers(&rig, "49=05");
		RIG_OK(&rig, (i % 2 ? light_cut : light_zero)(rig.light, &rig.err));
		light_rig_require_dark(&rig, "frozen, after a stop");
		RIG_OK(&rig, light_rig_run(&rig, LIGHT_START));
		ck_assert_double_eq_tol(hold(&rig, 0.2, 0.2).current_ma[BLUE], 140, 2);
		light_rig_close(&rig);
	}
}
END_TEST

START_TEST(ipc_without_its_photodiode_is_unseen_but_bounded)
{
	struct light_rig rig;

	for (size_t chip = 0; chip < ARRAY_SIZE(boards); chip++) {
		light_rig_start(&rig, &boards[chip], "*.control=ipc");

		double lumens = light_rig_set(&rig, 0.1, 0.1, 0.1).lumens;

		RIG_OK(&rig, sim_inject(rig.sim, "photodiode_lost", NAN, &rig.err));

		struct sim_light_state state = hold(&rig, 0.1, 0.1);

		ck_assert_double_eq_tol(state.lumens, 10 * lumens, 0.2 * lumens);
		for (int channel = 0; channel < CHANNELS; channel++)
			ck_assert_double_le(state.peak_current_ma[channel], 700);
		ck_assert_double_eq(light_rig_set(&rig, 0, 0.1, 0.1).current_ma[RED], 0);
		light_rig_set(&rig, 0, 0, 0);
		light_rig_require_dark(&rig, "at level 0 without a photodiode");
		light_rig_close(&rig);
	}
}
END_TEST

/* Runs a start up to the named step. */
static void start_until(struct light_rig *rig, const char *step)
{
	uint64_t wait_ns;

	light_begin(rig->light, LIGHT_START);
	while (strcmp(light_step_name(rig->light), step) != 0) {
		REQUIRE(light_step(rig->light, &wait_ns, &rig->err) > 0, "no step \"%s\"", step);
		light_rig_wait(rig, wait_ns);
	}
}

static int finish_start(struct light_rig *rig)
{
	uint64_t wait_ns;
	int rc;

	while ((rc = light_step(rig->light, &wait_ns, &rig->err)) > 0)
		light_rig_wait(rig, wait_ns);
	return rc;
}

START_TEST(a_set_up_that_did_not_arrive_is_never_started)
{
	struct light_rig rig;
	uint64_t wait_ns;

	for (size_t chip = 0; chip < ARRAY_SIZE(boards); chip++) {
		light_rig_open(&rig, &boards[chip], NULL, false);
		start_until(&rig, "configure and arm");
		RIG_OK(&rig, light_step(rig.light, &wait_ns, &rig.err));
		RIG_OK(&rig, sim_inject(rig.sim, "light_register_flip", 0x24, &rig.err));

		const struct light_traffic *traffic = light_rig_record(&rig);

		light_rig_require_fault(&rig, finish_start(&rig), "light_registers");
		for (size_t i = 0; i < traffic->count; i++)
			REQUIRE(!traffic->access[i].write, "%s: wrote %02Xh", rig.name,
				traffic->access[i].address);
		light_rig_close(&rig);
	}
}
END_TEST

START_TEST(a_short_is_the_first_thing_that_a_started_chip_is_asked_for)
{
	struct light_rig rig;

	for (size_t chip = 0; chip < ARRAY_SIZE(boards); chip++) {
		light_rig_open(&rig, &boards[chip], NULL, false);
		RIG_OK(&rig, sim_inject(rig.sim, "source_short", NAN, &rig.err));
		start_until(&rig, "clear the alarms");

		const struct light_traffic *traffic = light_rig_record(&rig);

		light_rig_require_fault(&rig, finish_start(&rig), "light_open_short");
		/* 86h up and down, then 82h and 83h. */
		ck_assert_uint_eq(traffic->count, 4);
		light_rig_close(&rig);
	}
}
END_TEST

TESTS("m08889 loops", cpc_is_never_closed_behind_the_soft_disable,
      a_frozen_loop_keeps_its_current_until_it_is_darkened,
      the_line_and_the_bus_each_darken_a_frozen_loop,
      ipc_without_its_photodiode_is_unseen_but_bounded,
      a_set_up_that_did_not_arrive_is_never_started,
      a_short_is_the_first_thing_that_a_started_chip_is_asked_for)
