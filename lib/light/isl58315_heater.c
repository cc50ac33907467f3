/* The ISL58315's heater, which holds a frequency-doubled laser's crystal at its temperature. */
#include "light/isl58315.h"

#include <math.h>

static const struct regmap_field heater_mode = { HEATER_CONTROL, 0, 3 };

/* Code 00h is half the reference resistor, 80h all of it, and FFh 1.49 times it. */
double isl58315_heater_code(const struct isl58315_options *options, double ohm)
{
	return round((ohm / options->heater_reference_ohm - 0.5) * 256);
}

static double heater_ohm(const struct isl58315_options *options, uint8_t code)
{
	return (0.5 + code / 256.0) * options->heater_reference_ohm;
}

/* Modes 4 and 5 share one allowance, which only a start or a spell in another mode renews. */
static int allowed_mode(struct light *light)
{
	const struct isl58315_options *options = isl58315_options(&light->config);
	struct isl58315_state *state = light->state;
	uint64_t now_ns = hal_now_ns(light->hal);

	if (options->heater_mode != HEATER_PULSED && options->heater_mode != HEATER_ON)
		state->heat_ends_ns = 0;
	else if (!state->heat_ends_ns)
		state->heat_ends_ns = now_ns + options->heater_limit_ms * NS_PER_MS;
	if (state->overheated || (state->heat_ends_ns && now_ns >= state->heat_ends_ns))
		return HEATER_OFF;
	return options->heater_mode;
}

void isl58315_heater_update(struct light *light)
{
	const struct light_config *config = &light->config;
	const struct isl58315_options *options = isl58315_options(config);
	struct regmap *map = &light->map;
	int mode = allowed_mode(light);

	if (!isnan(options->heater_target_ohm))
		regmap_put(map, HEATER_SET_POINT,
			   (uint8_t)isl58315_heater_code(options, options->heater_target_ohm));
	regmap_put(map, HEATER_CONTROL,
		   isl58315_code(config, MENU_HEATER_OFF) << 5 |
			   isl58315_code(config, MENU_HEATER_SENSE) << 3 | mode);
	isl58315_enable(map, ENABLE_HEATER, mode != HEATER_OFF);
}

int isl58315_heater_describe(struct light *light, struct report *report, struct error *err)
{
	const struct isl58315_options *options = isl58315_options(&light->config);
	const struct isl58315_state *state = light->state;
	unsigned mode = regmap_get_field(&light->map, heater_mode);
	bool measured = mode != HEATER_OFF && mode != HEATER_ON;
	uint64_t now_ns = hal_now_ns(light->hal);
	uint8_t code = 0;
	int rc = measured ? regmap_read(&light->map, HEATER_READ_BACK, &code, err) : 0;

	if (rc < 0)
		return rc;
	report_number(report, mode, "telemetry.heater.mode");
	report_number(report, measured ? heater_ohm(options, code) : NAN,
		      "telemetry.heater.resistance_ohm");
	report_number(report,
		      state->heat_ends_ns
			      ? (double)(MAX(state->heat_ends_ns, now_ns) - now_ns) / NS_PER_MS
			      : NAN,
		      "telemetry.heater.remaining_ms");
	return 0;
}
