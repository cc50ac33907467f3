import pytest

from harness import LIGHT_ONLY, Daemon


@pytest.fixture
def start(tmp_path):
    """start(config=SIM, sets=(), env=None, token=None) gives a running Daemon.

    Each is stopped after the test, and must then exit cleanly, with no sanitizer's report.
    """
    daemons = []

    def start_one(*arguments, **options):
        daemons.append(Daemon(tmp_path / f"daemon{len(daemons)}", *arguments, **options))
        return daemons[-1].start()

    yield start_one
    try:
        for daemon in daemons:
            if daemon.process:
                daemon.stop()
    finally:
        for daemon in daemons:
            if daemon.running:
                daemon.process.kill()


@pytest.fixture
def daemon(start):
    """The light and the GLV, off."""
    return start()


@pytest.fixture
def light(start):
    """The light alone, off."""
    return start(LIGHT_ONLY)
