/*
 * The engine stops at its first failure, and a bring-up wants them all. So every line is taken and
 * judged here first, and then lent to one engine for each part.
 */
#include "daemon/probe.h"

#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <string.h>

#include "base/text.h"
#include "daemon/board.h"
#include "engine/engine.h"
#include "glv/downlink.h"
#include "hal/linux.h"

#define TURN_US 1000
#define VSYNC_WINDOW_NS (500 * NS_PER_MS)

enum verdict { PASS, NOTE, FAIL };

struct probe {
	const struct config *config;
	struct hal_clock clock;
	struct board board;
	struct {
		struct hal_line *line; /* NULL unless it is held */
		void (*close)(struct hal_line *line);
	} held[HAL_ROLES];
	bool outputs_held, interlock_open;
	int failures;
};

PRINTF(4, 5)
static void tell(struct probe *probe, enum verdict verdict, const char *subject, const char *format,
		 ...)
{
	static const char *const words[] = { "ok", "note", "FAIL" };
	char text[2 * ERROR_TEXT_MAX];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	text_sanitize(text);
	printf("%-5s %-22s %s\n", words[verdict], subject, text);
	fflush(stdout);
	probe->failures += verdict == FAIL;
}

static void pass_time(struct probe *probe)
{
	if (probe->board.sim)
		sim_poll(probe->board.sim);
	usleep(TURN_US);
}

static void check_vsync(struct probe *probe, const char *key, struct hal_line *line)
{
	double wanted_hz = probe->config->engine.frame_rate_hz;
	uint64_t end_ns = monotonic_ns() + VSYNC_WINDOW_NS;
	struct hal_edges edges;
	unsigned count = 0;

	while (monotonic_ns() < end_ns && line->take_edges(line, &edges) == 0) {
		count += edges.activations;
		pass_time(probe);
	}

	double rate_hz = count * (double)NS_PER_S / VSYNC_WINDOW_NS;

	if (!count)
		tell(probe, FAIL, key,
		     "no edge came: start the display controller, or check the line");
	else if (fabs(rate_hz / wanted_hz - 1) > 0.2)
		tell(probe, NOTE, key, "about %.0f Hz, not %g: mend engine.frame_rate_hz", rate_hz,
		     wanted_hz);
	else
		tell(probe, PASS, key, "about %.0f Hz", rate_hz);
}

static void keep_open(struct hal_line *line)
{
	(void)line;
}

static void check_line(struct probe *probe, const char *key, const char *name, enum hal_role role,
		       enum hal_direction direction)
{
	bool is_output = direction == HAL_OUTPUT_ACTIVE || direction == HAL_OUTPUT_INACTIVE;
	struct hal_line *line;
	struct error err;

	if (!*name)
		return;
	if (probe->board.hal.open_line(&probe->board.hal, name, role, direction, &line, &err) < 0) {
		probe->outputs_held &= !is_output;
		probe->interlock_open |= role == HAL_INTERLOCK;
		tell(probe, FAIL, key, "%s", err.text);
		return;
	}
	probe->held[role].line = line;
	probe->held[role].close = line->close;
	line->close = keep_open;

	int level = is_output ? direction == HAL_OUTPUT_ACTIVE : line->get(line);

	probe->interlock_open |= role == HAL_INTERLOCK && level != 1;
	if (level < 0)
		tell(probe, FAIL, key, "%s cannot be read: %s", name, strerror(-level));
	else if (role == HAL_VSYNC)
		check_vsync(probe, key, line);
	else if (role == HAL_INTERLOCK && !level)
		tell(probe, FAIL, key,
		     "%s is open: close the loop. If it is closed, its active-low is wrong", name);
	else
		tell(probe, PASS, key, "%s is %s%s", name, is_output ? "held " : "",
		     level ? "active" : "inactive");
}

