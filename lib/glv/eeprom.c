#include "glv/eeprom.h"

#include <errno.h>
#include <math.h>
#include <string.h>

#define ENTRY_BYTES 16
#define MAX_DAC_CODE 510
#define MAX_DAC_V 28.6	  /* the most that the module can measure (Table 3-22) */
#define MAX_REGISTER 1023 /* a slope or ECRef has 10 bits */
#define CHECKSUM_AT 0x1c

/* Table 8-1 */
static const struct {
	const char *name;
	uint8_t offset, size;
} labels[GLV_LABELS] = {
	{ "module_type", 0x50, 16 }, { "manufactured", 0x60, 10 }, { "serial_number", 0x6a, 6 },
	{ "die_part", 0x70, 16 },    { "die_id", 0x80, 16 },	   { "driver_part", 0x90, 16 },
	{ "u1_die_id", 0xa0, 16 },   { "u2_die_id", 0xb0, 16 },	   { "u3_die_id", 0xc0, 16 },
	{ "u4_die_id", 0xd0, 16 },   { "pcb_part", 0xe0, 16 },	   { "pcb_serial", 0xf0, 16 },
};

const char *glv_label_name(int label)
{
	return labels[label].name;
}

static int be16(const uint8_t *bytes)
{
	return bytes[0] << 8 | bytes[1];
}

static int32_t be32(const uint8_t *bytes)
{
	return (int32_t)((uint32_t)be16(bytes) << 16 | be16(bytes + 2));
}

/* A label may fill its field, or end in a NUL or in erased flash. */
static void copy_label(char *to, const uint8_t *from, size_t size)
{
	for (size_t i = 0; i < size && from[i] != 0x00 && from[i] != 0xff; i++)
		to[i] = from[i] >= ' ' && from[i] <= '~' ? (char)from[i] : '?';
}

static int parse_identity(const uint8_t *bank, struct glv_eeprom *eeprom, struct error *err)
{
	if (memcmp(bank, "HSB1", 4) != 0)
		return error_set(err, -ENODEV, "bank 8 begins %02X %02X %02X %02X, not \"HSB1\"",
				 bank[0], bank[1], bank[2], bank[3]);
	if (bank[0x04] < 2)
		return error_set(err, -ENODEV, "its layout is version %d, not 2 or later",
				 bank[0x04]);
	if (bank[0x10] != GLV_DRIVERS || be16(bank + 0x0e) != GLV_PIXELS / GLV_DRIVERS ||
	    bank[0x11] != 10)
		return error_set(err, -ENODEV,
				 "it has %d drivers of %d channels and %d bits, not 4, 272 and 10",
				 bank[0x10], be16(bank + 0x0e), bank[0x11]);
	memcpy(eeprom->version, bank + 0x04, sizeof(eeprom->version));
	for (int i = 0; i < GLV_LABELS; i++)
		copy_label(eeprom->label[i], bank + labels[i].offset, labels[i].size);
	return 0;
}

/* Table 8-2 */
static int parse_adc(const uint8_t *entry, int channel, struct glv_adc_scale *scale,
		     struct error *err)
{
	double divisor = be32(entry + 12);

	*scale = (struct glv_adc_scale){ (int16_t)be16(entry + 8), (int16_t)be16(entry + 10),
					 be32(entry), be32(entry + 4) };
	if (divisor <= 0 || scale->min >= scale->max || scale->min_data >= scale->max_data)
		return error_set(err, -ENODEV, "the scale of A/D channel %d is impossible",
				 channel);
	scale->min /= divisor;
	scale->max /= divisor;
	return 0;
}

/* Table 8-3, entries 1 to 3 */
static int parse_dac(const uint8_t *entry, int channel, struct glv_dac_scale *scale,
		     struct error *err)
{
	static const char *const names[GLV_DACS] = { "VDDAH", "common", "bias" };

