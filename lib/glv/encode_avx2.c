#include "glv/encode.h"

#ifdef __x86_64__

#include <immintrin.h>

#define AVX2 __attribute__((target("avx2")))

AVX2 static __m256i load_lanes(const uint16_t *codes)
{
	__m256i lanes = _mm256_loadu_si256((const __m256i *)codes);

	lanes = _mm256_and_si256(lanes, _mm256_set1_epi16(GLV_MAX_CODE));
	return _mm256_or_si256(lanes, _mm256_set1_epi16(GLV_EN));
}

AVX2 static void pack_avx2(struct glv_record *records, const uint16_t *codes)
{
	/* A multiply-add joins each pair of lanes: lower + 4096 * upper. */
	const __m256i weights = _mm256_set1_epi32(1 | 1 << (16 + GLV_LANE_BITS));
	__m256i *words = (__m256i *)records;

	for (size_t i = 0; i < GLV_COLUMN_WORDS; i += 16) {
		__m256i lower = load_lanes(codes + i);
		__m256i upper = load_lanes(codes + GLV_COLUMN_WORDS + i);
		/* Unpacking stays within 128-bit halves: words 0-3 and 8-11, then 4-7 and 12-15. */
		__m256i first = _mm256_madd_epi16(_mm256_unpacklo_epi16(lower, upper), weights);
		__m256i second = _mm256_madd_epi16(_mm256_unpackhi_epi16(lower, upper), weights);

		_mm256_storeu_si256(words++, _mm256_permute2x128_si256(first, second, 0x20));
		_mm256_storeu_si256(words++, _mm256_permute2x128_si256(first, second, 0x31));
	}
}

const struct glv_encoder *glv_encoder_avx2(void)
{
	static const struct glv_encoder encoder = { "avx2", pack_avx2 };

	return __builtin_cpu_supports("avx2") ? &encoder : NULL;
}

#else

const struct glv_encoder *glv_encoder_avx2(void)
{
	return NULL;
}

#endif
