"""TDRNOT's steps at the default tolerance, and the error of its acceleration against a run at a hundredth of that."""

import sys

import numpy as np

from hpcrnot.job.changing import with_changes
from hpcrnot.job.reading import load_job
from hpcrnot.job.settings import Job
from hpcrnot.parallel.world import World
from hpcrnot.system import build_system

# A bundled job, its orbitals, and further settings
JOBS = [
    *(("quick", count, []) for count in (1, 2, 6, 14)),
    ("quick", 6, ["atom.spin=triplet"]),
    ("quick", 2, ["pulse.omega=0.68", "pulse.cycles=12", "absorber.width=0"]),
    *(("hhg", count, []) for count in (2, 6)),
    *(("fano", count, ["time.end=1000"]) for count in (2, 8)),
]


def propagated(job: Job) -> tuple[np.ndarray, float]:
    """The acceleration, and the steps for each a.u. with the rejected ones."""
    solver = build_system(job).make_solver(World())
    solver.find_levels(1)
    model, acceleration = solver.model, []
    for index in range(1, model.schedule.samples):
        solver.advance(index - 1)
        norm, _, force = solver.space.moments(solver.density())
        acceleration.append(force + 2 * model.sampled_field(index) * norm)
    return np.array(acceleration), solver.tries / model.schedule.end


if __name__ == "__main__":
    for name, count, settings in JOBS:
        if name in sys.argv[1:] or not sys.argv[1:]:
            job = load_job(name, ["method.name=tdrnot", f"method.orbitals={count}", *settings])
            found, steps = propagated(job)
            finer, _ = propagated(with_changes(job, {"time.tolerance": job.time.tolerance / 100}))
            error = np.linalg.norm(found - finer) / np.linalg.norm(finer)
            print(f"{name}, N = {count} {' '.join(settings)}: {steps:.0f} steps an a.u., error {error:.1e}", flush=True)
