/* The ISL58315's currents: its equations, its limit and its lineariser. */
#include "color/color.h"
#include "light/isl58315.h"
#include "tests/unit/support/light_rig.h"

/* The typical full scales at 1 V of headroom. */
#define MEASURED                                                                                   \
	"*.color_full_scale_ma=630; green.color_full_scale_ma=860; "                               \
	"*.threshold_full_scale_ma=320; green.threshold_full_scale_ma=310; "
/* The upper half of this light takes half the current of the lower: gains of 4/3 and 2/3. */
#define KINKED "green.max_current_ma=516; green.curve_ma=0,344,516; green.curve_light=0,5,10"

static const struct light_variant board = { "isl58315", "isl58315" };

/* Equation 1 and Tables 12, 15, 16, 17 and 45, on the part with the highest full scales. */
static double strongest_ma(const uint8_t reg[REGMAP_SIZE], int output)
{
	const uint8_t *own = reg + 0x10 * output;
	double data = (reg[0x08] & 3) == 3 ? own[0xe] << 2 | own[0xf] >> 6 : 1023;
	double share = output == 2 ? 0 : data / 1023;

	for (int i = 0; output == 2 && i < 16; i++)
		share += (33 + reg[0x50 + i]) / 64.0 * CLAMP(data - 64 * i, 0, 64) / 1023;
	return (output == 2 ? 360 : 380) * (33 + (own[6] >> 2)) / 96.0 * own[2] / 255 +
	       (output == 2 ? 1000 : 750) * share * own[3] / 255;
}

START_TEST(codes_follow_the_equations)
{
	struct light_rig rig;

	/* 320 mA is both threshold DACs at their tops, and 0.2 of 630 mA is code 51. */
	light_rig_start(&rig, &board, MEASURED "red.threshold_ma=320; red.max_current_ma=635");
	ck_assert_double_eq_tol(light_rig_set(&rig, 0.4, 0, 0).current_ma[RED], 446, 0.01);
	light_rig_require_registers(&rig, "12=ff 16=fc 13=33");
	light_rig_close(&rig);
	/* One code of 33/96 of 320 mA is the least threshold. */
	light_rig_start(&rig, &board, "blue.threshold_ma=0.4314");
	light_rig_set(&rig, 0, 0, 0.5);
	light_rig_require_registers(&rig, "32=01 36=00");
	light_rig_close(&rig);
}
END_TEST

START_TEST(mode_3_data_is_left_justified)
{
	struct light_rig rig;

	light_rig_start(&rig, &board, MEASURED "data_mode=3; red.max_current_ma=630");
	light_rig_set(&rig, 0x2a5 / 1023.0, 0, 0);
	light_rig_require_registers(&rig, "13=ff 1e=a9 1f=40");
	light_rig_set(&rig, 1, 0, 0);
	light_rig_require_registers(&rig, "13=ff 1e=ff 1f=c0");
	light_rig_close(&rig);
}
END_TEST

START_TEST(the_limit_costs_the_spread_of_the_full_scale)
{
	struct light_rig rig;

	/* 600 mA is code 204 of 750 mA and code 153 of 1 A: 630/750 and 860/1000 of the light. */
	light_rig_start(&rig, &board, NULL);
	light_rig_set(&rig, 1, 0, 0);
	light_rig_require_registers(&rig, "13=cc");
	ck_assert_double_eq_tol(light_rig_set(&rig, 0, 1, 0).lumens, 86, 0.01);
	light_rig_require_registers(&rig, "23=99");
	ck_assert_double_eq_tol(light_rig_fact(&rig, "telemetry.top_level.red"), 0.84, 1e-9);
	light_rig_close(&rig);
}
END_TEST

START_TEST(a_measured_part_reaches_the_limit_however_weak_or_strong)
{
	/* The two ends of the datasheet's spread. */
	static const char *const settings =
		"*.threshold_ma=200; red.color_full_scale_ma=450; red.threshold_full_scale_ma=240; "
		"green.color_full_scale_ma=1000; green.threshold_full_scale_ma=360; "
		"blue.color_full_scale_ma=450; blue.threshold_full_scale_ma=380";
	struct light_rig rig;

	light_rig_start(&rig, &board, settings);
	for (int channel = 0; channel < CHANNELS; channel++) {
		struct sim_light_state lit =
			light_rig_set(&rig, channel == RED, channel == GREEN, channel == BLUE);

		/* Within one step of the colour scale. */
		ck_assert_double_gt(lit.current_ma[channel], 600 - 1000 / 255.0);
		ck_assert_double_le(lit.peak_current_ma[channel], 600 + 1e-9);
	}
	light_rig_close(&rig);
}
END_TEST

