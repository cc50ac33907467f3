"""The README's curl lines, as they are printed, and the Python example."""

import os
import re
import subprocess

import numpy as np
from PIL import Image

from harness import ROOT
from pictures import PIXELS, scene, screen_codes


def test_the_readme_puts_a_picture_on_the_screen(daemon, tmp_path):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "README.md").read_text(), re.S)
    script, = (block for block in blocks if "curl" in block)
    photo = Image.fromarray(scene())
    photo.save(tmp_path / "photo.png")

    # Only the port differs, so that this can run beside `make run`.
    assert script.count("http://127.0.0.1:8470") == 1
    result = subprocess.run(["sh", "-ec", script.replace("http://127.0.0.1:8470", daemon.url)],
                            cwd=tmp_path, capture_output=True, text=True, check=True,
                            env={**os.environ, "no_proxy": "*"})
    assert '"detail"' not in result.stdout

    screen = np.asarray(Image.open(tmp_path / "screen.png").convert("L"))
    wanted = np.asarray(photo.convert("L").resize((photo.width, PIXELS)))
    assert np.corrcoef(screen.ravel(), wanted.ravel())[0, 1] > 0.95
    sim = daemon.get("/sim")
    assert not sim["emitting"] and sim["violations"] == []


def test_the_python_example_plays_its_array_and_its_frames(daemon):
    subprocess.run([ROOT / "examples" / "numpy_frames.py", daemon.url], check=True, timeout=120,
                   env={**os.environ, "no_proxy": "*"})
    status = daemon.get("/status")
    assert (status["state"], status["frames"]["used"]) == ("off", 120)
    assert screen_codes(daemon, hold=True).shape == (256, PIXELS)
    assert daemon.get("/sim")["violations"] == []
