"""One evaluation of the equations of motion, in either form, as dy/dt = L·y + F.

y is S and the orbitals' spectra, and L holds the kinetic energy. All is in the frame of an energy E₀, in which the
ground state stands still; the true Ψ has the further phase exp(−iE₀t).
"""

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.numerics.jit.decorator import compiled
from hpcrnot.numerics.matrices import frobenius, product
from hpcrnot.numerics.simd import LANES, combined, load, spread, store, times_i
from hpcrnot.numerics.stacks import add_inner, combine, square_sum, stack, widened
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.space.operators import Operators
from hpcrnot.tdrnot import published, regular
from hpcrnot.tdrnot.interactions import Interactions
from hpcrnot.tdrnot.layout import Block

# An exponential step can amplify modes that turn several times within it. So L damps those above this energy, by this
# share of the excess, and F gives it back: the equations are the same.
_DAMPED_ABOVE, _DAMPING = 5.0, 0.1
_CHUNK = 256  # points whose inner products are taken while they are in cache


class Motion:
    """Put this rank's `spectra` and S in place, then `evaluate`. The other attributes follow."""

    def __init__(
        self, operators: Operators, sign: int, world: World, count: int, equations: str, planner: str, watch: Stopwatch
    ) -> None:
        self.operators, self.sign, self.world, self.published = operators, sign, world, equations == "published"
        self.interactions = interactions = Interactions(operators, world, count, planner, watch)
        self.share, self.columns, block = world.share(count), interactions.columns, interactions.block
        self.spectra, self.orbitals, self.changes, self._rates = (
            block(one)[self.share.span] for one in (Block.SPECTRA, Block.ORBITALS, Block.CHANGES, Block.RATES)
        )
        self._table = interactions.exchange.table
        self.flat_coefficients = stack(1, count * count)
        self.coefficients = self.square(self.flat_coefficients)
        self.frame_energy = self.field = 0.0  # E₀, and the E of the last evaluation
        self.norm = self.energy = self.loss = self.skew = 0.0  # ⟨Ψ|Ψ⟩, ⟨H(t)⟩, −d(norm)/dt, the basis's departure
        self.repulsion = 0.0  # ⟨w⟩

        self._sums = np.zeros((count, 3 * count), complex)
        self._matrices = np.zeros((4, count, count), complex)
        self.overlap, self.one_electron = self._matrices[:2]  # ⟨u|u⟩ and ⟨u|h(t)|u⟩; then ⟨u|Z⟩ and ⟨u|Γ|u⟩
        self._mixing, self._workspace = np.zeros((count, 2 * count), complex), regular.workspace(count)

        energies, self._momenta = widened(operators.basis_energies), widened(operators.basis_momenta)
        self._energies, self._damping = energies, _DAMPING * np.maximum(energies - _DAMPED_ABOVE, 0)
        self.linear = -1j * energies - self._damping
        self._potential, self._position = (
            widened(operators.potential - 1j * operators.absorber),
            widened(operators.position),
        )
        self._weights = operators.weight, operators.basis_weight

        self._transformed = stack(self.share.count, operators.size)
        self._to_points = operators.plan_to_points(self.spectra, self.orbitals, planner, watch)
        self._orbitals_to_basis = operators.plan_to_basis(self.orbitals, self._transformed, planner, watch)
        self._rates_to_basis = operators.plan_to_basis(self._rates, self._transformed, planner, watch)
        self._basis_scale = operators.weight / operators.basis_weight

        layout, transfer = interactions.layout, interactions.exchange.transfer
        self._share_state = transfer(*layout.to_columns(Block.SPECTRA, Block.ORBITALS))
        self._share_rates = transfer(*layout.to_rows(Block.RATES))
        self._share_changes = transfer(*layout.to_columns(Block.CHANGES))
        self._sum = watch.timed("communication", world.sum_in_place)

    def square(self, flat: ComplexArray) -> ComplexArray:
        """A view as N × N of an array that is shaped like `flat_coefficients`."""
        count = self.share.total
        return flat[0, : count * count].reshape(count, count)

    def own_columns(self, block: Block) -> ComplexArray:
        """Of all orbitals, without the padding."""
        return self.interactions.block(block)[:, : self.operators.size][:, slice(*self.columns)]

    def spectra_to_orbitals(self) -> None:
        self._to_points()

    def orbitals_to_spectra(self) -> None:
        self._orbitals_to_basis()
        np.multiply(self._transformed, self._basis_scale, out=self.spectra)

    def evaluate(self, slope: ComplexArray, flat_slope: ComplexArray, field: float, shift: float) -> None:
        """Collective. F of this rank's spectra and of S, under E = `field` and A = `shift`. `orbitals` must be set."""
        self.field = field
        self._share_state()
        if self.published:
            self._imply_coefficients()
        else:
            regular.symmetrise(self.coefficients, self.sign)
        self.interactions.compute(self.coefficients)
        self._project(field, shift)
        self._sum(self._sums)
        self._mix(flat_slope)
        self._share_rates()
        self._finish(slope, shift)

    def square_size(self, flat_change: ComplexArray) -> float:
        """Collective. This rank's part of ‖δΨ‖², if the spectra change by `changes` and S by `flat_change`."""
        self._share_changes()
        return self._square_size(flat_change)

    def density(self) -> RealArray:
        """This rank's columns of it, and zeros elsewhere."""
        density = np.zeros(self._table.shape[1])
        _density(density, self._table, self.overlap, *self.columns)
        return density[: self.operators.size]

    def rehearse(self, slope: ComplexArray, flat_slope: ComplexArray) -> None:
        """All of the above but their communication, to have the loops compiled."""
        if self.published:
            published.implied_coefficients(self.coefficients, np.ones(self.share.total), self.sign)
        else:
            regular.symmetrise(self.coefficients, self.sign)
        self.interactions.rehearse(self.coefficients)
        self._project(0.0, 0.0)
        self._mix(flat_slope)
        self._finish(slope, 0.0)
        self._square_size(flat_slope)
        self.density()

    def _imply_coefficients(self) -> None:
        occupations = np.zeros(self.share.total)
        parts = self.spectra.view(float)
        occupations[self.share.span] = self.operators.basis_weight * np.einsum("kx,kx->k", parts, parts)
        self._sum(occupations)
        published.implied_coefficients(self.coefficients, occupations, self.sign)

    def _project(self, field: float, shift: float) -> None:
        functions = self._potential, self._position, self._energies, self._momenta
        _project(self._sums, self._table, *functions, field, shift, *self._weights, *self.columns)

    def _mix(self, flat_slope: ComplexArray) -> None:
        self.norm, self.energy, self.repulsion, self.loss, self.skew = _expectations(
            self._matrices, self._sums, self.coefficients, self.published, self._workspace[0]
        )
        if self.published:
            published.published_rates(self._mixing, self._matrices, self.sign, self.frame_energy)
        else:
            matrices = self._mixing, flat_slope, self.coefficients, self._matrices
            regular.regular_rates(*matrices, self.sign, self.frame_energy, *self._workspace)
        _mix(self._table, self._mixing, *self.columns)

    def _finish(self, slope: ComplexArray, shift: float) -> None:
        self._rates_to_basis()
        _finish(slope, self._transformed, self.spectra, self._damping, self._momenta, self._basis_scale, shift)

    def _square_size(self, flat_change: ComplexArray) -> float:
        of_coefficients = square_sum(flat_change, 0, flat_change.shape[1]) if self.world.is_root else 0.0
        return of_coefficients + 2 * self._weights[1] * _square_of_changes(
            self._table, self.coefficients, *self.columns
        )


