"""What the observables of every sample need of X. Each rank gives the part of its own channels.

⟨f₁ + f₂⟩ = 2 Σ_a ⟨X_a|f|X_a⟩ + 2 Σ_ab ⟨QX_a|QX_b⟩ f_ab          ⟨QX_a|QX_b⟩ = ⟨X_a|X_b⟩ − (C†C)_ab
"""

import numpy as np

from hpcrnot.arrays import LANES, ComplexArray, IndexArray, RealArray, aligned_zeros
from hpcrnot.coupling.motion import Motion
from hpcrnot.numerics.jit.decorator import compiled
from hpcrnot.numerics.simd import load, partwise, spread, store, swapped, total
from hpcrnot.numerics.stacks import bracket


class Sums:
    """The motion must have been evaluated at its present values."""

    def __init__(self, motion: Motion) -> None:
        self._motion, basis, radial = motion, motion.basis, motion.radial
        m, (waves, functions) = basis.sectors.labels, np.divmod(motion.rows, basis.count)
        cosines = np.array([radial.cosine(one) for one in range(m[-1] + 1)])
        self._to_next_wave = np.pad(cosines.diagonal(1, 1, 2), ((0, 0), (0, 1)))[m[functions], waves]
        self._sector_ends = basis.sectors.bounds[m + 1]
        self._everywhere = self._prepared(np.ones((1, motion.size)))
        self._squares = aligned_zeros(2, radial.width)
        # Between two inner functions: 1, and the cosine.
        between = basis.waves[:, None] == basis.waves, cosines[m[:, None], basis.waves[:, None], basis.waves]
        self._angular = np.array(between) * basis.sectors.mask
        self._support = slice(basis.support.start, basis.support.stop)
        self._functions = basis.functions[:, self._support].copy()

    def density(self) -> RealArray:
        """What this rank adds to `Solver.density`."""
        motion = self._motion
        _add_squares(self._squares, motion.channels, motion.rows, motion.basis.count, self._to_next_wave)
        squares = (self._squares.real + self._squares.imag)[:, : motion.size]
        inner = self._angular * self.outer_overlap().real @ self._functions
        squares[:, self._support] += np.einsum("kax,ax->kx", inner, self._functions)
        return motion.radial.density(2 * squares)

    def outer_overlap(self) -> ComplexArray:
        """What this rank adds to ⟨QX_a|QX_b⟩."""
        motion, overlap = self._motion, self._matrices(*self._everywhere)[0]
        return overlap - motion.inner.conj().T @ motion.inner if motion.world.is_root else overlap

    def wave_populations(self) -> RealArray:
        """What this rank adds to the electrons in each l."""
        motion, basis, waves = self._motion, self._motion.basis, self._motion.radial.waves
        parts = motion.values.view(float)
        outer = np.bincount(motion.rows // basis.count, np.einsum("rx,rx->r", parts, parts), waves)
        return 2 * (outer + np.bincount(basis.waves, self.outer_overlap().diagonal().real, waves))

    def beside_functions(self, region: np.ndarray) -> RealArray:
        """What this rank adds to the norm with one electron in each function, and the other on those points."""
        return 2 * self._matrices(*self._prepared(region[None]))[0].diagonal().real

    def product_matrices(self, weights: RealArray) -> ComplexArray:
        """What this rank adds to the matrix of each row of weights, between all φ and then all X."""
        motion, count = self._motion, self._motion.basis.count
        matrices = np.zeros((len(weights), 2 * count, 2 * count), complex)
        matrices[:, count:, count:] = self._matrices(*self._prepared(weights))
        if motion.world.rank == motion.world.size - 1:  # it has the fewest channels
            bras = weights[:, None, self._support] * self._functions
            matrices[:, :count, :count] = self._angular[0] * (bras @ self._functions.T)
            kets = motion.channels.reshape(-1, count, motion.radial.width)[motion.basis.waves, :, self._support]
            mixed = motion.basis.sectors.mask * (bras.swapaxes(0, 1) @ kets.mT).swapaxes(0, 1)
            matrices[:, :count, count:], matrices[:, count:, :count] = mixed, mixed.conj().mT
        return matrices

    def _prepared(self, weights: RealArray) -> tuple[RealArray, IndexArray]:
        """They are padded, and each has its first quad and its end."""
        padded = np.zeros((len(weights), self._motion.radial.width))
        padded[:, : weights.shape[1]], is_felt = weights, weights != 0
        ends = weights.shape[1] - is_felt[:, ::-1].argmax(axis=1)
        return padded, np.stack([is_felt.argmax(axis=1) // LANES * LANES, ends], axis=1)

    def _matrices(self, weights: RealArray, spans: IndexArray) -> ComplexArray:
        motion, count = self._motion, self._motion.basis.count
        matrices = np.zeros((len(weights), count, count), complex)
        _add_matrices(matrices, motion.channels, motion.rows, self._sector_ends, weights, spans)
        return matrices


@compiled
def _add_squares(
    squares: ComplexArray, channels: ComplexArray, rows: IndexArray, count: int, to_next_wave: RealArray
) -> None:
    """Fill in Σ|X|², and the same with the cosine. Each is the sum of its real and its imaginary part."""
    width = channels.shape[1]
    squares[:] = 0
    for own, row in enumerate(rows):
        for x in range(0, width, LANES):
            values = load(channels, row * width + x)
            store(squares, x, load(squares, x) + partwise(values, values))
            if to_next_wave[own]:
                mixed = partwise(values, load(channels, (row + count) * width + x))
                store(squares, width + x, load(squares, width + x) + 2 * to_next_wave[own] * mixed)


@compiled
def _add_matrices(
    matrices: ComplexArray,
    channels: ComplexArray,
    rows: IndexArray,
    sector_ends: IndexArray,
    weights: RealArray,
    spans: IndexArray,
) -> None:
    count, width = matrices.shape[1], channels.shape[1]
    for row in rows:
        a = row % count
        for b in range(a, sector_ends[a]):
            for place in range(len(weights)):
                straight = crossed = spread(0j)
                for x in range(spans[place, 0], spans[place, 1], LANES):
                    bra = load(weights, place * width + x) * load(channels, row * width + x)
                    ket = load(channels, (row - a + b) * width + x)
                    straight, crossed = straight + partwise(bra, ket), crossed + partwise(swapped(bra), ket)
                entry = bracket(total(straight), total(crossed))
                matrices[place, a, b] += entry
                if b > a:
                    matrices[place, b, a] += entry.conjugate()
