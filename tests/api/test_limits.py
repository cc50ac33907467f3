"""Each limit, and clients that hold on to what they should not."""

import contextlib
import os
import pathlib
import re
import select
import socket

import pytest

import schema
from harness import GLV_ONLY, LIGHT_ONLY, SIM, TOKENS, read_reply, wait_for
from sockets import HANDSHAKE, PING, TEXT, Closed, Refused, Socket, frame

MIB = 1 << 20
# ASan otherwise keeps freed memory, and the stacks of its callers, to itself.
FRUGAL = {"ASAN_OPTIONS": "quarantine_size_mb=0:thread_local_quarantine_size_kb=0:"
                          "malloc_context_size=0:detect_stack_use_after_return=0"}
BIG_REPLY = frame(TEXT, b'{"method": "GET", "path": "/api/v1/openapi.json"}')


def memory_mib(daemon, field="VmRSS"):
    status = pathlib.Path(f"/proc/{daemon.process.pid}/status").read_text()
    return int(re.search(field + r":\s*(\d+)", status)[1]) / 1024


def resources(daemon):
    return [len(os.listdir(f"/proc/{daemon.process.pid}/{kind}")) for kind in ("task", "fd")]


def wait_for_recovery(daemon, before):
    wait_for(lambda: all(now <= then for now, then in zip(resources(daemon), before)),
             "the threads and descriptors to be freed")


def test_a_large_body_is_refused_however_it_comes(start):
    daemon = start(SIM, ["api.max_upload_mb=1"])
    assert daemon.request("PATCH", "/light", "{}".ljust(MIB)).status == 200
    for method, path, word in [("PATCH", "/light", "1048576"),
                               ("PUT", "/glv/patterns/p", "api.max_upload_mb")]:
        for size in [MIB + 1, 32 * MIB]:
            daemon.request(method, path, bytes(size)).refused(413, word)
        with daemon.begin(method, path, {"Content-Length": 1 << 40}) as client:
            read_reply(client, method, path).refused(413, word)
        chunks = (b"10000\r\n" + bytes(65536) + b"\r\n") * 17 + b"0\r\n\r\n"
        with daemon.begin(method, path, {"Transfer-Encoding": "chunked"}, chunks) as client:
            read_reply(client, method, path).refused(413, word)
    assert daemon.get("/glv/patterns") == {"patterns": []}


def test_deep_json_long_paths_and_needless_bodies_are_refused(light):
    light.request("PATCH", "/light", "[" * 16 + "]" * 16).refused(400, "object")
    light.request("PATCH", "/light", "[" * 17 + "]" * 17).refused(400, "deeper than 16")
    light.request("GET", "/" + "x" * 300).refused(400, "255")
    light.request("GET", "/power%00").refused(400, "NUL")
    # Not even parsed, since anybody may send this one.
    light.request("OPTIONS", "/power", "[" * 1000).refused(400, "takes no body")
    assert light.request("POST", "/faults/clear", {}).status == 200
    with light.begin("GET", "/power", {"Cookie": "x" * 66000}) as client:
        assert b" 431 " in client.recv(100)


def test_an_estop_waits_for_no_body_and_minds_none(light):
    with light.begin("POST", "/estop", {"Content-Length": 10}):
        wait_for(lambda: light.fault_codes() == ["estop"])
    assert light.request("POST", "/estop?what=ever", b"{" * 2 * MIB).status == 200


@pytest.mark.parametrize("tls", [False, True])
def test_a_large_message_closes_the_socket(guarded, tls):
    daemon = guarded(tls=tls)
    for token, most in [(None, 4096), (TOKENS["read"], MIB)]:
        with Socket(daemon) as client:
            if token:
                client.log_in(token)
                client.send("{}".ljust(most))
                assert client.reply()["status"] == 400
            with contextlib.suppress(Closed):
                client.send("{}".ljust(most + 1))
            assert client.closing()[0] == 1009


def test_websockets_without_a_token_take_no_slot(guarded):
    daemon = guarded(sets=["api.max_websockets=2", "api.max_connections=32"])
    with contextlib.ExitStack() as stack:
        for _ in range(50):
            stranger = stack.enter_context(daemon.begin("GET", "/ws", {
                **HANDSHAKE, "Authorization": "none"}))
            assert b" 101 " in stranger.recv(1000)
        first = stack.enter_context(Socket(daemon))
        assert first.log_in(TOKENS["read"])["status"] == 200
        with Socket(daemon, extra_headers=daemon.authorization()) as second:
            second.event("status")
            with pytest.raises(Refused) as refusal:
                Socket(daemon, extra_headers=daemon.authorization())
            assert refusal.value.status_code == 429
            with Socket(daemon) as third:
                assert "api.max_websockets" in third.log_in(TOKENS["read"])["body"]["detail"]
        assert first.call("POST", "/estop")["status"] == 200


