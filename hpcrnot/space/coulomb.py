"""The outgoing wave of an electron beyond the box, where its potential is taken to be −charge/r."""

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.numerics.jit.decorator import compiled

SLOWEST = 1e-3  # a slower electron is given the wave of this momentum
_TERMS, _MOST_TERMS, _CONVERGED = 64, 2**15, 1e-10


def outgoing_waves(momenta: RealArray, charge: float, radius: float, waves: int) -> tuple[ComplexArray, ComplexArray]:
    """1/H and H′/H at that radius, each with the shape (waves, momenta).

    H is the Coulomb function G + iF without its phase σ_l − lπ/2, so that all l are in step far away. The phase that
    all l share changes no spectrum, and is that of exp(ik·radius) for l = 0.
    """
    eta, rho = -charge / momenta, momenta * radius
    slopes = [np.empty(len(momenta), complex)]
    _fill_first_slopes(slopes[0], eta, rho)
    inverses = [np.sqrt(np.maximum(slopes[0].imag, 0)) * np.exp(-1j * rho)]  # by the Wronskian
    for wave in range(1, waves):  # H grows with l, so this way is stable
        ladder = wave / rho + eta / wave
        gain = ladder - slopes[-1]
        inverses.append(inverses[-1] * (eta / wave - 1j) / gain)
        slopes.append((1 + (eta / wave) ** 2) / gain - ladder)
    return np.array(inverses), np.multiply(momenta, slopes)


@compiled
def _fill_first_slopes(slopes: ComplexArray, eta: RealArray, rho: RealArray) -> None:
    """H′/H for l = 0, by Steed's continued fraction (A. R. Barnett, Comput. Phys. Commun. 27, 147 (1982))."""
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
