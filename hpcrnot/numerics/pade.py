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
from numpy.polynomial import Polynomial

from hpcrnot.arrays import ComplexArray

# By the fraction of the step: the numerator and the denominator, from the constant term up.
_APPROXIMANTS = {
    0.5: ((1, 1 / 3), (1, -2 / 3, 1 / 6)),
    1.0: ((1, 3 / 7, 1 / 14, 1 / 210), (1, -4 / 7, 1 / 7, -2 / 105, 1 / 840)),
}


class PartialFractions(NamedTuple):
    """φₖ(z) ≈ Σ residues[k, p] / (z − poles[p]). Each pole is followed by its conjugate."""

    poles: ComplexArray
    residues: ComplexArray


@cache
def partial_fractions(fraction: float) -> PartialFractions:
    numerator, denominator = map(Polynomial, _APPROXIMANTS[fraction])
    roots = denominator.roots()
    poles = np.array([pole for upper in roots[roots.imag > 0] for pole in (upper, upper.conjugate())])
    poles -= denominator(poles) / denominator.deriv()(poles)  # an error here would move a stationary state
    return PartialFractions(poles, numerator(poles) / denominator.deriv()(poles) / poles ** np.arange(4)[:, None])
