"""How fast the terms turn that an exponential step takes explicitly. That bounds the step, whatever the tolerance."""

import math

import numpy as np

from hpcrnot.model.model import Model
from hpcrnot.space.operators import Operators

STABLE_TURN = 2.6  # radians a step; Runge-Kutta's limit is 2√2
_LOOKS = 256  # at the field


class OneElectronStiffness:
    """Of v − iΓ and the laser. It counts all over the box, as round-off would grow even where no electron is."""

    def __init__(self, operators: Operators) -> None:
        # Of the potential only the range counts, as the equations cancel a constant.
        self._potential, self._absorber, self._reach, self._momentum = operators.extremes

    def under(self, field: float, shift: float) -> float:
        """The highest frequency under E = `field` and A = `shift`."""
        laser = abs(field) * self._reach + abs(shift) * (self._momentum + abs(shift) / 2)
        return math.hypot(self._potential + laser, self._absorber)

    def stable_steps(self, model: Model, gauge: str) -> float:
        """Those that the box and the laser alone ask for, over the whole run."""
        end = model.schedule.end
        lit = min(model.field.end, end)
        times = np.random.default_rng(0).uniform(0, lit, _LOOKS)  # even ones might keep step with the carrier
        if gauge == "length":
            during = [self.under(field, 0.0) for field in model.field.electric(times)]
        else:
            during = [self.under(0.0, shift) for shift in model.field.vector_potential(times)]
        return (lit * float(np.mean(during)) + (end - lit) * self.under(0.0, 0.0)) / STABLE_TURN