/* The worst errors from 2,700 to 10,000 K, and from a brightness up to all of max_current_ma. */
static void require_whites(const char *settings, int from_tenths, double most_uv)
{
	static const struct color_primary lasers[CHANNELS] = { { { 0.700, 0.299 }, 40 },
							       { { 0.170, 0.797 }, 100 },
							       { { 0.144, 0.030 }, 8 } };
	double level[CHANNELS], uv = 0, flux = 0;
	struct light_rig rig;
	struct color_xy white;

	light_rig_start(&rig, &board, settings);
	for (int cct_k = 2700; cct_k <= 10000; cct_k += 365) {
		RIG_OK(&rig, color_from_cct(cct_k, 0, &white, &rig.err));
		RIG_OK(&rig, color_solve(lasers, white, level, &rig.err));
		for (int tenths = from_tenths; tenths <= 10; tenths++) {
			double k = tenths / 10.0;
			struct sim_light_state lit = light_rig_set(
				&rig, k * level[RED], k * level[GREEN], k * level[BLUE]);
			double want = 3 - 2 * white.x + 12 * white.y,
			       got = 3 - 2 * lit.x + 12 * lit.y;

			uv = fmax(uv, hypot(4 * (white.x / want - lit.x / got),
					    9 * (white.y / want - lit.y / got)));
			flux = fmax(flux, fabs(lit.lumens / color_mix(lasers, level).lumens - k));
		}
	}
	if (getenv("FIGURES"))
		printf("mode %d from %d0 %%: u'v' %.4f, flux %.2f %%\n",
		       isl58315_options(&rig.config)->data_mode, from_tenths, uv, 100 * flux);
	REQUIRE(uv <= most_uv && flux <= 0.01, "off by %g in u'v' and %g of full flux", uv, flux);
	light_rig_close(&rig);
}

START_TEST(a_measured_part_gives_all_its_light_in_true_whites)
{
	/* The 8-bit scale is too coarse for a dim white. */
	require_whites(MEASURED "*.threshold_ma=40", 1, 0.005);
	require_whites(MEASURED "*.threshold_ma=40", 4, 0.002);
	require_whites(MEASURED "*.threshold_ma=40; data_mode=3", 1, 0.002);
}
END_TEST

START_TEST(segments_undo_the_curve)
{
	struct light_rig rig;
	double sum[2] = { 0 };

	light_rig_start(&rig, &board, MEASURED "green.max_current_ma=516");
	light_rig_set(&rig, 0, 1, 0);
	RIG_OK(&rig, light_rig_patch(&rig, KINKED));
	for (int i = 0; i < 16; i++) {
		double gain = (33 + light_rig_register(&rig, 0x50 + i)) / 64.0;

		ck_assert_double_eq_tol(gain, i < 8 ? 4 / 3.0 : 2 / 3.0, 0.02);
		sum[i / 8] += gain * light_rig_register(&rig, 0x23) * 860 / 255 / 16;
	}
	ck_assert_double_eq_tol(sum[0], 344, 1);
	ck_assert_double_eq_tol(sum[1], 172, 1);
	ck_assert_double_lt(light_rig_fact(&rig, "telemetry.lineariser.error"), 0.005);
	/* Half the light lies wholly on the curve's lower, straight part. */
	ck_assert_double_eq_tol(light_rig_set(&rig, 0, 0.5, 0).current_ma[GREEN], 344, 1);
	for (int i = 0; i < 16; i++)
		ck_assert_double_eq_tol(33 + light_rig_register(&rig, 0x50 + i), 64, 1.5);
	light_rig_close(&rig);
}
END_TEST

START_TEST(a_level_is_a_share_of_the_curves_light_in_every_mode)
{
	static const double points[][2] = { { 0.1, 68.8 }, { 0.25, 172 }, { 0.75, 430 } };
	struct light_rig rig;

	FOR_EACH_VARIANT(variant)
	{
		if (strcmp(variant->chip, "isl58315") != 0)
			continue;
		light_rig_start(&rig, variant, MEASURED KINKED);
		for (size_t i = 0; i < ARRAY_SIZE(points); i++)
			ck_assert_double_eq_tol(
				light_rig_set(&rig, 0, points[i][0], 0).current_ma[GREEN],
				points[i][1], 1);
		light_rig_close(&rig);
	}
}
END_TEST

