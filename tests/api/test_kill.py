"""SIGKILL in the middle of saves and uploads."""

import http.client
import itertools
import random
import signal
import threading

import numpy as np
import pytest

from harness import GLV_ONLY
from pictures import PIXELS, put_codes, stored_codes

KILLS = 200
SHARES = 4


def codes_of(version):
    return np.full((20 + version % 100, PIXELS), version % 1024)


class Writer(threading.Thread):
    """Writes rising versions of one thing until the daemon dies."""

    def __init__(self, write, first):
        super().__init__()
        self.write, self.acknowledged = write, first
        self.progress = threading.Semaphore(0)

    def run(self):
        try:
            for version in itertools.count(self.acknowledged + 1):
                self.write(version)
                self.acknowledged = version
                self.progress.release()
        except (OSError, http.client.HTTPException):
            pass


@pytest.mark.parametrize("seed", range(SHARES))
def test_what_was_acknowledged_is_whole_and_the_rest_is_old_or_new(start, seed):
    # Patterns are stored without the module too, and then no start waits for its probe.
    daemon = start(GLV_ONLY + "ready_gpio = /nonexistent:0\n")
    chance = random.Random(seed)

    def write_pattern(version):
        put_codes(daemon, "p", codes_of(version))

    def write_preset(version):
        daemon.ok("PUT", "/presets/p", {"playback": {"pattern": "p", "loops": version}})

    write_pattern(0)
    write_preset(0)
    pattern = preset = 0
    for _ in range(KILLS // SHARES):
        writers = [Writer(write_pattern, pattern), Writer(write_preset, preset)]
        for writer in writers:
            writer.start()
        # One writer's success falls anywhere in the other's save.
        leader = chance.choice(writers)
        for _ in range(chance.randint(1, 3)):
            assert leader.progress.acquire(timeout=60)
        daemon.stop(signal.SIGKILL)
        for writer in writers:
            writer.join()

        daemon.start()
        codes = stored_codes(daemon, "p")
        pattern, = (version for version in (writers[0].acknowledged, writers[0].acknowledged + 1)
                    if np.array_equal(codes, codes_of(version)))
        preset = daemon.get("/presets/p")["playback"]["loops"]
        assert preset - writers[1].acknowledged in (0, 1)
        assert daemon.get("/status")["warnings"] == []
        assert list((daemon.state_dir / "drafts").iterdir()) == []
