/*
 * What the files behind glv.h share:
 *
 *   glv.c       the orders from other threads, the lines, and the loop
 *   power.c     the probe, the power-up and the power-down
 *   monitor.c   the readings and their limits
 *   service.c   the queue of requests, which tuning.c (drive) and bank.c (EEPROM) carry out
 *   describe.c  the report
 */
#pragma once

#include <stdatomic.h>

#include "glv/downlink.h"
#include "glv/drive.h"
#include "glv/psoc.h"

#define GLV_SUPPLY_SETTLE_NS (2 * NS_PER_S) /* Table 3-31, step 1 */

/*
 * A piece of work returns one of these or a failure. After GLV_WAIT it is called again once its
 * command has ended, at the time that it gave glv_wait_until(), or sooner.
 */
enum { GLV_DONE, GLV_WAIT };

enum glv_line { GLV_HV_EN, GLV_RES, GLV_I2C_RDY, GLV_DS_OPT, GLV_LINES };

/* What has been switched on, and so what the monitor expects. */
enum glv_rails { GLV_RAILS_UNKNOWN, GLV_RAILS_OFF, GLV_RAILS_LOW, GLV_RAILS_ALL };

/* Everything that the monitor reads. Of several that are urgent, the first is read first. */
enum glv_reading {
	GLV_READ_PROCESSOR,
	GLV_READ_ERROR_SOURCE,
	GLV_READ_ERROR_CODE,
	GLV_READ_POWER,
	GLV_READ_FIRMWARE,
	GLV_READ_PING = GLV_READ_FIRMWARE + 4,
	GLV_READ_PONG,
	GLV_READ_ADC,
	GLV_READINGS = GLV_READ_ADC + GLV_ADC_CHANNELS,
};

/* What a sequence may have the monitor read and judge at once. */
enum glv_survey { GLV_SURVEY_FACTS, GLV_SURVEY_POWER, GLV_SURVEY_VDDAH, GLV_SURVEY_HEALTH };

/* Takes the result of a command, and returns a failure that is the module's. */
typedef int glv_reply_handler(struct glv *glv, int rc, struct error *err);

struct glv_sequence {
	const struct glv_step *step; /* NULL between sequences */
	enum glv_phase phase;
	bool begun; /* the step has been run before */
	uint64_t began_ns;
	bool called, silent; /* the probe's first command, and whether it went unanswered */
	size_t bytes_read;
	uint8_t banks[GLV_FACTORY_BANKS * GLV_BANK_BYTES];
};

struct glv_monitor {
	enum glv_reading reading; /* the one under way */
	uint32_t urgent, odd;	  /* sets of readings */
	uint64_t due_ns[GLV_READINGS];
	int reset_flags; /* as last read; -1 before that */
};

struct glv_tuning {
	int code[GLV_DACS];	 /* what the D/A converters hold */
	struct glv_drive loaded; /* its slopes and ECRef are what the SLM212s hold */
	struct glv_drive target;
	struct glv_ramp ramp;
	enum glv_dac moving; /* the write under way */
	int moving_to;
	bool draining; /* a set-up or zeros are on their way to the ribbons */
	uint64_t draining_ns, drained_ns;
	bool active;	/* a change while the module is up, */
	bool requested; /* for a request rather than a calibration, */
	bool undoing;	/* which the PSoC refused */
};

struct glv_bank_job {
	enum { GLV_BANK_FETCH, GLV_BANK_WRITE, GLV_BANK_VERIFY } stage;
	size_t offset;
	bool undoing;
	uint8_t before[GLV_BANK_BYTES], wanted[GLV_BANK_BYTES], now[GLV_BANK_BYTES];
};

struct glv {
	struct glv_config config;
	struct hal *hal;
	struct glv_downlink *downlink;
	struct waker waker;
	pthread_mutex_t claim_lock;
	atomic_bool maybe_on; /* no power status has shown everything off since it could be on */

	/* Guards this group and every move of HV_EN. It is held across no transfer and no wait. */
	pthread_mutex_t lock;
	struct hal_line *line[GLV_LINES]; /* each is set once */
	struct glv_status status;
	uint64_t supply_ns; /* when the 5 V came; NEVER without it */
	bool supply_was_lost;
	bool must_fall;		  /* an order to power down, which comes before the next */
	enum glv_phase next;	  /* GLV_PROBING or GLV_RISING; GLV_DOWN for no order */
	struct glv_drive asked;	  /* leaves to the EEPROM what nobody has set */
	struct glv_drive bound;	  /* the calibration's */
	struct glv_drive unbound; /* what was asked before it */
	bool is_bound, must_retune;
	bool abandoned; /* nobody will collect the request */
	enum { GLV_VACANT, GLV_QUEUED, GLV_SERVING, GLV_SERVED } slot;
	struct glv_request request; /* with its error, the polling thread's while GLV_SERVING */
	struct error request_error;
	int request_rc;
	pthread_cond_t slot_changed;

