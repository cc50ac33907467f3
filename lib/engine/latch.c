#include "engine/latch.h"

#include <string.h>

#include "base/text.h"

static size_t slot_of(const struct latch *latch, uint64_t id)
{
	return id % ARRAY_SIZE(latch->recent);
}

void latch_add_sample(struct latch *latch, const struct fault_sample *sample)
{
	latch->ring[latch->samples_taken++ % FAULT_SAMPLES] = *sample;
}

const struct fault *latch_find(const struct latch *latch, uint64_t id)
{
	const struct fault *fault = &latch->recent[slot_of(latch, id)];

	return id && fault->id == id ? fault : NULL;
}

bool latch_has(const struct latch *latch, const char *code)
{
	for (size_t i = 0; i < latch->active_count; i++)
		if (strcmp(latch->recent[slot_of(latch, latch->last_id - i)].code, code) == 0)
			return true;
	return false;
}

bool latch_add(struct latch *latch, const char *code, const char *detail, uint64_t unix_ns)
{
	if (latch->active_count == LATCH_MAX || latch_has(latch, code))
		return false;

	struct fault *fault = &latch->recent[slot_of(latch, ++latch->last_id)];

	fault->id = latch->last_id;
	fault->unix_ns = unix_ns;
	text_copy(fault->code, sizeof(fault->code), code);
	text_copy(fault->detail, sizeof(fault->detail), detail);
	fault->sample_count = MIN(latch->samples_taken, FAULT_SAMPLES);
	for (size_t i = 0; i < fault->sample_count; i++)
		fault->sample[i] = latch->ring[(latch->samples_taken - fault->sample_count + i) %
					       FAULT_SAMPLES];
	latch->active_count++;
	return true;
}

void latch_restore(struct latch *latch, uint64_t last_id, const struct fault *active, size_t count)
{
	latch->active_count = MIN(count, LATCH_MAX);
	latch->last_id = MAX(last_id, latch->active_count);
	for (size_t i = 0; i < latch->active_count; i++) {
		uint64_t id = latch->last_id - latch->active_count + 1 + i;

		latch->recent[slot_of(latch, id)] = active[i];
		latch->recent[slot_of(latch, id)].id = id;
	}
}
