/* Tells from a sheet's shape which way its curves run, and which code each sample was taken at. */
#include <errno.h>
#include <math.h>

#include "glv/fit/fit.h"

/*
 * Overdrive is measured from the light at rest, and the order is told from the first change of
 * light. Both need a sweep that begins before the ribbons have moved far.
 */
#define MAX_FIRST_CODE 256

static float sample_of(const struct fit_sweep *sweep, size_t curve, size_t sample)
{
	return sweep->first[curve * sweep->curve_stride + sample * sweep->sample_stride];
}

static int check_finite(const struct glv_sheet *sheet, struct error *err)
{
	for (size_t i = 0; i < sheet->rows * sheet->columns; i++)
		if (!isfinite(sheet->value[i]))
			return error_set(err, -EINVAL,
					 "row %zu, column %zu is not a finite number; leave out "
					 "that sample, or give a dead pixel a constant",
					 i / sheet->columns + 1, i % sheet->columns + 1);
	return 0;
}

/* Whether a sheet with this many lines can hold a sweep, with or without a line of codes. */
static bool holds_sweep(size_t lines, size_t samples)
{
	return (lines == 1 || lines == 2 || lines == GLV_PIXELS || lines == GLV_PIXELS + 1) &&
	       samples >= FIT_MIN_SAMPLES && samples <= GLV_MAX_SAMPLES;
}

static int orient(const struct glv_sheet *sheet, struct fit_sweep *sweep, struct error *err)
{
	bool in_columns = holds_sweep(sheet->columns, sheet->rows);

	if (!in_columns && !holds_sweep(sheet->rows, sheet->columns))
		return error_set(err, -EINVAL,
				 "the table has %zu rows and %zu columns; it needs 1 or %d curves, "
				 "in rows or in columns, of %d to %d samples each, and may have "
				 "the codes before the first curve",
				 sheet->rows, sheet->columns, GLV_PIXELS, FIT_MIN_SAMPLES,
				 GLV_MAX_SAMPLES);
	sweep->first = sheet->value;
	sweep->curves = in_columns ? sheet->columns : sheet->rows;
	sweep->samples = in_columns ? sheet->rows : sheet->columns;
	sweep->curve_stride = in_columns ? 1 : sheet->columns;
	sweep->sample_stride = in_columns ? sheet->columns : 1;
	return 0;
}

/* A heading that numbers the curves, as spreadsheets and pandas write it, is no measurement. */
static void skip_numbering(struct fit_sweep *sweep)
{
	if (sweep->curves < GLV_PIXELS)
		return;
	for (size_t i = sweep->curves - GLV_PIXELS + 1; i < sweep->curves; i++)
		if (sample_of(sweep, i, 0) - sample_of(sweep, i - 1, 0) != 1)
			return;
	sweep->first += sweep->sample_stride;
	sweep->samples--;
}

/* Whether a line holds whole codes that only rise or only fall. */
static bool counts_codes(const struct fit_sweep *sweep, size_t line)
{
	float direction = sample_of(sweep, line, 1) > sample_of(sweep, line, 0) ? 1 : -1;

	for (size_t i = 0; i < sweep->samples; i++) {
		float code = sample_of(sweep, line, i);

		if (!fit_is_code(code) ||
		    (i > 0 && direction * (code - sample_of(sweep, line, i - 1)) <= 0))
			return false;
	}
	return true;
}

/* The codes come first, unless one curve plainly has them after it. */
static int take_listed_codes(struct fit_sweep *sweep, struct error *err)
{
	bool codes_last = sweep->curves == 2 && !counts_codes(sweep, 0) && counts_codes(sweep, 1);

	for (size_t i = 0; i < sweep->samples; i++) {
		float code = sample_of(sweep, codes_last, i);

		if (code < 0 || code > GLV_MAX_CODE)
			return error_set(
				err, -EINVAL,
				"sample %zu has the code %g; the codes, from 0 to %d, must "
				"come before the intensities",
				i + 1, code, GLV_MAX_CODE);
		sweep->code[i] = (uint16_t)lroundf(code);
	}
	sweep->first += codes_last ? 0 : sweep->curve_stride;
	sweep->curves--;
	return 0;
}

