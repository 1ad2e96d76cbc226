"""The waves on which photoelectrons are projected, and the sums over time."""

import numpy as np
import pytest
from scipy.special import gamma, loggamma

from hpcrnot.observables.electrons.sums import BLOCK, VolkovSums, coarse_momenta
from hpcrnot.space.line.grid import Grid
from hpcrnot.space.line.scattering import scattering_bras as bras_on_line
from hpcrnot.space.mesh import Mesh
from hpcrnot.space.sphere.volkov import scattering_bras
from hpcrnot.system import build_system
from tests.simulation.tiny import alone
from tests.sphere.atoms import pulsed

MESH, MOMENTA = Mesh(40.0, 0.3, 0.5), np.array([0.05, 0.3, 1.0, 2.0])


def coulomb_function(wave, eta, rho):
    """F_l by its power series (Abramowitz and Stegun, 14.1.3 to 14.1.7)."""
    terms = [np.zeros_like(rho), np.ones_like(rho)]
    for order in range(1, 80):
        terms.append((2 * eta * rho * terms[-1] - rho**2 * terms[-2]) / (order * (order + 2 * wave + 1)))
    size = 2**wave * np.exp(-np.pi * eta / 2) * abs(gamma(wave + 1 + 1j * eta)) / gamma(2 * wave + 2)
    return size * rho ** (wave + 1) * sum(terms)


@pytest.mark.parametrize("charge", [1.0, 3.0, 0.0])
def test_in_a_coulomb_potential_the_bras_are_coulomb_waves_with_their_phases(charge):
    eta, near = -charge / MOMENTA[:, None], MESH.r < 4
    for wave, (rows, factors) in enumerate(scattering_bras(MESH, -charge / MESH.r, MOMENTA, 6)):
        found = (factors[:, None] * rows / np.sqrt(MESH.weights))[:, near]
        expected = coulomb_function(wave, eta, np.outer(MOMENTA, MESH.r[near])) * np.sqrt(2 / np.pi) * (-1j) ** wave
        expected *= np.exp(1j * loggamma(wave + 1 + 1j * eta).imag)
        if not wave:  # all l share one free phase
            shared = np.exp(1j * np.angle(np.sum(found * expected.conj(), axis=1, keepdims=True)))
        assert abs(found - shared * expected).max() < 3e-5


def test_on_the_line_the_bras_are_the_scattering_states_of_the_potential():
    """The Pöschl-Teller well reflects nothing, and its waves are known."""
    grid, k = Grid(200, 0.2), np.array([-1.5, -0.2, 0.2, 0.7])[:, None]
    found = bras_on_line(grid, -1 / np.cosh(grid.x) ** 2, k[:, 0])
    expected = np.exp(-1j * k * grid.x) * (np.tanh(grid.x) + 1j * k) / np.sqrt(2 * np.pi * (1 + k**2))
    phases = np.exp(1j * np.angle(np.sum(found * expected.conj(), axis=1, keepdims=True)))
    assert abs(found - phases * expected).max() < 1e-4


def test_the_sums_by_blocks_are_the_plain_sums_on_the_fine_grid():
    model, radius = build_system(pulsed("pulse.omega=0.3", "time.end=20")).model, 30.0
    momenta, cosines = np.arange(1, 401) / 200, np.polynomial.legendre.leggauss(5)[0]
    coarse = coarse_momenta(momenta, radius, 1.0, model.schedule.sample)
    sums, plain, last = VolkovSums(model, momenta, coarse, cosines, 1, alone()), 0, 2 * BLOCK + 9

    def amplitudes(k, index):
        """Those of an electron that is taken at the wall."""
        return np.exp(-1j * (radius * k[:, None, None] * np.ones(5) + 0.6 * index * model.schedule.sample))

    for index in range(last + 1):
        sums.add(index, amplitudes(coarse, index))
        moved = model.free_motion.quiver(index).excursion * np.outer(momenta, cosines)[:, None]
        phases = momenta[:, None, None] ** 2 / 2 * index * model.schedule.sample + moved
        plain += np.exp(1j * phases) * amplitudes(momenta, index)
    assert len(coarse) < len(momenta) / 4
    assert abs(sums.total(last, 0 * amplitudes(coarse, last)) - plain).max() < 3e-4 * abs(plain).max()
