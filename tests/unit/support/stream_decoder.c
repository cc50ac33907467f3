#include "tests/unit/support/stream_decoder.h"

#define FAIL_UNLESS(condition, text)                                                               \
	REQUIRE(condition, "clock %llu: %s", (unsigned long long)decoder->clock, text)

static uint16_t tagged_code(int tag, int pixel)
{
	if (pixel < 2)
		return (tag >> (10 * pixel)) & 1023;
	return (tag * 7 + pixel * 13) & 1023;
}

uint16_t *tagged_columns(int first, size_t count)
{
	uint16_t *codes = calloc(count, DECODER_PIXELS * sizeof(*codes));

	for (size_t column = 0; column < count; column++)
		for (int pixel = 0; pixel < DECODER_PIXELS; pixel++)
			codes[column * DECODER_PIXELS + pixel] =
				tagged_code(first + (int)column, pixel);
	return codes;
}

static int tag_of(const uint16_t *codes)
{
	int tag = codes[0] | codes[1] << 10;
	bool zeros = true, tagged = true;

	for (int pixel = 0; pixel < DECODER_PIXELS; pixel++) {
		zeros &= codes[pixel] == 0;
		tagged &= codes[pixel] == tagged_code(tag, pixel);
	}
	return zeros ? TAG_ZEROS : tagged ? tag : TAG_OTHER;
}

static struct decoded_column *from_end(struct stream_decoder *decoder, size_t back)
{
	return &decoder->column[(decoder->columns - back) % DECODER_LOG];
}

const struct decoded_column *decoder_column(const struct stream_decoder *decoder, size_t index)
{
	REQUIRE(index < decoder->columns, "no column %zu among %zu", index, decoder->columns);
	return &decoder->column[index % DECODER_LOG];
}

/* Tables 3-12 and 3-13, at their worst: 24 clocks + 18 ns is 25.9 clocks at 108 MHz. */
static void take_strobe(struct stream_decoder *decoder)
{
	struct decoded_column *column = from_end(decoder, decoder->state == DECODER_PACKET ? 2 : 1);

	if (!decoder->strobe_high) {
		FAIL_UNLESS(decoder->unlatched, "a strobe without a packet");
		FAIL_UNLESS(decoder->clock >= column->start_clock + 278 + 26, "an early strobe");
		column->strobe_clock = decoder->clock;
		memcpy(decoder->latched, decoder->loaded, sizeof(decoder->latched));
		decoder->unlatched = false;
	}
	column->strobe_clocks++;
}

static void take_zip(struct stream_decoder *decoder, const uint32_t word[2])
{
	unsigned zip = word[0] & 1023;

	FAIL_UNLESS(decoder->clock % 2 == 0, "a zip on an odd clock");
	FAIL_UNLESS(word[0] == (0xc00 | zip) * 0x1001 && word[1] == word[0], "not a zip");
	decoder->position = 0;
	decoder->state = zip ? DECODER_REGISTER : DECODER_PACKET;
	if (zip == 0) {
		FAIL_UNLESS(decoder->writes == 11, "a packet before the set-up is whole");
		decoder->columns++;
		*from_end(decoder, 1) = (struct decoded_column){ TAG_OTHER, decoder->clock };
		return;
	}
	if (decoder->writes % 11 == 0) {
		decoder->setups++;
		decoder->writes = 0;
		decoder->unlatched = false;
	}
	decoder->write[decoder->writes++] = (struct decoded_write){ zip };
}

