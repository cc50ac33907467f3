/* A column's packet, from each encoder that this processor can run. */
#include "tests/unit/support/encoder_compare.h"
#include "tests/unit/support/test.h"

static const struct glv_encoder *encoder_at(int index)
{
	return index ? glv_encoder_fastest() : &glv_encoder_plain;
}

static void assert_clock(const struct glv_record *packet, int cycle, uint32_t e1, uint32_t e2)
{
	const struct glv_record *record = &packet[cycle - 1];

	REQUIRE(le32toh(record->e1) == e1 && le32toh(record->e2) == e2,
		"clock %d is %x, %x, not %x, %x", cycle, record->e1, record->e2, e1, e2);
}

START_TEST(the_worked_example_holds)
{
	const uint16_t codes[GLV_PIXELS] = { 1, 2, [544] = 545, 546 };
	struct glv_record packet[GLV_PACKET_CLOCKS];

	for (int i = 0; i < 2; i++) {
		glv_encode_packet(encoder_at(i), packet, codes);
		ck_assert_mem_eq(&packet[0], "\x00\x0c\xc0\x00\x00\x0c\xc0\x00", 8);
		ck_assert_mem_eq(&packet[4], "\x01\x14\x62\x00\x02\x24\x62\x00", 8);
	}
}
END_TEST

/* D22 and D10 are EN; the pixel on D21-D12 is 544 above the one on D9-D0. */
static uint32_t data_word(const uint16_t *codes, int pixel)
{
	return 1U << 22 | (uint32_t)codes[pixel + 544 - 1] << 12 | 1U << 10 | codes[pixel - 1];
}

START_TEST(a_packet_is_table_3_4)
{
	uint16_t codes[GLV_PIXELS];
	struct glv_record packet[278];
	uint64_t seed = 1;

	for (int round = 0; round < 8; round++) {
		for (int i = 0; i < GLV_PIXELS; i++)
			codes[i] = test_random(&seed) % 1024;
		memset(packet, 0xff, sizeof(packet));
		glv_encode_packet(encoder_at(round % 2), packet, codes);

		for (int cycle = 1; cycle <= 2; cycle++) {
			assert_clock(packet, cycle, 0xc00c00, 0xc00c00);
			assert_clock(packet, 2 + cycle, 0, 0);
			assert_clock(packet, 274 + cycle, 0, 0);
		}
		for (int cycle = 5, pixel = 1; cycle <= 274; cycle++, pixel += 2)
			assert_clock(packet, cycle, data_word(codes, pixel),
				     data_word(codes, pixel + 1));
		assert_clock(packet, 277, data_word(codes, 541), data_word(codes, 542));
		assert_clock(packet, 278, data_word(codes, 543), data_word(codes, 544));
	}
}
END_TEST

START_TEST(no_value_reaches_a_control_bit)
{
	uint16_t codes[GLV_PIXELS];
	struct glv_record packet[GLV_PACKET_CLOCKS];

	for (int round = 0; round < 2 * 128; round++) {
		/* Every 16-bit value passes through each half of a column. */
		for (int i = 0; i < GLV_PIXELS; i++)
			codes[i] = (uint16_t)(round / 2 * 512 + i % 544);
		glv_encode_packet(encoder_at(round % 2), packet, codes);
		for (int i = 4; i < GLV_PACKET_CLOCKS; i += i == 273 ? 3 : 1)
			REQUIRE((le32toh(packet[i].e1) & ~0x3ff3ffU) == 0x400400 &&
					(le32toh(packet[i].e2) & ~0x3ff3ffU) == 0x400400,
				"clock %d is %x, %x", i + 1, packet[i].e1, packet[i].e2);
	}
}
END_TEST

START_TEST(the_vector_encoder_equals_the_plain_one)
{
#ifdef __x86_64__
	ck_assert_str_eq(glv_encoder_fastest()->name,
			 __builtin_cpu_supports("avx2") ? "avx2" : "plain");
#endif
	ck_assert_uint_eq(count_encoder_differences(glv_encoder_fastest(), 2000), 0);
}
END_TEST

TESTS("glv_encode", the_worked_example_holds, a_packet_is_table_3_4, no_value_reaches_a_control_bit,
      the_vector_encoder_equals_the_plain_one)
