"""The sphere's `Operators`, which describes the members.

An orbital of a given |m| is Σ_l u_l(r)/r · Θ_lm(θ). Its row runs over l from 0, and then over the nodes.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from hpcrnot.arrays import ComplexArray, IndexArray, RealArray
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.space.division import Division
from hpcrnot.space.mesh import ORDER
from hpcrnot.space.operators import Extremes, Operators, Smoother
from hpcrnot.space.sphere.angles import Angles, harmonics
from hpcrnot.space.sphere.ion import Ion
from hpcrnot.space.sphere.radial import SphereRadial


class SphereOperators(Operators):
    """The stiff part is all of h, counted from the ion's ground energy. The potential is that constant."""

    weight = 1.0

    def __init__(self, ion: Ion, angles: Angles, absorber: RealArray) -> None:
        self._ion, self._angles, self._absorber, self._mesh = ion, angles, absorber, ion.mesh
        self.size = angles.waves * ion.mesh.size
        self.potential, self.absorber = np.full(self.size, ion.ground_energy), np.tile(absorber, angles.waves)
        self.position = np.outer(angles.cosines, ion.mesh.r).ravel()

    def on_points(self, rows: np.ndarray, sectors: Sectors) -> np.ndarray:
        return self._turned(rows, sectors, self._angles.to_points)

    def from_points(self, values: np.ndarray, sectors: Sectors) -> np.ndarray:
        return self._turned(values, sectors, lambda m: self._angles.to_points(m).T)

    def pair_potential(self, density: np.ndarray, first: int = 0, second: int = 0) -> np.ndarray:
        by_angles = density.reshape(self._angles.points, -1)
        potential = np.zeros_like(by_angles)
        for order, mu, strength in self._angles.couplings(first, second):
            shape = harmonics(order, mu, self._angles.cosines)[:, -1]
            potential += strength * np.outer(shape, self._mesh.multipole(shape @ by_angles, order))
        return potential.ravel()

    def density(self, squares: RealArray) -> RealArray:
        by_angles = squares.reshape(self._angles.points, -1) / self._mesh.weights
        return np.stack([by_angles.sum(axis=0), self._angles.cosines @ by_angles])

    @property
    def extremes(self) -> Extremes:
        return Extremes(0.0, float(self._absorber.max()), self._mesh.radius, 0.0)

    def field_free(self, rows: RealArray, sectors: Sectors) -> RealArray:
        from scipy.linalg.blas import dsbmv

        return self.confined(np.array([dsbmv(ORDER, 1.0, self._band, row, lower=1) for row in rows]), sectors)

    def smoother(self, shifts: RealArray, sectors: Sectors) -> Smoother:
        """K is the inverse of Cholesky's upper factor. All rows together make one band."""
        from scipy.linalg import cholesky_banded
        from scipy.linalg.lapack import dtbtrs

        band = np.tile(self._band.T, (len(shifts), 1)).T
        band[0] += np.repeat(shifts - self._ion.ground_energy, self.size)
        lower = cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False)

        def solved(transposition: str, rows: RealArray) -> RealArray:
            return self.confined(dtbtrs(lower, rows.ravel(), "L", transposition)[0].reshape(rows.shape), sectors)

        return Smoother(partial(solved, "T"), partial(solved, "N"))

    def confined(self, rows: RealArray, sectors: Sectors) -> RealArray:
        is_held = np.arange(self._angles.waves) >= sectors.labels[:, None]
        return (rows.reshape(*is_held.shape, self._mesh.size) * is_held[..., None]).reshape(rows.shape)

    def kicked(self, rows: ComplexArray, strength: float, sectors: Sectors) -> ComplexArray:
        """The kick uses the z of the steps, which ends at max_l, and so keeps the norm."""
        waves = rows.reshape(len(rows), self._angles.waves, -1).copy()
        for m, span in enumerate(sectors.spans):
            cosines, states = np.linalg.eigh(self._angles.cosine_matrix(m))
            phases = np.exp(-1j * strength * np.outer(cosines, self._mesh.r))
            waves[span, m:] = states @ (phases * (states.T @ waves[span, m:]))
        return waves.reshape(rows.shape)

    def first_orbitals(self, count: int) -> RealArray:
        """The second is half s and half p, as a triplet's outer electron is in s for an atom, and in p for a trap."""
        orbitals = np.zeros((2, self._angles.waves, self._mesh.size))
        orbitals[:, 0], orbitals[1, 1:2] = self._ion.lowest_levels(0, 2)[1], self._ion.lowest_levels(1, 1)[1]
        return orbitals.reshape(2, -1)[:count]

    def envelope(self, orbitals: RealArray) -> RealArray:
        return np.tile(np.abs(orbitals.reshape(-1, self._mesh.size)).max(axis=0), self._angles.waves)

    def core(self, sectors: Sectors, world: World) -> tuple[Operators, IndexArray]:
        """The shell n has n(n+1)/2 orbitals with m = 0, and reaches l = n − 1."""
        max_l = min(max(len(sectors.sizes), math.isqrt(2 * sectors.sizes[0])), self._angles.max_l)
        ion = self._ion.inner_part(world.on_root(self._ion.reach))  # unlike processors might not agree on it
        core = SphereOperators(ion, Angles(max_l, self._angles.max_multipole), self._absorber[: ion.mesh.size])
        return core, np.arange(self.size).reshape(-1, self._mesh.size)[: max_l + 1, : ion.mesh.size].ravel()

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

    @cached_property
    def radial(self) -> SphereRadial:
        return SphereRadial(self._ion, self._angles, self._absorber)

    def divide(self, world: World, sectors: Sectors, planner: str, watch: Stopwatch) -> Division:
        from hpcrnot.space.sphere.division import SphereDivision  # it brings numba

        return SphereDivision(self._ion, self._angles, self._absorber, world, sectors, watch)

    @cached_property
    def _band(self) -> RealArray:
        """h over a whole row, in the order of memory that LAPACK wants."""
        return np.asfortranarray(np.hstack([self._ion.band(wave) for wave in range(self._angles.waves)]))

    def _turned(self, rows: np.ndarray, sectors: Sectors, matrix_of: Callable[[int], RealArray]) -> np.ndarray:
        """Each sector's matrix over the angles or the waves, times its rows."""
        stacks = rows.reshape(len(rows), -1, self._mesh.size)
        return np.concatenate([matrix_of(m) @ stacks[span] for m, span in enumerate(sectors.spans)]).reshape(
            len(rows), -1
        )
