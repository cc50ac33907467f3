#include "glv/encode.h"

#if defined(__ARM_NEON) && __BYTE_ORDER == __LITTLE_ENDIAN

#include <arm_neon.h>

static uint16x8_t load_lanes(const uint16_t *codes)
{
	return vbslq_u16(vdupq_n_u16(GLV_MAX_CODE), vld1q_u16(codes), vdupq_n_u16(GLV_EN));
}

static void pack_neon(struct glv_record *records, const uint16_t *codes)
{
	for (size_t i = 0; i < GLV_COLUMN_WORDS; i += 8) {
		uint16x8_t lower = load_lanes(codes + i);
		uint16x8_t upper = load_lanes(codes + GLV_COLUMN_WORDS + i);
		/* Bits 0 to 15 and 16 to 31 of eight words, which the store interleaves. */
		uint16x8x2_t halves = { { vsliq_n_u16(lower, upper, GLV_LANE_BITS),
					  vshrq_n_u16(upper, 16 - GLV_LANE_BITS) } };

		vst2q_u16((uint16_t *)&records[i / 2], halves);
	}
}

const struct glv_encoder *glv_encoder_neon(void)
{
	static const struct glv_encoder encoder = { "neon", pack_neon };

	return &encoder;
}

#else

const struct glv_encoder *glv_encoder_neon(void)
{
	return NULL;
}

#endif
