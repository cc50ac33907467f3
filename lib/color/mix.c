/*
 * Mixing, in CIE 1976 (u', v'). There a mixture lies at the weighted mean of its primaries, each
 * weighing its lumens divided by its v', and a distance says how wrong a colour looks.
 */
#include <errno.h>
#include <math.h>

#include "color/color.h"

/* A white this near the gamut's edge is on it: an xy with four decimals is no more exact. */
#define EDGE_TOLERANCE 0.0002
/* Twice the area below which three primaries are on one line. */
#define MIN_DOUBLE_AREA 1e-9

struct point {
	double u, v;
	double weight; /* at full light; 0 for an absent primary */
};

static struct point to_point(struct color_primary light)
{
	double sum = 12 * light.xy.y - 2 * light.xy.x + 3;
	struct point point = { 4 * light.xy.x / sum, 9 * light.xy.y / sum, 0 };

	point.weight = light.lumens / point.v;
	if (light.xy.y > 0 && sum > 0 && point.weight > 0 && isfinite(point.weight + point.u))
		return point;
	return (struct point){ 0 };
}

static double double_area(struct point a, struct point b, struct point c)
{
	return (b.u - a.u) * (c.v - a.v) - (c.u - a.u) * (b.v - a.v);
}

/* Each primary's share of the weight, if the white lies within a true triangle. */
static bool share_inside(const struct point corner[CHANNELS], struct point white,
			 double share[CHANNELS])
{
	double whole = double_area(corner[RED], corner[GREEN], corner[BLUE]);

	if (fabs(whole) < MIN_DOUBLE_AREA)
		return false;
	for (int i = 0; i < CHANNELS; i++) {
		share[i] =
			double_area(white, corner[(i + 1) % CHANNELS], corner[(i + 2) % CHANNELS]) /
			whole;
		if (corner[i].weight == 0 || share[i] < 0)
			return false;
	}
	return true;
}

/* The shares of the mixture of `a` and `b` that is nearest the white. Returns how near. */
static double share_on_edge(const struct point corner[CHANNELS], int a, int b, struct point white,
			    double share[CHANNELS])
{
	double du = corner[b].u - corner[a].u, dv = corner[b].v - corner[a].v;
	double wu = white.u - corner[a].u, wv = white.v - corner[a].v;
	double along = corner[b].weight / (corner[a].weight + corner[b].weight);

	/* Two primaries of one colour both give all their light. */
	if (du * du + dv * dv > 0)
		along = CLAMP((wu * du + wv * dv) / (du * du + dv * dv), 0, 1);
	share[RED] = share[GREEN] = share[BLUE] = 0;
	share[a] += 1 - along;
	share[b] += along;
	return hypot(wu - along * du, wv - along * dv);
}

/* Turns shares into levels, the largest being 1. Returns the weight of that mixture. */
static double to_levels(const struct point corner[CHANNELS], const double share[CHANNELS],
			double level[CHANNELS])
{
	double largest = 0;

	for (int i = 0; i < CHANNELS; i++) {
		level[i] = share[i] > 0 ? share[i] / corner[i].weight : 0;
		largest = fmax(largest, level[i]);
	}
	for (int i = 0; i < CHANNELS; i++)
		level[i] /= largest;
	return 1 / largest;
}

/* The brightest mixture of one or two primaries that gives the white. */
static int solve_on_edges(const struct point corner[CHANNELS], struct point white,
			  double level[CHANNELS], struct error *err)
{
	double nearest = INFINITY, brightest = 0;

	for (int a = 0; a < CHANNELS; a++) {
		for (int b = a; b < CHANNELS; b++) {
			double share[CHANNELS], trial[CHANNELS];

			if (corner[a].weight == 0 || corner[b].weight == 0)
				continue;

			double distance = share_on_edge(corner, a, b, white, share);

			nearest = fmin(nearest, distance);
			if (distance <= EDGE_TOLERANCE &&
			    to_levels(corner, share, trial) > brightest)
				brightest = to_levels(corner, share, level);
		}
	}
	if (brightest > 0)
		return 0;
	if (isinf(nearest))
		return error_set(err, -EINVAL,
				 "no source has both a colour and lumens, so a white cannot be "
				 "mixed; configure xy (or wavelength_nm) and lumens, or set gains");
	return error_set(err, -EINVAL,
			 "that white is outside the gamut of the sources, by %.4f in u'v'; choose "
			 "one that they can mix, or set gains",
			 nearest);
}

int color_solve(const struct color_primary primary[CHANNELS], struct color_xy white,
		double level[CHANNELS], struct error *err)
{
	struct point corner[CHANNELS];
	double share[CHANNELS];

	if (!(white.x >= 0 && white.x <= 1 && white.y > 0 && white.y <= 1))
		return error_set(err, -EINVAL,
				 "xy (%g, %g) is outside any gamut: x must be from 0 to 1, and y "
				 "above 0 and up to 1",
				 white.x, white.y);

	struct point target = to_point((struct color_primary){ white, 1 });

	for (int i = 0; i < CHANNELS; i++)
		corner[i] = to_point(primary[i]);
	if (!share_inside(corner, target, share))
		return solve_on_edges(corner, target, level, err);
	to_levels(corner, share, level);
	return 0;
}

struct color_primary color_mix(const struct color_primary primary[CHANNELS],
			       const double level[CHANNELS])
{
	double lumens = 0, weight = 0, u = 0, v = 0;

	for (int i = 0; i < CHANNELS; i++) {
		if (!(level[i] > 0 && primary[i].lumens > 0))
			continue;

		struct point point = to_point(primary[i]);
		/* Light of an unknown colour makes the mixture's colour unknown. */
		double part = point.weight > 0 ? level[i] * point.weight : NAN;

		lumens += level[i] * primary[i].lumens;
		weight += part;
		u += part * point.u;
		v += part * point.v;
	}
	if (!(weight > 0))
		return (struct color_primary){ { NAN, NAN }, lumens };

	double sum = 6 * u - 16 * v + 12 * weight;

	return (struct color_primary){ { 9 * u / sum, 4 * v / sum }, lumens };
}
