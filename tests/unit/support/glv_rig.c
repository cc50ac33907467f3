#include "tests/unit/support/glv_rig.h"

#include <stdatomic.h>

#include "base/text.h"

#define PATIENCE_NS (60 * NS_PER_S)

static struct glv_rig *rig_of(struct hal *hal)
{
	return CONTAINER_OF(hal, struct glv_rig, hal);
}

static void forge_reply(struct glv_rig *rig, struct hal_i2c_message *message)
{
	uint8_t command = rig->command[0];

	if (command < GLV_BANKS && message->length > 1) {
		for (size_t i = 0; i < message->length; i++)
			if (rig->patch[command][rig->command[1] + i] >= 0)
				message->data[i] = rig->patch[command][rig->command[1] + i];
	} else if (rig->forged[command].times) {
		rig->forged[command].times -= rig->forged[command].times > 0;
		message->data[0] = rig->forged[command].reply >> 8;
		message->data[message->length - 1] = rig->forged[command].reply & 0xff;
	}
}

static int tap_transfer(struct hal_i2c *bus, struct hal_i2c_message *message, size_t count)
{
	struct glv_rig *rig = CONTAINER_OF(bus, struct glv_rig, tap);

	REQUIRE(count == 1 && message->address == 0x29, "a transfer is one message to 29h");
	if (!message->read) {
		memset(rig->command, 0, sizeof(rig->command));
		memcpy(rig->command, message->data, MIN(message->length, sizeof(rig->command)));
	}

	int rc = rig->before_transfer ? rig->before_transfer(rig, message) : 0;

	if (rc == 0)
		rc = rig->bus->transfer(rig->bus, message, count);
	if (rc == 0 && message->read)
		forge_reply(rig, message);
	if (rig->logged < RIG_LOG_MAX)
		rig->log[rig->logged++] = (struct rig_message){
			rig->clock.now_ns,
			message->read,
			message->length,
			{ rig->command[0], rig->command[1], rig->command[2] },
			sim_get_line(rig->sim, HAL_GLV_HV_ENABLE),
			sim_get_line(rig->sim, HAL_GLV_DS_OPT),
			rc,
		};
	return rc;
}

static void tap_close(struct hal_i2c *bus)
{
	struct glv_rig *rig = CONTAINER_OF(bus, struct glv_rig, tap);

	rig->bus->close(rig->bus);
}

static int open_i2c(struct hal *hal, const char *name, struct hal_i2c **bus, struct error *err)
{
	struct glv_rig *rig = rig_of(hal);
	struct hal *board = sim_hal(rig->sim);

	rig->tap = (struct hal_i2c){ tap_transfer, tap_close, rig->bus_clock_hz };
	*bus = &rig->tap;
	return board->open_i2c(board, name, &rig->bus, err);
}

static int hv_en_set(struct hal_line *line, bool active)
{
	struct glv_rig *rig = CONTAINER_OF(line, struct glv_rig, hv_en);

	rig->hv_rises += active;
	return rig->line[HAL_GLV_HV_ENABLE]->set(rig->line[HAL_GLV_HV_ENABLE], active);
}

static void hv_en_close(struct hal_line *line)
{
	hal_line_release(&CONTAINER_OF(line, struct glv_rig, hv_en)->line[HAL_GLV_HV_ENABLE]);
}

static int open_line(struct hal *hal, const char *name, enum hal_role role,
		     enum hal_direction direction, struct hal_line **line, struct error *err)
{
	struct glv_rig *rig = rig_of(hal);
	struct hal *board = sim_hal(rig->sim);
	int rc = board->open_line(board, name, role, direction, &rig->line[role], err);

	rig->hv_en = (struct hal_line){ .set = hv_en_set, .close = hv_en_close, .fd = -1 };
	*line = role == HAL_GLV_HV_ENABLE ? &rig->hv_en : rig->line[role];
	return rc;
}

static int open_stream(struct hal *hal, const char *name, struct hal_stream **stream,
		       struct error *err)
{
	struct hal *board = sim_hal(rig_of(hal)->sim);

	return board->open_stream(board, name, stream, err);
}

