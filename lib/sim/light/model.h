/*
 * What the models of all light drivers share: the sources, the buses, the pins and the faults.
 * A chip is one struct sim_chip, and one row of the table in frame.c.
 */
#pragma once

#include "sim/part.h"

#define SIM_OUTPUTS 3
#define SIM_REGISTERS 256
#define SIM_AMBIENT_C 25.0
/* A current may pass a limit by this factor, as a DAC has to round. */
#define SIM_ROUNDING 1.01

enum sim_light_fault {
	/* Every chip has these. */
	SIM_LIGHT_ABSENT,
	SIM_LIGHT_RESET,
	SIM_REGISTER_FLIP,
	SIM_DIE_TEMPERATURE,
	SIM_DIE_SENSOR_FAILED,
	SIM_SOURCE_TEMPERATURE,
	SIM_SOURCE_AGEING,
	/* A chip has those of these that it names in sim_chip.faults. */
	SIM_SOURCE_OPEN,
	SIM_SOURCE_SHORT,
	SIM_PHOTODIODE_LOST,
	SIM_IX_ON_STUCK,
	SIM_LOW_POWER_PIN,
	SIM_SUPPLY_LOW,
	SIM_CONVERTER_OVERVOLTAGE,
	SIM_CONVERTER_OVERCURRENT,
	SIM_CONVERTER_UNDERVOLTAGE,
	SIM_CONVERTER_REGULATION,
	SIM_LIGHT_FAULTS,
};

#define SIM_FAULT_BIT(fault) (1u << (fault))

enum sim_access {
	SIM_ABSENT,
	SIM_READ_ONLY,
	SIM_READ_WRITE,
	SIM_ON_EDGE, /* a new value waits for the next Ix_ON edge */
};

struct sim_register {
	enum sim_access access;
	uint8_t reset;
	uint8_t reserved; /* these bits must be written as in `reset`, or as in `advised` */
	uint8_t advised;
};

/* In a map: the same register for each of the three outputs. */
#define EACH(address, stride, ...)                                                                 \
	[address] = { __VA_ARGS__ }, [(address) + (stride)] = { __VA_ARGS__ },                     \
	[(address) + 2 * (stride)] = { __VA_ARGS__ }

/* The MACOM maps run output 2, 1, 0 upward, with `stride` registers for each. */
static inline int of_output(int address2, int stride, int output)
{
	return address2 + stride * (2 - output);
}

/* What a chip does with one output. The display controller gives each output a field. */
struct sim_drive {
	double current_ma;	      /* in its own field */
	double duty;		      /* the share of its field for which current flows */
	double mixed_ma[SIM_OUTPUTS]; /* in the other outputs' fields, at their duty */
	double flash_ma;	      /* a current that flows only for a moment */
	bool tripped;		      /* an armed alarm threshold ended that flash */
};

struct sim_light;

struct sim_chip {
	const char *name;      /* as in the configuration */
	const char *label;     /* begins each violation */
	size_t size;	       /* of the model's own struct, which begins with a struct sim_light */
	int i2c_address;       /* or SIM_I2C_CONFIGURED, or 0 for a chip without I2C */
	uint32_t spi_max_hz;   /* 0 for a chip without SPI */
	int first_output;      /* the datasheet's number for drive[0] */
	bool survives_disable; /* keeps its registers, and evaluate() heeds the line itself */
	bool always_answers;   /* by its datasheet, the disable line leaves the bus alone */
	unsigned faults;       /* SIM_FAULT_BIT() of each optional fault */
	uint8_t flip_address;  /* a register that every driver must write */

	const struct sim_register *(*describe)(uint8_t address);
	/* Optional. The registers have their reset values: clears the model's own state. */
	void (*reset)(struct sim_light *light);
	/* Optional. Takes each write from the bus, and passes it to sim_light_write() or not. */
	void (*write)(struct sim_light *light, uint8_t address, uint8_t value);
	/* Optional. A write was checked and stored over `old`: does what else it causes. */
	void (*written)(struct sim_light *light, uint8_t address, uint8_t old);
	/* Optional. What a read returns, in place of reg[address]. */
	uint8_t (*read)(struct sim_light *light, uint8_t address);
	/*
	 * Fills drive[], which is all zero, raises alarms and reports breaches. Runs after every
	 * change and step of time, while the chip has power and the disable line has not reset it.
	 */
	void (*evaluate)(struct sim_light *light);
	/* Optional. Whether the alarm pin is active. */
	bool (*alarm)(struct sim_light *light);
};

