#include "light/macom.h"

#include <errno.h>
#include <math.h>

#define RESET_KEY 0xaa
/* A loop needs a field to settle in, and this holds one at any frame rate above 10 Hz. */
#define LOOP_SETTLE_NS (100 * NS_PER_MS)

static const char *const timer_keys[MACOM_TIMERS] = { "pwm_delay_us", "mpg_on_us", "mpg_off_us" };

static const double *times_us(const struct light_config *config, int channel)
{
	return (const void *)&config->channel[channel].options;
}

static unsigned fitting_divider(const struct light_config *config, const struct macom_clock *clock,
				enum macom_timer timer, unsigned divider)
{
	for (int channel = 0; channel < CHANNELS; channel++) {
		double ticks = times_us(config, channel)[timer] / clock->tick_us;

		while (config->channel[channel].max_current_ma > 0 &&
		       divider + 1 < ARRAY_SIZE(clock->ratio) &&
		       round(ticks / clock->ratio[divider]) > MACOM_TOP_COUNT)
			divider++;
	}
	return divider;
}

struct macom_timers macom_timers(const struct light_config *config, const struct macom_clock *clock)
{
	unsigned off = fitting_divider(config, clock, MACOM_MPG_OFF, clock->least_mpg_divider);
	unsigned mpg = fitting_divider(config, clock, MACOM_MPG_ON, off);
	struct macom_timers timers = { { fitting_divider(config, clock, MACOM_PWM, 0), mpg, mpg } };

	for (int timer = 0; timer < MACOM_TIMERS; timer++) {
		timers.tick_us[timer] = clock->tick_us * clock->ratio[timers.divider[timer]];
		for (int channel = 0; channel < CHANNELS; channel++)
			timers.count[timer][channel] =
				light_nearest_code(times_us(config, channel)[timer],
						   timers.tick_us[timer], MACOM_TOP_COUNT);
	}
	return timers;
}

int macom_check_timers(const struct light_config *config, const struct macom_timers *timers,
		       int channel, struct error *err)
{
	const double *time_us = times_us(config, channel);

	for (int timer = 0; timer < MACOM_TIMERS; timer++) {
		double tick_us = timers->tick_us[timer];

		if (time_us[timer] > 0 && timers->count[timer][channel] == 0)
			return light_refuse(
				err, channel, timer_keys[timer],
				"must be 0, or at least the %g us tick that the outputs share",
				tick_us);
		if (round(time_us[timer] / tick_us) > MACOM_TOP_COUNT)
			return light_refuse(err, channel, timer_keys[timer],
					    "must be at most %.1f with this clock",
					    MACOM_TOP_COUNT * tick_us);
	}
	if ((time_us[MACOM_MPG_ON] > 0) != (time_us[MACOM_MPG_OFF] > 0))
		return light_refuse(
			err, channel,
			timer_keys[time_us[MACOM_MPG_ON] > 0 ? MACOM_MPG_OFF : MACOM_MPG_ON],
			"pulses need both mpg_on_us and mpg_off_us above 0");
	return 0;
}

/* Each timer has one register for the three high parts, then the low bytes of outputs 2, 1, 0. */
void macom_image_timers(struct light_image *image, uint8_t clk_div,
			const struct macom_timers *timers, int output, int channel)
{
	static const uint8_t after[] = { [MACOM_PWM] = 1, [MACOM_MPG_OFF] = 5, [MACOM_MPG_ON] = 9 };

	light_image_put(image, clk_div,
			timers->divider[MACOM_PWM] << 4 | timers->divider[MACOM_MPG_ON]);
	for (int timer = 0; timer < MACOM_TIMERS; timer++) {
		unsigned count = channel < 0 ? 0 : timers->count[timer][channel];
		uint8_t msb = clk_div + after[timer];

		light_image_set(image, (struct regmap_field){ msb, 2 * output, 2 }, count >> 8);
		light_image_put(image, macom_at(msb + 1, 1, output), count);
	}
}

void macom_report_timers(struct report *report, const struct macom_timers *timers, int channel)
{
	for (int timer = 0; timer < MACOM_TIMERS; timer++)
		report_number(report, timers->count[timer][channel] * timers->tick_us[timer],
			      "telemetry.%s.%s", timer_keys[timer], channel_name(channel));
}

int macom_check_photodiode(const struct light_config *config, int channel, double step_ua,
			   double most_ua, struct error *err)
{
	double photodiode_ua = config->channel[channel].photodiode_ua;

	most_ua = fmin(most_ua, MACOM_TOP_TARGET * step_ua);
	if (photodiode_ua < MACOM_MIN_STEPS * step_ua || photodiode_ua > most_ua)
		return light_refuse(err, channel, "photodiode_ua",
				    "must be from %.1f to %.0f for the target DAC",
				    MACOM_MIN_STEPS * step_ua, most_ua);
	return 0;
}

/*
 * A frozen output ignores Ix_ON (M08886 section 2.1, M08889 section 3.1.2.1), so it need not take a
 * current of 0, and after a reset it would hold 0 for good. So only a closed loop that has found
 * its target is frozen.
 */
void macom_follow_loop(struct macom_loop *loop, unsigned target, bool wants_freeze, uint64_t now_ns)
{
	if (target != loop->target)
		loop->since_ns = now_ns;
	loop->target = target;
	loop->frozen = wants_freeze && target > 0 &&
		       (loop->frozen || now_ns - loop->since_ns >= LOOP_SETTLE_NS);
}

int macom_strobe(struct light *light, uint8_t address, enum macom_strobe bit, struct error *err)
{
	regmap_force(&light->map, address, bit);
	regmap_force(&light->map, address, 0);
	return regmap_commit(&light->map, err);
}

int macom_reset(struct light *light, uint8_t address, struct error *err)
{
	regmap_force(&light->map, address, RESET_KEY);

	int rc = regmap_commit(&light->map, err);

	regmap_forget(&light->map);
	return rc;
}

int macom_read_temperature(struct light *light, uint8_t address, int *code, struct error *err)
{
	uint8_t value;
	int rc = regmap_read(&light->map, address, &value, err);

	if (rc < 0)
		return rc;
	/* 00h is the value before any conversion, and FFh lies beyond the junction's 125 C. */
	if (value == 0 || value == 0xff)
		return error_fault(err, "light_temperature_sensor", -ERANGE,
				   "the light driver's temperature reads %02Xh, the end of its "
				   "scale: check the chip's cooling and its analog supplies",
				   value);
	*code = value;
	return 0;
}
