/* What the factory wrote into the PSoC's EEPROM (Appendix E). Nothing here touches a bus. */
#pragma once

#include "glv/glv.h"

#define GLV_FACTORY_BANK 8 /* the first of GLV_FACTORY_BANKS */
#define GLV_FACTORY_BANKS 3
#define GLV_LIFETIME_BANK 15
#define GLV_LIFETIME_PING 0x80
#define GLV_LIFETIME_PONG 0xc0
#define GLV_LABELS 12

/* Table 3-20 */
enum glv_dac { GLV_VDDAH, GLV_COMMON, GLV_BIAS, GLV_DACS };

struct glv_dac_scale {
	int default_code, limit_code; /* the limit is the manual's "error level" */
	int min_code, max_code;
	double min_v, max_v;
};

struct glv_adc_scale {
	int min_data, max_data;
	double min, max;
};

struct glv_eeprom {
	uint8_t version[2];
	char label[GLV_LABELS][17]; /* printable ASCII */
	struct glv_adc_scale adc[GLV_ADC_CHANNELS];
	struct glv_dac_scale dac[GLV_DACS];
	int max_slope, max_ecref;
	struct glv_drive defaults;
};

/* Reads banks 8 to 10, one after another. What cannot be right is the fault glv_missing. */
MUST_CHECK int glv_eeprom_parse(const uint8_t *banks, struct glv_eeprom *eeprom, struct error *err);
/* Such as "serial_number". */
const char *glv_label_name(int label);

/* The hours in one of bank 15's two copies, or -1 if its checksum fails. */
int glv_lifetime_hours(const uint8_t *copy);

/* Equation 3-2 */
double glv_adc_value(const struct glv_adc_scale *scale, int data);
/* Equation 3-1. Volts are rounded to the millivolt, and give the same code back. */
int glv_dac_code(const struct glv_dac_scale *scale, double volts);
double glv_dac_volts(const struct glv_dac_scale *scale, int code);
