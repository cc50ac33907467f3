"""The frame queue, over REST and over WebSocket."""

import asyncio
import struct

import pytest

from harness import LIGHT_ONLY, wait_for
from sockets import Socket


@pytest.fixture
def lit(start):
    light = start(LIGHT_ONLY, ["engine.frame_queue=500", "engine.frame_rate_hz=120"])
    light.ok("PATCH", "/light", {"brightness": 1})
    light.power(True)
    return light


def test_the_last_frame_holds_until_it_is_deleted(lit):
    lit.ok("POST", "/light/frames", {"frames": [[1, 1, 1], [0.5, 0.25, 0]]})
    frames = wait_for(lambda: (now := lit.get("/light/frames"))["underruns"] and now)
    assert (frames["used"], frames["underruns"], frames["held"]) == (2, 1, [0.5, 0.25, 0])
    assert sum(bucket["count"] for bucket in frames["lateness"]["histogram"]) == frames["count"]
    currents = lit.get("/sim")["current_ma"]
    assert currents == pytest.approx({"red": 350, "green": 175, "blue": 0}, abs=0.7)

    lit.ok("DELETE", "/light/frames")
    assert lit.get("/sim")["current_ma"]["blue"] == pytest.approx(500, abs=0.7)


def test_bad_frames_queue_nothing(lit):
    for frames, word in [([[1, 1, 1], [1, 1, 1.1]], "frames[1]"), ([[1, 1]], "3 numbers"),
                         ([], "one or more"), ([[1, "1", 1]], "frames[0]"), (3, "array")]:
        lit.request("POST", "/light/frames", {"frames": frames}).refused(400, word)
    lit.request("POST", "/light/frames", {"frames": [[0, 0, 0]] * 501}).refused(413, "500")
    frames = lit.get("/light/frames")
    assert frames["queued"] == frames["used"] == 0


def test_a_full_queue_refuses_over_rest_and_power_off_empties_it(lit):
    batch = {"frames": [[1, 1, 1]] * 500}
    lit.ok("POST", "/light/frames", batch)
    lit.request("POST", "/light/frames", batch).refused(429, "room")
    lit.power(False)
    assert lit.get("/light/frames")["queued"] == 0
    lit.request("POST", "/light/frames", batch).refused(409, "power")


def test_binary_frames_wait_for_room_and_none_is_dropped(start):
    light = start(LIGHT_ONLY, ["engine.frame_queue=8", "engine.frame_rate_hz=120"])
    light.power(True)
    with Socket(light) as socket:
        socket.send(b"".join(struct.pack("<3H", n, 0, 65535) for n in range(655, 65536, 655)))
        socket.send(b"12345")
        assert "6 bytes" in socket.event("error")["detail"]
    wait_for(lambda: light.get("/light/frames")["used"] == 100)
    assert light.get("/light/frames")["held"] == pytest.approx([65500 / 65535, 0, 1], abs=1e-6)


def test_a_full_queue_pushes_back_on_the_sender(lit):
    with Socket(lit) as socket:
        with pytest.raises(asyncio.TimeoutError):
            for _ in range(2000):  # 120 MB, more than the kernel's buffers hold
                socket.send(b"\xff" * 60000, timeout=2)
        assert lit.get("/light/frames")["queued"] <= 500
        lit.power(False)
