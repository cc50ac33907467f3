/* The module's supplies: the order in which they must come, and what the A/D converter sees. */
#include "sim/glv/module.h"

#include <math.h>

/* Table 3-29 */
enum option { POWER_DOWN, POWER_UP, POWER_LOW, DESKEW_OFF, DESKEW_ON, RESET_FPGA, OPTIONS };

/* Table 3-30 */
enum {
	VDDAH_WRONG = -1,
	VDDA_WRONG = -2,
	HV_EN_LOW = -3,
	VH_LOW = -5,
	V5_LOW = -6,
	BAD_OPTION = -7,
	FPGA_NOT_READY = -8,
};

/* Table 3-19 */
enum { DAC_OVER = -1, DAC_UNDER = -2, DAC_BAD_CHANNEL = -3 };

/* Table 3-26 */
#define STATUS_SHUTDOWN 0x80
#define STATUS_LVDS 0x60
#define STATUS_VDDAH 0x04
#define STATUS_VDDA 0x02
#define STATUS_VDDX 0x01

/* Inferred: the manual names the thresholds and gives no figure for them. */
#define V5_THRESHOLD_V 4.5
#define VH_THRESHOLD_V 21.6
#define VDDA_THRESHOLD_V 3.0
#define VDDAH_TOLERANCE_V 1.3

#define ANY_LEVEL (-1)

struct step {
	enum sim_step number, after;
	const char *name;
	const char *needs;
	int ds_opt;
};

static const struct step control_steps[OPTIONS] = {
	[POWER_LOW] = { SIM_STEP_POWER_LOW, SIM_STEP_RESET, "power up low",
			"a RES pulse, 2 s or more after the supply", ANY_LEVEL },
	[DESKEW_ON] = { SIM_STEP_DESKEW_ON, SIM_STEP_POWER_LOW, "deskew on", "power up low", 0 },
	[DESKEW_OFF] = { SIM_STEP_DESKEW_OFF, SIM_STEP_DESKEW_ON, "deskew off", "deskew on", 0 },
	[RESET_FPGA] = { SIM_STEP_RESET_FPGA, SIM_STEP_DESKEW_OFF, "reset FPGA", "deskew off", 1 },
	[POWER_UP] = { SIM_STEP_POWER_UP, SIM_STEP_STROBE, "power up",
		       "the SLM212 set-up and a strobed column of zeros", ANY_LEVEL },
};

static const struct step dac_steps[SIM_DACS] = {
	[SIM_DAC_BIAS] = { SIM_STEP_BIAS, SIM_STEP_POWER_UP, "bias", "power up" },
	[SIM_DAC_COMMON] = { SIM_STEP_COMMON, SIM_STEP_BIAS, "common", "bias" },
	[SIM_DAC_VDDAH] = { SIM_STEP_VDDAH, SIM_STEP_COMMON, "VDDAH", "common" },
};

static void report_order(struct sim_glv *glv, const struct step *step)
{
	if (!glv->excused)
		sim_violation(&glv->part,
			      "PSoC: step %d, %s, is out of order: it follows %s (Table 3-31)",
			      (int)step->number, step->name, step->needs);
}

static double value_or(const struct sim_glv *glv, enum sim_glv_fault fault, double healthy)
{
	return glv->fault[fault] ? glv->fault_value[fault] : healthy;
}

static double v5_v(const struct sim_glv *glv)
{
	return value_or(glv, SIM_SUPPLY_LOW, 5.02);
}

static double vh_v(const struct sim_glv *glv)
{
	return value_or(glv, SIM_BOOSTER_LOW, 24.2);
}

static double vdda_v(const struct sim_glv *glv)
{
	return value_or(glv, SIM_VDDA_LOW, 3.29);
}

/* Section 3.3.2: the two comparators. */
static int comparator_status(const struct sim_glv *glv)
{
	return v5_v(glv) < V5_THRESHOLD_V ? V5_LOW : vh_v(glv) < VH_THRESHOLD_V ? VH_LOW : 0;
}

bool sim_rails_high_voltage(const struct sim_glv *glv)
{
	return glv->rails.high_commanded && glv->hv_en && !glv->rails.tripped;
}

double sim_rails_volts(const struct sim_glv *glv, enum sim_dac dac)
{
	if (!sim_rails_high_voltage(glv))
		return 0;

	double vddah_v = sim_dac_volts(SIM_DAC_VDDAH, glv->rails.dac[SIM_DAC_VDDAH]) +
			 glv->fault_value[SIM_VDDAH_HIGH] - glv->fault_value[SIM_VDDAH_LOW];

	vddah_v = fmax(0, fmin(vddah_v, vh_v(glv)));
	/* Table 3-20: the other two cannot pass it. */
	return dac == SIM_DAC_VDDAH ? vddah_v
				    : fmin(sim_dac_volts(dac, glv->rails.dac[dac]), vddah_v);
}

