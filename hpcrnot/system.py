"""A job made ready to solve. This is the one place that makes spaces and methods."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pkgutil import resolve_name

import numpy as np

from hpcrnot.errors import HpcrnotError, InputError, require
from hpcrnot.job.building import with_fingerprints
from hpcrnot.job.defaults import filled_in
from hpcrnot.job.differences import differences
from hpcrnot.job.offers import exact_offer
from hpcrnot.job.settings import Job
from hpcrnot.model.model import Model, build_model, build_schedule
from hpcrnot.model.momenta import with_momenta
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.solving.method import ExactMethod, LevelMethod, Method
from hpcrnot.solving.solver import Solver
from hpcrnot.solving.state import GAUGE_PHASE, VECTOR_POTENTIAL, State
from hpcrnot.space.advice import SpaceAdvice
from hpcrnot.space.line.advice import LineAdvice
from hpcrnot.space.line.line import Line
from hpcrnot.space.space import Space
from hpcrnot.space.sphere.advice import SphereAdvice
from hpcrnot.space.sphere.sphere import Sphere

_SPACES: dict[int, tuple[type[Space], type[SpaceAdvice]]] = {1: (Line, LineAdvice), 3: (Sphere, SphereAdvice)}


def space_of(job: Job) -> Space:
    """It costs nothing, and also serves a stored job whose Python functions are lost."""
    return _SPACES[job.atom.dimensions][0](job)


def advice_on(space: Space) -> SpaceAdvice:
    return _SPACES[space.job.atom.dimensions][1](space)


def method_of(job: Job) -> Method:
    """The method that the job's row of the table names, on a space of its own."""
    return resolve_name(job.offer.method)(space_of(job))


@dataclass(frozen=True, eq=False)
class System:
    job: Job
    model: Model
    method: Method
    plane_waves: bool = False  # for the photoelectrons of a run of format 2 that goes on

    @property
    def space(self) -> Space:
        return self.method.space

    @cached_property
    def advice(self) -> SpaceAdvice:
        return advice_on(self.space)

    @property
    def level_method(self) -> LevelMethod:
        """The job's method if it finds excited levels, and else the exact one on this very space."""
        if isinstance(self.method, LevelMethod):
            return self.method
        exact = exact_offer(self.job.atom.dimensions)
        return require(resolve_name(exact.method)(self.space), ExactMethod)

    @property
    def resolved_job(self) -> Job:
        """The job to store with a run: it has the defaults too that follow from the space and the pulses."""
        job = replace(self.job, photoelectrons=with_momenta(self.job, self.model))
        return filled_in(job, {"time.step": job.time.step or self.model.schedule.step})

    def rescheduled(self, job: Job) -> "System":
        """The same system for a job that differs only in its step, its frames and its momenta."""
        schedule = build_schedule(job, self.space.step_bound, self.method.stable_step())
        return replace(self, job=job, model=replace(self.model, schedule=schedule))

    def legend(self, index: int) -> State:
        """What a checkpoint at that sample holds for its readers alone, so that they need neither job nor code."""
        model, arrays = self.model, self.space.basis.legend() | self.method.legend()
        if model.gauge == "velocity":
            arrays[VECTOR_POTENTIAL] = np.array([model.gauge_potential(index * model.schedule.sample)])
            arrays[GAUGE_PHASE] = np.array([model.missing_phase(index)])
        return State(common=arrays)

    def make_solver(self, world: World, stopwatch: Stopwatch | None = None) -> Solver:
        try:
            return self.method.make(self.model, world, stopwatch)
        except InputError as error:
            raise InputError(f"{self.job.source}: {error}") from None

    @contextmanager
    def open_solver(self, world: World, stopwatch: Stopwatch | None = None) -> Iterator[Solver]:
        """Closing is collective, so a rank that has met an error of its own skips it: it would wait for ever."""
        solver = self.make_solver(world, stopwatch)
        try:
            yield solver
        except BaseException as error:
            if world.size == 1 or isinstance(error, HpcrnotError):
                solver.close()
            raise
        solver.close()


def build_system(job: Job) -> System:
    """Raises InputError for what shows only on the grid, such as a potential that is not finite."""
    # A function that reads a global variable may have changed, and the run would then store a false fingerprint.
    if changed := differences(job, with_fingerprints(job)):
        raise job.error(changed[0], "the function gives other values than when the job was built; build the job again")
    method = method_of(job)
    method.space.check()
    return System(job, build_model(job, method.space.step_bound, method.stable_step()), method)
