"""Where v and w level off far from the atom, and the ionisation potentials that follow."""

import math
from dataclasses import dataclass

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.job.expression import Expression

_FAR = np.array([1e20, 1e24])  # bohr; a Coulomb tail has gone, and a wall that rises as log x still shows
_NEGLIGIBLE = 1e-9  # hartree
_FLAT = 1e-3  # a tail that changes by less than this share of the whole curve's range has levelled off
_STILL_RISING = 0.95  # the outer half of a trap's wall rises at least this much beside the inner half
_WAVY = 1e-2  # a tail that swings by this share of the range has no limit
_MARGIN = 5.0  # a limit within so many uncertainties of zero is zero


@dataclass(frozen=True)
class Asymptotes:
    """In hartree. Infinite for a curve that rises or falls for ever, and NaN for one that keeps oscillating."""

    potential: float = 0.0  # on the lower of the two sides
    interaction: float = 0.0

    def threshold(self, ion_energy: float) -> float:
        """The energy of the ion with the other electron at rest far away."""
        return ion_energy + self.potential + self.interaction

    def ionisation_potentials(self, energy: float, ion_energy: float) -> tuple[float, float]:
        """Of the atom at this energy, and of the ion. NaN where there is no threshold, as in a trap."""
        atom, ion = self.threshold(ion_energy) - energy, self.potential - ion_energy
        return atom if math.isfinite(atom) else math.nan, ion if math.isfinite(ion) else math.nan


def far_limit(formula: object, variable: str, side: int, points: RealArray, values: RealArray) -> float:
    """An expression can be asked far away. A table or a Python function is known only on the grid."""
    if isinstance(formula, str):
        near, far = Expression(formula, variable)(side * _FAR)[0].tolist()
        if abs(far - near) < _NEGLIGIBLE:
            return far if abs(far) > _NEGLIGIBLE else 0.0
    return _extrapolated(points, values)


def _extrapolated(points: RealArray, values: RealArray) -> float:
    """From the outer third of the positive `points`."""
    count = max(len(points) // 6, 5)
    tail, extent = values[-count:], float(np.ptp(values))
    half = (len(tail) - 1) // 2
    inner_rise, outer_rise = tail[half] - tail[0], tail[-1] - tail[-1 - half]
    slopes = np.diff(tail)
    steady = (slopes * outer_rise > 0).all()
    if steady and abs(outer_rise) > max(_STILL_RISING * abs(inner_rise), _FLAT * extent):
        return math.copysign(math.inf, outer_rise)
    turns = np.count_nonzero(np.diff(np.sign(slopes[abs(slopes) > _FLAT * extent])))
    if turns > 1 and np.ptp(tail) > _WAVY * extent:
        return math.nan
    limit, uncertainty = min(_power_law(points[-count:], tail), _exponential(tail), key=lambda found: found[1])
    # Most curves vanish far away. Only a tail of a known form, or one that is far from zero, can show otherwise.
    if abs(limit) > _MARGIN * uncertainty + _NEGLIGIBLE:
        return limit
    return float(tail[-1]) if abs(tail[-1]) > extent else 0.0


def _power_law(points: RealArray, tail: RealArray) -> tuple[float, float]:
    """The limit of a + b/x + c/x², and the lesser of the shifts from a term less and from a term more."""
    if len(tail) < 5 or points[0] <= 0:
        return 0.0, math.inf
    inverse = points[-1] / points
    rougher, limit, finer = (float(np.polynomial.Polynomial.fit(inverse, tail, degree)(0)) for degree in (1, 2, 3))
    return limit, min(abs(rougher - limit), abs(finer - limit))


def _exponential(tail: RealArray) -> tuple[float, float]:
    """The limit of a + b exp(−cx) by Aitken's rule, and how far the rule's earlier points move it."""
    if len(tail) < 4:
        return 0.0, math.inf
    values = tail[:: -((len(tail) - 1) // 3)][3::-1]
    steps = np.diff(values)
    if not (abs(steps[1:]) < abs(steps[:-1])).all():
        return float(tail[-1]), float(np.ptp(tail)) if np.ptp(tail) < _NEGLIGIBLE else math.inf
    earlier, limit = values[2:] - steps[1:] ** 2 / np.diff(steps)
    return float(limit), float(abs(limit - earlier))