@compiled
def _rows(table: ComplexArray, count: int, first: int, blocks: int) -> ComplexArray:
    return table[first * count : (first + blocks) * count]


@compiled
def _project(
    sums: ComplexArray,
    table: ComplexArray,
    potential: ComplexArray,
    position: RealArray,
    energies: RealArray,
    momenta: RealArray,
    field: float,
    shift: float,
    weight: float,
    basis_weight: float,
    start: int,
    stop: int,
) -> None:
    """These columns' parts of ⟨u|Z⟩, ⟨u|v + E·z − iΓ|u⟩ and ⟨u|1 + iT|u⟩, side by side.

    Each of the last two holds two Hermitian matrices for the price of one.
    """
    count, width = len(sums), table.shape[1]
    spectra, orbitals = _rows(table, count, Block.SPECTRA.value, 1), _rows(table, count, Block.ORBITALS.value, 1)
    potentials, scratch = _rows(table, count, Block.POTENTIALS.value, 1), _rows(table, count, Block.RATES.value, 1)
    both = _rows(table, count, Block.INTERACTIONS.value, 2)
    sums[:] = 0
    for first in range(start, stop, _CHUNK):
        last = min(first + _CHUNK, stop)
        for x in range(first, last, LANES):
            local = load(potential, x) + combined(field * load(position, x), spread(0.0))
            kinetic = combined(spread(1.0), load(energies, x) + shift * (load(momenta, x) + 0.5 * shift))
            for at in range(x, orbitals.size, width):
                store(potentials, at, load(orbitals, at) * local)
                store(scratch, at, load(spectra, at) * kinetic)
        add_inner(sums[:, : 2 * count], orbitals, both, first, last, weight)
        add_inner(sums[:, 2 * count :], spectra, scratch, first, last, basis_weight)


