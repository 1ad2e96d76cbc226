"""TDRNOT against the release 0.1.0, at an error no larger than its own.

The whole runs give errors and numbers of steps, and may share the machine. The seconds of a step come from stretches
of the same job, which the two versions then take in turn.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from benchmarks.pairing import Timer, compare

RELEASE = "49d3df6"
ROOT = Path(__file__).resolve().parent.parent
# The job, its orbitals and settings, and the goal.
WORKS = {
    "quick": ("quick", 6, [], "≥ 2"),
    "hhg": ("hhg", 6, [], "≥ 2.5"),
    "fano8": ("fano", 8, ["time.end=1000"], "≥ 3"),
    "fano14": ("fano", 14, ["time.end=1000"], "≥ 3"),
}
TOLERANCE = 1e-6  # the default
REFERENCE = [f"time.tolerance={TOLERANCE / 16}", "time.step=0.025"]
MOST_TRIES = 3


@contextmanager
def released_source() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def worker(source: Path, *words: object) -> subprocess.Popen:
    command = [sys.executable, str(ROOT / "benchmarks/release_worker.py"), *map(str, words)]
    environment = os.environ | {"PYTHONPATH": str(source)}
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment)


def whole_run(source: Path, job: list[str]) -> tuple[np.ndarray, int]:
    """The acceleration, and the steps tried."""
    steps, *acceleration = worker(source, "whole", *job).communicate()[0].split()
    return np.array(acceleration, float), int(steps)


def stepping(process: subprocess.Popen, steps: int) -> Timer:
    """Seconds for so many steps, at the pace of the next stretch."""

    def seconds() -> float:
        print(file=process.stdin, flush=True)
        return steps * float(process.stdout.readline())

    return seconds


def measure(release: Path, name: str, orbitals: int, settings: list[str], target: str) -> None:
    job, label = [name, "method.name=tdrnot", f"method.orbitals={orbitals}", *settings], f"{name}, N = {orbitals}"

    def error_of(values: np.ndarray) -> float:
        return float(np.linalg.norm(values - reference.result()[0]) / np.linalg.norm(reference.result()[0]))

    with ThreadPoolExecutor(2) as pool:
        reference, old = pool.submit(whole_run, ROOT, job + REFERENCE), pool.submit(whole_run, release, job)
        values, steps = pool.submit(whole_run, ROOT, job).result()
    old_error, old_steps, tolerance = error_of(old.result()[0]), old.result()[1], TOLERANCE
    print(f"{label}: the release errs by {old_error:.2e} in {old_steps} steps")
    print(f"  the default tolerance errs by {error_of(values):.2e} in {steps} steps", flush=True)
    for _ in range(MOST_TRIES):
        tolerance *= 0.9 * old_error / error_of(values)
        values, steps = whole_run(ROOT, [*job, f"time.tolerance={tolerance}"])
        print(f"  a tolerance of {tolerance:.1e} errs by {error_of(values):.2e} in {steps} steps", flush=True)
        if error_of(values) <= old_error:
            break
    else:
        sys.exit(f"{label}: NOT MEASURED, as no tolerance reached the release's error")
    with ExitStack() as stack:
        theirs = stack.enter_context(worker(release, "stretches", *job))
        ours = stack.enter_context(worker(ROOT, "stretches", *job, f"time.tolerance={tolerance}"))
        compare(f"release / this version, {label}", stepping(theirs, old_steps), stepping(ours, steps), target, 31)


if __name__ == "__main__":
    with released_source() as released:
        for work in sys.argv[1:] or WORKS:
            measure(released, *WORKS[work])
