"""What the time loop, the checkpoints and the observables ask of a solver.

Every method is collective: all ranks call it together, and all get the same answer.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.parallel.shares import Share
from hpcrnot.parallel.stopwatch import Stopwatch


@dataclass(frozen=True)
class State:
    """All that a solver needs to go on from a sample time, on any number of ranks."""

    rows: ComplexArray  # this rank's rows of Ψ, or its orbitals; shape (share.count, points), perhaps a strided view
    share: Share
    common: dict[str, np.ndarray]  # small arrays that are the same on all ranks


class Solver(Protocol):
    share: Share  # which rows of a `State` this rank holds; may be empty
    stopwatch: Stopwatch

    @property
    def steps(self) -> int:
        """Time steps taken by this object."""

    def find_levels(self, count: int, start_from: int = 0) -> RealArray:
        """The `count` lowest energies of the job's spin. The state becomes level `start_from`, with norm 1."""

    def start_roughly(self) -> None:
        """Take a state that costs next to nothing to find and is as costly to step as any: for timing alone."""

    def advance(self, index: int) -> None:
        """Propagate from sample `index` to the next, beginning with the delta kick at `index` if there is one."""

    def kick(self, strength: float) -> None:
        """Multiply Ψ by exp(−i · strength · (x₁ + x₂))."""

    def density(self) -> RealArray:
        """2ρ(x) in electrons per bohr, shape (points,). Cheap enough for every sample."""

    def energy(self, index: int) -> float:
        """⟨H₀⟩ / norm, the state being that of sample `index` (the velocity gauge needs the time)."""

    def occupations(self, count: int) -> RealArray:
        """The `count` largest natural occupations, largest first."""

    def pair_sums(self, weights: RealArray) -> RealArray:
        """∫∫ weights[a](x₁) · weights[b](x₂) · |Ψ|², shape (m, m) for weights of shape (m, points)."""

    def momentum_sums(self, index: int, mask: RealArray, weights: RealArray) -> RealArray:
        """The same over the kinetic momenta of mask(x₁)·mask(x₂)·Ψ at sample `index`, for weights on `grid.k`."""

    def overlaps(self, index: int, states: RealArray) -> ComplexArray:
        """⟨state|Ψ⟩ in the length gauge, for this rank's grid rows of real states, shape (m, rows, points)."""

    def state(self) -> State:
        """Views of the present state, valid until the next call that changes it."""

    def restore(self, state: State) -> None:
        """Go on from `state`, whose rows are those of `self.share`. They may be the views that `state()` gave."""

    def close(self) -> None:
        """Free the memory that MPI holds. The solver cannot be used afterwards."""
