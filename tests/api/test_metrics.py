"""/metrics and the alert rules, as promtool sees them."""

import os
import re
import subprocess

import pytest

from harness import GLV_ONLY, LIGHT_ONLY, PATIENCE_S, ROOT, wait_for

PROMTOOL = os.environ.get("PROMTOOL", ROOT / "build" / "tools" / "promtool")
RULES = ROOT / "prometheus" / "alerts.yml"


def promtool(*arguments, given=None):
    result = subprocess.run([PROMTOOL, *arguments], input=given, capture_output=True,
                            timeout=PATIENCE_S)
    assert result.returncode == 0, (result.stdout + result.stderr).decode()


def fetch(daemon):
    reply = daemon.request("GET", "/metrics", prefix="")
    assert reply.status == 200
    assert reply.headers["Content-Type"] == "text/plain; version=0.0.4; charset=utf-8"
    return reply.data


def scrape(daemon, check=False):
    """The samples, by their names and labels without the prefix."""
    data = fetch(daemon)
    if check:
        promtool("check", "metrics", given=data)
    pairs = re.findall(r"^lumend_(.*) (\S+)$", data.decode(), re.M)
    assert len(dict(pairs)) == len(pairs) and not re.search(r" [+-]?(nan|inf)$", data.decode(),
                                                            re.M | re.I)
    return {series: float(value) for series, value in pairs}


def test_the_rules_are_valid_and_pass_their_tests():
    tests = RULES.with_name("alerts_test.yml")
    promtool("check", "rules", "--lint-fatal", RULES)
    promtool("test", "rules", tests)
    assert (set(re.findall(r"- alert: (\w+)", RULES.read_text()))
            == set(re.findall(r"alertname: (\w+)", tests.read_text())))


def test_a_whole_projector_in_base_units_and_as_documented(daemon):
    off = scrape(daemon, check=True)
    assert off['state{state="off"}'] == 1 and off['state{state="on"}'] == 0
    assert 'glv_rail_volts{rail="vddah"}' not in off
    assert 'temperature_celsius{part="light"}' not in off

    daemon.ok("PATCH", "/light", {"brightness": 0.5})
    daemon.power(True)
    daemon.ok("PUT", "/glv/patterns/flat", ",".join(["100"] * 1088))
    daemon.ok("PUT", "/glv/playback", {"pattern": "flat", "column_rate_hz": 1000})
    wait_for(lambda: scrape(daemon)["glv_columns_total"] > 10)
    on, module = scrape(daemon, check=True), daemon.get("/devices/glv")
    # From config/sim.conf, the documented defaults, and the module's nominal rails.
    for series, value in {
        'state{state="on"}': 1, 'state{state="off"}': 0, "simulated": 1, "faults_total": 0,
        'light_info{chip="m08889"}': 1, "light_emitting": 1, "light_blanked": 0,
        "light_brightness_ratio": 0.5, "light_derating_ratio": 1, "glv_playing": 1,
        'light_current_amperes{channel="red"}': 0.35,
        'light_current_amperes{channel="blue"}': 0.25,
        'light_current_limit_amperes{channel="green"}': 0.7,
        'temperature_limit_celsius{limit="warn",part="light"}': 70,
        'temperature_limit_celsius{limit="derate",part="light"}': 75,
        'temperature_limit_celsius{limit="trip",part="glv"}': 65,
        'temperature_calibrated{part="light"}': 0,
        'glv_rail_volts{rail="v5"}': 5, 'glv_rail_volts{rail="vh"}': 24,
        'glv_rail_volts{rail="vdda"}': 3.3,
        'glv_rail_volts{rail="vddah"}': module["settings"]["vddah_v"],
        'glv_rail_amperes{rail="vddx"}': module["telemetry"]["vddx_current_ma"] / 1000,
        "glv_lifetime_seconds": module["lifetime_hours"] * 3600,
        f'glv_info{{firmware="{module["firmware"]}",'
        f'serial="{module["identity"]["serial_number"]}"}}': 1,
        f'build_info{{version="{daemon.get("/status")["version"]}"}}': 1,
    }.items():
        assert on[series] == pytest.approx(value, rel=0.03), series

    served = fetch(daemon)
    daemon.ok("POST", "/estop")
    families = set(re.findall(r"# TYPE (\w+) (\w+)", (served + fetch(daemon)).decode()))
    manual = (ROOT / "docs" / "metrics.md").read_text()
    assert families == set(re.findall(r"^\| `(lumend_\w+)` \| (\w+)", manual, re.M))
    assert set(re.findall(r"lumend_\w+", RULES.read_text())) <= {name for name, _ in families}


