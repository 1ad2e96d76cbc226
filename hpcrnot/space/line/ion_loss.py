"""How much of the one-electron ion a field ionises, roughly, by a split step between its levels in a small box."""

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.job.settings import AbsorberSettings
from hpcrnot.numerics.real import real_times
from hpcrnot.space.line.grid import Grid
from hpcrnot.space.line.potentials import Potentials
from hpcrnot.space.potentials import absorber_rates

_MOST_POINTS = 256


def ionised_ion(potentials: Potentials, threshold: float, step: float, impulses: RealArray) -> RealArray:
    """`Space.ionised_ion`, for a continuum from that `threshold`."""
    from scipy.linalg import circulant

    whole = potentials.grid
    grid = Grid(min(whole.points, _MOST_POINTS), whole.spacing)
    start = int(np.clip(potentials.potential.argmin() - grid.points // 2, 0, whole.points - grid.points))
    kinetic = circulant(np.fft.irfft(grid.kinetic_energies, grid.points))
    energies, states = np.linalg.eigh(kinetic + np.diag(potentials.potential[start : start + grid.points]))
    absorber = AbsorberSettings(width=grid.length / 6, strength=threshold - energies[0], power=3)
    kept = np.exp(-step * absorber_rates(abs(grid.x), grid.length / 2, absorber))[:, None]
    phases = np.exp(-1j * step * energies)[:, None]
    levels, ionised = np.eye(grid.points, 1, dtype=complex), []
    for impulse in impulses.tolist():
        levels = real_times(
            states.T, kept * np.exp(-1j * impulse * grid.x[:, None]) * real_times(states, phases * levels)
        )
        ionised.append(1 - np.sum(abs(levels[energies < threshold]) ** 2))
    return np.array(ionised)
