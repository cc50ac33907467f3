/* What the files of the chip-independent core share. Drivers need only chip.h. */
#pragma once

#include "light/chip.h"

void light_layout(const struct light_config *config, struct regmap_layout *layout);
/* Fails, naming the key, if the two differ in one that is not PARAM_LIVE. */
MUST_CHECK int light_config_compare(const struct light_config *old, const struct light_config *new,
				    struct error *err);
/* Adds "inferred.*". */
void light_config_report(const struct light_config *config, struct report *report);

/* light_zero(), with the caller's word on whether silence is a failure. */
MUST_CHECK int light_write_zero(struct light *light, bool may_be_silent, struct error *err);
MUST_CHECK int light_identify(struct light *light, struct error *err);
/* Brings a running chip in line with the configuration and the levels. */
MUST_CHECK int light_apply(struct light *light, struct error *err);
/* light_check_alarms() and light_read_temperature(), for a chip that is still starting. */
MUST_CHECK int light_poll_alarms(struct light *light, struct error *err);
MUST_CHECK int light_poll_temperature(struct light *light, struct error *err);
