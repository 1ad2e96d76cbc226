"""One evaluation of the interaction's part of the equations of motion, in either form.

Each rank owns some pairs and some orbitals. It gathers all orbitals, contracts its pairs, adds the terms Z over the
ranks, and finds the matrix rows and the slopes of its own orbitals. So O(N·n) numbers travel.
"""

from dataclasses import dataclass

import numpy as np

from hpcrnot.arrays import ComplexArray, IndexArray, RealArray
from hpcrnot.model.model import Model
from hpcrnot.numerics.jit.decorator import compiled
from hpcrnot.numerics.matrices import frobenius, product
from hpcrnot.numerics.simd import LANES, load, padded, store
from hpcrnot.numerics.stacks import add_inner, combine, stack
from hpcrnot.parallel.exchange import Exchange
from hpcrnot.space.operators import Operators
from hpcrnot.tdrnot import published, regular


@dataclass
class Slope:
    orbitals: ComplexArray  # du/dt of this rank's orbitals
    coefficients: ComplexArray  # dS/dt
    loss: float = 0.0  # −d ln(norm)/dt, from the absorber


class Motion:
    """Put this rank's orbitals in `own` and S in `coefficients`, then `evaluate`. The other attributes follow."""

    def __init__(
        self, model: Model, operators: Operators, exchange: Exchange, count: int, equations: str, planner: str
    ) -> None:
        self.model, self.operators, self.share = model, operators, exchange.world.share(count)
        self.published = equations == "published"
        self.pairs = operators.pair_potentials(exchange, count, planner)
        self.orbitals = self.pairs.orbitals
        self.own = self.orbitals[self.share.span]
        self.energies = operators.energies(self.orbitals, planner, exchange.stopwatch)
        self.coefficients = np.zeros((count, count), complex)
        self.norm = self.interaction = self.skew = 0.0  # ⟨Ψ|Ψ⟩, ⟨w⟩ and how far the basis is from its ideal

        self._matrices = np.zeros((count, 3 * count), complex)  # ⟨u|u⟩, ⟨u|Z⟩ and ⟨u|Γ|u⟩, side by side
        self.overlap, self._projected, self._absorbed = np.split(self._matrices, 3, axis=1)
        self._own_matrices = self._matrices[self.share.span]
        self._mixing = np.zeros((count, 2 * count), complex)
        self._own_mixing = self._mixing[self.share.span]
        self._workspace = regular.workspace(count)
        self._absorber, self._edges = padded(operators.absorber), _absorbing_spans(operators.absorber)
        self._damped = stack(self.share.count, operators.size)
        self._gather_orbitals = exchange.gatherer(self.orbitals)
        self._gather_matrices = exchange.gatherer(self._matrices)

    def new_slope(self) -> Slope:
        return Slope(stack(self.share.count, self.operators.size), np.zeros_like(self.coefficients))

    def evaluate(self, slope: Slope, time: float) -> None:
        self._gather_orbitals()
        if self.published:
            published.implied_coefficients(self.coefficients, self.orbitals, self.operators.weight, self.model.sign)
        self.pairs.contract(self.coefficients)
        self._project()
        self._gather_matrices()
        self._finish(slope, time)

    def rehearse(self, slope: Slope) -> None:
        """All of `evaluate` but its communication, to have the loops compiled."""
        if self.published:
            published.implied_coefficients(self.coefficients, self.orbitals, 1.0, 1)
        self.pairs.rehearse(self.coefficients)
        self._project()
        self._finish(slope, 0.0)
        self.energies.update(0.0, 0.0)

    def _project(self) -> None:
        weight = self.operators.weight
        _project(self._own_matrices, self.own, self.pairs.both, self._damped, self._absorber, self._edges, weight)

    def _finish(self, slope: Slope, time: float) -> None:
        sign = self.model.sign
        self.norm, self.interaction, slope.loss, self.skew = _expectations(
            self.coefficients, self._matrices, self.published, self._workspace[0]
        )
        if self.published:
            if sign < 0:
                field = float(self.model.field.electric(time)) if self.model.gauge == "length" else 0.0
                self.energies.update(field, self.model.momentum_shift(time))
            matrices = (self.overlap, self._projected, self._absorbed, self.energies.matrix)
            published.published_rates(self._mixing, *matrices, sign)
        else:
            matrices = (slope.coefficients, self.coefficients, self.overlap, self._projected)
            regular.regular_rates(self._mixing, *matrices, sign, self.interaction, *self._workspace)
        combine(slope.orbitals, self._own_mixing, self.pairs.both)


def _absorbing_spans(absorber: RealArray) -> IndexArray:
    """The (start, stop) of each run of quads in which Γ is not zero."""
    quads = np.unique(np.flatnonzero(absorber) // LANES)
    runs = np.split(quads, np.flatnonzero(np.diff(quads) > 1) + 1)
    return LANES * np.array([(run[0], run[-1] + 1) for run in runs if len(run)], np.int64).reshape(-1, 2)


@compiled
def _project(
    matrices: ComplexArray,
    own: ComplexArray,
    both: ComplexArray,
    damped: ComplexArray,
    absorber: RealArray,
    edges: IndexArray,
    weight: float,
) -> None:
    count, stride = len(both) // 2, both.shape[1]
    matrices[:] = 0
    add_inner(matrices[:, : 2 * count], own, both, 0, stride, weight)
    for start, stop in edges:
        for row in range(0, own.size, stride):
            for x in range(start, stop, LANES):
                store(damped, row + x, load(own, row + x) * load(absorber, x))
        add_inner(matrices[:, 2 * count :], damped, both[:count], start, stop, weight)


@compiled
def _expectations(
    coefficients: ComplexArray, matrices: ComplexArray, natural: bool, squares: ComplexArray
) -> tuple[float, float, float, float]:
    """⟨Ψ|Ψ⟩, ⟨w⟩, the rate of loss 4⟨Γ⟩, and how far the orbitals are from orthonormal (if `natural`: orthogonal)."""
    count = len(coefficients)
    overlap, projected, absorbed = matrices[:, :count], matrices[:, count : 2 * count], matrices[:, 2 * count :]
    # ⟨Ψ|f(x₁)|Ψ⟩ = tr(S† F S Oᵀ) = tr((S Oᵀ S†) F), and the bracket is Hermitian.
    right, adjoint, density = squares[0], squares[1], squares[2]
    skew = 0.0
    for j in range(count):
        for k in range(count):
            density[j, k], adjoint[j, k] = overlap[k, j], np.conj(coefficients[k, j])
            ideal = overlap[j, j].real * overlap[k, k].real if natural else 1.0
            departure = overlap[j, k] - np.sqrt(ideal) * (j == k)
            skew = max(skew, (departure.real**2 + departure.imag**2) / ideal)
    product(right, coefficients, density)
    product(density, right, adjoint)
    norm = frobenius(density, overlap)
    return norm, frobenius(coefficients, projected) / norm, 4 * frobenius(density, absorbed) / norm, np.sqrt(skew)
