"""The pair potentials W_jl(x) = ∫ u_j*(y) w(x − y) u_l(y) dy, shared among the ranks and contracted on the spot."""

from collections.abc import Iterable, Iterator

import numpy as np

from hpcrnot.arrays import ComplexArray, IndexArray
from hpcrnot.numerics.atomic import draw
from hpcrnot.numerics.fft import aligned_zeros, plan_rows, row_stride
from hpcrnot.numerics.jit.decorator import compiled
from hpcrnot.numerics.simd import LANES, combined, conjugate, imaginary_part, load, real_part, store
from hpcrnot.numerics.stacks import combine, multiply_rows, stack
from hpcrnot.parallel.exchange import Exchange
from hpcrnot.parallel.shares import divide
from hpcrnot.space.line.grid import padded_length
from hpcrnot.space.line.potentials import Potentials

_BATCH_BYTES = 2**17  # each of a batch's three buffers, so that all stay in a second-level cache


def convolutions(orbitals: int) -> IndexArray:
    """One row (j, l) for each convolution. With j ≤ l it gives W_jl, and W_lj = W_jl*.

    W_jj is real, so two fit one complex convolution: a row with j > l gives W_jj + i·W_ll.
    """
    mixed = [(j, m) for j in range(orbitals) for m in range(j + 1, orbitals)]
    diagonal = [(min(j + 1, orbitals - 1), j) for j in range(0, orbitals, 2)]
    return np.array(sorted(mixed + diagonal, key=min))


class PairConvolutions:
    """Z_j(x) = ∫ u_j*(y) w(x − y) Ψ(x, y) dy = Σ_l W_jl(x) φ_l(x), where Ψ = Σ_l φ_l(x) u_l(y)."""

    def __init__(self, potentials: Potentials, exchange: Exchange, orbitals: int, planner: str) -> None:
        world, stopwatch = exchange.world, exchange.stopwatch
        self.points = points = potentials.grid.points
        self.length = length = padded_length(points)
        self.both = stack(2 * orbitals, points)  # u above Z, so that one product takes in both
        self.orbitals, self.interactions = np.split(self.both, 2)
        self.partners = stack(orbitals, points)  # φ
        self._interaction = potentials.interaction_spectrum(length) / length
        self._sum = exchange.summer(self.interactions)

        everything = convolutions(orbitals)
        self.own = everything[world.share(len(everything)).span]
        # On one node the ranks draw their batches as they go, as cores are seldom equally fast. That reorders the
        # sums, so not where runs are to repeat bit for bit.
        self._counter = exchange.counter() if planner != "estimate" else None
        self._drawn, self._ranks = 0, world.size
        shares = [world.share(len(everything))] if self._counter is None else divide(len(everything), world.size)
        largest = max(_BATCH_BYTES // (16 * length), 1)
        groups = [
            group
            for share in shares
            if share.count
            for group in np.array_split(everything[share.span], -(-share.count // largest))
        ]
        buffers = [aligned_zeros(max(map(len, groups), default=0), row_stride(length)) for _ in range(3)]
        plans = {}
        for size in {len(group) for group in groups}:
            densities, spectra, convolved = (buffer[:size] for buffer in buffers)
            forward = plan_rows(densities, spectra, length, -1, planner, stopwatch)
            backward = plan_rows(spectra, convolved, length, +1, planner, stopwatch)
            plans[size] = (densities, forward, spectra, backward, convolved)
        self._batches = [(group, *plans[len(group)]) for group in groups]

    def contract(self, coefficients: ComplexArray) -> None:
        """Fill `partners` and `interactions` from `orbitals` and S, on all ranks."""
        self._contract(coefficients, self._batches if self._counter is None else self._drawn_batches(self._counter))
        self._sum()

    def rehearse(self, coefficients: ComplexArray) -> None:
        """Have the loops compiled, with no communication."""
        self._contract(coefficients, self._batches[:1])
        if self._counter is not None:
            draw(np.zeros(1, np.int64))

    def _drawn_batches(self, counter: IndexArray) -> Iterator[tuple]:
        """The counter is never reset: each round takes a number for every batch, and one too many on every rank."""
        while (number := draw(counter) - self._drawn) < len(self._batches):
            yield self._batches[number]
        self._drawn += len(self._batches) + self._ranks

    def _contract(self, coefficients: ComplexArray, batches: Iterable[tuple]) -> None:
        _begin(self.partners, self.interactions, coefficients, self.orbitals)
        for pairs, densities, forward, spectra, backward, potentials in batches:
            _pair_densities(densities, pairs, self.orbitals, self.points)
            forward()
            multiply_rows(spectra, self._interaction, self.length)
            backward()
            _add_interactions(self.interactions, pairs, potentials, self.partners, self.points)


@compiled
def _begin(
    partners: ComplexArray, interactions: ComplexArray, coefficients: ComplexArray, orbitals: ComplexArray
) -> None:
    combine(partners, coefficients.T, orbitals)
    interactions.reshape(-1)[:] = 0


@compiled
def _pair_densities(densities: ComplexArray, pairs: IndexArray, orbitals: ComplexArray, points: int) -> None:
    """Only the grid's points are written, so the padding stays zero."""
    for pair in range(len(pairs)):
        j, m, out = pairs[pair, 0] * orbitals.shape[1], pairs[pair, 1] * orbitals.shape[1], pair * densities.shape[1]
        for x in range(0, points, LANES):
            first, second = load(orbitals, j + x), load(orbitals, m + x)
            if j <= m:
                store(densities, out + x, conjugate(first) * second)
            else:
                both = combined(real_part(conjugate(first) * first), real_part(conjugate(second) * second))
                store(densities, out + x, both)


@compiled
def _add_interactions(
    interactions: ComplexArray, pairs: IndexArray, potentials: ComplexArray, partners: ComplexArray, points: int
) -> None:
    for pair in range(len(pairs)):
        j, m, at = (
            pairs[pair, 0] * interactions.shape[1],
            pairs[pair, 1] * interactions.shape[1],
            pair * potentials.shape[1],
        )
        for x in range(0, points, LANES):
            potential, first, second = load(potentials, at + x), load(partners, j + x), load(partners, m + x)
            if j > m:
                store(interactions, j + x, load(interactions, j + x) + real_part(potential) * first)
                store(interactions, m + x, load(interactions, m + x) + imaginary_part(potential) * second)
                continue
            store(interactions, j + x, load(interactions, j + x) + second * potential)
            if j < m:
                store(interactions, m + x, load(interactions, m + x) + first * conjugate(potential))
