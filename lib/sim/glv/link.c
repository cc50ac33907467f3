/*
 * The downlink from the stream's records on: the FPGA that pairs two serializer clocks into one
 * bus cycle of the four drivers (section 3.1.5), and the column strobe (section 3.2.2).
 */
#include "sim/glv/module.h"

#include <endian.h>
#include <string.h>

/* A record as one number: E1 is its low half. */
#define RECORD_BYTES 8
#define RECORD_WORDS UINT64_C(0x00FFFFFF00FFFFFF)
#define RECORD_DATA UINT64_C(0x003FF3FF003FF3FF)
#define RECORD_EN UINT64_C(0x0040040000400400)
#define RECORD_COL (UINT64_C(1) << 24)
#define HOLD UINT32_C(0x80000000)

#define ALL_DRIVERS 0xFU

/* Table 3-2: where U1 to U4 have their 12 bits. */
static const int lane_shift[SIM_DRIVERS] = { 0, 12, 32, 44 };

void sim_link_init(struct sim_glv *glv)
{
	struct sim_link *link = &glv->link;

	*link = (struct sim_link){ 0 };
	for (int index = 0; index < SIM_DRIVERS; index++)
		sim_slm212_init(&link->driver[index], &glv->part, index);
	sim_link_restart(link);
}

void sim_link_restart(struct sim_link *link)
{
	link->clock = 0;
	link->col = false;
	link->packet = (struct sim_packet){ .drivers = ALL_DRIVERS, .strobed = true };
	link->previous = link->packet;
}

static void report_order(struct sim_glv *glv, const char *what)
{
	if (!glv->link.told_of_order && !glv->excused)
		sim_violation(&glv->part, "downlink: %s is out of order (Table 3-31)", what);
	glv->link.told_of_order = true;
}

static double ns_of(const struct sim_glv *glv, uint64_t clocks)
{
	return (double)clocks * 1e9 / glv->clock_hz;
}

static void follow_shapes(struct sim_glv *glv)
{
	for (int index = 0; index < SIM_DRIVERS; index++)
		if (glv->link.driver[index].reshaped)
			sim_glv_update_drive(glv);
}

/*
 * Table 3-13: data takes longer to reach the drivers than COL does, so a strobe that ends by
 * this clock is ahead of the newest packet (t_C2F).
 */
static bool overtakes_packet(const struct sim_glv *glv, uint64_t end_clock)
{
	return ns_of(glv, end_clock - glv->link.packet.start_clock) <= ns_of(glv, 19) - 3;
}

static void report_late_strobe(struct sim_glv *glv, uint64_t end_clock)
{
	sim_violation(&glv->part,
		      "downlink: a late strobe ends %u clocks after the next packet's first data "
		      "word, past 19 clocks - 3 ns (Table 3-13)",
		      (unsigned)(end_clock - glv->link.packet.start_clock));
}

static void check_strobe(struct sim_glv *glv, const struct sim_packet *packet)
{
	const struct sim_link *link = &glv->link;
	uint64_t gap = link->clock - packet->end_clock;
	bool whole = packet->pairs == SIM_DRIVERS * SIM_CHANNEL_PAIRS;

	if (ns_of(glv, gap) >= ns_of(glv, 24) + 18) {
		if (!whole)
			sim_violation(&glv->part,
				      "downlink: a packet of %u pixels, not 1088, was strobed "
				      "(Table 3-4)",
				      2 * packet->pairs);
	} else if (!whole && packet == &link->packet && !link->previous.strobed) {
		report_late_strobe(glv, link->clock + 1);
	} else {
		sim_violation(&glv->part,
			      "downlink: an early strobe comes %u clocks after the last data word, "
			      "under 24 clocks + 18 ns (Table 3-12)",
			      (unsigned)gap);
	}
}

static bool is_all_zero(const uint16_t *code)
{
	return code[0] == 0 && memcmp(code, code + 1, (SIM_PIXELS - 1) * sizeof(*code)) == 0;
}

static void strobe(struct sim_glv *glv)
{
	struct sim_link *link = &glv->link;
	bool overtakes = link->packet.number && overtakes_packet(glv, link->clock + 1);
	struct sim_packet *packet = overtakes ? &link->previous : &link->packet;

	if (!packet->strobed)
		check_strobe(glv, packet);
	packet->strobed = true;
	link->col_clock = link->clock;
	link->col_packet = packet->number;
	glv->strobes++;

	follow_shapes(glv);
	memcpy(link->latched, overtakes ? link->previous_amplitude : link->amplitude,
	       sizeof(link->latched));
	if (!packet->number)
		report_order(glv, "a strobe before step 11, the column of zeros,");
	else if (glv->step < SIM_STEP_VDDAH && !is_all_zero(link->latched))
		report_order(glv, "a column other than zeros before step 16");
	sim_glv_load_ribbons(glv);
	sim_mirror_land(&glv->mirror, packet->number, link->latched, &glv->ribbons.drive);
}

/* One clock is always over t_CPW's 7 ns, but step 12 asks for 10 ns. */
static void end_strobe(struct sim_glv *glv)
{
	const struct sim_link *link = &glv->link;
	double width_ns = ns_of(glv, link->clock - link->col_clock);

	if (link->col_packet != link->packet.number && !overtakes_packet(glv, link->clock))
		report_late_strobe(glv, link->clock);
	if (glv->step != SIM_STEP_RESET_FPGA || !link->col_packet)
		return;
	if (width_ns < 10)
		sim_violation(
			&glv->part,
			"downlink: step 12's strobe is %.1f ns wide, under 10 ns (section 3.3.1)",
			width_ns);
	glv->step = SIM_STEP_STROBE;
}

