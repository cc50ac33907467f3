/* What the M08886 holds between any two writes, and after its driver has gone. */
#include "light/chip.h"
#include "tests/unit/support/light_rig.h"

static const struct light_variant board = { "m08886", "m08886" };

enum quantity { GAIN, OFFSET, CURRENT, DIP, TARGET, ITH_TARGET, QUANTITIES };

/* The chip as the trace shows it. A trace function has no context of its own. */
static struct {
	struct sim *sim;
	uint8_t reg[REGMAP_SIZE];
	unsigned peak[LIGHT_OUTPUTS][QUANTITIES];
	unsigned writes, resets;
} seen;

/* Table 3-1. */
static unsigned quantity(int output, enum quantity which)
{
	const uint8_t *iout = &seen.reg[0x17 - 3 * output], *dip = &seen.reg[0x22 - 2 * output];
	const uint8_t *target = &seen.reg[0x32 - 4 * output];
	unsigned gain = iout[0] / 16 * 256 + iout[1], offset = iout[0] % 16 * 256 + iout[2];
	const unsigned all[] = { gain,
				 offset,
				 gain + offset,
				 dip[0] * 256 + dip[1],
				 target[0] * 256 + target[1],
				 target[2] * 256 + target[3] };

	return all[which];
}

/* Takes lines such as "m08886 write iout0_msb (17h) = 41h". */
static void watch(struct hal *hal, const char *text)
{
	(void)hal;
	if (!strstr(text, "m08886 write"))
		return;

	unsigned long address = strtoul(strchr(text, '(') + 1, NULL, 16);

	seen.reg[address] = strtoul(strchr(text, '=') + 1, NULL, 16);
	seen.writes++;
	seen.resets += address == 0x80;
	REQUIRE(address != 0x80 || sim_get_line(seen.sim, HAL_LIGHT_DISABLE) == 1,
		"a reset with DIS released");
	for (int output = 0; output < LIGHT_OUTPUTS; output++) {
		for (int which = 0; which < QUANTITIES; which++)
			seen.peak[output][which] =
				MAX(seen.peak[output][which], quantity(output, which));
		REQUIRE(quantity(output, DIP) <= quantity(output, OFFSET) || !seen.reg[0x1a],
			"a dip below zero after %s", text);
	}
}

static void start_watched(struct light_rig *rig, const char *settings)
{
	light_rig_open(rig, &board, settings, true);
	memset(&seen, 0, sizeof(seen));
	seen.sim = rig->sim;
	sim_hal(rig->sim)->trace = watch;
	RIG_OK(rig, light_rig_run(rig, LIGHT_START));
}

static void set_and_compare(struct light_rig *rig, const double level[CHANNELS])
{
	unsigned old[LIGHT_OUTPUTS][QUANTITIES];
	uint64_t transfers = sim_count_transfers(rig->sim, SIM_LIGHT);

	for (int output = 0; output < LIGHT_OUTPUTS; output++)
		for (int which = 0; which < QUANTITIES; which++)
			seen.peak[output][which] = old[output][which] = quantity(output, which);
	seen.writes = 0;
	RIG_OK(rig, light_set(rig->light, level, &rig->err));
	for (int output = 0; output < LIGHT_OUTPUTS; output++)
		for (int which = 0; which < QUANTITIES; which++)
			REQUIRE(seen.peak[output][which] ==
					MAX(old[output][which], quantity(output, which)),
				"quantity %d of output %d went from %u to %u by %u", which, output,
				old[output][which], quantity(output, which),
				seen.peak[output][which]);
	REQUIRE(seen.writes <= rig->config.chip->frame_writes(&rig->config), "%u writes",
		seen.writes);
	REQUIRE(sim_count_transfers(rig->sim, SIM_LIGHT) <= transfers + 1, "several transfers");
}

START_TEST(no_value_on_the_way_exceeds_both_old_and_new)
{
	static const char *const kinds[] = {
		"*.threshold_ma=0; *.despeckle_dip_ma=0",
		"*.despeckle=below-threshold",
		"*.control=cpc; *.despeckle=below-threshold; *.tracking_ua=120",
		"green.max_current_ma=0; red.combined_outputs=1; red.max_current_ma=3000",
	};
	struct light_rig rig;
	uint64_t seed = 86;

	for (size_t round = 0; round < 6 * ARRAY_SIZE(kinds); round++) {
		double threshold_ma = 20 + 300 * test_uniform(&seed), level[CHANNELS];
		char settings[300];

		snprintf(settings, sizeof(settings),
			 "*.max_current_ma=%f; *.threshold_ma=%f; *.despeckle_dip_ma=%f; %s",
			 500 + 500 * test_uniform(&seed), threshold_ma,
			 threshold_ma * test_uniform(&seed), kinds[round % ARRAY_SIZE(kinds)]);
		start_watched(&rig, settings);
		for (int frame = 0; frame < 200; frame++) {
			for (int channel = 0; channel < CHANNELS; channel++)
				level[channel] = test_uniform(&seed) * 1.3 - 0.3;
			set_and_compare(&rig, level);
		}
		ck_assert_uint_eq(seen.resets, 1);
		light_rig_close(&rig);
	}
}
END_TEST

