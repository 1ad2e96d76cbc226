"""The stationary states of close coupling. They are real.

Ψ's norm is 2‖QX‖² + ‖C‖². So the search works on Y = √2 QX + Σ φ C, in which H is an ordinary symmetric matrix.
"""

import math

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray, aligned_zeros
from hpcrnot.coupling.motion import Motion
from hpcrnot.numerics.lobpcg import lowest_eigenvectors, search_vectors

_SHIFT = 0.3  # hartree, in the preconditioner
_ENERGY_RESIDUAL = 1e-7


def lowest_levels(motion: Motion, count: int, precise: int | None = None) -> tuple[RealArray, RealArray]:
    """Collective. The energies, and this rank's rows of each state's X. It overwrites the motion's values.

    The state `precise` is converged to round-off, as a run's first state must be; the others to about 1e-7/gap.
    """
    world, shape, own = motion.world, motion.values.shape, motion.own
    terms = aligned_zeros(2, *own.components.shape)
    smooth = own.smoother(motion.energies - motion.energies.min() + _SHIFT)
    # A C of the wrong symmetry is no state of the two electrons, and is given an energy above all those of the basis.
    excluded = 2 * motion.energies.max() + 2 * np.ptp(motion.energies) + 10
    own.shift(motion.energies)

    def apply(vector: RealArray, image: RealArray) -> None:
        motion.values[:] = vector.reshape(shape)
        motion.reshape(math.sqrt(0.5), motion.symmetric)
        wrong_part = motion.inner - motion.symmetric(motion.inner)
        motion.values[:] = 1j * _whole_rates(motion, terms)
        motion.reshape(math.sqrt(2), lambda inner: motion.symmetric(inner) + excluded * wrong_part)
        image[:] = motion.values.real.ravel()

    def precondition(vector: RealArray) -> None:
        vector[:] = smooth(vector.reshape(shape)).ravel()

    block = search_vectors(count)
    vectors = np.zeros((3 * block, motion.values.size))
    _guess(motion, vectors[:block])
    for vector in vectors[:block]:
        precondition(vector)
    first_guess, floor = vectors[0].copy(), motion.radial.residual_floor
    tolerances = np.where(np.arange(block) < count, max(_ENERGY_RESIDUAL, floor), np.inf)
    if precise is not None:
        tolerances[precise] = floor
    energies = lowest_eigenvectors(vectors, tolerances, apply, precondition, world.sum, world.broadcast)
    # An eigenvector's sign is arbitrary; fix it, so that it does not depend on the number of ranks.
    signs = np.where(world.sum(vectors[:count] @ first_guess) < 0, -1, 1)
    states = np.empty((count, *shape))
    for state, sign, vector in zip(states, signs, vectors, strict=False):
        motion.values[:] = sign * vector.reshape(shape)
        motion.reshape(math.sqrt(0.5), motion.symmetric)
        state[:] = motion.values.real
    return energies[:count], states


def _whole_rates(motion: Motion, terms: ComplexArray) -> ComplexArray:
    """Collective. dX/dt in the dark, with the stiff part. For a real X, its imaginary part is −H₀X."""
    own = motion.own
    own.to_components()
    motion.evaluate(0.0)
    terms[0] = own.components
    own.finish(terms[1])
    own.stiff.rate(own.changes, terms)
    own.changes_to_rates()
    return motion.rates


def _guess(motion: Motion, vectors: RealArray) -> None:
    """Noise where the inner functions are, in the waves that so many levels can need. It is the same on any ranks."""
    basis = motion.basis
    envelope, weights = abs(basis.subshells).max(axis=0), 1 / (1 + motion.energies - motion.energies.min())
    by_rows = vectors.reshape(len(vectors), len(motion.rows), motion.size)
    for place, row in enumerate(motion.rows.tolist()):
        wave, a = divmod(row, basis.count)
        if basis.sectors.labels[a] <= wave <= len(vectors) + 1:
            noise = np.random.default_rng(row).standard_normal((len(vectors), motion.size))
            by_rows[:, place] = noise * envelope * weights[a] / (1 + wave)


def total_momenta(motion: Motion, states: RealArray) -> list[int]:
    """Collective. Each state's L, which is the outer electron's l wherever the inner one has none."""
    waves, functions = np.divmod(motion.rows, motion.basis.count)
    weights = np.sum(states**2, axis=2) * (motion.basis.waves[functions] == 0)
    return motion.world.sum(weights @ (waves[:, None] == np.arange(motion.radial.waves))).argmax(axis=1).tolist()
