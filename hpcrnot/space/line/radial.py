"""The line's `Radial`, which describes the members."""

import numpy as np

from hpcrnot.arrays import ComplexArray, IndexArray, RealArray
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.space.inner import ExchangeIntegrals, InnerBasis, OwnChannels, table_width
from hpcrnot.space.line.grid import filtered
from hpcrnot.space.line.ion import ion_levels
from hpcrnot.space.line.potentials import Potentials
from hpcrnot.space.radial import Coupling, Radial


class LineRadial(Radial):
    waves = multipoles = 1

    def __init__(self, potentials: Potentials, absorber: RealArray) -> None:
        self._potentials, self._grid = potentials, potentials.grid
        self.places, self.absorber, self.residual_floor = self._grid.x, absorber, potentials.residual_floor
        self.width = table_width(self._grid.points)

    def field_free(self, rows: RealArray, wave: int) -> RealArray:
        return filtered(rows, self._grid.kinetic_energies) + self._potentials.potential * rows

    def levels(self, wave: int, count: int) -> tuple[RealArray, RealArray]:
        energies, states = ion_levels(self._potentials, count)
        return energies, states * np.sqrt(self._grid.spacing)

    def cosine(self, m: int) -> RealArray:
        return np.ones((1, 1))

    def couplings(self, first: int, second: int) -> list[Coupling]:
        return [Coupling(0, np.ones((1, 1)))]

    def multipole(self, charges: RealArray, order: int) -> RealArray:
        return self._potentials.of_charges(charges) / self._grid.spacing

    def density(self, squares: RealArray) -> RealArray:
        return squares[0] / self._grid.spacing

    def own_channels(
        self,
        basis: InnerBasis,
        rows: IndexArray,
        values: ComplexArray,
        rates: ComplexArray,
        planner: str,
        watch: Stopwatch,
    ) -> OwnChannels:
        from hpcrnot.space.line.channels import LineChannels  # it brings numba

        return LineChannels(self._potentials, rows, values, rates, planner, watch)

    def exchange_integrals(self, basis: InnerBasis, waves: int, world: World) -> ExchangeIntegrals:
        from hpcrnot.space.line.exchange import LineExchange

        return LineExchange(self._potentials, basis, world)
