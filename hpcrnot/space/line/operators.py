"""The line's `Operators`, which describes the members."""

from functools import partial

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.space.division import Division
from hpcrnot.space.line.grid import filtered
from hpcrnot.space.line.ion import ion_levels
from hpcrnot.space.line.potentials import Potentials
from hpcrnot.space.line.radial import LineRadial
from hpcrnot.space.operators import Extremes, Operators, Smoother


class LineOperators(Operators):
    """The stiff part is the kinetic energy."""

    def __init__(self, potentials: Potentials, absorber: RealArray) -> None:
        self._potentials, grid = potentials, potentials.grid
        self.size, self.weight = grid.points, grid.spacing
        self.potential, self.absorber, self.position = potentials.potential, absorber, grid.x

    @property
    def extremes(self) -> Extremes:
        largest = (float(np.abs(values).max()) for values in (self.absorber, self.position, self._potentials.grid.k))
        return Extremes(float(np.ptp(self.potential)), *largest)

    def field_free(self, rows: RealArray, sectors: Sectors) -> RealArray:
        return filtered(rows, self._potentials.grid.kinetic_energies) + self.potential * rows

    def smoother(self, shifts: RealArray, sectors: Sectors) -> Smoother:
        root = partial(filtered, factor=(self._potentials.grid.kinetic_energies + shifts[:, None]) ** -0.5)
        return Smoother(root, root)

    def kicked(self, rows: ComplexArray, strength: float, sectors: Sectors) -> ComplexArray:
        return rows * np.exp(-1j * strength * self.position)

    def momentum(self, rows: ComplexArray) -> ComplexArray:
        return np.fft.ifft(self._potentials.grid.k * np.fft.fft(rows))

    def on_points(self, rows: np.ndarray, sectors: Sectors) -> np.ndarray:
        return rows

    def from_points(self, values: np.ndarray, sectors: Sectors) -> np.ndarray:
        return values

    def pair_potential(self, density: np.ndarray, first: int = 0, second: int = 0) -> np.ndarray:
        return self._potentials.of_charges(density.real) + 1j * self._potentials.of_charges(density.imag)

    def density(self, squares: RealArray) -> RealArray:
        return squares

    def first_orbitals(self, count: int) -> RealArray:
        return ion_levels(self._potentials, count)[1]

    def envelope(self, orbitals: RealArray) -> RealArray:
        return np.abs(orbitals).max(axis=0)

    def rough_orbitals(self, sectors: Sectors) -> RealArray:
        """Chebyshev polynomials of a squeezed coordinate, under a bell."""
        x, order = self.position, np.arange(sectors.rows)[:, None]
        return np.cos(order * np.arccos(np.tanh(x / 3))) / np.cosh(np.clip(x, -300, 300))

    @property
    def radial(self) -> LineRadial:
        return LineRadial(self._potentials, self.absorber)

    def divide(self, world: World, sectors: Sectors, planner: str, watch: Stopwatch) -> Division:
        from hpcrnot.space.line.division import LineDivision  # it brings numba

        return LineDivision(self._potentials, self.absorber, world, sectors.rows, planner, watch)
