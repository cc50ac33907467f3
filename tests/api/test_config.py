"""The command line and the configuration file."""

import pytest

from harness import LIGHT_ONLY, ROOT, SIM, run_lumend


@pytest.fixture
def check(tmp_path):
    def check_text(text, *arguments):
        path = tmp_path / "test.conf"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return run_lumend("--config", path, "--check-config", *arguments)

    return check_text


def line_of(text, part):
    return text[:text.index(part)].count("\n") + 1


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.conf")), ids=lambda p: p.name)
def test_the_examples_are_valid(path):
    result = run_lumend("--config", path, "--check-config")
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("old, new, words", [
    ("max_current_ma = 500", "max_curent_ma = 500", ["unknown key", "light.blue.max_current_ma"]),
    ("frame_rate_hz = 60", "frame_rate = 60", ["engine.frame_rate_hz"]),
    ("frame_rate_hz = 60", "interlock_gpio=sim", ["nearest is safety.interlock_gpio"]),
    ("[safety]", "[saftey]", ["unknown section", "[safety]"]),
    ("[safety]", "[safety", ["[name]"]),
    ("[light]", "[ligth]", ["unknown section", "[light]"]),
    ("[light.red]", "[red]", ["unknown section", "[light.red]"]),
    ("chip = m08889", "chp = m08889", ["unknown key", "light.chip"]),
    ("bus = sim", "bus = 1", ["/dev/i2c-1"]),
    ("state_dir = build/state", "state_dir = ~/state", ["without ~"]),
    ("disable_gpio = sim", "disable_gpio = 17", ["CHIP:OFFSET"]),
    ("disable_gpio = sim", "disable_gpio = gpiochip0 17", ["CHIP:OFFSET"]),
    ("frame_rate_hz = 60", "frame_rate_hz = 2000", ["from 24 to 1000"]),
    ("frame_rate_hz = 60", "frame_rate_hz = 59,94", ["a number", "59,94"]),
    ("frame_rate_hz = 60", "frame_rate_hz = nan", ["a number"]),
    ("frame_rate_hz = 60", "frame_rate_hz 60", ["KEY = VALUE"]),
    ("max_current_ma = 500", "max_current_ma = 500 mA", ["a number"]),
    ("chip = m08889", "chip = m08890", ["m08889"]),
    ("interlock_gpio = sim", "interlock_gpio = gpiochip0:5 active_low", ["active-low"]),
    ("interlock_gpio = sim", "light_trip_c = 60", ["light_derate_c"]),
    ("interlock_gpio = sim", "supply2_gpio = sim", ["supply1_gpio"]),
    ("listen = 127.0.0.1:8470", "listen = 0.0.0.0:8470", ["token_file", "/dev/urandom"]),
    ("listen = 127.0.0.1:8470", "listen = 8470", ["127.0.0.1:PORT"]),
    ("order = 1", "downlink=sim", ["already set on line"]),
])
def test_a_mistake_exits_78_with_its_line_and_its_mend(check, old, new, words):
    result = check(SIM.replace(old, new))
    assert result.returncode == 78
    assert f"test.conf:{line_of(SIM, old)}: " in result.stderr
    for word in words:
        assert word in result.stderr


def test_a_frame_rate_that_the_bus_cannot_carry_is_refused(check):
    slow_bus = ["--set", "light.bus_clock_hz=100000"]
    assert check(SIM, *slow_bus).returncode == 0
    # Six registers of three bytes, each of nine clocks, take 1.6 ms at 100 kHz.
    result = check(SIM.replace("frame_rate_hz = 60", "frame_rate_hz = 1000"), *slow_bus)
    assert result.returncode == 78
    assert f"test.conf:{line_of(SIM, 'frame_rate_hz')}: " in result.stderr
    assert "bus clock" in result.stderr


def test_a_real_bus_has_no_default_current(check):
    result = check("[light]\nchip = m08889\nbus = /dev/i2c-1\ndisable_gpio = gpiochip0:1\n")
    assert result.returncode == 78 and "max_current_ma" in result.stderr


def test_one_line_cannot_have_two_jobs(check):
    result = check(SIM, "--set", "safety.interlock_gpio=gpiochip0:5",
                   "--set", "light.disable_gpio=gpiochip0:5 active-low")
    assert result.returncode == 78 and "same line as safety.interlock_gpio" in result.stderr


@pytest.mark.parametrize("text, word", [("", "nothing to drive"), ("a = 1", "before any"),
                                        (b"\x7fELF\x02\x01\x00\x00", "not text"),
                                        ("[light.red]\nlumens = 1", "light.chip")])
def test_a_file_that_is_no_configuration_says_so(check, text, word):
    result = check(text)
    assert result.returncode == 78 and word in result.stderr


def test_set_overrides_and_is_blamed_for_its_own_mistakes(check, start):
    for assignment, word in [("engine.frame_rat_hz=50", "frame_rate_hz"), ("engine", "KEY=VALUE")]:
        result = check(SIM, "--set", assignment)
        assert result.returncode == 78 and "--set" in result.stderr and word in result.stderr
    light = start(LIGHT_ONLY, ["light.red.max_current_ma=300", "light.red.max_current_ma = 250"])
    assert light.get("/light")["primaries"]["red"]["max_current_ma"] == 250


SAVED_AS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "indented": lambda text: text.replace("\n", " \n\t").encode(),
    "no-break spaces": lambda text: text.replace(" = ", "\u00a0=\u00a0").encode(),
    "comments": lambda text: text.replace("\n", "  # 25 \u00b0C\n").encode("cp1252"),
    "a long comment": lambda text: (";" + "x" * 1000 + "\n" + text.rstrip()).encode(),
    "capitals and quotes": lambda text: text.replace("[light.blue]", "[Light.Blue]")
                                            .replace("lumens = 6", 'LUMENS="6"').encode(),
}


@pytest.mark.parametrize("how", SAVED_AS)
def test_a_file_means_the_same_however_it_was_saved(light, how):
    clean = light.get("/light")["primaries"]
    light.config.write_bytes(SAVED_AS[how](LIGHT_ONLY))
    assert light.restart().get("/light")["primaries"] == clean


def test_the_command_line(tmp_path):
    assert "--safe-off" in run_lumend("--help").stdout
    assert run_lumend("--version").stdout.startswith("lumend ")
    for arguments in [[], ["--cofig", "x"], ["x.conf"],
                      ["--config=x", "--safe-off", "--check-config"]]:
        assert run_lumend(*arguments).returncode == 64
    missing = run_lumend("--config", tmp_path / "none.conf")
    assert missing.returncode == 78 and "none.conf" in missing.stderr


def test_safe_off_is_not_stopped_by_a_mistake_about_the_network(tmp_path):
    path = tmp_path / "test.conf"
    path.write_text(SIM.replace("listen =", "token_file = /none\nlisen ="))
    result = run_lumend("--config", path, "--safe-off")
    assert result.returncode == 0, result.stderr


def test_trace_names_the_registers(start):
    light = start(LIGHT_ONLY, arguments=["--trace"])
    light.power(True)
    light.stop()
    assert "start_op" in light.log and "chip_id" in light.log
