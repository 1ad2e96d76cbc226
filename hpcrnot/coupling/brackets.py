"""The brackets of X with the inner functions, and the sums of inner functions that go back into it.

    C[a, b] = ⟨φ_a|X_b⟩          QX_b = X_b − Σ_a φ_a C[a, b]          B[a, b] = ⟨φ_a|h + E·z − iΓ|QX_b⟩

Q is applied to the bras once and for all.
"""

from collections.abc import Iterator
from enum import IntEnum

import numpy as np

from hpcrnot.arrays import LANES, RUN, ComplexArray, IndexArray, RealArray, aligned_zeros, rounded_up
from hpcrnot.numerics.jit.decorator import compiled, inlined
from hpcrnot.numerics.simd import load, spread, store, times_i, total
from hpcrnot.space.inner import InnerBasis
from hpcrnot.space.radial import Radial


class _Bra(IntEnum):
    PLAIN = 0
    ENERGY = 1
    FIELD = 2
    ABSORBER = 3


class Brackets:
    def __init__(self, radial: Radial, basis: InnerBasis, rows: IndexArray, low_waves: int) -> None:
        """`rows` are this rank's. It has all of C, and as much of B as they need."""
        count, bounds, m = basis.count, basis.sectors.bounds, basis.sectors.labels
        self._rows, self._start = rows[rows < low_waves * count], basis.columns.start
        self.matrices = aligned_zeros(2, count, count)
        self.inner, self.outer = self.matrices  # C and B
        self.beyond = aligned_zeros(low_waves * count, len(basis.columns))  # QX on the basis's columns

        bras = [(kind, a, wave, row) for kind, a, wave, row in _bras(radial, basis) if row.any()]
        spans = [_runs(row) for *_, row in bras]
        self.columns = range(min(span[0] for span in spans), max(span[1] for span in spans))  # that any rank reads
        needed = set((rows[rows < (basis.waves.max() + 1) * count] % count).tolist())
        own = [place for place, (kind, a, *_) in enumerate(bras) if kind == _Bra.PLAIN or a in needed]
        self._bras = np.pad([bras[place][-1] for place in own], ((0, 0), (0, radial.width - len(radial.places))))
        self._labels = np.array(
            [(*bras[place][:3], *bounds[m[bras[place][1]] :][:2], *spans[place]) for place in own], int
        )
        # The functions of one |m| go by l, so those that a channel overlaps with lie together.
        keys = m * low_waves + basis.waves
        wanted = (m * low_waves + np.arange(low_waves)[:, None]).ravel()
        self._partners = np.stack([np.searchsorted(keys, wanted, side) for side in ("left", "right")], axis=1)
        self._functions = basis.on_columns(basis.functions)

    def take(self, channels: ComplexArray, field: float) -> None:
        """Find C, B and QX."""
        _take(self.matrices, channels, field, self._bras, self._labels)
        _project_out(self.beyond, channels, self._start, self.inner, self._functions, self._partners)

    def add_exchange(self, rates: ComplexArray, integrals: ComplexArray, sign: int) -> None:
        """Add −i·sign·(integrals + Σ_b φ_b B[a, b]) to the own rows."""
        _add_exchange(
            rates, self._rows, self._start, integrals, float(sign), self.outer, self._functions, self._partners
        )

    def add_functions(self, own: ComplexArray, matrix: ComplexArray) -> None:
        """Add Σ_b φ_b matrix[b, a] to the own rows."""
        _add_functions(own, self._rows, self._start, matrix, self._functions, self._partners)


