/* The ISL58315. Its outputs IOUT1 to IOUT3 are 0 to 2 here. */
#pragma once

#include "sim/light/model.h"

/* The register map. Where each output has a register, this is IOUT1's. */
enum {
	DSR = 0x03,
	ENABLE_CONTROL = 0x07,
	DATA_CONTROL = 0x08,
	SAMPLER_TRIGGER = 0x0B,
	SAMPLER_CONTROL = 0x0C,
	STATUS = 0x0F,
	IOUT_CONTROL = 0x10,
	THRESHOLD_CONTROL = 0x11,
	ITHRESH = 0x12,
	COLOR_SCALING = 0x13,
	BIAS = 0x14,
	THRESHOLD_SCALING = 0x16,
	SERIAL_DATA_MSB = 0x1E,
	SERIAL_DATA_LSB = 0x1F,
	ADC_CONTROL_0 = 0x41,
	ADC_CONTROL_1 = 0x42,
	ADC_OUTPUT = 0x43,
	RTZ_CONTROL = 0x44,
	HEATER_CONTROL = 0x49,
	HEATER_SET_POINT = 0x4A,
	HEATER_READ_BACK = 0x4B,
	HIGH_TEMP_TRIP = 0x4C,
	LOW_TEMP_TRIP = 0x4D,
	TEMPERATURE = 0x4E,
	SEGMENT_0 = 0x50,
	OUTPUT_STRIDE = 0x10,
};

/* Table 5. */
enum {
	RESET = 0x80,
	OVER_TEMP_SHUTDOWN = 0x20,
	SAMPLER_ENABLE = 0x10,
	ADC_ENABLE = 0x08,
	HEATER_ENABLE = 0x04,
	LDD_CHIP_ENABLE = 0x02,
	CHIP_ENABLE = 0x01,
};

struct isl58315 {
	struct sim_light light;

	bool write_pending; /* until the next message clocks it in */
	uint8_t pending_address, pending_value;
	bool access_open; /* no read of 03h has ended it */

	bool overheated;
	double sampled_v;
	uint8_t conversion, peak;

	double element_rise; /* of the heater's resistance, in codes */
	double element_goal;
	uint64_t element_ns;
	uint64_t regulated_ns; /* when the heater was last in neither mode 4 nor mode 5 */
};

static inline struct isl58315 *isl58315_of(struct sim_light *light)
{
	return CONTAINER_OF(light, struct isl58315, light);
}

/* Whether these bits of 07h are set in a chip that runs. A floating CE is taken to be high. */
static inline bool isl58315_enabled(const struct sim_light *light, uint8_t bits)
{
	bits |= CHIP_ENABLE;
	return light->disable != 1 && (light->reg[ENABLE_CONTROL] & bits) == bits;
}

/* isl58315_outputs.c */

bool isl58315_outputs_enabled(struct sim_light *light);
/* The code in an output's colour DAC. */
int isl58315_pixel(const struct sim_light *light, int output);
/* Fills drive[], and judges it. */
void isl58315_run_outputs(struct sim_light *light);

/* isl58315_analog.c */

/* Whether the ADC follows the die's temperature, or would without the sampler. */
bool isl58315_adc_enabled(const struct sim_light *light);
bool isl58315_sampler_has_adc(const struct sim_light *light);
void isl58315_run_thermal(struct sim_light *light);
void isl58315_run_adc(struct sim_light *light);
uint8_t isl58315_adc_output(struct sim_light *light);
void isl58315_run_heater(struct sim_light *light);
