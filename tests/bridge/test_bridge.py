"""The bridge under Icarus Verilog, on streams built here from the manual's tables."""

import numpy as np
import pytest

from bridge_check import StreamError, check_stream

COL = 1 << 24
ZIP = (0xC00C00, 0xC00C00)
IDLE = (0, 0)
COLUMNS = np.random.default_rng(1).integers(0, 1024, (5, 1088))

both_clocks = pytest.mark.parametrize("clock_hz", [66e6, 108e6])


def hold(clocks):
    return (0x80000000, clocks)


def packet(column):
    """Table 3-4."""
    words = (0x400400 | column[:544] | column[544:] << 12).tolist()
    data = list(zip(words[0::2], words[1::2]))
    return [ZIP, ZIP, IDLE, IDLE, *data[:270], IDLE, IDLE, *data[270:]]


def simple(columns, gap=26, rest=3, width=1):
    """Table 3-10."""
    tail = [hold(gap), *[(COL, 0)] * width, hold(rest)]
    return [record for column in columns for record in packet(column) + tail]


def advanced(columns, col_at=14):
    """Table 3-10's 290 clocks, with each strobe on a clock of the next packet."""
    records = packet(columns[0])
    for column in columns[1:]:
        following = packet(column)
        following[col_at] = (following[col_at][0] | COL, following[col_at][1])
        records += [hold(12), *following]
    return records + [hold(26), (COL, 0), hold(3)]


def without(records, first, count):
    return records[:first] + records[first + count:]


def control_register(first=0x701701, second=0x701701):
    """Step 1 of Table 3-5."""
    return [(0xE07E07, 0xE07E07)] * 2 + [(first, first), (second, second), hold(2)]


@pytest.fixture
def play(tmp_path):
    def run(records, clock_hz=108e6, timing="simple", **bench):
        np.array(records, "<u4").tofile(tmp_path / "stream")
        return check_stream(tmp_path / "stream", clock_hz, timing, **bench)
    return run


@pytest.mark.parametrize("build, clock_hz, rate_khz", [
    (simple, 108e6, 350.6), (advanced, 108e6, 372.4),
    (simple, 66e6, 214.3), (advanced, 66e6, 227.6),
])
def test_full_rate(play, build, clock_hz, rate_khz):
    result = play(build(COLUMNS), clock_hz, build.__name__)
    assert np.array_equal(result.columns, COLUMNS)
    assert round(result.column_rate_hz / 1e3, 1) == rate_khz
    assert (result.dry_clocks, result.underflow) == (0, False)


def test_the_fifth_clock_carries_pixels_1_2_545_and_546(play):
    records = simple(np.zeros((1, 1088), int))
    records[4] = (0x621401, 0x622402)
    [column] = play(records).columns
    assert {pixel + 1: column[pixel] for pixel in column.nonzero()[0]} == {
        1: 1, 2: 2, 545: 545, 546: 546}


def test_a_long_hold_is_exact(play):
    assert play(simple(COLUMNS[:2], rest=66000 - 305), 66e6).column_rate_hz == 1000


@both_clocks
def test_the_latest_advanced_strobe(play, clock_hz):
    assert np.array_equal(play(advanced(COLUMNS, 21), clock_hz, "advanced").columns, COLUMNS)


def test_the_strobe_after_the_set_up_needs_10_ns(play):
    assert len(play(control_register() + simple(COLUMNS[:1], rest=2, width=2)).columns) == 1
    assert len(play(control_register() + simple(COLUMNS[:1]), 66e6).columns) == 1
    with pytest.raises(StreamError, match="under 10 ns"):
        play(control_register() + simple(COLUMNS[:1]))


BAD_STREAMS = {
    "early strobe": (simple(COLUMNS[:1], gap=25, rest=4), "simple", "early"),
    "early advanced strobe": (advanced(COLUMNS[:2], 13), "advanced", "early"),
    "late advanced strobe": (advanced(COLUMNS[:2], 22), "advanced", "late"),
    "advanced taken as simple": (advanced(COLUMNS[:2]), "simple", "t_C2Z"),
    "no first wait": (without(simple(COLUMNS[:1]), 2, 2), "simple", "wait state"),
    "no last wait": (without(simple(COLUMNS[:1]), 274, 2), "simple", "wait state"),
    "short packet": (without(simple(COLUMNS[:1]), 100, 2), "simple", "short"),
    "odd period": (simple(COLUMNS[:2], rest=4), "simple", "even clock"),
    "unrepeated word": (control_register(second=0x700700), "simple", "not repeated"),
    "zero hold": (simple(COLUMNS[:1]) + [hold(0)], "simple", "zero clocks"),
    "reserved bit": ([(0, COL), IDLE], "simple", "reserved"),
}


@both_clocks
@pytest.mark.parametrize("name", BAD_STREAMS)
def test_a_bad_stream_is_caught(play, clock_hz, name):
    records, timing, text = BAD_STREAMS[name]
    with pytest.raises(StreamError, match=text):
        play(records, clock_hz, timing)


@both_clocks
@pytest.mark.parametrize("starve", [10, 300])
def test_starvation_delays_columns_but_spoils_none(play, clock_hz, starve):
    result = play(simple(COLUMNS), clock_hz, starve=starve, seed=int(clock_hz))
    assert np.array_equal(result.columns, COLUMNS)
    assert result.underflow
    assert result.dry_clocks > 0 and result.dry_clocks % 2 == 0


# Counted in records: the packet is 1 to 278, its last wait state 275 and 276, and COL 280.
@pytest.mark.parametrize("pause, flagged", [
    (1, False), (2, True), (101, True), (276, True), (277, True), (278, False), (280, False),
    (281, False),
])
def test_running_dry_is_flagged_only_inside_a_packet(play, pause, flagged):
    result = play(simple(COLUMNS[:3]), pause=281 + pause)
    assert np.array_equal(result.columns, COLUMNS[:3])
    assert result.dry_clocks > 0
    assert result.underflow == flagged


def test_starving_an_advanced_strobe_makes_it_late_and_is_flagged(play):
    with pytest.raises(StreamError, match="late.*underflow is flagged"):
        play(advanced(COLUMNS[:2]), timing="advanced", pause=279 + 8)


@pytest.mark.parametrize("cut", [100, 101])
def test_a_reset_forgets_a_cut_stream(play, cut):
    result = play(packet(COLUMNS[0])[:cut] + simple(COLUMNS[1:3]), reset=cut)
    assert np.array_equal(result.columns, COLUMNS[1:3])
    assert not result.underflow
