/*
 * A chip's registers, with a shadow of what they should hold. Writes wait in a queue until
 * regmap_commit(), and reach the chip in the order in which they were queued.
 */
#pragma once

#include "light/bus.h"

#define REGMAP_SIZE 256
#define REGMAP_MAX_TABLES 2
/* regmap_verify() covers the map in this many calls. */
#define REGMAP_SLICES 32

/* A table of these ends with a row whose name is NULL. */
struct regmap_register {
	const char *name;
	uint8_t address;
	uint8_t reset;
	uint8_t volatile_bits; /* those that the chip changes by itself: never verified */
};

#define REGMAP_VOLATILE 0xff

struct regmap_field {
	uint8_t address, shift, bits;
};

/* How one configuration reaches a chip's registers. */
struct regmap_layout {
	struct bus_quirks quirks;
	/* Added to a table's address on the wire, where the configuration moves an inferred one. */
	int16_t moved_by[REGMAP_SIZE];
};

struct regmap {
	struct hal *hal;
	struct bus bus;
	struct regmap_layout layout;
	const struct regmap_register *at[REGMAP_SIZE]; /* by address; NULL where there is none */
	uint8_t order[REGMAP_SIZE];		       /* the addresses in use, ascending */
	size_t count;
	uint8_t shadow[REGMAP_SIZE]; /* queued writes included */
	bool known[REGMAP_SIZE];
	struct bus_write queue[2 * REGMAP_SIZE];
	size_t queued;
	bool lost;	       /* a commit has failed, until the owner clears this */
	size_t next_to_verify; /* an index into `order` */
};

/* The configuration must outlive the map. Unused tables are NULL. */
void regmap_init(struct regmap *map, const struct light_config *config, struct hal *hal,
		 const struct regmap_register *const tables[REGMAP_MAX_TABLES],
		 const struct regmap_layout *layout);

/* Drops the shadow and the queue: the next regmap_put() of each register is written. */
void regmap_forget(struct regmap *map);
/* Likewise, but the chip has just been reset and holds the tables' `reset` values. */
void regmap_assume_reset(struct regmap *map);

/* Queues a write, unless the register is known to hold the value. */
void regmap_put(struct regmap *map, uint8_t address, uint8_t value);
/* Queues a write in any case. */
void regmap_force(struct regmap *map, uint8_t address, uint8_t value);
/* These work on the shadow, where a register that is not known counts as 0. */
void regmap_put_field(struct regmap *map, struct regmap_field field, unsigned value);
unsigned regmap_get_field(const struct regmap *map, struct regmap_field field);

/*
 * Sends the queue: in one transfer, unless it is too long or names a register twice. Whatever
 * fails, the chip only ever holds what some beginning of the queue would leave. A failure
 * forgets the shadow, and sets `lost`.
 */
MUST_CHECK int regmap_commit(struct regmap *map, struct error *err);

MUST_CHECK int regmap_read(struct regmap *map, uint8_t address, uint8_t *value, struct error *err);
/* Compares one register with its shadow, if that is known. */
MUST_CHECK int regmap_verify_one(struct regmap *map, uint8_t address, struct error *err);
/* Compares the next slice. Returns 1 while a pass goes on, and 0 at its end. */
MUST_CHECK int regmap_verify(struct regmap *map, struct error *err);

static inline size_t regmap_slice_size(size_t registers)
{
	return (registers + REGMAP_SLICES - 1) / REGMAP_SLICES;
}

static inline uint8_t regmap_wire_address(const struct regmap *map, uint8_t address)
{
	return address + map->layout.moved_by[address];
}
