"""Compiled algebra on N×N matrices. At these sizes it is far quicker than a call of LAPACK."""

import numpy as np

from hpcrnot.arrays import ComplexArray
from hpcrnot.numerics.jit.decorator import allocating, compiled

_POWERS = 40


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


@allocating
def highest_level(matrix: ComplexArray, overlap: ComplexArray) -> float:
    """The largest eigenvalue of a Hermitian matrix in an orthogonal basis, to about a per cent, by power iteration."""
    size = len(matrix)
    scaled, vector, image = np.empty_like(matrix), np.ones((1, size), np.complex128), np.empty((1, size), np.complex128)
    lowest = np.inf  # by Gershgorin's circles
    for i in range(size):
        radius = 0.0
        for j in range(size):
            scaled[i, j] = matrix[i, j] * (1 / np.sqrt(overlap[i, i].real * overlap[j, j].real))
            radius += abs(scaled[i, j].real) + abs(scaled[i, j].imag) if i != j else 0.0
        lowest = min(lowest, scaled[i, i].real - radius - 1)
    for i in range(size):
        scaled[i, i] -= lowest
    length = 0.0
    for _ in range(_POWERS):
        product(image, vector, scaled)
        length = np.sqrt(frobenius(image, image))
        for i in range(size):
            vector[0, i] = image[0, i] * (1 / length)
    return lowest + length
