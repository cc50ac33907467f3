"""Removes each watchdog in turn from a copy of the tree, and requires the campaign to fail.

Usage: run.py BUILD CFLAGS WORD, from the top of the tree, with the campaign built in BUILD.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from mutants import MUTANTS, OTHER_TESTS

CAMPAIGN = "campaign_random"
SOURCES = ["Makefile", "mk", "lib", "state", "api", "daemon", "tests/unit"]


def copy_tree(build, copy):
    """Keeps the files' times, so that make compiles only what a mutant changes."""
    subprocess.run(["cp", "-a", "--parents", *SOURCES, copy], check=True)
    shutil.copytree(build, copy / "build", ignore=lambda folder, names: [
        name for name in names if Path(folder, name).is_file() and not name.endswith(".o")])


def run_test(copy, cflags, test):
    """Returns the first failed check, or None. A crash or a broken build is neither."""
    program = f"build/tests/unit/{test}"
    subprocess.run(["make", "-s", "BUILD=build", "ONLY=", f"CFLAGS={cflags} -w", program],
                   cwd=copy, env={**os.environ, "MAKEFLAGS": ""}, check=True)
    result = subprocess.run([program], cwd=copy, capture_output=True, text=True,
                            env={**os.environ, "CK_DEFAULT_TIMEOUT": "600"})
    if result.returncode == 0:
        return None
    failure = re.search(r":F:.*:0: (?:.*\(replay: [^)]*\)[,:] )?(.*)", result.stdout)
    if not failure:
        sys.exit(f"{test} broke down:\n{result.stdout}{result.stderr}")
    return failure[1]


def run_mutant(copy, cflags, name, file, old, new):
    path = copy / file
    source = path.read_text()
    if source.count(old) != 1:
        sys.exit(f"{file} must have `{old}` once: mend tests/mutants/mutants.py")
    path.write_text(source.replace(old, new))
    failure = run_test(copy, cflags, OTHER_TESTS.get(name, CAMPAIGN))
    path.write_text(source)
    return failure


def main(build, cflags, word):
    chosen = [mutant for mutant in MUTANTS if word in mutant[0]]
    if not chosen:
        sys.exit(f'no mutant has "{word}" in its name')
    survivors = 0
    with tempfile.TemporaryDirectory(prefix="lumend-mutants-") as folder:
        copy = Path(folder)
        copy_tree(build, copy)
        for test in {OTHER_TESTS.get(name, CAMPAIGN) for name, *_ in chosen}:
            if failure := run_test(copy, cflags, test):
                sys.exit(f"{test} fails with every watchdog in place: {failure}")
        for name, *change in chosen:
            failure = run_mutant(copy, cflags, name, *change)
            survivors += not failure
            print(f"{name:24} {failure[:150] if failure else 'SURVIVED'}", flush=True)
    print(f"{len(chosen) - survivors} of {len(chosen)} mutants were caught")
    return 1 if survivors else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
