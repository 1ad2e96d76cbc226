"""A kick as the limit of a short pulse: exp(−i·strength·Z), where Z is z₁ + z₂ within the states of close coupling.

Kicking each electron and projecting back would lose norm, and differ from a pulse.
"""

import math

import numpy as np
from scipy.special import jv

from hpcrnot.arrays import ComplexArray
from hpcrnot.coupling.motion import Motion


def kick(motion: Motion, strength: float) -> None:
    """Collective. It changes the motion's values, by a series of Chebyshev polynomials."""
    places = abs(motion.radial.places)
    bound = places.max() + places[motion.basis.support].max()
    turn = abs(strength) * bound

    def scaled(values: ComplexArray) -> ComplexArray:
        """±Z / bound, from what a field adds to the rates."""
        motion.values[:] = values
        motion.evaluate(0.0)
        dark = motion.rates.copy()
        motion.evaluate(math.copysign(1 / bound, strength))
        return 1j * (motion.rates - dark)

    # Beyond these, Bessel's functions are below round-off.
    orders = np.arange(math.ceil(turn + 12 * turn ** (1 / 3)) + 5)
    factors = 2 * np.array([1, -1j, -1, 1j])[orders % 4] * jv(orders, turn)
    before = motion.values.copy()
    present = scaled(before)
    kicked = factors[0] / 2 * before + factors[1] * present
    for factor in factors[2:]:
        before, present = present, 2 * scaled(present) - before
        kicked += factor * present
    motion.values[:] = kicked
