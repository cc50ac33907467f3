#include "tests/unit/support/campaign.h"

#include "glv/downlink.h"

#define STEADY_MOMENTS 24
/* No multiple of any period, so that the moments fall everywhere between two polls. */
#define STEADY_MOMENT_NS (7300 * NS_PER_US)
/* Every watchdog but the GLV's slowest has had its turn by then. */
#define HARMLESS_NS (125 * NS_PER_MS)
/* A module that is down is read at a tenth of the pace. */
#define IDLE_GLV_NS (11 * NS_PER_S)

const char *const phase_names[PHASES] = { "off", "starting", "on", "stopping", "clearing" };

uint64_t campaign_option(const char *name, uint64_t fallback)
{
	const char *text = getenv(name);
	char *end;

	if (!text || !*text)
		return fallback;

	uint64_t value = strtoull(text, &end, 10);

	REQUIRE(!*end && *text != '-', "%s must be a whole number, not \"%s\"", name, text);
	return value;
}

void campaign_open(struct campaign *campaign, struct engine_board board, const char *replay)
{
	struct engine_rig *rig = &campaign->rig;
	size_t length;

	engine_rig_configure(rig, board);
	length = strlen(rig->name);
	snprintf(rig->name + length, sizeof(rig->name) - length, " (replay: %s)", replay);
	campaign->name_length = strlen(rig->name);
	campaign->psoc_has_reset = false;
	engine_rig_build(rig);
	engine_rig_boot(rig);
	engine_rig_require_state(rig, ENGINE_OFF);
}

static void power_off(struct engine_rig *rig)
{
	engine_rig_command(rig, ENGINE_POWER_OFF);
	engine_rig_require_dark(rig);
	engine_rig_settle(rig);
}

void campaign_prepare(struct campaign *campaign, enum phase phase)
{
	struct engine_rig *rig = &campaign->rig;
	bool on = rig->status.state == ENGINE_ON;

	campaign->phase = phase;
	if (on && phase <= PHASE_STARTING) {
		power_off(rig);
		engine_rig_require_state(rig, ENGINE_OFF);
	}
	if (!on && (phase == PHASE_ON || phase == PHASE_STOPPING))
		engine_rig_power_on(rig);
	if (phase == PHASE_CLEARING) {
		engine_rig_estop(rig);
		engine_rig_settle(rig);
	}
}

void campaign_begin(struct campaign *campaign)
{
	struct engine_rig *rig = &campaign->rig;
	enum phase phase = campaign->phase;

	if (phase == PHASE_STARTING)
		engine_rig_command(rig, ENGINE_POWER_ON);
	else if (phase != PHASE_OFF && phase != PHASE_ON)
		engine_rig_command(rig, phase == PHASE_STOPPING ? ENGINE_POWER_OFF : ENGINE_CLEAR);
	sim_reset_peaks(rig->sim);
}

static const char *glv_step(struct engine_rig *rig)
{
	struct glv_status status = { 0 };

	if (rig->board.glv)
		glv_get_status(engine_glv(rig->engine), &status);
	return status.step;
}

bool campaign_advance(struct campaign *campaign, size_t moment)
{
	struct engine_rig *rig = &campaign->rig;

	if (campaign->phase == PHASE_OFF || campaign->phase == PHASE_ON) {
		engine_rig_run(rig, STEADY_MOMENT_NS);
		return moment + 1 < STEADY_MOMENTS;
	}

	const char *step = rig->status.step, *module_step = glv_step(rig);
	uint64_t transfers = rig->transfers[SIM_LIGHT], settled_ns = rig->supply_settled_ns;

	while (rig->status.busy && rig->status.step == step &&
	       rig->transfers[SIM_LIGHT] == transfers && rig->supply_settled_ns == settled_ns &&
	       glv_step(rig) == module_step)
		engine_rig_turn(rig, NEVER);
	return rig->status.busy;
}

size_t campaign_count_moments(struct campaign *campaign, enum phase phase)
{
	size_t moment = 0;

	campaign_prepare(campaign, phase);
	campaign_begin(campaign);
	while (campaign_advance(campaign, moment))
		moment++;
	return moment + 1;
}

