"""The unmodified daemon through its Linux back ends, with the test double in place of a board."""

import signal
import subprocess
import sys

import numpy as np
import pytest

from harness import PATIENCE_S, ROOT, Daemon, wait_for

sys.path.insert(0, str(ROOT / "tests" / "double"))
from board import LINES, SOURCES, Board  # noqa: E402 (the line above puts it on the path)

POLARITIES = pytest.mark.parametrize("inverted", [(), tuple(LINES)], ids=["direct", "inverted"])
# Whether each output is active in its safe state.
SAFE = {"light disable": True, "GLV HV_EN": False}
M08889, PSOC = 0x4D, 0x29
SPI = {"mode": 3, "select_high": True, "three_wire": True, "command_bits": 2, "read_command": 3,
       "write_command": 2, "address_bits": 8, "read_trailing_clocks": 1,
       "write_trailing_clocks": 0}


@pytest.fixture
def boards():
    started = []
    yield started
    for board in started:
        board.stop()


@pytest.fixture
def rig(boards, start):
    """rig(sets, **wiring) gives a board and a daemon on it. The board ends after the daemon."""
    def start_both(sets=(), **wiring):
        board = Board(**wiring).start()
        boards.append(board)
        return board, start(board.config(), sets, board.env())

    return start_both


def light_up(board, daemon, brightness=0.5):
    daemon.ok("PATCH", "/light", {"brightness": brightness})
    daemon.power(True)
    return wait_for(lambda: (state := board.state())["light"]["emitting"] and state, "light")


def is_safe(board, entry):
    return entry["level"] == (SAFE[entry["role"]] != (entry["role"] in board.inverted))


def assert_within_limits(board):
    """Covers everything since the board began, and so since before the daemon's first step."""
    state = board.state()
    assert state["violations"] == []
    for name, source in SOURCES.items():
        assert state["light"]["peak_current_ma"][name] <= source["max_current_ma"]
    requests = [entry for entry in board.log("request") if entry["role"] in SAFE]
    assert {entry["role"] for entry in requests} == set(SAFE) & set(board.roles)
    assert all(entry["output"] and is_safe(board, entry) for entry in requests)


def assert_dark(board):
    """With every line released: DIS floats, and the module pulls HV_EN up."""
    state = board.state()
    assert not any(line["held"] for line in state["lines"].values())
    assert not state["light"]["emitting"]
    assert not board.glv or not state["glv"]["high_voltage"]


def shapes(board, bus):
    """Each kind of transfer on a bus, as (address, is a read, length) for each of its messages."""
    return {tuple((m["address"], m["read"], len(m["data"])) for m in entry["messages"])
            for entry in board.log("i2c") if entry["bus"] == bus}


def show_picture(board, daemon):
    """Plays random codes, and waits until the SLM212 models hold exactly those."""
    codes = np.random.default_rng(1).integers(0, 1024, (16, 1088), dtype="<u2")
    daemon.ok("PUT", "/glv/patterns/noise?format=raw", codes.tobytes())
    board.begin_scan(len(codes))
    daemon.ok("PUT", "/glv/playback", {"pattern": "noise", "column_rate_hz": 200, "loops": 0})

    def matches():
        # No mirror is there to say which column is the first.
        seen = np.asarray(board.screen("codes")).T
        return any(np.array_equal(np.roll(seen, n, axis=0), codes) for n in range(len(codes)))

    wait_for(matches, "the picture")


@pytest.mark.parametrize("wiring", [{}, {"smbus_only": {"light"}, "inverted": tuple(LINES)}],
                         ids=["i2c", "smbus_inverted"])
def test_power_brightness_and_picture(rig, wiring):
    board, daemon = rig(**wiring)
    daemon.wait_for_state("off")
    assert not any(entry["emitting"] for entry in board.log())

    half = light_up(board, daemon)
    assert half["glv"]["high_voltage"]
    daemon.ok("PATCH", "/light", {"brightness": 1, "gains": {"red": 1, "green": 1, "blue": 1}})
    full = {name: source["max_current_ma"] for name, source in SOURCES.items()}
    wait_for(lambda: board.state()["light"]["current_ma"] == pytest.approx(full, rel=0.01),
             "full current")
    show_picture(board, daemon)
    daemon.power(False)
    state = board.state()
    assert not state["light"]["emitting"] and not state["glv"]["high_voltage"]
    assert daemon.fault_codes() == []
    assert_within_limits(board)

    # The M08889 promises no auto-increment: a message is one register.
    write, read = (M08889, False, 2), ((M08889, False, 1), (M08889, True, 1))
    light = shapes(board, board.light_bus)
    if board.smbus_only:
        assert light == {(write,), read}
    else:
        assert all(shape == read or set(shape) == {write} for shape in light)
        assert any(shape.count(write) > 1 for shape in light)
    assert all(entry["smbus"] == (bool(board.smbus_only) and entry["bus"] == board.light_bus)
               for entry in board.log("i2c"))

    # The PSoC needs a STOP after every message. Table 3-31 orders the commands.
    assert all(len(shape) == 1 and shape[0][0] == PSOC for shape in shapes(board, board.glv_bus))
    commands = [message["data"][0] for entry in board.log("i2c") for message in entry["messages"]
                if message["address"] == PSOC and not message["read"]]
    acts = [command for command in commands if command >> 5 in (0b010, 0b111)]
    assert acts[acts.index(0xE2):][:8] == [0xE2, 0xE4, 0xE3, 0xE5, 0xE1, 0x42, 0x41, 0x40]
    assert acts[-1] == 0xE0


