"""The stationary states of the two electrons, and their names. They are real."""

import math
from itertools import product

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.numerics.lobpcg import lowest_eigenvectors, search_vectors
from hpcrnot.solving.labels import LETTERS, level_names
from hpcrnot.tdse.sphere.hamiltonian import Hamiltonian
from hpcrnot.tdse.sphere.layout import Piece

_SHIFT = 0.5  # hartree; the preconditioner is 1/(ε₁ + ε₂ + shift), with ε above the ion's ground energy
_ENERGY_RESIDUAL, _ROUND_OFF = 1e-7, 1e-12  # the second is of the ion's lowest gap, where that is above a hartree
_PURE = 1.0  # how far ⟨L²⟩ may be from L(L + 1)


def lowest_levels(hamiltonian: Hamiltonian, count: int, precise: int | None = None) -> tuple[RealArray, RealArray]:
    """The energies, and this rank's slab of each normalised state, flattened.

    The state `precise` is converged to round-off, as a run's first state must be; the others to about 1e-7/gap.
    """
    world, layout, block = hamiltonian.world, hamiltonian.layout, search_vectors(count)

    def apply(vector: RealArray, image: RealArray) -> None:
        slab, out = (one.reshape(layout.slab_shape) for one in (vector, image))
        # The other spin would feel no repulsion, and so give false levels.
        hamiltonian.tiles.symmetrise(slab, hamiltonian.sign)
        hamiltonian.radial.deliver(slab)
        hamiltonian.pairs.act(0.0)

        def add_up(piece: Piece, planes: RealArray) -> None:
            out[piece.in_slab] = hamiltonian.level_sums(piece) * slab[piece.in_slab] - planes[:, 1]

        hamiltonian.radial.sweep(add_up, deliver=False)

    def precondition(vector: RealArray) -> None:
        slab = vector.reshape(layout.slab_shape)
        for piece in layout.pieces:
            slab[piece.in_slab] /= hamiltonian.level_sums(piece) + _SHIFT

    basis = np.zeros((3 * block, math.prod(layout.slab_shape)))
    _guess(hamiltonian, basis[:block])
    floor = _ROUND_OFF * max(hamiltonian.energies[0, 1], 1.0)
    tolerances = np.where(np.arange(block) < count, max(_ENERGY_RESIDUAL, floor), np.inf)
    if precise is not None:
        tolerances[precise] = floor
    energies = lowest_eigenvectors(basis, tolerances, apply, precondition, world.sum, world.broadcast)
    # An eigenvector's sign is arbitrary; fix it, so that it does not depend on the number of ranks.
    guesses = basis[block : 2 * block]
    _guess(hamiltonian, guesses)
    signs = np.where(world.sum(basis[:count] @ guesses[0]) < 0, -1, 1)
    return energies[:count] + 2 * hamiltonian.ion_energy, signs[:, None] * basis[:count]


def _guess(hamiltonian: Hamiltonian, vectors: RealArray) -> None:
    """The lowest products of the ion's levels. The repulsion reorders them, so each gets a little of the others."""
    layout, energies, count = hamiltonian.layout, hamiltonian.energies, len(vectors)
    levels, highest_wave = min(count + 1, layout.size), math.isqrt(2 * count) + 1
    products = sorted(
        (round(energies[first, a] + energies[second, b], 6), number, a, b)
        for number, (_, first, second) in enumerate(layout.channels.kept())
        if second <= highest_wave
        for a, b in product(range(levels), repeat=2)
        if first < second or a < b or (a == b and hamiltonian.sign > 0)
    )
    vectors[:] = 0
    slabs = vectors.reshape(count, *layout.slab_shape)
    for piece in layout.pieces:
        if piece.channel.second <= highest_wave:
            corner = np.random.default_rng(piece.number).uniform(-0.02, 0.02, (count, levels, levels)) / levels
            for guess, (_, number, a, b) in zip(corner, products, strict=False):
                guess[a, b] += number == piece.number
            own = corner[:, piece.span]
            slabs[:, piece.in_slab][:, : own.shape[1], :levels] = own


def level_labels(hamiltonian: Hamiltonian, states: RealArray) -> tuple[str, ...]:
    """Names like 2¹P for the lowest states in order. Their parity is (−1)ᴸ."""
    layout, momenta = hamiltonian.layout, list[int | str]()
    for state in states:
        slab = state.reshape(layout.slab_shape)
        hamiltonian.radial.deliver(slab)
        odd = sum(np.sum(slab[piece.in_slab] ** 2) for piece in layout.pieces if sum(piece.channel[1:]) % 2)
        square, odd = hamiltonian.world.sum([hamiltonian.pairs.square_momentum(), odd]).tolist()
        parity = round(odd)
        total = min(range(parity, len(LETTERS), 2), key=lambda total: abs(total * (total + 1) - square))
        is_pure = abs(total * (total + 1) - square) <= _PURE
        momenta.append(total if is_pure else f"mixed L, {'odd' if parity else 'even'}")
    return level_names(momenta, hamiltonian.sign)
