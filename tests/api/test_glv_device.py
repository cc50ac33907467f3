"""/devices/glv: the module's report, its drive and its EEPROM."""

import concurrent.futures

import pytest

from harness import GLV_ONLY, wait_for

DEVICE = "/devices/glv"
CHANNELS = {"v5_v", "v5_current_ma", "vh_v", "vh_current_ma", "vddx_v", "vddx_current_ma",
            "vddah_v", "vdda_v", "common_v", "bias_v", "tout_v", "tc0_u1_v", "tc0_u2_v",
            "tc0_u3_v", "tc0_u4_v", "vdda_current_ma", "temperature_c"}


def probed(daemon):
    daemon.wait_for_state("off")
    return daemon


@pytest.fixture
def glv(start):
    return probed(start(GLV_ONLY))


def bank(daemon, number):
    return bytes.fromhex(daemon.get(f"{DEVICE}/eeprom/{number}")["hex"])


def model_volts(daemon):
    sim = daemon.get("/sim")
    assert sim["violations"] == []
    return [sim["glv"][name] for name in ("vddah_v", "common_v", "bias_v")]


def test_the_report_agrees_with_the_raw_eeprom(glv):
    device, bank8, bank10, bank15 = glv.get(DEVICE), bank(glv, 8), bank(glv, 10), bank(glv, 15)

    def word(data, at):
        return int.from_bytes(data[at:at + 2], "big")

    def vddah_v(code):
        low_mv, high_mv = word(bank10, 8), word(bank10, 10)
        return pytest.approx((low_mv + (high_mv - low_mv) * code / 510) / 1000, abs=0.001)

    assert bank8.startswith(b"HSB1")
    assert device["identity"]["manufactured"] == bank8[0x60:0x6A].decode()
    assert device["identity"]["serial_number"] == bank8[0x6A:0x70].decode()
    assert device["firmware"] == f"{bank8[6]}.{bank8[7]}.{word(bank8, 8)}"
    assert device["lifetime_hours"] == max(word(bank15, 0x80), word(bank15, 0xC0))
    assert device["last_error"] == {"source": 0, "code": 0, "text": "none"}
    assert device["settings"]["vddah_v"] == vddah_v(word(bank10, 0))
    assert device["limits"]["max_vddah_v"] == vddah_v(word(bank10, 2))
    assert device["settings"]["ecref"] == [word(bank10, 0x30 + 2 * i) for i in range(4)]
    assert sum(device["settings"]["slopes"], []) == [word(bank10, 0x40 + 2 * i) for i in range(64)]
    assert device["inferred"]["rail_tolerance"] == 0.1
    assert set(device["telemetry"]) == CHANNELS
    assert glv.ok("PATCH", DEVICE, device["settings"])["settings"] == device["settings"]


def test_the_drive_reaches_the_module_and_lasts_until_the_daemon_ends(start):
    glv = probed(start(GLV_ONLY, sets=["glv.vddah_v=16", "glv.bias_v=1"]))
    glv.ok("PATCH", DEVICE, {"common_v": 0.5})
    glv.power(True)
    assert model_volts(glv) == pytest.approx([16, 0.5, 1], abs=0.05)

    change = {"vddah_v": 14.5, "slopes": [60, 61, 62, list(range(56, 72))], "ecref": 500}
    assert glv.ok("PATCH", DEVICE, change)["settings"] == {
        "vddah_v": 14.5, "common_v": 0.5, "bias_v": 1, "ecref": [500] * 4,
        "slopes": [[60] * 16, [61] * 16, [62] * 16, list(range(56, 72))]}
    assert model_volts(glv) == pytest.approx([14.5, 0.5, 1], abs=0.05)
    wait_for(lambda: abs(glv.get(DEVICE)["telemetry"]["vddah_v"] - 14.5) < 0.1, "the new VDDAH")
    wait_for(lambda: None not in glv.get(DEVICE)["telemetry"].values(), "every channel")
    assert glv.get("/power")["state"] == "on"

    settings = probed(glv.restart()).get(DEVICE)["settings"]
    assert (settings["vddah_v"], settings["common_v"]) == (16, 0)


def test_slopes_or_ecref_that_raise_the_ribbons_get_a_warning(glv):
    factory = glv.get(DEVICE)["settings"]
    lower_slope = [*factory["slopes"][:3], [*factory["slopes"][3][:15], 1]]
    for change in {"slopes": lower_slope}, {"ecref": [*factory["ecref"][:3], 1]}:
        assert "even at code 0" in glv.ok("PATCH", DEVICE, change)["warnings"][0]
        assert glv.ok("PATCH", DEVICE, factory)["warnings"] == []
    assert glv.ok("PATCH", DEVICE, {"slopes": 80})["warnings"] == []


