"""The watchdogs on the daemon's real threads. The campaign in tests/unit covers their cases."""

import signal

import pytest

from harness import LIGHT_ONLY, wait_for


def test_a_glitch_is_retried_and_counted_and_a_lasting_failure_is_a_fault(light):
    light.power(True)
    light.inject("light_bus_glitch")
    wait_for(lambda: light.get("/status")["light"]["bus"]["retries"] == 1)
    assert light.get("/power")["on"] and light.get("/sim")["emitting"]

    light.inject("light_bus")
    light.wait_for_state("fault")
    assert light.fault_codes() == ["light_bus"]
    assert not light.get("/sim")["emitting"]


def test_heat_warns_then_dims_without_tinting_then_trips(light):
    light.ok("PATCH", "/light", {"brightness": 1, "cct_k": 6500})
    light.power(True)
    cool = light.get("/sim")

    light.inject("die_temperature", 83)
    wait_for(lambda: light.get("/sim")["lumens"] < 0.7 * cool["lumens"])
    status = light.get("/status")
    assert status["state"] == "on" and status["temperatures"]["light"]["warning"]
    assert light.get("/sim")["xy"] == pytest.approx(cool["xy"], abs=0.002)

    wait_for(lambda: "above its warning limit" in light.log)
    light.inject("die_temperature", 95)
    light.wait_for_state("fault")
    fault, = light.get("/faults")["active"]
    assert fault["code"] == "light_overtemperature"
    assert any(sample["light_c"] == pytest.approx(83, abs=1) for sample in fault["telemetry"])
    assert fault["telemetry"][-1]["light_c"] == pytest.approx(95, abs=1)
    light.request("POST", "/faults/clear").refused(409, "cooling")


def test_a_hung_control_thread_ends_dark_and_the_api_still_answers(start):
    light = start(LIGHT_ONLY, ["safety.hang_ms=1500"])
    light.power(True)
    light.inject("light_bus_hang")
    wait_for(lambda: light.get("/status")["state"] == "fault")
    assert light.fault_codes() == ["control_hung"]
    assert not light.get("/sim")["emitting"]
    light.request("PATCH", "/light", {"brightness": 1}).refused(503, "control thread")

    light.heal()
    light.wait_for_state("fault")
    assert not light.get("/sim")["emitting"]
    assert light.get("/light")["brightness"] != 1


def test_estop_needs_no_control_thread(light):
    light.power(True)
    light.inject("light_bus_hang")
    light.ok("POST", "/estop")
    assert not light.get("/sim")["emitting"]
    assert light.restart(signal.SIGKILL).fault_codes() == ["estop"]


def test_frames_follow_vsync_and_losing_it_is_a_fault(start):
    light = start(LIGHT_ONLY, ["engine.vsync_gpio=sim", "engine.vsync_timeout_ms=2000"])
    light.power(True)
    wait_for(lambda: light.get("/light/frames")["count"] > 5)
    light.inject("vsync_lost")
    light.wait_for_state("fault")
    assert light.fault_codes() == ["vsync_lost"]
    light.request("POST", "/faults/clear").refused(409, "vsync")
