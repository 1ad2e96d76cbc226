"""The exact solver, as the time loop sees it. `hpcrnot.solver.Solver` describes the methods."""

from functools import cached_property

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.compiled.factors import length_gauge_phase
from hpcrnot.errors import InputError
from hpcrnot.model.model import Model
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.solver import State
from hpcrnot.tdse import observables
from hpcrnot.tdse.levels import lowest_levels
from hpcrnot.tdse.step import SplitStep


class ExactSolver:
    def __init__(
        self, model: Model, world: World, planner: str = "measure", stopwatch: Stopwatch | None = None
    ) -> None:
        points = model.grid.points
        if world.size > points:
            raise InputError(f"grid.points: {points} rows cannot be shared among {world.size} ranks; use fewer ranks")
        self.model, self.world, self.planner = model, world, planner
        self.stopwatch = stopwatch or Stopwatch()
        self.share = world.share(points)
        self.steps = 0
        self._area = model.grid.spacing**2

    @cached_property
    def _step(self) -> SplitStep:
        # Made late, so that its slab and those of the search for levels are never in memory together.
        return SplitStep(self.model, self.world, self.planner, self.stopwatch)

    @property
    def _rows(self) -> ComplexArray:
        return self._step.slab.rows

    def find_levels(self, count: int, start_from: int = 0) -> RealArray:
        energies, states = lowest_levels(self.model, self.world, count, precise=start_from)
        self._rows[:] = states[start_from]
        return energies

    def start_roughly(self) -> None:
        x = self.model.grid.x
        even = 1 / (1 + x**2)
        other = even if self.model.sign > 0 else even * np.sin(x)
        rows, own = self._rows, self.share.span
        left = np.stack([even[own], self.model.sign * other[own]], axis=1).astype(complex)
        np.matmul(left, np.stack([other, even]).astype(complex), out=rows)
        rows /= np.sqrt(self._norm_sum() * self._area)

    def advance(self, index: int) -> None:
        self._step.advance(index)
        self.steps += self.model.schedule.substeps

    def kick(self, strength: float) -> None:
        rows, phase = self._rows, np.exp(-1j * strength * self.model.grid.x)
        rows *= phase
        rows *= phase[self.share.span, None]

    def density(self) -> RealArray:
        return 2 * self.model.grid.spacing * self.world.join_rows(self._step.row_norms(), self.share.total)

    def energy(self, index: int) -> float:
        return float(self.world.sum(self._step.energy_sum(index)) / self._norm_sum())

    def occupations(self, count: int) -> RealArray:
        return observables.occupations(self.model, self.world, self._rows, count)

    def pair_sums(self, weights: RealArray) -> RealArray:
        return self._area * observables.pair_sums(self.world, self._rows, weights)

    def momentum_sums(self, index: int, mask: RealArray, weights: RealArray) -> RealArray:
        rows = observables.momentum_rows(self.world, self._rows, mask * length_gauge_phase(self.model, index))
        return self._area * observables.pair_sums(self.world, rows, weights)

    def overlaps(self, index: int, states: RealArray) -> ComplexArray:
        return self._area * observables.overlaps(self.world, self._rows, states, length_gauge_phase(self.model, index))

    def state(self) -> State:
        return State(self._rows, self.share, {})

    def restore(self, state: State) -> None:
        if not np.may_share_memory(state.rows, self._rows):
            self._rows[:] = state.rows

    def close(self) -> None:
        if (step := self.__dict__.pop("_step", None)) is not None:
            step.slab.close()

    def _norm_sum(self) -> float:
        return float(self.world.sum(self._step.row_norms().sum()))
