"""How fast the terms turn that TDRNOT's step takes explicitly. That bounds the step, whatever the tolerance."""

import math

from hpcrnot.space.operators import Operators

STABLE_TURN = 2.6  # radians a step; Runge-Kutta's limit is 2√2


class OneElectronStiffness:
    """Of v − iΓ and the laser. It counts all over the box, as round-off would grow even where no electron is."""

    def __init__(self, operators: Operators) -> None:
        # Of the potential only the range counts, as the equations cancel a constant.
        self._potential, self._absorber, self._reach, self._momentum = operators.extremes

    def under(self, field: float, shift: float) -> float:
        """The highest frequency under E = `field` and A = `shift`."""
        laser = abs(field) * self._reach + abs(shift) * (self._momentum + abs(shift) / 2)
        return math.hypot(self._potential + laser, self._absorber)