#define SIM_I2C_CONFIGURED (-1)

extern const struct sim_chip sim_isl58315, sim_m08886, sim_m08888, sim_m08889;

/* A source as it is now. */
struct sim_emitter {
	double self_heating_c;
	double threshold_ma;
	double slope_per_ma; /* of the flux, as a share of the configured one */
	double peak_ma;
};

#define SIM_MAX_BREACHES 24

struct sim_breach {
	const char *format; /* tells one rule from another */
	uint64_t since_ns;
	bool seen, reported;
};

struct sim_light {
	struct sim_part part;
	const struct sim_chip *chip;
	struct sim_light_config config;
	uint64_t now_ns;
	double field_us; /* how long the display controller holds each Ix_ON high */

	bool powered;
	int disable; /* 1 active, 0 inactive, -1 floating */
	uint8_t reg[SIM_REGISTERS];
	uint8_t latched[SIM_REGISTERS]; /* in force: SIM_ON_EDGE registers lag reg[] */
	uint8_t pointer;		/* the register that an I2C read returns */
	bool reset_unasked;		/* the driver cannot know where in its start-up it is */
	int flipped;			/* the register that holds a flipped bit, or -1 */

	struct sim_drive drive[SIM_OUTPUTS];
	struct sim_emitter emitter[CHANNELS];
	double die_heating_c;

	bool fault[SIM_LIGHT_FAULTS];
	double fault_value[SIM_LIGHT_FAULTS]; /* 0 while the fault is not active */
	struct sim_fault flip_fault;

	struct sim_breach breach[SIM_MAX_BREACHES];
	size_t breach_count;
};

/* For the chips. `output` counts from 0, here and in config.source[]. */

/* Gives every register its reset value, as a soft reset does. */
void sim_light_reset(struct sim_light *light);

/* Checks a write against the map, stores it, and works out what follows. */
void sim_light_write(struct sim_light *light, uint8_t address, uint8_t value);

/* Reports something that was done once, such as a write. */
PRINTF(2, 3) void sim_light_violation(struct sim_light *light, const char *format, ...);
/* From evaluate(): reports a state that breaks a rule, once for as long as it lasts. */
PRINTF(2, 3) void sim_light_breach(struct sim_light *light, const char *format, ...);
/* Likewise, for a state that a driver has to pass through: it counts after 100 ms. */
PRINTF(2, 3) void sim_light_lasting_breach(struct sim_light *light, const char *format, ...);

/* The source on an output, or NULL. */
const struct sim_source *sim_light_source(const struct sim_light *light, int output);
/* Whether a fault whose value is a primary is active on this output. */
bool sim_light_fault_on(const struct sim_light *light, enum sim_light_fault fault, int output);
/* What the photodiode gives while this current flows. */
double sim_light_photodiode_ua(const struct sim_light *light, int output, double current_ma);
/* The current at which it gives `photodiode_ua`; INFINITY if it never does. */
double sim_light_current_for_ma(const struct sim_light *light, int output, double photodiode_ua);
/* The most that flows in an output in any field, flashes aside. */
double sim_drive_highest_ma(const struct sim_drive *drive);
double sim_light_die_c(const struct sim_light *light);
/* A sensor's 8-bit code, rounded. Only a failed sensor gives 00h or FFh. */
uint8_t sim_light_sensor_code(const struct sim_light *light, double code);

/* Between the frame's own files. */

static inline struct sim_light *sim_light_of(struct sim_part *part)
{
	return CONTAINER_OF(part, struct sim_light, part);
}

void sim_light_store(struct sim_light *light, uint8_t address, uint8_t value);
/* Lets an Ix_ON edge fall, and works out what follows from it. */
void sim_light_update(struct sim_light *light);

void sim_sources_heat(struct sim_light *light, double seconds);
/* Records the peaks, and checks each source's limit. */
void sim_sources_check(struct sim_light *light);

int sim_light_i2c(struct sim_part *part, struct hal_i2c_message *message, bool stop);
void sim_light_spi(struct sim_part *part, const struct hal_spi_config *config,
		   struct hal_spi_message *message);

void sim_light_faults_init(struct sim_light *light);
const struct sim_fault *sim_light_fault_at(struct sim_part *part, size_t index);
void sim_light_set_fault(struct sim_part *part, size_t index, bool active, double value);
