"""The field, the norm, the dipole and its acceleration, at every sample."""

from hpcrnot.observables.observer import Observer, Sample, every_sample
from hpcrnot.series import Series
from hpcrnot.system import System

_UNITS = {"field": "a.u. of electric field", "norm": "1", "dipole": "e bohr", "acceleration": "a.u. of acceleration"}


def observers(system: System) -> list[Observer]:
    def measure(sample: Sample) -> tuple[float, ...]:
        field = system.model.sampled_field(sample.number)
        norm, dipole, force = sample.moments
        return field, norm, dipole, force + 2 * field * norm

    return [Observer(tuple(Series(name, units, every_sample(system)) for name, units in _UNITS.items()), measure)]
