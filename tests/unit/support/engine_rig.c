#include "tests/unit/support/engine_rig.h"

#include "daemon/wiring.h"
#include "glv/downlink.h"
#include "light/chip.h"

#define SUPERVISE_NS (100 * NS_PER_MS)
#define LONGEST_SEQUENCE_NS (40 * NS_PER_S)
#define MOST_TURNS_AT_ONCE 1000

static void check_supply(struct engine_rig *rig, int index, bool on)
{
	const struct engine_config *config = &rig->config;

	RIG_REQUIRE(rig, rig->clock.now_ns >= rig->supply_settled_ns,
		    "supply %d switches before the last one's delay is over", index + 1);
	for (int other = 0; other < rig->board.supplies; other++)
		RIG_REQUIRE(rig,
			    other == index ||
				    rig->line[HAL_SUPPLY + other].active == (other < index),
			    "supply %d switches out of order", index + 1);
	RIG_REQUIRE(rig, on || !rig->line[HAL_GLV_HV_ENABLE].active, "a supply falls before HV_EN");
	rig->supply_settled_ns = rig->clock.now_ns + config->supply[index].delay_ms * NS_PER_MS;
}

static void note_change(struct engine_rig *rig, enum hal_role role, bool active)
{
	/* The module drops HV_EN by itself when it finds a fault, and the engine hears of it later.
	 */
	bool falls = !active &&
		     (role >= HAL_SUPPLY || (role == HAL_GLV_HV_ENABLE && rig->running != RIG_GLV));

	RIG_REQUIRE(rig, !falls || !rig->board.light || rig->line[HAL_LIGHT_DISABLE].active,
		    "the %s line falls before the disable line is asserted", hal_role_name(role));
	if (role >= HAL_SUPPLY && !rig->closing)
		check_supply(rig, (int)role - HAL_SUPPLY, active);
	if (role == HAL_LIGHT_DISABLE && active)
		rig->transfers_when_disabled = rig->transfers[SIM_LIGHT];
	rig->line[role].active = active;
	rig->line[role].changed_ns = rig->clock.now_ns;
	rig->line[role].changes++;
}

static int before(struct hal_tap *tap, const struct tap_op *op)
{
	struct engine_rig *rig = CONTAINER_OF(tap, struct engine_rig, tap);
	int rc = rig->hook ? rig->hook(rig, op) : 0;

	if (op->kind == TAP_TRANSFER)
		rig->transfers[op->part]++;
	if (rc == 0 && op->kind == TAP_SET && op->active != rig->line[op->role].active)
		note_change(rig, op->role, op->active);
	return rc;
}

static void raise_flag(void *flag)
{
	*(bool *)flag = true;
}

static void take_news(struct engine_rig *rig)
{
	struct engine_status old = rig->status;

	rig->news = false;
	engine_get_status(rig->engine, &rig->status);
	if (rig->status.state == ENGINE_ON && old.state != ENGINE_ON)
		rig->on_ns = rig->clock.now_ns;
	if (rig->status.last_fault_id != old.last_fault_id)
		rig->latched_ns = rig->clock.now_ns;
}

static void look_at_descriptors(struct engine_rig *rig)
{
	for (int i = 0; i < ENGINE_MAX_FDS; i++)
		if (rig->fd[i] >= 0 && fd_is_readable(rig->fd[i]))
			rig->thread[RIG_CONTROL].woken = true;
}

void engine_rig_configure(struct engine_rig *rig, struct engine_board board)
{
	struct engine_config *config = &rig->config;

	*rig = (struct engine_rig){ .board = board, .running = RIG_THREADS, .fd = { -1, -1, -1 } };
	engine_config_init(config);
	if (board.light)
		light_variant_config(board.light, board.light_settings, &config->light);
	rig->board.alarm_line &= board.light && config->light.chip->has_alarm_pin;
	if (rig->board.alarm_line)
		strcpy(config->light.alarm_gpio, "sim");
	config->has_glv = board.glv;
	strcpy(config->glv.bus, "sim");
	strcpy(config->interlock_gpio, "sim");
	strcpy(config->vsync_gpio, board.vsync ? "sim" : "");
	strcpy(config->heartbeat_gpio, board.heartbeat ? "sim" : "");
	for (int i = 0; i < board.supplies; i++) {
		strcpy(config->supply[i].gpio, "sim");
		config->supply[i].delay_ms = 10 * (i + 1);
	}
	if (board.frame_rate_hz > 0)
		config->frame_rate_hz = board.frame_rate_hz;
	snprintf(rig->name, sizeof(rig->name), "%s%s%s%s%s, %d supplies, %g Hz",
		 board.light ? board.light->name : "no light",
		 board.answers_while_disabled ? ", answering" : "",
		 rig->board.alarm_line ? ", alarm line" : "", board.glv ? ", GLV" : "",
		 board.vsync ? ", vsync" : "", board.supplies, config->frame_rate_hz);
}

