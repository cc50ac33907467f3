/* When the M08886's loops close, open and freeze. */
#include "light/chip.h"
#include "tests/unit/support/light_rig.h"

static const struct light_variant board = { "m08886", "m08886", "*.control=cpc" };

/* Repeats the levels, as the engine does, for twice the time that a freeze waits. */
static struct sim_light_state keep(struct light_rig *rig, double red, double green, double blue)
{
	for (int i = 0; i < 3; i++)
		light_rig_set(rig, red, green, blue);
	return light_rig_set(rig, red, green, blue);
}

/* Replays a record that began in the dark, and returns how often the soft disable was set. */
static unsigned require_open_while_disabled(const struct light_traffic *traffic)
{
	uint8_t reg[REGMAP_SIZE] = { [0x01] = 0x02, [0x38] = 0x06, [0x3c] = 0x06, [0x40] = 0x06 };
	unsigned disables = 0;

	for (size_t i = 0; i < traffic->count; i++) {
		struct light_access access = traffic->access[i];

		if (!access.write)
			continue;
		reg[access.address] = access.value;
		if (!(reg[0x01] & 0x02))
			continue;
		disables += access.address == 0x01;
		REQUIRE((reg[0x38] & reg[0x3c] & reg[0x40] & 0x06) == 0x06,
			"closed in the dark after %02Xh = %02Xh", access.address, access.value);
	}
	return disables;
}

START_TEST(apc_is_never_closed_behind_the_soft_disable)
{
	static const char *const dark_changes[] = { "red.pwm_delay_us=10", "blue.despeckle=zero",
						    "green.loop_initial_step=8" };
	struct light_rig rig;

	light_rig_start(&rig, &board, "red.threshold_ma=100; red.tracking_ua=5");

	const struct light_traffic *traffic = light_rig_record(&rig);

	light_rig_white(&rig, 0.5);
	for (size_t i = 0; i < ARRAY_SIZE(dark_changes); i++)
		RIG_OK(&rig, light_rig_patch(&rig, dark_changes[i]));
	light_rig_white(&rig, 0);
	ck_assert(light_rig_white(&rig, 0.5).emitting);
	ck_assert_uint_eq(require_open_while_disabled(traffic), ARRAY_SIZE(dark_changes) + 1);
	light_rig_require_registers(&rig, "01=08 38=00 3c=00 40=10");
	light_rig_close(&rig);
}
END_TEST

START_TEST(a_freeze_that_is_set_before_the_start_waits_for_the_light)
{
	struct light_rig rig;

	light_rig_start(&rig, &board, "red.loop_freeze=yes; blue.loop_freeze=yes");
	light_rig_require_registers(&rig, "29=00");
	/* Half of 700 mA. */
	ck_assert_double_eq_tol(keep(&rig, 0.5, 0.5, 0.5).current_ma[RED], 350, 2);
	light_rig_require_registers(&rig, "29=05");

	/* Only green follows, and a key that shares the register does not thaw the others. */
	keep(&rig, 0.1, 0.1, 0.1);
	RIG_OK(&rig, light_rig_patch(&rig, "green.loop_start=zero"));
	light_rig_require_registers(&rig, "29=45");
	ck_assert_double_eq_tol(keep(&rig, 0.1, 0.1, 0.1).current_ma[RED], 350, 2);
	ck_assert_double_eq_tol(light_rig_state(&rig).current_ma[GREEN], 70, 2);

	RIG_OK(&rig, light_rig_patch(&rig, "red.loop_freeze=no"));
	ck_assert_double_eq_tol(keep(&rig, 0.1, 0.1, 0.1).current_ma[RED], 70, 2);
	light_rig_close(&rig);
}
END_TEST

START_TEST(whatever_darkens_a_primary_ends_its_freeze)
{
	struct light_rig rig;

	light_rig_start(&rig, &board, "*.loop_freeze=yes");
	keep(&rig, 0.5, 0.5, 0.5);
	ck_assert_double_eq(keep(&rig, 0, 0.5, 0.5).current_ma[RED], 0);
	light_rig_require_registers(&rig, "29=06 40=06");
	ck_assert_double_eq_tol(keep(&rig, 0.2, 0.5, 0.5).current_ma[RED], 140, 2);
	light_rig_require_registers(&rig, "29=07");

	RIG_OK(&rig, light_rig_patch(&rig, "red.pwm_delay_us=10"));
	light_rig_require_registers(&rig, "29=00");
	keep(&rig, 0.2, 0.5, 0.5);
	light_rig_require_registers(&rig, "29=07");

	light_rig_set(&rig, 0, 0, 0);
	light_rig_require_dark(&rig, "frozen, at level 0");
	light_rig_require_registers(&rig, "29=00");
	ck_assert_double_eq_tol(keep(&rig, 0.1, 0.1, 0.1).current_ma[GREEN], 70, 2);
	light_rig_close(&rig);
}
END_TEST

START_TEST(a_stop_leaves_no_freeze_behind)
{
	struct light_rig rig;
	uint8_t loop_ctrl;

	light_rig_start(&rig, &board, "*.loop_freeze=yes");
	keep(&rig, 0.5, 0.5, 0.5);
	RIG_OK(&rig, light_zero(rig.light, &rig.err));
	light_rig_require_dark(&rig, "frozen, after a stop");
	RIG_OK(&rig, regmap_read(&rig.light->map, 0x29, &loop_ctrl, &rig.err));
	ck_assert_uint_eq(loop_ctrl, 0);
	RIG_OK(&rig, light_rig_run(&rig, LIGHT_START));
	ck_assert_double_eq_tol(keep(&rig, 0.5, 0.5, 0.5).current_ma[BLUE], 350, 2);
	light_rig_close(&rig);
}
END_TEST

START_TEST(a_freeze_waits_for_a_new_tracking_target)
{
	struct light_rig rig;

	light_rig_start(&rig, &board, "*.threshold_ma=100");
	keep(&rig, 0.5, 0.5, 0.5);
	RIG_OK(&rig, light_rig_patch(&rig, "*.loop_freeze=yes; red.tracking_ua=2"));
	light_rig_require_registers(&rig, "29=06");
	keep(&rig, 0.5, 0.5, 0.5);
	light_rig_require_registers(&rig, "29=07");
	light_rig_close(&rig);
}
END_TEST

START_TEST(the_end_of_a_freeze_fits_the_frame_budget)
{
	struct light_rig rig;

	light_rig_start(&rig, &board, "*.loop_freeze=yes");
	keep(&rig, 0.5, 0.5, 0.5);

	const struct light_traffic *traffic = light_rig_record(&rig);

	RIG_OK(&rig, light_set(rig.light, (double[CHANNELS]){ 0 }, &rig.err));
	/* 01h and 29h, and each output's apc_ctrl0 and two bytes of target. */
	ck_assert_uint_eq(traffic->count, 11);
	ck_assert_uint_eq(rig.config.chip->frame_writes(&rig.config), 11);
	light_rig_close(&rig);
}
END_TEST

TESTS("m08886 loops", apc_is_never_closed_behind_the_soft_disable,
      a_freeze_that_is_set_before_the_start_waits_for_the_light,
      whatever_darkens_a_primary_ends_its_freeze, a_stop_leaves_no_freeze_behind,
      a_freeze_waits_for_a_new_tracking_target, the_end_of_a_freeze_fits_the_frame_budget)
