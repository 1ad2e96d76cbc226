"""The one-electron ion, h = p²/2 + v(r), wave by wave, and what its levels suggest of the atom."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.space.mesh import ORDER, Mesh
from hpcrnot.space.potentials import product_energy

_INVERSE_STEPS, _OFF_LEVEL = 3, 1e-14  # the second is a share of the band's largest entry
_UNFELT = 1e-15  # of an orbital's norm


class Ion:
    def __init__(self, mesh: Mesh, potential: RealArray, waves: int) -> None:
        self.mesh, self.potential, self.waves = mesh, potential, waves

    @cached_property
    def ground_energy(self) -> float:
        return float(self._lowest_energies(0, 1)[0])

    def band(self, wave: int) -> RealArray:
        """h, in the form of `Mesh.laplacian`."""
        band = self.mesh.laplacian(wave) / 2
        band[0] += self.potential
        return band

    def lowest_levels(self, wave: int, count: int) -> tuple[RealArray, RealArray]:
        """Their energies, and their states as rows, by inverse iteration: LAPACK would build a square of all nodes."""
        from scipy.linalg import solve_banded

        energies, lower = self._lowest_energies(wave, count), self.band(wave)
        full = np.vstack([*(np.roll(lower[distance], distance) for distance in range(ORDER, 0, -1)), lower])
        states = np.random.default_rng(0).standard_normal((count, self.mesh.size))
        for level, energy in enumerate(energies):
            full[ORDER] = lower[0] - energy + _OFF_LEVEL * abs(lower).max()
            for _ in range(_INVERSE_STEPS):
                state = solve_banded((ORDER, ORDER), full, states[level])
                state -= states[:level] @ state @ states[:level]  # the levels of two wells may be equal to round-off
                states[level] = state / np.linalg.norm(state)
        return energies, states

    def inner_part(self) -> "Ion":
        """The ion on those elements in which the atom's ground state can be, whichever its spin."""
        outer = screened(self)
        states = [self.lowest_levels(0, 1), outer.lowest_levels(0, 2), outer.lowest_levels(min(1, self.waves - 1), 1)]
        is_reached = abs(np.vstack([rows for _, rows in states])).max(axis=0) > _UNFELT
        mesh = self.mesh.inner_part(self.mesh.r[is_reached][-1])
        return Ion(mesh, self.potential[: mesh.size], self.waves)

    def _lowest_energies(self, wave: int, count: int) -> RealArray:
        from scipy.linalg import eigvals_banded

        return eigvals_banded(self.band(wave), lower=True, select="i", select_range=(0, count - 1))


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