void sim_rails_supervise(struct sim_glv *glv)
{
	struct sim_rails *rails = &glv->rails;

	if (rails->high_commanded && !rails->tripped) {
		int status = comparator_status(glv);

		rails->tripped = status < 0;
		sim_psoc_note(&glv->psoc, SIM_SOURCE_POWER, glv->hv_en ? status : HV_EN_LOW);
	}
	sim_glv_update_drive(glv);
}

void sim_rails_drop(struct sim_glv *glv)
{
	glv->rails = (struct sim_rails){ 0 };
	sim_link_init(glv);
	sim_glv_update_drive(glv);
}

static void power_down(struct sim_glv *glv)
{
	if (glv->fault[SIM_POWER_DOWN_REFUSED])
		return;
	if (glv->step > SIM_STEP_RESET)
		glv->step = SIM_STEP_SUPPLY;
	sim_rails_drop(glv);
}

void sim_rails_begin_control(struct sim_glv *glv, unsigned option)
{
	if (option == POWER_DOWN) {
		power_down(glv);
		return;
	}
	if (option >= OPTIONS) {
		sim_violation(&glv->part, "PSoC: there is no control option %u (Table 3-29)",
			      option);
		return;
	}

	const struct step *step = &control_steps[option];

	if (glv->step != step->after && glv->step != step->number)
		report_order(glv, step);
	else if (step->ds_opt != ANY_LEVEL && glv->ds_opt != step->ds_opt)
		sim_violation(&glv->part, "PSoC: step %d, %s, needs DS_OPT %s (Table 3-31)",
			      (int)step->number, step->name, step->ds_opt ? "high" : "low");
}

/* Why the PSoC would refuse a step of the power-up, or 0. */
static int refusal(const struct sim_glv *glv, enum option option)
{
	int injected = (int)glv->fault_value[SIM_POWER_UP_REFUSED];
	bool of_high_voltage =
		injected == VDDAH_WRONG || injected == HV_EN_LOW || injected == VH_LOW;

	if (injected && (option == POWER_UP || !of_high_voltage))
		return injected;
	/* Inferred: every later step needs the FPGA, which the low voltages feed. */
	if (option != POWER_LOW && !glv->rails.low_voltage)
		return FPGA_NOT_READY;
	if (option != POWER_LOW && option != POWER_UP)
		return 0;
	if (comparator_status(glv) == V5_LOW)
		return V5_LOW;
	if (vdda_v(glv) < VDDA_THRESHOLD_V)
		return VDDA_WRONG;
	if (option == POWER_LOW)
		return 0;
	if (!glv->hv_en)
		return HV_EN_LOW;
	if (comparator_status(glv) == VH_LOW)
		return VH_LOW;
	return glv->fault_value[SIM_VDDAH_LOW] > VDDAH_TOLERANCE_V ? VDDAH_WRONG : 0;
}

static int run_control(struct sim_glv *glv, unsigned option)
{
	if (option >= OPTIONS)
		return BAD_OPTION;
	if (option == POWER_DOWN) {
		power_down(glv);
		return glv->rails.low_voltage ? VDDAH_WRONG : 0;
	}

	int status = refusal(glv, option);

	if (status < 0)
		return status;
	glv->step = control_steps[option].number;
	if (option == RESET_FPGA)
		sim_link_restart(&glv->link);
	/* Step 13b: the three converters start from their lowest settings. */
	if (option == POWER_LOW || option == POWER_UP)
		glv->rails = (struct sim_rails){ true, .high_commanded = option == POWER_UP };
	sim_glv_update_drive(glv);
	return 0;
}

int sim_rails_finish_control(struct sim_glv *glv, unsigned option)
{
	return sim_psoc_note(&glv->psoc, SIM_SOURCE_POWER, run_control(glv, option));
}

void sim_rails_begin_dac(struct sim_glv *glv, unsigned channel)
{
	if (channel >= SIM_DACS)
		sim_violation(&glv->part, "PSoC: there is no D/A channel %u (Table 3-20)", channel);
	else if (glv->step < dac_steps[channel].after)
		report_order(glv, &dac_steps[channel]);
}

