/*
 * Pixels that reach half their light at the same code have much the same curve. Their mean shape
 * is nearly free of noise, and leaves a pixel's own samples only three numbers to settle: offset,
 * gain, and a stretch of the codes. A pixel whose samples do not fit that shape keeps its own.
 */
#include <errno.h>
#include <math.h>

#include "glv/fit/fit.h"

#define GROUP_PIXELS 32
#define TERMS 3
/*
 * The pixel's own spline has about ten more degrees of freedom, each of which takes one variance
 * off its sum of squares by chance. A gain of this many is no chance.
 */
#define MAX_EXTRA_VARIANCES 40

struct member {
	double half_code;
	int pixel;
};

struct group {
	size_t count;
	int pixel[2 * GROUP_PIXELS];
	struct fit_trace trace[2 * GROUP_PIXELS];
	double shape[FIT_CODES]; /* the mean progress, as far as half of them were measured */
	int last;
};

static int compare_members(const void *left, const void *right)
{
	const struct member *a = left, *b = right;

	if (a->half_code != b->half_code)
		return a->half_code < b->half_code ? -1 : 1;
	return a->pixel - b->pixel;
}

static void find_shape(struct group *group)
{
	for (int code = 0; code <= GLV_MAX_CODE; code++) {
		double sum = 0;
		size_t count = 0;

		for (size_t i = 0; i < group->count; i++) {
			if (code <= group->trace[i].last) {
				sum += fit_progress(&group->trace[i], code);
				count++;
			}
		}
		if (2 * count < group->count)
			return;
		group->shape[code] = sum / (double)count;
		group->last = code;
	}
}

static void basis_at(const struct group *group, int code, double basis[TERMS])
{
	int below = MAX(code - 1, 0), above = MIN(code + 1, group->last);

	basis[0] = 1;
	basis[1] = group->shape[code];
	basis[2] = code * (group->shape[above] - group->shape[below]) / (above - below);
}

/* Least squares, by Gauss-Jordan elimination. Singular equations give terms that are not finite. */
static void fit_terms(const struct group *group, const struct fit_curve *curve, size_t count,
		      double term[TERMS])
{
	double matrix[TERMS][TERMS + 1] = { 0 }, row[TERMS + 1];

	for (size_t i = 0; i < count; i++) {
		basis_at(group, curve->code[i], row);
		row[TERMS] = curve->light[i];
		for (int j = 0; j < TERMS; j++)
			for (int k = 0; k <= TERMS; k++)
				matrix[j][k] += row[j] * row[k];
	}
	for (int pivot = 0; pivot < TERMS; pivot++)
		for (int j = 0; j < TERMS; j++)
			for (int k = TERMS; k >= pivot && j != pivot; k--)
				matrix[j][k] -=
					matrix[j][pivot] / matrix[pivot][pivot] * matrix[pivot][k];
	for (int j = 0; j < TERMS; j++)
		term[j] = matrix[j][TERMS] / matrix[j][j];
}

/*
 * Puts the group's shape in place of the pixel's own, up to its limit: beyond that, pixels differ
 * more. Returns false if the shape does not fit.
 */
static bool adopt_shape(const struct group *group, int limit_code, struct fit_trace *trace)
{
	const struct fit_curve *curve = &trace->curve;
	const int order = trace->order, last = MIN(group->last, limit_code);
	double term[TERMS], basis[TERMS], own = 0, shared = 0;
	size_t count = 0;

	if (MIN(trace->peak, limit_code) > last)
		return false;
	for (; count < curve->count && curve->code[count] <= last; count++)
		own += pow(curve->light[count] - trace->light[curve->code[count]], 2);

	fit_terms(group, curve, count, term);
	for (int code = 0; code <= last; code++) {
		basis_at(group, code, basis);
		trace->light[code] = term[0] * basis[0] + term[1] * basis[1] + term[2] * basis[2];
	}
	for (size_t i = 0; i < count; i++)
		shared += pow(curve->light[i] - trace->light[curve->code[i]], 2);

	double variance = fmax(trace->noise * trace->noise, own / (double)count);

	if (count < FIT_MIN_SAMPLES || !(shared - own < MAX_EXTRA_VARIANCES * variance))
		return false;
	trace->last = last;
	fit_find_peak(trace);
	return trace->swing > 0 && trace->order == order;
}

int fit_pool(const struct fit_sweep *sweep, struct glv_response response[GLV_PIXELS],
	     double swing[GLV_PIXELS])
{
	AUTO_FREE struct group *group = malloc(sizeof(*group));
	struct member live[GLV_PIXELS];
	size_t count = 0;

	if (!group)
		return -ENOMEM;
	for (int i = 0; i < GLV_PIXELS; i++)
		if (response[i].state != GLV_PIXEL_DEAD)
			live[count++] = (struct member){ fit_half_code(&response[i]), i };
	qsort(live, count, sizeof(live[0]), compare_members);

	/* Traces are made again, a group at a time, as all of them together would take 22 MB. */
	for (size_t index = 0, groups = count / GROUP_PIXELS; index < groups; index++) {
		group->count = 0;
		for (size_t i = index * count / groups; i < (index + 1) * count / groups; i++)
			if (fit_trace(sweep, live[i].pixel, &group->trace[group->count]))
				group->pixel[group->count++] = live[i].pixel;
		find_shape(group);
		for (size_t i = 0; i < group->count; i++) {
			int pixel = group->pixel[i];

			if (!adopt_shape(group, response[pixel].limit_code, &group->trace[i]))
				continue;
			fit_read_table(&group->trace[i], &response[pixel]);
			swing[pixel] = group->trace[i].swing;
		}
	}
	return 0;
}
