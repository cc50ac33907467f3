/* One SLM212 driver: its bus, its registers and its DACs (Appendices B and C). */
#include "sim/glv/slm212.h"

/* Table 5-2, less the Pixel and Delay 0 arrays of the modes that this module lacks. */
enum zip {
	ZIP_NONE = -1,
	ZIP_AMPLITUDE_0 = 0x000,
	ZIP_SLOPES = 0x007,
	ZIP_ECREF = 0x200,
	ZIP_DAC_0 = 0x201,
	ZIP_DAC_1 = 0x202,
	ZIP_ANALOG_TEST = 0x203,
	ZIP_START_ADDRESS = 0x204,
	ZIP_CONTROL = 0x207,
	ZIP_DATA_TRANSFER = 0x305,
	ZIP_DIGITAL_TEST = 0x306,
};

/* Table 5-12 */
#define CONTROL_UP 0x001
#define CONTROL_PWM_EN 0x002
#define CONTROL_10_BIT 0x010
#define CONTROL_NO_DELAY 0x200
/* Table 5-13: GATE and P_EN */
#define TRANSFER_OPEN 0x003

#define START_ADDRESS_MASK 0x1FF
#define LAST_PAIR_ADDRESS 270
#define CODES_PER_SLOPE (SIM_CODES / SIM_SLOPES)
/* Section 6.5 */
#define LOWEST_OUTPUT_V 0.8

/* Tables 3-5 and 3-6. Every register but Amplitude 0 is among them. */
static const struct {
	enum zip zip;
	bool optional;
} setup[] = {
	{ ZIP_CONTROL },      { ZIP_START_ADDRESS }, { ZIP_SLOPES },	    { ZIP_ECREF },
	{ ZIP_DAC_0, true },  { ZIP_DAC_1, true },   { ZIP_ANALOG_TEST },   { ZIP_DATA_TRANSFER },
	{ ZIP_DIGITAL_TEST }, { ZIP_CONTROL },	     { ZIP_START_ADDRESS },
};

