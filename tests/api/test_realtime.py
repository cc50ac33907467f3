"""The control thread waits for nothing: not the heap, the disk, a client or the downlink."""

import contextlib
import ctypes
import os
import pathlib
import re
import resource
import select
import signal
import subprocess
import threading

import pytest

from harness import BUILD, LIGHT_ONLY, PATIENCE_S, SIM, wait_for
from pictures import put_codes, random_codes
from sockets import Socket

HEAP = 'write(-1, "heap"'
# Waiting, waking and telling the time; restart_syscall resumes the wait that strace interrupted.
HARMLESS = re.compile(r"(ppoll|poll|futex|clock_gettime|gettid|restart_syscall)(_time64|64)?\("
                      r"|(read|write)\(\d+<anon_inode:\[eventfd\]>")
PR_CAPBSET_DROP, CAP_SYS_NICE = 24, 23


def threads(daemon):
    tasks = pathlib.Path(f"/proc/{daemon.process.pid}/task").iterdir()
    names = {}
    for task in tasks:
        with contextlib.suppress(OSError):  # a connection's thread may just have ended
            names[(task / "comm").read_text().strip()] = int(task.name)
    return names


@contextlib.contextmanager
def traced(daemon, name):
    """Yields a function that returns the system calls of one thread so far."""
    file = daemon.log_file.with_name(name + ".trace")
    command = ["strace", "-y", "-e", "signal=none", "-o", file, "-p", str(threads(daemon)[name])]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as strace:
        try:
            assert "attached" in (said := strace.stderr.readline()), said
            yield lambda: file.read_text().split("\n")[:-1]
        finally:
            strace.send_signal(signal.SIGINT)
            strace.wait(PATIENCE_S)


def frames_used(daemon):
    return daemon.get("/light/frames")["used"]


def test_the_control_thread_allocates_nothing_and_touches_no_file(start):
    daemon = start(SIM, ["engine.frame_rate_hz=120"],
                   {"LD_PRELOAD": str(BUILD / "double/heap_marker.so"),
                    "ASAN_OPTIONS": "verify_asan_link_order=0"})
    daemon.power(True)
    with traced(daemon, "control") as control, traced(daemon, "saver") as saver, \
            Socket(daemon) as socket:
        for turn in range(1, 11):
            daemon.ok("PATCH", "/light", {"brightness": turn / 10, "cct_k": 4000 + 300 * turn,
                                          "transition_ms": 200, "blank": turn == 5})
            daemon.ok("POST", "/light/frames", {"frames": [[0.2, 1, 0.5], [1, 0, 0.1]] * 3})
            socket.send(b"\x00\x80" * 3 * 6)
            put_codes(daemon, "noise", random_codes(4, turn))
            daemon.ok("PUT", "/glv/playback", {"pattern": "noise"})
            for path in ["/status", "/devices/light", "/devices/glv"]:
                daemon.get(path)
        daemon.get("/devices/light/registers")
        wait_for(lambda: frames_used(daemon) == 120, "the frames")
        assert daemon.get("/sim")["emitting"]
        daemon.ok("POST", "/estop")
        # The same means do see a thread that allocates and writes files.
        wait_for(lambda: any(HEAP in call for call in saver()), "an allocation by the saver")
        wait_for(lambda: any(str(daemon.state_dir) in call for call in saver()), "its file")

    assert len(control()) >= 120
    assert [call for call in control() if not HARMLESS.match(call)] == []


@contextlib.contextmanager
def reading(fd):
    """Empties a FIFO for the length of the block."""
    done = threading.Event()

    def drain():
        while not done.is_set():
            os.read(fd, 65536)

    thread = threading.Thread(target=drain)
    thread.start()
    try:
        yield
    finally:
        done.set()
        os.write(fd, b"\0")
        thread.join()


@pytest.fixture
def blocked(start, tmp_path):
    """blocked() gives a lit daemon with frames queued, that plays into a FIFO nobody reads.

    The stall becomes a fault after 500 ms, which a busy machine can spend on one request. So the
    tests try until they have seen the order of events that a daemon which waited could never show.
    """
    ends = []

    def block():
        path = tmp_path / f"fifo{len(ends)}"
        os.mkfifo(path)
        ends.append(os.open(path, os.O_RDWR))
        with reading(ends[-1]):
            daemon = start(SIM, [f"glv.downlink={path}"])
            daemon.power(True)
        put_codes(daemon, "noise", random_codes(100))
        daemon.ok("POST", "/light/frames", {"frames": [[1, 1, 1], [0.5, 0.5, 0.5]] * 2000})
        daemon.ok("PUT", "/glv/playback", {"pattern": "noise", "column_rate_hz": 350000})
        wait_for(lambda: not select.select([], [ends[-1]], [], 0)[1], "a full FIFO")
        return daemon

    yield block
    for end in ends:
        os.close(end)


def assert_ends_dark(daemon):
    daemon.wait_for_state("fault")
    model = daemon.get("/sim")
    assert not model["emitting"] and not model["glv"]["high_voltage"]


def test_frames_go_on_until_a_blocked_downlink_is_a_fault(blocked):
    def frames_went_on():
        daemon = blocked()
        used = frames_used(daemon)
        assert_ends_dark(daemon)
        [fault] = daemon.get("/faults")["active"]
        assert fault["code"] == "glv_downlink" and "stalled" in fault["detail"]
        # Half of the 30 that fit before the fault.
        return frames_used(daemon) >= used + 15

    wait_for(frames_went_on, "frames while the downlink is blocked")


def test_stop_and_estop_do_not_wait_for_a_blocked_downlink(blocked):
    def both_came_before_the_stall():
        daemon = blocked()
        assert not daemon.ok("DELETE", "/glv/playback")["playing"]
        daemon.ok("POST", "/estop")
        assert not daemon.get("/sim")["emitting"]
        assert_ends_dark(daemon)
        return daemon.fault_codes()[0] == "estop"

    wait_for(both_came_before_the_stall, "a stop and an estop while the downlink is blocked")


def without_rights():
    resource.setrlimit(resource.RLIMIT_RTPRIO, (0, 0))
    # This fails for a user who does not have it to lose.
    ctypes.CDLL(None).prctl(PR_CAPBSET_DROP, CAP_SYS_NICE, 0, 0, 0)


def test_the_lack_of_real_time_rights_is_logged_once(start):
    light = start(LIGHT_ONLY, ["engine.realtime_priority=40"])
    light.stop()
    light.start(preexec_fn=without_rights)
    for on in True, False, True:
        light.power(on)
    light.ok("POST", "/light/frames", {"frames": [[1, 1, 1]] * 3})
    wait_for(lambda: frames_used(light) == 3, "the frames")

    assert os.sched_getscheduler(threads(light)["control"]) == os.SCHED_OTHER
    light.stop()
    assert light.log.count("real-time priority is not allowed") == 1
    assert "RLIMIT_RTPRIO of 41" in light.log
