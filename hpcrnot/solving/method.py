"""What can be known about a solver without making one. Each row of `job.offers` names one `Method`.

A method is made from the job alone and imports nothing heavy, so a job can be refused before anything is built.
"""

import math
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.job.offers import Changes
from hpcrnot.model.model import Model
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.workload import Workload
from hpcrnot.parallel.world import World
from hpcrnot.solving.solver import Solver
from hpcrnot.solving.state import Block, StoredState
from hpcrnot.space.space import Space

_STEP_SECONDS, _TRANSFORM_SECONDS = 2e-4, 2.3e-10  # for a step of any size, and for each n·log₂n of an FFT


class MethodAdvice(NamedTuple):
    """What a method can tell its user about one job."""

    refinements: Mapping[str, Changes] = {}  # by name, what makes it more accurate; a shorter step goes without saying
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()  # on limits that this job does not meet; a run prints them


class Method(ABC):
    """It has `job` and `space`, but no `Model`: the spin's sign is `job.atom.sign`. Only `make` imports the solver."""

    name: str  # as in "TDRNOT"
    orbitals = 0  # the number of natural orbitals that Ψ is confined to, or 0. Their occupations are always recorded.
    adapts_step = False  # whether it shortens its steps as time.tolerance asks
    order = 4  # of its step; the contract tests hold it to this
    moves_both_electrons = True  # or it freezes one, and so cannot obey the harmonic-potential theorem
    most_ranks = math.inf  # more are refused

    def __init__(self, space: Space) -> None:
        self.space, self.job = space, space.job

    @property
    def label(self) -> str:
        """The name with the method's size, as in "TDRNOT with 6 orbitals"."""
        return self.name

    @property
    def given_orbitals(self) -> int:
        """Those that the job's method.orbitals comes to, or 0 if it has no such key."""
        return self.orbitals

    @property
    def terms(self) -> int:
        """The number of one-electron functions that Ψ is a sum of products of, or 0 if it is not."""
        return self.orbitals

    @abstractmethod
    def make(self, model: Model, world: World, stopwatch: Stopwatch | None = None) -> Solver: ...

    @abstractmethod
    def blocks(self, stored: StoredState) -> list[Block]:
        """Ψ from its solver's checkpoint, with its true norm and phase, in the job's gauge: a block for each |m| ≥ 0.

        A block's orbitals are the rows that `Operators` takes, times √weight and without the waves l < m. That weight
        is `space.weights[0]` on a `FlatSpace`, and otherwise 1. Do not ask `space.operators` for it: they need the
        potential, which a stored run lacks if it was a Python function.
        """

    def legend(self) -> dict[str, np.ndarray]:
        """The labels that a reader of a checkpoint needs for the solver's rows. A restart reads none."""
        return {}

    @abstractmethod
    def bytes_per_rank(self, ranks: int, levels: int = 1) -> int:
        """The peak of one rank's arrays, when `levels` stationary states are sought."""

    @abstractmethod
    def state_bytes(self) -> int:
        """What Ψ takes in a checkpoint."""

    def stable_step(self) -> float:
        """The longest default of time.step, for a solver whose fixed step would be unstable beyond it.

        Without it, the default is the split step's on the line, and a whole sample on the sphere. Both are too long for
        an explicit method: on the sphere, h has energies of several thousand hartree at the nucleus.
        """
        return math.inf

    def advice(self, model: Model) -> MethodAdvice:
        return MethodAdvice()


class FoundLevels(NamedTuple):
    energies: RealArray  # of H₀
    overlaps: Callable[[Solver, int], ComplexArray]  # collective: ⟨level|Ψ⟩ in the length gauge, at a solver's sample


class LevelMethod(Method):
    """A method that finds excited levels, on which `output.populations` projects its states."""

    @abstractmethod
    def lowest_levels(self, model: Model, world: World, count: int) -> FoundLevels:
        """Collective. The `count` lowest levels of the job's spin. Each rank keeps its part of their states."""

    @abstractmethod
    def level_bytes(self, ranks: int, count: int) -> int:
        """What that many levels take on one rank."""


class ExactMethod(LevelMethod):
    """Its levels also serve the methods that have none of their own."""

    name = "exact TDSE"

    def state_bytes(self) -> int:
        return self.level_bytes(1, 2)  # a real and an imaginary part


class CountedMethod(Method):
    """A method that counts its work and messages. No other gets a run time from `check`, or is projected."""

    growing_quantity = "points"  # the column of a scaling study that `grown` enlarges
    product_seconds = 3.3e-10  # for each of the workload's `products` on a usual processor; `suggest` goes by it

    @abstractmethod
    def workload(self, size: int) -> Workload:
        """The counts of a step on a space of that `size`, which need not be the job's."""

    @abstractmethod
    def probe_sizes(self) -> tuple[int, int]:
        """The sizes of a space on which a step costs next to nothing, and on which it is still quick to time."""

    @abstractmethod
    def step_range(self, model: Model) -> tuple[float, float]:
        """The fewest and the most steps that the run is expected to take."""

    def usual_seconds(self, model: Model) -> float:
        """The run's time on one core of a usual processor. It is counted and not timed, so choices by it repeat."""
        work, (fewest, most) = self.workload(self.space.size), self.step_range(model)
        transforms = sum(count * length * math.log2(length) for count, length in work.transforms())
        each = _STEP_SECONDS + self.product_seconds * work.products() + _TRANSFORM_SECONDS * transforms
        return each * math.sqrt(fewest * most)

    def probe_changes(self) -> Changes:
        """What makes a step quick to time, where a smaller space alone would not."""
        return {}

    def grown(self, factor: float) -> Changes:
        """The changes that multiply the work of a step by about `factor`. Raises ValueError past a limit."""
        size = self.space.size
        sizes, wanted = range(size, math.ceil(factor * size) + 1), factor * self.workload(size).products()
        return self.space.costs.resized(
            size + bisect_left(sizes, wanted, key=lambda one: self.workload(one).products())
        )
