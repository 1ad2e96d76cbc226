"""The terms that are local in r: the field on either electron, the pair potentials W_ab, and the absorber.

A channel's rate is a sum of groups. A group is a radial function times a few channels with their angular factors.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from hpcrnot.arrays import LANES, RUN, ComplexArray, IndexArray, RealArray, aligned_copy
from hpcrnot.numerics.jit.decorator import compiled
from hpcrnot.numerics.simd import load, partwise, spread, store, times_i, total
from hpcrnot.space.inner import InnerBasis
from hpcrnot.space.radial import Radial

_OF_FIELD = 2  # the first radial functions are z for the outer electron and 1 for the inner one, and get the factor E
_UNFELT = 1e-7  # hartree. Beyond the inner functions, a multipole is dropped where it is smaller.
_UNABSORBED = 1e-11  # hartree, of Γ between two inner functions

Block = tuple[int, int, int, RealArray]  # the functions a and b, a radial function's number, and an angular matrix


class LocalTerms:
    def __init__(self, radial: Radial, basis: InnerBasis, rows: IndexArray, potential: RealArray) -> None:
        """For these `rows` of the table. `potential` is added to each channel's own."""
        self._radial, self._basis, self._rows = radial, basis, rows
        self._size, self._count = len(radial.places), basis.count
        self._numbers: dict[tuple[int, int, int], int] = {}  # of the radial functions, by their subshells and order
        self._groups = _grouped([*self._field_blocks(), *self._pair_blocks()], rows, basis.count)

        self._functions = aligned_copy(np.zeros((_OF_FIELD + len(self._numbers), radial.width)))
        for (first, second, order), number in self._numbers.items():
            values = radial.multipole(basis.subshells[first] * basis.subshells[second], order)
            self._functions[number, : self._size] = values + (potential if first == second and not order else 0.0)
        self._functions[:_OF_FIELD, : self._size] = radial.places, np.ones(self._size)
        is_felt = abs(self._functions) > _UNFELT
        is_felt[:, basis.support] = True
        self._functions *= is_felt
        self._reaches = radial.width - is_felt[:, ::-1].argmax(axis=1)

        is_same_wave = basis.sectors.mask & (basis.waves[:, None] == basis.waves)
        self.inner_absorber = is_same_wave * ((basis.functions * radial.absorber) @ basis.functions.T)
        self.inner_absorber[abs(self.inner_absorber) < _UNABSORBED] = 0
        self.absorbs_inner = bool(self.inner_absorber.any())
        self._absorber = np.pad(radial.absorber, (0, radial.width - self._size))
        self._absorbing = LANES * np.unique(np.flatnonzero(radial.absorber) // LANES)
        self.losses = np.zeros(basis.count)  # 4 Re⟨X_a|(Γ₁ + Γ₂)X⟩_a, of this rank's channels

    def fill(self, rates: ComplexArray, channels: ComplexArray, field: float) -> None:
        """`rates` has the own rows, and `channels` all."""
        _couple(rates, channels, field, self._count, self._size, self._functions, self._reaches, *self._groups)
        _absorb(rates, channels, self._rows, self._absorber, self._absorbing, self.inner_absorber, self.losses)

    def _field_blocks(self) -> Iterator[Block]:
        basis, radial = self._basis, self._radial
        for m, span in enumerate(basis.sectors.spans):
            cosine, held = radial.cosine(m), np.diag(np.arange(radial.waves) >= m)
            for a, b in product(range(span.start, span.stop), repeat=2):
                if a == b:
                    yield a, a, 0, cosine
                dipole = (
                    cosine[basis.waves[a], basis.waves[b]] * basis.functions[a] * radial.places @ basis.functions[b]
                )
                yield a, b, 1, dipole * held

    def _pair_blocks(self) -> Iterator[Block]:
        basis, m = self._basis, self._basis.sectors.labels.tolist()
        for a, b in product(np.unique(self._rows % basis.count).tolist(), range(basis.count)):
            by_order: dict[int, RealArray] = {}
            for order, matrix in self._radial.couplings(m[a], m[b]):
                if inner := matrix[basis.waves[a], basis.waves[b]]:
                    by_order[order] = by_order.get(order, 0.0) + inner * matrix
            first, second = sorted(basis.subshell_of[[a, b]].tolist())
            for order, matrix in by_order.items():
                yield a, b, self._numbers.setdefault((first, second, order), _OF_FIELD + len(self._numbers)), matrix


def _grouped(blocks: list[Block], rows: IndexArray, count: int) -> tuple[np.ndarray, ...]:
    """The bounds of each row's groups; each group's function; the bounds of its terms; their rows and factors."""
    parts = []
    for a, b, number, matrix in blocks:
        own = rows[rows % count == a]
        places, waves = np.nonzero(part := matrix[own // count])
        parts.append([own[places], np.full(len(places), number), waves * count + b, part[places, waves]])
    *columns, factors = map(np.concatenate, zip(*parts, strict=True))
    order = np.lexsort(columns[::-1])
    targets, numbers, sources = (column[order] for column in columns)
    starts = np.flatnonzero(np.diff(targets, prepend=-1) | np.diff(numbers, prepend=-1))
    row_bounds = np.append(np.searchsorted(targets[starts], rows), len(starts))
    return row_bounds, numbers[starts], np.append(starts, len(order)), sources, factors[order]


@compiled
def _couple(
    rates: ComplexArray,
    channels: ComplexArray,
    field: float,
    count: int,
    points: int,
    functions: RealArray,
    reaches: IndexArray,
    row_bounds: IndexArray,
    numbers: IndexArray,
    term_bounds: IndexArray,
    sources: IndexArray,
    factors: RealArray,
) -> None:
    """One wave's rows take turns at a run of points, and so find its neighbours in the first-level cache."""
    width = rates.shape[1]
    for first in range(0, len(rates), count):
        for x in range(0, points, RUN):
            for row in range(first, min(first + count, len(rates))):
                r0 = r1 = r2 = r3 = spread(0j)
                for group in range(row_bounds[row], row_bounds[row + 1]):
                    number = np.uint64(numbers[np.uint64(group)])
                    if x >= reaches[number] or (number < _OF_FIELD and not field):
                        continue
                    term, last = term_bounds[np.uint64(group)], term_bounds[np.uint64(group + 1)]
                    at, factor = sources[np.uint64(term)] * width + x, factors[np.uint64(term)]
                    s0, s1 = factor * load(channels, at), factor * load(channels, at + 4)
                    s2, s3 = factor * load(channels, at + 8), factor * load(channels, at + 12)
                    while (term := term + 1) < last:
                        at, factor = sources[np.uint64(term)] * width + x, factors[np.uint64(term)]
                        s0, s1 = s0 + factor * load(channels, at), s1 + factor * load(channels, at + 4)
                        s2, s3 = s2 + factor * load(channels, at + 8), s3 + factor * load(channels, at + 12)
                    if number < _OF_FIELD:
                        s0, s1, s2, s3 = field * s0, field * s1, field * s2, field * s3
                    at = np.int64(number) * width + x
                    r0, r1 = r0 - load(functions, at) * s0, r1 - load(functions, at + 4) * s1
                    r2, r3 = r2 - load(functions, at + 8) * s2, r3 - load(functions, at + 12) * s3
                for place, quad in enumerate((r0, r1, r2, r3)):
                    store(rates, row * width + x + place * LANES, times_i(quad))


@compiled
def _absorb(
    rates: ComplexArray,
    channels: ComplexArray,
    rows: IndexArray,
    absorber: RealArray,
    absorbing: IndexArray,
    inner_absorber: RealArray,
    losses: RealArray,
) -> None:
    """`absorbing` are the quads where Γ is not zero."""
    width, count = rates.shape[1], len(losses)
    losses[:] = 0
    for own, row in enumerate(rows):
        a, lost = row % count, spread(0j)
        for x in absorbing:
            taken = load(absorber, x) * load(channels, row * width + x)
            store(rates, own * width + x, load(rates, own * width + x) - taken)
            lost += partwise(taken, load(channels, row * width + x))
        for b in range(count):
            for x in range(0, width if inner_absorber[a, b] else 0, LANES):
                taken = inner_absorber[a, b] * load(channels, (row - a + b) * width + x)
                store(rates, own * width + x, load(rates, own * width + x) - taken)
                lost += partwise(taken, load(channels, row * width + x))
        losses[a] += 4 * (total(lost).real + total(lost).imag)
