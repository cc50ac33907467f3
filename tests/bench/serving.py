"""What the daemon costs: for each status that it serves, and while nobody asks."""

import pathlib
import re
import statistics
import subprocess
import time

from rig import PROGRAMS, Row, cpu_s, harness, process, running, wrk_command, wrk_rate

CONNECTIONS = 8
TURNS = 7
IDLE_SECONDS = 10


def requests_per_s(url):
    command = wrk_command(url + "/api/v1/status", CONNECTIONS, 1)
    return wrk_rate(subprocess.check_output(command, text=True))


def status(folder):
    with running(folder, harness.SIM) as daemon:
        daemon.power(True)
        reply = daemon.request("GET", "/status")
        headers = [text for header in reply.headers.items() for text in header
                   if header[0] not in ("Date", "Content-Length", "Connection")]
        with process(PROGRAMS / "bare_http", reply.data, *headers, stdin=subprocess.PIPE,
                     stdout=subprocess.PIPE) as bare:
            urls = daemon.url, f"http://127.0.0.1:{int(bare.stdout.readline())}"
            turns = [[requests_per_s(url) for url in urls] for _ in range(TURNS)]
    figure, baseline = map(statistics.median, zip(*turns))
    yield Row("`GET /status`, requests a second", figure, baseline=baseline,
              baseline_name="libmicrohttpd", least=0.7)


def idle(folder):
    with running(folder, harness.SIM) as daemon:
        daemon.power(True)
        time.sleep(1)
        before_s, began_s = cpu_s(daemon), time.monotonic()
        time.sleep(IDLE_SECONDS)
        share = (cpu_s(daemon) - before_s) / (time.monotonic() - began_s)
        memory = pathlib.Path(f"/proc/{daemon.process.pid}/smaps_rollup").read_text()
        assert daemon.get("/sim")["emitting"], daemon.log
    yield Row("Lit and idle at 60 Hz: resident memory",
              int(re.search(r"Rss: +(\d+) kB", memory)[1]) * 1024 / 1e6, "MB", most=9)
    yield Row("Lit and idle at 60 Hz: share of a core", 100 * share, "%", most=1)
