"""Names for the array types in annotations, and how arrays are padded and aligned."""

import math

import numpy as np
from numpy.typing import NDArray

RealArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
IndexArray = NDArray[np.int64]

CACHE_LINE = 64  # bytes
LANES = 4  # complex numbers that compiled loops take at once; rows are padded to a multiple of it
RUN = 4 * LANES  # and those that a product with a small matrix keeps in registers


def rounded_up(count: int, unit: int) -> int:
    return -(-count // unit) * unit


def aligned_zeros(*shape: int) -> ComplexArray:
    """They start on a cache line, so that no quad straddles two. Their pages count as memory only once written."""
    entries = math.prod(shape)
    return from_cache_line(np.zeros(16 * entries + CACHE_LINE, np.uint8), entries).reshape(shape)


def from_cache_line(memory: np.ndarray, entries: int) -> ComplexArray:
    return memory[-memory.ctypes.data % CACHE_LINE :][: 16 * entries].view(np.complex128)


def aligned_copy(values: RealArray) -> RealArray:
    """Of an even number of values. BLAS is quicker on rows that start on cache lines."""
    copy = aligned_zeros(values.size // 2).view(float).reshape(values.shape)
    copy[:] = values
    return copy
