#include "pattern/generator.h"

#include <errno.h>
#include <math.h>

#define FIELD(field, kind) PARAM(struct generator_settings, field, kind)
#define COLUMNS FIELD(columns, INT), "1", 1, PATTERN_MAX_COLUMNS
#define LOW FIELD(low, REAL), "0", 0, PATTERN_MAX_CODE
/* These have no fallback, since theirs depends on the units. */
#define HIGH FIELD(high, REAL), NULL, 0, PATTERN_MAX_CODE
#define VALUE FIELD(value, REAL), NULL, 0, PATTERN_MAX_CODE

enum { ALONG_PIXELS, ALONG_COLUMNS };
enum { SQUARE, SINE, SAWTOOTH };
enum { NATURAL, SEQUENCY };

static const char *const directions[] = { "pixels", "columns", NULL };
static const char *const shapes[] = { "square", "sine", "sawtooth", NULL };
static const char *const orderings[] = { "natural", "sequency", NULL };

static double between(const struct generator_settings *settings, double fraction)
{
	return settings->low + (settings->high - settings->low) * fraction;
}

/* From 1 at a whole turn to 0 at a half. */
static double raised_cosine(double turns)
{
	return 0.5 + 0.5 * cos(2 * M_PI * turns);
}

static const struct param flat_params[] = { { VALUE }, { COLUMNS }, { NULL } };

static double flat_value(const struct generator_settings *settings, int column, int pixel)
{
	(void)column;
	(void)pixel;
	return settings->value;
}

static const struct param ramp_params[] = {
	{ FIELD(along, CHOICE), "pixels", .choices = directions },
	{ LOW },
	{ HIGH },
	{ COLUMNS },
	{ NULL },
};

static int ramp_prepare(struct generator_settings *settings, struct error *err)
{
	if (settings->along == ALONG_COLUMNS && settings->columns < 2)
		return error_set(err, -EINVAL, "columns must be 2 or more for a ramp along them");
	return 0;
}

static double ramp_value(const struct generator_settings *settings, int column, int pixel)
{
	return between(settings, settings->along == ALONG_COLUMNS
					 ? column / (settings->columns - 1.0)
					 : pixel / (PATTERN_PIXELS - 1.0));
}

static const struct param grating_params[] = {
	{ FIELD(period, REAL), "8", 2, 2 * PATTERN_PIXELS },
	{ FIELD(shape, CHOICE), "square", .choices = shapes },
	{ FIELD(duty, REAL), NULL, 0, 1 },
	{ FIELD(shift, REAL), "0", -2 * PATTERN_PIXELS, 2 * PATTERN_PIXELS },
	{ FIELD(shift_per_column, REAL), "0", -PATTERN_PIXELS, PATTERN_PIXELS },
	{ LOW },
	{ HIGH },
	{ COLUMNS },
	{ NULL },
};

static int grating_prepare(struct generator_settings *settings, struct error *err)
{
	if (isnan(settings->duty))
		settings->duty = 0.5;
	else if (settings->shape != SQUARE)
		return error_set(err, -EINVAL, "duty applies only where shape is square");
	return 0;
}

static double grating_value(const struct generator_settings *settings, int column, int pixel)
{
	/* Puts a pixel that is exactly on an edge past it, however the division rounds. */
	const double nudge = 1e-8;
	double turns =
		(pixel - settings->shift - column * settings->shift_per_column) / settings->period;
	double phase = fmax(turns - floor(turns + nudge), 0);

	if (settings->shape == SQUARE)
		return between(settings, phase + nudge < settings->duty);
	return between(settings, settings->shape == SINE ? raised_cosine(phase) : phase);
}

static const struct param pixel_params[] = {
	{ FIELD(pixel, INT), "544", 1, PATTERN_PIXELS },
	{ FIELD(width, INT), "1", 1, PATTERN_PIXELS },
	{ FIELD(step, INT), "0", -PATTERN_PIXELS, PATTERN_PIXELS },
	{ LOW },
	{ HIGH },
	{ COLUMNS },
	{ NULL },
};