@compiled
def _expectations(
    matrices: ComplexArray, sums: ComplexArray, coefficients: ComplexArray, natural: bool, squares: ComplexArray
) -> tuple[float, float, float, float, float]:
    """Fills `matrices` from `sums`. Returns ⟨Ψ|Ψ⟩, ⟨H⟩, ⟨w⟩, the rate of loss, and the basis's skew.

    The skew is its departure from an orthonormal basis, or if `natural` from an orthogonal one.
    """
    count = len(coefficients)
    overlap, one_electron, projected, absorbed = matrices[0], matrices[1], matrices[2], matrices[3]
    for j in range(count):
        for k in range(count):
            local, local_adjoint = sums[j, count + k], np.conj(sums[k, count + j])
            kinetic, kinetic_adjoint = sums[j, 2 * count + k], np.conj(sums[k, 2 * count + j])
            overlap[j, k], projected[j, k] = 0.5 * (kinetic + kinetic_adjoint), sums[j, k]
            one_electron[j, k] = 0.5 * (local + local_adjoint) - 0.5j * (kinetic - kinetic_adjoint)
            absorbed[j, k] = 0.5j * (local - local_adjoint)
    # ⟨Ψ|f(r₁)|Ψ⟩ = tr(S† F S Oᵀ) = tr((S Oᵀ S†) F), and the bracket is Hermitian.
    right, adjoint, density = squares[0], squares[1], squares[2]
    skew = 0.0
    for j in range(count):
        for k in range(count):
            density[j, k], adjoint[j, k] = overlap[k, j], np.conj(coefficients[k, j])
            ideal = overlap[j, j].real * overlap[k, k].real if natural else 1.0
            departure = overlap[j, k] - (np.sqrt(ideal) if j == k else 0.0)
            skew = max(skew, (departure.real**2 + departure.imag**2) / ideal)
    product(right, coefficients, density)
    product(density, right, adjoint)
    norm = frobenius(density, overlap)
    repulsion = frobenius(coefficients, projected) / norm
    energy = 2 * frobenius(density, one_electron) / norm + repulsion
    return norm, energy, repulsion, 4 * frobenius(density, absorbed), np.sqrt(skew)


@compiled
def _mix(table: ComplexArray, mixing: ComplexArray, start: int, stop: int) -> None:
    """rates = mixing @ [u; Z] − i (v + E·z − iΓ) u."""
    count, width = len(mixing), table.shape[1]
    rates, potentials = _rows(table, count, Block.RATES.value, 1), _rows(table, count, Block.POTENTIALS.value, 1)
    for first in range(start, stop, _CHUNK):
        last = min(first + _CHUNK, stop)
        combine(rates, mixing, _rows(table, count, Block.ORBITALS.value, 2), first, last)
        for row in range(0, rates.size, width):
            for at in range(row + first, row + last, LANES):
                store(rates, at, load(rates, at) - times_i(load(potentials, at)))


@compiled
def _finish(
    slope: ComplexArray,
    transformed: ComplexArray,
    spectra: ComplexArray,
    damping: RealArray,
    momenta: RealArray,
    scale: float,
    shift: float,
) -> None:
    """Add what is diagonal in the basis but not in L: the damping that L takes, and A·p + A²/2."""
    width = slope.shape[1]
    for row in range(0, slope.size, width):
        for x in range(0, width, LANES):
            diagonal = combined(load(damping, x), -shift * (load(momenta, x) + 0.5 * shift))
            store(slope, row + x, scale * load(transformed, row + x) + load(spectra, row + x) * diagonal)


@compiled
def _square_of_changes(table: ComplexArray, coefficients: ComplexArray, start: int, stop: int) -> float:
    """Each orbital's change counts by its amplitude."""
    count = len(coefficients)
    scratch = _rows(table, count, Block.POTENTIALS.value, 1)
    combine(scratch, coefficients, _rows(table, count, Block.CHANGES.value, 1), start, stop)
    return square_sum(scratch, start, stop)


@compiled
def _density(density: RealArray, table: ComplexArray, overlap: ComplexArray, start: int, stop: int) -> None:
    """2 Σ φ_l* O_lm φ_m."""
    count = len(overlap)
    partners, scratch = _rows(table, count, Block.PARTNERS.value, 1), _rows(table, count, Block.POTENTIALS.value, 1)
    combine(scratch, overlap, partners, start, stop)
    for row in range(count):
        for x in range(start, stop):
            density[x] += 2 * (
                partners[row, x].real * scratch[row, x].real + partners[row, x].imag * scratch[row, x].imag
            )
