"""Tokens and roles, over HTTP and WebSocket."""

import re
import signal
import struct

import pytest

from harness import GLV_ONLY, SIM, TOKENS, read_reply, wait_for
from schema import OPERATIONS, ROLES
from sockets import Refused, Socket

COLUMN = bytes(2176)
FRAME = struct.pack("<3H", 1, 2, 3)


def target(operation):
    return re.sub(r"{\w+}", "0", operation.path)


def expected_refusal(operation, role):
    if operation.role and role not in ROLES:
        return 401
    return 403 if operation.role and ROLES.index(role) < ROLES.index(operation.role) else None


def refusal_in(status):
    return status if status in (401, 403) else None


def bearer(token):
    return {"extra_headers": {"Authorization": f"Bearer {token}"}}


def reload_tokens(daemon, text, outcome="the tokens were reloaded"):
    before = daemon.log.count(outcome)
    daemon.token_file.write_text(text)
    daemon.process.send_signal(signal.SIGHUP)
    wait_for(lambda: daemon.log.count(outcome) > before)


def test_only_the_estop_changes_anything_without_the_role_control():
    for operation in OPERATIONS:
        if operation.method != "GET" and operation.path != "/api/v1/estop":
            hazardous = re.search("/devices/glv|/calibration", operation.path)
            assert operation.role == ("service" if hazardous else "control"), operation
        assert operation.role or not operation.path.startswith(("/api/", "/metrics")), operation


def test_no_route_answers_over_http_without_its_role(guarded):
    daemon = guarded(SIM)
    for role in ["absent", "unknown", *ROLES]:
        token = TOKENS.get(role, "" if role == "absent" else "guess")
        for number, operation in enumerate(OPERATIONS):
            for method in {operation.method, operation.method.replace("GET", "HEAD")}:
                # Each from an address of its own, which has failed no log-in yet.
                reply = daemon.request(method, target(operation), token=token, prefix="",
                                       source=f"127.0.1.{number + 1}")
                assert refusal_in(reply.status) == expected_refusal(operation, role), operation
                assert (reply.status == 401) == (reply.headers["WWW-Authenticate"] == "Bearer")
        if role not in ROLES:
            assert " by " not in daemon.log and daemon.fault_codes() == []


def test_no_route_answers_over_a_websocket_without_its_role(guarded):
    daemon = guarded(SIM)
    for operation in OPERATIONS:
        with Socket(daemon) as socket:
            socket.send({"id": 1, "method": operation.method, "path": target(operation)})
            assert socket.receive()["status"] == 401
            assert socket.closing()[0] == 1008
    assert daemon.fault_codes() == []
    for role in ROLES:
        with Socket(daemon) as socket:
            assert socket.log_in(TOKENS[role])["body"] == {"role": role}
            for operation in OPERATIONS:
                socket.send({"id": 1, "method": operation.method, "path": target(operation)})
                status = socket.reply()["status"]
                assert refusal_in(status) == expected_refusal(operation, role), operation


def test_binary_frames_need_the_role_control(guarded):
    daemon = guarded()
    daemon.power(True)
    with Socket(daemon) as socket:
        socket.send(FRAME)
        assert socket.receive()["status"] == 401
    with Socket(daemon, **bearer(TOKENS["read"])) as socket:
        socket.send(FRAME)
        assert socket.event("error")["status"] == 403
        frames = daemon.get("/light/frames")
        assert frames["used"] + frames["queued"] == 0
        socket.log_in(TOKENS["control"])
        socket.send(FRAME)
        wait_for(lambda: daemon.get("/light/frames")["used"] == 1)
    wait_for(lambda: "a frame stream by 127.0.0.1 as control" in daemon.log)


def test_the_column_stream_needs_the_role_control_for_as_long_as_it_plays(guarded):
    daemon = guarded(GLV_ONLY)
    daemon.power(True)
    with pytest.raises(Refused) as refusal:
        Socket(daemon, "/glv/stream", **bearer(TOKENS["read"]))
    assert refusal.value.status_code == 403
    for first, status in [(COLUMN, 401), ({"token": "guess"}, 401),
                          ({"token": TOKENS["read"]}, 403)]:
        with Socket(daemon, "/glv/stream") as socket:
            socket.send(first)
            assert socket.receive()["status"] == status
            assert socket.closing()[0] == 1008
    assert daemon.get("/glv/playback")["columns_sent"] == 0

    with Socket(daemon, "/glv/stream?column_rate_hz=1") as socket:
        socket.log_in(TOKENS["control"])
        socket.send(COLUMN * 4096)
        wait_for(lambda: daemon.get("/glv/playback")["streaming"])
        reload_tokens(daemon, f"read {TOKENS['control']}\n")
        assert socket.closing() == (1008, "the token was revoked")