static void check_against_vddah(struct sim_glv *glv)
{
	double vddah_v = sim_dac_volts(SIM_DAC_VDDAH, glv->rails.dac[SIM_DAC_VDDAH]);

	for (int dac = SIM_DAC_COMMON; dac < SIM_DACS && !glv->excused; dac++) {
		double volts = sim_dac_volts(dac, glv->rails.dac[dac]);

		if (volts > vddah_v)
			sim_violation(&glv->part,
				      "PSoC: %s at %.2f V is above VDDAH at %.2f V (Table 3-20)",
				      dac_steps[dac].name, volts, vddah_v);
	}
}

int sim_rails_finish_dac(struct sim_glv *glv, unsigned channel, int setting)
{
	if (channel >= SIM_DACS)
		return sim_psoc_note(&glv->psoc, SIM_SOURCE_DAC_0, DAC_BAD_CHANNEL);

	const struct step *step = &dac_steps[channel];
	int limit = sim_dac_error_level(channel);

	if (setting < 0 || setting > limit) {
		sim_violation(&glv->part, "PSoC: %s setting %d is %s its limit of %d (Table 3-19)",
			      step->name, setting, setting < 0 ? "under" : "over",
			      setting < 0 ? 0 : limit);
		return sim_psoc_note(&glv->psoc, SIM_SOURCE_DAC_0 + (int)channel,
				     setting < 0 ? DAC_UNDER : DAC_OVER);
	}
	glv->rails.dac[channel] = setting;
	if (glv->step >= SIM_STEP_POWER_UP)
		glv->step = MAX(glv->step, step->number);
	check_against_vddah(glv);
	sim_glv_update_drive(glv);
	return 0;
}

uint8_t sim_rails_status(const struct sim_glv *glv)
{
	uint8_t status = 0;

	if (glv->rails.low_voltage)
		status |= STATUS_LVDS | STATUS_VDDA | STATUS_VDDX;
	if (glv->rails.high_commanded)
		status |= sim_rails_high_voltage(glv) ? STATUS_VDDAH : STATUS_SHUTDOWN;
	return status;
}

/* A driver's copy of its first channel (section 3.1.2.1). */
static double tc0_v(const struct sim_glv *glv, int index)
{
	float output_v[SIM_CODES];

	sim_slm212_output(index, &glv->link.driver[index].shape, glv->ribbons.drive.vddah_v,
			  output_v);
	return output_v[glv->link.latched[sim_slm212_pixel_of_channel_0(index)]];
}

/* The currents add up to section 3.2.5's typical 10 W. */
int sim_rails_convert(const struct sim_glv *glv, enum sim_adc adc)
{
	const struct sim_drive *drive = &glv->ribbons.drive;
	bool low = glv->rails.low_voltage, high = sim_rails_high_voltage(glv);
	/* In constant power mode every channel draws its full scale through 80 kOhm (Table 6-1). */
	double vh_ma = drive->vddah_v / 80 * SIM_PIXELS;
	double input_ma = 90 + (low ? 640 : 0) + vh_ma * 5.2;
	const double value[SIM_ADCS] = {
		[SIM_ADC_5V] = v5_v(glv),
		[SIM_ADC_5V_CURRENT] = value_or(glv, SIM_OVERCURRENT, input_ma),
		[SIM_ADC_VH] = glv->rails.high_commanded ? vh_v(glv) : 0,
		[SIM_ADC_VH_CURRENT] = vh_ma,
		[SIM_ADC_VDDX] = low ? 3.31 : 0,
		[SIM_ADC_VDDX_CURRENT] = low ? 310 : 0,
		[SIM_ADC_VDDAH] = drive->vddah_v,
		[SIM_ADC_VDDA] = low ? vdda_v(glv) : 0,
		[SIM_ADC_COMMON] = drive->common_v,
		[SIM_ADC_BIAS] = drive->bias_v,
		[SIM_ADC_VDDA_CURRENT] = low ? 140 : 0,
		[SIM_ADC_TEMPERATURE] = value_or(glv, SIM_GLV_TEMPERATURE, 26 + 4 * low + 8 * high),
	};

	if (adc == SIM_ADC_TEMPERATURE && glv->fault[SIM_GLV_SENSOR_FAILED])
		return (int)glv->fault_value[SIM_GLV_SENSOR_FAILED];
	if (adc >= SIM_ADC_TC0_U1 && adc < SIM_ADC_TC0_U1 + SIM_DRIVERS)
		return sim_adc_code(adc, tc0_v(glv, (int)adc - SIM_ADC_TC0_U1));
	return sim_adc_code(adc, value[adc]);
}
