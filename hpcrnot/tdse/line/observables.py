"""What is measured on Ψ in row slabs. `rows` is this rank's share of it."""

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.numerics.singular import square_singular_values
from hpcrnot.parallel.transpose import add_transpose
from hpcrnot.parallel.world import World
from hpcrnot.space.line.grid import Grid
from hpcrnot.tdse.line.sizes import row_blocks

_WEAKEST_OUTFLOW = 1e-13  # of the whole; near the round-off of a Gram matrix


def occupations(grid: Grid, world: World, rows: ComplexArray, count: int) -> RealArray:
    def times(vectors: ComplexArray) -> ComplexArray:
        return world.join_rows(rows @ vectors, grid.points)

    return grid.spacing**2 * square_singular_values(times, grid.points, count, world.broadcast)


def pair_sums(world: World, rows: ComplexArray, weights: RealArray) -> RealArray:
    """Σᵢⱼ weights[a, i] · weights[b, j] · |Ψᵢⱼ|²."""
    sums = np.zeros((len(weights), len(weights)))
    for own, grid in row_blocks(world.share(rows.shape[1])):
        sums += weights[:, grid] @ ((rows[own].real ** 2 + rows[own].imag ** 2) @ weights.T)
    return world.sum(sums)


def momentum_rows(world: World, rows: ComplexArray, factor: ComplexArray) -> ComplexArray:
    """The unitary Fourier transform in both electrons of factor(x₁)·factor(x₂)·Ψ, up to its exchange sign."""
    transform = np.empty(rows.shape, complex)
    blocks = [own for own, _ in row_blocks(world.share(rows.shape[1]))]
    for own in blocks:
        transform[own] = np.fft.fft(rows[own] * factor, norm="ortho")
    add_transpose(world, transform)
    for own in blocks:
        transform[own] = np.fft.fft(transform[own] * factor, norm="ortho")
    return transform


def overlaps(world: World, rows: ComplexArray, states: RealArray, factor: ComplexArray) -> ComplexArray:
    """Σᵢⱼ states[s, i, j] · factor[i] · factor[j] · Ψᵢⱼ."""
    sums = np.zeros(len(states), complex)
    for own, grid in row_blocks(world.share(rows.shape[1])):
        sums += np.einsum("sij,ij->s", states[:, own], rows[own] * factor * factor[grid, None])
    return world.sum(sums)


def outflow(world: World, rows: ComplexArray, rates: RealArray) -> tuple[ComplexArray, ComplexArray]:
    """The factors of √rates(x₂) · Ψ(x₁,x₂), over x₂ where the rate is not zero, and over x₁.

    They come from a Gram matrix over those points, so the ranks exchange a few dozen rows and no part of their slabs.
    """
    from scipy.linalg.blas import zherk  # slow to import, and most runs follow no absorbed electron

    from hpcrnot.numerics.singular import dominant_span

    absorbing = np.flatnonzero(rates)
    if not len(absorbing):
        return np.zeros((0, 0), complex), np.zeros((0, rows.shape[1]), complex)
    taken = rows[:, absorbing] * np.sqrt(rates[absorbing])
    gram = world.sum(zherk(1.0, taken, trans=2, lower=True))
    # Rank 0 chooses the basis: on unlike processors, the ranks might not agree on it.
    span = world.broadcast(dominant_span(gram, _WEAKEST_OUTFLOW) if world.is_root else gram)
    return span.conj().T, np.ascontiguousarray(world.join_rows(taken @ span, rows.shape[1]).T)
