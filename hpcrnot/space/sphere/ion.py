"""The one-electron ion, h = p²/2 + v(r), wave by wave, and what its levels suggest of the atom."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from hpcrnot.arrays import RealArray, aligned_zeros
from hpcrnot.space.mesh import Mesh, dense
from hpcrnot.space.potentials import product_energy
from hpcrnot.space.sphere.layout import padded_nodes


class Ion:
    def __init__(self, mesh: Mesh, potential: RealArray, waves: int) -> None:
        self.mesh, self.potential, self.waves = mesh, potential, waves
        self._solved: set[int] = set()

    @cached_property
    def ground_energy(self) -> float:
        from scipy.linalg import eigvals_banded

        return float(eigvals_banded(self.band(0), lower=True, select="i", select_range=(0, 0))[0])

    def levels(self, waves: range) -> tuple[RealArray, RealArray]:
        """All energies above the ground state's, shape (waves, nodes), and their states, shape (waves, levels, nodes).

        Both are padded with zeros to `padded_nodes`.
        """
        (energies, states), nodes = self._store, slice(self.mesh.size)
        for wave in set(waves) - self._solved:
            values, vectors = np.linalg.eigh(dense(self.band(wave)))
            energies[wave, nodes], states[wave, nodes, nodes] = values - self.ground_energy, vectors.T
            self._solved.add(wave)
        return energies[waves.start : waves.stop], states[waves.start : waves.stop]

    def lowest_levels(self, wave: int, count: int) -> tuple[RealArray, RealArray]:
        from scipy.linalg import eig_banded

        energies, states = eig_banded(self.band(wave), lower=True, select="i", select_range=(0, count - 1))
        return energies, states.T

    @cached_property
    def _store(self) -> tuple[RealArray, RealArray]:
        """Pages count as memory only once they are written, so a rank pays for the waves that it asks for."""
        nodes = padded_nodes(self.mesh.size)
        return np.zeros((self.waves, nodes)), aligned_zeros(self.waves, nodes, nodes // 2).view(float)

    def band(self, wave: int) -> RealArray:
        band = self.mesh.laplacian(wave) / 2
        band[0] += self.potential
        return band


class Estimate(NamedTuple):
    energy: float
    wave: int  # of the outer electron


def estimate_level(ion: Ion, sign: int, level: int) -> Estimate:
    """The outer electron moves in the potential of the ion's frozen orbital, and exchanges with it."""
    mesh, ((energy,), (core,)) = ion.mesh, ion.lowest_levels(0, 1)
    outer, count, found = screened(ion), min(level + 2, mesh.size), []
    for wave in range(min(level + 1, ion.waves)):
        lowest_free = int(sign < 0 and not wave)  # a triplet's electrons cannot share the lowest orbital
        energies, orbitals = outer.lowest_levels(wave, count)
        for own, shared in zip(energies[lowest_free:], core * orbitals[lowest_free:], strict=True):
            overlap, exchange = 0.0 if wave else shared.sum(), shared @ mesh.multipole(shared, wave) / (2 * wave + 1)
            found.append(Estimate(product_energy(energy, own, overlap, exchange, sign), wave))
    return sorted(found)[min(level, len(found) - 1)]


def screened(ion: Ion) -> Ion:
    """What an electron feels beside the ion's ground state."""
    (core,) = ion.lowest_levels(0, 1)[1]
    return Ion(ion.mesh, ion.potential + ion.mesh.multipole(core**2, 0), ion.waves)
