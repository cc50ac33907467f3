/* The High-Speed Buddy as the board sees it: its pins, its faults and what it holds. */
#include "sim/glv/module.h"

#include <errno.h>
#include <math.h>
#include <string.h>

/* Table 3-31, steps 1 and 2 */
#define SUPPLY_WAIT_NS (2 * NS_PER_S)
#define RES_WIDTH_NS (10 * NS_PER_US)
/* Inferred: the manual does not say how long I2C_RDY takes. */
#define BOOT_NS (15 * NS_PER_MS)
#define HOUR_NS (3600 * NS_PER_S)
#define MAX_GAP_SPREAD 0.2

static const struct sim_fault faults[SIM_GLV_FAULTS] = {
	[SIM_GLV_ABSENT] = { "glv_absent", "the GLV module is unplugged" },
	[SIM_GLV_TEMPERATURE] = { "glv_temperature", "the GLV is at this many degrees C", 95, -40,
				  150 },
	[SIM_GLV_SENSOR_FAILED] = { "glv_sensor_failed",
				    "the GLV's temperature sensor sticks at this A/D code", 1023,
				    -1024, 1023 },
	[SIM_PSOC_RESET] = { "psoc_reset",
			     "the PSoC's watchdog resets it once, and the rails fall" },
	[SIM_PSOC_BUSY] = { "psoc_busy", "the PSoC finishes no command, and every byte reads 1" },
	[SIM_READY_STUCK] = { "ready_stuck", "I2C_RDY stays low" },
	[SIM_SUPPLY_LOW] = { "supply_low", "the GLV's 5 V input sags to this many volts", 4.2, 3.5,
			     5 },
	[SIM_BOOSTER_LOW] = { "booster_low", "the 24 V booster VH sags to this many volts", 18, 0,
			      24 },
	[SIM_VDDA_LOW] = { "vdda_low", "the drivers' analog 3.3 V sags to this many volts", 2.5, 0,
			   3.3 },
	[SIM_VDDAH_HIGH] = { "vddah_high", "VDDAH is this many volts above its setting", 3, 0, 10 },
	[SIM_VDDAH_LOW] = { "vddah_low", "VDDAH is this many volts below its setting", 4, 0, 24 },
	[SIM_OVERCURRENT] = { "overcurrent", "the GLV draws this many mA from its 5 V input", 3600,
			      0, 4700 },
	[SIM_POWER_UP_REFUSED] = { "power_up_refused",
				   "the PSoC refuses to power up, with this status of Table 3-30",
				   -1, -9, -1 },
	[SIM_POWER_DOWN_REFUSED] = { "power_down_refused",
				     "the PSoC's power-down leaves the rails up, with status -1" },
	[SIM_EEPROM_BLANK] = { "eeprom_blank", "every EEPROM byte reads FFh" },
	[SIM_EEPROM_WORN] = { "eeprom_worn", "EEPROM writes fail with status -1" },
	[SIM_LIFETIME_CORRUPT] = { "lifetime_corrupt",
				   "the newer copy of the lifetime has a bad checksum" },
	[SIM_RIBBON_SOFTENING] = { "ribbon_softening",
				   "heat lowers the rollover and snap-down voltages by this share",
				   0.1, 0, 0.5 },
	[SIM_DEAD_PIXEL] = { "dead_pixel", "the pixel of this number does not move", 544, 1,
			     SIM_PIXELS },
};

static struct sim_glv *glv_of(struct sim_part *part)
{
	return CONTAINER_OF(part, struct sim_glv, part);
}

static bool has_power(const struct sim_glv *glv)
{
	return glv->supplied && !glv->fault[SIM_GLV_ABSENT];
}

bool sim_glv_is_ready(const struct sim_glv *glv)
{
	return has_power(glv) && !glv->res && glv->now_ns >= glv->psoc.ready_ns;
}

