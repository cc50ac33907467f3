"""Plays a downlink stream through the bridge, and holds its pins to the GLV module's manual."""

import dataclasses
import itertools
import pathlib
import statistics
import subprocess
import tempfile

import numpy as np

HERE = pathlib.Path(__file__).resolve().parent
SOURCES = [HERE / "bench.v", HERE.parents[1] / "fpga" / "lumen_bridge.v"]

HOLD = 0x80000000
# Icarus takes some seconds for this many.
MAX_CLOCKS = 2_000_000
PAIRS = 136
# ALE and EN of both drivers on a word (Table 3-2).
CONTROL, ZIP, DATA = 0xC00C00, 0xC00C00, 0x400400


class StreamError(AssertionError):
    """The stream, or what the bridge made of it, breaks a rule."""


@dataclasses.dataclass
class Playback:
    columns: np.ndarray  # 1088 codes for each strobe
    column_rate_hz: float  # from the median time between strobes; None with fewer than two
    underflow: bool  # the bridge's flag, at the end
    dry_clocks: int  # that the bridge put in before the last strobe


@dataclasses.dataclass
class _Packet:
    zip_clock: int
    clocks: list = dataclasses.field(default_factory=list)  # of its data words
    words: list = dataclasses.field(default_factory=list)

    def codes(self):
        """Table 3-4: E1 has the odd pixels, and D12-D21 the upper half of the array."""
        words = np.array(self.words).ravel()
        return np.concatenate([words & 0x3FF, words >> 12 & 0x3FF])


def _require(condition, text):
    if not condition:
        raise StreamError(text)


def _check_records(path):
    data = pathlib.Path(path).read_bytes()
    _require(len(data) % 8 == 0, "the stream ends inside a record")
    e1, e2 = np.frombuffer(data, "<u4").reshape(-1, 2).T.astype(np.int64)
    hold = e1 == HOLD
    _require(e2[hold].all(), "a hold of zero clocks")
    _require(not (e1[~hold] >> 25 | e2[~hold] >> 24).any(), "reserved bits are set")
    clocks = np.where(hold, e2, 1).sum()
    if clocks > MAX_CLOCKS:
        raise ValueError(f"{clocks} clocks are too many to simulate: use a higher column rate")


def _simulate(path, options):
    """Returns {clock: (e1, e2, col, dry, underflow)}, without the stream's own idle clocks."""
    with tempfile.TemporaryDirectory() as folder:
        program, dump = f"{folder}/bench", pathlib.Path(folder, "pins")
        subprocess.run(["iverilog", "-Wall", "-o", program, *SOURCES], check=True)
        arguments = [f"+{name}={value}" for name, value in options.items()]
        subprocess.run(["vvp", "-n", program, f"+stream={path}", f"+pins={dump}", *arguments],
                       check=True, timeout=300)
        rows = ([int(field, 16) for field in line.split()]
                for line in dump.read_text().splitlines())
        return {clock: tuple(pins) for clock, *pins in rows}


def _cycles(pins):
    """Yields each bus cycle that is no wait state: its clock, its kind and its four words."""
    for clock in sorted({clock & ~1 for clock, row in pins.items() if (row[0] | row[1]) & DATA}):
        words = pins.get(clock, (0, 0))[:2] + pins.get(clock + 1, (0, 0))[:2]
        kinds = {word & CONTROL for word in words}
        _require(kinds in ({ZIP}, {DATA}),
                 f"clock {clock}: EN and ALE must hold for a pair that starts on an even clock")
        yield clock, kinds.pop(), words


def _packets(pins):
    packets, packet, last_clock = [], None, None
    for clock, kind, words in _cycles(pins):
        if kind == ZIP and set(words) == {ZIP}:
            packet = _Packet(clock)
            packets.append(packet)
        elif kind == ZIP or packet is None:
            _require(words[:2] == words[2:], f"clock {clock}: a word is not repeated (Table 3-5)")
            packet = None
        else:
            pair = len(packet.clocks) // 2
            _require(pair < PAIRS, f"clock {clock}: more than 1088 pixels (Table 3-4)")
            _require(pair not in (0, PAIRS - 1) or clock - last_clock > 2,
                     f"clock {clock}: a wait state is missing (section 5.3)")
            packet.clocks += [clock, clock + 1]
            packet.words += words
        last_clock = clock
    return [packet for packet in packets if packet.clocks]


def _strobes(pins):
    """Yields the clocks at whose start COL rises and falls."""
    high = sorted(clock for clock, row in pins.items() if row[2])
    for _, run in itertools.groupby(enumerate(high), lambda item: item[1] - item[0]):
        clocks = [clock for _, clock in run]
        yield clocks[0], clocks[-1] + 1


def _latched(packets, strobes, clock_ns, timing):
    """Yields the packet that each strobe latches: the last that ended before it."""
    count = 0
    for rise, fall in strobes:
        while count < len(packets) and packets[count].clocks[-1] < rise:
            count += 1
        _require(count > 0, f"clock {rise}: COL comes before any packet has ended (t_L2C)")
        packet = packets[count - 1]
        _require((rise - packet.clocks[-1] - 1) * clock_ns >= 24 * clock_ns + 18,
                 f"clock {rise}: COL is early (t_L2C, Table 3-12)")
        _require(len(packet.clocks) == 2 * PAIRS, f"clock {rise}: the packet is short (Table 3-4)")
        if count < len(packets) and timing == "simple":
            _require(fall <= packets[count].zip_clock,
                     f"clock {rise}: COL is inside the next packet (t_C2Z, Table 3-12)")
        elif count < len(packets):
            _require((fall - packets[count].clocks[0]) * clock_ns <= 19 * clock_ns - 3,
                     f"clock {rise}: COL is late (t_C2F, Table 3-13)")
        yield packet


def check_stream(path, clock_hz, timing, **bench):
    """Returns a Playback, or raises StreamError. `timing` is "simple" or "advanced".

    The keywords starve the bridge's FIFO; bench.v lists them.
    """
    if timing not in ("simple", "advanced"):
        raise ValueError(f"timing must be simple or advanced, not {timing!r}")
    # At these rates one clock is always over t_CPW.
    _require(66e6 <= clock_hz <= 108e6, "the clock must be 66 to 108 MHz (Table 3-12)")
    _check_records(path)
    pins = _simulate(path, bench)
    underflow = bool(pins[max(pins)][4])
    strobes, clock_ns = list(_strobes(pins)), 1e9 / clock_hz
    try:
        columns = [packet.codes() for packet in _latched(_packets(pins), strobes, clock_ns, timing)]
    except StreamError as error:
        raise StreamError(f"{error}; underflow is flagged" if underflow else str(error)) from None

    # A stream that starts with the drivers' set-up is a power-up, and its first strobe is step 12.
    if strobes and next(_cycles(pins))[2][0] == ZIP | 0x207207:
        _require((strobes[0][1] - strobes[0][0]) * clock_ns >= 10,
                 "the first strobe is under 10 ns (section 3.3.1)")

    rises = [rise for rise, _ in strobes]
    start = min((clock for clock, row in pins.items() if not row[3]), default=0)
    end = max(rises, default=0)
    return Playback(
        columns=np.array(columns, np.uint16).reshape(-1, 1088),
        column_rate_hz=clock_hz / statistics.median(np.diff(rises)) if len(rises) > 1 else None,
        underflow=underflow,
        dry_clocks=sum(row[3] for clock, row in pins.items() if start < clock < end))
