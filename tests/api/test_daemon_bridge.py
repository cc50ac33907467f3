"""Streams that the daemon wrote, through the FPGA bridge and through the module's model."""

import sys

import numpy as np
import pytest

from harness import GLV_ONLY, ROOT, wait_for
from pictures import put_codes, random_codes, screen_codes

sys.path.insert(0, str(ROOT / "tests" / "bridge"))
from bridge_check import check_stream  # noqa: E402 (the line above puts it on the path)

CODES = random_codes(9)
LOOPS = 2

# The clock over Table 3-10's 308 or 290 clocks.
full_rates = pytest.mark.parametrize("timing, clock_hz, rate_khz", [
    ("simple", 108_000_000, 350.6), ("advanced", 108_000_000, 372.4),
    ("simple", 66_000_000, 214.3), ("advanced", 66_000_000, 227.6),
])


def play_at_full_rate(start, timing, clock_hz, downlink):
    """Returns the daemon, once it has played, and the rate that it reported."""
    glv = start(GLV_ONLY, [f"glv.timing={timing}", f"glv.serializer_clock_hz={clock_hz}",
                           f"glv.downlink={downlink}"])
    put_codes(glv, "noise", CODES)
    glv.power(True)
    top_hz = glv.get("/glv/playback")["max_column_rate_hz"]
    playback = glv.ok("PUT", "/glv/playback",
                      {"pattern": "noise", "column_rate_hz": top_hz, "loops": LOOPS})
    wait_for(lambda: not glv.get("/glv/playback")["playing"], "the last loop")
    return glv, playback["actual_column_rate_hz"]


@full_rates
def test_the_bridge_plays_what_was_uploaded(start, tmp_path, timing, clock_hz, rate_khz):
    _, reported_hz = play_at_full_rate(start, timing, clock_hz, tmp_path / "stream")
    played = check_stream(tmp_path / "stream", clock_hz, timing)

    zeros = np.zeros_like(CODES[:1])
    assert np.array_equal(played.columns, np.concatenate([zeros, *[CODES] * LOOPS, zeros]))
    assert round(played.column_rate_hz / 1e3, 1) == rate_khz
    assert reported_hz == pytest.approx(played.column_rate_hz, abs=0.001)
    assert (played.dry_clocks, played.underflow) == (0, False)


@full_rates
def test_the_model_latches_what_was_uploaded(start, timing, clock_hz, rate_khz):
    glv, reported_hz = play_at_full_rate(start, timing, clock_hz, "sim")

    assert round(reported_hz / 1e3, 1) == rate_khz
    assert np.array_equal(screen_codes(glv, hold=True), CODES)
    model = glv.get("/sim")
    assert model["glv"]["columns"] == 1 + LOOPS * len(CODES) + 1
    assert model["violations"] == []
