"""The outgoing wave of an electron beyond the box, where its potential is taken to be −charge/r."""

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray

SLOWEST = 1e-3  # a slower electron is given the wave of this momentum


def outgoing_waves(momenta: RealArray, charge: float, radius: float, waves: int) -> tuple[ComplexArray, ComplexArray]:
    """1/H and H′/H at that radius, each with the shape (waves, momenta).

    H is the Coulomb function G + iF without its phase σ_l − lπ/2, so that all l are in step far away. The phase that
    all l share changes no spectrum, and is that of exp(ik·radius) for l = 0.
    """
    from hpcrnot.space.coulomb_fraction import fill_first_slopes  # it brings numba

    eta, rho = -charge / momenta, momenta * radius
    slopes = [np.empty(len(momenta), complex)]
    fill_first_slopes(slopes[0], eta, rho)
    inverses = [np.sqrt(np.maximum(slopes[0].imag, 0)) * np.exp(-1j * rho)]  # by the Wronskian
    for wave in range(1, waves):  # H grows with l, so this way is stable
        ladder = wave / rho + eta / wave
        gain = ladder - slopes[-1]
        inverses.append(inverses[-1] * (eta / wave - 1j) / gain)
        slopes.append((1 + (eta / wave) ** 2) / gain - ladder)
    return np.array(inverses), np.multiply(momenta, slopes)
