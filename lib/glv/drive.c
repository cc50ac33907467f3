#include "glv/drive.h"

#include <errno.h>
#include <math.h>
#include <string.h>

static const char *const volt_names[GLV_DACS] = { "vddah_v", "common_v", "bias_v" };

static double volts_of(const struct glv_drive *drive, int dac)
{
	return dac == GLV_VDDAH	   ? drive->vddah_v
	       : dac == GLV_COMMON ? drive->common_v
				   : drive->bias_v;
}

static int code_of(const struct glv_eeprom *eeprom, const struct glv_drive *drive, int dac)
{
	return glv_dac_code(&eeprom->dac[dac], volts_of(drive, dac));
}

void glv_drive_keep(struct glv_drive *drive)
{
	drive->vddah_v = drive->common_v = drive->bias_v = NAN;
	for (int driver = 0; driver < GLV_DRIVERS; driver++) {
		drive->ecref[driver] = GLV_KEEP;
		for (int i = 0; i < GLV_SLOPES; i++)
			drive->slope[driver][i] = GLV_KEEP;
	}
}

void glv_drive_merge(struct glv_drive *drive, const struct glv_drive *change)
{
	if (!isnan(change->vddah_v))
		drive->vddah_v = change->vddah_v;
	if (!isnan(change->common_v))
		drive->common_v = change->common_v;
	if (!isnan(change->bias_v))
		drive->bias_v = change->bias_v;
	for (int driver = 0; driver < GLV_DRIVERS; driver++) {
		if (change->ecref[driver] != GLV_KEEP)
			drive->ecref[driver] = change->ecref[driver];
		for (int i = 0; i < GLV_SLOPES; i++)
			if (change->slope[driver][i] != GLV_KEEP)
				drive->slope[driver][i] = change->slope[driver][i];
	}
}

double glv_drive_limit_v(const struct glv_eeprom *eeprom, const struct glv_config *config,
			 enum glv_dac dac)
{
	double limit_v = glv_dac_volts(&eeprom->dac[dac], eeprom->dac[dac].limit_code);

	return dac == GLV_VDDAH ? fmin(limit_v, config->max_vddah_v) : limit_v;
}

struct glv_drive glv_drive_resolve(const struct glv_eeprom *eeprom, const struct glv_config *config,
				   const struct glv_drive *asked)
{
	struct glv_drive drive = eeprom->defaults;

	drive.vddah_v = fmin(drive.vddah_v, config->max_vddah_v);
	glv_drive_merge(&drive, asked);
	return drive;
}

static int check_volts(const struct glv_eeprom *eeprom, const struct glv_config *config,
		       const struct glv_drive *drive, enum glv_dac dac, struct error *err)
{
	double volts = volts_of(drive, dac), min_v = eeprom->dac[dac].min_v;
	double max_v = glv_drive_limit_v(eeprom, config, dac);
	const char *reason = "the EEPROM's limit";

	if (dac == GLV_VDDAH && max_v == config->max_vddah_v) {
		reason = "glv.max_vddah_v";
	} else if (dac != GLV_VDDAH && drive->vddah_v < max_v) {
		max_v = drive->vddah_v;
		reason = "vddah_v";
	}
	if (volts >= min_v && volts <= max_v)
		return 0;
	return error_set(err, -EINVAL, "%s: must be from %g to %g V (%s), not %g", volt_names[dac],
			 min_v, max_v, reason, volts);
}

int glv_drive_check(const struct glv_eeprom *eeprom, const struct glv_config *config,
		    const struct glv_drive *drive, struct error *err)
{
	for (int dac = 0; dac < GLV_DACS; dac++)
		if (check_volts(eeprom, config, drive, dac, err) < 0)
			return -EINVAL;
	for (int driver = 0; driver < GLV_DRIVERS; driver++) {
		if (drive->ecref[driver] > eeprom->max_ecref)
			return error_set(err, -EINVAL, "ecref: must be from 0 to %d, not %d (U%d)",
					 eeprom->max_ecref, drive->ecref[driver], driver + 1);
		for (int i = 0; i < GLV_SLOPES; i++)
			if (drive->slope[driver][i] > eeprom->max_slope)
				return error_set(
					err, -EINVAL,
					"slopes: must be from 0 to %d, not %d (U%d, slope %d)",
					eeprom->max_slope, drive->slope[driver][i], driver + 1, i);
	}
	return 0;
}

bool glv_drive_same_references(const struct glv_drive *a, const struct glv_drive *b)
{
	return memcmp(a->slope, b->slope, sizeof(a->slope)) == 0 &&
	       memcmp(a->ecref, b->ecref, sizeof(a->ecref)) == 0;
}

