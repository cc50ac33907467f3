"""Boots the guest, and looks at its board from outside the daemon."""

import json
import os
import pathlib
import re
import select
import shlex
import shutil
import subprocess
import time

HERE = pathlib.Path(__file__).resolve().parent
PATIENCE_S = 600
KERNEL_OPTIONS = [
    "console=ttyS0", "quiet", "systemd.journald.forward_to_console=1",
    "systemd.wants=test-rig.service", "systemd.mask=getty.target",
    # For a host that is short of processor time.
    "mitigations=off", "no_timer_check", f"systemd.default_timeout_start_sec={PATIENCE_S}",
    f"systemd.default_device_timeout_sec={PATIENCE_S}",
]
LINES = "/sys/bus/gpio/devices/gpiochip0"
INTERLOCK, DIS = 5, 17
# The M08889's Table 4-2.
OPMODE_CTRL1, SOFT_DISABLE = 0x01, 0x02
IOUT_MSB = 0x18, 0x14, 0x10


def wait_for(condition, what):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        # Each look takes time from the guest's one slow processor.
        time.sleep(1)


def pack_initramfs(cache, package):
    tree = cache / "initramfs"
    shutil.rmtree(tree, ignore_errors=True)
    shutil.copytree(cache / "kernel" / "lib", tree / "lib")
    shutil.copytree(HERE / "guest", tree / "guest")
    (tree / "guest" / "init.sh").rename(tree / "init")
    shutil.copy(package, tree / "guest" / "lumend.deb")
    (tree / "bin").mkdir()
    shutil.copy("/bin/busybox", tree / "bin")
    subprocess.run("find . | cpio --quiet -o -H newc -R 0:0 >../initramfs.cpio", shell=True,
                   cwd=tree, check=True)
    return cache / "initramfs.cpio"


class Machine:
    """Nothing that the guest writes outlasts it. Its console is kept in console.log."""

    def __init__(self, cache, package):
        self.qemu = subprocess.Popen([
            "qemu-system-x86_64", "-accel", "tcg", "-nic", "none", "-m", "768", "-nodefaults",
            "-display", "none", "-serial", f"file:{cache}/console.log", "-serial", "stdio",
            "-drive", f"file={cache}/root.img,format=raw,if=virtio,snapshot=on",
            "-kernel", cache / "kernel" / "vmlinuz", "-initrd", pack_initramfs(cache, package),
            "-append", " ".join(KERNEL_OPTIONS),
        ], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)

    def close(self):
        self.qemu.kill()
        self.qemu.wait()

    def answer(self):
        data = b""
        while not (end := re.search(rb"@@ (\d+)\n$", data)):
            assert select.select([self.qemu.stdout], [], [], PATIENCE_S)[0], "see console.log"
            more = os.read(self.qemu.stdout.fileno(), 65536)
            assert more, "QEMU has ended"
            data += more
        return int(end[1]), data[:end.start()].decode().strip()

    def attempt(self, line):
        """The status and the output of one line of shell."""
        self.qemu.stdin.write(line.encode() + b"\n")
        return self.answer()

    def run(self, line):
        status, output = self.attempt(line)
        assert status == 0, f"{line}: {output}"
        return output

    def write(self, path, *lines):
        self.run(f"printf '%s\\n' {shlex.join(lines)} | install -D -m 644 /dev/stdin {path}")

    def reboot(self):
        self.qemu.stdin.write(b"systemctl reboot; sleep infinity\n")
        self.answer()

    def api(self, method, path, body=None, token=None):
        options = ["-d", json.dumps(body)] if body else []
        options += ["-H", f"Authorization: Bearer {token}"] if token else []
        return json.loads(self.run(shlex.join([
            "curl", "-sS", "--fail-with-body", "-X", method, *options,
            f"http://127.0.0.1:8470/api/v1{path}"])))

    def show(self, name):
        return self.run(f"systemctl show --value -p {name} lumend.service")

    def journal(self, match):
        """The fields of each entry that matches, since this boot."""
        self.run("journalctl --sync")
        return [json.loads(line)
                for line in self.run(f"journalctl -q -b -o json {match}").splitlines()]

    def set_interlock(self, closed):
        self.run(f"echo pull-{'up' if closed else 'down'} >{LINES}/sim_gpio{INTERLOCK}/pull")

    def dis_is_high(self):
        return self.run(f"cat {LINES}/sim_gpio{DIS}/value") == "1"

    def drive(self):
        """Whether the soft disable is set, and the code of each output's current."""
        rows = self.run("i2cdump -y -r 0x00-0x1f 0 0x4d b").splitlines()[1:]
        at = [int(word, 16) for row in rows for word in row.split()[1:17]]
        return (bool(at[OPMODE_CTRL1] & SOFT_DISABLE),
                [(at[msb] & 3) << 8 | at[msb + 1] for msb in IOUT_MSB])

    def is_lit(self):
        disabled, currents = self.drive()
        return not disabled and all(currents) and not self.dis_is_high()

    def is_zeroed(self):
        return self.drive() == (True, [0, 0, 0])

    def is_held_dark(self):
        return self.is_zeroed() and self.dis_is_high()
