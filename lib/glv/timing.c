#include "glv/timing.h"

#include <errno.h>
#include <math.h>

/* Table 3-10. */
#define SIMPLE_PERIOD_CLOCKS 308
#define ADVANCED_PERIOD_CLOCKS 290
/*
 * t_L2C is 24 clocks + 18 ns in both timings (Tables 3-12 and 3-13): 26 clocks from 66 to 108 MHz.
 * The shortest period so puts COL 14 clocks into the next packet, where t_C2F allows 18.
 */
#define L2C_CLOCKS 26
#define STROBE_AT_CLOCK (GLV_PACKET_CLOCKS + L2C_CLOCKS)
#define STROBE_TO_END_CLOCKS (SIMPLE_PERIOD_CLOCKS - STROBE_AT_CLOCK)

#define MIN_RATE_HZ 1

static uint32_t min_period_clocks(const struct glv_config *config)
{
	return config->timing == GLV_ADVANCED ? ADVANCED_PERIOD_CLOCKS : SIMPLE_PERIOD_CLOCKS;
}

double glv_timing_max_rate_hz(const struct glv_config *config)
{
	return (double)config->serializer_clock_hz / min_period_clocks(config);
}

int glv_timing_period(const struct glv_config *config, double column_rate_hz,
		      uint32_t *period_clocks, struct error *err)
{
	/* Rounded up, so that the top rate can be asked for in whole hertz. */
	double top_hz = ceil(glv_timing_max_rate_hz(config));

	if (!(column_rate_hz >= MIN_RATE_HZ && column_rate_hz <= top_hz))
		return error_set(err, -EINVAL,
				 "column_rate_hz: %.10g is out of range; %s timing at %g MHz "
				 "allows %d to %.0f",
				 column_rate_hz,
				 config->timing == GLV_ADVANCED ? "advanced" : "simple",
				 config->serializer_clock_hz / 1e6, MIN_RATE_HZ, top_hz);
	*period_clocks = 2 * (uint32_t)lround(config->serializer_clock_hz / column_rate_hz / 2);
	return 0;
}

static struct glv_record *put_packet(struct glv_timeline *timeline, struct glv_record *out,
				     const struct glv_encoder *encoder, const uint16_t *codes)
{
	glv_encode_packet(encoder, out, codes);
	if (timeline->strobe_owed)
		out[timeline->strobe_in_clocks].e1 |= htole32(GLV_COL);
	*timeline = (struct glv_timeline){ 0 };
	return out + GLV_PACKET_CLOCKS;
}

static struct glv_record *put_strobe(struct glv_record *out, uint32_t before_clocks,
				     uint32_t high_clocks, uint32_t after_clocks)
{
	if (before_clocks)
		*out++ = glv_record_hold(before_clocks);
	while (high_clocks--)
		*out++ = (struct glv_record){ .e1 = htole32(GLV_COL) };
	*out++ = glv_record_hold(after_clocks);
	return out;
}

struct glv_record *glv_timeline_column(struct glv_timeline *timeline, struct glv_record *out,
				       const struct glv_encoder *encoder, const uint16_t *codes,
				       uint32_t period_clocks, uint32_t max_hold_clocks)
{
	out = put_packet(timeline, out, encoder, codes);
	if (period_clocks <= STROBE_AT_CLOCK) {
		timeline->strobe_owed = true;
		timeline->strobe_in_clocks = STROBE_AT_CLOCK - period_clocks;
		*out++ = glv_record_hold(period_clocks - GLV_PACKET_CLOCKS);
		return out;
	}

	uint32_t rest_clocks = period_clocks - STROBE_AT_CLOCK;
	uint32_t now_clocks = MIN(rest_clocks, max_hold_clocks);

	timeline->idle_clocks = rest_clocks - now_clocks;
	return put_strobe(out, L2C_CLOCKS, 1, now_clocks - 1);
}

struct glv_record *glv_timeline_idle(struct glv_timeline *timeline, struct glv_record *out,
				     size_t max_records, uint32_t max_hold_clocks)
{
	for (; max_records && timeline->idle_clocks; max_records--) {
		uint32_t clocks = MIN(timeline->idle_clocks, max_hold_clocks);

		*out++ = glv_record_hold(clocks);
		timeline->idle_clocks -= clocks;
	}
	return out;
}

struct glv_record *glv_timeline_strobe(struct glv_timeline *timeline, struct glv_record *out)
{
	timeline->strobe_owed = false;
	return put_strobe(out, timeline->strobe_in_clocks, 1, STROBE_TO_END_CLOCKS - 1);
}

struct glv_record *glv_timeline_blank(struct glv_timeline *timeline, struct glv_record *out,
				      uint32_t strobe_clocks)
{
	static const uint16_t zeros[GLV_PIXELS];

	out = put_packet(timeline, out, &glv_encoder_plain, zeros);
	return put_strobe(out, L2C_CLOCKS, strobe_clocks, STROBE_TO_END_CLOCKS - strobe_clocks);
}