static double pixel_value(const struct generator_settings *settings, int column, int pixel)
{
	int past = (pixel + 1 - settings->pixel - column * settings->step) % PATTERN_PIXELS;

	return between(settings, (past + PATTERN_PIXELS) % PATTERN_PIXELS < settings->width);
}

static const struct param sweep_params[] = {
	{ FIELD(first_code, INT), "0", 0, PATTERN_MAX_CODE },
	{ FIELD(last_code, INT), "1023", 0, PATTERN_MAX_CODE },
	{ FIELD(step, INT), "1", 1, PATTERN_MAX_CODE },
	{ FIELD(hold, INT), "1", 1, PATTERN_MAX_COLUMNS },
	{ NULL },
};

static int sweep_prepare(struct generator_settings *settings, struct error *err)
{
	int span = settings->last_code - settings->first_code;
	int codes = abs(span) / settings->step + 1;

	if (codes * settings->hold > PATTERN_MAX_COLUMNS)
		return error_set(err, -EFBIG, "hold must be at most %d for a sweep of %d codes",
				 PATTERN_MAX_COLUMNS / codes, codes);
	settings->columns = codes * settings->hold;
	if (span < 0)
		settings->step = -settings->step;
	return 0;
}

static double sweep_value(const struct generator_settings *settings, int column, int pixel)
{
	int steps = column / settings->hold;

	(void)pixel;
	return settings->first_code + steps * settings->step;
}

static const struct param hadamard_params[] = {
	{ FIELD(size, INT), "64", 2, 1024 },
	{ FIELD(ordering, CHOICE), "natural", .choices = orderings },
	{ FIELD(complement, BOOL), "false" },
	{ LOW },
	{ HIGH },
	{ NULL },
};

static int hadamard_prepare(struct generator_settings *settings, struct error *err)
{
	if (settings->size & (settings->size - 1))
		return error_set(err, -EINVAL, "size must be a power of two from 2 to 1024");
	settings->columns = settings->size << settings->complement;
	settings->width = PATTERN_PIXELS / settings->size;
	return 0;
}

/* The row of Sylvester's matrix that changes sign `changes` times: its Gray code, backwards. */
static int sequency_row(int changes, int size)
{
	int gray = changes ^ changes >> 1, row = 0;

	for (int bit = 1; bit < size; bit <<= 1)
		row = row << 1 | !!(gray & bit);
	return row;
}

static double hadamard_value(const struct generator_settings *settings, int column, int pixel)
{
	int span = settings->size * settings->width, inside = pixel - (PATTERN_PIXELS - span) / 2;
	int row = column >> settings->complement;
	bool inverted = settings->complement && column % 2;

	if (inside < 0 || inside >= span)
		return settings->low;
	if (settings->ordering == SEQUENCY)
		row = sequency_row(row, settings->size);
	return between(settings, __builtin_parity(row & inside / settings->width) == inverted);
}

static const struct param fourier_params[] = {
	/* 0 to 544 cycles, the most that pixels can show. */
	{ FIELD(frequencies, INT), "32", 1, 545 },
	{ FIELD(phases, INT), "4", 3, 64 },
	{ LOW },
	{ HIGH },
	{ NULL },
};

static int fourier_prepare(struct generator_settings *settings, struct error *err)
{
	(void)err;
	settings->columns = settings->frequencies * settings->phases;
	return 0;
}

static double fourier_value(const struct generator_settings *settings, int column, int pixel)
{
	int cycles = column / settings->phases;
	double turns = (double)(cycles * pixel % PATTERN_PIXELS) / PATTERN_PIXELS +
		       (double)(column % settings->phases) / settings->phases;

	return between(settings, raised_cosine(turns));
}

const struct generator generators[] = {
	{ "flat", flat_params, false, NULL, flat_value },
	{ "ramp", ramp_params, false, ramp_prepare, ramp_value },
	{ "grating", grating_params, false, grating_prepare, grating_value },
	{ "pixel", pixel_params, false, NULL, pixel_value },
	{ "sweep", sweep_params, true, sweep_prepare, sweep_value },
	{ "hadamard", hadamard_params, false, hadamard_prepare, hadamard_value },
	{ "fourier", fourier_params, false, fourier_prepare, fourier_value },
	{ NULL },
};
