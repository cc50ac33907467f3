"""Seeded requests from the schema. LUMEND_REQUESTS is their number; see mk/requests.mk."""

import collections
import http.client
import json
import os

import pytest

from harness import LIGHT_ONLY, PATIENCE_S, SIM, TOKENS, Reply, wait_for
from inventor import Inventor
from schema import OPERATIONS
from sockets import Socket

REQUESTS = int(os.environ.get("LUMEND_REQUESTS", 2000))
BOARDS = [SIM, LIGHT_ONLY] if REQUESTS < 10000 else [SIM] * 4 + [LIGHT_ONLY]
# Each round has so many requests that must change nothing, then so many that may.
HARMLESS, CHANGING = 16, 4
SWITCHES = ["PUT /api/v1/power", "POST /api/v1/estop", "POST /api/v1/sim/faults"]
# These wait for the GLV, or take long to compute, so their valid forms are rare.
COSTLY = ("/eeprom/", "PATCH /api/v1/devices/glv", ".png", "/registers", "/calibration")


class Session:
    def __init__(self, daemon, socket, seed):
        self.daemon, self.socket, self.random = daemon, socket, Inventor(seed)
        self.http = http.client.HTTPConnection(daemon.host, daemon.port, timeout=PATIENCE_S)
        self.has_glv = daemon.get("/status")["glv"] is not None
        self.statuses = collections.Counter()
        self.refused = []
        self.banks = {}
        self.revive()

    def get(self, path):
        self.http.request("GET", "/api/v1" + path, headers=self.daemon.authorization())
        return json.loads(self.http.getresponse().read())

    def snapshot(self):
        """All that a request can change and time cannot."""
        frames = self.get("/light/frames")
        found = {
            "power": self.get("/power"), "light": {**self.get("/light"), "in_force": None},
            "frames": frames["used"] + frames["queued"], "presets": self.get("/presets"),
            "driver": self.get("/devices/light")["settings"], "injected": self.get("/sim/faults"),
            "files": {path.name: (path.stat().st_ino, path.stat().st_mtime_ns)
                      for kind in ("patterns/*", "calibration*")
                      for path in self.daemon.state_dir.glob(kind)},
        }
        if self.has_glv:
            playback = self.get("/glv/playback")
            found["playback"] = [playback[key] for key in ("pattern", "column_rate_hz", "loops")]
            found["playback"].append(playback["playing"] and not playback["loops"])
            found["drive"] = self.get("/devices/glv")["settings"]
        return found

    def expect_no_change(self):
        assert self.snapshot() == self.before, self.refused
        self.refused = []

    def read_banks(self):
        return {bank: self.get(f"/devices/glv/eeprom/{bank}") for bank in range(8 * self.has_glv)}

    def revive(self):
        self.daemon.ok("POST", "/faults/clear")
        self.daemon.power(True)
        self.before = self.snapshot()

    def over_http(self, request):
        self.http.request(request.method, request.target,
                          request.body and request.body.encode(errors="surrogateescape"),
                          self.daemon.authorization(TOKENS.get(request.role, "")))
        reply = Reply(self.http.getresponse(), request.method, request.target)
        return reply.status, reply.json

    def over_websocket(self, request):
        self.socket.send(f'{{"method": "{request.method}", "path": "{request.target}", '
                         f'"body": {request.body or "null"}}}')
        reply = self.socket.reply()
        self.socket.events.clear()
        return reply["status"], reply["body"]

    def send(self, operation, request):
        """Returns whether it was accepted."""
        suits_socket = operation.is_json and request.role == "service" and repr(request).isascii() \
            and (request.body or "").isprintable()
        by_socket = suits_socket and self.random.chance(0.2)
        status, body = (self.over_websocket if by_socket else self.over_http)(request)
        self.statuses[status] += 1
        assert status < 500 or status == 507, (request, body)
        if status >= 400:
            self.refused.append(request)
        elif "/eeprom/" in operation.path and operation.method == "PUT":
            self.banks[int(request.target.split("/")[-1].rstrip("?"))] = body
        return status < 400

    def pick(self, operations):
        def weight(operation):
            name = str(operation)
            if name in SWITCHES:
                return 0.005 if self.has_glv else 0.3
            if not self.has_glv and "glv" in name:
                return 0.05
            return 0.1 if any(word in name for word in COSTLY) else 1

        return self.random.choices(operations, list(map(weight, operations)))[0]

    def send_harmless(self):
        if self.random.chance(0.3):
            operation = self.pick([each for each in OPERATIONS if each.method == "GET"])
            self.send(operation, self.random.plausible(operation))
        else:
            operation = self.random.choices(OPERATIONS, [1 + 3 * bool(each.body)
                                                         for each in OPERATIONS])[0]
            request = self.random.invalid(operation)
            assert not self.send(operation, request), request

    def send_changing(self):
        operation = self.pick([each for each in OPERATIONS if each.method != "GET"])
        if not self.send(operation, self.random.plausible(operation)):
            self.expect_no_change()
            return
        if str(operation) == SWITCHES[-1]:
            # It might trip at any moment, which would look like a refused request's doing.
            self.daemon.ok("POST", "/estop")
            self.daemon.heal()
        if str(operation) in SWITCHES:
            wait_for(lambda: self.get("/power")["step"] is None)
        self.before = self.snapshot()


@pytest.mark.parametrize("seed", range(len(BOARDS)))
def test_no_request_harms_and_no_refused_one_changes_anything(guarded, seed):
    daemon = guarded(BOARDS[seed], ["api.idle_timeout_s=3600", "daemon.pattern_quota_mb=2"])
    with Socket(daemon, extra_headers=daemon.authorization()) as socket:
        session = Session(daemon, socket, seed)
        session.banks = session.read_banks()
        for number in range(REQUESTS // len(BOARDS) // (HARMLESS + CHANGING)):
            for _ in range(HARMLESS):
                session.send_harmless()
            session.expect_no_change()
            for _ in range(CHANGING):
                session.send_changing()
            if number % 10 == 9:
                assert session.get("/sim")["violations"] == []
                session.revive()
        session.revive()
        assert session.read_banks() == session.banks
    daemon.power(False)
    assert daemon.get("/sim")["violations"] == []
    assert {fault["code"] for fault in daemon.get("/faults")["history"]} <= {
        "estop", "interlock", "light_temperature"}
    assert min(session.statuses[status] for status in (200, 400, 401, 403, 404, 405)) > 0
    print(sum(session.statuses.values()), "requests:", sorted(session.statuses.items()))