def test_the_counters_agree_with_the_status_once_the_light_is_off(light):
    light.power(True)
    light.inject("light_bus_glitch", 1)
    light.ok("POST", "/light/frames", {"frames": [[1, 1, 1]]})
    wait_for(lambda: (now := scrape(light))["frame_underruns_total"] == 1
             and now['bus_retries_total{part="light"}'] == 1)
    light.power(False)
    samples, status = scrape(light, check=True), light.get("/status")
    frames, count = status["frames"], 0
    for bucket in frames["lateness"]["histogram"]:
        bound = f"{bucket['up_to_us'] / 1e6:g}" if bucket["up_to_us"] else "+Inf"
        count += bucket["count"]
        assert samples[f'frame_lateness_seconds_bucket{{le="{bound}"}}'] == count
    assert samples["frame_lateness_seconds_count"] == samples["frames_total"] == count > 0
    assert samples["frames_late_total"] == frames["late"]
    assert samples["frame_lateness_seconds_sum"] * 1e6 == pytest.approx(
        frames["lateness"]["sum_us"], abs=0.1)
    assert samples["light_lit_seconds"] / 3600 == pytest.approx(
        status["light"]["hours_lit"], abs=1e-6)
    assert samples['bus_transfers_total{part="light"}'] == status["light"]["bus"]["transfers"]
    assert samples['bus_failures_total{part="light"}'] == 0
    assert not [series for series in samples if "glv" in series]


def test_heat_and_faults(light):
    light.power(True)
    light.inject("die_temperature", 82)
    hot = wait_for(lambda: (now := scrape(light))["light_derating_ratio"] < 1 and now)
    assert hot['temperature_celsius{part="light"}'] == pytest.approx(82, abs=1)
    assert hot['temperature_warning{part="light"}'] == 1
    light.inject("interlock_open")
    light.wait_for_state("fault")
    light.ok("POST", "/estop")
    light.wait_for_state("fault")
    assert {series: value for series, value in scrape(light, check=True).items()
            if "fault" in series} == {
        'state{state="fault"}': 1, "faults_total": 2,
        'fault_active{code="interlock",first="true"}': 1,
        'fault_active{code="estop",first="false"}': 1}
    light.heal()
    light.ok("POST", "/faults/clear")
    assert {series: value for series, value in scrape(light.restart()).items()
            if "fault" in series} == {'state{state="fault"}': 0, "faults_total": 2}


def test_a_damaged_file_is_a_warning(light):
    assert scrape(light)["warnings"] == 0
    light.stop()
    (light.state_dir / "settings").write_text("damaged")
    wait_for(lambda running=light.start(): scrape(running)["warnings"] > 0)


def test_a_light_that_is_absent_and_a_glv_that_falls_silent_are_left_out(start):
    daemon = start(GLV_ONLY)
    wait_for(lambda: 'glv_rail_volts{rail="v5"}' in scrape(daemon))
    assert not [series for series in scrape(daemon, check=True) if "light" in series]
    daemon.inject("glv_bus")
    wait_for(lambda: not re.search(b"glv_rail_|temperature_celsius", fetch(daemon)))
    assert scrape(daemon)['bus_failures_total{part="glv"}'] > 0


def test_it_needs_the_role_read(start, tmp_path):
    (tmp_path / "tokens").write_text("read for-the-scraper-alone\n")
    daemon = start(LIGHT_ONLY, sets=[f"api.token_file={tmp_path / 'tokens'}"])
    daemon.request("GET", "/metrics", prefix="").refused(401)
    daemon.token = "for-the-scraper-alone"
    assert scrape(daemon)['state{state="off"}'] == 1
