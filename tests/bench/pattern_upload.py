"""Measures the daemon's memory and CPU time for uploads of 6,554 and 65,536 columns.

Run `make`, then `/usr/bin/python3 tests/bench/pattern_upload.py`. It prints a Markdown table.
"""

import io
import os
import pathlib
import re
import subprocess
import sys
import tempfile
import time

import numpy as np

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "api"))
import png_writer as png  # noqa: E402
from harness import GLV_ONLY, Daemon  # noqa: E402

SIZES = (6554, 65536)
WORDS = np.array([str(code).encode() for code in range(1024)], object)


def text(rows, between, row_end=b"\n"):
    return row_end.join(between.join(WORDS[row]) for row in rows)


def npy(array):
    file = io.BytesIO()
    np.save(file, np.ascontiguousarray(array))
    return file.getvalue()


def rgba(codes):
    opaque = np.full_like(codes, 65535)
    return png.encode(np.dstack([codes, codes, codes, opaque]), png.RGBA, 16, interlaced=True)


FORMATS = {
    "Raw": lambda codes: codes.tobytes(),
    "`.npy`, 1088 wide": npy,
    "`.npy`, 1088 high": lambda codes: npy(codes.T),
    "PNG, 16-bit grey": lambda codes: png.encode(codes.T[..., None], png.GREY, 16),
    "PNG, 16-bit RGBA, interlaced": lambda codes: rgba(codes.T),
    "PGM, P5": lambda codes: b"P5 %d 1088 1023\n" % len(codes) + codes.T.astype(">u2").tobytes(),
    "PGM, P2": lambda codes: b"P2 %d 1088 1023\n" % len(codes) + text(codes.T, b" "),
    "CSV, 1088 wide": lambda codes: text(codes, b","),
    "CSV, 1088 high": lambda codes: text(codes.T, b","),
    "JSON": lambda codes: b"[[" + text(codes, b",", b"],[") + b"]]",
}


def private_bytes(pid):
    status = pathlib.Path(f"/proc/{pid}/status").read_text()
    return int(re.search(r"RssAnon:\s*(\d+)", status)[1]) * 1024


def cpu_s(pid):
    fields = pathlib.Path(f"/proc/{pid}/stat").read_text().split()
    return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")


def measure(folder, name, codes):
    """The peak of a fresh daemon's anonymous memory in MB, and the CPU seconds of the upload."""
    file = folder / "upload"
    file.write_bytes(FORMATS[name](codes))
    daemon = Daemon(folder, GLV_ONLY, sets=["glv.max_code=1023"]).start()
    try:
        pid, path = daemon.process.pid, "/glv/patterns/bench"
        url = f"{daemon.url}/api/v1{path}?units=dac" + "&format=raw" * (name == "Raw")
        before_s, peak = cpu_s(pid), 0
        curl = subprocess.Popen(["curl", "-sSf", "--noproxy", "*", "-o", os.devnull, "-T", file,
                                 url])
        while curl.poll() is None:
            peak = max(peak, private_bytes(pid))
            time.sleep(0.005)
        took_s = cpu_s(pid) - before_s
        assert curl.returncode == 0 and daemon.get(path + "/data") == codes.tobytes(), name
        return peak / 1e6, took_s
    finally:
        daemon.stop()


def main():
    tile = np.random.default_rng(0).integers(0, 1024, (251, 61)).astype("<u2")
    codes = np.ascontiguousarray(np.tile(tile, (262, 18))[:, :1088])
    print("| Format | MB at 6,554 | MB at 65,536 | CPU s at 6,554 | CPU s at 65,536 | Ratio |")
    print("|---|--:|--:|--:|--:|--:|")
    for name in FORMATS:
        results = []
        for columns in SIZES:
            with tempfile.TemporaryDirectory() as folder:
                results.append(measure(pathlib.Path(folder), name, codes[:columns]))
        (small_mb, small_s), (large_mb, large_s) = results
        print(f"| {name} | {small_mb:.1f} | {large_mb:.1f} | {small_s:.2f} | {large_s:.1f} "
              f"| {large_s / small_s:.1f} |", flush=True)


if __name__ == "__main__":
    main()
