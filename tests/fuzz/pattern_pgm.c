/* Plain and binary PGM. */
#include "tests/fuzz/support/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	if (!fuzz_begins_with(data, size, "P"))
		return -1;
	fuzz_pattern(data, size, false);
	return 0;
}
