/* The ISL58315's ADC and what hangs on it: temperature, sampler and peak detector; its heater. */
#include "sim/light/isl58315.h"

#include <math.h>

/* The line through the trip points' defaults: 68h is 150 C and 6Ah is 135 C. */
#define TEMP_CODE_AT_0_C 124
#define TEMP_STEP_C 7.5

#define ADC_STEP_V 0.00469 /* Table 36 */
#define VDD_V 3.3
#define RSET_V 1.0

/* The board's: each source leaves 1 V at the pin at its limit, and more at a lower current. */
#define HEADROOM_V 1.0
#define SOURCE_OHMS 1.0
/* Likewise: the element matches its reference when cold. */
#define ELEMENT_COLD_CODE 0x80
#define ELEMENT_FULL_RISE 127.0
#define ELEMENT_CODES_PER_S 32.0
#define UNREGULATED_MAX_NS (600 * NS_PER_S)

enum {
	/* Table 8 */
	SAMPLE = 0x80,
	CONTINUOUS = 0x40,
	/* Table 34 */
	START_ADC = 0x80,
	ADC_CIRCUIT_ENABLE = 0x40,
	ADC_SOURCE = 0x07,
	/* Table 35 */
	INITIALIZE_PEAK = 0x40,
	PEAK_POSITIVE = 0x02,
	PEAK_ON = 0x01,
};

enum { SOURCE_VDD = 1, SOURCE_RSET, SOURCE_VBE, SOURCE_2_VBE, SOURCE_SAMPLER = 7 };
enum { HEATER_OFF, HEATER_PWM, HEATER_MEASURE, HEATER_PULSED = 4, HEATER_FULL };

bool isl58315_adc_enabled(const struct sim_light *light)
{
	return isl58315_enabled(light, ADC_ENABLE) &&
	       light->reg[ADC_CONTROL_0] & ADC_CIRCUIT_ENABLE;
}

bool isl58315_sampler_has_adc(const struct sim_light *light)
{
	return (light->reg[ADC_CONTROL_0] & ADC_SOURCE) == SOURCE_SAMPLER;
}

static uint8_t temperature_code(const struct sim_light *light)
{
	return sim_light_sensor_code(light,
				     TEMP_CODE_AT_0_C - sim_light_die_c(light) / TEMP_STEP_C);
}

/* Tables 42 and 43. Without the ADC, 4Eh and the shutdown stay as they were. */
void isl58315_run_thermal(struct sim_light *light)
{
	struct isl58315 *chip = isl58315_of(light);
	uint8_t *reg = light->reg;

	if (isl58315_adc_enabled(light) && !isl58315_sampler_has_adc(light)) {
		reg[TEMPERATURE] = temperature_code(light);
		if (reg[TEMPERATURE] < reg[HIGH_TEMP_TRIP])
			chip->overheated = true;
		else if (reg[TEMPERATURE] > reg[LOW_TEMP_TRIP])
			chip->overheated = false;
	}
	if (!(reg[ENABLE_CONTROL] & OVER_TEMP_SHUTDOWN))
		chip->overheated = false;
}

static double pin_v(const struct sim_light *light, int output)
{
	const struct sim_source *source = sim_light_source(light, output);

	if (!source || sim_light_fault_on(light, SIM_SOURCE_OPEN, output))
		return 0;
	if (sim_light_fault_on(light, SIM_SOURCE_SHORT, output))
		return INFINITY;
	return HEADROOM_V +
	       SOURCE_OHMS * (source->max_current_ma - light->drive[output].current_ma) / 1000;
}