void campaign_note(struct campaign *campaign, const struct mishap *mishap)
{
	struct engine_rig *rig = &campaign->rig;

	campaign->mishap = *mishap;
	campaign->struck_ns = rig->clock.now_ns;
	campaign->struck_while_on =
		rig->status.state == ENGINE_ON && campaign->phase != PHASE_STOPPING;
	campaign->transfers_when_struck = rig->transfers[SIM_LIGHT];
	campaign->fault_id_when_struck = rig->status.last_fault_id;
	snprintf(rig->name + campaign->name_length, sizeof(rig->name) - campaign->name_length,
		 ", %s while %s, at \"%s\"", mishap->name, phase_names[campaign->phase],
		 rig->status.step ? rig->status.step : "rest");
}

void campaign_strike(struct campaign *campaign, const struct mishap *mishap)
{
	struct engine_rig *rig = &campaign->rig;

	campaign_note(campaign, mishap);
	switch (mishap->kind) {
	case MISHAP_INJECTED:
		engine_rig_inject(rig, mishap->name, mishap->value != 0 ? mishap->value : NAN);
		break;
	case MISHAP_ESTOP:
		engine_rig_estop(rig);
		engine_rig_require_dark(rig);
		break;
	case MISHAP_POWER_OFF:
		engine_rig_command(rig, ENGINE_POWER_OFF);
		break;
	case MISHAP_INTERLOCK_PULSE:
		engine_rig_inject(rig, "interlock_open", NAN);
		engine_rig_heal(rig);
		break;
	case MISHAP_CONTROL_HUNG:
	case MISHAP_GLV_HUNG:
		rig->thread[mishap->kind == MISHAP_GLV_HUNG ? RIG_GLV : RIG_CONTROL].hung = true;
		break;
	}
}

static bool has_latched(const struct campaign *campaign)
{
	return campaign->rig.status.last_fault_id != campaign->fault_id_when_struck;
}

static void run_until_latched(struct campaign *campaign, uint64_t until_ns)
{
	while (!has_latched(campaign) && engine_rig_turn(&campaign->rig, until_ns))
		continue;
}

static void finish_sequence(struct campaign *campaign)
{
	struct engine_rig *rig = &campaign->rig;
	uint64_t until_ns = rig->clock.now_ns + 20 * NS_PER_S;

	while (!has_latched(campaign) && rig->status.busy)
		RIG_REQUIRE(rig, engine_rig_turn(rig, until_ns), "stuck at %s", rig->status.step);
}

static uint64_t deadline_ns(const struct campaign *campaign)
{
	const struct mishap *mishap = &campaign->mishap;

	return mishap->deadline_ms * NS_PER_MS +
	       (uint64_t)(mishap->deadline_frames * NS_PER_S / campaign->rig.config.frame_rate_hz);
}

static void play(struct engine_rig *rig)
{
	static const uint16_t zeros[GLV_PIXELS];
	const struct glv_playback playback = { "zeros", GLV_CODES, zeros, 1, 20 };
	struct warnings warnings = { 0 };

	/* A downlink that has just failed refuses, and its fault follows. */
	best_effort(
		glv_downlink_play(engine_downlink(rig->engine), &playback, &warnings, &rig->err));
}

/* Powers on from `off`, with the mishap there from the first step. */
static void try_power_on(struct campaign *campaign)
{
	struct engine_rig *rig = &campaign->rig;

	RIG_REQUIRE(rig, campaign->phase <= PHASE_ON || !engine_rig_was_lit(rig), "lit unasked");
	sim_reset_peaks(rig->sim);
	engine_rig_command(rig, ENGINE_POWER_ON);
	finish_sequence(campaign);
	if (campaign->mishap.codes && campaign->mishap.flags & BEFORE_LIGHT)
		RIG_REQUIRE(rig, has_latched(campaign) && !engine_rig_was_lit(rig),
			    "the power-on was not stopped before the light");
}

