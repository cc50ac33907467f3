/* A calibration from end to end: measured on the model, through the driver, and put in force. */
#include "support/curves.h"
#include "support/glv_rig.h"

#define GAP_SPREAD 0.03
/* Just under the EEPROM's limit, so that every pixel rolls over. */
#define VDDAH_V 18.95
#define NOISE 0.01
#define MAX_ERROR 0.015
#define LEVELS 64

/* Boards of one seed are twins, so that one may be ruined and the other calibrated. */
static void start_board(struct glv_rig *rig, int order)
{
	const struct sim_config board = { .glv = { true, 108e6, order, GAP_SPREAD, .seed = 5 } };
	struct error err;

	rig_init(rig);
	sim_free(rig->sim);
	ASSERT_OK(sim_new(&board, &rig->clock.clock, &rig->sim, &err), &err);
	rig->config.order = order;
	rig->config.vddah_v = VDDAH_V;
	rig_open(rig);
	glv_probe(rig->glv);
	rig_expect_well(rig, GLV_DOWN);
	glv_power_up(rig->glv);
	rig_expect_well(rig, GLV_UP);
}

/* Plays one value on every pixel, and returns what the ribbons then do. */
static struct sim_glv_state show(struct glv_rig *rig, enum glv_units units, int value)
{
	uint16_t column[GLV_PIXELS];
	const struct glv_playback playback = { "flat", units, column, 1, .column_rate_hz = 200 };
	struct warnings warnings = { 0 };
	struct error err;

	for (int i = 0; i < GLV_PIXELS; i++)
		column[i] = (uint16_t)value;
	ASSERT_OK(glv_downlink_play(rig->downlink, &playback, &warnings, &err), &err);
	rig_run_ms(rig, 20);
	rig->logged = 0;
	return rig_model(rig);
}

/* Sweeps a board that has no limits, which snaps its ribbons down. */
static struct glv_calibration *measure(struct glv_rig *rig, int order, int step)
{
	size_t rows = GLV_MAX_CODE / step + 1;
	AUTO_FREE float *values = malloc(rows * (GLV_PIXELS + 1) * sizeof(*values));
	float *at = values;
	uint64_t seed = 11;

	start_board(rig, order);
	for (int code = 0; code <= GLV_MAX_CODE; code += step) {
		struct sim_glv_state model = show(rig, GLV_CODES, code);

		REQUIRE(model.code[1] == code, "the model has code %d, not %d", model.code[1],
			code);
		*at++ = (float)code;
		for (int i = 0; i < GLV_PIXELS; i++)
			*at++ = (float)(model.light[i] + NOISE * curves_normal(&seed));
	}
	ck_assert_uint_gt(rig_model(rig).snapped_pixels, 0);
	rig_free(rig);
	return curves_fit_sheet(&(struct glv_sheet){ rows, GLV_PIXELS + 1, values });
}

static double mean_light(struct sim_glv_state model)
{
	double sum = 0;

	for (int i = 0; i < GLV_PIXELS; i++)
		sum += model.light[i];
	return sum / GLV_PIXELS;
}

static void check_calibrated(int measured_order, int step, int order)
{
	AUTO_FREE struct glv_rig *rig = malloc(sizeof(*rig));
	AUTO_FREE struct glv_calibration *calibration = measure(rig, measured_order, step);
	double nonlinear = 0, uneven = 0;
	struct glv_map *map;

	start_board(rig, order);
	ck_assert_int_eq(glv_map_new(&rig->config, calibration, &map), 0);
	glv_downlink_set_map(rig->downlink, map);

	double full = mean_light(show(rig, GLV_LEVELS, GLV_FULL_LEVEL));

	for (int level = 0; level <= LEVELS; level++) {
		struct sim_glv_state model = show(rig, GLV_LEVELS, level * GLV_FULL_LEVEL / LEVELS);
		double mean = mean_light(model);

		for (int i = 0; i < GLV_PIXELS; i++) {
			nonlinear = fmax(nonlinear,
					 fabs(model.light[i] / full - (double)level / LEVELS));
			uneven = fmax(uneven, fabs(model.light[i] - mean) / full);
		}
	}
	printf("measured in order %d at every %d codes, used in order %d: full light %.3f, "
	       "linear within %.2f %%, flat within %.2f %%\n",
	       measured_order, step, order, full, 100 * nonlinear, 100 * uneven);
	fflush(stdout);
	ck_assert_double_le(nonlinear, MAX_ERROR);
	ck_assert_double_le(uneven, MAX_ERROR);
	ck_assert_uint_eq(show(rig, GLV_CODES, GLV_MAX_CODE).snapped_pixels, 0);
	rig_finish(rig);
}

START_TEST(a_sweep_of_every_code_gives_linear_flat_and_safe_light)
{
	check_calibrated(1, 1, 1);
}

START_TEST(so_does_one_in_order_0)
{
	check_calibrated(0, 1, 0);
}

START_TEST(so_does_a_coarser_one_in_the_other_order)
{
	check_calibrated(0, 4, 1);
}

TESTS("glv_calibration_model", a_sweep_of_every_code_gives_linear_flat_and_safe_light,
      so_does_one_in_order_0, so_does_a_coarser_one_in_the_other_order)
