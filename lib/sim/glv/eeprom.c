/*
 * The EEPROM of one imaginary module. Its converters are a few per cent off the manual's nominal
 * figures and its drivers need trimming, so only a reader of these banks gets right answers.
 */
#include "sim/glv/eeprom.h"

#include <math.h>
#include <string.h>

#include "sim/glv/slm212.h"

#define DAC_TOP 510
#define ADC_BOTTOM (-1024)
#define ADC_TOP 1023
#define ENTRY_BYTES 16
#define LIFETIME_PING 0x80
#define LIFETIME_PONG 0xC0
#define LIFETIME_CHECKSUM 0x1C
#define SHIPPED_HOURS 1234

/* The stored integers count these parts of a volt, a milliampere and a degree. */
#define PER_V 10000
#define PER_MA 100
#define PER_C 100
#define FROM_ZERO_IN_11_BITS 0, ADC_BOTTOM, ADC_TOP

static const struct {
	uint16_t fallback, error_level, min_mv, max_mv;
	enum sim_adc adc;
} dacs[SIM_DACS] = {
	[SIM_DAC_VDDAH] = { 230, 275, 12900, 24200, SIM_ADC_VDDAH },
	[SIM_DAC_COMMON] = { 0, 420, 0, 23850, SIM_ADC_COMMON },
	[SIM_DAC_BIAS] = { 0, 420, 0, 24120, SIM_ADC_BIAS },
};

static const struct {
	int32_t max, scale, min;
	int16_t data_min, data_max;
} adcs[SIM_ADCS] = {
	[SIM_ADC_5V] = { 79400, PER_V, FROM_ZERO_IN_11_BITS },
	[SIM_ADC_5V_CURRENT] = { 473000, PER_MA, FROM_ZERO_IN_11_BITS },
	[SIM_ADC_VH] = { 281500, PER_V, FROM_ZERO_IN_11_BITS },
	[SIM_ADC_VH_CURRENT] = { 120400, PER_MA, FROM_ZERO_IN_11_BITS },
	[SIM_ADC_VDDX] = { 52900, PER_V, FROM_ZERO_IN_11_BITS },
	[SIM_ADC_VDDX_CURRENT] = { 116100, PER_MA, FROM_ZERO_IN_11_BITS },
	[SIM_ADC_VDDAH] = { 292000, PER_V, FROM_ZERO_IN_11_BITS },
	[SIM_ADC_VDDA] = { 51200, PER_V, FROM_ZERO_IN_11_BITS },
	[SIM_ADC_COMMON] = { 290300, PER_V, FROM_ZERO_IN_11_BITS },
	[SIM_ADC_BIAS] = { 282100, PER_V, FROM_ZERO_IN_11_BITS },
	[SIM_ADC_TOUT] = { 26300, PER_V, FROM_ZERO_IN_11_BITS },
	[SIM_ADC_TC0_U1] = { 289100, PER_V, FROM_ZERO_IN_11_BITS },
	[SIM_ADC_TC0_U1 + 1] = { 283400, PER_V, FROM_ZERO_IN_11_BITS },
	[SIM_ADC_TC0_U1 + 2] = { 290800, PER_V, FROM_ZERO_IN_11_BITS },
	[SIM_ADC_TC0_U1 + 3] = { 282700, PER_V, FROM_ZERO_IN_11_BITS },
	[SIM_ADC_VDDA_CURRENT] = { 119900, PER_MA, FROM_ZERO_IN_11_BITS },
	[SIM_ADC_TEMPERATURE] = { 14850, PER_C, -4150, -160, 600 },
};

/* Some of the manual's formats fill their 16 bytes, and so end without a null. */
static const struct {
	uint8_t bank, offset;
	const char *text;
} labels[] = {
	{ 8, 0x00, "HSB1" },
	{ 8, 0x50, "HS BUDDY-2120" },
	{ 8, 0x60, "2016-06-16000417" },
	{ 8, 0x70, "ICA-000001-01-0A" },
	{ 8, 0x80, "000001-07-C4" },
	{ 8, 0x90, "ICX-000212-01-0B" },
	{ 8, 0xA0, "S00001-01A1-A1" },
	{ 8, 0xB0, "S00001-01A1-A2" },
	{ 8, 0xC0, "S00001-01A1-A3" },
	{ 8, 0xD0, "S00001-01A1-A4" },
	{ 8, 0xE0, "PWA-000002-01-0C" },
	{ 8, 0xF0, "S0001-00417-001" },
	{ 11, 0x00, "PWA-000003-01-0A" },
	{ 11, 0x10, "S0001-00417-002" },
};

/* Each of these stores big-endian, and returns the place after. */

static uint8_t *put_16(uint8_t *at, unsigned value)
{
	*at++ = (uint8_t)(value >> 8);
	*at++ = (uint8_t)value;
	return at;
}

static uint8_t *put_32(uint8_t *at, int32_t value)
{
	return put_16(put_16(at, (uint32_t)value >> 16), (uint32_t)value);
}

static uint8_t *put_words(uint8_t *at, const uint16_t *words, size_t count)
{
	for (size_t i = 0; i < count; i++)
		at = put_16(at, words[i]);
	return at;
}

#define PUT_WORDS(at, ...)                                                                         \
	put_words(at, (const uint16_t[]){ __VA_ARGS__ },                                           \
		  ARRAY_SIZE(((const uint16_t[]){ __VA_ARGS__ })))

