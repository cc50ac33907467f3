/* The PSoC's EEPROM as the factory fills it (Appendix E), and the calibration that it records. */
#pragma once

#include "base/util.h"

#define SIM_BANKS 16
#define SIM_BANK_BYTES 256
#define SIM_USER_BANKS 8
#define SIM_LIFETIME_BANK 15

/* Table 3-20 */
enum sim_dac { SIM_DAC_VDDAH, SIM_DAC_COMMON, SIM_DAC_BIAS, SIM_DACS };

/* Table 3-22 */
enum sim_adc {
	SIM_ADC_5V,
	SIM_ADC_5V_CURRENT,
	SIM_ADC_VH,
	SIM_ADC_VH_CURRENT,
	SIM_ADC_VDDX,
	SIM_ADC_VDDX_CURRENT,
	SIM_ADC_VDDAH,
	SIM_ADC_VDDA,
	SIM_ADC_COMMON,
	SIM_ADC_BIAS,
	SIM_ADC_TOUT,
	SIM_ADC_TC0_U1, /* and U2 to U4 */
	SIM_ADC_VDDA_CURRENT = 15,
	SIM_ADC_TEMPERATURE,
	SIM_ADCS,
};

#define SIM_FIRMWARE_MAJOR 1
#define SIM_FIRMWARE_MINOR 4
#define SIM_FIRMWARE_CHECK_IN 2731

struct sim_eeprom {
	uint8_t bank[SIM_BANKS][SIM_BANK_BYTES];
	uint16_t hours;
};

void sim_eeprom_init(struct sim_eeprom *eeprom);
/* Adds an hour to the lifetime, over the older of its two copies. */
void sim_eeprom_count_hour(struct sim_eeprom *eeprom);
/* Where the newer lifetime copy keeps its checksum, in bank 15. */
size_t sim_eeprom_newer_checksum(const struct sim_eeprom *eeprom);

/* The highest setting that the PSoC accepts. */
int sim_dac_error_level(enum sim_dac dac);
double sim_dac_volts(enum sim_dac dac, int setting);
/* The signed 11-bit result for a value in the unit of Table 3-22. */
int sim_adc_code(enum sim_adc adc, double value);
