"""How much of the one-electron ion a field ionises, roughly, by a split step in a small box."""

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.job.settings import AbsorberSettings
from hpcrnot.numerics.real import real_times
from hpcrnot.space.potentials import absorber_rates
from hpcrnot.space.sphere.angles import Angles
from hpcrnot.space.sphere.ion import Ion

_BOX, _MOST_L = 3.0, 7  # the first is in units of the ground state's extent


def ionised_ion(whole: Ion, extent: float, threshold: float, step: float, impulses: RealArray) -> RealArray:
    """`Space.ionised_ion`, for a ground state within that `extent`, and a continuum from that `threshold`."""
    ion, max_l = whole.inner_part(_BOX * extent), min(max(whole.waves - 1, 1), _MOST_L)
    r, reach = ion.mesh.r, ion.mesh.radius
    energies, states = map(np.array, zip(*(ion.all_levels(wave) for wave in range(max_l + 1)), strict=True))
    cosines, to_waves = np.linalg.eigh(Angles(max_l, 0).cosine_matrix(0))
    kept = np.exp(
        -step
        * absorber_rates(r, reach, AbsorberSettings(width=reach / 3, strength=threshold - energies[0, 0], power=3))
    )
    phases, is_bound = np.exp(-1j * step * energies)[..., None], energies < threshold
    levels, ionised = np.zeros_like(phases), []
    levels[0, 0] = 1
    for impulse in impulses.tolist():
        by_angles = to_waves.T @ real_times(states.mT, phases * levels)[..., 0]
        by_angles *= kept * np.exp(-1j * impulse * np.outer(cosines, r))
        levels = real_times(states, (to_waves @ by_angles)[..., None])
        ionised.append(1 - np.sum(abs(levels[is_bound]) ** 2))
    return np.array(ionised)
