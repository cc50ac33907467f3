/* Which samples along a file's pixel axis make each of the 1088 pixels, in exact integers. */
#pragma once

#include "pattern/pattern.h"

struct fit_span {
	uint32_t first, last;
	uint32_t first_weight, last_weight; /* the second is unused where first is last */
};

struct fit {
	struct fit_span span[PATTERN_PIXELS];
	uint32_t total_weight; /* at most 65,536, so a weighted sum of u16 fits in a u32 */
};

/* `samples` is 1 to 65,536; without `scale`, at most 1088, and they are centred. */
void fit_init(struct fit *fit, size_t samples, bool scale);

static inline uint32_t fit_weight(const struct fit_span *span, size_t sample)
{
	if (sample == span->first)
		return span->first_weight;
	return sample == span->last ? span->last_weight : PATTERN_PIXELS;
}

static inline uint16_t fit_mean(const struct fit *fit, uint32_t sum)
{
	return (sum + fit->total_weight / 2) / fit->total_weight;
}
