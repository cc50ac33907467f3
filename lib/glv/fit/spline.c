/*
 * A penalised cubic spline (Eilers and Marx's P-spline). The penalty is on third differences, so
 * that it does not flatten the rollover, and its weight is the most likely one given the samples.
 */
#include <math.h>

#include "glv/fit/fit.h"

#define SEGMENTS 32
#define BAND 4 /* the basis functions that overlap at any point */
#define TERMS (SEGMENTS + BAND - 1)
#define FREE_TERMS 3 /* a parabola pays no penalty */

/* The penalty's weights that are tried. */
#define LEAST_WEIGHT 1e-4
#define WEIGHT_FACTOR 3
#define WEIGHTS 20

/* Rounding leaves about this much of the sum of squares after a perfect fit. */
#define ROUNDING 1e-9

/* Normal equations. matrix[row][k] is the entry k places left of the diagonal. */
struct equations {
	double matrix[TERMS][BAND];
	double right[TERMS];
	double squares;
};

struct solution {
	double term[TERMS];
	double cost; /* minus twice the log of the restricted likelihood, but for a constant */
};

/*
 * The basis functions that are not zero at a code. Returns the first one's index. A ribbon moves
 * with the square of its voltage, so the segments are shorter at high codes.
 */
static int basis_at(const struct fit_curve *curve, int code, double basis[BAND])
{
	double along =
		(double)(code - curve->code[0]) / (curve->code[curve->count - 1] - curve->code[0]);
	double position = SEGMENTS * along * (0.2 + 0.8 * along * along);
	int segment = MIN((int)position, SEGMENTS - 1);
	double t = position - segment, s = 1 - t;

	basis[0] = s * s * s / 6;
	basis[1] = (3 * t * t * (t - 2) + 4) / 6;
	basis[2] = (3 * s * s * (s - 2) + 4) / 6;
	basis[3] = t * t * t / 6;
	return segment;
}

static void add_square(struct equations *equations, int first, const double row[BAND],
		       double weight)
{
	for (int i = 0; i < BAND; i++)
		for (int j = 0; j <= i; j++)
			equations->matrix[first + i][i - j] += weight * row[i] * row[j];
}

/* Adds the penalty, and solves by Cholesky's method, in place of the matrix. */
static struct solution solve(struct equations equations, double weight, size_t samples)
{
	static const double third_difference[BAND] = { -1, 3, -3, 1 };
	double(*lower)[BAND] = equations.matrix;
	double misfit = equations.squares;
	struct solution result = { .cost = -(TERMS - FREE_TERMS) * log(weight) };

	for (int i = 0; i + BAND <= TERMS; i++)
		add_square(&equations, i, third_difference, weight);
	for (int i = 0; i < TERMS; i++) {
		int first = MAX(i - BAND + 1, 0);
		double right = equations.right[i];

		for (int j = first; j <= i; j++) {
			double sum = lower[i][i - j];

			for (int k = first; k < j; k++)
				sum -= lower[i][i - k] * lower[j][j - k];
			lower[i][i - j] = j < i ? sum / lower[j][0] : sqrt(sum);
		}
		for (int k = first; k < i; k++)
			right -= lower[i][i - k] * result.term[k];
		result.term[i] = right / lower[i][0];
		misfit -= result.term[i] * result.term[i];
		result.cost += 2 * log(lower[i][0]);
	}
	for (int i = TERMS - 1; i >= 0; i--) {
		for (int k = i + 1; k < MIN(i + BAND, TERMS); k++)
			result.term[i] -= lower[k][k - i] * result.term[k];
		result.term[i] /= lower[i][0];
	}
	result.cost +=
		((double)samples - FREE_TERMS) * log(fmax(misfit, ROUNDING * equations.squares));
	return result;
}

void fit_smooth(const struct fit_curve *curve, double light[FIT_CODES])
{
	/* Without the detector's offset, the sums keep their precision. */
	const double offset = curve->light[0];
	struct equations equations = { 0 };
	struct solution best = { .cost = INFINITY };
	double basis[BAND];

	for (size_t i = 0; i < curve->count; i++) {
		int first = basis_at(curve, curve->code[i], basis);
		double value = curve->light[i] - offset;

		add_square(&equations, first, basis, 1);
		for (int k = 0; k < BAND; k++)
			equations.right[first + k] += basis[k] * value;
		equations.squares += value * value;
	}
	for (int i = 0; i < WEIGHTS && equations.squares > 0; i++) {
		struct solution trial =
			solve(equations, LEAST_WEIGHT * pow(WEIGHT_FACTOR, i), curve->count);

		/* The cost of equations that rounding made singular is NAN, and never wins. */
		if (trial.cost < best.cost)
			best = trial;
	}
	for (int code = 0; code <= curve->code[curve->count - 1]; code++) {
		int first = basis_at(curve, MAX(code, curve->code[0]), basis);

		light[code] = offset;
		for (int k = 0; k < BAND; k++)
			light[code] += basis[k] * best.term[first + k];
	}
}
