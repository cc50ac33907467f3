"""PJLink, through raw sockets and the npm package `pjlink`."""

import contextlib
import hashlib
import json
import re
import signal
import socket
import subprocess

import pytest

from harness import GLV_ONLY, LIGHT_ONLY, PATIENCE_S, ROOT, SIM, run_lumend, wait_for

PASSWORD = "JBMIAProjectorLink"
REFUSAL = "PJLINK ERRA\r"


def digest(challenge, password):
    return hashlib.md5((challenge + password).encode()).hexdigest()


class Client:
    """Takes what one read gives for a whole reply, as simple controllers do."""

    def __init__(self, daemon, password=None, source="127.0.0.1"):
        self.socket = socket.create_connection(("127.0.0.1", daemon.pjlink_port), PATIENCE_S,
                                               (source, 0))
        self.greeting = self.read()
        self.prefix = digest(self.greeting[9:17], password) if password else ""

    def read(self):
        return self.socket.recv(4096).decode()

    def exchange(self, text):
        self.socket.sendall(text.encode())
        return self.read()

    def try_command(self, command="POWR ?"):
        prefix, self.prefix = self.prefix, ""
        return self.exchange(f"{prefix}%1{command}\r")

    def ask(self, *commands):
        """The answers, with a space between."""
        replies = [self.try_command(command) for command in commands]
        for command, reply in zip(commands, replies):
            assert re.fullmatch(f"%1{command[:4]}=[^\r\n]*\r", reply)
        return " ".join(reply[7:-1] for reply in replies)


@pytest.fixture
def password_file(tmp_path):
    return tmp_path / "password"


@pytest.fixture
def projector(start, password_file):
    def start_one(config=LIGHT_ONLY, password=None, sets=()):
        if password:
            password_file.write_bytes(password.encode() if isinstance(password, str) else password)
            sets = [*sets, f"pjlink.password_file={password_file}"]
        daemon = start(config, sets=["pjlink.listen=127.0.0.1:0", *sets])
        daemon.pjlink_port = int(re.search(r"PJLink on 127.0.0.1:(\d+)", daemon.log)[1])
        return daemon

    return start_one


def test_it_is_off_by_default(light):
    assert "PJLink" not in light.log


def test_power_and_mute_reach_the_light_and_are_logged(projector):
    daemon = projector()
    client = Client(daemon)
    daemon.ok("PATCH", "/light", {"brightness": 0.7, "cct_k": 5000})
    assert client.greeting == "PJLINK 0\r"
    assert client.ask("POWR ?", "LAMP ?", "POWR 1") == "0 0 0 OK"
    daemon.wait_for_state("on")
    lit = daemon.get("/light")
    assert client.ask("POWR ?", "LAMP ?") == "1 0 1" and daemon.get("/sim")["emitting"]

    assert client.ask("AVMT 31", "AVMT ?", "POWR ?", "LAMP ?") == "OK 31 1 0 0"
    assert daemon.get("/status")["light"]["blank"] and not daemon.get("/sim")["emitting"]
    assert client.ask("AVMT 30", "AVMT ?") == "OK 30"
    assert daemon.get("/light") == lit

    daemon.ok("PATCH", "/light", {"brightness": 0, "transition_ms": 3600000})
    assert client.ask("AVMT 30") == "OK" and daemon.get("/light")["in_force"]["fading"]
    assert client.ask("POWR 0") == "OK"
    daemon.wait_for_state("off")
    assert not daemon.get("/sim")["emitting"]
    wait_for(lambda: re.findall(r"(\w+) by 127.0.0.1 as pjlink", daemon.log)
             == ["on", "blank", "unblank", "off"])


def test_errors_show_warnings_and_faults_and_nothing_clears_them(projector):
    daemon = projector()
    client = Client(daemon)
    daemon.power(True)
    assert client.ask("ERST ?") == "000000"
    daemon.inject("die_temperature", 80)
    wait_for(lambda: client.ask("ERST ?") == "001000")
    daemon.inject("interlock_open")
    daemon.wait_for_state("fault")
    daemon.heal()
    daemon.ok("POST", "/estop")
    assert client.ask("ERST ?").endswith("202")
    assert client.ask("POWR ?", "POWR 1", "POWR 0", "AVMT 31", "AVMT 30", "ERST 000000",
                      "POWR 1") == "0 ERR4 OK OK OK ERR2 ERR4"
    assert daemon.fault_codes() == ["interlock", "estop"] and not daemon.get("/sim")["emitting"]