static void put_adc(uint8_t *at, enum sim_adc adc)
{
	at = put_32(put_32(at, adcs[adc].min), adcs[adc].max);
	at = PUT_WORDS(at, adcs[adc].data_min, adcs[adc].data_max);
	put_32(at, adcs[adc].scale);
}

/* Table 8-1, up to its text */
static void fill_bank_8(uint8_t *bank)
{
	uint8_t *at = PUT_WORDS(bank + 0x04, 2 << 8 | 1); /* the EEPROM's version */

	at = PUT_WORDS(at, SIM_FIRMWARE_MAJOR << 8 | SIM_FIRMWARE_MINOR, SIM_FIRMWARE_CHECK_IN);
	at = PUT_WORDS(at, 1000, 10);			       /* the test patterns' timing */
	at = PUT_WORDS(at, 272, 4 << 8 | 10);		       /* channels, drivers and bits */
	at = PUT_WORDS(at, 0, 0x000, 0x003);		       /* Amplitude 0 and Pixel */
	at = PUT_WORDS(at, 128, 255, 0x004);		       /* Delay 0 */
	at = PUT_WORDS(at, 270, 270, 0, 0, 0x204);	       /* Start Address */
	at = PUT_WORDS(at, 0x300, 0x300, 0x301, 0x301, 0x207); /* Control */
	at = PUT_WORDS(at, 3, 3, 3, 3, 0x305);		       /* Data Transfer */
	at = PUT_WORDS(at, 0, 0, 0, 0, 0x306);		       /* Digital Test */
	PUT_WORDS(at, 0, 0, 0, 0, 0x203);		       /* Analog Test */
}

/* Table 8-3 */
static void fill_bank_10(uint8_t *bank)
{
	uint8_t *at = bank;

	for (int dac = 0; dac < SIM_DACS; dac++)
		at = PUT_WORDS(at, dacs[dac].fallback, dacs[dac].error_level, 0, DAC_TOP,
			       dacs[dac].min_mv, dacs[dac].max_mv, dac << 8 | dacs[dac].adc,
			       PER_V / 1000);
	for (int index = 0; index < SIM_DRIVERS; index++)
		at = put_16(at, sim_slm212_trim(index).ecref);
	at = PUT_WORDS(at, 1023, 0x200, 512, 0x007);
	for (int index = 0; index < SIM_DRIVERS; index++) {
		struct sim_shape trim = sim_slm212_trim(index);

		at = put_words(at, trim.slope, SIM_SLOPES);
	}
	at = PUT_WORDS(at, 0x200, 0x200, 0x200, 0x200, 1023, 0x201);
	PUT_WORDS(at, 0x200, 0x200, 0x200, 0x200, 1023, 0x202);
	put_adc(bank + 0xF0, SIM_ADC_TEMPERATURE);
}

void sim_eeprom_init(struct sim_eeprom *eeprom)
{
	*eeprom = (struct sim_eeprom){ .hours = SHIPPED_HOURS - 1 };
	memset(eeprom->bank, 0xFF, SIM_USER_BANKS * sizeof(eeprom->bank[0]));
	for (size_t i = 0; i < ARRAY_SIZE(labels); i++)
		memcpy(&eeprom->bank[labels[i].bank][labels[i].offset], labels[i].text,
		       strlen(labels[i].text));
	fill_bank_8(eeprom->bank[8]);
	for (int adc = 0; adc < SIM_ADC_TEMPERATURE; adc++)
		put_adc(&eeprom->bank[9][adc * ENTRY_BYTES], adc);
	fill_bank_10(eeprom->bank[10]);
	sim_eeprom_count_hour(eeprom);
	sim_eeprom_count_hour(eeprom);
}

static size_t newer_copy(const struct sim_eeprom *eeprom)
{
	return eeprom->hours % 2 ? LIFETIME_PONG : LIFETIME_PING;
}

size_t sim_eeprom_newer_checksum(const struct sim_eeprom *eeprom)
{
	return newer_copy(eeprom) + LIFETIME_CHECKSUM;
}

/* Table 8-4. The hours go to the bins at 30 and 40 C, and the snapshot is of a running module. */
void sim_eeprom_count_hour(struct sim_eeprom *eeprom)
{
	eeprom->hours++;

	uint8_t *copy = &eeprom->bank[SIM_LIFETIME_BANK][newer_copy(eeprom)];
	uint16_t cool_hours = SHIPPED_HOURS / 4;
	uint8_t sum = 0;

	PUT_WORDS(copy, eeprom->hours, 0, 0, 0, cool_hours, eeprom->hours - cool_hours, 0, 0, 0,
		  dacs[SIM_DAC_VDDAH].fallback, 0, 0, 0x9067, 0);
	for (size_t i = 0; i < LIFETIME_CHECKSUM; i++)
		sum += copy[i];
	copy[LIFETIME_CHECKSUM] = sum;
}

int sim_dac_error_level(enum sim_dac dac)
{
	return dacs[dac].error_level;
}

/* Equation 3-1 */
double sim_dac_volts(enum sim_dac dac, int setting)
{
	double span_mv = dacs[dac].max_mv - dacs[dac].min_mv;

	return (dacs[dac].min_mv + span_mv * setting / DAC_TOP) / 1000;
}

/* Equation 3-2 */
int sim_adc_code(enum sim_adc adc, double value)
{
	double share = (value * adcs[adc].scale - adcs[adc].min) / (adcs[adc].max - adcs[adc].min);
	double code = round(adcs[adc].data_min + share * (adcs[adc].data_max - adcs[adc].data_min));

	return (int)CLAMP(code, ADC_BOTTOM, ADC_TOP);
}
