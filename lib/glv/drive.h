/* Which drives a module may have, and a safe way from one to another. Nothing here has state. */
#pragma once

#include "glv/eeprom.h"

/* Copies the fields of `change` that are not NAN or GLV_KEEP. */
void glv_drive_merge(struct glv_drive *drive, const struct glv_drive *change);
/* Fills what `asked` leaves open with the EEPROM's defaults, lowered to max_vddah_v. */
struct glv_drive glv_drive_resolve(const struct glv_eeprom *eeprom, const struct glv_config *config,
				   const struct glv_drive *asked);

/* The EEPROM's limit, or for VDDAH max_vddah_v where that is lower. */
double glv_drive_limit_v(const struct glv_eeprom *eeprom, const struct glv_config *config,
			 enum glv_dac dac);
/* Fails with -EINVAL, naming the field and its range. */
MUST_CHECK int glv_drive_check(const struct glv_eeprom *eeprom, const struct glv_config *config,
			       const struct glv_drive *drive, struct error *err);
/* Fails with -EBUSY if a calibration made at `bound` does not hold at `drive`. */
MUST_CHECK int glv_drive_guard(const struct glv_eeprom *eeprom, const struct glv_drive *bound,
			       const struct glv_drive *drive, struct error *err);

bool glv_drive_same_references(const struct glv_drive *a, const struct glv_drive *b);
/* Whether any slope or ECRef is below the other's, so that some code gives more voltage. */
bool glv_drive_pulls_less(const struct glv_drive *drive, const struct glv_drive *other);
/* Whether the two give the module the same codes. */
bool glv_drive_same(const struct glv_eeprom *eeprom, const struct glv_drive *a,
		    const struct glv_drive *b);

/*
 * Moves the three voltages together along a straight line, so that none of the differences that
 * the ribbons see strays more than a step beyond its values at the two ends.
 */
struct glv_ramp {
	int from[GLV_DACS], to[GLV_DACS];
	int round, rounds;
};

void glv_ramp_init(struct glv_ramp *ramp, const struct glv_eeprom *eeprom, const int now[GLV_DACS],
		   const struct glv_drive *to, double max_step_v);
/* Gives the next D/A write, which keeps common and bias within VDDAH; false at the end. */
bool glv_ramp_next(struct glv_ramp *ramp, const struct glv_eeprom *eeprom, const int now[GLV_DACS],
		   enum glv_dac *dac, int *code);
