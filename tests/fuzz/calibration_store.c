/* The stored form: whatever loads must be safe to use. */
#include "tests/fuzz/support/calibration.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	AUTO_FREE struct glv_calibration *calibration = NULL;
	struct error err;

	if (glv_calibration_decode(data, size, &calibration, &err) == 0)
		fuzz_calibration(calibration);
	return 0;
}
