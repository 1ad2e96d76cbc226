"""The working tree against any commit: how many times as fast it is, and how far the results differ.

Each runs a job once, in stretches that the two take in turn. Only the time loop is timed. A difference is the largest
over the run, relative to the largest value of its series. An error is the acceleration's relative distance from that of
the working tree at a thirtieth of the tolerance.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.linalg import norm

from benchmarks.pairing import python_on
from benchmarks.short_jobs import Recipe, short_jobs

ROOT = Path(__file__).resolve().parent.parent
SERIES = ("acceleration", "dipole", "norm", "energy", "density")


class CannotRun(Exception):
    """Its arguments are the `Worker` that has refused or failed a job, and the reason."""


class Worker:
    """A process, on some ranks, that runs jobs with the code in one folder."""

    def __init__(self, name: str, code: Path, ranks: int) -> None:
        command = [*python_on(ranks), "-P", str(ROOT / "benchmarks" / "commit_worker.py")]
        environment, pipe = os.environ | {"PYTHONPATH": str(code)}, subprocess.PIPE
        self.name, self.process = name, subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=environment)

    def advance(self, recipe: Recipe, directory: Path, share: float, refinement: float = 1.0) -> float:
        """Takes a run to that share of its duration, with the tolerance over `refinement`. Returns its seconds."""
        print(json.dumps([*recipe, str(directory), share, refinement]), file=self.process.stdin, flush=True)
        if not (line := self.process.stdout.readline()).startswith("{"):
            sys.exit(f"{self.name} has crashed. {line}")
        if "error" in (answer := json.loads(line)):
            raise CannotRun(self, answer["error"])
        return answer["seconds"]


def code_of(commit: str) -> Path:
    """The commit's package, in a folder under build/ that is kept so that its loops are compiled only once."""
    found = subprocess.run(
        ["git", "rev-parse", "--verify", "-q", f"{commit}^{{commit}}"], cwd=ROOT, stdout=subprocess.PIPE
    )
    if found.returncode:
        sys.exit(f"--against: there is no commit {commit}")
    folder = ROOT / "build" / "commits" / found.stdout.decode().strip()
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        unpacked = Path(tempfile.mkdtemp(dir=folder.parent))
        archive = subprocess.check_output(["git", "archive", folder.name, "hpcrnot"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", unpacked], input=archive, check=True)
        unpacked.rename(folder)
    return folder


def recipes(names: list[str]) -> dict[str, Recipe]:
    """A bundled job comes from the working tree, so that both commits read the same file."""
    short, chosen = short_jobs(), {}
    for name in names:
        files = [str(path) for path in (Path(name), ROOT / "jobs" / f"{name}.toml") if path.is_file()]
        matches = {Path(name).stem: (files[0], [])} if files else {key: short[key] for key in short if name in key}
        if not matches:
            sys.exit(f"{name} is no job file, no bundled job, and no part of any of {', '.join(short)}")
        chosen |= matches
    return chosen or short


def difference(theirs: np.ndarray, ours: np.ndarray) -> str:
    if theirs.shape != ours.shape:
        return "other shape"
    return f"{abs(ours - theirs).max() / (abs(theirs).max() or 1.0):.1e}"


def paired(theirs: Worker, ours: Worker, recipe: Recipe, pairs: int, with_errors: bool) -> str:
    """One row of the table. The first stretch is a single sample that warms up, and is not counted."""
    with tempfile.TemporaryDirectory() as scratch:
        runs = {ours: Path(scratch, "ours"), theirs: Path(scratch, "theirs")}
        totals = [[one.advance(recipe, run, turn / pairs) for one, run in runs.items()] for turn in range(pairs + 1)]
        with np.load(f"{runs[theirs]}.npz") as old, np.load(f"{runs[ours]}.npz") as new:
            differences = "".join(f"{difference(old[name], new[name]):>13}" for name in SERIES)
            accelerations = old["acceleration"], new["acceleration"]
        if with_errors:
            ours.advance(recipe, Path(scratch, "finer"), 1.0, 30.0)
            with np.load(Path(scratch, "finer.npz")) as finer:
                true = finer["acceleration"]
            differences += "".join(f"{norm(one - true) / norm(true):13.2e}" for one in accelerations)
    our_seconds, their_seconds = np.diff(totals, axis=0).T
    ratios = their_seconds[our_seconds > 0] / our_seconds[our_seconds > 0]
    spread = f"[{ratios.min():.2f}, {ratios.max():.2f}]"
    seconds = f"{their_seconds.sum():8.3g} /{our_seconds.sum():8.3g}"
    return f"{their_seconds.sum() / our_seconds.sum():8.2f} {spread:14}{seconds}{differences}"


def main() -> bool:
    """Returns whether the working tree has failed a job."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks commit", description=__doc__)
    parser.add_argument(
        "jobs",
        nargs="*",
        metavar="JOB",
        help="a job file, a bundled job, or a part of the short jobs' names like tdrnot-3d (default: all short jobs)",
    )
    parser.add_argument("--against", default="HEAD", metavar="COMMIT", help="49d3df6 or later (default: HEAD)")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="change a key of every job")
    parser.add_argument("--ranks", type=int, default=1, help="for both commits (default: 1)")
    parser.add_argument("--pairs", type=int, default=7, help="how many stretches each takes (default: 7)")
    parser.add_argument("--errors", action="store_true", help="also the errors of both commits' adaptive steps")
    options = parser.parse_intermixed_args()
    if min(options.ranks, options.pairs) < 1:
        parser.error("--ranks and --pairs must be at least 1")

    jobs, failed = recipes(options.jobs), False
    theirs = Worker(options.against, code_of(options.against), options.ranks)
    ours = Worker("the working tree", ROOT, options.ranks)
    titles = "".join(f"{name:>13}" for name in SERIES + options.errors * ("its error", "our error"))
    print(f"{f'against {options.against}':28}{'speed-up':23}{'its s':>8} /{'our s':>8}{titles}", flush=True)
    with theirs.process, ours.process:
        for name, (source, settings) in jobs.items():
            try:
                row = paired(theirs, ours, (source, settings + options.set), options.pairs, options.errors)
            except CannotRun as error:
                worker, reason = error.args
                row = f"{'FAILED' if worker is ours else 'skipped'}, as {worker.name} cannot run it: {reason}"
                failed |= worker is ours
            print(f"{name:28}{row}", flush=True)
    return failed


if __name__ == "__main__":
    sys.exit(main())
