/* Robust statistics on one curve: its noise, its glitches, and the mark of a snap-down. */
#include <math.h>
#include <string.h>

#include "glv/fit/fit.h"

/* The median size of a normal error, in standard deviations. */
#define MEDIAN_DEVIATION 0.6745
/* Smaller departures than this share of the curve's range are left to the smoothing. */
#define MIN_GLITCH 0.03
#define MIN_LEAP 0.15
/* A glitch may be this many samples long, in a sweep that is dense enough. */
#define MAX_GLITCH_SAMPLES 7
#define MAX_WINDOW (2 * MAX_GLITCH_SAMPLES + 1)
/* Light within this share of either end of its range may be at a turn of the curve. */
#define TURN_DEPTH 0.15
/* Before a snap-down the overdrive grows by at most this factor a sample; a glitch, by more. */
#define MAX_QUICKENING 4
/* The longest level tail of a sound curve, as a multiple of the way into it. */
#define MAX_TAIL_AT_TURN 6
#define MAX_TAIL_ON_SLOPE 4

/* Hoare's selection: puts values[rank] in its sorted place, with nothing larger before it. */
static void select_rank(double *values, ptrdiff_t count, ptrdiff_t rank)
{
	for (ptrdiff_t low = 0, high = count - 1; low < high;) {
		double pivot = values[rank];
		ptrdiff_t i = low, j = high;

		while (i <= j) {
			while (i < high && values[i] < pivot)
				i++;
			while (j > low && values[j] > pivot)
				j--;
			if (i <= j) {
				double swapped = values[i];

				values[i++] = values[j];
				values[j--] = swapped;
			}
		}
		low = j < rank ? i : low;
		high = i > rank ? j : high;
	}
}

double fit_quantile(double *values, size_t count, double share)
{
	double position = share * (double)(count - 1);
	size_t rank = (size_t)ceil(position);

	select_rank(values, (ptrdiff_t)count, (ptrdiff_t)rank);
	if (rank == 0 || (double)rank == position)
		return values[rank];
	select_rank(values, (ptrdiff_t)rank, (ptrdiff_t)rank - 1);
	return values[rank] - ((double)rank - position) * (values[rank] - values[rank - 1]);
}

/* How far a sample is from the cubic through its four neighbours, scaled to one reading's noise. */
static double roughness(const int code[5], const double light[5])
{
	double sum = 0, squares = 0;

	for (int i = 0; i < 5; i++) {
		double product = 1;

		for (int j = 0; j < 5; j++)
			product *= i == j ? 1 : code[i] - code[j];
		sum += light[i] / product;
		squares += 1 / (product * product);
	}
	return fabs(sum) / sqrt(squares);
}

double fit_noise(const struct fit_curve *curve)
{
	double rough[FIT_CODES];
	size_t count = curve->count - 4;

	for (size_t i = 0; i < count; i++)
		rough[i] = roughness(curve->code + i, curve->light + i);
	return fit_quantile(rough, count, 0.5) / MEDIAN_DEVIATION;
}

struct range {
	double low, high;
};

/* Leaves out `share` of the samples at either extreme. */
static struct range light_range(const struct fit_curve *curve, double share)
{
	double light[FIT_CODES];
	struct range range;

	memcpy(light, curve->light, curve->count * sizeof(light[0]));
	range.low = fit_quantile(light, curve->count, share);
	range.high = fit_quantile(light, curve->count, 1 - share);
	return range;
}

/* Hampel's test, about the local trend. A curve that bends here is given that much more room. */
static bool is_glitch(const struct fit_curve *curve, size_t at, double tolerance)
{
	size_t half = CLAMP(curve->count / 32, 2, MAX_GLITCH_SAMPLES), width = 2 * half + 1;
	size_t first = MIN(at - MIN(at, half), curve->count - width);
	const double *light = curve->light + first;
	const int *code = curve->code + first;
	double work[MAX_WINDOW];

	for (size_t i = 1; i < width; i++)
		work[i - 1] = (light[i] - light[i - 1]) / (code[i] - code[i - 1]);

	double slope = fit_quantile(work, width - 1, 0.5);

	for (size_t i = 0; i < width; i++)
		work[i] = light[i] - slope * (code[i] - curve->code[at]);

	double expected = fit_quantile(work, width, 0.5);

	for (size_t i = 0; i < width; i++)
		work[i] = fabs(work[i] - expected);

	double bend = fit_quantile(work, width, 0.5) / MEDIAN_DEVIATION;

	/* Near an end of the sweep the trend is extrapolated, and is that much less sure. */
	double unsure = fabs(slope * (curve->code[at] - code[half]));

	return fabs(curve->light[at] - expected) > tolerance + FIT_STRAY_SIGMAS * bend + unsure;
}

