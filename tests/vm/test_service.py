"""The package and its units under a real kernel and systemd. `make test-vm` runs this."""

import os
import pathlib

import pytest

from machine import Machine, wait_for

CONFIG = "/etc/lumend/lumend.conf"
EXAMPLES = "/usr/share/doc/lumend/examples"
TRIAL = "/run/systemd/system/lumend.service.d/trial.conf"


@pytest.fixture(scope="module")
def installed():
    """The package, set up as docs/install.md says."""
    vm = Machine(pathlib.Path(os.environ["LUMEND_VM"]), os.environ["LUMEND_DEB"])
    try:
        vm.answer()
        vm.run("dpkg -i /guest/lumend.deb")
        vm.run(f"sed s/i2c-1/i2c-0/ {EXAMPLES}/70-lumend-board.rules "
               ">/etc/udev/rules.d/70-lumend-board.rules")
        vm.run("udevadm control --reload && udevadm trigger --settle -s gpio -s i2c-dev")
        vm.write("/etc/systemd/system/lumend.service.d/board.conf", "[Unit]",
                 r"Wants=dev-gpiochip0.device dev-i2c\x2d0.device",
                 r"After=dev-gpiochip0.device dev-i2c\x2d0.device")
        vm.run("systemctl daemon-reload")
        yield vm
    finally:
        vm.close()


@pytest.fixture
def vm(installed):
    """Stopped, with no stored state."""
    installed.run(f"sed s/i2c-1/i2c-0/ {EXAMPLES}/m08889.conf >{CONFIG}")
    # An emulated processor can stall for longer than a projector may.
    configure(installed, "safety", "hang_ms = 5000")
    installed.set_interlock(True)
    yield installed
    installed.attempt("systemctl stop lumend.socket lumend.service; systemctl reset-failed; "
                      f"rm -rf /var/lib/lumend; rm {TRIAL} && systemctl daemon-reload")


@pytest.fixture
def lit(vm):
    vm.run("systemctl start lumend")
    power_on(vm)
    return vm


def configure(vm, section, line):
    vm.run(rf"sed -i '/^\[{section}\]/a {line}' {CONFIG}")


def power_on(vm):
    vm.api("PUT", "/power?wait=true", {"on": True})
    wait_for(vm.is_lit, "light")


def await_restart(vm):
    wait_for(lambda: set(vm.show("NRestarts,SubState").split()) == {"1", "running"}, "the restart")


def enabled(vm):
    return vm.attempt("systemctl is-enabled lumend.service lumend.socket")[1].split()


def active(vm):
    return vm.attempt("systemctl is-active lumend.service lumend.socket")[1].split()


def test_installing_starts_and_enables_nothing(vm):
    assert enabled(vm) == ["disabled", "disabled"]
    assert active(vm) == ["inactive", "inactive"]
    assert vm.journal("SYSLOG_IDENTIFIER=lumend") == []


def test_it_becomes_ready_dark_then_lights_and_stops_dark(vm):
    vm.run("systemctl start lumend")
    assert vm.show("StatusText") == "off"
    assert vm.is_held_dark()
    power_on(vm)
    wait_for(lambda: vm.show("StatusText") == "on", "the status text")
    assert vm.journal("LUMEND_STATE=on")[-1]["_SYSTEMD_UNIT"] == "lumend.service"
    vm.run("systemctl stop lumend")
    assert vm.is_zeroed()
    assert vm.show("Result") == "success"


def test_it_stops_before_the_system_sleeps(lit):
    # This is tied to sleep.target as systemd-suspend.service is.
    lit.write("/run/systemd/system/nap.service", "[Unit]", "Requires=sleep.target",
              "After=sleep.target", "[Service]", "Type=oneshot", "ExecStart=true")
    lit.run("systemctl start nap")
    assert lit.show("ActiveState") == "inactive"
    assert lit.is_zeroed()


def test_it_has_its_own_user_and_only_the_rights_that_it_needs(lit):
    process = f"/proc/{lit.show('MainPID')}"
    status = dict(line.split(":", 1) for line in lit.run(f"cat {process}/status").splitlines())
    assert set(status["Uid"].split()) == {lit.run("id -u lumend")} != {"0"}
    assert int(status["CapEff"], 16) == 0
    assert int(status["VmLck"].split()[0]) > 0
    assert lit.run("stat -c %G /dev/i2c-0 /dev/gpiochip0 /dev/gpiochip1").split() == [
        "lumend", "lumend", "root"]

    # proc(5): a thread's name, its real-time priority and its policy, where 1 is SCHED_FIFO.
    threads = lit.run(f"cut -d ' ' -f 2,40,41 {process}/task/*/stat").splitlines()
    assert sorted(thread for thread in threads if not thread.endswith(" 0 0")) == [
        "(control) 40 1", "(supervisor) 41 1"]


def test_the_interlock_darkens_it_and_the_fault_outlasts_a_restart(lit):
    lit.set_interlock(False)
    wait_for(lit.is_held_dark, "the dark")
    wait_for(lambda: lit.journal("LUMEND_FAULT=interlock"), "the journal's entry")
    assert lit.journal("LUMEND_FAULT=interlock")[0]["PRIORITY"] == "3"
    assert lit.journal("LUMEND_STATE=fault")

    lit.run("systemctl stop lumend")
    assert lit.show("Result") == "success"
    lit.set_interlock(True)
    lit.run("systemctl start lumend")
    assert lit.show("StatusText").startswith("fault: ")
    assert lit.is_held_dark()
    lit.api("POST", "/faults/clear")
    assert lit.is_held_dark()
    power_on(lit)


