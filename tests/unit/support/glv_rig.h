/*
 * The GLV's driver and downlink on the simulated board and the virtual clock, with a tap on the
 * I2C bus that records every message and can forge the PSoC's replies.
 */
#pragma once

#include "glv/downlink.h"
#include "glv/glv.h"
#include "sim/clock.h"
#include "sim/sim.h"
#include "tests/unit/support/test.h"

#define RIG_LOG_MAX 8192
#define RIG_FOR_EVER (-1)

struct rig_message {
	uint64_t time_ns;
	bool read;
	uint16_t length;
	uint8_t bytes[3]; /* of the command that it belongs to */
	int hv_en, ds_opt;
	int rc;
};

struct glv_rig {
	struct glv_config config; /* may be changed between rig_init() and rig_open() */
	uint32_t bus_clock_hz;	  /* likewise */
	struct sim_clock clock;
	struct sim *sim;
	struct hal hal;
	struct glv_downlink *downlink;
	struct glv *glv;

	struct hal_i2c tap, *bus;
	struct hal_line *line[HAL_ROLES];
	struct hal_line hv_en; /* passes on to the board's, and counts */
	unsigned hv_rises;
	uint8_t command[3];
	struct {
		int times;
		uint16_t reply;
	} forged[256];
	int patch[GLV_BANKS]
		 [GLV_BANK_BYTES]; /* a byte that is read in place of the EEPROM's, or -1 */
	/* Runs before each transfer. A failure that it returns is the transfer's. */
	int (*before_transfer)(struct glv_rig *rig, struct hal_i2c_message *message);

	struct rig_message log[RIG_LOG_MAX];
	size_t logged;
	char trace[8192]; /* the first lines, once rig_trace() is the hal's */

	/* Each part is polled only when it asked to be, or was woken. */
	_Atomic uint64_t glv_due_ns, downlink_due_ns;
	uint64_t polls;
};

/* A board, and the default configuration with bus = sim. */
void rig_init(struct glv_rig *rig);
/* Makes the driver, claims its lines and gives it its supply. */
void rig_open(struct glv_rig *rig);
/* Both, then a probe, and for `up` a power-up. Neither may fail. */
void rig_start(struct glv_rig *rig, bool up);
/* Fails the test if the model saw a violation, and frees everything. */
void rig_finish(struct glv_rig *rig);
void rig_free(struct glv_rig *rig);
void rig_trace(struct hal *hal, const char *text);

/* Does what is due now; then, if nothing more is, moves the clock on, to `limit_ns` at most. */
void rig_step(struct glv_rig *rig, uint64_t limit_ns);
void rig_run_ms(struct glv_rig *rig, uint64_t ms);
/* Each returns the milliseconds that it took, and fails the test after a minute. */
double rig_settle(struct glv_rig *rig); /* until GLV_UP or GLV_DOWN */
double rig_await_failure(struct glv_rig *rig);
/* Submits a request, and runs until it ends. */
int rig_serve(struct glv_rig *rig, struct glv_request *request, struct error *err);

/* The next replies to this command byte are `reply`: its low byte, or both, high byte first. */
void rig_forge(struct glv_rig *rig, uint8_t command, uint16_t reply, int times);
void rig_patch_word(struct glv_rig *rig, int bank, int offset, uint16_t word);
void rig_inject(struct glv_rig *rig, const char *fault, double value);
void rig_heal(struct glv_rig *rig);

struct glv_status rig_status(struct glv_rig *rig);
struct sim_glv_state rig_model(struct glv_rig *rig);
/* How many times the log has this command written. */
size_t rig_count(const struct glv_rig *rig, uint8_t command);
/* Plays one column with every pixel at `code`, for ever. */
int rig_play(struct glv_rig *rig, uint16_t code);

void rig_expect_well(struct glv_rig *rig, enum glv_phase phase);
/* The module ends down, with HV_EN low, and with this fault and these words in its text. */
void rig_expect_failure(struct glv_rig *rig, const char *fault, const char *words);
