/*
 * The High-Speed Buddy GLV module: its power, its health and its lines.
 *
 * One thread calls glv_poll(), which alone talks to the PSoC and never sleeps. Every other
 * function may be called from any thread, and waits for no bus.
 *
 * A failure carries one of these fault codes, and the module then powers itself down:
 *
 *   glv_missing             a device or line will not open, or no High-Speed Buddy answers
 *   glv_bus                 a transfer still failed after its retry
 *   glv_sequence            the PSoC refused a step of the power-up or the power-down
 *   glv_power               the power status is not what was commanded
 *   glv_rail                a voltage or a current is outside its limits
 *   glv_reset               the PSoC reset
 *   glv_downlink            the downlink closed, stalled or failed
 *   glv_temperature_sensor  the temperature reading is impossible
 *   line                    a GPIO line could not be set or read
 */
#pragma once

#include "base/report.h"
#include "glv/config.h"
#include "hal/hal.h"

struct glv;
struct glv_downlink;

/* Copies the configuration, and touches no hardware. The downlink must outlive the module. */
MUST_CHECK int glv_new(const struct glv_config *config, struct hal *hal,
		       struct glv_downlink *downlink, struct waker waker, struct glv **glv);
/* Drops HV_EN, then releases the lines and the bus. */
void glv_free(struct glv *glv);

/* Requests the lines that are not yet held, HV_EN first and inactive. */
MUST_CHECK int glv_claim(struct glv *glv, struct error *err);

/* Does what is due, and returns when to be called again. The waker asks for an earlier call. */
uint64_t glv_poll(struct glv *glv);

/* Says whether the module has its 5 V. It starts without, and is left alone until it has. */
void glv_set_supplied(struct glv *glv, bool supplied);

/* Each of these sets the status's phase before it returns. The first two forget a failure. */

/* Powers down what was left on, reads the EEPROM and checks the health; ends GLV_DOWN. */
void glv_probe(struct glv *glv);
/* The 16 steps of Table 3-31; ends GLV_UP, with every watched reading taken once. */
void glv_power_up(struct glv *glv);
/* Drops HV_EN before it returns, gives up any probe or power-up, and ends GLV_DOWN. */
void glv_power_down(struct glv *glv);

enum glv_phase { GLV_DOWN, GLV_PROBING, GLV_RISING, GLV_UP, GLV_FALLING };

#define GLV_ADC_CHANNELS 17

struct glv_status {
	enum glv_phase phase;
	const char *step;     /* static, such as "step 13: power up"; NULL between sequences */
	struct error failure; /* the first one; its fault code is NULL while there is none */
	double adc[GLV_ADC_CHANNELS]; /* in the unit of the channel's name; NAN until read */
	double vddah_v;		      /* measured */
	double temperature_c;
	uint64_t temperature_ns; /* when it was read; every 250 ms or sooner while up */
	uint64_t bus_transfers, bus_retries, bus_failures;
};

void glv_get_status(struct glv *glv, struct glv_status *status);
/* Such as "vddah_v", "vh_current_ma" or "temperature_c". */
const char *glv_adc_name(int channel);

/* Adds "identity.*", "limits.*", "inferred.*" and "telemetry.*", from what was last read. */
void glv_describe(struct glv *glv, struct report *report);