@pytest.mark.parametrize("role", ROLES)
def test_any_token_may_stop_the_light(guarded, role):
    daemon = guarded()
    daemon.power(True)
    assert daemon.request("POST", "/estop", token=TOKENS[role]).json["state"] == "fault"
    assert not daemon.get("/sim")["emitting"]
    wait_for(lambda: f"POST /api/v1/estop by 127.0.0.1 as {role}" in daemon.log)


def test_a_request_inside_a_log_in_is_not_reported_as_done(guarded):
    with Socket(guarded()) as socket:
        socket.send({"id": 1, "token": TOKENS["read"], "method": "POST", "path": "/api/v1/estop"})
        assert socket.reply()["status"] == 400


def test_sighup_reloads_and_revokes(guarded):
    daemon = guarded()
    body = b'{"brightness": 1}'
    with Socket(daemon, **bearer(TOKENS["read"])) as revoked, \
            Socket(daemon, **bearer(TOKENS["control"])) as demoted, \
            daemon.begin("PATCH", "/light",
                         {"Content-Length": len(body), "Expect": "100-continue"}) as unfinished:
        assert b"100 Continue" in unfinished.recv(100)
        reload_tokens(daemon, f"read {TOKENS['control']}\nservice new\n")
        assert revoked.closing() == (1008, "the token was revoked")
        assert demoted.call("PATCH", "/light", {"brightness": 1})["status"] == 403
        unfinished.sendall(body)
        read_reply(unfinished, "PATCH", "/light").refused(401)
    daemon.request("GET", "/light").refused(401)
    daemon.token = "new"
    assert daemon.get("/light")["brightness"] == 0.1

    for broken in ["", "service other\nadmin x\n"]:
        reload_tokens(daemon, broken, "the old tokens stay in force")
        daemon.get("/light")
        daemon.request("GET", "/light", token="other").refused(401)


def test_tokens_are_never_shown_and_never_taken_from_a_url(guarded):
    daemon = guarded()
    token = TOKENS["service"]
    replies = [daemon.request("GET", f"/status?{name}={token}", token="")
               for name in ("token", "access_token")]
    replies += [daemon.request("GET", "/status", headers={"Authorization": text}, token="")
                for text in (token, f"Basic {token}", f"Bearer {token}x", f"Bearer {token[:-1]}")]
    assert {reply.status for reply in replies} == {401}
    replies += [daemon.request("PATCH", f"/light?token={token}", {}),
                daemon.request("PATCH", "/light", {"token": token}),
                daemon.request("POST", f"/estop?token={token}", {"token": token})]
    shown = [reply.data for reply in replies]
    with Socket(daemon) as socket:
        shown.append(socket.log_in(token))
        shown.append(socket.call("POST", "/estop", {"token": token}))
    with pytest.raises(Refused):
        Socket(daemon, f"/ws?token={token}")
    reload_tokens(daemon, f"{token} service\n", "the old tokens stay in force")
    shown.append(daemon.get("/faults"))
    daemon.stop()
    assert "s3cr3t" not in f"{shown} {daemon.log}"


def test_guessing_is_throttled_and_hinders_nobody_else(guarded):
    daemon = guarded()
    daemon.get("/power")
    for number in range(5):
        daemon.request("GET", "/power", token=f"guess{number}").refused(401)
        with Socket(daemon) as socket:
            assert socket.log_in(f"socket{number}")["status"] == 401
    # A right guess now looks like a wrong one.
    right, wrong = (daemon.request("GET", "/power", token=t) for t in (TOKENS["read"], "guess"))
    right.refused(429, "log-ins")
    assert right.data == wrong.data
    with Socket(daemon) as socket:
        assert socket.log_in(TOKENS["read"])["status"] == 429

    daemon.get("/power")
    assert daemon.request("GET", "/power", token=TOKENS["read"], source="127.0.0.2").status == 200
    assert daemon.request("POST", "/estop", token=TOKENS["read"]).status == 200


def test_changes_are_logged_and_a_flood_leaves_room_for_an_estop(guarded):
    daemon = guarded()
    daemon.inject("light_absent")
    assert daemon.request("PUT", "/power?wait=true", {"on": True}, source="127.0.0.2").status == 409
    daemon.request("PATCH", "/light", {"brightness": 2}).refused(400)
    with Socket(daemon, **bearer(TOKENS["control"])) as socket:
        ids = [socket.ask("PATCH", "/light", {"brightness": 0.5}) for _ in range(300)]
        assert [socket.reply()["id"] for _ in ids] == ids
        socket.call("POST", "/estop")
    daemon.stop()
    assert 'PUT /api/v1/power {"on": true} by 127.0.0.2 as service' in daemon.log
    assert 0 < daemon.log.count('light {"brightness": 0.5} by 127.0.0.1 as control') < 150
    assert "POST /api/v1/estop by 127.0.0.1 as control" in daemon.log
    assert '"brightness": 2' not in daemon.log
