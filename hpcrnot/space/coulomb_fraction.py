"""Steed's continued fraction for the outgoing Coulomb wave (A. R. Barnett, Comput. Phys. Commun. 27, 147 (1982))."""

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.numerics.jit.decorator import compiled

_TERMS, _MOST_TERMS, _CONVERGED = 64, 2**15, 1e-10


@compiled
def fill_first_slopes(slopes: ComplexArray, eta: RealArray, rho: RealArray) -> None:
    """H′/H for l = 0."""
    for place in range(len(slopes)):
        offset, distance, fraction, terms = 1j * eta[place], rho[place] - eta[place], 0j, _TERMS
        while terms <= _MOST_TERMS:
            shorter, fraction = fraction, 0j
            for term in range(terms, 0, -1):
                fraction = (offset + term) * (offset + term - 1) / (2 * (distance + 1j * term) + fraction)
            if abs(fraction - shorter) <= _CONVERGED * rho[place]:
                break
            terms *= 2
        slopes[place] = 1j * (distance + fraction) / rho[place]
