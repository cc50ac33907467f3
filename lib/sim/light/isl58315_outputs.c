/* The ISL58315's threshold and colour DACs, with the pixel bus at full white. */
#include "sim/light/isl58315.h"

#define IOUT2 1
#define IOUT2_PEAK_MA 1000
#define WHITE 1023
#define SEGMENT_CODES 64

enum {
	/* Table 6 */
	ASYNC_RTZ = 0x10,
	LOOK_AHEAD_OFF = 0x08,
	DATA_MODE = 0x03,
	/* Table 10 */
	IOUT_ENABLE = 0x80,
	COLOR_DAC_ENABLE = 0x10,
	/* Table 11 */
	THRESHOLD_DAC_ENABLE = 0x80,
	THRESHOLD_LOWP_SLEEP = 0x10,
	THRESHOLD_FOLLOW = 0x08,
	/* Table 38; the other outputs have the next bits up */
	RTZ_1_ENABLE = 0x20,
};

struct full_scale {
	double color_ma, threshold_ma;
};

/* With 1 V at the pin and an RSET of 10 kOhm. */
static const struct full_scale typical[SIM_OUTPUTS] = { { 630, 320 }, { 860, 310 }, { 630, 320 } };
static const struct full_scale maximum[SIM_OUTPUTS] = { { 750, 380 }, { 1000, 360 }, { 750, 380 } };

static uint8_t of_iout(const struct sim_light *light, int address, int output)
{
	return light->reg[address + OUTPUT_STRIDE * output];
}

static bool in_mode_3(const struct sim_light *light)
{
	return (light->reg[DATA_CONTROL] & DATA_MODE) == 3;
}

bool isl58315_outputs_enabled(struct sim_light *light)
{
	return isl58315_enabled(light, LDD_CHIP_ENABLE) && !isl58315_of(light)->overheated;
}

int isl58315_pixel(const struct sim_light *light, int output)
{
	if (!in_mode_3(light))
		return WHITE;
	if (!(light->reg[DATA_CONTROL] & LOOK_AHEAD_OFF))
		return 0;
	return of_iout(light, SERIAL_DATA_MSB, output) << 2 |
	       of_iout(light, SERIAL_DATA_LSB, output) >> 6;
}

/* Tables 18 and 45: each enabled segment adds the codes that fall into it, times its gain. */
static double linearised(const struct sim_light *light, int pixel)
{
	int segments = MIN(of_iout(light, IOUT_CONTROL, IOUT2) & 0x1F, 16);
	double codes = 0;

	for (int segment = 0; segment < segments; segment++)
		codes += CLAMP(pixel - segment * SEGMENT_CODES, 0, SEGMENT_CODES) *
			 (33 + (light->reg[SEGMENT_0 + segment] & 0x3F)) / 64.0;
	return codes;
}

/* Equation 1, as a share of full scale. */
static double color_share(const struct sim_light *light, int output)
{
	int pixel = isl58315_pixel(light, output);
	double scale = of_iout(light, COLOR_SCALING, output) / 255.0;

	if (light->fault[SIM_LOW_POWER_PIN])
		return 0;
	if (output == IOUT2)
		return scale * linearised(light, pixel) / WHITE;
	return of_iout(light, IOUT_CONTROL, output) & COLOR_DAC_ENABLE ? scale * pixel / WHITE : 0;
}

/* Tables 12, 15 and 19, likewise. */
static double threshold_share(const struct sim_light *light, int output)
{
	uint8_t control = of_iout(light, THRESHOLD_CONTROL, output);
	int code = of_iout(light, ITHRESH, output);

	if (light->fault[SIM_LOW_POWER_PIN] && control & (THRESHOLD_LOWP_SLEEP | THRESHOLD_FOLLOW))
		return 0;
	if (output == IOUT2)
		code = MIN(code, (control >> 5) * SEGMENT_CODES);
	else if (!(control & THRESHOLD_DAC_ENABLE))
		return 0;
	return code / 255.0 * (33 + (of_iout(light, THRESHOLD_SCALING, output) >> 2)) / 96;
}

/* Table 38, with RTZ high for every pixel. Only the pixel clock can time the pulse. */
static double rtz_duty(const struct sim_light *light, int output)
{
	uint8_t control = light->reg[RTZ_CONTROL];

	if (!(control & RTZ_1_ENABLE << output) || light->reg[DATA_CONTROL] & ASYNC_RTZ ||
	    in_mode_3(light))
		return 1;
	return 1 - ((control & 7) + 1) / 16.0;
}

/* A full scale that was measured is known, and replaces the datasheet's figure. */
static double output_ma(const struct sim_light *light, int output, struct full_scale scale)
{
	const struct sim_source *source = sim_light_source(light, output);

	if (source && source->color_full_scale_ma > 0)
		scale.color_ma = source->color_full_scale_ma;
	if (source && source->threshold_full_scale_ma > 0)
		scale.threshold_ma = source->threshold_full_scale_ma;
	return color_share(light, output) * scale.color_ma +
	       threshold_share(light, output) * scale.threshold_ma;
}

static void drive_output(struct sim_light *light, int output)
{
	const struct sim_source *source = sim_light_source(light, output);
	double ma = output_ma(light, output, typical[output]);
	double most_ma = output_ma(light, output, maximum[output]);

	light->drive[output].current_ma = ma;
	light->drive[output].duty = rtz_duty(light, output);
	if (output == IOUT2 && ma > IOUT2_PEAK_MA)
		sim_light_breach(light, "%.0f mA in IOUT2 is above its peak of 1 A", ma);
	/* The frame reports a typical chip that is past the limit. */
	else if (source && most_ma > source->max_current_ma * SIM_ROUNDING &&
		 ma <= source->max_current_ma * SIM_ROUNDING)
		sim_light_breach(light,
				 "at the maximum full scales IOUT%d would sink %.0f mA, above its "
				 "source's limit of %g",
				 output + 1, most_ma, source->max_current_ma);
}

void isl58315_run_outputs(struct sim_light *light)
{
	bool lit = false;

	if (!isl58315_outputs_enabled(light))
		return;
	for (int output = 0; output < SIM_OUTPUTS; output++) {
		if (of_iout(light, IOUT_CONTROL, output) & IOUT_ENABLE)
			drive_output(light, output);
		lit |= light->drive[output].current_ma > 0;
	}
	if (in_mode_3(light) && !(light->reg[DATA_CONTROL] & LOOK_AHEAD_OFF))
		sim_light_breach(light, "data mode 3 needs 08h[3] = 1");
	if (!lit)
		return;
	if (!isl58315_enabled(light, OVER_TEMP_SHUTDOWN) || !isl58315_adc_enabled(light))
		sim_light_breach(light, "current flows before thermal shutdown is armed: it needs "
					"07h[5], 07h[3] and 41h[6] (Table 42)");
	if (isl58315_sampler_has_adc(light))
		sim_light_lasting_breach(light,
					 "the sampler keeps the ADC from the thermal shutdown");
}
