"""Compiled linear algebra on stacks of orbitals, shape (rows, stride), which are zero beyond the grid's points.

These products are too thin for BLAS, which spends as long on packing them as on multiplying.
"""

import numpy as np

from hpcrnot.arrays import RUN, ComplexArray, IndexArray, RealArray, aligned_zeros, rounded_up
from hpcrnot.numerics.fft import row_stride
from hpcrnot.numerics.jit.decorator import compiled
from hpcrnot.numerics.simd import LANES, add_product, conjugate, load, partwise, spread, store, swapped, total

CHUNK = 256  # columns that the loops over all rows take at a time, so that they stay in cache


def stack_width(points: int) -> int:
    return row_stride(rounded_up(points, RUN))


def stack(rows: int, points: int) -> ComplexArray:
    return aligned_zeros(rows, stack_width(points))


def widened(values: np.ndarray) -> np.ndarray:
    """A function of the points, with zeros up to the width of a stack."""
    return np.pad(values, (0, stack_width(len(values)) - len(values)))


@compiled
def combine(
    out: ComplexArray, offset: int, matrix: ComplexArray, rows: ComplexArray, bounds: IndexArray, start: int, stop: int
) -> None:
    """out = matrix @ rows, over the whole runs from `start` to `stop`. Column 0 of `out` is column `offset` of `rows`.

    `matrix` is one or more squares side by side, each block diagonal with these `bounds`.
    """
    stride, count, squares = rows.shape[1], len(out), len(rows) // len(out)
    for sector in range(len(bounds) - 1):
        low, high = max(bounds[sector], 0), bounds[sector + 1]  # so the compiler need not allow for negative indices
        for x in range(start, stop, RUN):
            for k in range(low, high):
                a0 = a1 = a2 = a3 = spread(0j)
                for square in range(squares):
                    for j in range(square * count + low, square * count + high):
                        at, factor = j * stride + x, spread(matrix[k, np.uint64(j)])
                        a0, a1 = add_product(a0, load(rows, at), factor), add_product(a1, load(rows, at + 4), factor)
                        a2 = add_product(a2, load(rows, at + 8), factor)
                        a3 = add_product(a3, load(rows, at + 12), factor)
                at = k * out.shape[1] + x - offset
                store(out, at, a0)
                store(out, at + 4, a1)
                store(out, at + 8, a2)
                store(out, at + 12, a3)


@compiled
def add_inner(
    out: ComplexArray,
    left: ComplexArray,
    right: ComplexArray,
    offset: int,
    bounds: IndexArray,
    start: int,
    stop: int,
    scale: float,
) -> None:
    """out[a, b] += scale · Σ left*[a, x] · right[b, x − offset], over the whole quads from `start` to `stop`.

    Only the diagonal blocks with these `bounds` are taken.
    """
    stride, right_stride = left.shape[1], right.shape[1]
    for sector in range(len(bounds) - 1):
        low, high = bounds[sector], bounds[sector + 1]
        for a in range(low, high):
            for b in range(low, high, 3):
                c, d = min(b + 1, high - 1), min(b + 2, high - 1)  # a last row may be taken again
                ab = ac = ad = iab = iac = iad = spread(0j)
                for x in range(start, stop, LANES):
                    bra = load(left, a * stride + x)
                    ket = load(right, b * right_stride + x - offset)
                    ab, iab = ab + partwise(bra, ket), iab + partwise(swapped(bra), ket)
                    ket = load(right, c * right_stride + x - offset)
                    ac, iac = ac + partwise(bra, ket), iac + partwise(swapped(bra), ket)
                    ket = load(right, d * right_stride + x - offset)
                    ad, iad = ad + partwise(bra, ket), iad + partwise(swapped(bra), ket)
                out[a, b] += scale * bracket(total(ab), total(iab))
                if c > b:
                    out[a, c] += scale * bracket(total(ac), total(iac))
                if d > c:
                    out[a, d] += scale * bracket(total(ad), total(iad))


@compiled
def bracket(straight: complex, crossed: complex) -> complex:
    """bra* · ket, from the partwise products of the ket with the bra and with the swapped bra."""
    return complex(straight.real + straight.imag, crossed.imag - crossed.real)


@compiled
def square_sum(rows: ComplexArray, start: int, stop: int) -> float:
    sums = spread(0j)
    for row in range(0, rows.size, rows.shape[1]):
        for at in range(row + start, row + stop, LANES):
            sums += conjugate(load(rows, at)) * load(rows, at)
    return total(sums).real


@compiled
def multiply_rows(rows: ComplexArray, factor: ComplexArray | RealArray, length: int) -> None:
    stride = rows.shape[1]
    for start in range(0, rows.size, stride):
        for j in range(0, length, LANES):
            store(rows, start + j, load(rows, start + j) * load(factor, j))
