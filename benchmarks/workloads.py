"""The solvers as the benchmarks run them: in the paper's strong pulse, on grids of any size."""

import itertools

from benchmarks.pairing import Timer, timer
from hpcrnot.job.reading import load_job
from hpcrnot.parallel.world import World
from hpcrnot.system import build_system
from hpcrnot.tdrnot.solver import OrbitalSolver
from hpcrnot.tdse.line.solver import ExactSolver


def exact(points: int, world: World) -> ExactSolver:
    solver = build_system(load_job("hhg", [f"grid.points={points}"])).make_solver(world)
    solver.start_roughly()
    return solver


def kinetic_step(solver: ExactSolver) -> Timer:
    """Seconds for a kinetic step with its kick, all else that a sample's steps need included."""
    index, model = itertools.count(1), solver.model
    return timer(lambda: solver.advance(next(index)), 1, 2 * model.schedule.substeps)


def orbital(points: int, count: int, world: World) -> OrbitalSolver:
    job = load_job("hhg", [f"grid.points={points}", "method.name=tdrnot", f"method.orbitals={count}"])
    solver = build_system(job).make_solver(world)
    solver.find_levels(1)
    return solver


def orbital_step(solver: OrbitalSolver) -> Timer:
    """Seconds for a step, taken or rejected."""
    index = itertools.count()
    calls = max(round(5e4 / solver.operators.size / solver.sectors.rows**2), 1)
    samples = timer(lambda: solver.advance(next(index)), calls)

    def seconds() -> float:
        before = solver.tries
        return samples() * calls / (solver.tries - before)

    return seconds
