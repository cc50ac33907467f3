"""Patterns on their way to the SLM212 models: playback, the column stream and the screen."""

import io

import numpy as np
import pytest
from PIL import Image

from harness import GLV_ONLY, wait_for
from pictures import PIXELS, array_of, png_of, put_codes, random_codes, scene, screen_codes
from sockets import Refused, Socket


@pytest.fixture
def glv(start):
    glv = start(GLV_ONLY)
    glv.power(True)
    yield glv
    assert glv.get("/sim")["violations"] == []


def play(daemon, name, **options):
    playback = daemon.ok("PUT", "/glv/playback", {"pattern": name, **options})
    wait_for(lambda: daemon.get("/glv/playback")["loops_done"] >= options.get("loops", 2))
    return playback


def ribbons(daemon):
    return daemon.get("/sim?pixels=true")["glv"]["codes"]


def test_a_picture_reaches_the_screen(daemon):
    picture = png_of(scene())
    daemon.power(True)
    daemon.ok("PATCH", "/light", {"brightness": 1, "cct_k": 6500})
    stored = daemon.request("PUT", "/glv/patterns/scene?fit=scale", picture)
    assert stored.status == 201
    assert (stored.json["columns"], stored.json["units"]) == (160, "level")
    assert stored.json["warnings"]
    assert play(daemon, "scene")["column_rate_hz"] == 160 * 60

    luma = Image.open(io.BytesIO(picture)).convert("L").resize((160, PIXELS), Image.BILINEAR)
    assert np.abs(screen_codes(daemon).T - np.asarray(luma) / 255 * 1023).max() <= 8
    screen = array_of(daemon.get("/sim/screen.png"))
    assert np.corrcoef(screen.mean(axis=2).ravel(), np.asarray(luma).ravel())[0, 1] > 0.95

    daemon.ok("PATCH", "/light", {"blank": True})
    assert array_of(daemon.get("/sim/screen.png")).max() == 0
    assert daemon.get("/sim")["violations"] == []


def test_loops_end_with_every_pixel_at_code_0(glv):
    codes = random_codes(7)
    put_codes(glv, "noise", codes)
    strobes = glv.get("/sim")["glv"]["columns"]
    play(glv, "noise", column_rate_hz=1000, loops=3)
    wait_for(lambda: glv.get("/sim")["glv"]["columns"] == strobes + 3 * 7 + 1)
    assert not glv.get("/glv/playback")["playing"]
    assert ribbons(glv) == [0] * PIXELS
    assert (screen_codes(glv, hold=True) == codes).all()


def test_rates_and_refusals(glv):
    put_codes(glv, "flat", np.full((1, PIXELS), 300))
    top = glv.get("/glv/playback")["max_column_rate_hz"]
    for asked, clocks in [(top, 308), (100000, 1080), (1, 108000000)]:
        playback = glv.ok("PUT", "/glv/playback", {"pattern": "flat", "column_rate_hz": asked})
        assert playback["actual_column_rate_hz"] == pytest.approx(108e6 / clocks, abs=0.001)

    for body, status, word in [
        ({"pattern": "flat", "column_rate_hz": top + 1}, 400, "column_rate_hz"),
        ({"pattern": "flat", "loops": 1.5}, 400, "whole"), ({"pattern": "../x"}, 400, "pattern"),
        ({"pattern": "none"}, 404, "none"), ({}, 400, "pattern"),
    ]:
        glv.request("PUT", "/glv/playback", body).refused(status, word)
    assert glv.get("/glv/playback")["column_rate_hz"] == 1
    glv.request("DELETE", "/glv/patterns/flat").refused(409, "playing")

    assert not glv.ok("DELETE", "/glv/playback")["playing"]
    wait_for(lambda: ribbons(glv) == [0] * PIXELS)
    glv.power(False)
    glv.request("PUT", "/glv/playback", {"pattern": "flat"}).refused(409, "power")


def test_a_pattern_that_plays_is_replaced_whole_or_not_at_all(glv):
    old, new = random_codes(5, seed=1), random_codes(9, seed=2)
    put_codes(glv, "p", old)
    play(glv, "p", column_rate_hz=2000)
    glv.request("PUT", "/glv/patterns/p", png_of(scene(height=PIXELS))[:-500]).refused(400, "PNG")
    assert (screen_codes(glv) == old).all()
    put_codes(glv, "p", new)
    wait_for(lambda: np.array_equal(screen_codes(glv), new))


def test_max_code_binds_patterns_and_the_stream(start):
    glv = start(GLV_ONLY + "max_code = 600\n")
    glv.power(True)
    codes = random_codes(3)
    assert "limit" in put_codes(glv, "p", codes)["warnings"][0]
    play(glv, "p")
    assert (screen_codes(glv) == np.minimum(codes, 600)).all()
    with Socket(glv, "/glv/stream") as socket:
        socket.send(np.full(PIXELS, 1023, "<u2").tobytes())
        wait_for(lambda: ribbons(glv) == [600] * PIXELS)


def test_streamed_columns_arrive_whole_however_they_are_split(glv):
    codes = random_codes(3000)
    data = codes.tobytes()
    strobes = glv.get("/sim")["glv"]["columns"]
    with Socket(glv, "/glv/stream?column_rate_hz=20000") as socket:
        socket.send([data[at:at + 100003] for at in range(0, len(data), 100003)])
        wait_for(lambda: glv.get("/sim")["glv"]["columns"] == strobes + 3000)
        assert ribbons(glv) == list(codes[-1])
        assert glv.get("/glv/playback")["streaming"]

        for message, word in [(data[:2175], "2176"), (b"\xff" * 2176, "1023"), ("text", "binary")]:
            socket.send(message)
            assert word in socket.event("error")["detail"]
        assert glv.get("/sim")["glv"]["columns"] == strobes + 3000

        glv.ok("DELETE", "/glv/playback")
        socket.send(data[:2176])
        assert socket.event("error")["status"] == 409
    wait_for(lambda: ribbons(glv) == [0] * PIXELS)


def test_the_stream_needs_the_power_on(daemon):
    with pytest.raises(Refused) as refusal:
        Socket(daemon, "/glv/stream")
    assert refusal.value.status_code == 409