START_TEST(a_chip_left_lit_stays_dark_after_a_safe_off)
{
	static const char *const kinds[] = {
		"*.threshold_ma=80; *.despeckle=threshold",
		"*.threshold_ma=80; *.control=cpc; *.tracking_ua=5; interface=spi",
	};
	struct hal_line *line;
	struct light_rig rig;

	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
		light_rig_start(&rig, &board, kinds[i]);
		ck_assert(light_rig_white(&rig, 1).emitting);

		struct hal *hal = sim_hal(rig.sim);

		/* A SIGKILL, with no last write. */
		hal_line_release(&rig.light->disable);
		bus_close(&rig.light->map.bus);
		light_free(rig.light);
		RIG_OK(&rig, light_new(&rig.config, hal, &rig.light));
		RIG_OK(&rig, light_claim(rig.light, &rig.err));
		RIG_OK(&rig, light_cut(rig.light, &rig.err));
		RIG_OK(&rig, light_zero(rig.light, &rig.err));
		/* The worst that a released line can do is to go low. */
		hal_line_release(&rig.light->disable);
		sim_reset_peaks(rig.sim);
		RIG_OK(&rig, hal->open_line(hal, "sim", HAL_LIGHT_DISABLE, HAL_OUTPUT_INACTIVE,
					    &line, &rig.err));
		light_rig_wait(&rig, NS_PER_S);
		light_rig_require_dark(&rig, "with DIS low");
		for (int channel = 0; channel < CHANNELS; channel++)
			ck_assert_double_eq(light_rig_state(&rig).peak_current_ma[channel], 0);
		hal_line_release(&line);
		light_rig_close(&rig);
	}
}
END_TEST

START_TEST(a_chip_that_does_not_hear_the_soft_disable_after_its_reset_is_never_released)
{
	for (int spi = 0; spi <= 1; spi++) {
		struct light_rig rig;
		uint64_t wait_ns;

		light_rig_open(&rig, &board, spi ? "interface=spi" : "", false);
		light_begin(rig.light, LIGHT_START);
		while (strcmp(light_step_name(rig.light), "zero and release the chip") != 0) {
			RIG_OK(&rig, light_step(rig.light, &wait_ns, &rig.err));
			light_rig_wait(&rig, wait_ns);
		}
		RIG_OK(&rig, sim_inject(rig.sim, "light_absent", NAN, &rig.err));
		light_rig_require_fault(&rig, light_step(rig.light, &wait_ns, &rig.err),
					spi ? "light_registers" : "light_bus");
		ck_assert_int_eq(sim_get_line(rig.sim, HAL_LIGHT_DISABLE), 1);
		light_rig_close(&rig);
	}
}
END_TEST

START_TEST(a_chip_with_a_locked_map_is_still_zeroed)
{
	struct sim_violations violations;
	struct light_rig rig;

	light_rig_start(&rig, &board, NULL);
	light_rig_white(&rig, 1);
	/* As Table 1-3's standby row leaves it. */
	regmap_force(&rig.light->map, 0x90, 0x10);
	RIG_OK(&rig, regmap_commit(&rig.light->map, &rig.err));
	RIG_OK(&rig, light_zero(rig.light, &rig.err));
	light_rig_require_dark(&rig, "with DIS low");
	RIG_OK(&rig, light_rig_run(&rig, LIGHT_START));
	light_free(rig.light);
	sim_get_violations(rig.sim, &violations);
	ck_assert_uint_eq(violations.count, 1);
	ASSERT_HAS(violations.text[0], "locks the register map");
	sim_free(rig.sim);
}
END_TEST

START_TEST(a_start_keeps_no_old_setting)
{
	struct light_config plain;
	struct light_rig rig;

	light_rig_start(&rig, &board, "*.control=cpc; *.despeckle=zero; *.pwm_delay_us=900");
	light_rig_white(&rig, 1);
	light_free(rig.light);
	light_variant_config(&board, NULL, &plain);
	RIG_OK(&rig, light_new(&plain, sim_hal(rig.sim), &rig.light));
	RIG_OK(&rig, light_rig_run(&rig, LIGHT_START));
	ck_assert_double_eq_tol(light_rig_white(&rig, 1).lumens, 148, 0.2);
	light_rig_require_registers(&rig, "1a=00 32=00 33=00 41=00 43=00 47=00");
	light_rig_close(&rig);
}
END_TEST

TESTS("m08886 safety", no_value_on_the_way_exceeds_both_old_and_new,
      a_chip_left_lit_stays_dark_after_a_safe_off,
      a_chip_that_does_not_hear_the_soft_disable_after_its_reset_is_never_released,
      a_chip_with_a_locked_map_is_still_zeroed, a_start_keeps_no_old_setting)
