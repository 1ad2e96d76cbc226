"""The one-electron ion: h = p²/2 + v(x) on the grid."""

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.model.lobpcg import lowest_eigenvectors
from hpcrnot.model.model import Model

_SPARE = 2  # further vectors, which keep a close next level from slowing the search


def kinetic_energies(model: Model) -> RealArray:
    """k²/2 for the wave numbers of a real FFT."""
    return model.grid.k[: model.grid.points // 2 + 1] ** 2 / 2


def filtered(rows: RealArray, factor: RealArray) -> RealArray:
    """Real rows, multiplied by an even function of k."""
    return np.fft.irfft(np.fft.rfft(rows) * factor, rows.shape[-1])


def wall_damping(potential: RealArray, energy: float) -> RealArray:
    """What a kinetic preconditioner is multiplied by on either side, to cope with the high walls of a trap."""
    return (1 + np.maximum(potential - energy - 4, 0) / 4) ** -0.5


def residual_floor(model: Model) -> float:
    """The smallest residual to ask of an eigenvector: round-off grows with the width of the grid's spectrum."""
    return 1e-12 * max(2 * np.pi / model.schedule.step_bound, 50.0)


def ion_levels(model: Model, count: int) -> tuple[RealArray, RealArray]:
    """The lowest energies, and their states with ∫φ² = 1, shape (count, points)."""
    points, potential, kinetic = model.grid.points, model.potential, kinetic_energies(model)
    damping = wall_damping(potential, potential.min())

    def apply(state: RealArray, image: RealArray) -> None:
        image[:] = filtered(state, kinetic) + potential * state

    def precondition(state: RealArray) -> None:
        state[:] = damping * filtered(damping * state, 1 / (kinetic + 0.5))

    block = min(count + _SPARE, points)
    basis = np.zeros((3 * block, points))
    depth = (potential.max() - potential) / max(np.ptp(potential), 1e-300)
    basis[:block] = np.random.default_rng(0).standard_normal((block, points)) * (depth + 1e-2)
    tolerances = np.where(np.arange(block) < count, residual_floor(model), np.inf)
    energies = lowest_eigenvectors(basis, tolerances, apply, precondition)
    states = basis[:count] / np.sqrt(model.grid.spacing)
    # An eigenvector's sign is arbitrary; fix it, so that runs can be compared orbital by orbital.
    signs = np.sign(states @ np.linspace(1, 2, points) ** 4)
    return energies[:count], states * np.where(signs, signs, 1)[:, None]
