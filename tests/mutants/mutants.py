"""Each watchdog, and the one change to the source that removes it: name, file, old, new."""

ENGINE = "lib/engine/engine.c"
WATCH = "lib/engine/watch.c"
GLV = "lib/glv/glv.c"
MONITOR = "lib/glv/monitor.c"


def row(name, function):
    """Takes a row out of the engine's table of watchdogs."""
    return name, WATCH, f"{function},", ""


def channel(name, kind):
    """Stops the GLV's monitor judging one kind of A/D channel."""
    old = "if (!channel->always_on && glv->rails != GLV_RAILS_ALL)"
    return name, MONITOR, old, f"if (channel->kind == {kind}) return 0; {old}"


MUTANTS = [
    row("interlock level", "watch_interlock"),
    row("light alarms", "watch_alarms"),
    row("light temperature", "watch_light_temperature"),
    row("GLV status", "watch_glv"),
    row("vsync", "watch_vsync"),
    row("light that stays on", "watch_dark"),
    ("GLV overtemperature", WATCH,
     "return take_temperature(engine, PART_GLV, status.temperature_c, err);", "return 0;"),
    ("stale GLV temperature", WATCH, "if (stale)", "if (false)"),
    ("interlock edge", ENGINE, "lines_check_interlock(engine, false, &err) < 0", "false"),
    ("interlock wake-up", ENGINE, "line_fd(engine, HAL_INTERLOCK)", "-1"),
    ("interlock pulse", "lib/engine/lines.c", "edges.deactivations ?", "false ?"),
    ("alarm line", ENGINE, "light_alarm_fd(engine->light)", "-1"),
    ("register verification", "lib/engine/output.c", "light_verify(engine->light, err)", "0"),
    ("supervisor", "lib/engine/shared.c", "if (!polled_ns ||", "if (true ||"),
    ("GLV reset flags", MONITOR, "return judge_processor(glv, err);", "return 0;"),
    ("GLV power status", MONITOR, "? judge_power(glv, err)", "? 0"),
    channel("GLV temperature sensor", "TEMPERATURE"),
    channel("GLV currents", "CURRENT"),
    channel("GLV rails", "RAIL"),
    channel("GLV drive voltages", "DRIVE"),
    ("GLV ready line", GLV, "psoc_check_ready(&glv->psoc, err)", "0"),
    ("GLV downlink", GLV, "glv_downlink_check(glv->downlink, err)", "0"),
]

# Those that the random runs need not catch, and the test that must.
OTHER_TESTS = {
    # It acts only after two faults, and a run has one.
    "light that stays on": "engine_power",
    # Each command checks the line too, so this matters only within a long one.
    "GLV ready line": "campaign_steps",
}
