"""What the time loop, the checkpoints and the observables ask of a solver.

Every method is collective: all ranks call it together, and all get the same answer. "Points" are those of the
solver's `Space`, on which one electron's functions are given.

Once the absorber has taken some of the norm, a mean field may be that of the normalised state, as in TDRNOT, or that of
what is left. The contract tests allow both.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.model.model import Model
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.solving.state import State
from hpcrnot.space.inner import InnerBasis
from hpcrnot.space.space import Space

EVERYWHERE = slice(None)


class Outflow(NamedTuple):
    """The part of Ψ that the absorber is taking: √(Γ(r₁)·weight) Ψ(r₁,r₂) = Σₛ leaving[s](r₁) · partners[s](r₂).

    It is in the job's gauge, and has the true phase of the Schrödinger equation.
    """

    leaving: ComplexArray  # shape (terms, points at which Γ > 0); the rows are orthonormal as plain vectors
    partners: ComplexArray  # shape (terms, points)


class Solver(ABC):
    """Making one must be cheap, as `check` does it. Large arrays wait until they are needed."""

    level_labels: tuple[str, ...] = ()  # of the levels last found, if the solver has names for them

    def __init__(self, model: Model, space: Space, world: World, stopwatch: Stopwatch | None = None) -> None:
        self.model, self.space, self.world, self.stopwatch = model, space, world, stopwatch or Stopwatch()

    @property
    @abstractmethod
    def steps(self) -> int:
        """The time steps that this object has taken."""

    @property
    def tries(self) -> int:
        """The time steps with those that were rejected, which cost as much."""
        return self.steps

    @property
    def norm_error(self) -> float:
        """The logarithm of the factor by which the steps' own error has changed the norm, beside the absorber.

        A run ends if the norm grows by 1e-6, or by more if the method `adapts_step`.
        """
        return 0.0

    @abstractmethod
    def find_levels(self, count: int, start_from: int = 0) -> RealArray:
        """The `count` lowest energies of the job's spin. The state becomes level `start_from`, with norm 1."""

    @abstractmethod
    def start_roughly(self) -> None:
        """Take a state that costs next to nothing to find and is as costly to step as any: for timing alone."""

    @abstractmethod
    def advance(self, index: int) -> None:
        """Propagate from sample `index` to the next, beginning with the delta kick at `index` if there is one.

        That kick is `model.kicks.get(index)`. A sample takes `model.schedule.substeps` steps of `model.schedule.step`,
        and `StepFields(model).of_sample(index, steps)` gives their `Laser`. Before t = 0 the index is negative, and
        there is no light.
        """

    @abstractmethod
    def kick(self, strength: float) -> None:
        """Apply the field strength · δ(t), which multiplies each electron by exp(−i·strength·z)."""

    @abstractmethod
    def density(self) -> RealArray:
        """The density of electrons, in the form of `Operators.density`. It must be cheap enough for every sample."""

    @abstractmethod
    def energy(self, index: int) -> float:
        """⟨H₀⟩ / norm, the state being that of sample `index` (the velocity gauge needs the time)."""

    @abstractmethod
    def occupations(self, count: int) -> RealArray:
        """The `count` largest natural occupations, largest first."""

    @abstractmethod
    def pair_sums(self, weights: RealArray) -> RealArray:
        """∫∫ weights[a](r₁) · weights[b](r₂) · |Ψ|², shape (m, m) for weights of shape (m, points)."""

    def beside(self, index: int, bras: ComplexArray, sectors: Sectors, points: slice = EVERYWHERE) -> ComplexArray:
        """∫ bra(r₂) Ψ(r₁,r₂) dr₂ at sample `index`, in the job's gauge and with the true phase. Photoelectrons need it.

        Both the bras and the result have the shape (rows, waves, points), and the norm of plain vectors. The bras may
        end before the highest wave, and the result has only these `points`.
        """
        raise NotImplementedError("photoelectron spectra need the electron beside a level of the ion")

    @property
    def ion_basis(self) -> InnerBasis | None:
        """The functions to which the electron that stays is confined, if it is."""
        return None

    @abstractmethod
    def state(self) -> State:
        """Views of the present state, valid until the next call that changes it.

        It needs a complex array of rows under the name `WAVEFUNCTION`: `State({WAVEFUNCTION: Rows(own, share)},
        common)`, with `share = world.share(len(all_rows))` and `own = all_rows[share.span]`. A rank may own no row.

        By default, `room_for` asks a new solver for it, to learn the names and shapes. Zeros will do then.
        """

    def room_for(self, common: Mapping[str, np.ndarray]) -> State:
        """The arrays into which a restart reads a state. The stored `common` arrays may decide their shapes."""
        return self.state()

    def starting_warnings(self) -> list[str]:
        """What the solver can tell from its state at t = 0."""
        return []

    def closing_warnings(self) -> list[str]:
        """And from its state at the end of the run."""
        return []

    @abstractmethod
    def restore(self, state: State) -> None:
        """Go on from `state`, which is shared among the ranks as `state()` is. It may hold those very views.

        This rank's rows are `state.distributed[WAVEFUNCTION].values`, and `world.join_rows` gathers all of them. A
        restart may have another number of ranks than the run that wrote the state.
        """

    @abstractmethod
    def close(self) -> None:
        """Free the memory that MPI holds. The solver cannot be used afterwards."""


class FlatSolver(Solver):
    """What a solver adds on a `FlatSpace`."""

    @abstractmethod
    def momentum_sums(self, index: int, mask: RealArray, weights: RealArray) -> RealArray:
        """Like `pair_sums`, over the kinetic momenta of mask(r₁)·mask(r₂)·Ψ, for `FlatSpace.momentum_bins`."""

    @abstractmethod
    def outflow(self, index: int) -> Outflow:
        """What the absorber is taking at sample `index`. Terms below 1e-12 of the whole weight may be left out."""