static int space_codes(struct fit_sweep *sweep, int last_code, struct warnings *warnings,
		       struct error *err)
{
	size_t last = last_code == PARAM_UNSET ? GLV_MAX_CODE : CLAMP(last_code, 0, GLV_MAX_CODE);

	if (sweep->samples > last + 1)
		return error_set(err, -EINVAL,
				 "there are %zu samples but only %zu codes from 0 to %zu; put the "
				 "codes in the first column",
				 sweep->samples, last + 1, last);
	if (last_code == PARAM_UNSET && sweep->samples != FIT_CODES)
		warnings_add(warnings,
			     "the %zu samples list no codes, and are taken as evenly spaced from "
			     "0 to %d; if the sweep ended lower the limits are too high, so give "
			     "last_code or a column of codes",
			     sweep->samples, GLV_MAX_CODE);
	for (size_t i = 0; i < sweep->samples; i++)
		sweep->code[i] =
			(uint16_t)lround((double)(i * last) / (double)(sweep->samples - 1));
	return 0;
}

static int check_coverage(const struct fit_sweep *sweep, struct warnings *warnings,
			  struct error *err)
{
	bool seen[FIT_CODES] = { false };
	int distinct = 0, lowest = GLV_MAX_CODE, highest = 0;

	for (size_t i = 0; i < sweep->samples; i++) {
		distinct += !seen[sweep->code[i]];
		seen[sweep->code[i]] = true;
		lowest = MIN(lowest, sweep->code[i]);
		highest = MAX(highest, sweep->code[i]);
	}
	if (distinct < FIT_MIN_SAMPLES)
		return error_set(
			err, -EINVAL,
			"the sweep has %d different codes and needs %d or more; the codes, "
			"from 0 to %d, must come before the intensities",
			distinct, FIT_MIN_SAMPLES, GLV_MAX_CODE);
	if (lowest > MAX_FIRST_CODE)
		return error_set(err, -EINVAL,
				 "the sweep begins at code %d, so the light at rest is unknown; "
				 "begin it at 0, or at %d at the latest",
				 lowest, MAX_FIRST_CODE);
	if ((highest - lowest) / (distinct - 1) > FIT_MAX_SAFE_STEP)
		warnings_add(warnings,
			     "the sweep is too coarse to show a snap-down, so each limit stays "
			     "at a code after which the light still moved; measure every %d codes "
			     "or closer for the full range",
			     FIT_MAX_SAFE_STEP);
	return 0;
}

int fit_find_sweep(const struct glv_sheet *sheet, int last_code, struct fit_sweep *sweep,
		   struct warnings *warnings, struct error *err)
{
	int rc = orient(sheet, sweep, err);

	if (rc == 0)
		rc = check_finite(sheet, err);
	if (rc < 0)
		return rc;
	skip_numbering(sweep);

	if (sweep->curves == 1 || sweep->curves == GLV_PIXELS)
		rc = space_codes(sweep, last_code, warnings, err);
	else if (last_code != PARAM_UNSET)
		rc = error_set(err, -EINVAL, "the table lists its codes, so leave out last_code");
	else
		rc = take_listed_codes(sweep, err);
	return rc < 0 ? rc : check_coverage(sweep, warnings, err);
}

void fit_get_curve(const struct fit_sweep *sweep, size_t index, struct fit_curve *curve)
{
	/* A counting sort: the readings of a code end at end[code]. */
	uint16_t end[FIT_CODES + 1] = { 0 };
	double readings[GLV_MAX_SAMPLES];

	for (size_t i = 0; i < sweep->samples; i++)
		end[sweep->code[i] + 1]++;
	for (int code = 0; code < FIT_CODES; code++)
		end[code + 1] += end[code];
	for (size_t i = 0; i < sweep->samples; i++)
		readings[end[sweep->code[i]]++] = sample_of(sweep, index, i);

	curve->count = 0;
	for (int code = 0, begin = 0; code < FIT_CODES; begin = end[code++]) {
		if (end[code] == begin)
			continue;
		curve->code[curve->count] = code;
		curve->light[curve->count++] =
			fit_quantile(readings + begin, end[code] - begin, 0.5);
	}
}
