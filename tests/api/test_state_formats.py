"""What a release stored opens in every later one. The folders state-vN are never rewritten."""

import shutil

import numpy as np
import pytest

from harness import ROOT
from pictures import PIXELS, stored_codes


def test_format_1_opens_whole(daemon):
    daemon.stop()
    shutil.copytree(ROOT / "tests" / "api" / "state-v1", daemon.state_dir, dirs_exist_ok=True)
    status = daemon.start().get("/status")
    assert status["warnings"] == []
    assert {"brightness": 0.37, "cct_k": 4321, "duv": 0.002}.items() <= status["light"].items()
    assert status["light"]["hours_lit"] > 0.0003
    assert daemon.get("/devices/light")["settings"]["green"]["pwm_delay_us"] == 8
    assert daemon.get("/presets/show") == {"name": "show", "light": {"brightness": 1},
                                           "playback": {"pattern": "ramp", "loops": 2}}

    fault, = daemon.get("/faults")["active"]
    assert fault["code"] == "estop" and fault["telemetry"][-1]["current_ma"]["red"] > 0

    # The stored curve is sin²(π/2 · (code / 700)²), which is at half its light at 700 / √2.
    assert daemon.get("/glv/calibration")["rollover_code"][0] == pytest.approx(700, abs=3)
    assert stored_codes(daemon, "half") == pytest.approx(np.full((1, PIXELS), 495), abs=2)
    assert (stored_codes(daemon, "ramp") == np.arange(PIXELS) // 2).all()
