"""The units and their installation, and the daemon with this test in systemd's place."""

import contextlib
import os
import re
import shutil
import signal
import socket
import subprocess

import pytest

from harness import BUILD, LIGHT_ONLY, LUMEND, PATIENCE_S, ROOT, SIM, Daemon

FEED = "WATCHDOG=1"


class Manager:
    """The other end of NOTIFY_SOCKET."""

    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(str(path))
        self.socket.settimeout(PATIENCE_S)
        self.env = {"NOTIFY_SOCKET": str(path)}

    def until(self, start):
        """The messages up to and including the next that starts so."""
        messages = [self.socket.recv(4096).decode()]
        while not messages[-1].startswith(start):
            messages.append(self.socket.recv(4096).decode())
        return messages

    def pending(self):
        messages = []
        self.socket.setblocking(False)
        with contextlib.suppress(BlockingIOError):
            while True:
                messages.append(self.socket.recv(4096).decode())
        self.socket.settimeout(PATIENCE_S)
        return messages


@pytest.fixture
def manager(tmp_path):
    manager = Manager(tmp_path / "notify")
    with manager.socket:
        yield manager


@pytest.fixture
def managed(manager, tmp_path):
    """managed(config, sets, env) gives a Daemon that has not been started."""
    daemons = []

    def make(config=LIGHT_ONLY, sets=(), env=()):
        daemons.append(Daemon(tmp_path / "daemon", config, sets, {**manager.env, **dict(env)}))
        return daemons[-1]

    yield make
    for daemon in daemons:
        if daemon.running:
            daemon.stop(signal.SIGKILL)


def pass_socket(daemon, listener):
    """Makes the daemon inherit the socket as sd_listen_fds(3) describes. Returns Popen's part."""
    script = f'export LISTEN_PID=$$ LISTEN_FDS=1; exec "$@" 3<&{listener.fileno()}'
    daemon.command = ["bash", "-c", script, "bash", *daemon.command]
    return {"pass_fds": [listener.fileno()]}


def make(target, *variables):
    subprocess.run(["make", "-s", "-o", LUMEND, target, f"BUILD={BUILD}", *variables], cwd=ROOT,
                   check=True, env={**os.environ, "MAKEFLAGS": ""})


def analyze(*arguments):
    if not shutil.which("systemd-analyze"):
        pytest.skip("systemd is not installed")
    return subprocess.run(["systemd-analyze", *arguments], capture_output=True, text=True)


def test_the_unit_is_rated_2_or_lower():
    result = analyze("security", "--offline=true", ROOT / "systemd" / "lumend.service")
    assert float(re.search(r"exposure level for lumend.service: ([\d.]+)", result.stdout)[1]) <= 2


def test_the_installed_units_verify(tmp_path):
    make("install", f"PREFIX={tmp_path}")
    units = tmp_path / "lib" / "systemd" / "system"
    result = analyze("verify", "--man=no", units / "lumend.service", units / "lumend.socket")
    # A key that is unknown or cannot be parsed is only warned of.
    assert result.returncode == 0 and "lumend" not in result.stderr, result.stderr


def test_a_staged_install_names_the_final_paths_and_uninstall_leaves_no_file(tmp_path):
    variables = f"DESTDIR={tmp_path}/a stage", "PREFIX=/opt/x", "SYSCONFDIR=/opt/etc"
    make("install", *variables)
    prefix = tmp_path / "a stage" / "opt" / "x"
    unit = (prefix / "lib/systemd/system/lumend.service").read_text()
    assert unit.count("=/opt/x/bin/lumend --config /opt/etc/lumend/lumend.conf") == 2
    for page in "man8/lumend.8", "man5/lumend.conf.5":
        paths = re.findall(r"/\S*/doc/lumend\S*", (prefix / "share/man" / page).read_text())
        assert paths and all((tmp_path / "a stage" / path[1:]).exists() for path in paths)
    assert os.access(prefix / "bin/lumend", os.X_OK)

    make("uninstall", *variables)
    assert [path for path in tmp_path.rglob("*") if not path.is_dir()] == []


def test_it_says_ready_once_it_serves_and_its_status_follows_the_state(manager, managed):
    light = managed().start()
    assert manager.until("READY=1") == ["STATUS=off", "READY=1"]
    light.power(True)
    manager.until("STATUS=on")
    light.inject("interlock_open")
    assert "interlock" in manager.until("STATUS=fault")[-1]
    light.stop()
    assert "STOPPING=1" in (rest := manager.pending()) and FEED not in rest


def test_the_status_names_each_step_of_starting(manager, managed):
    daemon = managed(SIM).start()
    manager.until("READY=1")
    daemon.ok("PUT", "/power", {"on": True})
    assert "GLV" in " ".join(manager.until("STATUS=on"))


def test_it_says_stopping_before_it_waits_for_the_power_down(manager, managed):
    light = managed().start()
    light.inject("light_bus_hang")
    light.process.send_signal(signal.SIGTERM)
    manager.until("STOPPING=1")
    assert light.running
    # Once healed, the daemon may end before it has answered.
    with contextlib.suppress(ConnectionError):
        light.heal()
    assert light.process.wait(PATIENCE_S) == 0


def test_the_watchdog_is_fed_only_while_the_control_thread_runs(manager, managed):
    light = managed(sets=["safety.hang_ms=1500"], env={"WATCHDOG_USEC": "200000"}).start()
    light.power(True)
    manager.until("STATUS=on")
    for _ in range(3):
        manager.until(FEED)

    light.inject("light_bus_hang")
    assert "control thread" in manager.until("STATUS=fault")[-1]
    # The daemon takes 3 s to give this up, which is 60 of the watchdog's turns.
    light.request("PATCH", "/light", {"brightness": 1}).refused(503)
    manager.pending()
    light.request("PATCH", "/light", {"brightness": 1}).refused(503)
    assert FEED not in manager.pending()

    light.heal()
    manager.until(FEED)


def test_a_passed_socket_replaces_listen_and_outlasts_the_daemon(managed):
    light = managed()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        popen = pass_socket(light, listener)
        for _ in range(2):
            with socket.create_connection(listener.getsockname(), PATIENCE_S) as early:
                early.sendall(b"GET /api/v1/power HTTP/1.1\r\nHost: localhost\r\n\r\n")
                light.start(**popen)
                assert early.recv(4096).startswith(b"HTTP/1.1 200")
            assert light.log.count("listening on") == 1
            assert light.port == listener.getsockname()[1]
            light.stop()


@pytest.mark.parametrize("kind, host, words", [
    (socket.SOCK_STREAM, "0.0.0.0", "api.token_file"),
    (socket.SOCK_DGRAM, "127.0.0.1", "ListenStream="),
])
def test_an_unfit_passed_socket_is_refused_before_anything_lights(manager, managed, kind, host,
                                                                  words):
    light = managed(sets=["engine.autostart=yes"])
    with socket.socket(socket.AF_INET, kind) as listener:
        listener.bind((host, 0))
        if kind == socket.SOCK_STREAM:
            listener.listen()
        popen = pass_socket(light, listener)
        result = subprocess.run(light.command, env=light.env, capture_output=True, text=True,
                                timeout=PATIENCE_S, **popen)
    assert result.returncode == 78 and words in result.stderr
    assert "autostart" not in result.stderr
    assert "READY=1" not in manager.pending()
