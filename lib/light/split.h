/*
 * Values that span two registers. A chip latches them on an edge that can fall between any two
 * writes, so every state on the way from old to new may reach a source.
 */
#pragma once

#include "light/regmap.h"

/* A value that fits in one register has no `high` bits. */
struct split {
	struct regmap_field low, high;
};

static inline struct split split_byte(uint8_t address)
{
	return (struct split){ .low = { address, 0, 8 } };
}

/* The top bits lie at the bottom of `high_address`, and the low byte in the next register. */
static inline struct split split_pair(uint8_t high_address, uint8_t bits)
{
	return (struct split){ { high_address + 1, 0, 8 }, { high_address, 0, bits - 8 } };
}

unsigned split_get(const struct regmap *map, struct split split);
/* Queues the writes so that no value on the way exceeds the larger of old and new. */
void split_put(struct regmap *map, struct split split, unsigned value);

struct split_change {
	struct split split;
	unsigned value;
};

/*
 * Queues the values that fall, first to last, then those that rise, last to first. At every moment
 * either all are at or below their old values, or all are at or below their new ones. So whatever
 * grows with each of them, such as a code times its scale or the sum of three currents, never
 * exceeds the larger of its old and new amounts.
 */
void split_apply(struct regmap *map, const struct split_change *changes, size_t count);
