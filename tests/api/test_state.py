"""What is kept across restarts, and what happens when the disk lets us down."""

import resource
import signal
import subprocess
import zlib

import pytest

from harness import LIGHT_ONLY, SIM, wait_for
from pictures import put_codes, random_codes, stored_codes
from sockets import Socket

LIGHT = {"brightness": 0.37, "cct_k": 4321, "duv": 0.002, "blank": True}
CODES = random_codes(20)


def fill(daemon):
    daemon.ok("PATCH", "/light", LIGHT)
    daemon.ok("PATCH", "/devices/light", {"green": {"pwm_delay_us": 8}})
    daemon.ok("PUT", "/presets/mine")
    put_codes(daemon, "p", CODES)


def test_everything_is_kept_and_the_daemon_starts_off(daemon):
    fill(daemon)
    presets = daemon.get("/presets")
    daemon.restart()
    assert LIGHT.items() <= daemon.get("/light").items()
    assert daemon.get("/devices/light")["settings"]["green"]["pwm_delay_us"] == 8
    assert daemon.get("/presets") == presets
    assert (stored_codes(daemon, "p") == CODES).all()
    status = daemon.get("/status")
    assert (status["state"], status["warnings"]) == ("off", [])


def test_a_file_is_a_versioned_header_and_its_content(daemon):
    put_codes(daemon, "p", CODES)
    data = CODES.tobytes()
    header = f"lumend 1 codes {len(data)} {zlib.crc32(data):08x}".ljust(63) + "\n"
    assert (daemon.state_dir / "patterns" / "p").read_bytes() == header.encode() + data


def test_settings_reach_the_disk_without_a_clean_exit(light):
    light.ok("PATCH", "/light", LIGHT)
    wait_for((light.state_dir / "settings").exists)
    assert LIGHT.items() <= light.restart(signal.SIGKILL).get("/light").items()


def test_a_fault_stays_latched_with_its_telemetry_and_so_does_a_clear(light):
    light.power(True)
    wait_for(lambda: light.get("/light/frames")["count"] > 40)
    light.ok("POST", "/estop")
    faults = light.get("/faults")
    assert faults["active"][0]["telemetry"][-1]["current_ma"]["red"] > 0
    assert light.restart(signal.SIGKILL).get("/faults") == faults
    light.request("PUT", "/power", {"on": True}).refused(409, "estop")

    light.ok("POST", "/faults/clear")
    assert light.restart(signal.SIGKILL).get("/faults") == {**faults, "active": []}


def test_the_history_is_bounded_and_keeps_the_newest(light):
    for _ in range(35):
        light.ok("POST", "/estop")
        light.ok("POST", "/faults/clear")
    history = light.restart().get("/faults")["history"]
    assert [fault["id"] for fault in history] == list(range(35, 3, -1))


def test_hours_count_only_light_and_are_kept(light):
    def hours():
        return light.get("/status")["light"]["hours_lit"]

    assert hours() == 0
    light.power(True)
    wait_for(lambda: hours() > 0.00005)
    light.power(False)
    lit = hours()
    light.restart()
    assert hours() == pytest.approx(lit, abs=2e-6)


