"""A board for the unmodified daemon: the simulator behind /dev/i2c-N, spidev and a GPIO chip.

    with Board(inverted={"light disable"}) as board:
        config = board.config()              # the sections that describe this wiring
        subprocess.Popen([...], env=board.env())
        board.state()["light"]["emitting"], board.log("i2c"), board.inject("interlock_open")
"""

import io
import json
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

from PIL import Image

BUILD = Path(__file__).resolve().parents[2] / os.environ.get("LUMEND_BUILD", "build")

# Role: its offset on the chip, and the section and key that name it in the configuration.
LINES = {
    "vsync": (4, "engine", "vsync_gpio"),
    "interlock": (5, "safety", "interlock_gpio"),
    "light disable": (17, "light", "disable_gpio"),
    "light alarm": (18, "light", "alarm_gpio"),
    "GLV reset": (20, "glv", "reset_gpio"),
    "GLV ready": (21, "glv", "ready_gpio"),
    "GLV HV_EN": (22, "glv", "hv_enable_gpio"),
    "GLV DS_OPT": (23, "glv", "ds_opt_gpio"),
}
SOURCES = {
    "red": {"output": 0, "max_current_ma": 700, "lumens": 40, "xy": [0.700, 0.299]},
    "green": {"output": 1, "max_current_ma": 600, "lumens": 100, "xy": [0.170, 0.797]},
    "blue": {"output": 2, "max_current_ma": 400, "lumens": 8, "xy": [0.144, 0.030]},
}
VIEWS = ["screen", "light", "codes"]


class Board:
    """The board process. It outlives any daemon, and ends with the process that started it.

    chip: the light driver, or None. glv: whether there is one.
    light: more of the model's settings: i2c_address, answers_while_disabled, or spi, which
        holds the mode and the frame, and puts the chip on spidev.
    roles: the lines that are wired; by default those of the parts, without vsync and the alarm.
    inverted: the roles that are active while the SoC's pin is low.
    smbus_only: the parts ("light", "glv") whose adapter has SMBus byte access and no more.
    keeps_levels: a released output goes on driving, as on some SoCs, and does not float.
    """

    def __init__(self, chip="m08889", glv=True, sources=SOURCES, light=None, roles=None,
                 inverted=(), smbus_only=(), keeps_levels=False, glv_clock_hz=80_000):
        self.chip, self.glv, self.sources, self.light = chip, glv, sources, light or {}
        self.inverted, self.smbus_only = set(inverted), set(smbus_only)
        self.keeps_levels, self.glv_clock_hz = keeps_levels, glv_clock_hz
        present = {"safety": True, "light": chip, "glv": glv}
        self.roles = roles or [role for role, (_, section, _) in LINES.items()
                               if present.get(section) and role != "light alarm"]
        self.light_bus = "/dev/spidev0.0" if "spi" in self.light else "/dev/i2c-1"
        self.glv_bus = "/dev/i2c-2"
        self.directory = self.process = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def _wiring(self):
        buses = [("light", self.light_bus, 400_000), ("glv", self.glv_bus, self.glv_clock_hz)]
        wiring = {
            "buses": [{"path": path, "light": part == "light", "glv": part == "glv",
                       "smbus_only": part in self.smbus_only, "clock_hz": clock_hz}
                      for part, path, clock_hz in buses],
            "lines": [{"role": role, "name": role.upper().replace(" ", "_"),
                       "offset": LINES[role][0], "inverted": role in self.inverted}
                      for role in self.roles],
            "vsync_hz": 60 if "vsync" in self.roles else 0,
            "keeps_levels": self.keeps_levels,
        }
        if self.chip:
            wiring["light"] = {"chip": self.chip, "sources": self.sources, **self.light}
        if self.glv:
            wiring["glv"] = {"downlink": str(self.directory / "downlink"),
                             "serializer_clock_hz": 108e6, "order": 1}
        return wiring

    def start(self):
        # Not under pytest's directory, which may be too long for a socket's address.
        self.directory = Path(tempfile.mkdtemp(prefix="lumend-board-"))
        self.process = subprocess.Popen(
            [BUILD / "double/board", self.directory, json.dumps(self._wiring())],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        if self.process.stdout.readline() != b"ready\n":
            self.stop()
        return self

    def stop(self):
        try:
            self.process.communicate(timeout=30)
        finally:
            self.process.kill()
            shutil.rmtree(self.directory)
        assert self.process.returncode == 0, "the board process failed"

    def env(self):
        """The environment in which a program sees this board's devices, and no real ones."""
        asan = [os.environ.get("ASAN_OPTIONS"), "verify_asan_link_order=0"]
        return {**os.environ, "LD_PRELOAD": str(BUILD / "double/preload.so"),
                "LUMEND_BOARD": str(self.directory / "devices"),
                "ASAN_OPTIONS": ":".join(filter(None, asan))}

    def settings(self):
        """The configuration for this wiring, as {section: {key: value}}."""
        sections = {}
        if self.chip:
            sections["light"] = {"chip": self.chip, "bus": self.light_bus}
            for name, source in self.sources.items():
                sections[f"light.{name}"] = {**source, "xy": "{}, {}".format(*source["xy"])}
        if self.glv:
            sections["glv"] = {"bus": self.glv_bus, "downlink": self.directory / "downlink",
                               "serializer_clock_hz": 108_000_000, "order": 1}
        for role in self.roles:
            offset, section, key = LINES[role]
            polarity = " active-low" if role in self.inverted else ""
            sections.setdefault(section, {})[key] = f"gpiochip0:{offset}{polarity}"
        return sections

    def config(self):
        """Likewise as the text of a file."""
        return "".join(f"[{section}]\n" + "".join(f"{k} = {v}\n" for k, v in keys.items())
                       for section, keys in self.settings().items())

    def log(self, *events):
        """What programs did, in order: "request", "busy", "set", "release", "i2c" and "spi".

        Each entry has the time, the pid, and `emitting` and `current_ma` just after it.
        """
        whole_lines = (self.directory / "log").read_text().split("\n")[:-1]
        entries = map(json.loads, whole_lines)
        return [entry for entry in entries if not events or entry["event"] in events]

    def _ask(self, query, **arguments):
        given = {key: value for key, value in arguments.items() if value is not None}
        with socket.socket(socket.AF_UNIX) as control:
            control.settimeout(60)
            control.connect(str(self.directory / "control"))
            control.sendall(json.dumps({"query": query, **given}).encode())
            with control.makefile() as replies:
                reply = json.loads(replies.readline())
        if "error" in reply:
            raise ValueError(reply["error"])
        return reply

    def state(self):
        """{"light", "glv", "lines", "violations"}. A line's level is the SoC's pin's."""
        return self._ask("state")

    def inject(self, fault, value=None):
        self._ask("inject", name=fault, value=value)

    def heal(self, fault=None):
        self._ask("heal", name=fault)

    def reset_peaks(self):
        self._ask("reset_peaks")

    def begin_scan(self, columns):
        """Call it before playback: the stream does not say how wide the mirror's sweep is."""
        self._ask("begin_scan", value=columns)

    def screen(self, view="screen"):
        """The last scan, as a Pillow image."""
        path = self.directory / "screen.png"
        self._ask("screen", name=str(path), value=VIEWS.index(view))
        return Image.open(io.BytesIO(path.read_bytes()))
