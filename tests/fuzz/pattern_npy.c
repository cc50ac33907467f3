/* NumPy files. */
#include "tests/fuzz/support/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	if (!fuzz_begins_with(data, size, "\x93NUMPY"))
		return -1;
	fuzz_pattern(data, size, false);
	fuzz_table(data, size);
	return 0;
}
