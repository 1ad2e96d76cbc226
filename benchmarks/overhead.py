"""What surrounds the steps: the time loop, and starting the program."""

import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

from benchmarks.pairing import compare, timer
from hpcrnot.job.reading import load_job
from hpcrnot.parallel.world import World
from hpcrnot.simulation.run import run_job
from hpcrnot.system import build_system

# The start of the paper's harmonic run, with as many samples to a frame as the whole run has.
START = ["time.end=20", f"output.density_every={load_job('hhg').output.density_every}"]


def loop(folder):
    warnings.filterwarnings("ignore", "The run ends")
    jobs = {
        "hhg": load_job("hhg", START),
        "hhg, N = 6": load_job("hhg", [*START, "method.name=tdrnot", "method.orbitals=6"]),
        "quick": load_job("quick"),
    }
    for label, job in jobs.items():
        world = World()

        def whole(job=job, world=world):
            outcome = run_job(job, folder / "loop", world, overwrite=True)
            return outcome.stepping_seconds + outcome.writing_seconds

        def bare(job=job, world=world):
            solver = build_system(job).make_solver(world)
            solver.find_levels(1)
            return timer(lambda: [solver.advance(index) for index in range(job.samples - 1)])()

        compare(f"time loop with its files / bare steps, {label}", whole, bare, "≤ 1.1", 7)


def start(folder):
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its byte code

    def process(*words):
        return timer(lambda: subprocess.run(words, check=True, capture_output=True, timeout=600))

    numpy, program = process(sys.executable, "-c", "import numpy"), Path(sys.executable).with_name("hpcrnot")
    compare("hpcrnot --help / import numpy", process(program, "--help"), numpy, "≤ 2")
    quick = process(program, "run", "quick", "--overwrite", "--out", folder / "quick")
    compare("hpcrnot run quick / import numpy", quick, numpy, "≤ 25", 5)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in (loop, start):
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part(Path(scratch))
