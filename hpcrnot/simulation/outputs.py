"""The observers that a job asks for, and the standard ones among them."""

from functools import lru_cache

import numpy as np

from hpcrnot.job.settings import Job
from hpcrnot.model.model import Model
from hpcrnot.simulation.ionisation import ionisation
from hpcrnot.simulation.observers import Observer, Sample, every_frame, every_sample, position_axis
from hpcrnot.simulation.populations import entropy, populations
from hpcrnot.simulation.snapshots import snapshots
from hpcrnot.storage.record import Axis, Series

_FIELD_BLOCK = 4096  # samples whose field is computed in one call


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
    output = job.output
    return [
        *([ionisation(model, output.ionisation_radius)] if output.ionisation_radius else ()),
        *([populations(model, output.populations)] if output.populations else ()),
        *([entropy(model, job.method.orbitals)] if output.entropy else ()),
        *(snapshots(job, model) if output.snapshots else ()),
    ]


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
