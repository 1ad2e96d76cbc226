"""Between the partial waves and the angles, on one rank's shells.

The angles lie in mirrored pairs, and each wave is even or odd under that mirror. So the even waves give a pair's sum
and the odd ones its difference, which halves the products.
"""

import numpy as np

from hpcrnot.arrays import ComplexArray, IndexArray, RealArray, aligned_zeros, rounded_up
from hpcrnot.numerics.jit.decorator import compiled, inlined
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.numerics.simd import LANES, claim, load, prefetch, spread, store
from hpcrnot.space.sphere.angles import Angles
from hpcrnot.space.sphere.layout import SHELL

_TILE = 3  # rows of a product that stay in registers
_AHEAD = 2 * SHELL  # nodes; the waves lie too far apart for the processor to foresee them


class AngularTransform:
    """A table of waves has a row for each wave and orbital, and a column for each node.

    One of points has a row for each orbital, which runs over the `shells`, then the angles, then a shell's nodes.
    """

    def __init__(self, angles: Angles, sectors: Sectors, shells: range) -> None:
        half = rounded_up((angles.points + 1) // 2, _TILE)
        # Shape (sectors, parities, angles, waves of that parity)
        matrices = np.zeros((len(sectors.sizes), 2, half, half))
        for m, parities in enumerate(matrices):
            for parity, matrix in enumerate(parities):
                used = angles.to_points(m)[: (angles.points + 1) // 2, m + parity :: 2]
                matrix[: len(used), : used.shape[1]] = used
        self._outward, self._returning = matrices, matrices.mT.copy()
        if angles.points % 2:
            self._returning[..., angles.points // 2] /= 2  # the equator is its own mirror image
        scratch = aligned_zeros(2, half, SHELL), aligned_zeros(2, half, SHELL)
        self._arguments = sectors.labels, angles.points, shells.start, shells.stop, *scratch

    def to_points(self, points: ComplexArray, waves: ComplexArray) -> None:
        _to_points(points, waves, self._outward, *self._arguments)

    def to_waves(self, waves: ComplexArray, points: ComplexArray) -> None:
        """The waves with l < m are left as they are."""
        _to_waves(waves, points, self._returning, *self._arguments)


@inlined
def _multiply(
    out: ComplexArray, matrices: RealArray, m: int, parity: int, rows: int, inner: int, source: ComplexArray
) -> None:
    start = parity * source.shape[1] * SHELL
    for row in range(0, rows, _TILE):
        a0 = a1 = b0 = b1 = c0 = c1 = spread(0j)
        for k in range(inner):
            near, far = load(source, start + k * SHELL), load(source, start + k * SHELL + LANES)
            a, b, c = matrices[m, parity, row, k], matrices[m, parity, row + 1, k], matrices[m, parity, row + 2, k]
            a0, b0, c0 = a0 + a * near, b0 + b * near, c0 + c * near
            a1, b1, c1 = a1 + a * far, b1 + b * far, c1 + c * far
        at = start + row * SHELL
        store(out, at, a0)
        store(out, at + LANES, a1)
        store(out, at + SHELL, b0)
        store(out, at + SHELL + LANES, b1)
        store(out, at + 2 * SHELL, c0)
        store(out, at + 2 * SHELL + LANES, c1)


@compiled
def _to_points(
    points: ComplexArray,
    waves: ComplexArray,
    matrices: RealArray,
    labels: IndexArray,
    angles: int,
    first: int,
    last: int,
    before: ComplexArray,
    after: ComplexArray,
) -> None:
    count, odd, half = len(labels), before.shape[1] * SHELL, (angles + 1) // 2
    for orbital in range(count):
        m = labels[orbital]
        used = len(waves) // count - m
        for shell in range(first, last):
            for k in range(used):
                at, to = ((m + k) * count + orbital) * waves.shape[1] + shell * SHELL, (k & 1) * odd + (k >> 1) * SHELL
                for x in range(0, SHELL, LANES):
                    store(before, to + x, load(waves, at + x))
                    prefetch(waves, at + x + _AHEAD)
            for parity in range(2):
                _multiply(after, matrices, m, parity, half, (used + 1 - parity) >> 1, before)
            out = orbital * points.shape[1] + (shell - first) * angles * SHELL
            for at in range(0, half * SHELL, SHELL):
                for x in range(0, SHELL, LANES):
                    even_part, odd_part = load(after, at + x), load(after, odd + at + x)
                    store(points, out + at + x, even_part + odd_part)
                    store(points, out + (angles - 1) * SHELL - at + x, even_part - odd_part)


@compiled
def _to_waves(
    waves: ComplexArray,
    points: ComplexArray,
    matrices: RealArray,
    labels: IndexArray,
    angles: int,
    first: int,
    last: int,
    before: ComplexArray,
    after: ComplexArray,
) -> None:
    count, odd, half = len(labels), before.shape[1] * SHELL, (angles + 1) // 2
    for orbital in range(count):
        m = labels[orbital]
        used = len(waves) // count - m
        for shell in range(first, last):
            start = orbital * points.shape[1] + (shell - first) * angles * SHELL
            for at in range(0, half * SHELL, SHELL):
                for x in range(0, SHELL, LANES):
                    one, image = load(points, start + at + x), load(points, start + (angles - 1) * SHELL - at + x)
                    store(before, at + x, one + image)
                    store(before, odd + at + x, one - image)
            for parity in range(2):
                _multiply(after, matrices, m, parity, (used + 1 - parity) >> 1, half, before)
            for k in range(used):
                to, at = ((m + k) * count + orbital) * waves.shape[1] + shell * SHELL, (k & 1) * odd + (k >> 1) * SHELL
                for x in range(0, SHELL, LANES):
                    store(waves, to + x, load(after, at + x))
                    claim(waves, to + x + _AHEAD)