static void set_col(struct sim_glv *glv, bool high)
{
	if (high == glv->link.col)
		return;
	glv->link.col = high;
	if (high)
		strobe(glv);
	else
		end_strobe(glv);
}

static unsigned lane_of(uint64_t record, int index)
{
	return record >> lane_shift[index] & 0xFFFU;
}

/* The drivers may be written together or in turn: a packet is new when one of them starts again. */
static void open_packet(struct sim_glv *glv, unsigned drivers)
{
	struct sim_link *link = &glv->link;

	if (link->packet.drivers & drivers) {
		link->previous = link->packet;
		memcpy(link->previous_amplitude, link->amplitude, sizeof(link->amplitude));
		link->packet = (struct sim_packet){ .number = ++glv->packets,
						    .start_clock = link->clock - 1 };
	}
	link->packet.drivers |= drivers;
}

/* Runs on the odd clock. */
static void run_cycle(struct sim_glv *glv, uint64_t first, uint64_t second)
{
	struct sim_link *link = &glv->link;
	unsigned opening = 0, pairs = 0;

	if (((first | second) & RECORD_EN) && glv->step < SIM_STEP_RESET_FPGA)
		report_order(glv, "a word before step 9, the FPGA's reset,");
	for (int index = 0; index < SIM_DRIVERS; index++)
		if (sim_slm212_opens_column(&link->driver[index], lane_of(first, index)))
			opening |= 1U << index;
	if (opening)
		open_packet(glv, opening);

	for (int index = 0; index < SIM_DRIVERS; index++)
		pairs += sim_slm212_cycle(&link->driver[index], lane_of(first, index),
					  lane_of(second, index), link->amplitude);
	if (pairs) {
		link->packet.pairs += pairs;
		link->packet.end_clock = link->clock + 1;
	}
}

static void run_clock(struct sim_glv *glv, uint64_t record)
{
	struct sim_link *link = &glv->link;

	set_col(glv, record & RECORD_COL);
	if (link->clock % 2)
		run_cycle(glv, link->half, record);
	else
		link->half = record;
	link->clock++;
}

/* After one whole idle cycle, further ones change nothing but the time. */
static void run_hold(struct sim_glv *glv, uint32_t clocks)
{
	uint32_t skipped = clocks > 4 ? (clocks - 3) & ~1U : 0;

	if (clocks == 0)
		sim_violation(&glv->part, "downlink: a hold of zero clocks (the stream's format)");
	for (uint32_t i = skipped; i < clocks; i++)
		run_clock(glv, 0);
	glv->link.clock += skipped;
}

static uint64_t record_at(const uint8_t *records, size_t index)
{
	uint64_t record;

	memcpy(&record, records + index * RECORD_BYTES, sizeof(record));
	return le64toh(record);
}

static void store_clock(uint16_t *amplitude, uint64_t record)
{
	amplitude[0] = record & SIM_LANE_DATA;
	amplitude[1] = record >> 32 & SIM_LANE_DATA;
	amplitude[SIM_PIXELS / 2] = record >> 12 & SIM_LANE_DATA;
	amplitude[SIM_PIXELS / 2 + 1] = record >> 44 & SIM_LANE_DATA;
}

/*
 * The body of a packet, where all four drivers take amplitudes in step and no rule applies, is
 * most of any stream. Takes as much of it as there is, and returns the number of records.
 */
static size_t run_body(struct sim_link *link, const uint8_t *records, size_t count)
{
	int pair = sim_slm212_next_pair(&link->driver[0]);

	if (pair < 1 || pair >= SIM_CHANNEL_PAIRS - 1 || link->clock % 2 || link->col)
		return 0;
	for (int index = 1; index < SIM_DRIVERS; index++)
		if (sim_slm212_next_pair(&link->driver[index]) != pair)
			return 0;

	size_t most = MIN(count / 2, (size_t)(SIM_CHANNEL_PAIRS - 1 - pair)), pairs = 0;
	uint16_t *amplitude = link->amplitude + 4 * (size_t)pair;

	for (; pairs < most; pairs++, amplitude += 4) {
		uint64_t first = record_at(records, 2 * pairs);
		uint64_t second = record_at(records, 2 * pairs + 1);

		if (((first ^ RECORD_EN) | (second ^ RECORD_EN)) & ~RECORD_DATA)
			break;
		store_clock(amplitude, first);
		store_clock(amplitude + 2, second);
	}
	if (pairs == 0)
		return 0;
	for (int index = 0; index < SIM_DRIVERS; index++)
		sim_slm212_skip_pairs(&link->driver[index], (unsigned)pairs);
	link->clock += 2 * pairs;
	link->packet.pairs += SIM_DRIVERS * pairs;
	link->packet.end_clock = link->clock;
	return 2 * pairs;
}

static void run_record(struct sim_glv *glv, uint64_t record)
{
	if ((uint32_t)record == HOLD) {
		run_hold(glv, (uint32_t)(record >> 32));
		return;
	}
	if (record & ~(RECORD_WORDS | RECORD_COL))
		sim_violation(
			&glv->part,
			"downlink: record %08Xh, %08Xh has reserved bits set (the stream's format)",
			(unsigned)record, (unsigned)(record >> 32));
	run_clock(glv, record);
}

void sim_link_receive(struct sim_glv *glv, const uint8_t *records, size_t count)
{
	for (size_t at = 0; at < count;) {
		at += run_body(&glv->link, records + at * RECORD_BYTES, count - at);
		if (at < count)
			run_record(glv, record_at(records, at++));
	}
	follow_shapes(glv);
}
