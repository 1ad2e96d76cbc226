"""One electron's density matrix, from this rank's `slab` of Ψ over the ion's levels. All functions are collective."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.numerics.real import real_times
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.numerics.singular import square_singular_values
from hpcrnot.tdse.sphere.hamiltonian import Hamiltonian

_PORTION = 2**17  # complex numbers of Ψ that all ranks hold at a time
_SHARED = 0.5**0.5  # a kept channel with l₁ < l₂ stands for two


def wave_populations(hamiltonian: Hamiltonian, slab: ComplexArray) -> RealArray:
    electrons = np.zeros(len(hamiltonian.energies))
    for piece in hamiltonian.layout.pieces:
        np.add.at(electrons, list(piece.channel[1:]), np.vdot(slab[piece.in_slab], slab[piece.in_slab]).real)
    return hamiltonian.world.sum(electrons)


def occupations(hamiltonian: Hamiltonian, slab: ComplexArray, count: int) -> RealArray:
    """The squares of the singular values of Ψ within each m. The two signs of m share theirs."""
    layout, world, found = hamiltonian.layout, hamiltonian.world, [np.zeros(count)]
    for m, width in enumerate(layout.channels.widths):
        signs, times = 2 if m else 1, partial(_times, hamiltonian, slab, m)
        wanted = -(-count // signs)
        values = square_singular_values(times, width * layout.nodes, wanted, world.broadcast, found[-1][0] if m else 0)
        found += signs * [values / signs]
    return np.sort(np.concatenate(found))[::-1][:count]


def beside(hamiltonian: Hamiltonian, slab: ComplexArray, bras: ComplexArray, sectors: Sectors) -> ComplexArray:
    """`Solver.beside`, over all points and without the phase."""
    layout, reach = hamiltonian.layout, bras.shape[1]
    states = hamiltonian.states[..., : layout.size]
    found = np.zeros((len(bras), len(states), layout.size), complex)
    for m, span in enumerate(sectors.spans[: layout.channels.max_m + 1]):
        vectors = np.zeros((len(states) - m, layout.nodes, span.stop - span.start), complex)
        vectors[: reach - m] = real_times(states[m:reach], bras[span, m:].transpose(1, 2, 0))
        images = _times(hamiltonian, slab, m, vectors.reshape(-1, vectors.shape[2])).reshape(vectors.shape)
        found[span, m:] = real_times(states[m:].mT, images).transpose(2, 0, 1)
    return found


def _times(hamiltonian: Hamiltonian, slab: ComplexArray, m: int, vectors: ComplexArray) -> ComplexArray:
    """Ψ of that m, as a matrix over (l, level) of either electron, times some columns."""
    by_waves = vectors.reshape(-1, hamiltonian.layout.nodes, vectors.shape[1])
    images = np.zeros(by_waves.shape, complex)
    for piece in hamiltonian.layout.pieces:
        if piece.channel.m == m:
            first, second, rows = piece.channel.first - m, piece.channel.second - m, slab[piece.in_slab]
            images[first, piece.span] += (1 if first == second else _SHARED) * (rows @ by_waves[second])
            if first != second:
                images[second] += hamiltonian.sign * _SHARED * (rows.T @ by_waves[first, piece.span])
    return hamiltonian.world.sum(images).reshape(vectors.shape)


def density_rows(hamiltonian: Hamiltonian, slab: ComplexArray) -> Iterator[tuple[int, ComplexArray]]:
    """Each row is √2·Ψ with the other electron in one of the ion's levels."""
    layout, world, waves = hamiltonian.layout, hamiltonian.world, len(hamiltonian.energies)
    portion = max(_PORTION // (waves * layout.nodes), world.size)
    for m in range(layout.channels.max_m + 1):
        for wave in range(m, waves):
            for start in range(0, layout.size, portion):
                partners = np.arange(start, min(start + portion, layout.size))
                columns = world.sum(_columns(hamiltonian, slab, m, wave, partners))[:, world.share(len(partners)).span]
                on_nodes = (columns @ hamiltonian.states)[:, :, : layout.size]
                yield m, np.sqrt(2) * on_nodes.swapaxes(0, 1).reshape(-1, waves * layout.size)


def _columns(hamiltonian: Hamiltonian, slab: ComplexArray, m: int, wave: int, levels: np.ndarray) -> ComplexArray:
    """This rank's part of Ψ with the second electron in these `levels` of a `wave`, shape (waves, levels, nodes)."""
    columns = np.zeros((len(hamiltonian.energies), len(levels), hamiltonian.layout.nodes), complex)
    for piece in hamiltonian.layout.pieces:
        (own_m, first, second), span, rows = piece.channel, piece.span, slab[piece.in_slab]
        if own_m == m and second == wave:
            columns[first, :, span] = (1 if first == second else _SHARED) * rows[:, levels].T
        elif own_m == m and first == wave:
            held = (span.start <= levels) & (levels < span.stop)
            columns[second, held] = hamiltonian.sign * _SHARED * rows[levels[held] - span.start]
    return columns
