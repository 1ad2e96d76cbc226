"""The stages of the exponential step as sums of resolvents, for an L that is easy to invert but not to diagonalise.

A Padé approximant R(z) stands in for exp z. Then φ₁ = (R − 1)/z, φ₂ = (φ₁ − 1)/z and φ₃ = (φ₂ − ½)/z have the poles
of R and no others, and a stationary y still stays where it is. The approximants vanish at infinity, so the fastest
modes need no artificial damping.

They do damp an electron that turns by θ in a step, and the step's estimate of its error cannot see that. So whole steps
take the degrees (3, 4), which lose θ⁸/705600 of its norm. Half steps only give trial points, and take (1, 2).
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyder, polyroots, polyval

from hpcrnot.arrays import ComplexArray

# By the fraction of the step: the numerator and the denominator, from the constant term up.
_APPROXIMANTS = {0.5: ((6, 2), (6, -4, 1)), 1.0: ((840, 360, 60, 4), (840, -480, 120, -16, 1))}


class PartialFractions(NamedTuple):
    """φₖ(z) ≈ Σ residues[k, p] / (z − poles[p]). Each pole is followed by its conjugate."""

    poles: ComplexArray
    residues: ComplexArray


@cache
def partial_fractions(fraction: float) -> PartialFractions:
    """The residues are large and cancel, and their errors would move a stationary state. Hence the long numbers."""
    numerator, denominator = _APPROXIMANTS[fraction]
    roots, slope = polyroots(denominator), polyder(denominator)
    poles = np.array([pole for upper in roots[roots.imag > 0] for pole in (upper, upper.conjugate())], np.clongdouble)
    poles -= polyval(poles, denominator) / polyval(poles, slope)
    residues = polyval(poles, numerator) / polyval(poles, slope) / poles ** np.arange(4)[:, None]
    return PartialFractions(poles.astype(complex), residues.astype(complex))
