#include "glv/calibration.h"

#include <errno.h>
#include <math.h>

#include "glv/fit/fit.h"

/* A pixel with less than this share of a strong pixel's swing is dead, or outside the beam. */
#define MIN_LIVE_SWING 0.25
/* Strong, but not the strongest: a few pixels may read far too high. */
#define STRONG_QUANTILE 0.9
/* A limit stays this far below the last sound code before a snap-down. */
#define SNAP_MARGIN 0.03
/* This many snap-downs are no accident, and show where all ribbons of the array would snap. */
#define MIN_TELLING_SNAPS 32
/* Flat-field correction that leaves less of the strongest pixel's light is worth a warning. */
#define COSTLY_FLAT_FIELD 0.7
/* The light may read back this much above its setting. */
#define LIGHT_TOLERANCE 1.01

#define SEGMENT_CODES (FIT_CODES / GLV_SLOPES)

/* What each curve showed. A swing is in the sheet's unit, and 0 for no response. */
struct survey {
	double swing[GLV_PIXELS];
	double noise[GLV_PIXELS];
	int order[GLV_PIXELS];
	int snap_code[GLV_PIXELS];
};

static void fit_each(const struct fit_sweep *sweep, struct glv_response *response,
		     struct survey *survey)
{
	struct fit_trace trace;

	for (size_t i = 0; i < sweep->curves; i++) {
		if (fit_trace(sweep, i, &trace)) {
			fit_read_limit(&trace, &response[i]);
			fit_read_table(&trace, &response[i]);
			survey->swing[i] = trace.swing;
			survey->order[i] = trace.order;
			survey->snap_code[i] = trace.snap_code;
		}
		survey->noise[i] = trace.noise;
	}
}

/* The least swing of a live pixel: enough beside the others, and beside their usual noise. */
static double least_live_swing(struct survey *survey, size_t curves)
{
	double floor = FIT_MIN_SWING_SIGMAS * fit_quantile(survey->noise, curves, 0.5);
	double swings[GLV_PIXELS];
	size_t count = 0;

	for (size_t i = 0; i < curves; i++)
		if (survey->swing[i] > floor)
			swings[count++] = survey->swing[i];
	if (count == 0)
		return INFINITY;
	return fmax(floor, MIN_LIVE_SWING * fit_quantile(swings, count, STRONG_QUANTILE));
}

/* Finds the order that most curves show, and takes the other and the weak ones for dead. */
static int judge_pixels(struct glv_calibration *calibration, struct survey *survey,
			struct error *err)
{
	double least = least_live_swing(survey, calibration->curves);
	int votes = 0;

	if (isinf(least))
		return error_set(err, -EINVAL,
				 "the intensity shows no response to the code above its noise; "
				 "check that the GLV was powered and lit, and that the detector "
				 "saw one diffraction order alone");
	for (size_t i = 0; i < calibration->curves; i++)
		if (survey->swing[i] >= least)
			votes += survey->order[i] ? 1 : -1;
	calibration->order = votes > 0;
	for (size_t i = 0; i < calibration->curves; i++) {
		if (survey->swing[i] >= least && survey->order[i] == calibration->order)
			continue;
		calibration->response[i] = (struct glv_response){ .state = GLV_PIXEL_DEAD };
		survey->swing[i] = 0;
	}
	return 0;
}

/* A snap-down can hide in a curve, so those that show limit the other pixels too, in proportion. */
static void stay_below_snaps(struct glv_calibration *calibration, const struct survey *survey)
{
	struct glv_response *response = calibration->response;
	double ratios[GLV_PIXELS];
	size_t count = 0;

	for (size_t i = 0; i < calibration->curves; i++)
		if (response[i].state == GLV_PIXEL_SNAPPED)
			ratios[count++] =
				survey->snap_code[i] / fmax(fit_half_code(&response[i]), 1);

	double ratio = count < MIN_TELLING_SNAPS ? NAN : fit_quantile(ratios, count, 0.5);

	for (size_t i = 0; i < calibration->curves; i++) {
		double snap_code = ratio * fit_half_code(&response[i]);

		if (response[i].state == GLV_PIXEL_SNAPPED)
			snap_code = fmin(snap_code, survey->snap_code[i]);
		response[i].limit_code =
			(uint16_t)fmin(response[i].limit_code, (1 - SNAP_MARGIN) * snap_code);
	}
}