void engine_rig_build(struct engine_rig *rig)
{
	const struct engine_wakers wakers = { { raise_flag, &rig->thread[RIG_CONTROL].woken },
					      { raise_flag, &rig->thread[RIG_GLV].woken },
					      { raise_flag, &rig->thread[RIG_DOWNLINK].woken },
					      { raise_flag, &rig->news } };
	struct sim_config sim;

	sim_clock_init(&rig->clock);
	RIG_OK(rig, engine_config_finish(&rig->config, &rig->err));
	wiring_board(&rig->config, &sim);
	sim.light.answers_while_disabled = rig->board.answers_while_disabled;
	RIG_OK(rig, sim_new(&sim, &rig->clock.clock, &rig->sim, &rig->err));
	hal_tap_init(&rig->tap, sim_hal(rig->sim), before);
	RIG_OK(rig, engine_new(&rig->config, &rig->tap.hal, &wakers, &rig->engine));
	rig->thread[RIG_GLV].due_ns = rig->thread[RIG_DOWNLINK].due_ns = rig->board.glv ? 0 : NEVER;
}

void engine_rig_boot(struct engine_rig *rig)
{
	RIG_OK(rig, engine_claim(rig->engine, &rig->err));
	engine_rig_command(rig, ENGINE_PROBE);
	engine_rig_settle(rig);
}

void engine_rig_open(struct engine_rig *rig, struct engine_board board)
{
	engine_rig_configure(rig, board);
	engine_rig_build(rig);
	engine_rig_boot(rig);
	engine_rig_require_state(rig, ENGINE_OFF);
	RIG_REQUIRE(rig, !engine_rig_was_lit(rig), "the probe gave light");
}

void engine_rig_power_on(struct engine_rig *rig)
{
	engine_rig_command(rig, ENGINE_POWER_ON);
	engine_rig_settle(rig);
	engine_rig_require_state(rig, ENGINE_ON);
	RIG_REQUIRE(rig, !rig->board.light || engine_rig_light(rig).emitting, "on, but dark");
}

void engine_rig_start(struct engine_rig *rig, struct engine_board board)
{
	engine_rig_open(rig, board);
	engine_rig_power_on(rig);
}

void engine_rig_close(struct engine_rig *rig)
{
	rig->hook = NULL;
	engine_rig_command(rig, ENGINE_SHUT_DOWN);
	engine_rig_require_dark(rig);
	engine_rig_settle(rig);
	rig->closing = true;
	engine_free(rig->engine);
	engine_rig_require_no_violation(rig);
	sim_free(rig->sim);
}

static uint64_t take_turn(struct engine_rig *rig)
{
	struct engine_wait wait;

	switch (rig->running) {
	case RIG_SIMULATOR:
		return sim_poll(rig->sim);
	case RIG_CONTROL:
		wait = engine_poll(rig->engine);
		memcpy(rig->fd, wait.fd, sizeof(rig->fd));
		return wait.due_ns;
	case RIG_GLV:
		return glv_poll(engine_glv(rig->engine));
	case RIG_DOWNLINK:
		return glv_downlink_pump(engine_downlink(rig->engine)).due_ns;
	default:
		engine_supervise(rig->engine);
		return rig->clock.now_ns + SUPERVISE_NS;
	}
}

bool engine_rig_turn(struct engine_rig *rig, uint64_t until_ns)
{
	uint64_t now_ns = rig->clock.now_ns, first_ns = NEVER;
	enum rig_thread next = RIG_THREADS;

	for (int i = 0; i < RIG_THREADS; i++) {
		uint64_t due_ns =
			rig->thread[i].woken ? now_ns : MAX(rig->thread[i].due_ns, now_ns);

		if (!rig->thread[i].hung && due_ns < first_ns) {
			first_ns = due_ns;
			next = i;
		}
	}
	rig->clock.now_ns = MAX(MIN(first_ns, until_ns), now_ns);
	if (first_ns > until_ns)
		return false;
	rig->turns_at_once = first_ns > now_ns ? 0 : rig->turns_at_once + 1;
	RIG_REQUIRE(rig, rig->turns_at_once < MOST_TURNS_AT_ONCE, "thread %d spins", next);

	bool woken = rig->thread[next].woken;

	rig->thread[next].woken = false;
	rig->running = next;
	rig->thread[next].due_ns = take_turn(rig);
	rig->running = RIG_THREADS;
	/* Only the simulator makes edges, and one that woke a thread may have been left untaken. */
	if (next == RIG_SIMULATOR || (next == RIG_CONTROL && woken))
		look_at_descriptors(rig);
	if (rig->news)
		take_news(rig);
	return true;
}

void engine_rig_run(struct engine_rig *rig, uint64_t duration_ns)
{
	uint64_t until_ns = rig->clock.now_ns + duration_ns;

	while (engine_rig_turn(rig, until_ns))
		continue;
}

