"""/ws: requests and events."""

import json

import pytest

from harness import wait_for
from sockets import Closed, Socket


def test_requests_are_answered_as_over_http(light):
    with Socket(light) as socket:
        assert socket.call("PUT", "/power?wait=true", {"on": True})["status"] == 200
        assert socket.call("PATCH", "/light", {"brightness": 0.5})["body"] == light.get("/light")
        refusal = socket.call("PATCH", "/light", {"brightness": 2})
        assert refusal["status"] == 400
        assert refusal["body"] == light.request("PATCH", "/light", {"brightness": 2}).json
        assert socket.call("GET", "/nothing")["status"] == 404
        assert socket.call("DELETE", "/status")["status"] == 405
        assert "use HTTP" in socket.call("GET", "/sim/screen.png")["body"]["detail"]


def test_requests_run_in_the_order_sent(light):
    with Socket(light) as socket:
        ids = [socket.ask("PATCH", "/light", {"brightness": n / 500}) for n in range(500)]
        assert [socket.reply()["id"] for _ in ids] == ids
    assert light.get("/light")["brightness"] == 499 / 500


def test_a_malformed_message_is_answered_and_the_socket_lives(light):
    with Socket(light) as socket:
        for message, answered, word in [
            ("{", None, "JSON"), ("", None, "JSON"), ("[]", None, "object"),
            ({"id": "a", "path": "/api/v1/status"}, "a", "method"),
            ({"id": 2, "method": "GET", "path": 7}, 2, "path"),
            ({"id": 3, "method": "GET", "path": "/api/v1/status", "bdy": 1}, 3, "bdy"),
        ]:
            socket.send(message)
            reply = socket.reply()
            assert (reply["id"], reply["status"]) == (answered, 400)
            assert word in reply["body"]["detail"]
        assert socket.call("GET", "/power")["status"] == 200


def test_a_request_may_come_in_fragments(light):
    with Socket(light) as socket:
        socket.send(list(json.dumps({"id": 1, "method": "GET", "path": "/api/v1/power"})))
        assert socket.reply()["body"]["state"] == "off"


def test_status_and_faults_are_pushed(light):
    with Socket(light) as socket:
        assert socket.event("status")["state"] == "off"
        light.power(True)
        socket.event("status", lambda status: status["state"] == "on")
        light.inject("interlock_open")
        assert socket.event("fault")["code"] == "interlock"
        assert socket.event("status")["faults"][0]["code"] == "interlock"


def test_estop_overtakes_a_wait_and_cancels_what_was_sent_before_it(daemon):
    with Socket(daemon) as socket:
        waiting = socket.ask("PUT", "/power?wait=true", {"on": True})
        wait_for(lambda: daemon.get("/power")["state"] == "starting")
        clear = socket.ask("POST", "/faults/clear")
        again = socket.ask("PUT", "/power", {"on": True})
        estop = socket.ask("POST", "/estop")
        statuses = {reply["id"]: reply["status"] for reply in (socket.reply() for _ in range(4))}
    assert statuses == {waiting: 409, clear: 409, again: 409, estop: 200}
    assert daemon.fault_codes() == ["estop"]


def test_the_daemon_says_goodbye(light):
    with Socket(light) as socket:
        socket.event("status")
        light.stop()
        with pytest.raises(Closed) as closed:
            socket.reply()
    assert closed.value.code == 1001


def test_plain_http_is_told_to_upgrade(light):
    light.request("GET", "/ws").refused(426, "WebSocket")
