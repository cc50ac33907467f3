/* Descriptions of generated patterns. */
#include "tests/fuzz/support/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	if (!memchr(data, '{', MIN(size, 8)))
		return -1;
	fuzz_pattern(data, size, false);
	return 0;
}
