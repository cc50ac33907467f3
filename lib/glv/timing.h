/*
 * Where the strobes and the idle clocks go (section 3.2.2).
 *
 * Each function that takes `out` writes an even number of clocks there, and returns their end.
 */
#pragma once

#include "glv/encode.h"

/* The most that a column or a blank takes. */
#define GLV_COLUMN_RECORDS (GLV_PACKET_CLOCKS + 4)

/* What the records so far still owe. All zero is nothing. */
struct glv_timeline {
	uint32_t idle_clocks; /* the rest of the last column's period */
	bool strobe_owed;
	uint8_t strobe_in_clocks;
};

double glv_timing_max_rate_hz(const struct glv_config *config);
/* The even period that is nearest to the rate's. -EINVAL for a rate that is out of range. */
MUST_CHECK int glv_timing_period(const struct glv_config *config, double column_rate_hz,
				 uint32_t *period_clocks, struct error *err);

/*
 * A column, with any owed strobe inside its packet. Leaves owing its own strobe, if that falls
 * after the period, and the idle clocks beyond one hold of `max_hold_clocks`, which is even.
 */
struct glv_record *glv_timeline_column(struct glv_timeline *timeline, struct glv_record *out,
				       const struct glv_encoder *encoder, const uint16_t *codes,
				       uint32_t period_clocks, uint32_t max_hold_clocks);
/* Owed idle clocks, in `max_records` holds or fewer. */
struct glv_record *glv_timeline_idle(struct glv_timeline *timeline, struct glv_record *out,
				     size_t max_records, uint32_t max_hold_clocks);
/* The owed strobe, when no packet follows to carry it. */
struct glv_record *glv_timeline_strobe(struct glv_timeline *timeline, struct glv_record *out);
/* A column of zeros, with a strobe of one or two clocks. Owed idle clocks are dropped. */
struct glv_record *glv_timeline_blank(struct glv_timeline *timeline, struct glv_record *out,
				      uint32_t strobe_clocks);
