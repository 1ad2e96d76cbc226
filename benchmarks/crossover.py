"""The time to a given error, exact against TDRNOT, as the box grows. Draws docs/figures/crossover.png.

The pulse is that of `quick`. Errors and step counts come from whole runs on 500 points: nothing reaches that box's
absorber in time to come back, so they hold for any larger box. The cost of a step is timed on each box.
"""

import statistics
from pathlib import Path

import numpy as np

from benchmarks import workloads
from hpcrnot.job.reading import load_job
from hpcrnot.parallel.world import World
from hpcrnot.system import build_system

BOXES = (500, 1000, 2000, 4000, 8000)
COUNTS = (4, 8, 14)
PAPER_BOX = ["grid.points=500", "absorber.width=30", "absorber.strength=10", "absorber.power=5"]


def whole_run(*settings):
    """The acceleration, and the steps that it took."""
    job = load_job("quick", [*PAPER_BOX, *settings])
    system = build_system(job)
    slope, field = system.space.potentials.potential_slope, system.model.field
    solver, values = system.make_solver(World()), []
    solver.find_levels(1)
    for index in range(1, job.samples):
        solver.advance(index - 1)
        values.append(solver.density() @ (slope + field.electric(index * job.time.sample)))
    return np.array(values), solver.steps


def measure():
    """For each method, its label and its seconds on each box."""
    reference = whole_run("time.step=0.025")[0]
    # The tolerance leaves the error of the truncation in charge.
    methods = {0: [], **{n: ["method.name=tdrnot", f"method.orbitals={n}", "time.tolerance=1e-5"] for n in COUNTS}}
    labels, steps = {}, {}
    for count, settings in methods.items():
        values, steps[count] = whole_run(*settings)
        error = np.linalg.norm(values - reference) / np.linalg.norm(reference)
        labels[count] = f"{f'TDRNOT, N = {count}' if count else 'exact'}: error {error:.0e}"
    seconds = {count: [] for count in methods}
    for points in BOXES:
        timers = {count: workloads.orbital_step(workloads.orbital(points, count, World())) for count in COUNTS}
        timers[0] = workloads.kinetic_step(workloads.exact(points, World()))
        rounds = [{count: step() for count, step in timers.items()} for _ in range(3)]
        for count in methods:
            seconds[count].append(statistics.median(row[count] for row in rounds) * steps[count] * (1 if count else 2))
    return {labels[count]: seconds[count] for count in methods}


def draw(curves, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    looks = zip(("k", "#0072B2", "#D55E00", "#009E73"), ("o-", "s--", "^-.", "D:"), strict=True)
    for (label, seconds), (colour, style) in zip(curves.items(), looks, strict=True):
        axes.loglog(BOXES, seconds, style, color=colour, label=label)
    axes.set_xticks(BOXES, labels=[str(points) for points in BOXES])
    axes.set_xticks([], minor=True)
    axes.set(xlabel="grid points", ylabel="seconds on one core, for 128 a.u.")
    axes.legend(title="relative error of the acceleration")
    figure.savefig(path, dpi=130)


if __name__ == "__main__":
    found = measure()
    print(f"{'seconds for 128 a.u. on n =':32}", *(f"{points:8}" for points in BOXES))
    for name, row in found.items():
        print(f"{name:32}", *(f"{value:8.1f}" for value in row))
    draw(found, Path(__file__).parent.parent / "docs" / "figures" / "crossover.png")