def test_a_chip_on_three_wire_spi(rig):
    sets = [f"light.spi_{key}={str(value).lower()}" for key, value in SPI.items()]
    board, daemon = rig([*sets, "light.accept_inferred=yes"], chip="m08888", glv=False,
                        light={"spi": SPI})
    light_up(board, daemon)
    daemon.power(False)
    assert_within_limits(board)
    transfers = board.log("spi")
    assert {(t["mode"], t["select_high"], t["three_wire"]) for t in transfers} == {(3, True, True)}
    assert {(m["out_bits"], m["in_bits"]) for t in transfers for m in t["messages"]} == {
        (18, 0), (10, 9)}


@POLARITIES
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT], ids=["term", "int"])
def test_a_signal_while_lit_ends_dark(rig, inverted, number):
    board, daemon = rig(inverted=inverted)
    light_up(board, daemon)
    daemon.stop(number)
    assert_dark(board)
    assert_within_limits(board)


# A floating DIS selects the low-power currents, which a dim light has least room for.
@pytest.mark.parametrize("brightness, wiring", [
    (0.5, {}), (0.01, {"inverted": tuple(LINES)}), (0.5, {"keeps_levels": True}),
], ids=["direct", "inverted_dim", "keeps_levels"])
def test_after_a_kill_the_current_never_rises_and_safe_off_ends_it(rig, brightness, wiring):
    board, daemon = rig(**wiring)
    before = light_up(board, daemon, brightness)["light"]["current_ma"]
    board.reset_peaks()
    daemon.stop(signal.SIGKILL)
    left = board.state()
    assert not any(line["held"] for line in left["lines"].values())
    assert all(left["light"]["peak_current_ma"][name] <= before[name] for name in SOURCES)
    killed = len(board.log())

    done = subprocess.run([*daemon.command, "--safe-off"], env=daemon.env, capture_output=True,
                          text=True, timeout=PATIENCE_S)
    assert done.returncode == 0, done.stderr
    assert_dark(board)
    assert_within_limits(board)
    peak = board.state()["light"]["peak_current_ma"]
    assert all(peak[name] <= before[name] for name in SOURCES)

    # Its first act on the board puts the light out, and none after that brings it back.
    acts = [entry for entry in board.log()[killed:] if entry["event"] != "release"]
    assert acts[0]["role"] == "light disable"
    assert not any(entry["emitting"] for entry in acts)


@POLARITIES
def test_a_restart_after_a_kill_starts_dark_and_can_light_again(rig, inverted):
    board, daemon = rig(inverted=inverted)
    light_up(board, daemon)
    show_picture(board, daemon)
    daemon.restart(signal.SIGKILL).wait_for_state("off")
    since = [entry for entry in board.log() if entry["pid"] == daemon.process.pid]
    assert since and not any(entry["emitting"] for entry in since)
    assert not board.state()["glv"]["high_voltage"]
    light_up(board, daemon)
    assert_within_limits(board)


@pytest.mark.parametrize("arguments", [(), ("--safe-off",)], ids=["serve", "safe_off"])
def test_a_second_daemon_on_the_same_lines_is_refused(rig, tmp_path, arguments):
    board, daemon = rig(glv=False)
    light_up(board, daemon)
    second = Daemon(tmp_path / "second", board.config(), env=board.env(), arguments=arguments)
    done = subprocess.run(second.command, env=second.env, capture_output=True, text=True,
                          timeout=PATIENCE_S)
    assert done.returncode == 1
    assert '/dev/gpiochip0:17: the line is held by "lumend light disable"' in done.stderr
    assert {entry["event"] for entry in board.log() if entry["pid"] != daemon.process.pid} == {
        "busy"}
    assert board.state()["light"]["emitting"] and daemon.fault_codes() == []


@POLARITIES
@pytest.mark.parametrize("fault, code", [("interlock_open", "interlock"),
                                         ("vsync_lost", "vsync_lost"), ("light_bus", "light_bus")])
def test_a_fault_on_the_board_darkens_by_the_disable_line(rig, inverted, fault, code):
    board, daemon = rig(["engine.vsync_timeout_ms=1000"], inverted=inverted, glv=False,
                        roles=["light disable", "interlock", "vsync"])
    light_up(board, daemon)
    board.inject(fault)
    daemon.wait_for_state("fault")
    assert daemon.fault_codes() == [code]
    assert not board.state()["light"]["emitting"]
    assert is_safe(board, board.log("set")[-1])
    assert_within_limits(board)


def test_a_downlink_whose_reader_goes_is_a_fault(rig):
    board, daemon = rig()
    light_up(board, daemon)
    board.inject("downlink_closed")
    daemon.wait_for_state("fault")
    assert daemon.fault_codes() == ["glv_downlink"]
    state = board.state()
    assert not state["light"]["emitting"] and not state["glv"]["high_voltage"]


@pytest.mark.parametrize("sets, wiring, words", [
    (["light.bus=/dev/i2c-9"], {"glv": False}, ["/dev/i2c-9", "load the i2c-dev module"]),
    (["light.bus=/dev/i2c-2"], {"glv": False}, ["/dev/i2c-2", "no answer"]),
    ([], {"glv_clock_hz": 100_000}, ["/dev/i2c-2", "100000 Hz", "clock-frequency"]),
    ([], {"smbus_only": {"glv"}}, ["PSoC", "not supported"]),
], ids=["no_bus", "wrong_bus", "fast_bus", "glv_on_smbus"])
def test_an_unusable_bus_is_named_and_power_is_refused(rig, sets, wiring, words):
    board, daemon = rig(sets, **wiring)
    daemon.wait_for_state("fault")
    detail = daemon.get("/faults")["active"][0]["detail"]
    assert all(word in detail for word in words), detail
    daemon.request("PUT", "/power?wait=true", {"on": True}).refused(409)
    assert not any(entry["emitting"] for entry in board.log())
