"""The natural occupations, the orbitals that have them, and their entropy."""

import math

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.errors import require
from hpcrnot.model.series import Axis, Series
from hpcrnot.observables.observer import Observer, Sample, every_frame
from hpcrnot.solving.products import ProductSolver
from hpcrnot.system import System

ENTROPY_ERROR = 1e-6  # the most that the occupations left out may add
_FIRST_OCCUPATIONS = 16


def observers(system: System) -> list[Observer]:
    return _occupation_observers(system) + _entropy_observers(system)


def _occupation_observers(system: System) -> list[Observer]:
    output, space = system.job.output, system.space
    count = system.method.orbitals or output.occupations
    if output.orbitals and not count:
        count = min(system.method.terms, space.size)
    if not (count or output.orbitals):
        return []
    orbital = Axis("orbital", "1", np.arange(1, count + 1))
    occupations = Series("occupations", "1", every_frame(system), (orbital,))
    found = [Observer((occupations,), lambda sample: [sample.solver.occupations(count)])]

    def lowest_orbitals(sample: Sample) -> list[np.ndarray]:
        """Those that the state has no room for are zero."""
        rows = require(sample.solver, ProductSolver).natural_orbitals()[:count]
        return [np.pad(rows, ((0, count - len(rows)), (0, 0)))]

    if output.orbitals:
        orbitals = Series("orbitals", "bohr^-1/2", every_frame(system), (orbital, space.axis), complex)
        found.append(Observer((orbitals,), lowest_orbitals))
    return found


def _entropy_observers(system: System) -> list[Observer]:
    """−Σ p ln p over the natural occupations, scaled to a sum of one."""
    if not system.job.output.entropy:
        return []
    at_hand = system.method.orbitals
    most = at_hand or system.space.natural_orbitals

    def measure(sample: Sample) -> list[float]:
        norm = sample.moments.norm
        if not norm > 0:
            return [math.nan]
        count = at_hand or min(_FIRST_OCCUPATIONS, most)
        while True:
            shares = sample.solver.occupations(count) / norm
            # The rest adds most if it is spread evenly over all other orbitals.
            others = most - count
            if not others or others * _entropy(np.array([(1 - shares.sum()) / others])) <= ENTROPY_ERROR:
                return [_entropy(shares)]
            count = min(2 * count, most)

    return [Observer((Series("entropy", "1", every_frame(system)),), measure)]


def _entropy(shares: RealArray) -> float:
    positive = shares[shares > 0]
    return max(0.0, float(-positive @ np.log(positive)))
