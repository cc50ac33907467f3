"""Frame lateness and the interlock's delay, from the probes that are linked into the daemon."""

import contextlib
import http.client
import os
import re
import subprocess
import time

import numpy as np

from rig import Row, flooding, harness, open_websocket, pictures, play, repeating, running

FRAME_RATE_HZ = 240
FRAME_SECONDS = 25
EDGES = 600
QUICK_START = ["light.wake_ms=1", "light.settle_ms=1"]
TRIP = [("PUT", "/power?wait=true", b'{"on": true}'),
        ("POST", "/sim/faults", b'{"fault": "interlock_open"}'), ("POST", "/faults/clear", None)]
UPLOAD_COLUMNS = 2048


def rows(name, daemon, baseline_name, most, begin_ns=0, end_ns=float("inf")):
    """From the samples that a daemon printed as it ended."""
    def delays_us(series):
        samples = re.findall(rf"^sample {series} (\d+) (\d+)$", daemon.log, re.MULTILINE)
        return [int(delay) / 1000 for due, delay in samples if begin_ns <= int(due) <= end_ns]

    if "real-time priority is not allowed" in daemon.log:
        name += ", without real-time priority"
    for label, percent in [("median", 50), ("p99", 99)]:
        yield Row(f"{name}: {label}", np.percentile(delays_us("daemon"), percent), "µs",
                  np.percentile(delays_us("baseline"), percent), baseline_name, most=most)


@contextlib.contextmanager
def api_load(daemon):
    """Enough to keep every core busy, with commands for the control thread among it."""
    with flooding(daemon, "GET", "/status", 8), \
            flooding(daemon, "PATCH", "/light", 2, '{"brightness": 0.5, "transition_ms": 1000}'):
        yield


def uploading(daemon, folder):
    table = folder / "upload.csv"
    np.savetxt(table, pictures.random_codes(UPLOAD_COLUMNS), "%d", ",")
    return repeating(lambda: subprocess.run(
        ["curl", "-sSf", "--noproxy", "*", "-T", table, f"{daemon.url}/api/v1/glv/patterns/up"],
        stdout=subprocess.DEVNULL, check=True))


def frames(folder):
    with running(folder, harness.SIM, [f"engine.frame_rate_hz={FRAME_RATE_HZ}"],
                 "frame_probe") as daemon:
        daemon.power(True)
        play(daemon, 64)
        factors = np.random.default_rng(0).random((FRAME_RATE_HZ * (FRAME_SECONDS + 10), 3))
        daemon.ok("POST", "/light/frames", {"frames": factors.round(3).tolist()})
        with uploading(daemon, folder), api_load(daemon), open_websocket(daemon, "/ws"):
            time.sleep(0.5)
            begin_ns = time.monotonic_ns()
            time.sleep(FRAME_SECONDS)
            end_ns = time.monotonic_ns()
        assert daemon.get("/power")["on"], daemon.log
    yield from rows(f"Frame lateness at {FRAME_RATE_HZ:.0f} Hz, under load", daemon,
                    "timer loop", 1.5, begin_ns, end_ns)


def keep_to_one_core(daemon):
    """Waking another core can cost more than all the rest, and may fall to only one of the two."""
    core = max(os.sched_getaffinity(0))
    for thread in os.listdir(f"/proc/{daemon.process.pid}/task"):
        os.sched_setaffinity(int(thread), {core})


def interlock(folder):
    with running(folder, harness.LIGHT_ONLY, QUICK_START, "interlock_probe") as daemon:
        keep_to_one_core(daemon)
        # The harness would check each reply against the schema, which takes longer than the rest.
        with contextlib.closing(http.client.HTTPConnection(daemon.host, daemon.port)) as client:
            for method, path, body in TRIP * EDGES:
                client.request(method, "/api/v1" + path, body)
                reply = client.getresponse()
                text = reply.read()
                assert reply.status == 200, text
    yield from rows("Interlock edge to disable line", daemon, "wake-up", 2)
