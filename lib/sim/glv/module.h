/*
 * The High-Speed Buddy's state, shared by the files of its model:
 *
 *   module.c    the part as the board sees it: pins, faults, and the ribbons' drive
 *   psoc.c      the I2C commands
 *   rails.c     the supplies, the order of Table 3-31, and what the A/D converter sees
 *   link.c      the downlink's records, up to the drivers' buses and COL
 */
#pragma once

#include "sim/glv/eeprom.h"
#include "sim/glv/scan.h"

enum sim_glv_fault {
	SIM_GLV_ABSENT,
	SIM_GLV_TEMPERATURE,
	SIM_GLV_SENSOR_FAILED,
	SIM_PSOC_RESET,
	SIM_PSOC_BUSY,
	SIM_READY_STUCK,
	SIM_SUPPLY_LOW,
	SIM_BOOSTER_LOW,
	SIM_VDDA_LOW,
	SIM_VDDAH_HIGH,
	SIM_VDDAH_LOW,
	SIM_OVERCURRENT,
	SIM_POWER_UP_REFUSED,
	SIM_POWER_DOWN_REFUSED,
	SIM_EEPROM_BLANK,
	SIM_EEPROM_WORN,
	SIM_LIFETIME_CORRUPT,
	SIM_RIBBON_SOFTENING,
	SIM_DEAD_PIXEL,
	SIM_GLV_FAULTS,
};

/* The steps of Table 3-31 that the module can see done, by their numbers. */
enum sim_step {
	SIM_STEP_SUPPLY = 1,
	SIM_STEP_RESET = 2,
	SIM_STEP_POWER_LOW = 4,
	SIM_STEP_DESKEW_ON = 6,
	SIM_STEP_DESKEW_OFF = 7,
	SIM_STEP_RESET_FPGA = 9,
	SIM_STEP_STROBE = 12,
	SIM_STEP_POWER_UP = 13,
	SIM_STEP_BIAS = 14,
	SIM_STEP_COMMON = 15,
	SIM_STEP_VDDAH = 16,
};

/* Table 3-27 */
enum sim_error_source {
	SIM_SOURCE_DAC_0 = 13,
	SIM_SOURCE_EEPROM = 17,
	SIM_SOURCE_I2C = 18,
	SIM_SOURCE_POWER = 20,
};

/* An EEPROM write: command, offset and a block. */
#define SIM_LONGEST_COMMAND 66

struct sim_psoc {
	uint64_t ready_ns; /* when it has booted */
	uint8_t error_source;
	int8_t error_code;

	uint8_t command[SIM_LONGEST_COMMAND];
	size_t command_length; /* as sent, which may be more than is kept */
	bool busy;
	uint64_t done_ns;

	uint8_t reply[2];
	size_t reply_length;
	bool reads_eeprom; /* the reply is the bank in command[0], from eeprom_offset */
	size_t eeprom_offset;
};

struct sim_rails {
	bool low_voltage;
	bool high_commanded; /* the PSoC's say in VDDAH; HV_EN and the comparators have theirs */
	bool tripped;	     /* by a comparator, until the next power command */
	int dac[SIM_DACS];
};

/* The amplitudes for one column, timed in serializer clocks. */
struct sim_packet {
	uint64_t number;
	uint64_t start_clock, end_clock; /* where its first data word starts and its last ends */
	unsigned drivers;		 /* a bit for each that it has addressed */
	unsigned pairs;
	bool strobed;
};

struct sim_link {
	uint64_t clock; /* the next one's number */
	uint64_t half;	/* the record of an even clock, which waits for the odd one */
	struct sim_slm212 driver[SIM_DRIVERS];
	bool told_of_order; /* a stream out of order is reported once */

	struct sim_packet packet, previous;
	uint16_t amplitude[SIM_PIXELS];
	uint16_t previous_amplitude[SIM_PIXELS];

	bool col;
	uint64_t col_clock;  /* when it rose */
	uint64_t col_packet; /* which one it latched */
	uint16_t latched[SIM_PIXELS];
};

struct sim_glv {
	struct sim_part part;
	double clock_hz;
	uint64_t now_ns;

	uint64_t settled_ns; /* the end of step 1's wait */
	uint64_t res_ns;     /* when RES rose */
	uint64_t next_hour_ns;

	double fault_value[SIM_GLV_FAULTS]; /* 0 while healthy */
	bool fault[SIM_GLV_FAULTS];

	bool supplied, res, hv_en;
	int ds_opt; /* 1, 0, or -1 for released */

	enum sim_step step; /* the last one done */
	/* A fault undid steps behind the controller's back, so until RES any order goes. */
	bool excused;
	bool watchdog_reset;

	struct sim_psoc psoc;
	struct sim_eeprom eeprom;
	struct sim_rails rails;
	struct sim_link link;
	uint64_t packets, strobes;
	struct sim_ribbons ribbons;
	struct sim_mirror mirror;
};

/* module.c */

/* Whether the PSoC has its supply and is out of reset. */
bool sim_glv_is_ready(const struct sim_glv *glv);
/* Carries a change of rails, slopes or ECRef to the ribbons. */
void sim_glv_update_drive(struct sim_glv *glv);
/* Carries the latched codes to the ribbons. */
void sim_glv_load_ribbons(struct sim_glv *glv);

/* psoc.c */

void sim_psoc_advance(struct sim_glv *glv);
int sim_psoc_message(struct sim_glv *glv, struct hal_i2c_message *message, bool stop);
/* Keeps a negative status as the last error, and returns the status. */
int sim_psoc_note(struct sim_psoc *psoc, int source, int status);

/* rails.c. A command begins when it arrives, and finishes with its status after its wait. */

void sim_rails_begin_control(struct sim_glv *glv, unsigned option);
int sim_rails_finish_control(struct sim_glv *glv, unsigned option);
void sim_rails_begin_dac(struct sim_glv *glv, unsigned channel);
int sim_rails_finish_dac(struct sim_glv *glv, unsigned channel, int setting);
void sim_rails_drop(struct sim_glv *glv);
/* Lets HV_EN and the comparators act. */
void sim_rails_supervise(struct sim_glv *glv);
bool sim_rails_high_voltage(const struct sim_glv *glv);
/* What a D/A channel's output really is. */
double sim_rails_volts(const struct sim_glv *glv, enum sim_dac dac);
/* Table 3-26 */
uint8_t sim_rails_status(const struct sim_glv *glv);
int sim_rails_convert(const struct sim_glv *glv, enum sim_adc adc);

/* link.c */

/* The drivers lose their registers. */
void sim_link_init(struct sim_glv *glv);
/* The FPGA is reset: the next clock is an even one. */
void sim_link_restart(struct sim_link *link);
void sim_link_receive(struct sim_glv *glv, const uint8_t *records, size_t count);
