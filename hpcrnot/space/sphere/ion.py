"""The one-electron ion, h = p²/2 + v(r), wave by wave, and what its levels suggest of the atom."""

from functools import cached_property

import numpy as np

from hpcrnot.arrays import RealArray, aligned_zeros
from hpcrnot.space.potentials import product_energy
from hpcrnot.space.sphere.layout import padded_nodes
from hpcrnot.space.sphere.mesh import Mesh, dense


class Ion:
    def __init__(self, mesh: Mesh, potential: RealArray, waves: int) -> None:
        self.mesh, self.potential, self.waves = mesh, potential, waves
        self._solved: set[int] = set()

    @cached_property
    def ground_energy(self) -> float:
        from scipy.linalg import eigvals_banded

        return float(eigvals_banded(self._band(0), lower=True, select="i", select_range=(0, 0))[0])

    def levels(self, waves: range) -> tuple[RealArray, RealArray]:
        """All energies above the ground state's, shape (waves, nodes), and their states, shape (waves, levels, nodes).

        Both are padded with zeros to `padded_nodes`.
        """
        (energies, states), nodes = self._store, slice(self.mesh.size)
        for wave in set(waves) - self._solved:
            values, vectors = np.linalg.eigh(dense(self._band(wave)))
            energies[wave, nodes], states[wave, nodes, nodes] = values - self.ground_energy, vectors.T
            self._solved.add(wave)
        return energies[waves.start : waves.stop], states[waves.start : waves.stop]

    def lowest_levels(self, wave: int, count: int) -> tuple[RealArray, RealArray]:
        from scipy.linalg import eig_banded

        energies, states = eig_banded(self._band(wave), lower=True, select="i", select_range=(0, count - 1))
        return energies, states.T

    @cached_property
    def _store(self) -> tuple[RealArray, RealArray]:
        """Pages count as memory only once they are written, so a rank pays for the waves that it asks for."""
        nodes = padded_nodes(self.mesh.size)
        return np.zeros((self.waves, nodes)), aligned_zeros(self.waves, nodes, nodes // 2).view(float)

    def _band(self, wave: int) -> RealArray:
        band = self.mesh.laplacian(wave) / 2
        band[0] += self.potential
        return band


def estimate_energies(ion: Ion, sign: int, level: int) -> tuple[float, float]:
    """Of the atom's level and of the ion. The outer electron moves in the potential of the ion's frozen orbital."""
    mesh, ((energy,), (core,)) = ion.mesh, ion.lowest_levels(0, 1)
    screened, count = Ion(mesh, ion.potential + _monopole(mesh, core**2), 1), min(level + 2, mesh.size)
    lowest_free = 0 if sign > 0 else 1  # a triplet's electrons cannot share the lowest orbital
    energies, orbitals = screened.lowest_levels(0, count)
    found = [
        product_energy(energy, outer, shared.sum(), shared @ _monopole(mesh, shared), sign)
        for outer, shared in zip(energies[lowest_free:], core * orbitals[lowest_free:], strict=True)
    ]
    for wave in range(1, min(level + 1, ion.waves)):  # these keep away from the core, and exchange little with it
        found += list(energy + screened.lowest_levels(wave, count)[0])
    return float(sorted(found)[min(level, len(found) - 1)]), float(energy)


def _monopole(mesh: Mesh, charges: RealArray) -> RealArray:
    """The potential of spherical shells with these charges."""
    from scipy.linalg import solveh_banded

    scale = 1 / (mesh.r * np.sqrt(mesh.weights))
    return scale * solveh_banded(mesh.laplacian(0), scale * charges, lower=True) + charges.sum() / mesh.radius
