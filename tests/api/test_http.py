"""HTTP's manners, the browser's guards, and each way to connect."""

import json
import os
import socket
import ssl
import subprocess

import pytest

from harness import LIGHT_ONLY, PATIENCE_S, ROOT, TOKENS, read_reply, run_lumend, wait_for
from schema import OPERATIONS
from sockets import HANDSHAKE, TEXT, Refused, Socket, frame

DESK = "https://desk.example"


def curl(*arguments):
    return subprocess.run(["curl", "-sS", "--noproxy", "*", *map(str, arguments)],
                          capture_output=True, text=True, timeout=PATIENCE_S)


def test_options_and_405_list_the_methods(guarded):
    daemon = guarded()
    for path in {operation.path for operation in OPERATIONS}:
        methods = {"OPTIONS", *(each.method for each in OPERATIONS if each.path == path)}
        methods |= {"HEAD"} if "GET" in methods else set()
        path = path.replace("{", "").replace("}", "")
        for method, status in [("OPTIONS", 204), ("TRACE", 405)]:
            reply = daemon.request(method, path, token="", prefix="")
            assert (reply.status, set(reply.headers["Allow"].split(", "))) == (status, methods)
    daemon.request("OPTIONS", "/nothing").refused(404, "openapi.json")
    daemon.request("GET", "/estop").refused(405, "POST")
    assert daemon.fault_codes() == []


def test_head_is_get_without_the_body(daemon):
    daemon.ok("PUT", "/glv/patterns/p", {"generator": "flat"})
    for path in ["/power", "/glv/patterns/p/data", "/glv/patterns/p/preview.png", "/nothing"]:
        whole = daemon.request("GET", path)
        with daemon.begin("HEAD", path) as client:
            head = read_reply(client, "HEAD", path)
            # A body would be taken for the next reply.
            client.sendall(b"GET http://localhost/api/v1/power HTTP/1.1\r\nHost: localhost\r\n\r\n")
            assert read_reply(client, "GET", "/power").status == 200
        assert (head.status, head.headers["Content-Type"], int(head.headers["Content-Length"])) == \
            (whole.status, whole.headers["Content-Type"], len(whole.data))


def test_a_foreign_host_is_refused_even_with_a_matching_origin(start):
    daemon = start(LIGHT_ONLY, ["api.host_names=Beamer.example, beamer"])
    for host in ["evil.example", "evil.example:8470", "localhost.evil.example", "example",
                 "127.0.0.1.evil.example", "beamer.example.evil", "[evil]", "localhost:1@evil", ""]:
        headers = {"Host": host, "Origin": f"http://{host}"}
        daemon.request("POST", "/estop", headers=headers).refused(403, "Host", "api.host_names")
        with daemon.begin("GET", "/ws", {**HANDSHAKE, **headers}) as client:
            read_reply(client, "GET", "/ws").refused(403, "Host")
    assert daemon.fault_codes() == []
    for host in ["localhost", "LOCALHOST:1", "127.0.0.2:80", "[::1]:8470", "[::1]",
                 "beamer.EXAMPLE:8470", "beamer"]:
        headers = {"Host": host, "Origin": f"http://{host}"}
        assert daemon.request("GET", "/power", headers=headers).status == 200


def test_a_foreign_origin_is_refused_unless_configured(guarded):
    daemon = guarded(sets=[f"api.cors_origins=http://localhost:3000 {DESK}"])
    for origin in ["https://evil.example", "null", "http://127.0.0.1:1", "http://desk.example",
                   DESK + ".evil.example", DESK + ":444"]:
        for method in ["OPTIONS", "POST"]:
            reply = daemon.request(method, "/estop", headers={"Origin": origin})
            reply.refused(403, "api.cors_origins")
            assert "Access-Control-Allow-Origin" not in reply.headers
        with pytest.raises(Refused) as refusal:
            Socket(daemon, origin=origin)
        assert refusal.value.status_code == 403
    assert daemon.fault_codes() == []

    preflight = daemon.request("OPTIONS", "/light", headers={"Origin": DESK}, token="").headers
    assert "PATCH" in preflight["Access-Control-Allow-Methods"]
    assert "Authorization" in preflight["Access-Control-Allow-Headers"]
    for token, status in [("", 401), (TOKENS["read"], 200)]:
        reply = daemon.request("GET", "/light", headers={"Origin": DESK}, token=token)
        assert (reply.status, reply.headers["Access-Control-Allow-Origin"]) == (status, DESK)
    with Socket(daemon, origin=DESK) as client:
        assert client.log_in(TOKENS["read"])["status"] == 200