/* Returns how many of the samples that it dropped were the sweep's last. */
static size_t drop_glitches(struct fit_curve *curve, double tolerance)
{
	bool glitch[FIT_CODES];
	size_t kept = 0, trailing = 0;

	/* A sample that is close to a sound one is sound, which spares most of them the test. */
	for (size_t i = 0; i < curve->count; i++)
		glitch[i] = (i == 0 || glitch[i - 1] ||
			     fabs(curve->light[i] - curve->light[i - 1]) > tolerance) &&
			    is_glitch(curve, i, tolerance);
	for (size_t i = 0; i < curve->count; i++) {
		trailing = glitch[i] ? trailing + 1 : 0;
		curve->code[kept] = curve->code[i];
		curve->light[kept] = curve->light[i];
		kept += !glitch[i];
	}
	curve->count = kept;
	return trailing;
}

/* The samples at the sweep's end whose light is level. */
struct tail {
	size_t first;
	double level;
};

/* Passes over up to `glitches` samples in a row that are not level. */
static struct tail find_tail(const struct fit_curve *curve, double tolerance, size_t glitches)
{
	struct tail tail = { curve->count - 1, curve->light[curve->count - 1] };
	size_t count = 1;

	for (size_t i = tail.first; i-- > 0 && tail.first - i <= glitches + 1;) {
		if (fabs(curve->light[i] - tail.level) > tolerance)
			continue;
		tail.first = i;
		tail.level += (curve->light[i] - tail.level) / (double)++count;
	}
	return tail;
}

/* Whether the light was on its way back from the rollover, and then leapt the other way. */
static bool leaps_back(const struct fit_curve *curve, struct tail tail, double tolerance,
		       double min_leap)
{
	if (tail.first < 3)
		return false;

	double first[] = { curve->light[0], curve->light[1], curve->light[2] };
	double sign = fit_quantile(first, ARRAY_SIZE(first), 0.5) > tail.level ? 1 : -1;
	/* How far the last two samples are from the tail, towards the light at rest. */
	double last = sign * (curve->light[tail.first - 1] - tail.level);
	double earlier = sign * (curve->light[tail.first - 2] - tail.level);
	size_t at_rollover = 0;

	for (size_t i = 0; i < tail.first; i++)
		at_rollover += sign * (curve->light[i] - tail.level) < last - 2 * tolerance;
	return at_rollover > 1 && last > min_leap &&
	       earlier > fmax(last / MAX_QUICKENING, tolerance);
}

/* A sound curve can end level, but it slows down first: its tail is not long beside the way in. */
static bool stops_short(const struct fit_curve *curve, struct tail tail, double tolerance)
{
	struct range range = light_range(curve, 0);
	double near = TURN_DEPTH * (range.high - range.low);
	bool at_turn = tail.level < range.low + near || tail.level > range.high - near;
	double depth = fmax(2 * tolerance, at_turn ? near : 0);
	const int *code = curve->code;
	size_t before = tail.first;

	while (before > 0 && fabs(curve->light[before] - tail.level) <= depth)
		before--;
	return before > 0 && code[curve->count - 1] - code[tail.first] >
				     (at_turn ? MAX_TAIL_AT_TURN : MAX_TAIL_ON_SLOPE) *
					     (code[tail.first] - code[before]);
}

static double span_of(const struct fit_curve *curve)
{
	struct range range = light_range(curve, 0.1);

	return range.high - range.low;
}

static double tolerance_of(double span, double noise)
{
	return fmax(FIT_STRAY_SIGMAS * noise, MIN_GLITCH * span);
}

/*
 * A ribbon that has snapped down moves no more, so a sample is sound if the light changes after
 * it. Where samples are far apart, those of the level tail may look sound and not be.
 */
int fit_proven_code(const struct fit_curve *curve, double noise)
{
	size_t first = find_tail(curve, tolerance_of(span_of(curve), noise), 0).first;
	int proven = curve->code[first - MIN(first, 1)];

	return curve->code[first] - proven > FIT_MAX_SAFE_STEP ? proven : GLV_MAX_CODE;
}

/* After a snap-down no code changes the light, so each of its marks is a kind of level tail. */
bool fit_clean(struct fit_curve *curve, double noise)
{
	double span = span_of(curve), tolerance = tolerance_of(span, noise);
	struct tail tail = find_tail(curve, tolerance, 1);
	bool snapped = false;

	/* This comes first, or the overdrive before such a leap might pass for a glitch. */
	if (leaps_back(curve, tail, tolerance, MIN_LEAP * span)) {
		snapped = curve->count - tail.first > 1;
		curve->count = tail.first;
	}
	if (curve->count < FIT_MIN_SOUND_SAMPLES)
		return snapped;

	/* A snap-down just before the sweep's end looks like a glitch that never ends. */
	snapped |= drop_glitches(curve, tolerance) > 1;
	if (curve->count < FIT_MIN_SOUND_SAMPLES)
		return snapped;

	tail = find_tail(curve, tolerance, 0);
	if (!stops_short(curve, tail, tolerance))
		return snapped;
	curve->count = tail.first;
	return true;
}
