"""The line's `Division`, which describes the members. A rank's own part is some whole orbitals."""

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.numerics.fft import plan_rows
from hpcrnot.numerics.stacks import widened
from hpcrnot.parallel.shares import Rows
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.space.division import OnPoints, Part
from hpcrnot.space.line.interactions import Interactions
from hpcrnot.space.line.layout import LinePart
from hpcrnot.space.line.potentials import Potentials
from hpcrnot.space.stiff import DiagonalEnergy, InBasis


class LineDivision:
    def __init__(
        self, potentials: Potentials, absorber: RealArray, world: World, count: int, planner: str, watch: Stopwatch
    ) -> None:
        grid = potentials.grid
        self._world, self._share, self._size = world, world.share(count), grid.points
        self._interactions = interactions = Interactions(potentials, world, count, planner, watch)
        self.exchange, columns, block = interactions.exchange, interactions.columns, interactions.block
        local = widened(potentials.potential - 1j * absorber), widened(grid.x)
        self.points = OnPoints(self.exchange.table, *local, grid.spacing, *columns)
        self.basis = InBasis(block(LinePart.COMPONENTS), block(LinePart.CHANGES), grid.length, *columns)
        self._scale = grid.spacing / grid.length

        own = self._share.span
        self.components, self.changes = self.basis.components[own], self.basis.changes[own]
        self.stiff = DiagonalEnergy(self.basis, self.components, widened(grid.k), self._scale)
        self._orbitals = block(Part.ORBITALS)[own]
        self._to_points = plan_rows(self.components, self._orbitals, grid.points, +1, planner, watch)
        self._orbitals_to_basis = plan_rows(self._orbitals, self.stiff.rates, grid.points, -1, planner, watch)
        self._rates_to_basis = plan_rows(block(Part.RATES)[own], self.stiff.rates, grid.points, -1, planner, watch)

        layout, transfer = interactions.layout, self.exchange.transfer
        self._share_state = transfer(*layout.to_columns(Part.ORBITALS, LinePart.COMPONENTS))
        self._share_changes = transfer(*layout.to_columns(LinePart.CHANGES))
        self._share_rates = transfer(*layout.to_rows(Part.RATES))
        self._gather_interactions = transfer(*layout.to_root(Part.INTERACTIONS))
        world.barrier()  # planning has wiped this rank's rows, of which other ranks are about to write some columns

    def to_points(self) -> None:
        self._to_points()

    def to_basis(self) -> None:
        self._orbitals_to_basis()
        np.multiply(self.stiff.rates, self._scale, out=self.components)

    def share_state(self) -> None:
        self._share_state()

    def share_changes(self) -> None:
        self._share_changes()

    def interact(self, coefficients: ComplexArray) -> None:
        self._interactions.compute(coefficients)

    def rates_to_basis(self) -> None:
        self._share_rates()
        self._rates_to_basis()

    def rehearse(self, coefficients: ComplexArray) -> None:
        self._interactions.rehearse(coefficients)

    def own_rows(self) -> Rows:
        return Rows(self._orbitals[:, : self._size], self._share)

    def set_own_rows(self, values: ComplexArray) -> None:
        self._orbitals[:, : self._size] = values

    def whole(self) -> ComplexArray:
        return self._world.join_rows(self._orbitals[:, : self._size], self._share.total)

    def set_whole(self, orbitals: ComplexArray | RealArray) -> None:
        self._orbitals[:, : self._size] = orbitals[self._share.span]

    def whole_interactions(self, orbitals: RealArray, coefficients: ComplexArray) -> ComplexArray:
        block, own = self._interactions.block, slice(self.points.start, self.points.stop)
        block(Part.ORBITALS)[:, : self._size][:, own] = orbitals[:, own]
        self.interact(coefficients)
        self._gather_interactions()
        return block(Part.INTERACTIONS)[:, : self._size]

    def on_columns(self, functions: RealArray) -> RealArray:
        return functions[:, self.points.start : self.points.stop]

    def density_part(self, values: RealArray) -> RealArray:
        density = np.zeros(self.points.table.shape[1])
        density[self.points.start : self.points.stop] = values
        return density[: self._size]

    def close(self) -> None:
        self.exchange.close()
