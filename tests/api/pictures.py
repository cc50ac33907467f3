"""Patterns for the tests, made and read by NumPy and Pillow."""

import io

import numpy as np
from PIL import Image

PIXELS = 1088


def png_of(array):
    out = io.BytesIO()
    Image.fromarray(array).save(out, "PNG")
    return out.getvalue()


def array_of(png):
    return np.asarray(Image.open(io.BytesIO(png)))


def random_codes(columns, seed=0):
    return np.random.default_rng(seed).integers(0, 1024, (columns, PIXELS)).astype("<u2")


def scene(width=160, height=120):
    """A colour picture that no flip or shift leaves the same."""
    y, x = np.mgrid[0:1:height * 1j, 0:1:width * 1j]
    disc = (x - 0.3) ** 2 + (y - 0.25) ** 2 < 0.03
    planes = [np.where(disc, 1, x * y), np.where(disc, 1, y ** 2), (np.sin(9 * x) + 1) / 2]
    return (np.stack(planes, axis=-1) * 255).astype(np.uint8)


def put_codes(daemon, name, codes):
    return daemon.ok("PUT", f"/glv/patterns/{name}?format=raw", codes.astype("<u2").tobytes())


def stored_codes(daemon, name):
    return np.frombuffer(daemon.get(f"/glv/patterns/{name}/data"), "<u2").reshape(-1, PIXELS)


def screen_codes(daemon, hold=False):
    """What the SLM212 models latched, one row for each column."""
    return array_of(daemon.get(f"/sim/screen.png?view=codes&hold={str(hold).lower()}")).T