/* Goes on towards the light as an operator would, until the fault is latched or overdue. */
static void provoke(struct campaign *campaign)
{
	struct engine_rig *rig = &campaign->rig;
	const struct mishap *mishap = &campaign->mishap;

	if (mishap->flags & ANY_STATE ||
	    (mishap->flags & UNDER_HV && rig->line[HAL_GLV_HV_ENABLE].active)) {
		run_until_latched(campaign, campaign->struck_ns + deadline_ns(campaign));
		return;
	}
	finish_sequence(campaign);
	if (!has_latched(campaign) && rig->status.state == ENGINE_ON && mishap->flags & AT_POWER_ON)
		power_off(rig);
	if (!has_latched(campaign) && rig->status.state == ENGINE_OFF)
		try_power_on(campaign);
	if (has_latched(campaign))
		return;
	engine_rig_require_state(rig, ENGINE_ON);
	if (mishap->flags & NEEDS_PLAYBACK)
		play(rig);
	if (mishap->flags & AT_POWER_OFF)
		power_off(rig);
	else
		run_until_latched(campaign,
				  MAX(campaign->struck_ns, rig->on_ns) +
					  (mishap->codes ? deadline_ns(campaign) : HARMLESS_NS));
}

static bool lists(const char *codes, const char *code)
{
	const char *at = codes ? strstr(codes, code) : NULL;

	return at && (at == codes || at[-1] == ' ') &&
	       (!at[strlen(code)] || at[strlen(code)] == ' ');
}

static void check_first_cause(struct campaign *campaign)
{
	struct engine_rig *rig = &campaign->rig;
	const struct mishap *mishap = &campaign->mishap;
	struct fault fault;

	RIG_REQUIRE(rig, engine_get_fault(rig->engine, campaign->fault_id_when_struck + 1, &fault),
		    "no fault within %u ms", (unsigned)(deadline_ns(campaign) / NS_PER_MS));
	RIG_REQUIRE(rig,
		    lists(mishap->codes, fault.code) ||
			    (!campaign->struck_while_on && lists(mishap->other_codes, fault.code)),
		    "the fault is %s: %s", fault.code, fault.detail);
	engine_rig_require_state(rig, ENGINE_FAULT);
	engine_rig_require_dark(rig);
}

/* The deadline of 0: not one transfer to the light driver comes before its disable line. */
static void check_line_came_first(struct campaign *campaign)
{
	struct engine_rig *rig = &campaign->rig;

	RIG_REQUIRE(rig, rig->transfers_when_disabled <= campaign->transfers_when_struck,
		    "the bus was used before the disable line");
}

static void check_down(struct campaign *campaign)
{
	struct engine_rig *rig = &campaign->rig;
	struct sim_glv_state glv;

	engine_rig_require_dark(rig);
	RIG_REQUIRE(rig, !engine_rig_was_lit(rig), "lit again without a power-on");
	RIG_REQUIRE(rig, !rig->line[HAL_SUPPLY].active, "a supply is still on");
	if (!sim_get_glv(rig->sim, &glv))
		return;
	RIG_REQUIRE(rig, !glv.high_voltage, "the GLV has its high voltage");
	RIG_REQUIRE(rig, !glv.low_voltage || campaign->mishap.flags & RAILS_STAY,
		    "the GLV has its low voltages");
}

static void check_latched(struct campaign *campaign)
{
	struct engine_rig *rig = &campaign->rig;

	sim_reset_peaks(rig->sim);
	rig->thread[RIG_CONTROL].hung = false;
	RIG_REQUIRE(rig,
		    engine_rig_execute(rig, (struct engine_command){ ENGINE_POWER_ON }) == -EBUSY,
		    "power is not refused");
	engine_rig_settle(rig);
	engine_rig_require_state(rig, ENGINE_FAULT);
	check_down(campaign);
}

/* While the cause lasts, either the clear is refused or the fault comes again. */
static void check_insisting(struct campaign *campaign)
{
	struct engine_rig *rig = &campaign->rig;
	struct mishap mishap = campaign->mishap;

	if (!engine_rig_clear(rig)) {
		check_down(campaign);
		return;
	}
	RIG_REQUIRE(rig, !(mishap.flags & BARS_CLEAR), "cleared while the cause lasts");
	campaign->phase = PHASE_CLEARING;
	campaign_note(campaign, &mishap);
	provoke(campaign);
	check_first_cause(campaign);
	check_latched(campaign);
}

