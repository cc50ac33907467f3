"""/presets."""

from pictures import put_codes, random_codes


def test_a_preset_captures_and_restores_light_and_playback(daemon):
    put_codes(daemon, "p", random_codes(4))
    daemon.ok("PUT", "/presets/idle")
    daemon.power(True)
    daemon.ok("PATCH", "/light", {"brightness": 0.7, "cct_k": 4000})
    daemon.ok("PUT", "/glv/playback", {"pattern": "p", "column_rate_hz": 500})
    assert daemon.request("PUT", "/presets/show", {}).status == 201

    daemon.ok("POST", "/presets/idle/apply")
    assert daemon.get("/light")["cct_k"] is None and not daemon.get("/glv/playback")["playing"]
    daemon.ok("POST", "/presets/show/apply")
    light, playback = daemon.get("/light"), daemon.get("/glv/playback")
    assert (light["brightness"], light["cct_k"]) == (0.7, 4000)
    assert {"playing": True, "pattern": "p", "column_rate_hz": 500}.items() <= playback.items()


def test_a_preset_applies_whole_or_not_at_all_and_never_switches_on(daemon):
    daemon.ok("PUT", "/presets/show", {"light": {"brightness": 1}, "playback": {"pattern": "p"}})
    daemon.request("POST", "/presets/show/apply").refused(409, '"p"')
    put_codes(daemon, "p", random_codes(1))
    daemon.request("POST", "/presets/show/apply").refused(409, "power")
    assert daemon.get("/light")["brightness"] != 1
    assert daemon.get("/power")["state"] == "off"


def test_presets_are_listed_replaced_and_deleted(light):
    dim = {"light": {"brightness": 0.2, "transition_ms": 300}}
    assert light.request("PUT", "/presets/dim", {"light": {}}).status == 201
    assert light.request("PUT", "/presets/dim", dim).status == 200
    for body, word in [({"light": {"brightness": 2}}, "brightness"), ({"lamp": {}}, "lamp"),
                       ({"playback": {"pattern": "p"}}, "lacks"), ([1], "object")]:
        light.request("PUT", "/presets/dim", body).refused(400, word)
    light.request("PUT", "/presets/..%2Fx", dim).refused(400, "name")
    assert light.get("/presets") == {"presets": [{"name": "dim", **dim}]}

    assert light.request("DELETE", "/presets/dim").status == 204
    for method, path in [("GET", ""), ("DELETE", ""), ("POST", "/apply")]:
        light.request(method, "/presets/dim" + path).refused(404, "dim")
