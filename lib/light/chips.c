/* Every chip that lumend drives. */
#include "light/chip.h"

extern const struct light_chip isl58315_chip;
extern const struct light_chip m08886_chip;
extern const struct light_chip m08888_chip;
extern const struct light_chip m08889_chip;

static const struct light_chip *const chips[] = {
	&m08886_chip,
	&m08888_chip,
	&m08889_chip,
	&isl58315_chip,
};

const struct light_chip *light_chip_at(size_t index)
{
	return index < ARRAY_SIZE(chips) ? chips[index] : NULL;
}