def _bras(radial: Radial, basis: InnerBasis) -> Iterator[tuple[_Bra, int, int, RealArray]]:
    """Each with its function and its wave."""
    m = basis.sectors.labels

    def outside(row: RealArray, wave: int) -> RealArray:
        subshells = basis.subshells[basis.subshell_waves == wave]
        return row - subshells @ row @ subshells

    for a, (function, own) in enumerate(zip(basis.functions, basis.waves.tolist(), strict=True)):
        yield _Bra.PLAIN, a, own, function
        yield _Bra.ENERGY, a, own, outside(radial.field_free(function[None], own)[0], own)
        yield _Bra.ABSORBER, a, own, outside(radial.absorber * function, own)
        for wave, cosine in enumerate(radial.cosine(m[a])[own].tolist()):
            if cosine:
                yield _Bra.FIELD, a, wave, outside(cosine * radial.places * function, wave)


def _runs(row: RealArray) -> tuple[int, int]:
    """Where the whole runs begin and end that hold it."""
    first, last = np.flatnonzero(row)[[0, -1]].tolist()
    start = first // LANES * LANES
    return start, start + rounded_up(last + 1 - start, RUN)


@compiled
def _take(matrices: ComplexArray, channels: ComplexArray, field: float, bras: RealArray, labels: IndexArray) -> None:
    """Two channels are taken at a time, so that each quad of a bra serves twice."""
    count, width, factors = matrices.shape[1], channels.shape[1], (1.0 + 0j, 1.0 + 0j, field + 0j, -1j)
    matrices[:] = 0
    for bra in range(len(bras)):
        kind, a, wave, low, high, start, stop = labels[bra]
        for b in range(low, high if factors[kind] else low, 2):
            c = min(b + 1, high - 1)  # a last channel may be taken again
            first, second = (wave * count + b) * width, (wave * count + c) * width
            p0 = p1 = q0 = q1 = spread(0j)
            for x in range(start, stop, 2 * LANES):
                f0, f1 = load(bras, bra * width + x), load(bras, bra * width + x + 4)
                p0, p1 = p0 + f0 * load(channels, first + x), p1 + f1 * load(channels, first + x + 4)
                q0, q1 = q0 + f0 * load(channels, second + x), q1 + f1 * load(channels, second + x + 4)
            matrices[min(kind, 1), a, b] += factors[kind] * total(p0 + p1)
            if c > b:
                matrices[min(kind, 1), a, c] += factors[kind] * total(q0 + q1)


@compiled
def _project_out(
    beyond: ComplexArray,
    channels: ComplexArray,
    start: int,
    inner: ComplexArray,
    functions: RealArray,
    partners: IndexArray,
) -> None:
    count, width = functions.shape
    for row in range(len(beyond)):
        for x in range(0, width, LANES):
            store(beyond, row * width + x, load(channels, row * channels.shape[1] + start + x))
        for b in range(partners[row, 0], partners[row, 1]):
            _add_function(beyond, row * width, functions, b, -inner[b, row % count])


@compiled
def _add_exchange(
    rates: ComplexArray,
    rows: IndexArray,
    start: int,
    integrals: ComplexArray,
    sign: float,
    outer: ComplexArray,
    functions: RealArray,
    partners: IndexArray,
) -> None:
    count, width = functions.shape
    for own, row in enumerate(rows):
        at = own * rates.shape[1] + start
        for x in range(0, width, LANES):
            store(
                rates, at + x, load(rates, at + x) - sign * times_i(load(integrals, row * rates.shape[1] + start + x))
            )
        for b in range(partners[row, 0], partners[row, 1]):
            _add_function(rates, at, functions, b, -1j * sign * outer[row % count, b])


@compiled
def _add_functions(
    own_rows: ComplexArray,
    rows: IndexArray,
    start: int,
    matrix: ComplexArray,
    functions: RealArray,
    partners: IndexArray,
) -> None:
    for own, row in enumerate(rows):
        for b in range(partners[row, 0], partners[row, 1]):
            _add_function(own_rows, own * own_rows.shape[1] + start, functions, b, matrix[b, row % len(functions)])


@inlined
def _add_function(out: ComplexArray, at: int, functions: RealArray, number: int, amplitude: complex) -> None:
    width = functions.shape[1]
    for x in range(0, width, LANES):
        store(out, at + x, load(out, at + x) + load(functions, number * width + x) * amplitude)
