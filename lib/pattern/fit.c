#include "pattern/fit.h"

/* Padding is a neighbouring sample with no weight. */
static struct fit_span centre_span(int pixel, int samples)
{
	int wanted = pixel - (PATTERN_PIXELS - samples) / 2;
	int sample = CLAMP(wanted, 0, samples - 1);

	return (struct fit_span){ sample, sample, sample == wanted };
}

/* On a ruler where a sample is 1088 long and a pixel is `samples` long, weights are overlaps. */
static struct fit_span area_span(int pixel, int samples)
{
	int start = pixel * samples, end = start + samples;
	int first = start / PATTERN_PIXELS, last = (end - 1) / PATTERN_PIXELS;

	return (struct fit_span){ first, last, (first + 1) * PATTERN_PIXELS - start,
				  end - last * PATTERN_PIXELS };
}

/* Interpolates between the centres of samples, which lie 2176 apart on this ruler. */
static struct fit_span linear_span(int pixel, int samples)
{
	const int pitch = 2 * PATTERN_PIXELS;
	int centre = CLAMP((2 * pixel + 1) * samples - PATTERN_PIXELS, 0, (samples - 1) * pitch);
	int first = centre / pitch, beyond = centre % pitch;

	return (struct fit_span){ first, MIN(first + 1, samples - 1), pitch - beyond, beyond };
}

void fit_init(struct fit *fit, size_t samples, bool scale)
{
	struct fit_span (*span)(int pixel, int samples) = centre_span;

	fit->total_weight = 1;
	if (scale && samples > PATTERN_PIXELS) {
		span = area_span;
		fit->total_weight = samples;
	} else if (scale && samples < PATTERN_PIXELS) {
		span = linear_span;
		fit->total_weight = 2 * PATTERN_PIXELS;
	}
	for (int pixel = 0; pixel < PATTERN_PIXELS; pixel++)
		fit->span[pixel] = span(pixel, (int)samples);
}
