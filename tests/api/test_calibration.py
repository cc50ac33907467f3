"""/glv/calibration: from an upload to the limits that bind every path to the ribbons."""

import io
import signal
import struct
import zlib

import numpy as np
import pytest

from harness import GLV_ONLY, wait_for
from pictures import PIXELS, put_codes, stored_codes
from sockets import Socket

PATH = "/glv/calibration"
CODES = np.arange(0, 1024, 11)
# sin²(π/2 · (code / rollover)²) is 25 % past its peak where the phase is 4/3 of the peak's.
OVERDRIVE = np.sqrt(4 / 3)


def light_of(codes, rollover):
    return np.sin(np.pi / 2 * (codes / rollover) ** 2) ** 2


def curve(rollover=700):
    """Order 0, as a detector with an offset reads it."""
    rows = (f"{code},{30000 - 2000 * light_of(code, rollover):.1f}\n" for code in CODES)
    return "code,intensity\n" + "".join(rows)


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def put_levels(daemon, levels):
    body = npy(np.repeat(np.array(levels, float)[:, None], PIXELS, axis=1))
    daemon.ok("PUT", "/glv/patterns/levels?units=level", body)
    return stored_codes(daemon, "levels")


def put_top(daemon):
    return put_codes(daemon, "top", np.full((1, PIXELS), 1023, "<u2"))


def wait_for_ribbons(daemon, codes):
    wait_for(lambda: daemon.get("/sim?pixels=true")["glv"]["codes"] == codes, "the ribbons")


@pytest.fixture
def glv(start):
    return start(GLV_ONLY)


def test_one_curve_in_order_0_makes_order_1_linear(glv):
    glv.request("GET", PATH).refused(404, "no calibration")
    reply = glv.ok("PUT", PATH, curve())
    assert reply == glv.get(PATH)
    assert reply["rollover_code"] == pytest.approx([700] * PIXELS, abs=1)
    assert reply["limit_code"] == pytest.approx([700 * OVERDRIVE] * PIXELS, abs=1.5)
    assert (reply["curves"], reply["order"], reply["warnings"]) == (1, 0, [])

    drive = glv.get("/devices/glv")["settings"]
    assert reply["conditions"] == {**drive, "lumens": None, "level_sum": None}
    assert reply["lowest_vddah_v"] == pytest.approx(drive["vddah_v"] * 700 / 1023, rel=0.03)

    levels = np.linspace(0, 1, 21)
    assert light_of(put_levels(glv, levels)[:, 7], 700) == pytest.approx(levels, abs=0.003)


def test_curves_for_each_pixel_flatten_the_field_and_name_the_odd_ones(glv):
    rollover = np.linspace(680, 720, PIXELS)
    gain = np.linspace(1, 0.8, PIXELS)
    gain[41] = 0
    rollover[99] = 1050
    curves = (gain * light_of(CODES[:, None], rollover)).T

    reply = glv.ok("PUT", PATH + "?last_code=1023", npy(curves))
    assert (reply["dead_pixels"], reply["no_rollover_pixels"]) == ([42], [100])
    assert (reply["limit_code"][41], reply["limit_code"][99]) == (0, 1023)
    assert reply["lowest_vddah_v"] is None
    assert reply["flat_field_gain"] == pytest.approx(0.8, abs=0.002)
    assert glv.get("/status")["glv"]["warnings"] == reply["warnings"] != []
    full = gain * light_of(put_levels(glv, [1])[0], rollover)
    assert np.delete(full, 41) == pytest.approx(0.8, abs=0.004)

    glv.ok("PUT", PATH + "?flat_field=false", npy(curves))
    own = light_of(put_levels(glv, [1])[0], rollover)
    assert np.delete(own, 41) == pytest.approx(1, abs=0.01)


def test_the_limits_bind_patterns_generators_and_streams(glv):
    glv.power(True)
    put_top(glv)
    glv.ok("PUT", "/glv/playback", {"pattern": "top", "column_rate_hz": 500})
    wait_for_ribbons(glv, [1023] * PIXELS)

    limits = glv.ok("PUT", PATH, curve())["limit_code"]
    playback = glv.get("/glv/playback")
    assert (playback["playing"], playback["column_rate_hz"]) == (True, 500)
    wait_for_ribbons(glv, limits)
    assert list(stored_codes(glv, "top")[0]) == limits
    glv.ok("PUT", "/glv/patterns/sweep", {"generator": "sweep"})
    assert list(stored_codes(glv, "sweep").max(axis=0)) == limits

    glv.ok("DELETE", "/glv/playback")
    wait_for_ribbons(glv, [0] * PIXELS)
    with Socket(glv, "/glv/stream") as socket:
        socket.send(np.full(PIXELS, 1023, "<u2").tobytes())
        wait_for_ribbons(glv, limits)

    glv.ok("PUT", "/glv/playback", {"pattern": "top"})
    glv.ok("DELETE", PATH)
    assert not glv.get("/glv/playback")["playing"]
    assert stored_codes(glv, "top").min() == 1023
    glv.request("DELETE", PATH).refused(404, "no calibration")
    assert glv.get("/sim")["violations"] == []