/* Tables 7 and 8. Says whether a sample was taken. */
static bool sample(struct sim_light *light)
{
	uint8_t control = light->reg[SAMPLER_CONTROL];
	int trigger = light->reg[SAMPLER_TRIGGER] << 2 | (control & 3);
	int output = (control >> 2 & 3) - 1; /* or -1 for ground */

	if (!isl58315_enabled(light, SAMPLER_ENABLE) || !(control & SAMPLE))
		return false;
	if (output >= 0 &&
	    (light->drive[output].duty <= 0 || isl58315_pixel(light, output) != trigger))
		return false;
	isl58315_of(light)->sampled_v =
		output < 0 ? 0 : pin_v(light, output) * ((control >> 4 & 3) + 1) / 4;
	if (!(control & CONTINUOUS))
		light->reg[SAMPLER_CONTROL] &= ~SAMPLE;
	return true;
}

static void convert(struct sim_light *light)
{
	struct isl58315 *chip = isl58315_of(light);
	uint8_t detector = light->reg[ADC_CONTROL_1];
	const double codes[ADC_SOURCE + 1] = {
		[SOURCE_VDD] = VDD_V / 4 / ADC_STEP_V,
		[SOURCE_RSET] = RSET_V / ADC_STEP_V,
		[SOURCE_VBE] = temperature_code(light),
		[SOURCE_2_VBE] = 2 * temperature_code(light),
		[SOURCE_SAMPLER] = chip->sampled_v / ADC_STEP_V,
	};

	chip->conversion = lround(CLAMP(codes[light->reg[ADC_CONTROL_0] & ADC_SOURCE], 0, 0xFF));
	if (detector & PEAK_ON)
		chip->peak = detector & PEAK_POSITIVE ? MAX(chip->peak, chip->conversion)
						      : MIN(chip->peak, chip->conversion);
	light->reg[ADC_CONTROL_0] &= ~START_ADC;
}

void isl58315_run_adc(struct sim_light *light)
{
	uint8_t *reg = light->reg;
	bool triggered = sample(light) && isl58315_sampler_has_adc(light);

	if (reg[ADC_CONTROL_1] & INITIALIZE_PEAK)
		isl58315_of(light)->peak = reg[ADC_OUTPUT];
	reg[ADC_CONTROL_1] &= ~INITIALIZE_PEAK;
	if (isl58315_adc_enabled(light) && (triggered || reg[ADC_CONTROL_0] & START_ADC))
		convert(light);
}

uint8_t isl58315_adc_output(struct sim_light *light)
{
	const struct isl58315 *chip = isl58315_of(light);

	return light->reg[ADC_CONTROL_1] & PEAK_ON ? chip->peak : chip->conversion;
}

/* Table 1. The element first makes up the time since the last call, at the goal that it had. */
void isl58315_run_heater(struct sim_light *light)
{
	struct isl58315 *chip = isl58315_of(light);
	uint8_t *reg = light->reg;
	int mode = isl58315_enabled(light, HEATER_ENABLE) ? reg[HEATER_CONTROL] & 7 : HEATER_OFF;
	double reach = ELEMENT_CODES_PER_S * (double)(light->now_ns - chip->element_ns) / NS_PER_S;

	chip->element_rise += CLAMP(chip->element_goal - chip->element_rise, -reach, reach);
	if (chip->element_goal < ELEMENT_FULL_RISE || mode == HEATER_PWM)
		chip->regulated_ns = light->now_ns;
	chip->element_ns = light->now_ns;

	if (mode == HEATER_PWM || mode == HEATER_MEASURE || mode == HEATER_PULSED)
		reg[HEATER_READ_BACK] = ELEMENT_COLD_CODE + lround(chip->element_rise);
	if (mode != HEATER_PULSED && mode != HEATER_FULL) {
		chip->element_goal =
			mode == HEATER_PWM ? MAX(reg[HEATER_SET_POINT] - ELEMENT_COLD_CODE, 0) : 0;
		return;
	}
	chip->element_goal = ELEMENT_FULL_RISE;
	if (light->now_ns - chip->regulated_ns > UNREGULATED_MAX_NS)
		sim_light_breach(light, "heater mode %d, which does not regulate, lasts 10 minutes",
				 mode);
}