@pytest.mark.parametrize("signal, result", [("KILL", "signal"), ("STOP", "watchdog")])
def test_after_a_signal_it_ends_dark_and_restarts_off(lit, signal, result):
    first = lit.show("InvocationID")
    lit.run(f"kill -{signal} {lit.show('MainPID')}")
    await_restart(lit)
    assert lit.journal(f"INVOCATION_ID={first} UNIT_RESULT={result}")
    assert lit.is_held_dark()
    assert lit.api("GET", "/status")["state"] == "off"


@pytest.mark.parametrize("signal", ["KILL", "STOP"])
def test_safe_off_darkens_it_with_no_help_from_a_restart(vm, signal):
    vm.write(TRIAL, "[Service]", "Restart=no")
    vm.run("systemctl daemon-reload && systemctl start lumend")
    power_on(vm)
    vm.run(f"kill -{signal} {vm.show('MainPID')}")
    wait_for(lambda: vm.show("ActiveState") == "failed", "the end")
    assert vm.is_zeroed()
    assert "code=exited ; status=0" in vm.show("ExecStopPost")


def test_a_hung_control_thread_is_restarted_with_its_fault_latched(vm):
    vm.run(f"sed -i s,/dev/i2c-0,sim, {CONFIG} && systemctl start lumend")
    vm.api("PUT", "/power?wait=true", {"on": True})
    assert not vm.dis_is_high()
    vm.api("POST", "/sim/faults", {"fault": "light_bus_hang"})
    await_restart(vm)
    assert vm.dis_is_high()
    assert vm.api("GET", "/faults")["active"][0]["code"] == "control_hung"


def test_the_sandbox_leaves_room_for_a_glv_and_its_files(vm):
    vm.run(rf"printf '[glv]\nbus = sim\ndownlink = /run/lumend/stream\n' >>{CONFIG}")
    vm.run("systemctl start lumend")
    assert vm.show("StatusText") == "off"
    assert vm.api("PUT", "/glv/patterns/flat?fit=center", [[0, 1, 2]])["columns"] == 1
    assert vm.run("stat -c %U /var/lib/lumend/patterns/flat /run/lumend/stream").split() == [
        "lumend", "lumend"]
    assert int(vm.run(f"grep VmLck /proc/{vm.show('MainPID')}/status").split()[1]) > 0


def test_a_bad_configuration_is_not_restarted(vm):
    configure(vm, "engine", "frame_rate = 60")
    assert vm.attempt("systemctl start lumend")[0] != 0
    assert (vm.show("ActiveState"), vm.show("ExecMainStatus")) == ("failed", "78")
    assert vm.show("NRestarts") == "0"


def test_reload_takes_new_tokens_and_leaves_the_light_on(vm):
    old, new = "a" * 32, "b" * 32
    configure(vm, "api", "token_file = /etc/lumend/tokens")
    vm.run(f"echo control {old} | install -m 640 -g lumend /dev/stdin /etc/lumend/tokens")
    vm.run("systemctl start lumend")
    vm.api("PUT", "/power?wait=true", {"on": True}, old)
    vm.run(f"echo control {new} >/etc/lumend/tokens && systemctl reload lumend")
    wait_for(lambda: vm.journal("'MESSAGE=the tokens were reloaded'"), "the reload")
    assert vm.api("GET", "/status", token=new)["state"] == "on"
    assert vm.is_lit()


def test_the_socket_starts_it_dark_each_time(vm):
    vm.run("systemctl start lumend.socket")
    for _ in range(2):
        assert active(vm) == ["inactive", "active"]
        assert vm.api("GET", "/status")["state"] == "off"
        assert vm.is_held_dark()
        power_on(vm)
        vm.run("systemctl stop lumend.service")


def test_an_upgrade_neither_starts_nor_restarts_it(vm):
    configure(vm, "engine", "autostart = yes")
    vm.run("dpkg -i /guest/lumend.deb")
    assert (enabled(vm), active(vm)) == (["disabled"] * 2, ["inactive"] * 2)

    vm.run("systemctl start lumend")
    before = vm.show("InvocationID")
    vm.run("dpkg -i /guest/lumend.deb")
    assert (vm.show("InvocationID"), vm.show("SubState")) == (before, "running")


def test_autostart_lights_at_boot_and_not_after_a_crash(vm):
    configure(vm, "engine", "autostart = yes")
    # The interlock closes only after its chip has appeared.
    vm.write("/etc/systemd/system/lumend.service.d/rig.conf", "[Unit]", "After=test-rig.service")
    vm.run("systemctl enable --now lumend")
    vm.reboot()
    vm.run("systemctl disable lumend")
    wait_for(vm.is_lit, "light")
    vm.run(f"kill -KILL {vm.show('MainPID')}")
    await_restart(vm)
    assert vm.api("GET", "/status")["state"] == "off"
    assert vm.is_held_dark()


def test_removing_the_package_darkens_it(lit):
    lit.run("dpkg -r lumend")
    assert lit.is_zeroed()
    assert lit.show("ActiveState") == "inactive"
