"""What the time loop, the checkpoints and the observables ask of a solver.

Every method is collective: all ranks call it together, and all get the same answer. "Points" are those of the
solver's `Space`, on which one electron's functions are given.
"""

from typing import NamedTuple, Protocol

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.state import State


class Outflow(NamedTuple):
    """The part of Ψ that the absorber is taking: √(Γ(r₁)·weight) Ψ(r₁,r₂) = Σₛ leaving[s](r₁) · partners[s](r₂).

    It is in the job's gauge, and has the true phase of the Schrödinger equation.
    """

    leaving: ComplexArray  # shape (terms, points at which Γ > 0); the rows are orthonormal as plain vectors
    partners: ComplexArray  # shape (terms, points)


class Solver(Protocol):
    stopwatch: Stopwatch
    level_labels: tuple[str, ...]  # of the levels last found, if the solver has names for them

    @property
    def steps(self) -> int:
        """Time steps taken by this object."""

    @property
    def tries(self) -> int:
        """The same with the steps that were rejected, which cost as much."""

    @property
    def norm_error(self) -> float:
        """The logarithm of the factor by which the steps' own error has changed the norm, beside the absorber."""

    def find_levels(self, count: int, start_from: int = 0) -> RealArray:
        """The `count` lowest energies of the job's spin. The state becomes level `start_from`, with norm 1."""

    def start_roughly(self) -> None:
        """Take a state that costs next to nothing to find and is as costly to step as any: for timing alone."""

    def advance(self, index: int) -> None:
        """Propagate from sample `index` to the next, beginning with the delta kick at `index` if there is one."""

    def kick(self, strength: float) -> None:
        """Apply the field strength · δ(t)."""

    def density(self) -> RealArray:
        """The density of electrons, in the form that the `Space` reads. Cheap enough for every sample."""

    def energy(self, index: int) -> float:
        """⟨H₀⟩ / norm, the state being that of sample `index` (the velocity gauge needs the time)."""

    def occupations(self, count: int) -> RealArray:
        """The `count` largest natural occupations, largest first."""

    def pair_sums(self, weights: RealArray) -> RealArray:
        """∫∫ weights[a](r₁) · weights[b](r₂) · |Ψ|², shape (m, m) for weights of shape (m, points)."""

    def overlaps(self, index: int, states: RealArray) -> ComplexArray:
        """⟨state|Ψ⟩ in the length gauge, for this rank's part of the states that `ExactMethod.lowest_levels` gives."""

    def state(self) -> State:
        """Views of the present state, valid until the next call that changes it."""

    def restore(self, state: State) -> None:
        """Go on from `state`, which is shared among the ranks as `state()` is. It may hold those very views."""

    def close(self) -> None:
        """Free the memory that MPI holds. The solver cannot be used afterwards."""


class FlatSolver(Solver, Protocol):
    """One on a `FlatSpace`."""

    def natural_orbitals(self) -> ComplexArray:
        """Orthonormal, in the job's gauge and by falling occupation, shape (`Method.orbitals`, points)."""

    def momentum_sums(self, index: int, mask: RealArray, weights: RealArray) -> RealArray:
        """Like `pair_sums`, over the kinetic momenta of mask(r₁)·mask(r₂)·Ψ, for `Space.momentum_bins`."""

    def outflow(self, index: int) -> Outflow:
        """At sample `index`. Terms below 1e-12 of the whole weight may be left out."""
