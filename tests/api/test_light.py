"""/light and /devices/light."""

import numpy as np
import pytest

from harness import LIGHT_ONLY, ROOT, wait_for

MAX_MA = {"red": 700, "green": 700, "blue": 500}


def test_brightness_and_gains_give_the_currents(light):
    gains = {"red": 1, "green": 0.5, "blue": 0.25}
    light.ok("PATCH", "/light", {"brightness": 0.8, "gains": gains})
    assert not light.get("/sim")["emitting"]
    light.power(True)
    wanted = {colour: 0.8 * gains[colour] * MAX_MA[colour] for colour in gains}
    assert light.get("/sim")["current_ma"] == pytest.approx(wanted, abs=0.7)


@pytest.mark.parametrize("change", [
    {"brightness": 0.123456789}, {"cct_k": 3200, "duv": -0.004}, {"xy": [0.3127, 0.329]},
    {"gains": {"red": 0.1, "green": 0.2, "blue": 0.3}}, {"blank": True}, {"transition_ms": 250},
])
def test_every_setting_reads_back(light, change):
    for read in (light.ok("PATCH", "/light", change), light.get("/light")):
        assert {key: read[key] for key in change} == change


def test_one_gain_changes_alone_and_takes_up_from_the_white_in_use(light):
    light.ok("PATCH", "/light", {"brightness": 1, "cct_k": 3000})
    light.power(True)
    before = light.get("/sim")["current_ma"]
    assert light.ok("PATCH", "/light", {"gains": {"blue": 0}})["cct_k"] is None
    assert light.get("/sim")["current_ma"] == {**before, "blue": 0}


def test_illuminant_a_is_what_2856_k_gives(light):
    light.power(True)
    in_force = light.ok("PATCH", "/light", {"brightness": 1, "cct_k": 2856})["in_force"]
    sim = light.get("/sim")
    assert sim["xy"] == pytest.approx([0.44757, 0.40745], abs=0.001)
    assert in_force["cct_k"] == pytest.approx(2856, abs=2)
    assert in_force["lumens"] == pytest.approx(sim["lumens"], rel=0.005)
    # The most light at that white: one primary is at its limit.
    assert max(sim["current_ma"][c] / MAX_MA[c] for c in MAX_MA) == pytest.approx(1, abs=0.002)


BAD_CHANGES = [
    ('{"brightness": NaN}', "brightness"), ('{"brightness": null}', "brightness"),
    ('{"brightness": 1e999}', "brightness"), ('{"brightness": "0.5"}', "from 0 to 1"),
    ('{"brightness": -0.1}', "from 0 to 1"), ('{"brightness": 1.01}', "from 0 to 1"),
    ('{"brightness": true}', "brightness"), ('{"brightnes": 1}', "brightnes"),
    ('{"brightness": 1, "blank": 0}', "blank"), ('{"brightness": 1, "gains": 1}', "gains"),
    ('{"brightness": 1, "gains": {"red": 0, "blue": 2}}', "gains.blue"),
    ('{"gains": {"amber": 1}}', "amber"), ('{"brightness": 1, "cct_k": 1000}', "1667"),
    ('{"brightness": 1, "xy": [0.05, 0.5]}', "gamut"), ('{"xy": [0.3]}', "xy"),
    ('{"xy": [0.3, 0]}', "xy"), ('{"cct_k": 5000, "xy": [0.3, 0.3]}', "once"),
    ('{"duv": 0.01}', "cct_k"), ('{"transition_ms": -1}', "transition_ms"),
    ("[" * 100 + "]" * 100, "deeper"), (b'{"\xff": 1}', "JSON"), ("", "JSON object"),
]


def test_a_bad_change_names_its_cause_and_changes_nothing(light):
    light.power(True)
    before = light.get("/light"), light.get("/sim")["current_ma"]
    for body, word in BAD_CHANGES:
        light.request("PATCH", "/light", body).refused(400, word)
        assert (light.get("/light"), light.get("/sim")["current_ma"]) == before, body


def test_json_is_taken_however_it_was_saved(light):
    for brightness, encoding in [(0.2, "utf-8-sig"), (0.3, "utf-16"), (0.4, "utf-16-be")]:
        body = f'{{\r\n"brightness": {brightness}\r\n}}\r\n'.encode(encoding)
        assert light.ok("PATCH", "/light", body)["brightness"] == brightness


def test_a_white_needs_measured_primaries(start):
    light = start(LIGHT_ONLY.replace("lumens = 40\n", "").replace("\nbus = sim", "\nbus = /none"))
    light.request("PATCH", "/light", {"cct_k": 6500}).refused(400, "lumens")


def test_a_fade_passes_through_the_middle_and_ends_on_its_target(light):
    light.ok("PATCH", "/light", {"brightness": 0})
    light.power(True)
    light.ok("PATCH", "/light", {"brightness": 1, "transition_ms": 3600000})
    wait_for(lambda: light.get("/light")["in_force"]["levels"]["red"] > 0)
    assert light.get("/light")["in_force"]["fading"]
    assert light.get("/sim")["current_ma"]["red"] < 70
    light.ok("PATCH", "/light", {"brightness": 0.5, "transition_ms": 100})
    wait_for(lambda: not light.get("/light")["in_force"]["fading"])
    wait_for(lambda: light.get("/sim")["current_ma"]["red"] == pytest.approx(350, abs=0.7))


def test_device_settings_reach_the_chip_and_null_restores_the_configured(light):
    light.request("GET", "/devices/light/registers").refused(409, "power on")
    light.power(True)
    device = light.ok("PATCH", "/devices/light", {"red": {"pwm_delay_us": 4}})
    assert device["settings"]["red"]["pwm_delay_us"] == 4

    def pwm0():
        return light.get("/devices/light/registers")["registers"]["pwm0"]

    # Section 3.6.1: 40 ns a count.
    assert pwm0() == {"address": 0x58, "value": 100}
    light.ok("PATCH", "/devices/light", {"red": {"pwm_delay_us": None}})
    assert pwm0()["value"] == 0


def test_a_refused_device_setting_gives_the_reason_and_changes_nothing(light):
    before = light.get("/devices/light")["settings"]
    for change, words in [
        ({"red": {"pwm_delay_us": 4, "max_current_ma": 2000}}, ["red.max_current_ma", "board"]),
        ({"red": {"pwm_delay_us": 1e9}}, ["red.pwm_delay_us", "from 0"]),
        ({"sparkle": True}, ["sparkle", "unknown"]), ({"red": 1}, ["red"]), ([], ["object"]),
    ]:
        light.request("PATCH", "/devices/light", change).refused(400, *words)
    assert light.get("/devices/light")["settings"] == before


def uv(xy):
    x, y = xy
    return np.array([4 * x, 9 * y]) / (-2 * x + 12 * y + 3)


@pytest.mark.parametrize("chip", sorted(path.stem for path in (ROOT / "config").glob("*.conf")
                                        if path.stem != "sim"))
def test_every_chip_runs_through_the_same_api(start, chip):
    light = start(f"[light]\nchip = {chip}\nbus = sim\n")
    light.power(True)
    light.ok("PATCH", "/light", {"brightness": 0.9, "xy": [0.3127, 0.3290]})
    sim = light.get("/sim")
    assert np.hypot(*(uv(sim["xy"]) - uv([0.3127, 0.3290]))) < 0.002
    assert light.get("/devices/light")["chip"] == chip
    assert len(light.get("/devices/light/registers")["registers"]) > 20
    light.power(False)
    sim = light.get("/sim")
    assert not sim["emitting"] and sim["violations"] == []