DAMAGE = {
    "empty": lambda data: b"",
    "truncated": lambda data: data[:len(data) * 3 // 4],
    "one bit": lambda data: data[:-5] + bytes([data[-5] ^ 1]) + data[-4:],
    "zeros": lambda data: bytes(len(data)),
    "a later format": lambda data: data.replace(b"lumend 1", b"lumend 9"),
}


@pytest.mark.parametrize("how", DAMAGE)
def test_damaged_files_are_set_aside_and_reported_and_the_latch_counts_as_set(daemon, how):
    fill(daemon)
    daemon.ok("POST", "/estop")
    daemon.ok("POST", "/faults/clear")
    daemon.stop()
    damaged = {}
    for name in ["settings", "presets", "faults", "patterns/p"]:
        path = daemon.state_dir / name
        damaged[path.name] = DAMAGE[how](path.read_bytes())
        path.write_bytes(damaged[path.name])

    daemon.start()
    daemon.request("GET", "/glv/patterns/p/data").refused(404, '"p"')
    assert daemon.get("/presets") == {"presets": []}
    assert daemon.fault_codes() == ["state_damaged"]
    wait_for(lambda: all(f"damaged/{name}.1" in str(daemon.get("/status")["warnings"])
                         for name in damaged))
    assert daemon.restart(signal.SIGKILL).fault_codes() == ["state_damaged"]

    fill(daemon)
    daemon.ok("POST", "/faults/clear")
    daemon.restart()
    for name, data in damaged.items():
        assert (daemon.state_dir / "damaged" / f"{name}.1").read_bytes() == data


def test_a_stored_white_that_no_longer_fits_is_reported_and_not_lost(light):
    light.ok("PATCH", "/light", {"brightness": 1, "xy": [0.2, 0.7]})
    light.config.write_text(LIGHT_ONLY.replace("0.170, 0.797", "0.3, 0.6"))
    status = light.restart().get("/status")
    assert "gamut" in status["warnings"][0] and status["light"]["brightness"] <= 0.1
    light.config.write_text(LIGHT_ONLY)
    assert light.restart().get("/light")["xy"] == [0.2, 0.7]


def test_a_disk_that_takes_no_more_fails_the_request_and_nothing_else(daemon):
    fill(daemon)
    presets = daemon.get("/presets")
    daemon.power(True)
    limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (70, limits[1]))

    daemon.request("PUT", "/presets/other").refused(507, "presets")
    daemon.request("PUT", "/glv/patterns/p?format=raw", bytes(217600)).refused(507, "upload")
    daemon.ok("PATCH", "/light", {"blank": False})
    wait_for(lambda: "cannot store settings" in str(daemon.get("/status")["warnings"]))
    assert daemon.get("/sim")["emitting"]
    assert daemon.get("/presets") == presets and (stored_codes(daemon, "p") == CODES).all()
    assert list((daemon.state_dir / "drafts").iterdir()) == []

    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, limits)
    assert daemon.restart().get("/light")["blank"] is False


def test_ten_thousand_changes_cause_a_handful_of_writes(light):
    versions = set()
    settings = light.state_dir / "settings"
    with Socket(light) as socket:
        for batch in range(100):
            ids = [socket.ask("PATCH", "/light", {"brightness": (batch * 100 + n + 1) / 10000})
                   for n in range(100)]
            assert all(socket.reply()["status"] == 200 for _ in ids)
            versions.add(settings.stat().st_mtime_ns if settings.exists() else None)
    assert len(versions) <= 6
    assert light.restart().get("/light")["brightness"] == 1
    assert light.log.count("PATCH") < 200


def test_a_second_daemon_on_the_same_directory_refuses_to_start(light):
    light.power(True)
    second = subprocess.run(light.command, capture_output=True, text=True, timeout=60)
    assert second.returncode == 1 and str(light.state_dir) in second.stderr
    assert light.get("/sim")["emitting"]


def reboot(daemon):
    """To the daemon, a boot is a boot id that differs from the recorded one."""
    daemon.stop()
    data = b'{"boot_id":"another"}'
    header = f"lumend 1 json {len(data)} {zlib.crc32(data):08x}".ljust(63) + "\n"
    (daemon.state_dir / "boot").write_bytes(header.encode() + data)
    daemon.start()


def test_autostart_lights_once_a_boot_and_never_past_a_fault(start):
    light = start(LIGHT_ONLY, ["engine.autostart=yes"])
    light.wait_for_state("on")
    light.restart(signal.SIGKILL)
    wait_for(lambda: "staying dark" in light.log)
    assert light.get("/power")["state"] == "off"

    reboot(light)
    light.wait_for_state("on")
    light.ok("POST", "/estop")
    reboot(light)
    wait_for(lambda: "staying dark" in light.log)
    light.ok("POST", "/faults/clear")
    light.restart()
    wait_for(lambda: "staying dark" in light.log)
    assert not light.get("/sim")["emitting"]


def test_a_board_without_its_light_keeps_the_lights_settings(daemon):
    fill(daemon)
    daemon.config.write_text("[glv]\nbus = sim\n")
    daemon.restart()
    daemon.config.write_text(SIM)
    assert LIGHT.items() <= daemon.restart().get("/light").items()
