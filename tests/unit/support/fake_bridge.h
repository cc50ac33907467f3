/* A downlink on the virtual clock, whose stream is a decoder that can be made to misbehave. */
#pragma once

#include "glv/downlink.h"
#include "sim/clock.h"
#include "tests/unit/support/stream_decoder.h"

#define BRIDGE_ANY SIZE_MAX
#define BRIDGE_SCANS 16

struct fake_bridge {
	struct hal hal;
	struct sim_clock clock;
	struct hal_stream stream;
	struct glv_config config;
	struct glv_downlink *downlink;
	struct error err;
	struct warnings warnings;

	/* How the stream behaves. */
	size_t room_bytes; /* it takes this many more, then gives -EAGAIN */
	uint64_t seed;	   /* unless 0, writes are short or refused at random */
	int open_rc, write_rc, check_rc;
	void (*in_write)(struct fake_bridge *bridge);

	/* What it saw. Opening it resets the decoder. */
	struct stream_decoder decoder;
	bool is_open;
	size_t opens, writes, bytes, scans;
	_Atomic size_t wakes;
	struct {
		size_t columns, at_column;
	} scan[BRIDGE_SCANS]; /* a ring */
};

extern const struct glv_drive bridge_drive;

struct bridge_options {
	bool device;					 /* the stream paces the writer */
	int timing, clock_hz, max_write_bytes, max_code; /* 0 is the default of each */
};

struct fake_bridge *bridge_new(struct bridge_options options);
/* Also opened, set up and allowed: the decoder's column 0 is the set-up's zeros. */
struct fake_bridge *bridge_new_up(struct bridge_options options);
void bridge_free(struct fake_bridge *bridge);
void bridge_power_up(struct fake_bridge *bridge);

/* Pumps when it is due for `span_ns`, or until it asks for no wake-up. Returns its last wish. */
struct glv_downlink_wait bridge_run(struct fake_bridge *bridge, uint64_t span_ns);
/* Plays tagged columns. */
int bridge_play(struct fake_bridge *bridge, int first_tag, size_t columns, double rate_hz,
		uint32_t loops);
ssize_t bridge_feed(struct fake_bridge *bridge, uint64_t ticket, int first_tag, size_t columns);

int bridge_check(struct fake_bridge *bridge);
struct glv_downlink_status bridge_status(struct fake_bridge *bridge);
/* The decoder's columns after the set-up's are exactly these, and the stream is complete. */
#define ASSERT_TAGS(bridge, ...)                                                                   \
	bridge_assert_tags(bridge, (const int[]){ __VA_ARGS__ },                                   \
			   ARRAY_SIZE(((const int[]){ __VA_ARGS__ })))
void bridge_assert_tags(struct fake_bridge *bridge, const int *tags, size_t count);