	*scale = (struct glv_dac_scale){ be16(entry),		be16(entry + 2),
					 be16(entry + 4),	be16(entry + 6),
					 be16(entry + 8) / 1e3, be16(entry + 10) / 1e3 };
	if (scale->min_code >= scale->max_code || scale->max_code > MAX_DAC_CODE ||
	    scale->min_v >= scale->max_v || scale->max_v > MAX_DAC_V || entry[12] != channel)
		return error_set(err, -ENODEV, "the scale of %s is impossible", names[channel]);
	if (scale->default_code < scale->min_code || scale->default_code > scale->limit_code ||
	    scale->limit_code > scale->max_code)
		return error_set(err, -ENODEV,
				 "the default of %s, %d, and its limit, %d, are not in order "
				 "between %d and %d",
				 names[channel], scale->default_code, scale->limit_code,
				 scale->min_code, scale->max_code);
	return 0;
}

/* Table 8-3, entries 4 to 12 */
static int parse_references(const uint8_t *bank, struct glv_eeprom *eeprom, struct error *err)
{
	struct glv_drive *drive = &eeprom->defaults;

	eeprom->max_ecref = be16(bank + 0x38);
	eeprom->max_slope = be16(bank + 0x3c);

	bool sound = eeprom->max_ecref <= MAX_REGISTER && eeprom->max_slope <= MAX_REGISTER;

	for (int driver = 0; driver < GLV_DRIVERS; driver++) {
		drive->ecref[driver] = be16(bank + 0x30 + 2 * driver);
		sound &= drive->ecref[driver] <= eeprom->max_ecref;
		for (int i = 0; i < GLV_SLOPES; i++) {
			drive->slope[driver][i] = be16(bank + 0x40 + 2 * (driver * GLV_SLOPES + i));
			sound &= drive->slope[driver][i] <= eeprom->max_slope;
		}
	}
	return sound ? 0 : error_set(err, -ENODEV, "a slope or an ECRef is above its maximum");
}

int glv_eeprom_parse(const uint8_t *banks, struct glv_eeprom *eeprom, struct error *err)
{
	const uint8_t *bank9 = banks + GLV_BANK_BYTES, *bank10 = bank9 + GLV_BANK_BYTES;
	double *volts[GLV_DACS] = { &eeprom->defaults.vddah_v, &eeprom->defaults.common_v,
				    &eeprom->defaults.bias_v };

	*eeprom = (struct glv_eeprom){ 0 };

	int rc = parse_identity(banks, eeprom, err);

	for (int i = 0; i < GLV_ADC_CHANNELS && rc == 0; i++)
		rc = parse_adc(i < 16 ? bank9 + i * ENTRY_BYTES : bank10 + 0xf0, i, &eeprom->adc[i],
			       err);
	for (int i = 0; i < GLV_DACS && rc == 0; i++)
		rc = parse_dac(bank10 + i * ENTRY_BYTES, i, &eeprom->dac[i], err);
	if (rc == 0)
		rc = parse_references(bank10, eeprom, err);
	if (rc < 0)
		return error_fault(err, "glv_missing", rc,
				   "the EEPROM is not a sound High-Speed Buddy's: %s", err->text);
	for (int i = 0; i < GLV_DACS; i++)
		*volts[i] = glv_dac_volts(&eeprom->dac[i], eeprom->dac[i].default_code);
	return 0;
}

/* Table 8-4 */
int glv_lifetime_hours(const uint8_t *copy)
{
	uint8_t sum = 0;

	for (int i = 0; i < CHECKSUM_AT; i++)
		sum += copy[i];
	return sum == copy[CHECKSUM_AT] ? be16(copy) : -1;
}

double glv_adc_value(const struct glv_adc_scale *scale, int data)
{
	return scale->min + (scale->max - scale->min) * (data - scale->min_data) /
				    (scale->max_data - scale->min_data);
}

int glv_dac_code(const struct glv_dac_scale *scale, double volts)
{
	/* Makes up for the rounding in glv_dac_volts(), which may go down. */
	double share = (volts + 0.000501 - scale->min_v) / (scale->max_v - scale->min_v);

	return scale->min_code +
	       (int)floor(CLAMP(share, 0, 1) * (scale->max_code - scale->min_code));
}

double glv_dac_volts(const struct glv_dac_scale *scale, int code)
{
	double share = (double)(code - scale->min_code) / (scale->max_code - scale->min_code);

	return round((scale->min_v + share * (scale->max_v - scale->min_v)) * 1e3) / 1e3;
}
