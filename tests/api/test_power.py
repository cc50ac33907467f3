"""Power, the emergency stop and the latch, against what the models hold."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import GLV_ONLY, LIGHT_ONLY, SIM, wait_for


def assert_dark(daemon):
    sim = daemon.get("/sim")
    assert not sim["emitting"]
    assert sim["current_ma"] == {"red": 0, "green": 0, "blue": 0}
    assert not (sim["glv"] and sim["glv"]["high_voltage"])
    assert sim["violations"] == []


def test_starts_dark_and_off(daemon):
    status = daemon.get("/status")
    assert {"state", "light", "glv", "faults", "temperatures", "frames"} <= status.keys()
    assert (status["state"], status["faults"]) == ("off", [])
    assert_dark(daemon)


def test_the_glv_comes_up_before_the_light_and_goes_down_after_it(daemon):
    assert daemon.request("PUT", "/power", {"on": True}).status == 202
    steps = set()

    def lit():
        steps.add(daemon.get("/power")["step"])
        sim = daemon.get("/sim")
        return sim["emitting"] and sim

    assert wait_for(lit)["glv"]["high_voltage"]
    assert any(step and "step 13" in step for step in steps)
    daemon.wait_for_state("on")

    assert daemon.ok("PUT", "/power", {"on": False})["state"] == "stopping"
    assert not daemon.get("/sim")["emitting"]
    daemon.wait_for_state("off")
    assert not daemon.get("/sim")["glv"]["low_voltage"]
    assert_dark(daemon)


def test_power_off_in_mid_start_unwinds_and_ends_the_wait(daemon):
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(daemon.request, "PUT", "/power?wait=true", {"on": True})
        wait_for(lambda: daemon.get("/sim")["glv"]["low_voltage"])
        assert daemon.power(False)["state"] == "off"
        waiting.result().refused(409, "another request")
    assert_dark(daemon)


def test_a_failed_step_names_itself_and_unwinds(daemon):
    daemon.inject("power_up_refused", -1)
    daemon.request("PUT", "/power?wait=true", {"on": True}).refused(409, "step", "status -1")
    assert daemon.fault_codes() == ["glv_sequence"]
    assert_dark(daemon)


def test_estop_latches_and_clearing_leads_to_off(light):
    light.power(True)
    assert light.ok("POST", "/estop")["state"] == "fault"
    assert_dark(light)
    light.request("PUT", "/power", {"on": True}).refused(409, "estop")
    assert light.power(False)["state"] == "fault"

    faults = light.ok("POST", "/faults/clear")
    assert faults["active"] == []
    assert [fault["code"] for fault in faults["history"]] == ["estop"]
    assert light.get("/power")["state"] == "off"
    assert_dark(light)
    light.power(True)
    assert light.get("/sim")["emitting"]


@pytest.mark.parametrize("path, body", [("/estop", "not JSON"), ("/estop?now", {"why": "smoke"})])
def test_estop_is_never_refused_for_its_form(light, path, body):
    light.power(True)
    light.ok("POST", path, body)
    assert_dark(light)


def test_clearing_is_refused_while_the_cause_lasts_and_the_first_cause_stays_first(light):
    light.power(True)
    light.inject("interlock_open")
    light.wait_for_state("fault")
    light.ok("POST", "/estop")
    light.request("POST", "/faults/clear").refused(409, "interlock")
    assert light.fault_codes() == ["interlock", "estop"]
    light.heal()
    assert light.get("/power")["state"] == "fault"
    assert light.ok("POST", "/faults/clear")["active"] == []
    assert_dark(light)


def test_reported_light_equals_the_models_after_every_operation(light):
    on, off = ("PUT", "/power?wait=true", {"on": True}), ("PUT", "/power?wait=true", {"on": False})
    operations = [
        (on, True), (("PATCH", "/light", {"blank": True}), False),
        (("PATCH", "/light", {"blank": False}), True),
        (("PATCH", "/light", {"brightness": 0}), False),
        (("PATCH", "/light", {"brightness": 1}), True),
        (("PATCH", "/light", {"gains": {"red": 0, "green": 0, "blue": 0}}), False),
        (("PATCH", "/light", {"cct_k": 5000}), True), (off, False), (on, True),
        (("POST", "/estop"), False), (("POST", "/faults/clear"), False), (on, True),
    ]
    for operation, emitting in operations:
        light.ok(*operation)
        reported, sim = light.get("/status")["light"]["in_force"], light.get("/sim")
        assert reported["emitting"] == sim["emitting"] == emitting, operation
        assert reported["current_ma"] == pytest.approx(sim["current_ma"], abs=0.01), operation


@pytest.mark.parametrize("body, words", [
    (None, ["JSON object"]), ({}, ["on", "required"]), ({"on": 1}, ["on", "true or false"]),
    ({"on": "true"}, ["on"]), ({"on": True, "now": 1}, ["now", "unknown"]), ("{on:", ["JSON"]),
    ('{"on": false, "on": true}', ["duplicate"]), ([True], ["JSON object"]),
])
def test_a_wrong_body_switches_nothing(light, body, words):
    light.request("PUT", "/power", body).refused(400, *words)
    assert light.get("/power")["state"] == "off"


def test_a_board_may_lack_either_part(start):
    glv = start(GLV_ONLY)
    assert glv.power(True)["on"]
    assert glv.get("/status")["light"] is None
    glv.request("GET", "/light").refused(404, "[light]")
    start(LIGHT_ONLY).request("GET", "/glv/playback").refused(404, "[glv]")


@pytest.mark.parametrize("key, device, code", [
    ("light.bus", "i2c-light", "light_missing"), ("glv.bus", "i2c-glv", "glv_missing"),
])
def test_a_missing_part_is_named_and_power_is_refused(start, tmp_path, key, device, code):
    lines = [f"glv.{line}_gpio=sim" for line in ("reset", "ready", "hv_enable", "ds_opt")]
    daemon = start(SIM, [f"{key}={tmp_path / device}", *lines])
    fault, = daemon.get("/status")["faults"]
    assert fault["code"] == code and device in fault["detail"]
    daemon.request("PUT", "/power", {"on": True}).refused(409, device)
    daemon.request("POST", "/faults/clear").refused(409, device)
    assert_dark(daemon)