void rig_trace(struct hal *hal, const char *text)
{
	struct glv_rig *rig = rig_of(hal);
	size_t used = strlen(rig->trace);

	snprintf(rig->trace + used, sizeof(rig->trace) - used, "%s\n", text);
}

static void wake(void *due_ns)
{
	*(_Atomic uint64_t *)due_ns = 0;
}

void rig_init(struct glv_rig *rig)
{
	const struct sim_config board = { .glv = { true, 108e6, .order = 1 } };
	struct error err;

	memset(rig, 0, sizeof(*rig));
	memset(rig->patch, 0xff, sizeof(rig->patch));
	sim_clock_init(&rig->clock);
	ASSERT_OK(sim_new(&board, &rig->clock.clock, &rig->sim, &err), &err);
	rig->hal = (struct hal){ .open_i2c = open_i2c,
				 .open_line = open_line,
				 .open_stream = open_stream,
				 .clock = &rig->clock.clock };
	param_reset(glv_params, &rig->config);
	text_copy(rig->config.bus, sizeof(rig->config.bus), "sim");
}

void rig_open(struct glv_rig *rig)
{
	struct waker pump = { wake, (void *)&rig->downlink_due_ns };
	struct waker poll = { wake, (void *)&rig->glv_due_ns };
	struct error err;

	ASSERT_OK(glv_config_check(&rig->config, &err), &err);
	REQUIRE(glv_downlink_new(&rig->config, &rig->hal, pump, &rig->downlink) == 0 &&
			glv_new(&rig->config, &rig->hal, rig->downlink, poll, &rig->glv) == 0,
		"out of memory");
	ASSERT_OK(glv_claim(rig->glv, &err), &err);
	glv_set_supplied(rig->glv, true);
}

void rig_start(struct glv_rig *rig, bool up)
{
	rig_init(rig);
	rig_open(rig);
	glv_probe(rig->glv);
	rig_expect_well(rig, GLV_DOWN);
	if (up) {
		glv_power_up(rig->glv);
		rig_expect_well(rig, GLV_UP);
	}
	rig->logged = 0;
}

void rig_free(struct glv_rig *rig)
{
	glv_free(rig->glv);
	glv_downlink_free(rig->downlink);
	sim_free(rig->sim);
}

void rig_finish(struct glv_rig *rig)
{
	struct sim_violations violations;

	sim_get_violations(rig->sim, &violations);
	REQUIRE(violations.count == 0, "violation: %s", violations.text[0]);
	rig_free(rig);
}

/* A wake that comes during the poll leaves 0 behind, which must stay. */
static void rearm(_Atomic uint64_t *due_ns, uint64_t time_ns)
{
	uint64_t unwoken = NEVER;

	atomic_compare_exchange_strong(due_ns, &unwoken, time_ns);
}

void rig_step(struct glv_rig *rig, uint64_t limit_ns)
{
	uint64_t now_ns = rig->clock.now_ns;
	uint64_t glv_ns = rig->glv_due_ns, downlink_ns = rig->downlink_due_ns;

	if (downlink_ns <= now_ns) {
		rig->downlink_due_ns = NEVER;
		rearm(&rig->downlink_due_ns, glv_downlink_pump(rig->downlink).due_ns);
	} else if (glv_ns <= now_ns) {
		rig->glv_due_ns = NEVER;
		rig->polls++;
		rearm(&rig->glv_due_ns, glv_poll(rig->glv));
	} else {
		rig->clock.now_ns = MIN(MIN(glv_ns, downlink_ns), limit_ns);
	}
}

void rig_run_ms(struct glv_rig *rig, uint64_t ms)
{
	uint64_t end_ns = rig->clock.now_ns + ms * NS_PER_MS;

	while (rig->clock.now_ns < end_ns)
		rig_step(rig, end_ns);
}

static double run_until(struct glv_rig *rig, bool (*reached)(const struct glv_status *))
{
	uint64_t start_ns = rig->clock.now_ns;

	for (struct glv_status status; status = rig_status(rig), !reached(&status);) {
		REQUIRE(rig->clock.now_ns < start_ns + PATIENCE_NS, "still in phase %d, at %s",
			status.phase, status.step ? status.step : "no step");
		rig_step(rig, start_ns + PATIENCE_NS);
	}
	return (double)(rig->clock.now_ns - start_ns) / NS_PER_MS;
}

