#include "glv/encode.h"

#define ZIP_AMPLITUDE_0 0x000

/* Table 3-4, with its clocks counted from 0. A driver cycle is two clocks. */
#define FIRST_WAIT 2
#define FIRST_PIXELS 4
#define SECOND_WAIT 274
#define LAST_PIXELS 276

static uint32_t lane(uint16_t code)
{
	return GLV_EN | (code & GLV_MAX_CODE);
}

static void pack_plain(struct glv_record *records, const uint16_t *codes)
{
	const uint16_t *upper = codes + GLV_COLUMN_WORDS;

	for (size_t i = 0; i < GLV_COLUMN_WORDS; i += 2)
		*records++ = glv_record_clock(lane(codes[i]), lane(upper[i]), lane(codes[i + 1]),
					      lane(upper[i + 1]));
}

const struct glv_encoder glv_encoder_plain = { "plain", pack_plain };

const struct glv_encoder *glv_encoder_fastest(void)
{
	const struct glv_encoder *vector = glv_encoder_avx2();

	if (!vector)
		vector = glv_encoder_neon();
	return vector ? vector : &glv_encoder_plain;
}

void glv_encode_packet(const struct glv_encoder *encoder, struct glv_record *packet,
		       const uint16_t *codes)
{
	const struct glv_record wait = { 0 };

	/* 544 words fill whole vectors, so they are packed in one run and then parted. */
	encoder->pack(packet + FIRST_PIXELS, codes);
	for (size_t i = 0; i < 2; i++) {
		packet[i] = glv_record_zip(ZIP_AMPLITUDE_0);
		packet[FIRST_WAIT + i] = wait;
		packet[LAST_PIXELS + i] = packet[SECOND_WAIT + i];
		packet[SECOND_WAIT + i] = wait;
	}
}