/* Reports a broken bus cycle, and drops the rest of it so that one mistake is told once. */
#define ABANDON(driver, format, ...)                                                               \
	(sim_violation((driver)->part, "SLM212 U%d: " format, (driver)->index + 1, ##__VA_ARGS__), \
	 (void)((driver)->zip = ZIP_NONE))

void sim_slm212_init(struct sim_slm212 *driver, struct sim_part *part, int index)
{
	*driver = (struct sim_slm212){
		.part = part, .index = index, .zip = ZIP_NONE, .rested = true, .reshaped = true
	};
}

static bool is_set_up(const struct sim_slm212 *driver)
{
	return driver->setup_step == ARRAY_SIZE(setup);
}

/* U1 and U2 are mounted with their highest channel at their lowest pixel (section 3.2.1). */
static bool is_rotated(int index)
{
	return index < 2;
}

static int pair_at(int index, int address)
{
	return (is_rotated(index) ? LAST_PAIR_ADDRESS - address : address) / 2;
}

/* The lower of a pair's two pixels; the other is two further on. */
static size_t pixel_of_pair(int index, int pair)
{
	return (index % 2 ? SIM_PIXELS / 2 : 0) + (is_rotated(index) ? 0 : 1) + 4 * (size_t)pair;
}

size_t sim_slm212_pixel_of_channel_0(int index)
{
	return pixel_of_pair(index, pair_at(index, 0)) + (is_rotated(index) ? 2 : 0);
}

static int direction(const struct sim_slm212 *driver)
{
	return driver->control & CONTROL_UP ? 1 : -1;
}

static bool runs_with_the_pixels(const struct sim_slm212 *driver)
{
	return direction(driver) == (is_rotated(driver->index) ? -1 : 1);
}

static void check_finished_setup(struct sim_slm212 *driver)
{
	if (driver->slopes_written != UINT16_MAX)
		ABANDON(driver, "the set-up left slopes unwritten (Table 3-5)");
	else if ((driver->transfer & TRANSFER_OPEN) != TRANSFER_OPEN)
		ABANDON(driver, "the set-up left GATE or P_EN clear (Table 3-6)");
	else if (!runs_with_the_pixels(driver) || pair_at(driver->index, driver->start) != 0)
		ABANDON(driver, "the set-up left start address %u, counting %s (Table 3-6)",
			driver->start, direction(driver) > 0 ? "up" : "down");
}

/* Once a driver is set up, or has been caught out of order, its registers take any order. */
static void follow_setup(struct sim_slm212 *driver)
{
	size_t step = driver->setup_step;

	if (is_set_up(driver))
		return;
	while (setup[step].optional && setup[step].zip != driver->zip)
		step++;
	if (setup[step].zip != driver->zip) {
		sim_violation(
			driver->part,
			"SLM212 U%d: zip code %03Xh is out of order, as step %zu of the set-up "
			"is %03Xh (Tables 3-5 and 3-6)",
			driver->index + 1, (unsigned)driver->zip, step + 1,
			(unsigned)setup[step].zip);
		driver->setup_step = ARRAY_SIZE(setup);
		return;
	}
	driver->setup_step = step + 1;
	if (is_set_up(driver))
		check_finished_setup(driver);
}

static void take_zip(struct sim_slm212 *driver, int zip)
{
	bool known = zip == ZIP_AMPLITUDE_0;

	for (size_t i = 0; i < ARRAY_SIZE(setup) && !known; i++)
		known = setup[i].zip == zip;
	driver->zip = zip;
	driver->address = driver->start;
	driver->words = 0;
	if (!known)
		ABANDON(driver, "zip code %03Xh is no register of this module (Table 5-2)",
			(unsigned)zip);
}

static bool write_amplitudes(struct sim_slm212 *driver, uint16_t first, uint16_t second,
			     uint16_t *amplitude)
{
	int address = driver->address;

	if (address < 0 || address > LAST_PAIR_ADDRESS || address % 2) {
		ABANDON(driver, "amplitudes for address %d, which is no channel pair (section 5.3)",
			address);
		return false;
	}
	if ((address == 0 || address == LAST_PAIR_ADDRESS) && !driver->rested)
		sim_violation(driver->part,
			      "SLM212 U%d: no wait state before channels %d and %d (section 5.3)",
			      driver->index + 1, address, address + 1);

	size_t pixel = pixel_of_pair(driver->index, pair_at(driver->index, address));

	amplitude[pixel] = first;
	amplitude[pixel + 2] = second;
	driver->address += 2 * direction(driver);
	return true;
}

static void write_slope(struct sim_slm212 *driver, uint16_t value)
{
	if (driver->address < 0 || driver->address >= SIM_SLOPES) {
		ABANDON(driver, "there is no slope %d (Table 5-7)", driver->address);
		return;
	}
	driver->shape.slope[driver->address] = value;
	driver->slopes_written |= 1U << driver->address;
	driver->reshaped = true;
	driver->address += direction(driver);
}

static void write_single(struct sim_slm212 *driver, uint16_t value)
{
	if (driver->words > 0) {
		ABANDON(driver, "a second word for the single register %03Xh (section 5.3)",
			(unsigned)driver->zip);
	} else if (driver->zip == ZIP_ECREF) {
		driver->shape.ecref = value;
		driver->reshaped = true;
	} else if (driver->zip == ZIP_START_ADDRESS) {
		driver->start = value & START_ADDRESS_MASK;
	} else if (driver->zip == ZIP_DATA_TRANSFER) {
		driver->transfer = value;
	} else if (driver->zip == ZIP_CONTROL) {
		driver->control = value;
		if ((value & (CONTROL_NO_DELAY | CONTROL_10_BIT | CONTROL_PWM_EN)) !=
		    CONTROL_NO_DELAY)
			ABANDON(driver, "control %03Xh is not AMP mode on 20 bits (Table 5-12)",
				value);
	}
}

static bool take_data(struct sim_slm212 *driver, uint16_t first, uint16_t second,
		      uint16_t *amplitude)
{
	bool wrote_amplitudes = false;

	if (driver->zip == ZIP_AMPLITUDE_0)
		wrote_amplitudes = write_amplitudes(driver, first, second, amplitude);
	else if (first != second)
		ABANDON(driver,
			"a register's word is %03Xh, then %03Xh, on its two clocks (Table 3-5)",
			first, second);
	else if (driver->zip == ZIP_SLOPES)
		write_slope(driver, first);
	else
		write_single(driver, first);

	if (driver->words++ == 0 && driver->zip != ZIP_NONE)
		follow_setup(driver);
	return wrote_amplitudes;
}

bool sim_slm212_cycle(struct sim_slm212 *driver, unsigned first, unsigned second,
		      uint16_t *amplitude)
{
	bool idle = !((first | second) & SIM_LANE_EN), wrote_amplitudes = false;

	if (idle) {
		driver->rested = true;
		return false;
	}
	if ((first ^ second) & (SIM_LANE_EN | SIM_LANE_ALE)) {
		if (driver->zip != ZIP_NONE || (second & SIM_LANE_ALE))
			ABANDON(driver, "EN or ALE changed inside a bus cycle, which is two clocks "
					"and starts on an even one (Table 3-4)");
	} else if ((first & SIM_LANE_ALE) && first != second) {
		ABANDON(driver, "a zip code was not repeated on its second clock (Table 3-4)");
	} else if (first & SIM_LANE_ALE) {
		take_zip(driver, (int)(first & SIM_LANE_DATA));
	} else if (driver->zip != ZIP_NONE) {
		wrote_amplitudes =
			take_data(driver, first & SIM_LANE_DATA, second & SIM_LANE_DATA, amplitude);
	}
	driver->rested = false;
	return wrote_amplitudes;
}

bool sim_slm212_opens_column(const struct sim_slm212 *driver, unsigned first)
{
	return driver->zip == ZIP_AMPLITUDE_0 && driver->words == 0 &&
	       (first & (SIM_LANE_EN | SIM_LANE_ALE)) == SIM_LANE_EN;
}

int sim_slm212_next_pair(const struct sim_slm212 *driver)
{
	if (driver->zip != ZIP_AMPLITUDE_0 || driver->words == 0 || !runs_with_the_pixels(driver))
		return -1;
	return pair_at(driver->index, driver->address);
}

void sim_slm212_skip_pairs(struct sim_slm212 *driver, unsigned pairs)
{
	driver->address += 2 * direction(driver) * (int)pairs;
	driver->words += pairs;
	driver->rested = false;
}

struct sim_shape sim_slm212_trim(int index)
{
	static const uint16_t ecref[SIM_DRIVERS] = { 498, 521, 507, 530 };
	static const uint16_t mean_slope[SIM_DRIVERS] = { 62, 65, 66, 63 };
	struct sim_shape trim = { .ecref = ecref[index] };

	for (int segment = 0; segment < SIM_SLOPES; segment++)
		trim.slope[segment] = mean_slope[index] + (segment + index) % 3 - 1;
	return trim;
}

/* Section 6.2: ECRef moves every slope by up to a quarter either way. */
static double ecref_gain(unsigned ecref)
{
	return 0.75 + 0.5 * ecref / SIM_CODES;
}

/*
 * The DAC pulls down from VDDAH, by one step already at code 1023, and slope 0 is the segment at
 * the top (section 6.4). With the trim in force each step is 1/1024 of VDDAH.
 */
void sim_slm212_output(int index, const struct sim_shape *shape, double vddah_v,
		       float output_v[SIM_CODES])
{
	struct sim_shape trim = sim_slm212_trim(index);
	double step_v = ecref_gain(shape->ecref) / ecref_gain(trim.ecref) * vddah_v / SIM_CODES;
	double floor_v = MIN(LOWEST_OUTPUT_V, vddah_v), level_v = vddah_v;

	for (int segment = 0, code = SIM_CODES; segment < SIM_SLOPES; segment++) {
		double drop_v = (double)shape->slope[segment] / trim.slope[segment] * step_v;

		for (int i = 0; i < CODES_PER_SLOPE; i++) {
			level_v -= drop_v;
			output_v[--code] = (float)MAX(level_v, floor_v);
		}
	}
}