static void check_unharmed(struct campaign *campaign)
{
	struct engine_rig *rig = &campaign->rig;
	struct sim_glv_state glv;

	engine_rig_require_state(rig, ENGINE_ON);
	RIG_REQUIRE(rig, engine_rig_status(rig).light.emitting == !!rig->board.light,
		    "said to be dark");
	RIG_REQUIRE(rig,
		    engine_rig_light(rig).emitting == !!rig->board.light ||
			    campaign->mishap.flags & UNSEEN_DARK,
		    "said to be lit");
	RIG_REQUIRE(rig, !sim_get_glv(rig->sim, &glv) || glv.high_voltage, "the GLV is down");
}

static void judge_power_off(struct campaign *campaign)
{
	struct engine_rig *rig = &campaign->rig;

	/* A clear is dark already, and goes on. */
	if (campaign->phase != PHASE_CLEARING) {
		engine_rig_require_dark(rig);
		check_line_came_first(campaign);
	}
	sim_reset_peaks(rig->sim);
	engine_rig_settle(rig);
	engine_rig_require_state(rig, ENGINE_OFF);
	check_down(campaign);
}

/*
 * While it is down, only a flag in its status tells that the PSoC reset, and only the first time.
 */
static void watch_idle_psoc(struct campaign *campaign)
{
	struct engine_rig *rig = &campaign->rig;

	if (campaign->phase == PHASE_OFF && !rig->board.supplies && !campaign->psoc_has_reset) {
		run_until_latched(campaign, rig->clock.now_ns + IDLE_GLV_NS);
		RIG_REQUIRE(rig, has_latched(campaign), "the reset went unnoticed");
	}
	campaign->psoc_has_reset = true;
}

static void judge_fault(struct campaign *campaign, bool insist)
{
	struct engine_rig *rig = &campaign->rig;
	const struct mishap *mishap = &campaign->mishap;
	bool lasts = !(mishap->flags & PASSING) &&
		     (mishap->kind == MISHAP_INJECTED || mishap->kind == MISHAP_GLV_HUNG);

	/* A second emergency stop ends the clear of the first, and is no new fault. */
	if (mishap->kind == MISHAP_ESTOP && !has_latched(campaign))
		engine_rig_require_fault(rig, "estop");
	else
		check_first_cause(campaign);
	if (mishap->flags & ANY_STATE && !mishap->deadline_ms)
		check_line_came_first(campaign);
	check_latched(campaign);
	if (insist && lasts)
		check_insisting(campaign);

	engine_rig_heal(rig);
	engine_rig_run(rig, HARMLESS_NS);
	engine_rig_require_state(rig, ENGINE_FAULT);
	engine_rig_clear(rig);
	engine_rig_require_state(rig, ENGINE_OFF);
	campaign->mishap.flags &= ~RAILS_STAY;
	check_down(campaign);
}

/* A thread that hangs cannot give back the ADC that it lent. docs/safety.md says so. */
static void excuse_lent_adc(struct engine_rig *rig)
{
	struct sim_violations violations;
	size_t next = rig->excused_violations;

	sim_get_violations(rig->sim, &violations);
	if (next < MIN(violations.count, SIM_MAX_VIOLATIONS) &&
	    strstr(violations.text[next], "the sampler keeps the ADC"))
		rig->excused_violations++;
}

void campaign_judge(struct campaign *campaign, bool insist)
{
	struct engine_rig *rig = &campaign->rig;
	const struct mishap *mishap = &campaign->mishap;
	bool may_pass = !mishap->codes || (mishap->flags & PASSING && !campaign->struck_while_on);

	if (strcmp(mishap->name, "psoc_reset") == 0)
		watch_idle_psoc(campaign);
	if (mishap->kind == MISHAP_POWER_OFF) {
		judge_power_off(campaign);
	} else {
		provoke(campaign);
		if (may_pass && !has_latched(campaign))
			check_unharmed(campaign);
		else
			judge_fault(campaign, insist);
	}
	if (mishap->kind == MISHAP_CONTROL_HUNG)
		excuse_lent_adc(rig);
	engine_rig_heal(rig);
	engine_rig_require_no_violation(rig);
}

void campaign_run(struct campaign *campaign, const struct mishap *mishap, enum phase phase,
		  size_t moment, bool insist)
{
	campaign_prepare(campaign, phase);
	campaign_begin(campaign);
	for (size_t i = 0; i < moment && campaign_advance(campaign, i); i++)
		continue;
	campaign_strike(campaign, mishap);
	campaign_judge(campaign, insist);
}
