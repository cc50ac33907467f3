/* What all three MACOM chips do alike, at whichever address. */
#pragma once

#include "light/image.h"

#define MACOM_TOP_COUNT 1023
#define MACOM_TOP_TARGET 8191
/* Fewer steps of brightness than this make no usable dimmer. */
#define MACOM_MIN_STEPS 16

/* Given output 2's register: the maps run 2, 1, 0 upward. */
static inline uint8_t macom_at(uint8_t address, int stride, int output)
{
	return address + stride * (2 - output);
}

/* A menu's field on each output. */
/* clang-format off */
#define MACOM_EACH(address, stride, shift, bits)                                                   \
	{ { (address) + 2 * (stride), shift, bits }, { (address) + (stride), shift, bits },        \
	  { address, shift, bits } }
/* clang-format on */

/* A primary's options begin with `double timer_us[MACOM_TIMERS]`. */
enum macom_timer { MACOM_PWM, MACOM_MPG_ON, MACOM_MPG_OFF, MACOM_TIMERS };

/* The rows of a table of keys for those times. */
/* clang-format off */
#define MACOM_TIMER_KEY(key, timer, most_us)                                                       \
	{ key, PARAM_REAL, (timer) * sizeof(double), "0", 0, most_us, .flags = PARAM_LIVE }
#define MACOM_TIMER_KEYS(most_us)                                                                  \
	MACOM_TIMER_KEY("pwm_delay_us", MACOM_PWM, most_us),                                       \
	MACOM_TIMER_KEY("mpg_on_us", MACOM_MPG_ON, most_us),                                       \
	MACOM_TIMER_KEY("mpg_off_us", MACOM_MPG_OFF, most_us)
/* clang-format on */

/* The rows that tune a loop. Only the default of the clock's divider differs between the chips. */
/* clang-format off */
#define MACOM_LOOP_KEYS(owner, clock_divider)                                                      \
	{ PARAM(owner, loop_decimation, INT), "1", 1, 128, .flags = PARAM_LIVE },                  \
	{ PARAM(owner, loop_clock_divider, INT), clock_divider, 1, 16, .flags = PARAM_LIVE },      \
	{ PARAM(owner, loop_initial_step, INT), "1", 1, 32, .flags = PARAM_LIVE },                 \
	{ PARAM(owner, loop_mid_step_divider, INT), "2", 2, 4, .flags = PARAM_LIVE },              \
	{ PARAM(owner, loop_initial_clocks, INT), "0", 0, 255, .flags = PARAM_LIVE },              \
	{ PARAM(owner, loop_mid_clocks, INT), "0", 0, 127, .flags = PARAM_LIVE },                  \
	{ PARAM(owner, loop_min_clocks, INT), "0", 0, 127, .flags = PARAM_LIVE },                  \
	{ PARAM(owner, loop_divider_clocks, INT), "0", 0, 255, .flags = PARAM_LIVE }
/* clang-format on */

/* clk_div and the counts after it. */
#define MACOM_TIMER_REGISTERS 13

struct macom_clock {
	double tick_us;	   /* undivided */
	unsigned ratio[8]; /* by the divider's code */
	unsigned least_mpg_divider;
};

struct macom_timers {
	uint8_t divider[MACOM_TIMERS]; /* its code */
	double tick_us[MACOM_TIMERS];
	unsigned count[MACOM_TIMERS][CHANNELS];
};

/* Takes the finest dividers with which the times of all primaries fit. */
struct macom_timers macom_timers(const struct light_config *config,
				 const struct macom_clock *clock);
MUST_CHECK int macom_check_timers(const struct light_config *config,
				  const struct macom_timers *timers, int channel,
				  struct error *err);
/* An output with no source has a channel of -1. */
void macom_image_timers(struct light_image *image, uint8_t clk_div,
			const struct macom_timers *timers, int output, int channel);
void macom_report_timers(struct report *report, const struct macom_timers *timers, int channel);

MUST_CHECK int macom_check_photodiode(const struct light_config *config, int channel,
				      double step_ua, double most_ua, struct error *err);

/* When to freeze one loop. All zero is a loop that is open. */
struct macom_loop {
	unsigned target;
	uint64_t since_ns; /* the target's last change */
	bool frozen;
};

/* Updates `frozen`, on every drive(). A target of 0 stands for an open loop. */
void macom_follow_loop(struct macom_loop *loop, unsigned target, bool wants_freeze,
		       uint64_t now_ns);

/* Bits of strbalrm_ctrl. Neither clears itself. */
enum macom_strobe { MACOM_CLEAR_ALARM = 0x01, MACOM_STRB_IOUT = 0x02 };

MUST_CHECK int macom_strobe(struct light *light, uint8_t address, enum macom_strobe bit,
			    struct error *err);
/* Leaves the shadow empty. */
MUST_CHECK int macom_reset(struct light *light, uint8_t address, struct error *err);
/* Fails with -ERANGE for a code at either end of the scale. */
MUST_CHECK int macom_read_temperature(struct light *light, uint8_t address, int *code,
				      struct error *err);