def test_a_calibration_brings_its_drive_and_guards_it(glv):
    glv.power(True)
    put_top(glv)
    glv.ok("PUT", "/glv/playback", {"pattern": "top"})
    reply = glv.ok("PUT", PATH + "?vddah_v=17&slopes=64&ecref=512,513,514,515", curve())
    assert reply["conditions"]["slopes"] == [[64] * 16] * 4
    assert reply["conditions"]["ecref"] == [512, 513, 514, 515]
    assert glv.get("/sim")["glv"]["vddah_v"] == pytest.approx(17, abs=0.05)
    wait_for_ribbons(glv, reply["limit_code"])

    for change in {"vddah_v": 17.5}, {"common_v": 1}, {"bias_v": 1}, {"slopes": 63}, {"ecref": 512}:
        glv.request("PATCH", "/devices/glv", change).refused(409, "calibration")
    glv.ok("PATCH", "/devices/glv", {"vddah_v": 16.5})
    glv.ok("DELETE", PATH)
    glv.ok("PATCH", "/devices/glv", {"vddah_v": 17.5})
    assert glv.get("/sim")["violations"] == []


def test_deleting_it_takes_back_the_vddah_that_only_its_limits_made_safe(glv):
    glv.ok("PATCH", "/devices/glv", {"vddah_v": 15})
    glv.power(True)
    put_top(glv)
    glv.ok("PUT", PATH + "?vddah_v=18.9", curve())
    glv.ok("DELETE", PATH)
    assert glv.get("/sim")["glv"]["vddah_v"] == pytest.approx(15, abs=0.05)
    glv.ok("PUT", "/glv/playback", {"pattern": "top"})
    wait_for_ribbons(glv, [1023] * PIXELS)
    assert glv.get("/sim")["violations"] == []


def test_a_table_sets_the_codes_and_never_lifts_measured_limits(glv):
    table = "100\n1023\n500\n"
    glv.request("PUT", PATH, table).refused(400, "kind=table", "kind=curves")
    alone = glv.ok("PUT", PATH + "?kind=table", table)
    assert (alone["rollover_code"][0], alone["limit_code"][0]) == (None, 1023)
    assert "max_code is the only limit" in alone["warnings"][0]
    assert list(put_levels(glv, [0, 0.5, 1])[:, 3]) == [100, 1023, 500]

    measured = glv.ok("PUT", PATH, curve())
    assert measured["table_entries"] == 0
    glv.request("PUT", PATH + "?kind=table&vddah_v=18.9", table).refused(400, "conditions")
    glv.ok("PATCH", "/devices/glv", {"vddah_v": 14})
    both = glv.ok("PUT", PATH + "?kind=table", table)
    assert glv.get("/devices/glv")["settings"]["vddah_v"] == 14
    assert (both["limit_code"], both["table_entries"]) == (measured["limit_code"], 3)
    assert list(stored_codes(glv, "levels")[:, 3]) == [100, measured["limit_code"][3], 500]


def test_a_refused_upload_changes_nothing(glv):
    before = glv.ok("PUT", PATH, curve())
    flat = "".join(f"{code},5000.5\n" for code in CODES)
    for query, body, word in [
        ("", flat, "no response"), ("", "", "empty"), ("", "1,2,3\n4,5,6\n", "3 columns"),
        ("?order=1", curve(800), "falls"), ("?order=2", curve(800), "order"),
        ("?vddah_v=25", curve(800), "vddah_v"), ("?vddah_v=nan", curve(800), "vddah_v"),
        ("?slopes=1,2", curve(800), "slopes"), ("?ecref=511.5", curve(800), "ecref"),
        ("?kind=table", "5\n1024\n", "entry 2"), ("?volts=3", curve(800), "volts"),
    ]:
        glv.request("PUT", PATH + query, body).refused(400, word)
        assert glv.get(PATH) == before
    assert glv.restart().get(PATH) == before


def test_a_calibration_that_cannot_be_stored_is_not_left_in_force(glv):
    before = glv.ok("PUT", PATH, curve())
    put_top(glv)
    glv.ok("PATCH", "/devices/glv", {"vddah_v": 14})
    (glv.state_dir / "calibration").unlink()
    (glv.state_dir / "calibration").mkdir()
    assert glv.request("PUT", PATH + "?vddah_v=18.9", curve(800)).status >= 500
    assert glv.get(PATH) == before
    assert list(stored_codes(glv, "top")[0]) == before["limit_code"]
    assert glv.get("/devices/glv")["settings"]["vddah_v"] == 14
    glv.request("PATCH", "/devices/glv", {"vddah_v": 18.9}).refused(409, "calibration")


