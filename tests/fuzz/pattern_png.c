/* PNG: the assembly of rows from libpng's passes, and every way out of an error. */
#include <endian.h>

#include "tests/fuzz/support/fuzz.h"

#define SIGNATURE "\x89PNG\r\n\x1a\n"
#define CHUNK_OVERHEAD 12

static uint32_t checksum(const uint8_t *data, size_t size)
{
	uint32_t crc = UINT32_MAX;

	for (size_t i = 0; i < size; i++) {
		crc ^= data[i];
		for (int bit = 0; bit < 8; bit++)
			crc = crc >> 1 ^ (crc & 1) * 0xedb88320;
	}
	return ~crc;
}

/* Without this, libpng would turn away nearly every mutation at its first checksum. */
static void mend_checksums(uint8_t *png, size_t size)
{
	for (size_t at = strlen(SIGNATURE); size - at >= CHUNK_OVERHEAD;) {
		uint32_t length, crc;

		memcpy(&length, png + at, sizeof(length));
		length = be32toh(length);
		if (length > size - at - CHUNK_OVERHEAD)
			return;
		crc = htobe32(checksum(png + at + 4, length + 4));
		memcpy(png + at + 8 + length, &crc, sizeof(crc));
		at += length + CHUNK_OVERHEAD;
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	if (!fuzz_begins_with(data, size, SIGNATURE))
		return -1;

	AUTO_FREE uint8_t *png = malloc(size);

	FUZZ_REQUIRE(png);
	memcpy(png, data, size);
	mend_checksums(png, size);
	fuzz_pattern(png, size, false);
	return 0;
}