void sim_glv_load_ribbons(struct sim_glv *glv)
{
	unsigned before = glv->ribbons.snapped_count;
	size_t pixel = sim_ribbons_load(&glv->ribbons, glv->link.latched);

	/* A regulator that runs away harms the ribbons too, but that is not the controller's doing.
	 */
	if (pixel && !glv->fault[SIM_VDDAH_HIGH])
		sim_violation(
			&glv->part,
			"GLV: snap-down of %u pixel(s), first pixel %zu at code %u with VDDAH "
			"at %.2f V (section 3.1.7)",
			glv->ribbons.snapped_count - before, pixel, glv->link.latched[pixel - 1],
			glv->ribbons.drive.vddah_v);
}

void sim_glv_update_drive(struct sim_glv *glv)
{
	struct sim_drive drive = {
		.vddah_v = sim_rails_volts(glv, SIM_DAC_VDDAH),
		.common_v = sim_rails_volts(glv, SIM_DAC_COMMON),
		.bias_v = sim_rails_volts(glv, SIM_DAC_BIAS),
		.softening = glv->fault_value[SIM_RIBBON_SOFTENING],
	};

	for (int index = 0; index < SIM_DRIVERS; index++) {
		drive.shape[index] = glv->link.driver[index].shape;
		glv->link.driver[index].reshaped = false;
	}
	glv->ribbons.dead_pixel = (size_t)glv->fault_value[SIM_DEAD_PIXEL];
	sim_ribbons_set_drive(&glv->ribbons, &drive);
	sim_glv_load_ribbons(glv);
}

static void reboot(struct sim_glv *glv)
{
	glv->psoc = (struct sim_psoc){ .ready_ns = glv->now_ns + BOOT_NS };
	glv->step = SIM_STEP_SUPPLY;
	sim_rails_drop(glv);
}

static void cycle_power(struct sim_glv *glv)
{
	reboot(glv);
	glv->watchdog_reset = false;
	glv->next_hour_ns = glv->now_ns + HOUR_NS;
}

static void advance(struct sim_part *part, uint64_t now_ns)
{
	struct sim_glv *glv = glv_of(part);

	glv->now_ns = now_ns;
	sim_psoc_advance(glv);
	for (; has_power(glv) && now_ns >= glv->next_hour_ns; glv->next_hour_ns += HOUR_NS)
		sim_eeprom_count_hour(&glv->eeprom);
}

static int i2c(struct sim_part *part, struct hal_i2c_message *message, bool stop)
{
	struct sim_glv *glv = glv_of(part);

	return has_power(glv) ? sim_psoc_message(glv, message, stop) : -ENXIO;
}

static void set_res(struct sim_glv *glv, int level)
{
	if (glv->res == (level == 1))
		return;
	glv->res = level == 1;
	reboot(glv);
	if (glv->res) {
		glv->res_ns = glv->now_ns;
		return;
	}
	if (!has_power(glv))
		return;

	uint64_t width_ns = glv->now_ns - glv->res_ns;

	if (width_ns < RES_WIDTH_NS && level == 0)
		sim_violation(&glv->part, "PSoC: a RES pulse of %u ns is under 10 us (Table 3-31)",
			      (unsigned)width_ns);
	if (glv->now_ns >= glv->settled_ns)
		glv->step = SIM_STEP_RESET;
	glv->excused = false;
}

static void set_line(struct sim_part *part, enum hal_role role, int level)
{
	struct sim_glv *glv = glv_of(part);

	if (role == HAL_GLV_RESET) {
		set_res(glv, level);
	} else if (role == HAL_GLV_DS_OPT) {
		glv->ds_opt = level;
	} else if (role == HAL_GLV_HV_ENABLE) {
		/* Section 3.3.2: it is pulled up. */
		glv->hv_en = level != 0;
		sim_rails_supervise(glv);
	}
}

static bool get_line(struct sim_part *part, enum hal_role role)
{
	struct sim_glv *glv = glv_of(part);

	return role == HAL_GLV_READY && sim_glv_is_ready(glv) && !glv->fault[SIM_READY_STUCK];
}

static void set_power(struct sim_part *part, bool powered)
{
	struct sim_glv *glv = glv_of(part);

	if (glv->supplied == powered)
		return;
	glv->supplied = powered;
	glv->settled_ns = glv->now_ns + SUPPLY_WAIT_NS;
	cycle_power(glv);
}

