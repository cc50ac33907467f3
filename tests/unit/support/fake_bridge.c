#include "tests/unit/support/fake_bridge.h"

const struct glv_drive bridge_drive = { .ecref = { 512, 512, 512, 512 } };

static struct fake_bridge *bridge_of(struct hal_stream *stream)
{
	struct fake_bridge *bridge = CONTAINER_OF(stream, struct fake_bridge, stream);

	REQUIRE(bridge->is_open, "the stream is used while closed");
	return bridge;
}

static ssize_t stream_write(struct hal_stream *stream, const void *bytes, size_t size)
{
	struct fake_bridge *bridge = bridge_of(stream);

	REQUIRE(size > 0 && size <= (size_t)bridge->config.max_write_bytes, "%zu bytes", size);
	REQUIRE((uintptr_t)bytes % sysconf(_SC_PAGESIZE) == 0, "the buffer is not on a page");
	REQUIRE((bridge->decoder.partial_bytes + size) % 8 == 0, "a write ends inside a record");
	bridge->writes++;
	if (bridge->in_write)
		bridge->in_write(bridge);
	if (bridge->write_rc)
		return bridge->write_rc;
	if (bridge->seed) {
		uint64_t dice = test_random(&bridge->seed);

		if (dice % 8 == 0)
			return dice & 8 ? -EAGAIN : -EINTR;
		if (dice % 8 < 5)
			size = 1 + (dice >> 8) % size;
	}
	size = MIN(size, bridge->room_bytes);
	if (size == 0)
		return -EAGAIN;
	if (bridge->room_bytes != BRIDGE_ANY)
		bridge->room_bytes -= size;
	bridge->bytes += size;
	decoder_take(&bridge->decoder, bytes, size);
	return (ssize_t)size;
}

static int stream_check(struct hal_stream *stream)
{
	return bridge_of(stream)->check_rc;
}

static void stream_begin_scan(struct hal_stream *stream, size_t columns)
{
	struct fake_bridge *bridge = bridge_of(stream);
	size_t index = bridge->scans++ % BRIDGE_SCANS;

	REQUIRE(bridge->decoder.state == DECODER_IDLE, "a scan begins inside a packet");
	bridge->scan[index].columns = columns;
	bridge->scan[index].at_column = bridge->decoder.columns;
}

static void stream_close(struct hal_stream *stream)
{
	bridge_of(stream)->is_open = false;
}

static int open_stream(struct hal *hal, const char *name, struct hal_stream **stream,
		       struct error *err)
{
	struct fake_bridge *bridge = CONTAINER_OF(hal, struct fake_bridge, hal);

	REQUIRE(!bridge->is_open, "the stream is opened twice");
	if (bridge->open_rc)
		return error_set(err, bridge->open_rc, "%s will not open", name);
	memset(&bridge->decoder, 0, sizeof(bridge->decoder));
	bridge->is_open = true;
	bridge->opens++;
	*stream = &bridge->stream;
	return 0;
}

static void count_wake(void *arg)
{
	((struct fake_bridge *)arg)->wakes++;
}

struct fake_bridge *bridge_new(struct bridge_options options)
{
	struct fake_bridge *bridge = calloc(1, sizeof(*bridge));

	sim_clock_init(&bridge->clock);
	bridge->hal = (struct hal){ .open_stream = open_stream, .clock = &bridge->clock.clock };
	bridge->stream = (struct hal_stream){ stream_write, stream_check, stream_begin_scan,
					      stream_close, -1,		  options.device };
	bridge->config = (struct glv_config){
		.downlink = "/dev/bridge",
		.serializer_clock_hz = options.clock_hz ?: 108000000,
		.timing = options.timing,
		.order = 1,
		.max_code = options.max_code ?: 1023,
		.max_write_bytes = options.max_write_bytes ?: 65536,
	};
	bridge->room_bytes = BRIDGE_ANY;
	ASSERT_OK(glv_downlink_new(&bridge->config, &bridge->hal,
				   (struct waker){ count_wake, bridge }, &bridge->downlink),
		  &bridge->err);
	return bridge;
}

void bridge_power_up(struct fake_bridge *bridge)
{
	ASSERT_OK(glv_downlink_open(bridge->downlink, &bridge->err), &bridge->err);
	glv_downlink_initialize(bridge->downlink, &bridge_drive);
	bridge_run(bridge, NS_PER_S);
	REQUIRE(bridge_check(bridge) == 0, "the set-up did not finish: %s", bridge->err.text);
	glv_downlink_allow(bridge->downlink, true);
}

struct fake_bridge *bridge_new_up(struct bridge_options options)
{
	struct fake_bridge *bridge = bridge_new(options);

	bridge_power_up(bridge);
	return bridge;
}

void bridge_free(struct fake_bridge *bridge)
{
	glv_downlink_free(bridge->downlink);
	REQUIRE(!bridge->is_open, "the stream was left open");
	free(bridge);
}

struct glv_downlink_wait bridge_run(struct fake_bridge *bridge, uint64_t span_ns)
{
	uint64_t end_ns = bridge->clock.now_ns + span_ns;

	for (int pumps = 0;; pumps++) {
		struct glv_downlink_wait wait = glv_downlink_pump(bridge->downlink);

		REQUIRE(pumps < 1000000, "the pump never rests");
		if (wait.due_ns == NEVER)
			return wait;
		bridge->clock.now_ns = CLAMP(wait.due_ns, bridge->clock.now_ns, end_ns);
		if (wait.due_ns > end_ns)
			return wait;
	}
}

int bridge_play(struct fake_bridge *bridge, int first_tag, size_t columns, double rate_hz,
		uint32_t loops)
{
	AUTO_FREE uint16_t *codes = tagged_columns(first_tag, columns);
	const struct glv_playback playback = { "tags", GLV_CODES, codes, columns, rate_hz, loops };

	return glv_downlink_play(bridge->downlink, &playback, &bridge->warnings, &bridge->err);
}

ssize_t bridge_feed(struct fake_bridge *bridge, uint64_t ticket, int first_tag, size_t columns)
{
	AUTO_FREE uint16_t *codes = tagged_columns(first_tag, columns);

	return glv_downlink_feed(bridge->downlink, ticket, codes, columns, 0);
}

int bridge_check(struct fake_bridge *bridge)
{
	return glv_downlink_check(bridge->downlink, &bridge->err);
}

struct glv_downlink_status bridge_status(struct fake_bridge *bridge)
{
	struct glv_downlink_status status;

	glv_downlink_get_status(bridge->downlink, &status);
	return status;
}

void bridge_assert_tags(struct fake_bridge *bridge, const int *tags, size_t count)
{
	const struct stream_decoder *decoder = &bridge->decoder;

	REQUIRE(decoder->columns == count + 1, "%zu columns, not %zu", decoder->columns - 1, count);
	for (size_t i = 0; i < count; i++) {
		int tag = decoder_column(decoder, i + 1)->tag;

		REQUIRE(tag == tags[i], "column %zu has tag %d, not %d", i + 1, tag, tags[i]);
	}
	decoder_assert_complete(decoder);
}
