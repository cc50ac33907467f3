/* Fitting a curve for each pixel. That is slow, so only enough pixels for one pool are live. */
#include "tests/fuzz/support/calibration.h"

#define SAMPLES 20
#define LIVE_PIXELS 40

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static float values[GLV_PIXELS * SAMPLES];

	if (size == 0)
		return -1;
	for (int i = 0; i < LIVE_PIXELS * SAMPLES; i++)
		values[i] = data[i % size];
	fuzz_fit((struct glv_sheet){ GLV_PIXELS, SAMPLES, values });
	return 0;
}