bool glv_drive_pulls_less(const struct glv_drive *drive, const struct glv_drive *other)
{
	bool less = false;

	for (int driver = 0; driver < GLV_DRIVERS; driver++) {
		less |= drive->ecref[driver] < other->ecref[driver];
		for (int i = 0; i < GLV_SLOPES; i++)
			less |= drive->slope[driver][i] < other->slope[driver][i];
	}
	return less;
}

bool glv_drive_same(const struct glv_eeprom *eeprom, const struct glv_drive *a,
		    const struct glv_drive *b)
{
	for (int dac = 0; dac < GLV_DACS; dac++)
		if (code_of(eeprom, a, dac) != code_of(eeprom, b, dac))
			return false;
	return glv_drive_same_references(a, b);
}

int glv_drive_guard(const struct glv_eeprom *eeprom, const struct glv_drive *bound,
		    const struct glv_drive *drive, struct error *err)
{
	for (int dac = 0; dac < GLV_DACS; dac++) {
		int change = code_of(eeprom, drive, dac) - code_of(eeprom, bound, dac);

		if (dac == GLV_VDDAH ? change > 0 : change != 0)
			return error_set(err, -EBUSY,
					 "%s: the calibration in force holds only %s %g V: delete "
					 "the calibration first",
					 volt_names[dac], dac == GLV_VDDAH ? "up to" : "at",
					 volts_of(bound, dac));
	}
	if (glv_drive_same_references(bound, drive))
		return 0;
	return error_set(err, -EBUSY,
			 "%s: the calibration in force holds only for the values that it was "
			 "measured at: delete the calibration first",
			 memcmp(bound->ecref, drive->ecref, sizeof(bound->ecref)) ? "ecref"
										  : "slopes");
}

/* The highest code of common or bias that stays within VDDAH. */
static int ceiling(const struct glv_eeprom *eeprom, int dac, int vddah_code)
{
	return glv_dac_code(&eeprom->dac[dac], glv_dac_volts(&eeprom->dac[GLV_VDDAH], vddah_code));
}

void glv_ramp_init(struct glv_ramp *ramp, const struct glv_eeprom *eeprom, const int now[GLV_DACS],
		   const struct glv_drive *to, double max_step_v)
{
	*ramp = (struct glv_ramp){ .round = 1, .rounds = 1 };
	for (int dac = 0; dac < GLV_DACS; dac++) {
		const struct glv_dac_scale *scale = &eeprom->dac[dac];
		int step = MAX(glv_dac_code(scale, scale->min_v + max_step_v) - scale->min_code, 1);

		ramp->from[dac] = now[dac];
		ramp->to[dac] = MIN(code_of(eeprom, to, dac), scale->limit_code);
		ramp->rounds = MAX(ramp->rounds, (abs(ramp->to[dac] - now[dac]) + step - 1) / step);
	}
}

static void find_waypoint(const struct glv_ramp *ramp, const struct glv_eeprom *eeprom,
			  int point[GLV_DACS])
{
	for (int dac = 0; dac < GLV_DACS; dac++) {
		point[dac] = ramp->from[dac] +
			     (ramp->to[dac] - ramp->from[dac]) * ramp->round / ramp->rounds;
		if (dac != GLV_VDDAH)
			point[dac] = MIN(point[dac], ceiling(eeprom, dac, point[GLV_VDDAH]));
	}
}

static bool may_move(const struct glv_eeprom *eeprom, const int now[GLV_DACS], int dac, int code)
{
	if (dac != GLV_VDDAH)
		return code <= ceiling(eeprom, dac, now[GLV_VDDAH]);
	return now[GLV_COMMON] <= ceiling(eeprom, GLV_COMMON, code) &&
	       now[GLV_BIAS] <= ceiling(eeprom, GLV_BIAS, code);
}

bool glv_ramp_next(struct glv_ramp *ramp, const struct glv_eeprom *eeprom, const int now[GLV_DACS],
		   enum glv_dac *dac, int *code)
{
	/* An active ribbon sees up to VDDAH less common: the moves that lower that come first. */
	static const struct {
		enum glv_dac dac;
		int direction;
	} moves[] = { { GLV_VDDAH, -1 }, { GLV_COMMON, 1 },  { GLV_BIAS, 1 },
		      { GLV_BIAS, -1 },	 { GLV_COMMON, -1 }, { GLV_VDDAH, 1 } };
	int point[GLV_DACS];

	for (; ramp->round <= ramp->rounds; ramp->round++) {
		find_waypoint(ramp, eeprom, point);
		for (size_t i = 0; i < ARRAY_SIZE(moves); i++) {
			*dac = moves[i].dac;
			*code = point[*dac];
			if ((*code - now[*dac]) * moves[i].direction > 0 &&
			    may_move(eeprom, now, *dac, *code))
				return true;
		}
	}
	return false;
}
