"""One job of `release`, on whichever hpcrnot PYTHONPATH names. Its arguments are the task, the job and settings."""

import sys
import time
from importlib import import_module
from pathlib import Path

import hpcrnot
from hpcrnot.parallel.world import World

STRETCH = 0.1  # seconds

task, name, *settings = sys.argv[1:]
package = Path(hpcrnot.__file__).parent
job = hpcrnot.load_job(package.parent / "jobs" / f"{name}.toml", settings)
if (package / "system.py").exists():
    system = import_module("hpcrnot.system").build_system(job)
    solver, field, slope = system.make_solver(World()), system.model.field, system.space.potentials.potential_slope
else:
    model = import_module("hpcrnot.model.model").build_model(job)
    solver = import_module("hpcrnot.simulation.solvers").make_solver(job, model, World())
    field, slope = model.field, model.potential_slope
solver.find_levels(1)


def tries() -> int:
    return solver.step.accepted + solver.step.rejected


if task == "whole":
    accelerations = []
    for index in range(job.samples - 1):
        solver.advance(index)
        accelerations.append(solver.density() @ (slope + field.electric((index + 1) * job.time.sample)))
    print(tries(), *accelerations)
else:
    index = 0
    for _ in sys.stdin:
        before, start = tries(), time.perf_counter()
        while time.perf_counter() - start < STRETCH:
            solver.advance(index)
            solver.density()
            index += 1
        print((time.perf_counter() - start) / (tries() - before), flush=True)
