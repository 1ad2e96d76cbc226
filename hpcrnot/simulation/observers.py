"""What is measured during a run. A new observable is one more Observer: the loop and the files need no change."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hpcrnot.arrays import RealArray
from hpcrnot.job.settings import Job
from hpcrnot.model.model import Model
from hpcrnot.solver import Solver
from hpcrnot.storage.record import Axis, Cadence, Series

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World

_FIELD_BLOCK = 4096  # samples whose field is computed in one call


class Sample(NamedTuple):
    """The moment that an observer looks at."""

    number: int  # the sample's index
    solver: Solver
    density: RealArray  # 2ρ(x)
    # A series' row from before this sample, or None. An observer that accumulates keeps its sum there and nowhere
    # else, and so goes on correctly after a restart.
    previous: Callable[[str], np.ndarray | None]


@dataclass(frozen=True)
class Observer:
    """`measure` is called on all ranks together, and gives a row for each of `series`, which share one cadence."""

    series: tuple[Series, ...]
    measure: Callable[[Sample], Sequence[ArrayLike] | np.ndarray]
    set_up: Callable[["World"], None] | None = None  # collective; costly work, done once at each start of a run

    @property
    def cadence(self) -> Cadence:
        return self.series[0].cadence


def every_sample(model: Model) -> Cadence:
    return Cadence("time", range(model.schedule.samples))


def every_frame(model: Model) -> Cadence:
    return Cadence("density_time", range(0, model.schedule.samples, model.schedule.frame_stride))


def position_axis(model: Model) -> Axis:
    return Axis("x", "bohr", model.grid.x)


def job_observers(job: Job, model: Model) -> list[Observer]:
    """Those that the job asks for. Making them is cheap: `check` does it to learn the size of their series."""
    observers = [_moments(model), _frames(model)]
    if count := job.method.orbitals or job.output.occupations:
        orbital = Axis("orbital", "1", np.arange(1, count + 1))
        occupations = Series("occupations", "1", every_frame(model), (orbital,))
        observers.append(Observer((occupations,), lambda sample: [sample.solver.occupations(count)]))
        if job.output.orbitals:
            orbitals = Series("orbitals", "bohr^-1/2", every_frame(model), (orbital, position_axis(model)), complex)
            observers.append(Observer((orbitals,), lambda sample: [sample.solver.natural_orbitals()]))  # type: ignore[attr-defined]
    return observers + _optional(job, model)


def _optional(job: Job, model: Model) -> list[Observer]:
    from hpcrnot.simulation.ionisation import ionisation  # these modules build on this one
    from hpcrnot.simulation.populations import entropy, populations
    from hpcrnot.simulation.snapshots import snapshots

    output = job.output
    return [
        *([ionisation(model, output.ionisation_radius)] if output.ionisation_radius else ()),
        *([populations(model, output.populations)] if output.populations else ()),
        *([entropy(model, job.method.orbitals)] if output.entropy else ()),
        *(snapshots(job, model) if output.snapshots else ()),
    ]


def series_of(observers: Sequence[Observer]) -> list[Series]:
    return [series for observer in observers for series in observer.series]


def _moments(model: Model) -> Observer:
    interval = model.schedule.sample
    weights = model.grid.spacing * np.stack([np.full(model.grid.points, 0.5), -model.grid.x, model.potential_slope])

    @lru_cache(maxsize=1)
    def fields(block: int) -> list[float]:
        return model.field.electric(interval * np.arange(block * _FIELD_BLOCK, (block + 1) * _FIELD_BLOCK)).tolist()

    def measure(sample: Sample) -> tuple[float, ...]:
        block, place = divmod(sample.number, _FIELD_BLOCK)
        field = fields(block)[place] + model.kicks.get(sample.number, 0.0) / interval
        norm, dipole, force = (weights @ sample.density).tolist()
        return field, norm, dipole, force + 2 * field * norm

    units = {"field": "a.u. of electric field", "norm": "1", "dipole": "e bohr", "acceleration": "a.u. of acceleration"}
    return Observer(tuple(Series(name, unit, every_sample(model)) for name, unit in units.items()), measure)


def _frames(model: Model) -> Observer:
    density = Series("density", "1/bohr", every_frame(model), (position_axis(model),))
    energy = Series("energy", "hartree", every_frame(model))
    return Observer((density, energy), lambda sample: (sample.density, sample.solver.energy(sample.number)))
