#include "glv/slm212.h"

/* Table 5-2. */
enum zip {
	ZIP_SLOPES = 0x007,
	ZIP_ECREF = 0x200,
	ZIP_DAC0 = 0x201,
	ZIP_DAC1 = 0x202,
	ZIP_ANALOG_TEST = 0x203,
	ZIP_START_ADDRESS = 0x204,
	ZIP_CONTROL = 0x207,
	ZIP_DATA_TRANSFER = 0x305,
	ZIP_DIGITAL_TEST = 0x306,
};

/* Table 5-12: NoDelay and PwrMode are set; D0 is the direction of the address counter. */
#define COUNT_DOWN 0x300
#define COUNT_UP 0x301
/* Table 5-13. */
#define GATE_AND_P_EN 0x003

static const struct step {
	enum zip zip;
	uint16_t u1_u2, u3_u4; /* the slopes and ECRef are the module's own instead */
} steps[] = {
	{ ZIP_CONTROL, COUNT_UP, COUNT_UP },
	{ ZIP_START_ADDRESS, 0, 0 },
	{ ZIP_SLOPES },
	{ ZIP_ECREF },
	{ ZIP_DAC0, 0x200, 0x200 },
	{ ZIP_DAC1, 0x200, 0x200 },
	{ ZIP_ANALOG_TEST, 0, 0 },
	{ ZIP_DATA_TRANSFER, GATE_AND_P_EN, GATE_AND_P_EN },
	{ ZIP_DIGITAL_TEST, 0, 0 },
	{ ZIP_CONTROL, COUNT_DOWN, COUNT_UP },
	{ ZIP_START_ADDRESS, 270, 0 },
};

static uint32_t lane(const struct step *step, const struct glv_drive *drive, int driver, int word)
{
	uint32_t value = driver < 2 ? step->u1_u2 : step->u3_u4;

	if (step->zip == ZIP_SLOPES)
		value = drive->slope[driver][word];
	else if (step->zip == ZIP_ECREF)
		value = drive->ecref[driver];
	/* Saturated, not masked: a lower slope or ECRef raises the voltage across a ribbon. */
	return GLV_EN | MIN(value, GLV_MAX_CODE);
}

/* The module's FPGA makes one driver cycle of two clocks. */
static struct glv_record *put_cycle(struct glv_record *out, struct glv_record record)
{
	out[0] = out[1] = record;
	return out + 2;
}

struct glv_record *glv_slm212_setup(struct glv_record *out, const struct glv_drive *drive)
{
	for (const struct step *step = steps; step < steps + ARRAY_SIZE(steps); step++) {
		int words = step->zip == ZIP_SLOPES ? GLV_SLOPES : 1;

		out = put_cycle(out, glv_record_zip(step->zip));
		for (int word = 0; word < words; word++)
			out = put_cycle(out, glv_record_clock(lane(step, drive, 0, word),
							      lane(step, drive, 1, word),
							      lane(step, drive, 2, word),
							      lane(step, drive, 3, word)));
		*out++ = glv_record_hold(2);
	}
	return out;
}