/* Table 3-4, whose clocks count from 1. */
static void take_packet_clock(struct stream_decoder *decoder, const uint32_t word[2])
{
	unsigned cycle = decoder->position + 1;

	FAIL_UNLESS(cycle < 19 || !decoder->unlatched, "a late or missing strobe");
	for (unsigned edge = 0; edge < 2; edge++) {
		if (cycle <= 2) {
			FAIL_UNLESS(word[edge] == 0xc00c00, "not a zip");
		} else if (cycle <= 4 || cycle == 275 || cycle == 276) {
			FAIL_UNLESS(word[edge] == 0, "not a wait state");
		} else {
			unsigned pixel = 2 * (cycle - (cycle < 275 ? 5 : 7)) + edge;

			FAIL_UNLESS((word[edge] & 0xc00c00) == 0x400400, "not a data word");
			decoder->loading[pixel] = word[edge] & 1023;
			decoder->loading[pixel + 544] = word[edge] >> 12 & 1023;
		}
	}
	if (cycle == 278) {
		memcpy(decoder->loaded, decoder->loading, sizeof(decoder->loaded));
		from_end(decoder, 1)->tag = tag_of(decoder->loaded);
		decoder->unlatched = true;
		decoder->state = DECODER_IDLE;
	}
}

static void take_register_clock(struct stream_decoder *decoder, const uint32_t word[2])
{
	struct decoded_write *write = &decoder->write[decoder->writes - 1];

	if (decoder->position % 2) {
		FAIL_UNLESS(word[0] == decoder->last[0] && word[1] == decoder->last[1],
			    "the two clocks of a driver cycle differ");
		if (write->words == (write->zip == 7 ? 16 : 1))
			decoder->state = DECODER_IDLE;
	} else if (decoder->position) {
		for (int driver = 0; driver < 4; driver++) {
			uint32_t lane = word[driver / 2] >> (driver % 2 * 12) & 0xfff;

			FAIL_UNLESS((lane & 0xc00) == 0x400, "not a data word");
			write->word[write->words][driver] = lane & 1023;
		}
		write->words++;
	}
	memcpy(decoder->last, word, sizeof(decoder->last));
}

static uint32_t little_endian(const uint8_t *bytes)
{
	return bytes[0] | bytes[1] << 8 | bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

static void take_record(struct stream_decoder *decoder, const uint8_t *bytes)
{
	uint32_t e1 = little_endian(bytes), e2 = little_endian(bytes + 4);
	const uint32_t word[2] = { e1 & 0xffffff, e2 };
	bool strobe = e1 >> 24 == 1;

	if (e1 == 0x80000000) {
		FAIL_UNLESS(e2 > 0, "a hold of no clocks");
		FAIL_UNLESS(decoder->state == DECODER_IDLE, "a hold inside a packet");
		decoder->clock += e2;
		decoder->strobe_high = false;
		return;
	}
	FAIL_UNLESS(e1 >> 25 == 0 && e2 >> 24 == 0, "a reserved bit is set");
	if (decoder->state == DECODER_IDLE && (word[0] || word[1]))
		take_zip(decoder, word);
	if (strobe)
		take_strobe(decoder);
	if (decoder->state == DECODER_PACKET)
		take_packet_clock(decoder, word);
	else if (decoder->state == DECODER_REGISTER)
		take_register_clock(decoder, word);
	decoder->strobe_high = strobe;
	decoder->position++;
	decoder->clock++;
}

void decoder_take(struct stream_decoder *decoder, const void *bytes, size_t size)
{
	const uint8_t *next = bytes, *end = next + size;

	while (next < end) {
		if (decoder->partial_bytes == 0 && end - next >= 8) {
			take_record(decoder, next);
			next += 8;
			continue;
		}
		decoder->partial[decoder->partial_bytes++] = *next++;
		decoder->partial_bytes %= 8;
		if (decoder->partial_bytes == 0)
			take_record(decoder, decoder->partial);
	}
}

void decoder_assert_complete(const struct stream_decoder *decoder)
{
	FAIL_UNLESS(decoder->partial_bytes == 0, "the stream ends inside a record");
	FAIL_UNLESS(decoder->state == DECODER_IDLE, "the stream ends inside a packet");
	FAIL_UNLESS(decoder->clock % 2 == 0, "the stream ends on an odd clock");
	FAIL_UNLESS(!decoder->unlatched, "the last packet has no strobe");
}
