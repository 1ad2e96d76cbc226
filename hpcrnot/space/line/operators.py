"""The line's `FlatOperators`, which describes the members."""

from typing import TYPE_CHECKING

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.space.division import Division
from hpcrnot.space.line.grid import filtered
from hpcrnot.space.line.ion import ion_levels
from hpcrnot.space.line.potentials import Potentials
from hpcrnot.space.operators import Extremes

if TYPE_CHECKING:
    from hpcrnot.parallel.world import World


class LineOperators:
    """The stiff part is the kinetic energy."""

    def __init__(self, potentials: Potentials, absorber: RealArray) -> None:
        self._potentials, grid = potentials, potentials.grid
        self.size, self.weight = grid.points, grid.spacing
        self.potential, self.absorber, self.position = potentials.potential, absorber, grid.x
        self.stiff_energies = grid.kinetic_energies

    @property
    def extremes(self) -> Extremes:
        largest = (float(np.abs(values).max()) for values in (self.absorber, self.position, self._potentials.grid.k))
        return Extremes(float(np.ptp(self.potential)), *largest)

    def filtered(self, rows: RealArray, factor: RealArray, sectors: Sectors) -> RealArray:
        return filtered(rows, factor)

    def kicked(self, rows: ComplexArray, strength: float, sectors: Sectors) -> ComplexArray:
        return rows * np.exp(-1j * strength * self.position)

    def in_momenta(self, rows: ComplexArray) -> ComplexArray:
        return np.fft.fft(rows, norm="ortho")

    def first_orbitals(self, count: int) -> RealArray:
        return ion_levels(self._potentials, count)[1]

    def envelope(self, orbitals: RealArray) -> RealArray:
        return np.abs(orbitals).max(axis=0)

    def core(self, sectors: Sectors) -> "LineOperators":
        return self

    def rough_orbitals(self, sectors: Sectors) -> RealArray:
        """Chebyshev polynomials of a squeezed coordinate, under a bell."""
        x, order = self.position, np.arange(sectors.rows)[:, None]
        return np.cos(order * np.arccos(np.tanh(x / 3))) / np.cosh(np.clip(x, -300, 300))

    def divide(self, world: "World", sectors: Sectors, planner: str, watch: Stopwatch) -> Division:
        from hpcrnot.space.line.division import LineDivision  # it brings numba

        return LineDivision(self._potentials, self.absorber, world, sectors.rows, planner, watch)
