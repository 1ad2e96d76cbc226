"""The sphere's `Operators`, which describes the members.

An orbital of a given |m| is Σ_l u_l(r)/r · Θ_lm(θ). Its row runs over l from 0, and then over the nodes.
"""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.space.division import Division
from hpcrnot.space.operators import Extremes
from hpcrnot.space.sphere.angles import Angles
from hpcrnot.space.sphere.ion import Ion

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World


class SphereOperators:
    """The stiff part is all of h, counted from the ion's ground energy. The potential is that constant."""

    weight = 1.0

    def __init__(self, ion: Ion, angles: Angles, absorber: RealArray) -> None:
        self._ion, self._angles, self._absorber, self._mesh = ion, angles, absorber, ion.mesh
        self.size = angles.waves * ion.mesh.size

    @cached_property
    def potential(self) -> RealArray:
        return np.full(self.size, self._ion.ground_energy)

    @cached_property
    def stiff_energies(self) -> RealArray:
        return self._ion.levels(range(self._angles.waves))[0][:, : self._mesh.size].ravel()

    @property
    def extremes(self) -> Extremes:
        return Extremes(0.0, float(self._absorber.max()), self._mesh.radius, 0.0)

    def filtered(self, rows: RealArray, factor: RealArray, sectors: Sectors) -> RealArray:
        states, waves = self._states, self._angles.waves
        spectra = (self._by_waves(rows) @ states.mT) * self._by_waves(np.atleast_2d(factor))
        spectra[np.arange(waves)[:, None] < sectors.labels] = 0
        return (spectra @ states).swapaxes(0, 1).reshape(rows.shape)

    def kicked(self, rows: ComplexArray, strength: float, sectors: Sectors) -> ComplexArray:
        """With the z that the steps have, which ends at max_l. So the kick keeps the norm."""
        waves = rows.reshape(len(rows), self._angles.waves, -1).copy()
        for m, span in enumerate(sectors.spans):
            cosines, states = np.linalg.eigh(self._angles.cosine_matrix(m))
            phases = np.exp(-1j * strength * np.outer(cosines, self._mesh.r))
            waves[span, m:] = states @ (phases * (states.T @ waves[span, m:]))
        return waves.reshape(rows.shape)

    def first_orbitals(self, count: int) -> RealArray:
        """The second is half s and half p, as a triplet's outer electron is in s for an atom, and in p for a trap."""
        orbitals = np.zeros((2, self._angles.waves, self._mesh.size))
        orbitals[:, 0], orbitals[1, 1:2] = self._states[0, :2], self._states[1:2, 0]
        return orbitals.reshape(2, -1)[:count]

    def envelope(self, orbitals: RealArray) -> RealArray:
        return np.tile(np.abs(self._by_waves(orbitals)).max(axis=(0, 1)), self._angles.waves)

    def core(self, sectors: Sectors) -> "SphereOperators":
        """The shell n has n(n+1)/2 orbitals with m = 0, and reaches l = n − 1."""
        max_l = max(len(sectors.sizes), math.isqrt(2 * sectors.sizes[0]))
        if max_l >= self._angles.max_l:
            return self
        return SphereOperators(self._ion, Angles(max_l, self._angles.max_multipole), self._absorber)

    def rough_orbitals(self, sectors: Sectors) -> RealArray:
        """Chebyshev polynomials of a squeezed radius, under a bell, in the lowest waves of each sector."""
        r, waves = self._mesh.r, self._angles.waves
        bell, squeezed = np.sqrt(self._mesh.weights) * np.tanh(r) ** 2 * np.exp(-r), np.arccos(2 * np.exp(-r / 2) - 1)
        orbitals = np.zeros((sectors.rows, waves, len(r)))
        for m, span in enumerate(sectors.spans):
            for place, orbital in enumerate(orbitals[span]):
                degree, step = divmod(place, min(waves - m, 3))
                orbital[m + step] = bell * np.cos(degree * squeezed)
        return orbitals.reshape(sectors.rows, -1)

    def divide(self, world: "World", sectors: Sectors, planner: str, watch: Stopwatch) -> Division:
        from hpcrnot.space.sphere.division import SphereDivision  # it brings numba

        return SphereDivision(self._ion, self._angles, self._absorber, world, sectors, watch)

    @cached_property
    def _states(self) -> RealArray:
        nodes = slice(self._mesh.size)
        return self._ion.levels(range(self._angles.waves))[1][:, nodes, nodes]

    def _by_waves(self, rows: RealArray) -> RealArray:
        """A view of shape (waves, rows, nodes)."""
        return rows.reshape(len(rows), self._angles.waves, self._mesh.size).swapaxes(0, 1)
