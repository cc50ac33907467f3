"""--probe, through the Linux back ends and the test double."""

import sys

import pytest

from harness import ROOT, SIM, run_lumend

sys.path.insert(0, str(ROOT / "tests" / "double"))
from board import Board  # noqa: E402 (the line above puts it on the path)


@pytest.fixture
def probe(tmp_path):
    def run(config, *sets, env=None):
        path = tmp_path / "board.conf"
        path.write_text(config)
        options = [f"--set={each}" for each in (f"daemon.state_dir={tmp_path}", *sets)]
        result = run_lumend("--config", path, "--probe", *options, env=env)
        failures = {line.split()[1]: line for line in result.stdout.splitlines()
                    if line.startswith("FAIL")}
        assert result.returncode == bool(failures), result.stderr
        return result.stdout, failures

    return run


def test_a_sound_board_passes_and_stays_dark(probe):
    with Board() as board:
        output, failures = probe(board.config(), env=board.env())
        assert failures == {}
        for words in ["runs at 80000 Hz", "id: 60", "module_type", "gpiochip0:17 is held active"]:
            assert words in output
        assert not any(entry["emitting"] for entry in board.log("i2c", "set", "release"))
        assert not any(entry["level"] for entry in board.log("set", "request")
                       if entry["role"] == "GLV HV_EN")
        assert board.state()["violations"] == []


def test_every_mistake_is_listed_with_its_mend(probe):
    with Board(glv_clock_hz=100_000) as board:
        _, failures = probe(board.config(), "safety.heartbeat_gpio=NO_SUCH_LINE",
                            "light.bus=/dev/i2c-2", "light.bus_clock_hz=400000", env=board.env())
    assert failures.keys() == {"safety.heartbeat_gpio", "light.bus", "light", "glv"}
    assert "NO_SUCH_LINE" in failures["safety.heartbeat_gpio"]
    assert "bus_clock_hz" in failures["light.bus"]
    assert "identify the chip" in failures["light"]
    assert "clock-frequency" in failures["glv"]


def test_an_open_interlock_keeps_the_light_driver_disabled(probe):
    with Board(glv=False) as board:
        board.inject("interlock_open")
        output, failures = probe(board.config(), env=board.env())
        assert failures.keys() == {"safety.interlock_gpio"} and "not tried" in output
        assert board.log("i2c", "set") == []


def test_supplies_are_raised_for_the_parts_and_vsync_is_counted(probe):
    output, failures = probe(SIM, "safety.supply1_gpio=sim", "engine.vsync_gpio=sim")
    assert failures == {} and output.count("it answers") == 2 and " Hz" in output