def test_a_bad_change_is_named_and_changes_nothing(start):
    glv = probed(start(GLV_ONLY, sets=["glv.max_vddah_v=17"]))
    before = glv.get(DEVICE)["settings"]
    for body, words in [
            ({"bias_v": 1, "vddah_v": 17.1}, ["vddah_v", "to 17 V", "glv.max_vddah_v"]),
            ({"vddah_v": 14, "common_v": 14.1}, ["common_v", "to 14 V"]),
            ({"vddah_v": "14"}, ["vddah_v"]),
            ({"vddah_v": None}, ["vddah_v"]),
            ('{"bias_v": NaN}', ["bias_v"]),
            ('{"bias_v": 1e999}', ["bias_v"]),
            ({"bias_v": -0.1}, ["bias_v"]),
            ({"vddah_v": 14, "vddah": 14}, ["vddah: unknown"]),
            ({"vddah_v": 14, "slopes": 1023}, ["slopes", "not 1023"]),
            ({"slopes": [64] * 16}, ["slopes", "4 lists"]),
            ({"slopes": [64, 64, 64, [64] * 15]}, ["slopes"]),
            ({"slopes": [64, 64, 64, [[64]] * 16]}, ["slopes"]),
            ({"ecref": 65535}, ["ecref"]),
            ({"ecref": 511.5}, ["ecref"]),
            ({"ecref": [512, 512, 512, None]}, ["ecref"]),
            ({"ecref": []}, ["ecref"]),
            ([], ["object"]),
            (None, ["object"])]:
        glv.request("PATCH", DEVICE, body).refused(400, *words)
    assert glv.get(DEVICE)["settings"] == before
    assert glv.fault_codes() == []


def test_a_drive_that_the_module_cannot_have_is_a_fault_until_it_is_mended(start):
    glv = start(GLV_ONLY, sets=["glv.vddah_v=23"])
    glv.wait_for_state("fault")
    assert "vddah_v: must be from" in glv.get("/faults")["active"][0]["detail"]
    glv.request("POST", "/faults/clear").refused(409)
    glv.ok("PATCH", DEVICE, {"vddah_v": 15})
    glv.ok("POST", "/faults/clear")
    assert glv.fault_codes() == []


def test_a_users_bank_is_written_and_read_back(glv):
    path, data = f"{DEVICE}/eeprom/7", bytearray(range(256))
    assert glv.ok("PUT", path, {"hex": data.hex()}) == {"hex": data.hex()}
    data[63:66] = b"\xab\xcd\xef"
    assert glv.ok("PUT", path, {"offset": 63, "hex": " AB cd\r\neF\n"}) == {"hex": data.hex()}

    for body, words in [({"hex": "abc"}, "byte 2"), ({"hex": "0x12"}, "byte 1"),
                        ({"hex": ""}, "hex"), ({"hex": 12}, "hex"), ({"offset": 1}, "hex"),
                        ({"hex": "00" * 257}, "256 bytes"), (None, "object"),
                        ({"hex": "00", "offset": 256}, "offset"),
                        ({"hex": "0000", "offset": 255}, "offset 255")]:
        glv.request("PUT", path, body).refused(400, words)
    glv.request("PUT", f"{DEVICE}/eeprom/10", {"hex": "00"}).refused(400, "0 to 7")
    for name in ["16", "-1", "x", "1.5", "4294967296"]:
        glv.request("GET", f"{DEVICE}/eeprom/{name}").refused(404, "0 to 15")
    glv.inject("eeprom_worn")
    glv.request("PUT", path, {"hex": "ff"}).refused(503, "bank 7 is as before")
    assert bank(glv, 7) == data
    assert glv.fault_codes() == []


def test_requests_at_once_are_served_in_turn(glv):
    def write(number):
        return glv.ok("PUT", f"{DEVICE}/eeprom/{number}", {"hex": f"a{number}"})["hex"][:2]

    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        assert list(pool.map(write, range(8))) == [f"a{number}" for number in range(8)]


def test_only_the_service_role_changes_the_module(start, tmp_path):
    tokens = {role: role[0] * 32 for role in ("read", "control", "service")}
    token_file = tmp_path / "tokens"
    token_file.write_text("".join(f"{role} {token}\n" for role, token in tokens.items()))
    token_file.chmod(0o600)
    glv = probed(start(GLV_ONLY, sets=[f"api.token_file={token_file}"], token=tokens["read"]))
    assert bank(glv, 8).startswith(b"HSB1")
    for method, path, body in [("PATCH", DEVICE, {"vddah_v": 14}),
                               ("PUT", f"{DEVICE}/eeprom/0", {"hex": "01"})]:
        glv.request(method, path, body, token=tokens["control"]).refused(403, "service")
        assert glv.request(method, path, body, token=tokens["service"]).status == 200


def test_a_module_with_a_blank_eeprom_has_no_settings(glv):
    glv.inject("eeprom_blank")
    assert glv.request("PUT", "/power?wait=true", {"on": True}).status >= 400
    device = glv.get(DEVICE)
    assert (device["identity"], device["settings"]) == ({}, None)
    glv.request("PATCH", DEVICE, {"vddah_v": 14}).refused(409, "EEPROM")
    assert bank(glv, 8) == b"\xff" * 256


def test_without_a_glv_there_is_no_such_device(light):
    light.request("GET", DEVICE).refused(404, "[glv]")
    light.request("GET", f"{DEVICE}/eeprom/0").refused(404, "[glv]")
