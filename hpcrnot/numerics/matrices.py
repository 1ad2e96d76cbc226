"""Compiled algebra on N×N matrices. Unlike LAPACK under numba, it allocates nothing."""

import numpy as np

from hpcrnot.arrays import ComplexArray
from hpcrnot.numerics.jit.decorator import compiled


@compiled
def product(out: ComplexArray, left: ComplexArray, right: ComplexArray) -> None:
    for i in range(out.shape[0]):
        row = out[i]
        row[:] = 0
        for k in range(right.shape[0]):
            factor = left[i, k]
            for j in range(out.shape[1]):
                row[j] += factor * right[k, j]


@compiled
def frobenius(left: ComplexArray, right: ComplexArray) -> float:
    """Re tr(left† right)."""
    trace = 0.0
    for i in range(left.shape[0]):
        for j in range(left.shape[1]):
            trace += left[i, j].real * right[i, j].real + left[i, j].imag * right[i, j].imag
    return trace


@compiled
def invert(augmented: ComplexArray) -> None:
    """[A | anything] → [rubbish | A⁻¹], by Gauss-Jordan elimination with partial pivoting. NaN if A is singular."""
    size = len(augmented)
    for i in range(size):
        augmented[i, size:] = 0
        augmented[i, size + i] = 1
    for column in range(size):
        best, largest = column, 0.0
        for i in range(column, size):
            square = augmented[i, column].real ** 2 + augmented[i, column].imag ** 2
            if square > largest:
                best, largest = i, square
        pivot, other = augmented[column, column:], augmented[best, column:]
        scale = np.conj(other[0]) * (1 / largest)
        for j in range(len(pivot)):
            value = other[j]
            other[j] = pivot[j]
            pivot[j] = value * scale
        for i in range(size):
            row, factor = augmented[i, column:], augmented[i, column]
            if i != column and factor != 0:
                for j in range(len(pivot)):
                    row[j] -= factor * pivot[j]
