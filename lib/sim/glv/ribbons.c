/*
 * The 1088 pixels. A ribbon is a capacitor plate on a spring: at a sag x of its gap, the voltage
 * squared goes as x (1 - x)^2 times the gap cubed. That peaks at x = 1/3, where it snaps down.
 * The manual gives no dimensions, so the two constants are chosen to behave as its Figure 3-9.
 */
#include "sim/glv/ribbons.h"

#include <math.h>

#define GAP_QUARTER_WAVES 5.1
#define SNAP_V 19.0

/* From -1 to 1, evenly: a hash, so that it is the same on every machine. */
static double scatter(uint32_t seed, size_t pixel)
{
	uint64_t bits = ((uint64_t)seed << 32 | (pixel + 1)) * UINT64_C(0x9E3779B97F4A7C15);

	bits = (bits ^ bits >> 32) * UINT64_C(0xD6E8FEB86659FD93);
	bits = (bits ^ bits >> 32) * UINT64_C(0xD6E8FEB86659FD93);
	return (double)(bits >> 32) / 0x1p31 - 1;
}

void sim_ribbons_init(struct sim_ribbons *ribbons, const struct sim_glv_config *config)
{
	*ribbons = (struct sim_ribbons){ .order = config->order };
	for (size_t pixel = 0; pixel < SIM_PIXELS; pixel++) {
		double gap = 1 + config->gap_spread * scatter(config->seed, pixel);

		ribbons->gap[pixel] = (float)(GAP_QUARTER_WAVES * gap);
		ribbons->snap_v[pixel] = (float)(SNAP_V * gap * sqrt(gap));
	}
}

static int16_t count_below(const float output_v[SIM_CODES], double limit_v)
{
	int low = 0, high = SIM_CODES;

	if (output_v[SIM_CODES - 1] < limit_v)
		return SIM_CODES;
	if (output_v[0] >= limit_v)
		return 0;
	while (low < high) {
		int middle = (low + high) / 2;

		if (output_v[middle] < limit_v)
			low = middle + 1;
		else
			high = middle;
	}
	return (int16_t)low;
}

static void make_safe(struct sim_ribbons *ribbons, size_t pixel)
{
	ribbons->lowest_safe[pixel] = 0;
	ribbons->highest_safe[pixel] = SIM_CODES - 1;
}

void sim_ribbons_set_drive(struct sim_ribbons *ribbons, const struct sim_drive *drive)
{
	float output_v[SIM_DRIVERS][SIM_CODES];

	ribbons->drive = *drive;
	ribbons->at_risk = false;
	if (drive->vddah_v <= 0)
		return;
	for (int index = 0; index < SIM_DRIVERS; index++)
		sim_slm212_output(index, &drive->shape[index], drive->vddah_v, output_v[index]);

	for (size_t pixel = 0; pixel < SIM_PIXELS; pixel++) {
		const float *curve_v = output_v[sim_driver_of_pixel(pixel)];
		double snap_v = ribbons->snap_v[pixel] * (1 - drive->softening);

		ribbons->lowest_safe[pixel] = count_below(curve_v, drive->common_v - snap_v);
		ribbons->highest_safe[pixel] = count_below(curve_v, drive->common_v + snap_v) - 1;
		if (fabs(drive->bias_v - drive->common_v) >= snap_v)
			ribbons->highest_safe[pixel] = -1;
		if (ribbons->snapped[pixel] || pixel + 1 == ribbons->dead_pixel)
			make_safe(ribbons, pixel);
		ribbons->at_risk |= ribbons->lowest_safe[pixel] > 0 ||
				    ribbons->highest_safe[pixel] < SIM_CODES - 1;
	}
}

static int16_t snaps(const struct sim_ribbons *ribbons, const uint16_t *code, size_t pixel)
{
	return ((int16_t)code[pixel] < ribbons->lowest_safe[pixel]) |
	       ((int16_t)code[pixel] > ribbons->highest_safe[pixel]);
}

size_t sim_ribbons_load(struct sim_ribbons *ribbons, const uint16_t *code)
{
	int16_t any = 0;
	size_t first = 0;

	if (!ribbons->at_risk)
		return 0;
	/* Without a branch, so that it vectorises: this runs on every strobe. */
	for (size_t pixel = 0; pixel < SIM_PIXELS; pixel++)
		any |= snaps(ribbons, code, pixel);
	for (size_t pixel = SIM_PIXELS; any && pixel-- > 0;) {
		if (!snaps(ribbons, code, pixel))
			continue;
		ribbons->snapped[pixel] = true;
		ribbons->snapped_count++;
		make_safe(ribbons, pixel);
		first = pixel + 1;
	}
	return first;
}

static void tabulate(struct sim_ribbons *ribbons)
{
	for (int i = 0; i <= SIM_CURVE_STEPS; i++) {
		double share = (double)i / SIM_CURVE_STEPS;

		/* The stable root of 27/4 x (1 - x)^2 = share^2. */
		ribbons->sag[i] = (float)(4.0 / 3 * pow(sin(asin(share) / 3), 2));
		ribbons->diffracted[i] = (float)pow(sin(M_PI * share), 2);
	}
	ribbons->tabulated = true;
}

/* A table's value at `share` of its span; past the end, its last. */
static float look_up(const float *table, float share)
{
	float position = MIN(share, 1.0F) * SIM_CURVE_STEPS;
	int i = MIN((int)position, SIM_CURVE_STEPS - 1);

	return table[i] + (table[i + 1] - table[i]) * (position - (float)i);
}

void sim_optics_init(struct sim_optics *optics, struct sim_ribbons *ribbons,
		     const struct sim_drive *drive)
{
	float bias_across_v = (float)fabs(drive->bias_v - drive->common_v);

	if (!ribbons->tabulated)
		tabulate(ribbons);
	optics->ribbons = ribbons;
	for (int index = 0; index < SIM_DRIVERS; index++) {
		float *across_v = optics->across_v[index];

		sim_slm212_output(index, &drive->shape[index], drive->vddah_v, across_v);
		for (int code = 0; code < SIM_CODES; code++)
			across_v[code] = fabsf(across_v[code] - (float)drive->common_v);
	}
	for (size_t pixel = 0; pixel < SIM_PIXELS; pixel++) {
		float per_snap_v = (float)(1 / (ribbons->snap_v[pixel] * (1 - drive->softening)));

		optics->per_snap_v[pixel] = pixel + 1 == ribbons->dead_pixel ? 0 : per_snap_v;
		optics->bias_sag[pixel] = look_up(ribbons->sag, bias_across_v * per_snap_v);
	}
}

/*
 * Section 1.2: the 0th order is gone at a depth of a quarter wave, and the 1st is its complement.
 */
void sim_optics_light(const struct sim_optics *optics, const uint16_t *code, float *light)
{
	const struct sim_ribbons *ribbons = optics->ribbons;

	for (size_t pixel = 0; pixel < SIM_PIXELS; pixel++) {
		float across_v = optics->across_v[sim_driver_of_pixel(pixel)][code[pixel]];
		float sag = ribbons->snapped[pixel]
				    ? 1
				    : look_up(ribbons->sag, across_v * optics->per_snap_v[pixel]);
		float half_waves = fabsf(sag - optics->bias_sag[pixel]) * ribbons->gap[pixel] / 2;
		float diffracted =
			look_up(ribbons->diffracted, half_waves - (float)(int)half_waves);

		light[pixel] = ribbons->order == 0 ? 1 - diffracted : diffracted;
	}
}
