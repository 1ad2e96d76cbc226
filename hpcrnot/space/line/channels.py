"""The line's `OwnChannels`, which describes the members. The components are plane waves."""

from collections.abc import Callable

import numpy as np

from hpcrnot.arrays import ComplexArray, IndexArray, RealArray, aligned_zeros
from hpcrnot.numerics.exponential import Diagonal, damping
from hpcrnot.numerics.fft import plan_rows
from hpcrnot.numerics.jit.decorator import compiled
from hpcrnot.numerics.lobpcg import wall_damping
from hpcrnot.numerics.simd import LANES, load, store
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.space.line.grid import filtered
from hpcrnot.space.line.potentials import Potentials

_MOST_DEPTH = 3.0  # hartree; the electrons of a deeper well, or of a trap, stay far below its edge


class LineChannels:
    """Each function has its own L. So the step sees a single long row, which is all padding on a rank with none."""

    def __init__(
        self,
        potentials: Potentials,
        functions: IndexArray,
        values: ComplexArray,
        rates: ComplexArray,
        planner: str,
        watch: Stopwatch,
    ) -> None:
        self._grid, self._functions, potential = potentials.grid, functions, potentials.potential
        # The stiff part takes the level of v at the edge, so that a constant in it costs no steps.
        self._level = min(potential[0], potential[-1], potential.min() + _MOST_DEPTH)
        self.potential = potential - self._level
        points, (count, width) = self._grid.points, values.shape
        self.weight = float(points)
        self.components, self.changes = (aligned_zeros(1, max(count, 1) * width) for _ in range(2))
        self._own, changes = (flat.reshape(-1, width)[:count] for flat in (self.components, self.changes))
        self._spectra = aligned_zeros(count, width)
        self._energies = np.pad(self._grid.k**2 / 2, (0, width - points))
        self._damping = damping(self._energies)
        self.to_values = plan_rows(self._own, values, points, +1, planner, watch)
        self.changes_to_rates = plan_rows(changes, rates, points, +1, planner, watch)
        self._transform_values = plan_rows(values, self._spectra, points, -1, planner, watch)
        self._transform_rates = plan_rows(rates, self._spectra, points, -1, planner, watch)

    def shift(self, energies: RealArray) -> None:
        linear = np.zeros(self.components.size, complex)
        linear[: self._own.size] = (
            -1j * (self._energies + energies[self._functions, None] + self._level) - self._damping
        ).ravel()
        self.stiff = Diagonal(linear)

    def to_components(self) -> None:
        self._transform_values()
        np.multiply(self._spectra, 1 / self.weight, out=self._own)

    def finish(self, slope: ComplexArray) -> None:
        self._transform_rates()
        _finish(slope, self._spectra, self._own, self._damping, 1 / self.weight)

    def smoother(self, shifts: RealArray) -> Callable[[RealArray], RealArray]:
        walls = wall_damping(self.potential, self.potential.min())
        inverses = 1 / (self._grid.kinetic_energies + shifts[self._functions, None])
        return lambda rows: walls * filtered(walls * rows, inverses)


@compiled
def _finish(
    slope: ComplexArray, spectra: ComplexArray, components: ComplexArray, damping: RealArray, scale: float
) -> None:
    """F gives back what L damps."""
    width = spectra.shape[1]
    for row in range(0, spectra.size, width):
        for x in range(0, width, LANES):
            store(slope, row + x, scale * load(spectra, row + x) + load(damping, x) * load(components, row + x))
