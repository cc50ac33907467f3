/* The records of the downlink stream, and a column's packet (Table 3-4) made of them. */
#pragma once

#include <endian.h>

#include "glv/config.h"

/* One serializer clock, or a hold. Both words are little-endian. */
struct glv_record {
	uint32_t e1, e2;
};

/* Table 3-2: a word carries a 12-bit lane for each of two drivers. */
#define GLV_LANE_BITS 12
#define GLV_EN 0x400U
#define GLV_ALE 0x800U
#define GLV_COL 0x1000000U
#define GLV_HOLD 0x80000000U

#define GLV_PACKET_CLOCKS 278
#define GLV_COLUMN_WORDS (GLV_PIXELS / 2)
#define GLV_COLUMN_BYTES (GLV_PIXELS * sizeof(uint16_t))

static inline struct glv_record glv_record_clock(uint32_t u1, uint32_t u2, uint32_t u3, uint32_t u4)
{
	return (struct glv_record){ htole32(u1 | u2 << GLV_LANE_BITS),
				    htole32(u3 | u4 << GLV_LANE_BITS) };
}

static inline struct glv_record glv_record_zip(uint32_t zip)
{
	uint32_t lane = GLV_ALE | GLV_EN | zip;

	return glv_record_clock(lane, lane, lane, lane);
}

static inline struct glv_record glv_record_hold(uint32_t clocks)
{
	return (struct glv_record){ htole32(GLV_HOLD), htole32(clocks) };
}

/*
 * Packs a column into GLV_COLUMN_WORDS words: word N holds pixels N + 1 and N + 545. Only the low
 * ten bits of a code are used, so that none reaches a control bit.
 */
struct glv_encoder {
	const char *name;
	void (*pack)(struct glv_record *records, const uint16_t *codes);
};

extern const struct glv_encoder glv_encoder_plain;
/* Each is NULL on a processor that lacks the instructions. */
const struct glv_encoder *glv_encoder_avx2(void);
const struct glv_encoder *glv_encoder_neon(void);
const struct glv_encoder *glv_encoder_fastest(void);

/* Writes GLV_PACKET_CLOCKS records. */
void glv_encode_packet(const struct glv_encoder *encoder, struct glv_record *packet,
		       const uint16_t *codes);
