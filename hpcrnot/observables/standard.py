"""What every run records: the moments at each sample, and the density and the energy at each frame."""

from dataclasses import replace

import numpy as np

from hpcrnot.model.series import Series, Summary
from hpcrnot.observables.observer import Observer, Sample, every_frame, every_sample
from hpcrnot.system import System

_UNITS = {"field": "a.u. of electric field", "norm": "1", "dipole": "e bohr", "acceleration": "a.u. of acceleration"}


def observers(system: System) -> list[Observer]:
    return [_moments(system), _frames(system)]


def _moments(system: System) -> Observer:
    def measure(sample: Sample) -> tuple[float, ...]:
        field = system.model.sampled_field(sample.number)
        norm, dipole, force = sample.moments
        return field, norm, dipole, force + 2 * field * norm

    return Observer(tuple(Series(name, units, every_sample(system)) for name, units in _UNITS.items()), measure)


def _frames(system: System) -> Observer:
    """The density and the energy, and the points' weights in an integral if those are uneven."""
    space = system.space
    density = Series(space.density_name, "1/bohr", every_frame(system), (space.axis,))
    energy = Series("energy", "hartree", every_frame(system))
    frames = Observer((density, energy), lambda sample: (sample.density, sample.solver.energy(sample.number)))
    if not np.ptp(weights := space.weights):
        return frames
    summary = Summary(f"{space.axis.name}_weight", space.axis.units, (space.axis,))
    return replace(frames, summaries=(summary,), summarise=lambda *_: [weights])
