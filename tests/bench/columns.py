"""How many columns a second the encoder, playback and the column stream carry."""

import os
import re
import statistics
import subprocess
import time

from rig import (PROGRAMS, Row, binary_message, harness, open_websocket, pictures, play, process,
                 repeating, running)

MODULE = {"baseline": 372_414, "baseline_name": "the module"}
ETHERNET = {"baseline": 57_000, "baseline_name": "gigabit Ethernet"}
PATTERN_COLUMNS = 4096
MESSAGE_COLUMNS = 256
TURNS = 5


def glv(folder, downlink):
    return running(folder, harness.GLV_ONLY, ["glv.timing=advanced", f"glv.downlink={downlink}"])


def rate(daemon):
    """Columns written a second: the median of several seconds."""
    readings = []
    for _ in range(TURNS + 1):
        time.sleep(1 if readings else 0.2)
        playback = daemon.get("/glv/playback")
        assert playback["playing"], daemon.log
        readings.append((playback["columns_sent"], time.monotonic()))
    return statistics.median((columns - before) / (now - then) for (before, then), (columns, now)
                             in zip(readings, readings[1:]))


def playback_rate(daemon):
    daemon.power(True)
    play(daemon, PATTERN_COLUMNS, column_rate_hz=MODULE["baseline"])
    return rate(daemon)


def encoder(folder):
    report = subprocess.check_output([PROGRAMS / "encoder"], text=True)
    (_, memcpy), *_, (name, fastest) = re.findall(r"(\S+) +(\d+) columns/s", report)
    yield Row(f"Encoder ({name}), columns a second, in cache", int(fastest), baseline=int(memcpy),
              baseline_name="`memcpy`", least=0.8)


def null(folder):
    with glv(folder, os.devnull) as daemon:
        yield Row("Playback to `/dev/null`, columns a second", playback_rate(daemon), **MODULE,
                  least=10)


def fifo(folder):
    path = folder / "downlink"
    os.mkfifo(path)
    # Opened for writing too, so that it neither waits for the daemon nor sees an end of file.
    with open(path, "r+b", buffering=0) as end, \
            process("dd", f"of={os.devnull}", "bs=1M", stdin=end), glv(folder, path) as daemon:
        yield Row("Playback into a FIFO, columns a second", playback_rate(daemon), **MODULE,
                  least=1.5)


def stream(folder):
    message = binary_message(pictures.random_codes(MESSAGE_COLUMNS).tobytes())
    with glv(folder, os.devnull) as daemon:
        daemon.power(True)
        with open_websocket(daemon, "/glv/stream") as client, \
                repeating(lambda: client.sendall(message)):
            harness.wait_for(lambda: daemon.get("/glv/playback")["streaming"], "the stream")
            yield Row("`/glv/stream`, columns a second", rate(daemon), **ETHERNET, least=2)
