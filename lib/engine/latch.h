/* The latched faults, each with the telemetry of the seconds before it. The caller locks. */
#pragma once

#include "engine/config.h"

#define FAULT_CODE_MAX 40
#define FAULT_SAMPLES 20
#define FAULT_SAMPLE_NS (250 * NS_PER_MS)
#define LATCH_MAX 8

/* NAN is "not known". */
struct fault_sample {
	uint64_t unix_ns;
	float temperature_c[PARTS];
	float current_ma[CHANNELS];
	float vddah_v;
	float derating;
};

struct fault {
	uint64_t id; /* rises by one with each fault, across restarts too */
	char code[FAULT_CODE_MAX];
	char detail[ERROR_TEXT_MAX];
	uint64_t unix_ns;
	size_t sample_count;
	struct fault_sample sample[FAULT_SAMPLES]; /* oldest first */
};

struct latch {
	/* The last faults, by id; the newest `active_count` of them are latched. */
	struct fault recent[2 * LATCH_MAX];
	uint64_t last_id;
	size_t active_count;
	struct fault_sample ring[FAULT_SAMPLES];
	uint64_t samples_taken;
};

void latch_add_sample(struct latch *latch, const struct fault_sample *sample);
/* Returns false, and adds nothing, if that code is latched already or there is no room. */
bool latch_add(struct latch *latch, const char *code, const char *detail, uint64_t unix_ns);
bool latch_has(const struct latch *latch, const char *code);
/* NULL if that fault has not happened, or is no longer kept. */
const struct fault *latch_find(const struct latch *latch, uint64_t id);
/* Takes up from an earlier run: its last id, and those of its last faults that are latched. */
void latch_restore(struct latch *latch, uint64_t last_id, const struct fault *active, size_t count);