def test_it_is_stored_as_documented_and_in_force_after_a_kill(glv):
    reply = glv.ok("PUT", PATH + "?vddah_v=17&lumens=12.5", curve())
    put_top(glv)
    glv.restart(signal.SIGKILL)
    assert list(stored_codes(glv, "top")[0]) == reply["limit_code"]
    assert glv.get(PATH) == reply
    wait_for(lambda: glv.get("/devices/glv")["settings"])
    glv.request("PATCH", "/devices/glv", {"vddah_v": 17.5}).refused(409, "calibration")

    stored = (glv.state_dir / "calibration").read_bytes()
    header, content = stored[:64], stored[64:]
    assert int(header.split()[4], 16) == zlib.crc32(content)
    assert len(content) == 196 + 1034
    assert struct.unpack_from("<8sHHIHHd", content) == (b"LUMENCAL", 1, 1, 0, 0, 1, 17)
    assert struct.unpack_from("<d", content, 44) == (12.5,)
    assert list(struct.unpack_from("<4H", content, 188)) == reply["conditions"]["ecref"]
    state, rollover, limit, swing, *codes = struct.unpack_from("<517H", content, 196)
    assert (state, swing) == (0, 65535)
    assert (rollover, limit) == (reply["rollover_code"][0], reply["limit_code"][0])
    assert codes[256] / 64 == pytest.approx(700 / np.sqrt(2), abs=0.1)


@pytest.mark.parametrize("damage, mend", [
    (lambda stored: b"", ("PUT", PATH, curve())),
    (lambda stored: stored[:264] + b"\xff" + stored[265:], ("DELETE", PATH)),
])
def test_a_damaged_file_stops_all_playback_until_it_is_mended(glv, damage, mend):
    glv.ok("PUT", PATH, curve())
    put_top(glv)
    glv.stop()
    file = glv.state_dir / "calibration"
    file.write_bytes(damage(file.read_bytes()))

    glv.start().restart().power(True)
    assert "damaged" in glv.get("/status")["glv"]["warnings"][0]
    for request in [("GET", PATH), ("PUT", "/glv/playback", {"pattern": "top"}),
                    ("GET", "/glv/patterns/top/data"), ("PUT", PATH + "?kind=table", "0\n1023\n")]:
        glv.request(*request).refused(409, "damaged")
    with Socket(glv, "/glv/stream") as socket:
        socket.send(np.full(PIXELS, 1023, "<u2").tobytes())
        refusal = socket.event("error")
    assert refusal["status"] == 409 and "damaged" in refusal["detail"]

    glv.ok(*mend)
    glv.ok("PUT", "/glv/playback", {"pattern": "top"})
    assert glv.get("/status")["glv"]["warnings"] == []


def test_more_light_than_was_measured_at_raises_a_warning(daemon):
    daemon.ok("PATCH", "/light", {"brightness": 0.5, "gains": {"red": 1, "green": 0, "blue": 0}})
    conditions = daemon.ok("PUT", PATH, curve())["conditions"]
    assert (conditions["lumens"], conditions["level_sum"]) == (20, 0.5)
    daemon.power(True)
    assert daemon.get("/status")["glv"]["warnings"] == []

    daemon.ok("PATCH", "/light", {"brightness": 0.75})
    wait_for(lambda: daemon.get("/status")["glv"]["warnings"])
    assert "more light (lumens 30)" in daemon.get(PATH)["warnings"][0]
    assert "level_sum 0.75" in daemon.ok("PUT", PATH + "?level_sum=0.6", curve())["warnings"][0]
    assert daemon.ok("PUT", PATH, curve())["warnings"] == []


def test_changing_it_needs_the_service_role(start, tmp_path):
    token_file = tmp_path / "tokens"
    token_file.write_text(f"control {'c' * 32}\nservice {'s' * 32}\n")
    token_file.chmod(0o600)
    glv = start(GLV_ONLY, sets=[f"api.token_file={token_file}"], token="c" * 32)
    for method, body in ("PUT", curve()), ("POST", curve()), ("DELETE", None):
        glv.request(method, PATH, body).refused(403, "service")
        assert glv.request(method, PATH, body, token="s" * 32).status in (200, 204)


def test_the_reply_shows_the_fitted_curve(start):
    response, = start(GLV_ONLY).ok("PUT", PATH, curve(700))["responses"]
    light = light_of(np.array(response["codes"]), 700)
    assert light == pytest.approx(np.linspace(0, 1, 65), abs=0.01)