/* The lines that darken come first, and the supplies in the order that they fall. */
static void check_lines(struct probe *probe)
{
	const struct engine_config *config = &probe->config->engine;
	const struct {
		const char *key, *name;
		enum hal_role role;
		enum hal_direction direction;
	} lines[] = {
		{ "light.disable_gpio", config->light.disable_gpio, HAL_LIGHT_DISABLE,
		  HAL_OUTPUT_ACTIVE },
		{ "glv.hv_enable_gpio", config->glv.hv_enable_gpio, HAL_GLV_HV_ENABLE,
		  HAL_OUTPUT_INACTIVE },
		{ "glv.reset_gpio", config->glv.reset_gpio, HAL_GLV_RESET, HAL_OUTPUT_INACTIVE },
		{ "glv.ds_opt_gpio", config->glv.ds_opt_gpio, HAL_GLV_DS_OPT, HAL_OUTPUT_ACTIVE },
		{ "safety.supply4_gpio", config->supply[3].gpio, HAL_SUPPLY + 3,
		  HAL_OUTPUT_INACTIVE },
		{ "safety.supply3_gpio", config->supply[2].gpio, HAL_SUPPLY + 2,
		  HAL_OUTPUT_INACTIVE },
		{ "safety.supply2_gpio", config->supply[1].gpio, HAL_SUPPLY + 1,
		  HAL_OUTPUT_INACTIVE },
		{ "safety.supply1_gpio", config->supply[0].gpio, HAL_SUPPLY, HAL_OUTPUT_INACTIVE },
		{ "safety.heartbeat_gpio", config->heartbeat_gpio, HAL_HEARTBEAT,
		  HAL_OUTPUT_INACTIVE },
		{ "safety.interlock_gpio", config->interlock_gpio, HAL_INTERLOCK, HAL_INPUT_EDGES },
		{ "engine.vsync_gpio", config->vsync_gpio, HAL_VSYNC, HAL_INPUT_EDGES },
		{ "light.alarm_gpio", config->light.alarm_gpio, HAL_LIGHT_ALARM, HAL_INPUT_EDGES },
		{ "glv.ready_gpio", config->glv.ready_gpio, HAL_GLV_READY, HAL_INPUT },
	};

	probe->outputs_held = true;
	for (size_t i = 0; i < ARRAY_SIZE(lines); i++)
		check_line(probe, lines[i].key, lines[i].name, lines[i].role, lines[i].direction);
}

/* Returns the bus's clock, 0 if Linux does not tell it, or a failure that has been told. */
static int open_i2c(struct probe *probe, const char *key, const char *name)
{
	struct hal_i2c *bus;
	struct error err;
	int rc = probe->board.hal.open_i2c(&probe->board.hal, name, &bus, &err);

	if (rc < 0) {
		tell(probe, FAIL, key, "%s", err.text);
		return rc;
	}
	rc = (int)bus->clock_hz;
	bus->close(bus);
	return rc;
}

static bool check_light_bus(struct probe *probe)
{
	const struct light_config *light = &probe->config->engine.light;
	/* The driver opens an SPI device itself, and sets its clock. */
	int clock_hz =
		light->interface == LIGHT_I2C ? open_i2c(probe, "light.bus", light->bus) : -1;

	if (clock_hz > 0 && clock_hz < light->bus_clock_hz)
		tell(probe, FAIL, "light.bus",
		     "%s runs at %d Hz: set light.bus_clock_hz to that, or raise it", light->bus,
		     clock_hz);
	else if (clock_hz > 0)
		tell(probe, PASS, "light.bus", "%s runs at %d Hz", light->bus, clock_hz);
	else if (clock_hz == 0)
		tell(probe, PASS, "light.bus", "%s opens", light->bus);
	return clock_hz >= 0 || light->interface != LIGHT_I2C;
}

static bool check_glv_bus(struct probe *probe)
{
	const char *name = probe->config->engine.glv.bus;
	int clock_hz = open_i2c(probe, "glv.bus", name);

	/* The driver refuses one that is too fast. */
	if (clock_hz > 0)
		tell(probe, clock_hz > GLV_MAX_BUS_HZ ? NOTE : PASS, "glv.bus", "%s runs at %d Hz",
		     name, clock_hz);
	else if (clock_hz == 0)
		tell(probe, NOTE, "glv.bus",
		     "%s does not tell its clock: make sure that it is 80 kHz at most", name);
	return clock_hz >= 0;
}

static bool check_downlink(struct probe *probe)
{
	const char *name = probe->config->engine.glv.downlink;
	struct error err;

	/* Opening is left to the driver, as closing a FIFO here would send its reader away. */
	if (strncmp(name, "/dev/", strlen("/dev/")) != 0 || access(name, W_OK) == 0)
		return true;
	error_format_errno(&err, "%s", name);
	tell(probe, FAIL, "glv.downlink",
	     "%s: load the bridge's driver, and let this user write to it", err.text);
	return false;
}

