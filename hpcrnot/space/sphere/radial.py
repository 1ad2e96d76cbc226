"""The sphere's `Radial`, which describes the members."""

import math

import numpy as np

from hpcrnot.arrays import ComplexArray, IndexArray, RealArray
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.space.inner import ExchangeIntegrals, InnerBasis, OwnChannels, table_width
from hpcrnot.space.mesh import ORDER
from hpcrnot.space.radial import Coupling, Radial
from hpcrnot.space.sphere.angles import Angles, harmonics
from hpcrnot.space.sphere.ion import Ion
from hpcrnot.space.sphere.layout import grouped_nodes

_FORBIDDEN = 1e-11  # an angular integral below this is the quadrature's round-off
_ROUND_OFF = 3e-14  # of the largest entry of h


class SphereRadial(Radial):
    def __init__(self, ion: Ion, angles: Angles, absorber: RealArray) -> None:
        self._ion, self._angles, self._mesh = ion, angles, ion.mesh
        self.waves, self.multipoles = angles.waves, angles.multipoles
        self.places, self.absorber, self.width = ion.mesh.r, absorber, table_width(grouped_nodes(ion.mesh.size))
        self.residual_floor = _ROUND_OFF * max(float(abs(ion.band(0)).max()), 100.0)
        self._couplings: dict[tuple[int, int], list[Coupling]] = {}

    def field_free(self, rows: RealArray, wave: int) -> RealArray:
        from scipy.linalg.blas import dsbmv

        band = np.asfortranarray(self._ion.band(wave))
        return np.array([dsbmv(ORDER, 1.0, band, row, lower=1) for row in rows])

    def levels(self, wave: int, count: int) -> tuple[RealArray, RealArray]:
        return self._ion.lowest_levels(wave, count)

    def cosine(self, m: int) -> RealArray:
        return _allowed(np.pad(self._angles.cosine_matrix(m), (m, 0)))

    def couplings(self, first: int, second: int) -> list[Coupling]:
        if (first, second) not in self._couplings:
            angles, found = self._angles, []
            left, right = angles.to_points(first), angles.to_points(second)
            for order, mu, strength in angles.couplings(first, second):
                shape = math.sqrt(strength) * harmonics(order, mu, angles.cosines)[:, -1:]
                found.append(Coupling(order, _allowed(left.T @ (shape * right))))
            self._couplings[first, second] = found
        return self._couplings[first, second]

    def multipole(self, charges: RealArray, order: int) -> RealArray:
        return self._mesh.multipole(charges, order)

    def density(self, squares: RealArray) -> RealArray:
        return squares / self._mesh.weights

    def around(self, points: range) -> range:
        """Whole elements from the nucleus on, without the joint that ends them."""
        return range(min(points.stop // ORDER * ORDER + ORDER - 1, self._mesh.size))

    def own_channels(
        self,
        basis: InnerBasis,
        rows: IndexArray,
        values: ComplexArray,
        rates: ComplexArray,
        planner: str,
        watch: Stopwatch,
    ) -> OwnChannels:
        from hpcrnot.space.sphere.channels import SphereChannels  # it brings numba

        return SphereChannels(self._ion, basis, rows, values, rates)

    def exchange_integrals(self, basis: InnerBasis, waves: int, world: World) -> ExchangeIntegrals:
        from hpcrnot.space.sphere.exchange import SphereExchange

        mesh = self._mesh.inner_part(float(self.places[len(self.around(basis.support)) - 1]))
        return SphereExchange(self, mesh, basis, waves, world)


def _allowed(matrix: RealArray) -> RealArray:
    return np.where(abs(matrix) > _FORBIDDEN, matrix, 0.0)
