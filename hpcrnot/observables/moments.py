"""The field, the norm, the dipole and its acceleration, at every sample."""

from functools import lru_cache

import numpy as np

from hpcrnot.observables.observer import Observer, Sample, every_sample
from hpcrnot.series import Series
from hpcrnot.system import System

_FIELD_BLOCK = 4096  # samples whose field is computed in one call
_UNITS = {"field": "a.u. of electric field", "norm": "1", "dipole": "e bohr", "acceleration": "a.u. of acceleration"}


def observers(system: System) -> list[Observer]:
    model, interval = system.model, system.model.schedule.sample

    @lru_cache(maxsize=1)
    def fields(block: int) -> list[float]:
        return model.field.electric(interval * np.arange(block * _FIELD_BLOCK, (block + 1) * _FIELD_BLOCK)).tolist()

    def measure(sample: Sample) -> tuple[float, ...]:
        block, place = divmod(sample.number, _FIELD_BLOCK)
        field = fields(block)[place] + model.kicks.get(sample.number, 0.0) / interval
        norm, dipole, force = sample.moments
        return field, norm, dipole, force + 2 * field * norm

    return [Observer(tuple(Series(name, units, every_sample(system)) for name, units in _UNITS.items()), measure)]
