#include "glv/encode.h"

#ifdef __x86_64__

#include <immintrin.h>

#define AVX2 __attribute__((target("avx2")))

/* Sixteen lanes, with the middle quarters swapped: unpacking works within each 128-bit half. */
AVX2 static __m256i load_lanes(const uint16_t *codes)
{
	__m256i lanes = _mm256_loadu_si256((const __m256i *)codes);

	lanes = _mm256_and_si256(lanes, _mm256_set1_epi16(GLV_MAX_CODE));
	lanes = _mm256_or_si256(lanes, _mm256_set1_epi16(GLV_EN));
	return _mm256_permute4x64_epi64(lanes, _MM_SHUFFLE(3, 1, 2, 0));
}

AVX2 static void pack_avx2(struct glv_record *records, const uint16_t *codes)
{
	/* A multiply-add joins each pair of lanes: lower + 4096 * upper. */
	const __m256i weights = _mm256_set1_epi32(1 | 1 << (16 + GLV_LANE_BITS));
	__m256i *words = (__m256i *)records;

	for (size_t i = 0; i < GLV_COLUMN_WORDS; i += 16) {
		__m256i lower = load_lanes(codes + i);
		__m256i upper = load_lanes(codes + GLV_COLUMN_WORDS + i);

		_mm256_storeu_si256(
			words++, _mm256_madd_epi16(_mm256_unpacklo_epi16(lower, upper), weights));
		_mm256_storeu_si256(
			words++, _mm256_madd_epi16(_mm256_unpackhi_epi16(lower, upper), weights));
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
