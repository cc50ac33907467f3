#include "light/split.h"

unsigned split_get(const struct regmap *map, struct split split)
{
	return regmap_get_field(map, split.high) << split.low.bits |
	       regmap_get_field(map, split.low);
}

void split_put(struct regmap *map, struct split split, unsigned value)
{
	unsigned high = value >> split.low.bits;

	/* Between the two writes the high part is the smaller of its old and new values. */
	if (high < regmap_get_field(map, split.high))
		regmap_put_field(map, split.high, high);
	regmap_put_field(map, split.low, value);
	regmap_put_field(map, split.high, high);
}

void split_apply(struct regmap *map, const struct split_change *changes, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (changes[i].value < split_get(map, changes[i].split))
			split_put(map, changes[i].split, changes[i].value);
	for (size_t i = count; i-- > 0;)
		split_put(map, changes[i].split, changes[i].value);
}
