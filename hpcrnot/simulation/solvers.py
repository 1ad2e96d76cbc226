"""The one place that knows both solvers."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from hpcrnot.errors import HpcrnotError, InputError
from hpcrnot.job.settings import Job
from hpcrnot.model.model import Model
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.solver import Solver

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World


def make_solver(job: Job, model: Model, world: "World", stopwatch: Stopwatch | None = None) -> Solver:
    method, planner = job.method, job.fft.planner
    try:
        if method.orbitals is None:
            from hpcrnot.tdse.solver import ExactSolver

            return ExactSolver(model, world, planner, stopwatch)
        from hpcrnot.tdrnot.solver import OrbitalSolver

        return OrbitalSolver(
            model,
            world,
            method.orbitals,
            method.equations,
            tolerance=job.time.tolerance,
            planner=planner,
            stopwatch=stopwatch,
        )
    except InputError as error:
        raise InputError(f"{job.source}: {error}") from None


@contextmanager
def open_solver(job: Job, model: Model, world: "World", stopwatch: Stopwatch | None = None) -> Iterator[Solver]:
    """Closing is collective, so a rank that has met an error of its own skips it: it would wait for ever."""
    solver = make_solver(job, model, world, stopwatch)
    try:
        yield solver
    except BaseException as error:
        if world.size == 1 or isinstance(error, HpcrnotError):
            solver.close()
        raise
    solver.close()


def solver_bytes(job: Job, ranks: int, levels: int = 1) -> int:
    """The peak of one rank's arrays, when `levels` stationary states are sought."""
    if job.method.orbitals is None:
        from hpcrnot.tdse import memory as exact

        return exact.bytes_per_rank(job.grid.points, ranks, levels)
    from hpcrnot.tdrnot import memory as orbital

    return orbital.bytes_per_rank(job.grid.points, job.method.orbitals, ranks)


def solver_name(job: Job) -> str:
    count = job.method.orbitals
    return "exact TDSE" if count is None else f"TDRNOT with {count} orbital{'s' * (count > 1)}"
