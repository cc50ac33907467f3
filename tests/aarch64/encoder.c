/* The NEON encoder against the plain one: see mk/aarch64.mk. */
#include "tests/unit/support/encoder_compare.h"

#define COLUMNS 10000

int main(void)
{
	const struct glv_encoder *encoder = glv_encoder_fastest();

	if (encoder != glv_encoder_neon()) {
		fprintf(stderr, "the %s encoder was chosen, not NEON\n", encoder->name);
		return EXIT_FAILURE;
	}

	size_t differences = count_encoder_differences(encoder, COLUMNS);

	printf("%s and plain encoders differ on %zu of %d random columns\n", encoder->name,
	       differences, COLUMNS);
	return differences ? EXIT_FAILURE : EXIT_SUCCESS;
}
