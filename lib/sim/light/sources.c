/* The lasers or LEDs, their photodiodes, and heat. The figures here are typical, not a part's. */
#include "sim/light/model.h"

#include <math.h>

/* Small: it costs red 0.15 % of its flux where the threshold is half the limit. */
#define SELF_HEATING_C 0.1
#define SOURCE_TIME_CONSTANT_S 2.0
#define DIE_C_PER_A 5.0
#define DIE_TIME_CONSTANT_S 5.0
/* Gives a source below its threshold a colour, but no flux to speak of. */
#define GLOW_PER_MA 1e-12

/* The rise in temperature that multiplies the threshold by e, and that divides the slope by e. */
static const struct {
	double threshold_k, slope_k;
} characteristic[CHANNELS] = {
	[RED] = { 110, 160 },
	[GREEN] = { 180, 400 },
	[BLUE] = { 250, 900 },
};

static int channel_on(const struct sim_light *light, int output)
{
	for (int channel = 0; channel < CHANNELS; channel++)
		if (light->config.source[channel].output == output)
			return channel;
	return -1;
}

const struct sim_source *sim_light_source(const struct sim_light *light, int output)
{
	int channel = channel_on(light, output);

	return channel < 0 ? NULL : &light->config.source[channel];
}

bool sim_light_fault_on(const struct sim_light *light, enum sim_light_fault fault, int output)
{
	return light->fault[fault] &&
	       lround(light->fault_value[fault]) == channel_on(light, output);
}

/* Whether the output's current passes through a source. */
static bool conducts(const struct sim_light *light, int output)
{
	return output >= 0 && channel_on(light, output) >= 0 &&
	       !sim_light_fault_on(light, SIM_SOURCE_OPEN, output) &&
	       !sim_light_fault_on(light, SIM_SOURCE_SHORT, output);
}

/* As a share of the configured flux. */
static double flux(const struct sim_emitter *emitter, double current_ma)
{
	return fmax(current_ma - emitter->threshold_ma, 0) * emitter->slope_per_ma;
}

static double photodiode_full_ua(const struct sim_light *light, int output)
{
	if (!conducts(light, output) || light->fault[SIM_PHOTODIODE_LOST])
		return 0;
	return sim_light_source(light, output)->photodiode_ua;
}

double sim_light_photodiode_ua(const struct sim_light *light, int output, double current_ma)
{
	double full_ua = photodiode_full_ua(light, output);

	if (full_ua <= 0)
		return 0;
	return full_ua * flux(&light->emitter[channel_on(light, output)], current_ma);
}

double sim_light_current_for_ma(const struct sim_light *light, int output, double photodiode_ua)
{
	double full_ua = photodiode_full_ua(light, output);

	if (photodiode_ua <= 0)
		return 0;
	if (full_ua <= 0)
		return INFINITY;

	const struct sim_emitter *emitter = &light->emitter[channel_on(light, output)];

	return emitter->threshold_ma + photodiode_ua / full_ua / emitter->slope_per_ma;
}

static double field_ma(const struct sim_light *light, int output, int field)
{
	const struct sim_drive *drive = &light->drive[output];

	return field == output ? drive->current_ma : drive->mixed_ma[field];
}

/* An output's current times its duty, summed over the fields. */
static double mean_ma(const struct sim_light *light, int output)
{
	double sum = 0;

	for (int field = 0; field < SIM_OUTPUTS; field++)
		sum += field_ma(light, output, field) * light->drive[field].duty;
	return sum;
}

double sim_drive_highest_ma(const struct sim_drive *drive)
{
	double highest = drive->current_ma;

	for (int field = 0; field < SIM_OUTPUTS; field++)
		highest = MAX(highest, drive->mixed_ma[field]);
	return highest;
}

static double source_rise_c(const struct sim_light *light, int channel)
{
	return light->emitter[channel].self_heating_c + light->fault_value[SIM_SOURCE_TEMPERATURE];
}

static void settle(double *value, double final, double seconds, double time_constant_s)
{
	*value = final + (*value - final) * exp(-seconds / time_constant_s);
}

