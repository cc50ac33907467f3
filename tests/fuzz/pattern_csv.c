/* Tables as text, and the telling of formats, since any file that is nothing else is a table. */
#include "tests/fuzz/support/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	fuzz_pattern(data, size, false);
	fuzz_table(data, size);
	return 0;
}
