"""The one-electron part of the motion: h(t) − iΓ acting on a stack of orbitals."""

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.model.couplings import MIDDLE, OUTER
from hpcrnot.numerics.fft import plan_rows
from hpcrnot.numerics.jit.decorator import compiled
from hpcrnot.numerics.simd import padded
from hpcrnot.numerics.stacks import add_inner, multiply_rows, stack
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.space.line import factors
from hpcrnot.space.line.potentials import Potentials

_KEPT_STEPS = 16  # step lengths whose factors are remembered; most are sample/m for a few m


class OrbitalSplitStep:
    """The fourth-order split step, in place on `rows`."""

    def __init__(
        self, potentials: Potentials, absorber: RealArray, rows: int, planner: str, stopwatch: Stopwatch
    ) -> None:
        self._potentials, self._absorber = potentials, absorber
        self._grid, self.points = potentials.grid, potentials.grid.points
        self.rows, self._spectra = stack(rows, self.points), stack(rows, self.points)
        self.forward = plan_rows(self.rows, self._spectra, self.points, -1, planner, stopwatch)
        self.backward = plan_rows(self._spectra, self.rows, self.points, +1, planner, stopwatch)
        self._slope = padded(potentials.potential_slope)
        self._driven = padded(np.zeros(self.points, complex))
        self._factors: dict[float, tuple[ComplexArray, ComplexArray, ComplexArray]] = {}

    def apply(self, step: float, fields: list[float], shifts: list[float]) -> None:
        """`fields` holds E at the step's start, middle and end, and `shifts` holds ∫A dt over its two halves."""
        if step not in self._factors:
            if len(self._factors) == _KEPT_STEPS:
                del self._factors[next(iter(self._factors))]
            outer, middle = (
                factors.static_kick(self._potentials, self._absorber, step, weight) for weight in (OUTER, MIDDLE)
            )
            self._factors[step] = (outer, middle, factors.free_drift(self._grid, step / 2))
        outer, middle, free = self._factors[step]
        self._kick(outer, OUTER * step * fields[0], 0.0)
        self._drift(free, shifts[0])
        self._kick(middle, MIDDLE * step * fields[1], 2 * factors.gradient_weight(step) * fields[1])
        self._drift(free, shifts[1])
        self._kick(outer, OUTER * step * fields[2], 0.0)

    def _kick(self, static: ComplexArray, impulse: float, gradient: float) -> None:
        if impulse:
            _driven_kick_rows(self.rows, self._driven, static, self._grid.x, self._slope, impulse, gradient)
        else:
            multiply_rows(self.rows, static, self.points)

    def _drift(self, drift: ComplexArray, shift: float) -> None:
        if shift:
            factors.driven_drift(self._driven, drift, self._grid.k, shift)
            drift = self._driven
        self.forward()
        multiply_rows(self._spectra, drift, self.points)
        self.backward()


class OrbitalEnergies:
    """The matrix ⟨u_j| (p + A)²/2 + v + E·x |u_k⟩ of a stack of orbitals."""

    def __init__(self, potentials: Potentials, orbitals: ComplexArray, planner: str, stopwatch: Stopwatch) -> None:
        self._potentials, self._orbitals = potentials, orbitals
        self._grid, self.points = potentials.grid, potentials.grid.points
        self._spectra, self._weighted = (stack(len(orbitals), self.points) for _ in range(2))
        self._forward = plan_rows(orbitals, self._spectra, self.points, -1, planner, stopwatch)
        self._weights = padded(np.zeros(self.points))
        self.matrix = np.zeros((len(orbitals), len(orbitals)), complex)

    def update(self, field: float, momentum: float) -> None:
        grid, weights = self._grid, self._weights[: self.points]
        self.matrix.fill(0)
        np.multiply(grid.x, field, out=weights)
        weights += self._potentials.potential
        self._add(self._orbitals, grid.spacing)
        self._forward()
        np.add(grid.k, momentum, out=weights)
        weights *= weights
        self._add(self._spectra, grid.spacing / (2 * self.points))

    def _add(self, rows: ComplexArray, scale: float) -> None:
        self._weighted[:] = rows
        multiply_rows(self._weighted, self._weights, self.points)
        add_inner(self.matrix, rows, self._weighted, 0, self.points, scale)


@compiled
def _driven_kick_rows(
    rows: ComplexArray,
    kick: ComplexArray,
    static: ComplexArray,
    x: RealArray,
    slope: RealArray,
    impulse: float,
    gradient: float,
) -> None:
    factors.driven_kick(kick, static, x, slope, impulse, gradient)
    multiply_rows(rows, kick, len(x))