@pytest.mark.parametrize("assignment, words", [
    ("api.listen=0.0.0.0:8470", "api.token_file"), ("api.listen=[::]:8470", "/dev/urandom"),
    (f"api.cors_origins={DESK}/", "last slash"), ("api.cors_origins=*", "wildcard"),
    ("api.host_names=beamer:8470", "port"), ("api.tls_key=/dev/null", "tls_certificate"),
])
def test_a_mistake_in_the_api_section_is_explained(assignment, words):
    result = run_lumend("--config", ROOT / "config" / "sim.conf", "--check-config",
                        "--set", assignment)
    assert result.returncode == 78 and words in result.stderr


@pytest.mark.parametrize("tls", [False, True])
def test_curl_and_websockets_work(guarded, certificate, tls):
    daemon = guarded(tls=tls)
    trust = ["--cacert", certificate / "cert.pem"]
    done = curl(*trust, "--oauth2-bearer", TOKENS["control"], "-X", "PATCH",
                "-d", '{"brightness": 0.25}', daemon.url + "/api/v1/light")
    assert json.loads(done.stdout)["brightness"] == 0.25
    assert json.loads(curl(*trust, daemon.url + "/api/v1/light").stdout)["status"] == 401
    with Socket(daemon) as client:
        client.log_in(TOKENS["read"])
        assert client.call("GET", "/light")["body"]["brightness"] == 0.25
        assert client.call("PATCH", "/light", {"pad": "x" * 500_000})["status"] == 403
        assert client.call("GET", "/openapi.json")["status"] == 200
        daemon.stop()
        assert client.closing()[0] == 1001


def test_files_may_be_in_any_encoding_but_must_be_the_right_ones(start, certificate, tmp_path):
    texts = {"token_file": "# The desk\n  Control\tsecret  # since May\n",
             "tls_certificate": (certificate / "cert.pem").read_text(),
             "tls_key": (certificate / "key.pem").read_text()}
    for key, text in texts.items():
        (tmp_path / key).write_text(text, "utf-16", newline="\r\n")
    daemon = start(LIGHT_ONLY, [f"api.{key}={tmp_path / key}" for key in texts], token="secret")
    daemon.tls = ssl.create_default_context(cafile=certificate / "cert.pem")
    daemon.ok("PATCH", "/light", {})
    for text, words in [("", "api.tls_key"), (texts["tls_certificate"], "its PEM key")]:
        (tmp_path / "tls_key").write_text(text)
        result = run_lumend(*daemon.command[1:], "--check-config")
        assert result.returncode == 78 and words in result.stderr


def test_a_tls_port_speaks_nothing_weaker(guarded):
    daemon = guarded(tls=True)
    assert curl(daemon.url.replace("https", "http") + "/api/v1/power").returncode != 0
    for version, works in [("-tls1_1", False), ("-tls1_2", True), ("-tls1_3", True)]:
        result = subprocess.run(["openssl", "s_client", version, "-cipher", "ALL@SECLEVEL=0",
                                 "-connect", f"127.0.0.1:{daemon.port}"],
                                stdin=subprocess.DEVNULL, capture_output=True, timeout=PATIENCE_S)
        assert (result.returncode == 0) == works, version


@pytest.mark.parametrize("tls", [False, True])
def test_a_message_may_follow_the_handshake_at_once(guarded, tls):
    message = frame(TEXT, b'{"method": "POST", "path": "/api/v1/estop"}'.ljust(40000))
    daemon = guarded(tls=tls)
    with daemon.begin("GET", "/ws", HANDSHAKE, message) as client:
        assert b"s3pPLMBiTxaQ9kYGzzhZRbK+xOo=" in client.recv(1000)
        wait_for(lambda: daemon.fault_codes() == ["estop"])


def test_ipv6(start):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this machine has no ::1")
    daemon = start(LIGHT_ONLY, ["api.listen=[::1]:0"])
    assert json.loads(curl("-g", daemon.url + "/api/v1/power").stdout)["state"] == "off"
    with Socket(daemon) as client:
        client.call("POST", "/estop")
    assert "[::1]" in daemon.get("/faults")["active"][0]["detail"]


def test_a_unix_socket_is_plain_needs_a_token_and_outlives_a_kill(guarded, tmp_path_factory):
    path = tmp_path_factory.mktemp("unix") / "s"
    daemon = guarded(sets=[f"api.listen=127.0.0.1:0, unix:{path}"], tls=True).restart(9)
    stop = ["--unix-socket", path, "-X", "POST", "http://localhost/api/v1/estop"]
    assert path.stat().st_mode & 0o777 == 0o660
    assert json.loads(curl(*stop).stdout)["status"] == 401
    assert json.loads(curl(*stop, "--oauth2-bearer", TOKENS["read"]).stdout)["state"] == "fault"
    wait_for(lambda: f"by unix:uid={os.getuid()} as read" in daemon.log)