static int lend_line(struct hal *hal, const char *name, enum hal_role role,
		     enum hal_direction direction, struct hal_line **line, struct error *err)
{
	(void)direction;
	*line = CONTAINER_OF(hal, struct probe, board.hal)->held[role].line;
	return *line ? 0 : error_set(err, -ENODEV, "%s is not held: see above", name);
}

static void tell_identity(struct probe *probe, const char *part, struct engine *engine)
{
	AUTO_FREE struct report *report = calloc(1, sizeof(*report));
	struct error err;

	if (report && engine_glv(engine))
		glv_describe(engine_glv(engine), report);
	else if (report)
		best_effort(engine_execute(
			engine, &(struct engine_command){ ENGINE_DESCRIBE, .report = report },
			&err));
	tell(probe, PASS, part, "it answers, and is sound");
	for (size_t i = 0; report && i < report->count; i++) {
		struct report_entry *entry = &report->entry[i];

		if (strncmp(entry->key, "identity.", strlen("identity.")) != 0 &&
		    strncmp(entry->key, "telemetry.temperature", strlen("telemetry.temperature")) !=
			    0)
			continue;
		if (entry->type != REPORT_TEXT)
			snprintf(entry->text, sizeof(entry->text), "%g", entry->number);
		text_sanitize(entry->text);
		printf("%29s%s: %s\n", "", strchr(entry->key, '.') + 1, entry->text);
	}
}

static void check_part(struct probe *probe, enum engine_part part)
{
	struct engine_config config = probe->config->engine;
	const char *name = engine_part_name(part);
	struct engine_status status = { .busy = true };
	struct engine *engine;
	struct fault fault;
	struct error err;

	config.vsync_gpio[0] = config.heartbeat_gpio[0] = '\0';
	if (part == PART_LIGHT) {
		config.has_glv = false;
	} else {
		config.light.chip = NULL;
		config.interlock_gpio[0] = '\0';
	}
	if (engine_new(&config, &probe->board.hal, &(struct engine_wakers){ 0 }, &engine) < 0) {
		tell(probe, FAIL, name, "out of memory");
		return;
	}
	best_effort(engine_execute(engine, &(struct engine_command){ ENGINE_PROBE }, &err));
	while (status.busy) {
		engine_poll(engine);
		if (engine_glv(engine)) {
			glv_poll(engine_glv(engine));
			glv_downlink_pump(engine_downlink(engine));
		}
		pass_time(probe);
		engine_get_status(engine, &status);
	}
	if (engine_get_fault(engine, 1, &fault))
		tell(probe, FAIL, name, "%s", fault.detail);
	else
		tell_identity(probe, name, engine);
	engine_free(engine);
}

static void check_parts(struct probe *probe)
{
	const struct engine_config *config = &probe->config->engine;
	/* The supplies feed both parts, so they stay down unless both are held safe. */
	bool may_power = probe->outputs_held || !engine_config_supply_count(config);

	if (config->light.chip && check_light_bus(probe)) {
		if (may_power && !probe->interlock_open)
			check_part(probe, PART_LIGHT);
		else
			tell(probe, NOTE, "light", "not tried until the lines above are mended");
	}
	if (config->has_glv && check_glv_bus(probe) + check_downlink(probe) == 2) {
		if (may_power)
			check_part(probe, PART_GLV);
		else
			tell(probe, NOTE, "glv", "not tried until the lines above are mended");
	}
}

static void check_state_dir(struct probe *probe)
{
	const char *path = probe->config->state_dir;

	if (access(path, W_OK | X_OK) == 0)
		tell(probe, PASS, "daemon.state_dir", "%s can be written", path);
	else if (errno == ENOENT)
		tell(probe, NOTE, "daemon.state_dir", "%s will be made at the first start", path);
	else
		tell(probe, FAIL, "daemon.state_dir", "%s: %s: give it to this user", path,
		     strerror(errno));
}

int probe_run(const struct config *config, struct log *trace, struct error *err)
{
	struct probe probe = { config };

	hal_linux_clock_init(&probe.clock);

	int rc = board_open(&probe.board, config, &probe.clock, trace, err);

	if (rc < 0)
		return rc;
	check_lines(&probe);
	probe.board.hal.open_line = lend_line;
	check_parts(&probe);
	check_state_dir(&probe);
	for (int role = HAL_ROLES - 1; role >= 0; role--)
		if (probe.held[role].line)
			probe.held[role].close(probe.held[role].line);
	board_close(&probe.board);
	return probe.failures ? error_set(err, -EIO, "%d of the checks failed", probe.failures) : 0;
}