START_TEST(a_curve_too_bent_for_the_gains_keeps_its_top_and_tells_its_error)
{
	struct light_rig rig;

	/* Slopes of 1 to 25, where the gains reach from 1 to 2.9. */
	light_rig_start(&rig, &board, MEASURED "green.curve_ma=0,500,600; green.curve_light=0,1,6");
	ck_assert_double_eq_tol(light_rig_set(&rig, 0, 1, 0).current_ma[GREEN], 598, 2);
	ck_assert_double_gt(light_rig_fact(&rig, "telemetry.lineariser.error"), 0.1);
	light_rig_close(&rig);
}
END_TEST

/* Sees each write as it goes out, and judges the registers that it leaves. */
struct witness {
	struct hal_spi spi, *real;
	const struct light_config *config;
	uint8_t reg[REGMAP_SIZE];
	double most_share;
};

static int witness_transfer(struct hal_spi *spi, struct hal_spi_message *messages, size_t count)
{
	struct witness *witness = CONTAINER_OF(spi, struct witness, spi);

	for (size_t i = 0; i < count; i++) {
		if (!messages[i].in_bits)
			witness->reg[messages[i].out >> 8] = messages[i].out;
		for (int channel = 0; channel < CHANNELS; channel++) {
			const struct light_channel_config *source =
				&witness->config->channel[channel];

			witness->most_share = fmax(witness->most_share,
						   strongest_ma(witness->reg, source->output) /
							   source->max_current_ma);
		}
	}
	return witness->real->transfer(witness->real, messages, count);
}

static void patch_a_random_curve(struct light_rig *rig, uint64_t *seed)
{
	double max_ma = rig->config.channel[GREEN].max_current_ma, light[3] = { 0 };
	char text[200];

	for (int i = 0; i < 3; i++)
		light[i] = (i ? light[i - 1] : 0) + 0.001 + pow(test_uniform(seed), 3);
	snprintf(text, sizeof(text), "green.curve_ma=0,%f,%f,%f; green.curve_light=0,%f,%f,%f",
		 max_ma * (0.01 + 0.48 * test_uniform(seed)),
		 max_ma * (0.5 + test_uniform(seed) / 2), max_ma + 1, light[0], light[1], light[2]);
	RIG_OK(rig, light_rig_patch(rig, text));
}

START_TEST(no_write_takes_the_strongest_part_past_the_limit)
{
	struct light_rig rig;
	uint64_t seed = 58315;
	char text[200];

	for (int i = 0; i < 24; i++) {
		double max_ma = 30 + 720 * test_uniform(&seed);

		snprintf(text, sizeof(text),
			 "data_mode=%d; *.max_current_ma=%f; green.max_current_ma=%f; "
			 "*.threshold_ma=%f",
			 i % 4, max_ma, max_ma * 4 / 3, max_ma * 0.4 * test_uniform(&seed));
		light_rig_start(&rig, &board, text);

		struct bus *bus = &rig.light->map.bus;
		struct witness witness = { { witness_transfer }, bus->spi, &rig.config };

		memcpy(witness.reg, rig.light->map.shadow, sizeof(witness.reg));
		bus->spi = &witness.spi;
		for (int call = 0; call < 200; call++) {
			double level[CHANNELS];

			for (int channel = 0; channel < CHANNELS; channel++)
				level[channel] = 1.6 * test_uniform(&seed) - 0.2;
			RIG_OK(&rig, light_set(rig.light, level, &rig.err));
			if (call > 50 && call % 3 == 0)
				patch_a_random_curve(&rig, &seed);
		}
		bus->spi = witness.real;
		REQUIRE(witness.most_share > 0.9 && witness.most_share <= 1 + 1e-9,
			"%s: peaked at %g of the limit", text, witness.most_share);
		light_rig_close(&rig);
	}
}
END_TEST

TESTS("isl58315 currents", codes_follow_the_equations, mode_3_data_is_left_justified,
      the_limit_costs_the_spread_of_the_full_scale,
      a_measured_part_reaches_the_limit_however_weak_or_strong,
      a_measured_part_gives_all_its_light_in_true_whites, segments_undo_the_curve,
      a_level_is_a_share_of_the_curves_light_in_every_mode,
      a_curve_too_bent_for_the_gains_keeps_its_top_and_tells_its_error,
      no_write_takes_the_strongest_part_past_the_limit)