def test_a_board_without_a_light_warms_up_and_cannot_mute(projector):
    client = Client(projector(GLV_ONLY))
    assert client.ask("INF2 ?", "LAMP ?", "AVMT 31", "AVMT 30", "AVMT ?") == "glv ERR1 ERR2 OK 30"
    assert client.ask("POWR 1", "POWR ?") == "OK 3"


def test_home_assistant_reconnects_for_each_poll_and_is_never_told_not_now(projector):
    daemon = projector(password=PASSWORD, sets=["pjlink.name=Hörsaal 2"])

    def poll(*commands):
        client = Client(daemon, PASSWORD)
        with client.socket:
            return client.ask("POWR ?", *commands)

    assert poll("NAME ?", "INST ?") == "0 Hörsaal 2 51"
    assert poll("AVMT ?", "INPT ?", "INPT 51") == "0 30 51 OK"
    daemon.power(True)
    for _ in range(100):
        assert poll("AVMT ?", "INPT ?") == "1 30 51"


def test_the_digest_is_of_this_connections_challenge(projector):
    assert digest("498e4a67", PASSWORD) == "5d8409bc1c3fa39749434aa3a5c38682"
    daemon = projector(password=PASSWORD)
    first, replay, bare = Client(daemon, PASSWORD), Client(daemon), Client(daemon)
    prefix = first.prefix
    assert re.fullmatch("PJLINK 1 [0-9a-f]{8}\r", first.greeting)
    assert first.ask("CLSS ?", "CLSS ?") == "1 1"
    assert first.exchange(prefix + "%1CLSS ?\r") == "%1CLSS=1\r"
    assert replay.exchange(prefix + "%1POWR 1\r" + "%1POWR 1\r" * 500) == REFUSAL
    assert bare.try_command("POWR 1") == REFUSAL
    assert replay.read() == bare.read() == ""
    assert daemon.get("/power")["state"] == "off"


def test_ten_wrong_passwords_shut_out_that_peer_alone(projector):
    daemon = projector(password=PASSWORD)
    inside = Client(daemon, PASSWORD)
    assert inside.ask("CLSS ?") == "1"
    for _ in range(10):
        assert Client(daemon, PASSWORD).ask("CLSS ?") == "1"
        assert Client(daemon, "guess").try_command() == REFUSAL
    assert Client(daemon, PASSWORD).try_command() == REFUSAL
    assert Client(daemon, PASSWORD, source="127.0.0.2").ask("CLSS ?") == inside.ask("CLSS ?")
    wait_for(lambda: "shut out" in daemon.log)
    assert daemon.log.count("wrong password from 127.0.0.1") == 2 and PASSWORD not in daemon.log


def test_sighup_changes_the_password_unless_the_file_is_bad(projector, password_file):
    daemon = projector(password=PASSWORD)
    old = Client(daemon, PASSWORD)
    password_file.write_text("")
    daemon.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "the old PJLink password stays" in daemon.log)
    assert old.ask("CLSS ?") == "1" and Client(daemon).try_command() == REFUSAL

    password_file.write_bytes("# Hall\r\n\r\n second \r\n".encode("utf-16"))
    daemon.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "password was reloaded" in daemon.log)
    assert old.try_command() == Client(daemon, PASSWORD).try_command() == REFUSAL
    assert Client(daemon, "second").ask("CLSS ?") == "1"


@pytest.mark.parametrize("content, key, words", [
    (None, "listen=0.0.0.0:4352", "needs a password"),
    (None, "listen=4352", "is not an address"),
    (None, "name=" + "x" * 129, "pjlink.name"),
    (None, "password_file=/nonexistent", "cannot read"),
    ("#hunter2\n", None, "holds no password"),
    ("hunter2\nhunter3\n", None, "password:2: a second line"),
    ("hunter2 # hall\n", None, "one word"),
    ("hunter2é\n", None, "ASCII"),
    ('"hunter2"\n', None, "without quotes"),
    ("hunter2" * 10, None, "64 characters"),
])
def test_a_bad_configuration_is_refused_and_never_quoted(password_file, content, key, words):
    password_file.write_text(content or "")
    result = run_lumend("--check-config", "--config", ROOT / "config" / "sim.conf",
                        "--set", "pjlink.listen=127.0.0.1:0",
                        "--set", "pjlink." + (key or f"password_file={password_file}"))
    assert result.returncode == 78 and words in result.stderr and "hunter2" not in result.stderr


