"""The stages of the exponential step as sums of resolvents, for an L that is easy to invert but not to diagonalise.

A Padé approximant R(z) stands in for exp z. Then φ₁ = (R − 1)/z, φ₂ = (φ₁ − 1)/z and φ₃ = (φ₂ − ½)/z have the poles
of R and no others, and a stationary y still stays where it is. Half steps take the approximant of degrees (1, 2), and
whole ones that of (2, 3). Both vanish at infinity, so the fastest modes need no damping.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from hpcrnot.arrays import ComplexArray

# By the fraction of the step: the numerator and the denominator, from the constant term up.
_APPROXIMANTS = {0.5: ((1, 1 / 3), (1, -2 / 3, 1 / 6)), 1.0: ((1, 2 / 5, 1 / 20), (1, -3 / 5, 3 / 20, -1 / 60))}


class PartialFractions(NamedTuple):
    """φₖ(z) ≈ Σ residues[k, p] / (z − poles[p]). The first two poles are conjugates, and any third is real."""

    poles: ComplexArray
    residues: ComplexArray


@cache
def partial_fractions(fraction: float) -> PartialFractions:
    numerator, denominator = map(Polynomial, _APPROXIMANTS[fraction])
    roots = denominator.roots()
    upper = roots[np.argmax(roots.imag)]
    poles = np.array([upper, upper.conjugate(), *roots[abs(roots.imag) < 1e-9].real])
    poles -= denominator(poles) / denominator.deriv()(poles)  # an error here would move a stationary state
    return PartialFractions(poles, numerator(poles) / denominator.deriv()(poles) / poles ** np.arange(4)[:, None])
