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
_WAVY = 1e-2  # a tail that a + b/x + c/x² misses by this share of the range has no limit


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
    """From the outer third of the positive `points`, for a tail that falls as 1/x or faster."""
    count = max(len(points) // 6, 3)
    tail, inverse, extent = values[-count:], points[-1] / points[-count:], float(np.ptp(values))
    half = (count - 1) // 2
    inner_rise, outer_rise = tail[half] - tail[0], tail[-1] - tail[-1 - half]
    steady = (np.diff(tail) * outer_rise > 0).all()
    if steady and abs(outer_rise) > max(_STILL_RISING * abs(inner_rise), _FLAT * extent):
        return math.copysign(math.inf, outer_rise)
    rough, fine = (np.polynomial.Polynomial.fit(inverse, tail, degree) for degree in (1, 2))
    if np.abs(fine(inverse) - tail).max() > _WAVY * extent + _NEGLIGIBLE:
        return math.nan
    # Most curves vanish far away, so a limit that the fit cannot tell from zero is zero.
    limit, uncertainty = float(fine(0)), abs(fine(0) - rough(0))
    return limit if abs(limit) > uncertainty + _NEGLIGIBLE else 0.0
