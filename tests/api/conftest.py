import ssl
import subprocess

import pytest

from harness import LIGHT_ONLY, TOKENS, Daemon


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


@pytest.fixture(scope="session")
def certificate(tmp_path_factory):
    """A folder with cert.pem and key.pem, for 127.0.0.1."""
    folder = tmp_path_factory.mktemp("tls")
    subprocess.run("openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes "
                   "-subj /CN=localhost -addext subjectAltName=IP:127.0.0.1 "
                   "-keyout key.pem -out cert.pem".split(),
                   cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture
def guarded(start, tmp_path, request):
    """Like `start`, for a daemon that wants one of TOKENS. Its client has the role service."""

    def start_one(config=LIGHT_ONLY, sets=(), tls=False, **options):
        token_file = tmp_path / "tokens"
        token_file.write_text("".join(f"{role} {token}\n" for role, token in TOKENS.items()))
        sets = [f"api.token_file={token_file}", *sets]
        if tls:
            folder = request.getfixturevalue("certificate")
            sets += [f"api.tls_certificate={folder}/cert.pem", f"api.tls_key={folder}/key.pem"]
        daemon = start(config, sets, token=TOKENS["service"], **options)
        daemon.token_file = token_file
        daemon.tls = ssl.create_default_context(cafile=folder / "cert.pem") if tls else None
        return daemon

    return start_one
