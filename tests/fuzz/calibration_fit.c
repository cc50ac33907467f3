/* Fitting one curve. The first byte gives the sheet's form. */
#include "tests/fuzz/support/calibration.h"

#define MAX_SAMPLES 512

/* Bytes give curves that mutation keeps plausible, and floats give the extremes. */
enum { HAS_CODES = 1, IN_ROWS = 2, AS_FLOATS = 4 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	float values[2 * MAX_SAMPLES];

	if (size == 0)
		return -1;

	size_t width = data[0] & AS_FLOATS ? sizeof(float) : 1, lines = 1 + (data[0] & HAS_CODES);
	size_t samples = MIN((size - 1) / width / lines, MAX_SAMPLES);

	for (size_t i = 0; i < lines * samples; i++) {
		if (data[0] & AS_FLOATS)
			memcpy(&values[i], data + 1 + i * width, width);
		else
			values[i] = 4.0F * data[1 + i];
	}
	fuzz_fit(data[0] & IN_ROWS ? (struct glv_sheet){ lines, samples, values }
				   : (struct glv_sheet){ samples, lines, values });
	return 0;
}
