/* Fitting: whatever is accepted must store, load, and keep every code within its limit. */
#include "tests/fuzz/support/calibration.h"

#define MAX_SAMPLES 512
/* Whole arrays are slow, so only this first byte asks for one, and it has few samples. */
#define WHOLE_ARRAY 0xa5
#define WHOLE_ARRAY_SAMPLES 20

enum { HAS_CODES = 1, IN_ROWS = 2, AS_FLOATS = 4 };

/* Bytes give curves that mutation keeps plausible, and floats give the extremes. */
static float value_at(const uint8_t *data, size_t index, bool as_floats)
{
	float value = data[index] * 4.0F;

	if (as_floats)
		memcpy(&value, data + index * sizeof(value), sizeof(value));
	return value;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static float values[GLV_PIXELS * WHOLE_ARRAY_SAMPLES];
	static struct glv_calibration calibration;
	const struct glv_fit_options options = { PARAM_UNSET, PARAM_UNSET };
	struct warnings warnings = { 0 };
	struct error err;

	if (size < 1 + sizeof(float))
		return -1;

	bool whole = data[0] == WHOLE_ARRAY, as_floats = !whole && (data[0] & AS_FLOATS);
	size_t count = (size - 1) / (as_floats ? sizeof(float) : 1);
	size_t lines = whole ? GLV_PIXELS : 1 + (data[0] & HAS_CODES);
	size_t samples = whole ? WHOLE_ARRAY_SAMPLES : MIN(count / lines, MAX_SAMPLES);
	struct glv_sheet sheet = { samples, lines, values };

	if (whole || (data[0] & IN_ROWS))
		sheet = (struct glv_sheet){ lines, samples, values };
	for (size_t i = 0; i < lines * samples; i++)
		values[i] = value_at(data + 1, i % count, as_floats);
	calibration.flat_field = true;
	if (glv_calibration_fit(&calibration, &sheet, &options, &warnings, &err) == 0)
		fuzz_calibration(&calibration);
	return 0;
}