static void stream(struct sim_part *part, const uint8_t *records, size_t count)
{
	struct sim_glv *glv = glv_of(part);

	if (glv->rails.low_voltage)
		sim_link_receive(glv, records, count);
}

static void begin_scan(struct sim_part *part, size_t columns)
{
	struct sim_glv *glv = glv_of(part);

	sim_mirror_begin(&glv->mirror, columns, glv->packets + 1);
}

static const struct sim_fault *fault_at(struct sim_part *part, size_t index)
{
	(void)part;
	return index < SIM_GLV_FAULTS ? &faults[index] : NULL;
}

static void set_fault(struct sim_part *part, size_t index, bool active, double value)
{
	struct sim_glv *glv = glv_of(part);

	glv->fault[index] = active;
	glv->fault_value[index] = active ? value : 0;
	if (index == SIM_GLV_ABSENT) {
		cycle_power(glv);
		glv->excused = true;
	} else if (index == SIM_PSOC_RESET && active) {
		reboot(glv);
		glv->watchdog_reset = true;
		glv->excused = true;
	}
	sim_rails_supervise(glv);
}

static void free_part(struct sim_part *part)
{
	sim_mirror_free(&glv_of(part)->mirror);
	free(glv_of(part));
}

static const struct sim_part_ops ops = {
	.advance = advance,
	.i2c = i2c,
	.set_line = set_line,
	.get_line = get_line,
	.set_power = set_power,
	.stream = stream,
	.begin_scan = begin_scan,
	.fault_at = fault_at,
	.set_fault = set_fault,
	.free = free_part,
};

int sim_glv_new(const struct sim_glv_config *config, uint64_t now_ns, struct sim_part **part,
		struct error *err)
{
	if (!(config->serializer_clock_hz >= 66e6 && config->serializer_clock_hz <= 108e6))
		return error_set(err, -EINVAL, "the GLV's serializer clock must be 66 to 108 MHz");
	if (config->order != 0 && config->order != 1)
		return error_set(err, -EINVAL, "the GLV's diffraction order must be 0 or 1");
	if (!(config->gap_spread >= 0 && config->gap_spread <= MAX_GAP_SPREAD))
		return error_set(err, -EINVAL, "the GLV's gap spread must be from 0 to %g",
				 MAX_GAP_SPREAD);

	struct sim_glv *glv = calloc(1, sizeof(*glv));

	if (!glv)
		return error_set(err, -ENOMEM, "out of memory");
	glv->part.ops = &ops;
	glv->clock_hz = config->serializer_clock_hz;
	glv->now_ns = now_ns;
	glv->supplied = glv->hv_en = true;
	glv->ds_opt = -1;
	sim_eeprom_init(&glv->eeprom);
	sim_ribbons_init(&glv->ribbons, config);
	cycle_power(glv);
	glv->psoc.ready_ns = now_ns;
	*part = &glv->part;
	return 0;
}

void sim_glv_get(struct sim_part *part, struct sim_glv_state *state)
{
	struct sim_glv *glv = glv_of(part);
	const struct sim_drive *drive = &glv->ribbons.drive;
	struct sim_optics optics;

	state->low_voltage = glv->rails.low_voltage;
	state->high_voltage = sim_rails_high_voltage(glv);
	state->vddah_v = drive->vddah_v;
	state->common_v = drive->common_v;
	state->bias_v = drive->bias_v;
	state->columns = glv->strobes;
	state->snapped_pixels = glv->ribbons.snapped_count;
	memcpy(state->code, glv->link.latched, sizeof(state->code));
	sim_optics_init(&optics, &glv->ribbons, drive);
	sim_optics_light(&optics, state->code, state->light);
}

int sim_glv_copy_scan(struct sim_part *part, bool hold, struct sim_scan *scan)
{
	struct sim_glv *glv = glv_of(part);

	return sim_mirror_copy(&glv->mirror, &glv->ribbons, glv->link.latched, hold, scan);
}