static bool is_settled(const struct glv_status *status)
{
	return status->phase == GLV_UP || status->phase == GLV_DOWN;
}

static bool has_failed(const struct glv_status *status)
{
	return status->failure.fault;
}

double rig_settle(struct glv_rig *rig)
{
	return run_until(rig, is_settled);
}

double rig_await_failure(struct glv_rig *rig)
{
	return run_until(rig, has_failed);
}

int rig_serve(struct glv_rig *rig, struct glv_request *request, struct error *err)
{
	uint64_t end_ns = rig->clock.now_ns + PATIENCE_NS;
	int rc = glv_submit(rig->glv, request, err);

	if (rc < 0)
		return rc;
	while ((rc = glv_collect(rig->glv, request, err)) > 0) {
		REQUIRE(rig->clock.now_ns < end_ns, "the request does not end");
		rig_step(rig, end_ns);
	}
	return rc;
}

void rig_forge(struct glv_rig *rig, uint8_t command, uint16_t reply, int times)
{
	rig->forged[command].reply = reply;
	rig->forged[command].times = times;
}

void rig_patch_word(struct glv_rig *rig, int bank, int offset, uint16_t word)
{
	rig->patch[bank][offset] = word >> 8;
	rig->patch[bank][offset + 1] = word & 0xff;
}

void rig_inject(struct glv_rig *rig, const char *fault, double value)
{
	struct error err;

	ASSERT_OK(sim_inject(rig->sim, fault, value, &err), &err);
}

void rig_heal(struct glv_rig *rig)
{
	struct error err;

	memset(rig->forged, 0, sizeof(rig->forged));
	ASSERT_OK(sim_heal(rig->sim, NULL, &err), &err);
}

struct glv_status rig_status(struct glv_rig *rig)
{
	struct glv_status status;

	glv_get_status(rig->glv, &status);
	return status;
}

struct sim_glv_state rig_model(struct glv_rig *rig)
{
	struct sim_glv_state state;

	sim_get_glv(rig->sim, &state);
	return state;
}

size_t rig_count(const struct glv_rig *rig, uint8_t command)
{
	size_t count = 0;

	for (size_t i = 0; i < rig->logged; i++)
		count += !rig->log[i].read && rig->log[i].bytes[0] == command;
	return count;
}

int rig_play(struct glv_rig *rig, uint16_t code)
{
	uint16_t column[GLV_PIXELS];
	struct glv_playback playback = { "flat", GLV_CODES, column, 1, .column_rate_hz = 20 };
	struct warnings warnings = { 0 };
	struct error err;

	for (int i = 0; i < GLV_PIXELS; i++)
		column[i] = code;
	return glv_downlink_play(rig->downlink, &playback, &warnings, &err);
}

void rig_expect_well(struct glv_rig *rig, enum glv_phase phase)
{
	rig_settle(rig);

	struct glv_status status = rig_status(rig);

	REQUIRE(!status.failure.fault, "%s: %s", status.failure.fault, status.failure.text);
	REQUIRE(status.phase == phase, "phase %d, not %d", status.phase, phase);
	REQUIRE(rig_model(rig).high_voltage == (phase == GLV_UP), "the model disagrees");
}

void rig_expect_failure(struct glv_rig *rig, const char *fault, const char *words)
{
	rig_await_failure(rig);
	REQUIRE(sim_get_line(rig->sim, HAL_GLV_HV_ENABLE) == 0, "HV_EN is still high");
	REQUIRE(rig_settle(rig) * NS_PER_MS <= GLV_POWER_DOWN_NS, "the power-down took too long");

	struct glv_status status = rig_status(rig);

	REQUIRE(status.phase == GLV_DOWN, "phase %d", status.phase);
	REQUIRE(strcmp(status.failure.fault, fault) == 0, "%s, not %s: %s", status.failure.fault,
		fault, status.failure.text);
	ASSERT_HAS(status.failure.text, words);
}
