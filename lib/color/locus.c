/* The spectral and Planckian loci, both worked out from the standard observer. */
#include <errno.h>
#include <math.h>

#include "color/color.h"
#include "color/observer.h"

#define MIN_WAVELENGTH_NM 380.0
#define MAX_WAVELENGTH_NM 780.0

/* The second radiation constant, with the value that colorimetry uses. */
#define C2_NM_K 1.4388e7

/* A colour's temperature is looked for well beyond those that can be set. */
#define SEARCH_MIN_K 1000.0
#define SEARCH_MAX_K 100000.0
#define SEARCH_STEPS 32
#define DUV_ROUNDING 1e-7

/* CIE 1960. */
struct uv {
	double u, v;
};

struct locus_point {
	struct uv at;
	struct uv tangent; /* of length 1, towards red */
};

int color_from_wavelength(double wavelength_nm, struct color_xy *xy, struct error *err)
{
	if (!(wavelength_nm >= MIN_WAVELENGTH_NM && wavelength_nm <= MAX_WAVELENGTH_NM))
		return error_set(err, -EINVAL, "wavelength_nm must be from %g to %g, not %g",
				 MIN_WAVELENGTH_NM, MAX_WAVELENGTH_NM, wavelength_nm);

	double position = (wavelength_nm - OBSERVER_FIRST_NM) / OBSERVER_STEP_NM;
	int first = (int)position - 1;
	double xyz[3] = { 0 };

	/* Lagrange's cubic through the four nearest rows. */
	for (int row = first; row < first + 4; row++) {
		double weight = 1;

		for (int other = first; other < first + 4; other++)
			if (other != row)
				weight *= (position - other) / (row - other);
		for (int i = 0; i < 3; i++)
			xyz[i] += weight * color_observer[row][i];
	}

	/* The cubic dips below zero where z-bar ends. */
	double sum = xyz[0] + xyz[1] + fmax(xyz[2], 0);

	*xy = (struct color_xy){ xyz[0] / sum, xyz[1] / sum };
	return 0;
}

/* Integrates Planck's law, and its derivative by 1/T, against the observer. */
static struct locus_point planckian(double per_kelvin)
{
	double xyz[3] = { 0 }, slope[3] = { 0 };

	for (int row = 0; row < OBSERVER_ROWS; row++) {
		double nm = OBSERVER_FIRST_NM + OBSERVER_STEP_NM * row;
		double photons = 1 / expm1(C2_NM_K / nm * per_kelvin);
		double power = photons / (nm * nm * nm * nm * nm);

		for (int i = 0; i < 3; i++) {
			xyz[i] += power * color_observer[row][i];
			slope[i] -= power * (1 + photons) / nm * color_observer[row][i];
		}
	}

	double sum = xyz[0] + 15 * xyz[1] + 3 * xyz[2];
	double sum_slope = slope[0] + 15 * slope[1] + 3 * slope[2];
	struct uv at = { 4 * xyz[0] / sum, 6 * xyz[1] / sum };
	double du = (4 * slope[0] - at.u * sum_slope) / sum;
	double dv = (6 * slope[1] - at.v * sum_slope) / sum;
	double length = hypot(du, dv);

	return (struct locus_point){ at, { du / length, dv / length } };
}

int color_from_cct(double cct_k, double duv, struct color_xy *xy, struct error *err)
{
	if (!(cct_k >= COLOR_MIN_CCT_K && cct_k <= COLOR_MAX_CCT_K))
		return error_set(err, -EINVAL, "cct_k must be from %g to %g, not %g",
				 COLOR_MIN_CCT_K, COLOR_MAX_CCT_K, cct_k);
	if (!(fabs(duv) <= COLOR_MAX_DUV))
		return error_set(err, -EINVAL, "duv must be from %g to %g, not %g", -COLOR_MAX_DUV,
				 COLOR_MAX_DUV, duv);

	struct locus_point locus = planckian(1 / cct_k);
	double u = locus.at.u - duv * locus.tangent.v;
	double v = locus.at.v + duv * locus.tangent.u;
	double sum = 2 * u - 8 * v + 4;

	*xy = (struct color_xy){ 3 * u / sum, 2 * v / sum };
	return 0;
}

bool color_to_cct(struct color_xy xy, double *cct_k, double *duv)
{
	double sum = 12 * xy.y - 2 * xy.x + 3;
	struct uv color = { 4 * xy.x / sum, 6 * xy.y / sum };
	const double bluest = 1 / SEARCH_MAX_K, reddest = 1 / SEARCH_MIN_K;
	double low = bluest, high = reddest, across = NAN;

	/* Bisects for the point of the locus whose normal passes through the colour. */
	for (int step = 0; step < SEARCH_STEPS; step++) {
		double middle = (low + high) / 2;
		struct locus_point locus = planckian(middle);
		double du = color.u - locus.at.u, dv = color.v - locus.at.v;

		if (du * locus.tangent.u + dv * locus.tangent.v > 0)
			low = middle;
		else
			high = middle;
		across = dv * locus.tangent.u - du * locus.tangent.v;
	}
	if (low == bluest || high == reddest || !(fabs(across) <= COLOR_MAX_DUV + DUV_ROUNDING))
		return false;
	*cct_k = 2 / (low + high);
	*duv = across;
	return true;
}