static void set_swings(struct glv_calibration *calibration, const double *swing)
{
	double largest = 0;

	for (size_t i = 0; i < calibration->curves; i++)
		largest = fmax(largest, swing[i]);
	for (size_t i = 0; i < calibration->curves; i++)
		calibration->response[i].swing = (uint16_t)ceil(swing[i] / largest * UINT16_MAX);
}

int glv_calibration_fit(struct glv_calibration *calibration, const struct glv_sheet *sheet,
			const struct glv_fit_options *options, struct warnings *warnings,
			struct error *err)
{
	struct survey survey = { 0 };
	struct fit_sweep sweep;
	int rc = fit_find_sweep(sheet, options->last_code, &sweep, warnings, err);

	if (rc < 0)
		return rc;
	calibration->curves = sweep.curves;
	calibration->table_entries = 0;
	fit_each(&sweep, calibration->response, &survey);
	rc = judge_pixels(calibration, &survey, err);
	if (rc < 0)
		return rc;

	/* Read in the wrong order, a curve's overdrive would pass for its useful range. */
	if (options->order != PARAM_UNSET && options->order != calibration->order)
		return error_set(
			err, -EINVAL,
			"order is %d, but the intensity %s from code 0 as it does in order "
			"%d; leave out order, or check the detector's polarity",
			options->order, calibration->order ? "rises" : "falls", calibration->order);
	if (sweep.curves == GLV_PIXELS && fit_pool(&sweep, calibration->response, survey.swing) < 0)
		return error_set(err, -ENOMEM, "out of memory");
	stay_below_snaps(calibration, &survey);
	set_swings(calibration, survey.swing);
	for (size_t i = sweep.curves; i < GLV_PIXELS; i++)
		calibration->response[i] = calibration->response[0];
	return 0;
}

int glv_calibration_set_table(struct glv_calibration *calibration, const struct glv_sheet *sheet,
			      struct error *err)
{
	size_t count = sheet->rows * sheet->columns;

	if (MIN(sheet->rows, sheet->columns) != 1 || count < 2 || count > GLV_MAX_TABLE_ENTRIES)
		return error_set(err, -EINVAL,
				 "a table from level to code has 2 to %d codes, one a line; this "
				 "one has %zu rows and %zu columns",
				 GLV_MAX_TABLE_ENTRIES, sheet->rows, sheet->columns);
	for (size_t i = 0; i < count; i++)
		if (!fit_is_code(sheet->value[i]))
			return error_set(err, -EINVAL,
					 "entry %zu is %g; a code is a whole number from 0 to %d",
					 i + 1, sheet->value[i], GLV_MAX_CODE);
	for (size_t i = 0; i < count; i++)
		calibration->table[i] = (uint16_t)sheet->value[i];
	calibration->table_entries = count;
	return 0;
}

bool glv_sheet_looks_like_table(const struct glv_sheet *sheet)
{
	for (size_t i = 0; i < sheet->rows * sheet->columns; i++)
		if (!fit_is_code(sheet->value[i]))
			return false;
	return MIN(sheet->rows, sheet->columns) == 1;
}

static size_t count_pixels(const struct glv_calibration *calibration, enum glv_pixel_state state)
{
	size_t count = 0;

	for (int i = 0; i < GLV_PIXELS && calibration->curves; i++)
		count += calibration->response[i].state == state;
	return count;
}