	/* The polling thread writes these under the lock, and reads them without. */
	bool identified;
	struct glv_eeprom eeprom;
	int fact[GLV_READ_ADC]; /* the readings before the A/D channels; -1 until read */

	/* The polling thread's own. */
	uint64_t supplied_ns;  /* supply_ns, as last seen */
	bool awake;	       /* I2C_RDY has been high since then */
	uint64_t reset_end_ns; /* of the last RES pulse */
	enum glv_rails rails;
	struct psoc psoc;
	glv_reply_handler *on_reply; /* NULL drops the result */
	uint64_t wake_ns, service_until_ns;
	struct glv_sequence sequence;
	struct glv_monitor monitor;
	struct glv_tuning tuning;
	struct glv_bank_job bank;
};

/* glv.c */

/* Both return GLV_WAIT. Without a handler, a failed command is the module's failure. */
int glv_ask(struct glv *glv, struct psoc_command command, glv_reply_handler *handler);
int glv_wait_until(struct glv *glv, uint64_t time_ns);
/* Between sequences, returns GLV_WAIT while the PSoC has no supply or may still be starting. */
int glv_await_psoc(struct glv *glv);
MUST_CHECK int glv_set_line(struct glv *glv, enum glv_line line, bool active, struct error *err);
/* Sets HV_EN. It is not raised once a power-down is ordered: that returns GLV_WAIT. */
MUST_CHECK int glv_set_hv(struct glv *glv, bool active, struct error *err);
/* Allows playback, unless a power-down or another drive is ordered. */
void glv_allow_playback(struct glv *glv);

/* power.c */

/* Begins the sequence of GLV_PROBING, GLV_RISING or GLV_FALLING. */
void glv_sequence_begin(struct glv *glv, enum glv_phase phase);
/* Runs the present step. On GLV_DONE it has moved on, perhaps to the end. */
MUST_CHECK int glv_sequence_run(struct glv *glv, struct error *err);
const char *glv_sequence_step(const struct glv *glv);
/* Names the sequence and its step in the error. A power-down moves on, so that it ends. */
void glv_sequence_fail(struct glv *glv, struct error *err);

/* monitor.c */

/* Forgets the readings, or only those of the switched rails, and makes them due. */
void glv_monitor_forget(struct glv *glv, bool everything);
/* Shows every A/D channel as unknown, until it is next due and has been read. */
void glv_monitor_withdraw(struct glv *glv);
void glv_monitor_survey(struct glv *glv, enum glv_survey survey);
/* Each starts one reading, or returns GLV_DONE if there is none of its kind. */
int glv_monitor_read_urgent(struct glv *glv);
int glv_monitor_read_due(struct glv *glv, bool foremost_only);

/* service.c */

/* Does a piece of service, or returns GLV_DONE if there is none to do. */
MUST_CHECK int glv_service_run(struct glv *glv, struct error *err);
/* Ends the request being served. A failure's text is in `request_error`. */
void glv_service_finish(struct glv *glv, int rc);
/* Whether a request to change the drive is being served. Needs the lock. */
bool glv_service_is_tuning(const struct glv *glv);

/* tuning.c */

/* Takes the drive for a power-up, and checks it. */
MUST_CHECK int glv_tuning_plan(struct glv *glv, struct error *err);
/* Sends the SLM212s the target's slopes and ECRef, with the ribbons at code 0. */
MUST_CHECK int glv_tuning_load(struct glv *glv, struct error *err);
/* Steps the voltages to the target's. */
int glv_tuning_ramp(struct glv *glv);
/* Begins a GLV_SET_DRIVE, which may end it too. */
void glv_tuning_begin_request(struct glv *glv);
/* Brings a module that is up to a request's or a calibration's drive. */
MUST_CHECK int glv_tuning_run(struct glv *glv, struct error *err);
/* Gives up a change of the drive, because the module is going down. */
void glv_tuning_abort(struct glv *glv);
/* What the configuration asks for. */
struct glv_drive glv_configured_drive(const struct glv_config *config);

/* bank.c */

/* Does a piece of a GLV_READ_BANK or GLV_WRITE_BANK, which begins with `bank` all zero. */
int glv_bank_run(struct glv *glv);