void engine_rig_settle(struct engine_rig *rig)
{
	uint64_t until_ns = rig->clock.now_ns + LONGEST_SEQUENCE_NS;

	while (rig->status.busy)
		RIG_REQUIRE(rig, engine_rig_turn(rig, until_ns), "stuck at %s", rig->status.step);
}

int engine_rig_execute(struct engine_rig *rig, struct engine_command command)
{
	int rc = engine_execute(rig->engine, &command, &rig->err);

	rig->thread[RIG_CONTROL].woken = true;
	take_news(rig);
	return rc;
}

int engine_rig_set(struct engine_rig *rig, struct light_settings settings)
{
	return engine_rig_execute(rig, (struct engine_command){ ENGINE_SET_LIGHT, &settings });
}

int engine_rig_patch(struct engine_rig *rig, const char *settings)
{
	struct light_config config;

	RIG_OK(rig, engine_rig_execute(
			    rig, (struct engine_command){ ENGINE_GET_CONFIG, .config = &config }));
	if (light_settings_apply(&config, settings, &rig->err) < 0)
		return -EINVAL;
	return engine_rig_execute(rig,
				  (struct engine_command){ ENGINE_RECONFIGURE, .config = &config });
}

void engine_rig_command(struct engine_rig *rig, int type)
{
	RIG_OK(rig, engine_rig_execute(rig, (struct engine_command){ type }));
}

bool engine_rig_clear(struct engine_rig *rig)
{
	engine_rig_command(rig, ENGINE_CLEAR);
	engine_rig_settle(rig);
	return rig->status.state == ENGINE_OFF;
}

void engine_rig_estop(struct engine_rig *rig)
{
	engine_trip(rig->engine, "estop", "the test asked for it");
	if (rig->running == RIG_THREADS && rig->news)
		take_news(rig);
}

void engine_rig_inject(struct engine_rig *rig, const char *fault, double value)
{
	RIG_OK(rig, sim_inject(rig->sim, fault, value, &rig->err));
	look_at_descriptors(rig);
}

void engine_rig_heal(struct engine_rig *rig)
{
	RIG_OK(rig, sim_heal(rig->sim, NULL, &rig->err));
	for (int part = 0; part < SIM_PARTS; part++)
		sim_fail_transfers(rig->sim, part, 0, 0);
	for (int i = 0; i < RIG_THREADS; i++)
		rig->thread[i].hung = false;
	look_at_descriptors(rig);
}

struct engine_status engine_rig_status(struct engine_rig *rig)
{
	struct engine_status status;

	engine_get_status(rig->engine, &status);
	return status;
}

struct sim_light_state engine_rig_light(struct engine_rig *rig)
{
	struct sim_light_state state = { 0 };

	sim_get_light(rig->sim, &state);
	return state;
}

struct fault engine_rig_fault(struct engine_rig *rig, size_t index)
{
	struct engine_status status = engine_rig_status(rig);
	uint64_t first_id = status.last_fault_id - status.active_faults + 1;
	struct fault fault = { 0 };

	engine_get_fault(rig->engine, first_id + index, &fault);
	return fault;
}

bool engine_rig_was_lit(struct engine_rig *rig)
{
	struct sim_light_state state = engine_rig_light(rig);

	return state.emitting || !light_is_dark(state.peak_current_ma);
}

void engine_rig_require_state(struct engine_rig *rig, enum engine_state state)
{
	enum engine_state reported = engine_rig_status(rig).state;

	if (reported == state)
		return;

	struct error failure;

	engine_get_last_failure(rig->engine, &failure);
	RIG_REQUIRE(rig, false, "%s, not %s (the last failure is \"%s\")",
		    engine_state_name(reported), engine_state_name(state), failure.text);
}

void engine_rig_require_fault(struct engine_rig *rig, const char *code)
{
	struct fault first = engine_rig_fault(rig, 0), second = engine_rig_fault(rig, 1);

	engine_rig_require_state(rig, ENGINE_FAULT);
	RIG_REQUIRE(rig, strcmp(first.code, code) == 0, "not %s but %s: %s", code, first.code,
		    first.detail);
	RIG_REQUIRE(rig, !second.code[0], "%s as well as %s: %s", second.code, code, second.detail);
}

void engine_rig_require_dark(struct engine_rig *rig)
{
	RIG_REQUIRE(rig, !rig->board.light || rig->line[HAL_LIGHT_DISABLE].active,
		    "the disable line is not asserted");
	RIG_REQUIRE(rig, !rig->line[HAL_GLV_HV_ENABLE].active, "HV_EN is high");
	RIG_REQUIRE(rig, !engine_rig_light(rig).emitting, "lit");
	RIG_REQUIRE(rig, !engine_rig_status(rig).light.emitting, "said to be lit");
}

void engine_rig_require_no_violation(struct engine_rig *rig)
{
	struct sim_violations violations;

	sim_get_violations(rig->sim, &violations);
	RIG_REQUIRE(rig, violations.count == rig->excused_violations, "%s",
		    violations.text[MIN(rig->excused_violations, SIM_MAX_VIOLATIONS - 1)]);
}
