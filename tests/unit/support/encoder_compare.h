/* Compares two encoders. It needs no Check, so that it can also be built for another processor. */
#pragma once

#include <string.h>

#include "glv/encode.h"

/*
 * Encodes random columns, with every bit of a code in use, at every alignment of the codes and of
 * the packet. Returns how many differ from the plain encoder's, the records around them included.
 */
static inline size_t count_encoder_differences(const struct glv_encoder *encoder, size_t columns)
{
	unsigned short seed[3] = { 1, 2, 3 };
	uint16_t codes[GLV_PIXELS + 16];
	struct glv_record expected[GLV_PACKET_CLOCKS + 16], actual[GLV_PACKET_CLOCKS + 16];
	size_t differences = 0;

	for (size_t column = 0; column < columns; column++) {
		size_t from = column % 16, to = 4 + column / 16 % 8;

		for (size_t i = 0; i < ARRAY_SIZE(codes); i++)
			codes[i] = (uint16_t)(nrand48(seed) >> 15);
		memset(expected, 0xa5, sizeof(expected));
		memset(actual, 0xa5, sizeof(actual));
		glv_encode_packet(&glv_encoder_plain, expected + to, codes + from);
		glv_encode_packet(encoder, actual + to, codes + from);
		differences += memcmp(expected, actual, sizeof(actual)) != 0;
	}
	return differences;
}
