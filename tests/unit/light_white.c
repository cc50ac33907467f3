/* How true a white is in the simulator's light. With FIGURES set, prints what the docs quote. */
#include "color/color.h"
#include "tests/unit/support/light_rig.h"

#define LASERS "*.threshold_ma=40"

/* The distance in CIE 1976 (u', v'). */
static double distance(struct color_xy a, struct sim_light_state b)
{
	double da = 3 - 2 * a.x + 12 * a.y, db = 3 - 2 * b.x + 12 * b.y;

	return hypot(4 * a.x / da - 4 * b.x / db, 9 * a.y / da - 9 * b.y / db);
}

/* Lights a white as the engine would, and returns its error. */
static double light_white(struct light_rig *rig, double cct_k, double brightness,
			  double *flux_error)
{
	struct color_primary primary[CHANNELS];
	struct color_xy white;
	double level[CHANNELS];

	for (int channel = 0; channel < CHANNELS; channel++) {
		const struct light_channel_config *source = &rig->config.channel[channel];

		primary[channel] =
			(struct color_primary){ { source->xy.value[0], source->xy.value[1] },
						source->lumens };
	}
	RIG_OK(rig, color_from_cct(cct_k, 0, &white, &rig->err));
	RIG_OK(rig, color_solve(primary, white, level, &rig->err));

	double most = light_config_headroom(&rig->config, level), k = brightness * most;
	struct sim_light_state state =
		light_rig_set(rig, k * level[RED], k * level[GREEN], k * level[BLUE]);

	*flux_error = fabs(state.lumens / (most * color_mix(primary, level).lumens) - brightness);
	return distance(white, state);
}

START_TEST(whites_are_true_from_2700_to_10000_k)
{
	struct light_rig rig;

	FOR_EACH_VARIANT(variant)
	{
		double worst = 0, worst_flux = 0, flux;

		light_rig_start(&rig, variant, LASERS);
		for (int cct_k = 2700; cct_k <= 10000; cct_k += 365) {
			for (int tenths = 1; tenths <= 10; tenths++) {
				worst = fmax(worst, light_white(&rig, cct_k, tenths / 10.0, &flux));
				worst_flux = fmax(worst_flux, flux);
			}
		}
		if (getenv("FIGURES"))
			printf("%s: u'v' %.4f, flux %.2f %%\n", rig.name, worst, 100 * worst_flux);
		REQUIRE(worst <= fmax(0.002, variant->white_error) && worst_flux <= 0.01,
			"%s: off by %g in u'v' and %g of full flux", rig.name, worst, worst_flux);
		light_rig_close(&rig);
	}
}
END_TEST

START_TEST(closed_loop_holds_what_open_loop_loses)
{
	struct light_rig rig;
	double flux;

	FOR_EACH_VARIANT(variant)
	{
		light_rig_start(&rig, variant, LASERS);
		RIG_OK(&rig, sim_inject(rig.sim, "source_temperature", 40, &rig.err));

		double shift = light_white(&rig, 6500, 1, &flux);
		bool open = rig.config.channel[RED].control == LIGHT_OPEN;

		if (getenv("FIGURES"))
			printf("%s, 40 C hotter: u'v' %.4f, flux %.1f %%\n", rig.name, shift,
			       100 * flux);
		REQUIRE(open ? shift > 0.01 && flux > 0.1 : shift < 0.003 && flux < 0.01,
			"%s: the white moved by %g and lost %g of its light", rig.name, shift,
			flux);
		light_rig_close(&rig);
	}
}
END_TEST

TESTS("light white", whites_are_true_from_2700_to_10000_k, closed_loop_holds_what_open_loop_loses)
