"""What the benchmarks share: the daemon as it ships, the loads on it, and a row of the table."""

import contextlib
import ctypes
import dataclasses
import os
import pathlib
import re
import signal
import socket
import struct
import subprocess
import sys
import threading
import time

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "api"))
import harness  # noqa: E402 (the line above puts it on the path)
import pictures  # noqa: E402

PROGRAMS = harness.BUILD / "tests" / "bench"
# wrk is stopped by a signal. This only bounds one whose parent was killed.
LONGEST_LOAD_S = 120


@dataclasses.dataclass
class Row:
    """The target is on the ratio to the baseline; without a baseline, on the figure itself."""

    name: str
    figure: float
    unit: str = ""
    baseline: float = None
    baseline_name: str = ""
    least: float = None
    most: float = None

    def amount(self, value):
        digits = 0 if value >= 1000 else 1 if value >= 10 else 2
        return f"{value:,.{digits}f} {self.unit}".strip()

    def __str__(self):
        if self.baseline is None:
            judged, unit, against = self.figure, f" {self.unit}", ["", ""]
        else:
            judged, unit = self.figure / self.baseline, ""
            against = [f"{self.amount(self.baseline)} ({self.baseline_name})", f"{judged:.2f}"]
        if self.most is None:
            target, met = f"{self.least:g}{unit} or more", judged >= self.least
        else:
            target, met = f"{self.most:g}{unit} or less", judged <= self.most
        cells = [self.name, self.amount(self.figure), *against, target,
                 "met" if met else "**missed**"]
        return "| " + " | ".join(cells) + " |"


@contextlib.contextmanager
def running(folder, config, sets=(), probe=None):
    """A daemon without the allowances that the tests make for a busy machine."""
    daemon = harness.Daemon(folder, config)
    daemon.command = [PROGRAMS / probe if probe else harness.LUMEND, "--config", daemon.config]
    for assignment in ["api.listen=127.0.0.1:0", f"daemon.state_dir={daemon.state_dir}", *sets]:
        daemon.command += ["--set", assignment]
    try:
        yield daemon.start()
    finally:
        if daemon.running:
            daemon.stop()


@contextlib.contextmanager
def process(*command, **options):
    """Runs a program for the length of the block."""
    with subprocess.Popen(command, text=True, **options) as child:
        try:
            yield child
        finally:
            child.terminate()


@contextlib.contextmanager
def repeating(action):
    """Repeats an action on a thread for the length of the block, and passes its failure on."""
    done, failures = threading.Event(), []

    def repeat():
        try:
            while not done.is_set():
                action()
        except Exception as failure:
            failures.append(failure)

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
    if failures:
        raise failures[0]


def cpu_s(daemon):
    """Of all its threads, in the kernel too."""
    clock = ctypes.c_int()
    assert ctypes.CDLL(None).clock_getcpuclockid(daemon.process.pid, ctypes.byref(clock)) == 0
    return time.clock_gettime(clock.value)


def wrk_command(url, connections, seconds):
    return ["wrk", "-t1", f"-c{connections}", f"-d{seconds}s", "--timeout", "60s", url]


def wrk_rate(report):
    assert "Non-2xx" not in report and "Socket errors" not in report, report
    return float(re.search(r"Requests/sec:\s*([\d.]+)", report)[1])


@contextlib.contextmanager
def flooding(daemon, method, path, connections, body=None):
    """Sends one request over and over, as fast as it is answered. Each must succeed."""
    script = daemon.config.with_name(f"{method}.lua")
    script.write_text(f'wrk.method = "{method}"\n' + (f"wrk.body = [[{body}]]\n" if body else ""))
    command = wrk_command(f"{daemon.url}/api/v1{path}", connections, LONGEST_LOAD_S)
    with process(*command, "-s", script, stdout=subprocess.PIPE) as wrk:
        yield
        wrk.send_signal(signal.SIGINT)
        assert wrk_rate(wrk.communicate()[0]) > 0


def open_websocket(daemon, path):
    """A bare socket after the handshake: a client library would be slower than the daemon."""
    client = socket.create_connection((daemon.host, daemon.port), harness.PATIENCE_S)
    client.sendall(f"GET /api/v1{path} HTTP/1.1\r\nHost: {daemon.host}\r\nUpgrade: websocket\r\n"
                   "Connection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
                   f"Sec-WebSocket-Key: {'A' * 22}==\r\n\r\n".encode())
    assert client.recv(4096).startswith(b"HTTP/1.1 101")
    return client


def binary_message(data):
    """RFC 6455, section 5.2, for 64 KiB or more."""
    mask = os.urandom(4)
    masked = bytes(byte ^ mask[at % 4] for at, byte in enumerate(data))
    return struct.pack(">BBQ", 0x82, 0x80 | 127, len(data)) + mask + masked


def play(daemon, columns, **options):
    pictures.put_codes(daemon, "played", pictures.random_codes(columns))
    daemon.ok("PUT", "/glv/playback", {"pattern": "played", **options})
