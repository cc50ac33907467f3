/*
 * One RGB laser or LED driver, whichever chip it is. All calls but light_cut() belong to one
 * thread. None sleeps, and none allocates once the probe has opened the bus.
 *
 * A failure of the hardware carries one of these fault codes:
 *
 *   light_missing             a device or line will not open, or the chip is absent or another
 *   light_bus                 a transfer still failed after its retries
 *   light_registers           the chip reset, or a register differs from what was written
 *   light_open_short          a source is open or shorted
 *   light_overcurrent         an output passed its alarm threshold
 *   light_loop                a power control loop ran out of range, or its photodiode did
 *   light_converter           the supply converter raised an alarm
 *   light_supply              the chip reports that its own supply is too low
 *   light_overtemperature     the chip's own thermal protection acted
 *   light_temperature_sensor  the temperature reading is impossible
 *   light_alarm               the alarm line is active, and the chip names no cause
 *   line                      a GPIO line could not be set or read
 */
#pragma once

#include "base/report.h"
#include "light/config.h"

struct light;

/* Copies the finished configuration, and touches no hardware. */
MUST_CHECK int light_new(const struct light_config *config, struct hal *hal, struct light **light);
/* Cuts the light, then releases the lines and the bus. */
void light_free(struct light *light);

/* Requests the lines that are not yet held, the disable line first and active. */
MUST_CHECK int light_claim(struct light *light, struct error *err);

/* Asserts the disable line, from any thread. Nothing releases it before the next light_begin(). */
MUST_CHECK int light_cut(struct light *light, struct error *err);
/*
 * Disables and zeroes the outputs over the bus, opening it if need be. Silence is no failure
 * from a chip that may not answer while the disable line is asserted.
 */
MUST_CHECK int light_zero(struct light *light, struct error *err);

enum light_job {
	/* Checks identity, register access and temperature, and starts nothing; ends cut. */
	LIGHT_PROBE,
	/* Resets, configures, arms and verifies the chip; ends running, with all levels at 0. */
	LIGHT_START,
};

void light_begin(struct light *light, enum light_job job);
/*
 * Returns 1 with the time to wait before the next call, 0 when the job is done, or a failure, which
 * names its step and ends cut. A job that light_cut() interrupted fails with -ECANCELED.
 */
MUST_CHECK int light_step(struct light *light, uint64_t *wait_ns, struct error *err);
/* The step that comes next, as a static string. */
const char *light_step_name(const struct light *light);

/*
 * The calls below need a running chip, and otherwise fail with -EBUSY and no fault code. A cut may
 * come from another thread at any moment, so from then until light_zero() a chip's silence is no
 * failure, and the first four do nothing but report an alarm that can still be read.
 */

/*
 * Drives each primary to a share, 0 to 1, of the light that it gives at max_current_ma. Writes
 * only the registers that change, in one bus call. All 0 also disables the outputs. Levels beyond
 * light_config_headroom() are dimmed together. A write that fails for good cuts the light.
 */
MUST_CHECK int light_set(struct light *light, const double level[CHANNELS], struct error *err);
/* Reads every alarm and the alarm line. Fails with the fault and what to check. */
MUST_CHECK int light_check_alarms(struct light *light, struct error *err);
/* Compares the next few registers with what was written. A pass takes 32 calls at most. */
MUST_CHECK int light_verify(struct light *light, struct error *err);
/* Refreshes the temperature in the status. */
MUST_CHECK int light_read_temperature(struct light *light, struct error *err);
/* Reads the next register of the map. Returns -ENOENT past the last. */
struct light_register {
	const char *name; /* static */
	uint8_t address, value;
};
MUST_CHECK int light_read_register(struct light *light, size_t index, struct light_register *reg,
				   struct error *err);

/* The calls below work at any time. */

/*
 * Takes a finished configuration that differs only in PARAM_LIVE keys, and applies it now if the
 * chip runs. A refusal has no fault code, and changes nothing.
 */
MUST_CHECK int light_reconfigure(struct light *light, const struct light_config *config,
				 struct error *err);
const struct light_config *light_get_config(const struct light *light);

/* Adds "identity.*", "inferred.*" and, read from a running chip, "telemetry.*". */
MUST_CHECK int light_describe(struct light *light, struct report *report, struct error *err);

struct light_status {
	bool emitting;		     /* as far as the driver can know */
	double current_ma[CHANNELS]; /* as programmed; NAN where a loop sets it */
	double temperature_c;	     /* the last reading; NAN if there is none in degrees */
	int temperature_code;	     /* -1 if there is none */
	bool temperature_calibrated;
	uint64_t bus_transfers, bus_retries, bus_failures;
};

void light_get_status(const struct light *light, struct light_status *status);
/* Readable after an edge on the alarm line, until light_check_alarms(); -1 if not wired. */
int light_alarm_fd(const struct light *light);
