"""Starts the daemon, and talks to it as an outside client would."""

import http.client
import json
import os
import pathlib
import re
import signal
import socket
import subprocess
import time

import schema

ROOT = pathlib.Path(__file__).resolve().parents[2]
BUILD = ROOT / os.environ.get("LUMEND_BUILD", "build")
LUMEND = BUILD / "lumend"
SIM = (ROOT / "config" / "sim.conf").read_text()
# Powers on at once, where the GLV takes seconds.
LIGHT_ONLY = SIM[:SIM.index("[glv]")]
GLV_ONLY = "[glv]\nbus = sim\n"
PATIENCE_S = 60
TOKENS = {role: f"{role}-s3cr3t+/=" for role in schema.ROLES}


def wait_for(condition, what="the condition"):
    """Returns the first true result of condition()."""
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return result


def run_lumend(*arguments, env=None):
    return subprocess.run([LUMEND, *map(str, arguments)], capture_output=True, text=True,
                          timeout=PATIENCE_S, env={**os.environ, **(env or {})})


class Reply:
    """Fails unless the schema allows this answer to that request."""

    def __init__(self, response, method, target):
        self.status = response.status
        self.headers = response.headers
        self.data = response.read()
        is_json = "json" in self.headers.get("Content-Type", "") and self.data
        self.json = json.loads(self.data) if is_json else None
        schema.check_reply(method, target, self.status, self.headers["Content-Type"], self.json)

    def refused(self, status, *words):
        """Asserts an RFC 9457 problem whose detail holds each of the words."""
        assert self.status == status, self.data
        assert self.headers["Content-Type"] == "application/problem+json"
        assert self.json["status"] == status
        for word in words:
            assert word in self.json["detail"]


def read_reply(client, method, path):
    """The reply to a request that Daemon.begin() sent."""
    response = http.client.HTTPResponse(client, method=method)
    response.begin()
    return Reply(response, method, "/api/v1" + path)


class Daemon:
    """One configuration and state directory. It can be stopped and started again."""

    def __init__(self, folder, config=SIM, sets=(), env=None, token=None, arguments=()):
        folder.mkdir(exist_ok=True)
        self.config = folder / "lumend.conf"
        self.config.write_text(config)
        self.state_dir = folder / "state"
        self.log_file = folder / "log"
        self.env = {**os.environ, **(env or {})}
        self.token = token
        self.tls = None  # the client's ssl.SSLContext
        self.process = None
        # A test machine can stall for longer than a projector may, and many daemons share it.
        defaults = ["api.listen=127.0.0.1:0", f"daemon.state_dir={self.state_dir}",
                    "safety.hang_ms=5000", "engine.realtime_priority=0"]
        self.command = [LUMEND, "--config", self.config, *arguments]
        for assignment in [*defaults, *sets]:
            self.command += ["--set", assignment]

    def start(self, **popen):
        with self.log_file.open("w") as log:
            self.process = subprocess.Popen(self.command, stdin=subprocess.DEVNULL, stdout=log,
                                            stderr=log, env=self.env, **popen)
        wait_for(lambda: "Try:" in self.log or self.process.poll() is not None, "the daemon")
        assert self.process.poll() is None, self.log
        found = re.search(r"listening on (https?://(.+):(\d+))", self.log)
        if found:
            self.url, self.host, self.port = found[1], found[2].strip("[]"), int(found[3])
            self.ws_url = "ws" + self.url[len("http"):] + "/api/v1"
        return self

    @property
    def running(self):
        return self.process is not None and self.process.poll() is None

    @property
    def log(self):
        return self.log_file.read_text()

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        status = self.process.wait(PATIENCE_S)
        self.process = None
        if number in (signal.SIGTERM, signal.SIGINT):
            assert status == 0, self.log
        return status

    def restart(self, number=signal.SIGTERM):
        self.stop(number)
        return self.start()

    def connect(self, source=None):
        """A socket to the API. `source` is another loopback address to come from."""
        plain = socket.create_connection((self.host, self.port), PATIENCE_S, source and (source, 0))
        plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return self.tls.wrap_socket(plain, server_hostname=self.host) if self.tls else plain

    def begin(self, method, path, headers=None, body=b"", source=None):
        """Sends a request as it is given, finished or not, and returns its socket."""
        headers = {"Host": "localhost", **self.authorization(), **(headers or {})}
        lines = [f"{method} /api/v1{path} HTTP/1.1", *(f"{k}: {v}" for k, v in headers.items())]
        client = self.connect(source)
        client.sendall("\r\n".join([*lines, "", ""]).encode() + body)
        return client

    def authorization(self, token=None):
        token = self.token if token is None else token
        return {"Authorization": f"Bearer {token}"} if token else {}

    def request(self, method, path, body=None, headers=None, token=None, prefix="/api/v1",
                source=None):
        """A body of bytes or text goes as it is, and any other as JSON."""
        headers = {**(headers or {}), **self.authorization(token)}
        if body is not None and not isinstance(body, (bytes, str)):
            body = json.dumps(body)
        connection = http.client.HTTPConnection(self.host, self.port)
        connection.sock = self.connect(source)
        try:
            connection.request(method, prefix + path, body, headers)
            return Reply(connection.getresponse(), method, prefix + path)
        finally:
            connection.close()

    def ok(self, method, path, body=None):
        """The JSON, or else the bytes, of a request that must succeed."""
        reply = self.request(method, path, body)
        assert 200 <= reply.status < 300, reply.data
        return reply.data if reply.json is None else reply.json

    def get(self, path):
        return self.ok("GET", path)

    def power(self, on):
        return self.ok("PUT", "/power?wait=true", {"on": on})

    def inject(self, fault, value=None):
        body = {"fault": fault} if value is None else {"fault": fault, "value": value}
        self.ok("POST", "/sim/faults", body)

    def heal(self):
        self.ok("DELETE", "/sim/faults")

    def wait_for_state(self, state):
        """Waits until the engine is in that state, with no sequence running."""
        wait_for(lambda: self.get("/power") == {"on": state == "on", "state": state, "step": None},
                 f"the state {state}")

    def fault_codes(self):
        return [fault["code"] for fault in self.get("/faults")["active"]]
