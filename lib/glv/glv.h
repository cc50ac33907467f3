/*
 * The High-Speed Buddy GLV module: its power, its health and its lines.
 *
 * One thread calls glv_poll(), which alone talks to the PSoC and never sleeps. Every other
 * function may be called from any thread, and none but glv_call() waits for a bus.
 *
 * A failure carries one of these fault codes, and the module then powers itself down:
 *
 *   glv_missing             a device or line will not open, or no High-Speed Buddy answers
 *   glv_bus                 a transfer still failed after its retry
 *   glv_sequence            the PSoC refused a command, or the drive is outside its limits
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

/*
 * Says whether the module has its 5 V: after switching that on, and before switching it off. It
 * starts without, and is left alone until it has: a probe then only opens the devices.
 */
void glv_set_supplied(struct glv *glv, bool supplied);

/* Each of these sets the status's phase before it returns. The first two forget a failure. */

/* Powers down what was left on, reads the EEPROM and checks the health; ends GLV_DOWN. */
void glv_probe(struct glv *glv);
/* The 16 steps of Table 3-31; ends GLV_UP, with every watched reading taken once. */
void glv_power_up(struct glv *glv);
/*
 * Drops HV_EN before it returns, gives up any probe or power-up, and ends GLV_DOWN within
 * GLV_POWER_DOWN_NS, whatever the module does.
 */
void glv_power_down(struct glv *glv);

#define GLV_POWER_DOWN_NS (3 * NS_PER_S)

enum glv_phase { GLV_DOWN, GLV_PROBING, GLV_RISING, GLV_UP, GLV_FALLING };

#define GLV_ADC_CHANNELS 17

struct glv_status {
	enum glv_phase phase;
	const char *step;     /* static, such as "step 13: power up"; NULL between sequences */
	struct error failure; /* the first one; its fault code is NULL while there is none */
	double adc[GLV_ADC_CHANNELS]; /* in the unit of the channel's name; NAN while unknown */
	double vddah_v;		      /* measured */
	double temperature_c;
	uint64_t temperature_ns; /* when it was read; every 250 ms or sooner while up */
	uint64_t bus_transfers, bus_retries, bus_failures;
};

void glv_get_status(struct glv *glv, struct glv_status *status);
/* Such as "vddah_v", "vh_current_ma" or "temperature_c". */
const char *glv_adc_name(int channel);

/*
 * Adds "identity.*", "firmware", "last_error.*", "lifetime_hours", "limits.*", "inferred.*" and
 * "telemetry.*", from what was last read.
 */
void glv_describe(struct glv *glv, struct report *report);

/* Service: the drive and the EEPROM. A refusal changes nothing, and is no fault. */

#define GLV_BANKS 16
#define GLV_USER_BANKS 8
#define GLV_BANK_BYTES 256
#define GLV_KEEP UINT16_MAX

/* Makes a change that changes nothing: each voltage NAN, each slope and ECRef GLV_KEEP. */
void glv_drive_keep(struct glv_drive *drive);

/* The drive in force, or that the next power-up uses. -EBUSY until the EEPROM has been read. */
MUST_CHECK int glv_get_drive(struct glv *glv, struct glv_drive *drive, struct error *err);

/* Warns of slopes or ECRef that raise the ribbons' voltage while no calibration is in force. */
void glv_warn_of_drive(struct glv *glv, struct warnings *warnings);

/*
 * Makes a calibration's drive the module's, and from then on refuses a higher VDDAH and any other
 * change. NULL lifts the guard and brings back the drive from before it, but raises no VDDAH.
 *
 * A drive outside the module's limits is refused with -EINVAL; before the EEPROM has been read it
 * is taken, and fails the probe and the power-up. It never waits. If the module is up at another
 * drive, playback ends and is refused until the new one is reached; a GLV_SET_DRIVE that changes
 * nothing ends when it is.
 */
MUST_CHECK int glv_bind_drive(struct glv *glv, const struct glv_drive *drive, struct error *err);

struct glv_request {
	enum { GLV_SET_DRIVE, GLV_READ_BANK, GLV_WRITE_BANK } kind;
	struct glv_drive drive; /* the change; new slopes or ECRef end the playback */
	int bank;
	size_t offset, size;	       /* of a write, within the bank */
	uint8_t bytes[GLV_BANK_BYTES]; /* `size` to write; afterwards, the whole bank as read */
};

/* Queues a copy, to run once the module is up or down. -EAGAIN until the last one is collected. */
MUST_CHECK int glv_submit(struct glv *glv, const struct glv_request *request, struct error *err);
/* Returns 1 while the request lasts, and then its result, once. */
MUST_CHECK int glv_collect(struct glv *glv, struct glv_request *request, struct error *err);
/* Both, waiting up to `wait_ns` of real time. Not for the thread that polls. */
MUST_CHECK int glv_call(struct glv *glv, struct glv_request *request, uint64_t wait_ns,
			struct error *err);