def test_a_port_in_use_stops_the_start(projector, tmp_path):
    first = projector()
    result = run_lumend("--config", first.config, "--set", f"daemon.state_dir={tmp_path / 'two'}",
                        "--set", "api.listen=127.0.0.1:0", "--set", "engine.realtime_priority=0",
                        "--set", f"pjlink.listen=127.0.0.1:{first.pjlink_port}")
    assert result.returncode == 1 and "see pjlink.listen" in result.stderr
    assert "Sanitizer" not in result.stderr


def test_lines_may_be_split_or_joined_but_not_wrapped_in_http(projector):
    daemon = projector()
    client, browser = Client(daemon), Client(daemon)
    assert client.exchange("%1CLSS ?\r\n%1po") == "%1CLSS=1\r"
    client.socket.sendall(b"wr ?\r%1INST ?\r")
    client.socket.shutdown(socket.SHUT_WR)
    assert "".join(iter(client.read, "")) == "%1POWR=0\r%1INST=51\r"
    assert browser.exchange("POST / HTTP/1.1\r\nContent-Length: 9\r\n\r\n%1POWR 1\r") == ""
    assert daemon.get("/power")["state"] == "off"


def test_a_newcomer_takes_the_place_of_the_quietest(projector):
    daemon = projector()
    busy, *idle = [Client(daemon) for _ in range(16)]
    for _ in range(100):
        assert busy.ask("CLSS ?") == "1"
        idle.append(Client(daemon))
        assert idle.pop(0).read() == ""
    assert all(client.ask("CLSS ?") == "1" for client in idle)


def test_a_client_that_never_reads_holds_up_neither_others_nor_the_exit(projector):
    daemon = projector(sets=["pjlink.name=" + "x" * 128, "pjlink.idle_timeout_s=3600"])
    deaf, other = Client(daemon), Client(daemon)
    for buffer in socket.SO_RCVBUF, socket.SO_SNDBUF:
        deaf.socket.setsockopt(socket.SOL_SOCKET, buffer, 4096)
    deaf.socket.settimeout(1)
    with pytest.raises(TimeoutError):
        while True:
            deaf.socket.sendall(b"%1NAME ?\r" * 1000)
    assert other.ask("POWR 1") == "OK"
    daemon.stop()
    assert other.read() == ""


def test_a_client_that_finishes_no_command_is_closed(projector):
    client = Client(projector(sets=["pjlink.idle_timeout_s=1"]))
    client.socket.setblocking(False)

    def closed():
        with contextlib.suppress(BlockingIOError):
            return client.exchange("\r") == ""

    wait_for(closed)


NPM_CLIENT = """
const [port, password, ...calls] = JSON.parse(process.argv[1]);
const projector = new (require("pjlink"))("127.0.0.1", port, password);
Promise.all(calls.map(([name, ...values]) => new Promise(resolve =>
    projector[name](...values, (error, value) => resolve(error ? error.message : value)))))
    .then(results => { console.log(JSON.stringify(results)); projector.disconnect(); });
"""


def npm_client(daemon, password, *calls):
    arguments = json.dumps([daemon.pjlink_port, password, *calls])
    return json.loads(subprocess.run(["node", "-e", NPM_CLIENT, arguments], cwd=ROOT, check=True,
                                     stdout=subprocess.PIPE, timeout=PATIENCE_S).stdout)


@pytest.mark.parametrize("password", [None, PASSWORD])
def test_the_npm_client(projector, password):
    daemon = projector(SIM, password)
    network = {"source": 5, "channel": 1, "code": "51", "name": "NETWORK - 1"}
    steps = [
        (["getClass"], "1"), (["getName"], "lumend"), (["getManufacturer"], "lumend"),
        (["getModel"], "m08889+glv"), (["getInfo"], daemon.get("/status")["version"]),
        (["getInputs"], [network]), (["getInput"], network), (["setInput", "51"], None),
        (["setInput", "11"], "Out of parameter"), (["getErrors"], None),
        (["getLamps"], [{"hours": 0, "on": False}]),
        (["setMute", {"video": True}], None), (["getMute"], {"audio": True, "video": True}),
        (["getPowerState"], 0), (["powerOn"], None), (["getPowerState"], 3), (["powerOff"], None),
    ]
    calls, expected = zip(*steps)
    assert npm_client(daemon, password, *calls) == list(expected)
    assert daemon.get("/light")["blank"]
    if password:
        assert npm_client(daemon, "wrong", ["powerOn"]) == ["Authorization failed"]
