"""The line's `Operators`, which describes the members."""

from collections.abc import Sequence

import numpy as np

from hpcrnot.arrays import ComplexArray, IndexArray, RealArray
from hpcrnot.numerics.fft import plan_rows
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.space.line.grid import filtered
from hpcrnot.space.line.pairs import PairConvolutions, pairs_at_once
from hpcrnot.space.line.potentials import Potentials
from hpcrnot.space.operators import Transform


class LineOperators:
    def __init__(self, potentials: Potentials, absorber: RealArray) -> None:
        self._potentials, grid = potentials, potentials.grid
        self.size, self.weight = grid.points, grid.spacing
        self.potential, self.absorber, self.position = potentials.potential, absorber, grid.x
        self.kinetic_energies = grid.kinetic_energies
        self.basis_energies, self.basis_momenta, self.basis_weight = grid.k**2 / 2, grid.k, grid.length
        self.pairs_at_once = pairs_at_once(grid.points)

    def filtered(self, rows: RealArray, factor: RealArray) -> RealArray:
        return filtered(rows, factor)

    def potentials_of(self, charges: RealArray) -> RealArray:
        return self._potentials.of_charges(charges)

    def in_momenta(self, rows: ComplexArray) -> ComplexArray:
        return np.fft.fft(rows, norm="ortho")

    def rough_orbitals(self, count: int) -> RealArray:
        """Chebyshev polynomials of a squeezed coordinate, under a bell."""
        x, order = self.position, np.arange(count)[:, None]
        return np.cos(order * np.arccos(np.tanh(x / 3))) / np.cosh(np.clip(x, -300, 300))

    def plan_to_points(self, spectra: ComplexArray, rows: ComplexArray, planner: str, watch: Stopwatch) -> Transform:
        return plan_rows(spectra, rows, self.size, +1, planner, watch)

    def plan_to_basis(self, rows: ComplexArray, spectra: ComplexArray, planner: str, watch: Stopwatch) -> Transform:
        return plan_rows(rows, spectra, self.size, -1, planner, watch)

    def pair_potentials(self, batches: Sequence[IndexArray], planner: str, watch: Stopwatch) -> PairConvolutions:
        return PairConvolutions(self._potentials, batches, planner, watch)