uint16_t glv_calibration_least_swing(const struct glv_calibration *calibration)
{
	uint16_t least = UINT16_MAX;

	for (int i = 0; i < GLV_PIXELS && calibration->curves; i++)
		if (calibration->response[i].state != GLV_PIXEL_DEAD)
			least = MIN(least, calibration->response[i].swing);
	return least;
}

/*
 * A driver's output at a code, as a share of VDDAH. It is pulled down from code 1023, by 1/16 in a
 * segment of slope 64, and ECRef trims that by a quarter either way (sections 6.2 and 6.4).
 */
static double output_share(const struct glv_drive *drive, int driver, int code, bool from_top)
{
	double pulled = 0;

	for (int above = code; above < GLV_MAX_CODE; above++) {
		int segment = above / SEGMENT_CODES;

		pulled += drive->slope[driver][from_top ? GLV_SLOPES - 1 - segment : segment];
	}
	return 1 - pulled / (64.0 * FIT_CODES) * (0.75 + 0.25 * drive->ecref[driver] / 512);
}

double glv_calibration_lowest_vddah_v(const struct glv_calibration *calibration)
{
	const struct glv_drive *drive = &calibration->conditions.drive;
	size_t rolling = count_pixels(calibration, GLV_PIXEL_ROLLS_OVER);
	double share = 0;
	int highest = 0;

	if (rolling == 0 || count_pixels(calibration, GLV_PIXEL_FALLS_SHORT) > 0)
		return NAN;
	for (int i = 0; i < GLV_PIXELS; i++)
		highest = MAX(highest, calibration->response[i].rollover_code);

	/* The manual does not say which end slope 0 serves, so the advice holds for both. */
	for (int driver = 0; driver < GLV_DRIVERS; driver++)
		share = fmax(share, fmax(output_share(drive, driver, highest, false),
					 output_share(drive, driver, highest, true)));
	return share * drive->vddah_v;
}

void glv_calibration_warn(const struct glv_calibration *calibration, struct warnings *warnings)
{
	static const char *const remarks[GLV_PIXEL_STATES] = {
		[GLV_PIXEL_FALLS_SHORT] = "did not roll over within the sweep, and are limited to "
					  "the codes that were measured",
		[GLV_PIXEL_SNAPPED] =
			"stopped dead during the sweep, as at a snap-down or at a limit, "
			"and are limited to below that",
		[GLV_PIXEL_DEAD] = "show no usable response, and are held at code 0",
	};
	double flat = (double)glv_calibration_least_swing(calibration) / UINT16_MAX;

	if (calibration->curves == 0)
		warnings_add(warnings, "no curves were measured, so max_code is the only limit");
	for (enum glv_pixel_state state = 0; state < GLV_PIXEL_STATES; state++) {
		size_t count = count_pixels(calibration, state);

		if (remarks[state] && count > 0)
			warnings_add(warnings, "%zu of %d pixels %s", count, GLV_PIXELS,
				     remarks[state]);
	}
	if (calibration->flat_field && calibration->table_entries == 0 && flat < COSTLY_FLAT_FIELD)
		warnings_add(warnings,
			     "flat-field correction dims the strongest pixel to %.0f %% to match "
			     "the weakest; flat_field=false leaves each pixel its own range",
			     100 * flat);
}

void glv_conditions_warn_of_light(const struct glv_conditions *conditions, double lumens,
				  double level_sum, struct warnings *warnings)
{
	bool in_lumens = !isnan(conditions->lumens) && !isnan(lumens);
	double measured = in_lumens ? conditions->lumens : conditions->level_sum;
	double now = in_lumens ? lumens : level_sum;

	if (now > measured * LIGHT_TOLERANCE)
		warnings_add(warnings,
			     "there is more light (%s %.4g) than the calibration was measured at "
			     "(%.4g); it softens the ribbons, so the limits may be too high: dim "
			     "the light, or measure again",
			     in_lumens ? "lumens" : "level_sum", now, measured);
}