void sim_sources_heat(struct sim_light *light, double seconds)
{
	double die_ma = 0;

	for (int output = 0; output < SIM_OUTPUTS; output++)
		die_ma += mean_ma(light, output) / (light->config.simultaneous ? 1 : SIM_OUTPUTS);
	settle(&light->die_heating_c, DIE_C_PER_A * die_ma / 1000, seconds, DIE_TIME_CONSTANT_S);

	for (int channel = 0; channel < CHANNELS; channel++) {
		const struct sim_source *source = &light->config.source[channel];
		struct sim_emitter *emitter = &light->emitter[channel];
		double load = 0;

		if (source->output < 0)
			continue;
		if (conducts(light, source->output))
			load = mean_ma(light, source->output) / source->max_current_ma;
		settle(&emitter->self_heating_c, SELF_HEATING_C * load, seconds,
		       SOURCE_TIME_CONSTANT_S);

		double rise_c = source_rise_c(light, channel);

		emitter->threshold_ma =
			source->threshold_ma * exp(rise_c / characteristic[channel].threshold_k);
		emitter->slope_per_ma = (1 - light->fault_value[SIM_SOURCE_AGEING]) *
					exp(-rise_c / characteristic[channel].slope_k) /
					(source->max_current_ma - source->threshold_ma);
	}
}

void sim_sources_check(struct sim_light *light)
{
	for (int channel = 0; channel < CHANNELS; channel++) {
		const struct sim_source *source = &light->config.source[channel];

		if (!conducts(light, source->output))
			continue;

		const struct sim_drive *drive = &light->drive[source->output];
		double steady_ma = sim_drive_highest_ma(drive);
		double peak_ma = MAX(steady_ma, drive->flash_ma);
		bool caught = drive->tripped && light->fault[SIM_PHOTODIODE_LOST];

		light->emitter[channel].peak_ma = MAX(light->emitter[channel].peak_ma, peak_ma);
		if ((caught ? steady_ma : peak_ma) > source->max_current_ma * SIM_ROUNDING)
			sim_light_breach(light,
					 "%.1f mA in the %s source is above its max_current_ma, %g",
					 peak_ma, channel_name(channel), source->max_current_ma);
	}
}

double sim_light_die_c(const struct sim_light *light)
{
	if (light->fault[SIM_DIE_TEMPERATURE])
		return light->fault_value[SIM_DIE_TEMPERATURE];
	return SIM_AMBIENT_C + light->die_heating_c;
}

uint8_t sim_light_sensor_code(const struct sim_light *light, double code)
{
	if (light->fault[SIM_DIE_SENSOR_FAILED])
		return light->fault_value[SIM_DIE_SENSOR_FAILED] < 0.5 ? 0x00 : 0xFF;
	return (uint8_t)lround(CLAMP(code, 0x01, 0xFE));
}

void sim_light_get(struct sim_part *part, struct sim_light_state *state)
{
	const struct sim_light *light = sim_light_of(part);
	double sum_x = 0, sum_y = 0, sum_xyz = 0, rise_c = -INFINITY;

	*state = (struct sim_light_state){ .die_c = sim_light_die_c(light) };
	for (int channel = 0; channel < CHANNELS; channel++) {
		const struct sim_source *source = &light->config.source[channel];
		const struct sim_emitter *emitter = &light->emitter[channel];
		double lumens = 0;

		rise_c = fmax(rise_c, source_rise_c(light, channel));
		state->peak_current_ma[channel] = emitter->peak_ma;
		if (!conducts(light, source->output))
			continue;
		for (int field = 0; field < SIM_OUTPUTS; field++)
			lumens += source->lumens * light->drive[field].duty *
				  flux(emitter, field_ma(light, source->output, field));

		double glow = GLOW_PER_MA * mean_ma(light, source->output);
		/* Lights add in X + Y + Z, which is Y / y. */
		double xyz = source->y > 0 ? (lumens + glow) / source->y : 0;

		state->emitting |= glow > 0;
		state->current_ma[channel] = light->drive[source->output].current_ma;
		state->lumens += lumens;
		sum_x += xyz * source->x;
		sum_y += xyz * source->y;
		sum_xyz += xyz;
	}
	state->x = sum_xyz > 0 ? sum_x / sum_xyz : NAN;
	state->y = sum_xyz > 0 ? sum_y / sum_xyz : NAN;
	state->source_c = SIM_AMBIENT_C + rise_c;
}

void sim_light_reset_peaks(struct sim_part *part)
{
	struct sim_light *light = sim_light_of(part);

	for (int channel = 0; channel < CHANNELS; channel++)
		light->emitter[channel].peak_ma = 0;
	sim_light_update(light);
}