def test_a_flood_of_connections_evicts_only_its_own(light):
    with contextlib.ExitStack() as stack:
        patient = stack.enter_context(light.connect("127.0.0.2"))
        flood = [stack.enter_context(light.connect()) for _ in range(300)]
        assert light.request("GET", "/power").status == 200
        assert flood[0].recv(1) == b""
        patient.sendall(b"POST /api/v1/estop HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert read_reply(patient, "POST", "/estop").status == 200


def test_silent_clients_are_dropped(guarded):
    daemon = guarded(sets=["api.idle_timeout_s=1"])
    before = resources(daemon)
    with daemon.connect() as mute, daemon.begin("GET", "/ws", HANDSHAKE), Socket(daemon) as unknown:
        assert mute.recv(1) == b""
        assert unknown.closing() == (1008, "no token came")
        wait_for_recovery(daemon, before)


def test_columns_that_play_longer_than_the_idle_time_are_not_idleness(start):
    daemon = start(GLV_ONLY, ["api.idle_timeout_s=2"])
    daemon.power(True)
    with Socket(daemon, "/glv/stream?column_rate_hz=1000") as client:
        client.send(bytes(2176 * 4096))
        client.send("text")
        assert "binary" in client.event("error")["detail"]
        client.send("text")
        assert "binary" in client.event("error")["detail"]


@pytest.mark.parametrize("tls", [False, True])
def test_a_slow_reader_gets_every_reply_whole(guarded, tls):
    daemon = guarded(tls=tls)
    whole = f'{{"id": null, "status": 200, "body": {schema.FILE.read_text().rstrip()}}}'
    with Socket(daemon, extra_headers=daemon.authorization()) as client:
        client.socket.transport.write(BIG_REPLY * 400)
        # The client reads nothing meanwhile.
        for _ in range(20):
            daemon.get("/power")
        for _ in range(400):
            while (message := client.run(client.socket.recv())).startswith('{"event"'):
                continue
            assert message == whole


def test_pongs_that_are_not_read_do_not_pile_up(start, tmp_path_factory):
    # A Unix socket's buffer fills with a few hundred pongs, and TCP's with millions.
    path = tmp_path_factory.mktemp("unix") / "s"
    daemon = start(LIGHT_ONLY, [f"api.listen=unix:{path}"])
    with socket.socket(socket.AF_UNIX) as deaf:
        deaf.connect(str(path))
        daemon.connect = lambda source: deaf
        daemon.begin("GET", "/ws", HANDSHAKE).settimeout(0.5)
        with pytest.raises(TimeoutError):
            for _ in range(200):
                deaf.sendall(frame(PING) * 1000)


@pytest.mark.parametrize("tls", [False, True])
def test_a_client_that_never_reads_is_dropped_and_holds_up_no_frame(guarded, tls):
    daemon = guarded(sets=["api.idle_timeout_s=2"], tls=tls, env=FRUGAL)
    before = resources(daemon)
    daemon.power(True)
    start_mib = memory_mib(daemon)
    with daemon.begin("GET", "/ws", HANDSHAKE) as deaf:
        deaf.settimeout(0.5)
        with contextlib.suppress(OSError):
            for _ in range(600):
                deaf.sendall(BIG_REPLY * 1000)
        daemon.ok("POST", "/light/frames", {"frames": [[1, 1, 1]] * 29 + [[0, 0, 0]]})
        wait_for(lambda: not daemon.get("/sim")["lumens"])
        assert daemon.get("/light/frames")["used"] == 30
        wait_for_recovery(daemon, before)
    assert memory_mib(daemon, "VmHWM") < start_mib + 24
    assert daemon.fault_codes() == []


def test_the_daemon_rides_out_a_siege(guarded):
    daemon = guarded(SIM, ["api.idle_timeout_s=2", "api.max_websockets=50"], env=FRUGAL)
    before, settled_mib = resources(daemon), []
    for _ in range(3):
        with contextlib.ExitStack() as stack:
            def hold(count, connect):
                for _ in range(count):
                    with contextlib.suppress(ConnectionError):
                        stack.enter_context(connect())

            hold(50, lambda: daemon.begin("GET", "/ws", HANDSHAKE))
            hold(200, lambda: daemon.begin("PUT", "/glv/patterns/p", {"Content-Length": MIB},
                                           bytes(16384)))
            hold(200, daemon.connect)
            assert daemon.request("POST", "/estop", token=TOKENS["read"]).status == 200
            # The clients hold on, so only the daemon can end this.
            wait_for_recovery(daemon, before)
            settled_mib.append(memory_mib(daemon))
    assert settled_mib[2] < settled_mib[1] + 8, settled_mib
    assert daemon.request("PUT", "/glv/patterns/p", {"generator": "flat"}).status == 201
    with Socket(daemon, extra_headers=daemon.authorization()) as client:
        assert client.call("POST", "/faults/clear")["status"] == 200


def test_an_abandoned_upload_gives_way_to_a_new_one(daemon):
    with contextlib.ExitStack() as stack:
        headers = {"Content-Length": MIB, "Expect": "100-continue"}
        uploads = [stack.enter_context(daemon.begin("PUT", "/glv/patterns/p", headers))
                   for _ in range(8)]
        assert all(b" 100 " in upload.recv(100) for upload in uploads)
        wait_for(lambda: daemon.request("PUT", "/glv/patterns/p", {"generator": "flat"}).status
                 == 201)
        assert len(select.select(uploads, [], [], 0)[0]) == 1
