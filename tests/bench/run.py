"""Prints the table of docs/performance.md. `make bench` builds what it needs, and runs it."""

import os
import pathlib
import re
import sys
import tempfile

import columns
import latency
import serving

BENCHMARKS = {benchmark.__name__: benchmark for benchmark in [
    columns.encoder, columns.null, columns.fifo, columns.stream, latency.frames, latency.interlock,
    serving.status, serving.idle,
]}


def machine():
    model = re.search(r"model name\s*: (.+)", pathlib.Path("/proc/cpuinfo").read_text())
    return (f"{model[1] if model else os.uname().machine}, {len(os.sched_getaffinity(0))} cores, "
            f"Linux {os.uname().release.split('-')[0]}, load average {os.getloadavg()[0]:.1f} "
            "at the start.")


def main(words):
    names = " ".join(words).replace(",", " ").split()
    for name in names:
        if name not in BENCHMARKS:
            sys.exit(f"There is no benchmark {name!r}. ONLY takes: {', '.join(BENCHMARKS)}")
    print(machine(), "", "| Figure | Measured | Baseline | Ratio | Target | Result |",
          "|---|--:|--:|--:|---|---|", sep="\n", flush=True)
    for name in names or BENCHMARKS:
        with tempfile.TemporaryDirectory(prefix="lumend-bench-") as folder:
            for row in BENCHMARKS[name](pathlib.Path(folder)):
                print(row, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
