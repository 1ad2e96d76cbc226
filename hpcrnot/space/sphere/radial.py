"""Between the nodes and the ion's levels, wave by wave, by real matrix products.

BLAS takes the real and imaginary parts as separate rows. They are parted and joined for a few waves at a time, which
stay in cache.
"""

from typing import NamedTuple

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray, aligned_copy, aligned_zeros
from hpcrnot.numerics.jit.decorator import compiled
from hpcrnot.numerics.simd import LANES, load, rejoined, separated, store
from hpcrnot.space.sphere.layout import MOST_COPIED, SHELL

_BATCH_BYTES = 2**17


class Strided(NamedTuple):
    """An array that holds some waves of all orbitals, and the entries from each wave, orbital and shell to the next."""

    values: ComplexArray
    wave: int
    orbital: int
    shell: int


class Batch(NamedTuple):
    """A few waves, with their work space as compiled loops and as BLAS see it."""

    first: int
    states: RealArray
    transposed: RealArray
    before: ComplexArray
    after: ComplexArray
    real_before: RealArray
    real_after: RealArray


class RadialTransform:
    def __init__(self, states: RealArray, orbitals: int) -> None:
        """`states` has the shape (waves, levels, nodes)."""
        waves, nodes = states.shape[:2]
        most = max(min(_BATCH_BYTES // (16 * orbitals * nodes), waves), 1)
        buffers = aligned_zeros(2, most, 2 * orbitals, nodes // 2)
        self.batches = []
        for first in range(0, waves, most):
            own = states[first : first + most]
            before, after = buffers[:, : len(own)]
            transposed = own.mT if nodes > MOST_COPIED else aligned_copy(own.mT)
            self.batches.append(Batch(first, own, transposed, before, after, before.view(float), after.view(float)))

    def to_nodes(self, source: Strided, target: Strided) -> None:
        for batch in self.batches:
            _transform(batch, batch.states, source, target)

    def to_levels(self, source: Strided, target: Strided) -> None:
        for batch in self.batches:
            _transform(batch, batch.transposed, source, target)


def _transform(batch: Batch, matrices: RealArray, source: Strided, target: Strided) -> None:
    _part(batch.before, batch.first, *source)
    np.matmul(batch.real_before, matrices, out=batch.real_after)
    _join(batch.after, batch.first, *target)


@compiled
def _part(parts: ComplexArray, first: int, values: ComplexArray, by_wave: int, by_orbital: int, by_shell: int) -> None:
    waves, rows, width = parts.shape
    for wave in range(waves):
        for orbital in range(rows // 2):
            at, row = (first + wave) * by_wave + orbital * by_orbital, (wave * rows + 2 * orbital) * width
            for out in range(row, row + width, SHELL // 2):
                real, imaginary = separated(load(values, at), load(values, at + LANES))
                store(parts, out, real)
                store(parts, out + width, imaginary)
                at += by_shell


@compiled
def _join(parts: ComplexArray, first: int, values: ComplexArray, by_wave: int, by_orbital: int, by_shell: int) -> None:
    waves, rows, width = parts.shape
    for wave in range(waves):
        for orbital in range(rows // 2):
            at, row = (first + wave) * by_wave + orbital * by_orbital, (wave * rows + 2 * orbital) * width
            for source in range(row, row + width, SHELL // 2):
                inner, outer = rejoined(load(parts, source), load(parts, source + width))
                store(values, at, inner)
                store(values, at + LANES, outer)
                at += by_shell
