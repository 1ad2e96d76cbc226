"""The line's `Division`, which describes the members. A rank's own part is some whole orbitals."""

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.numerics.fft import plan_rows
from hpcrnot.numerics.stacks import stack, widened
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.space.division import Block, InBasis, OnPoints
from hpcrnot.space.line.interactions import Interactions
from hpcrnot.space.line.layout import LineBlock
from hpcrnot.space.line.potentials import Potentials
from hpcrnot.state import Rows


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
        diagonal = widened(grid.k**2 / 2), widened(grid.k)
        self.basis = InBasis(block(LineBlock.SPECTRA), block(LineBlock.CHANGES), *diagonal, grid.length, *columns)
        self.rate_scale = grid.spacing / grid.length

        own = self._share.span
        self.spectra, self.changes = self.basis.spectra[own], self.basis.changes[own]
        self._orbitals, self.transformed = block(Block.ORBITALS)[own], stack(self._share.count, grid.points)
        self._to_points = plan_rows(self.spectra, self._orbitals, grid.points, +1, planner, watch)
        self._orbitals_to_basis = plan_rows(self._orbitals, self.transformed, grid.points, -1, planner, watch)
        self._rates_to_basis = plan_rows(block(Block.RATES)[own], self.transformed, grid.points, -1, planner, watch)

        layout, transfer = interactions.layout, self.exchange.transfer
        self._share_state = transfer(*layout.to_columns(Block.ORBITALS, LineBlock.SPECTRA))
        self._share_changes = transfer(*layout.to_columns(LineBlock.CHANGES))
        self._share_rates = transfer(*layout.to_rows(Block.RATES))
        self._gather_interactions = transfer(*layout.to_root(Block.INTERACTIONS))
        world.barrier()  # planning has wiped this rank's rows, of which other ranks are about to write some columns

    def spectra_to_orbitals(self) -> None:
        self._to_points()

    def orbitals_to_spectra(self) -> None:
        self._orbitals_to_basis()
        np.multiply(self.transformed, self.rate_scale, out=self.spectra)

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
        block(Block.ORBITALS)[:, : self._size][:, own] = orbitals[:, own]
        self.interact(coefficients)
        self._gather_interactions()
        return block(Block.INTERACTIONS)[:, : self._size]

    def on_columns(self, functions: RealArray) -> RealArray:
        return functions[:, self.points.start : self.points.stop]

    def density_part(self, values: RealArray) -> RealArray:
        density = np.zeros(self.points.table.shape[1])
        density[self.points.start : self.points.stop] = values
        return density[: self._size]

    def close(self) -> None:
        self.exchange.close()
