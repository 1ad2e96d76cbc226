"""The exact solver, as the time loop sees it. `hpcrnot.solving.solver.Solver` describes the methods."""

from functools import cached_property

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.errors import InputError, require
from hpcrnot.model.model import Model
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.parallel.shares import Rows
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.solving.products import ProductSolver
from hpcrnot.solving.solver import EVERYWHERE, FlatSolver, Outflow, Solver
from hpcrnot.solving.state import WAVEFUNCTION, State
from hpcrnot.space.line.line import Line
from hpcrnot.tdse.line import observables
from hpcrnot.tdse.line.levels import lowest_levels
from hpcrnot.tdse.line.step import SplitStep


class ExactSolver(FlatSolver):
    space: Line
    steps = 0

    def __init__(
        self, model: Model, line: Line, world: World, planner: str = "measure", stopwatch: Stopwatch | None = None
    ) -> None:
        points = line.size
        if world.size > points:
            raise InputError(f"grid.points: {points} rows cannot be shared among {world.size} ranks; use fewer ranks")
        super().__init__(model, line, world, stopwatch)
        self.planner, self.share = planner, world.share(points)
        self._area = self.space.grid.spacing**2

    @cached_property
    def _step(self) -> SplitStep:
        # Made late, so that its slab and those of the search for levels are never in memory together.
        return SplitStep(self.model, self.space, self.world, self.planner, self.stopwatch)

    @property
    def _rows(self) -> ComplexArray:
        return self._step.slab.rows

    def find_levels(self, count: int, start_from: int = 0) -> RealArray:
        energies, states = lowest_levels(self.space.potentials, self.model.sign, self.world, count, precise=start_from)
        self._rows[:] = states[start_from]
        return energies

    def start_roughly(self) -> None:
        x = self.space.grid.x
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
        rows, phase = self._rows, np.exp(-1j * strength * self.space.grid.x)
        rows *= phase
        rows *= phase[self.share.span, None]

    def density(self) -> RealArray:
        return 2 * self.space.grid.spacing * self.world.join_rows(self._step.row_norms(), self.share.total)

    def energy(self, index: int) -> float:
        return float(self.world.sum(self._step.energy_sum(index)) / self._norm_sum())

    def occupations(self, count: int) -> RealArray:
        return observables.occupations(self.space.grid, self.world, self._rows, count)

    def pair_sums(self, weights: RealArray) -> RealArray:
        return self._area * observables.pair_sums(self.world, self._rows, weights)

    def momentum_sums(self, index: int, mask: RealArray, weights: RealArray) -> RealArray:
        rows = observables.momentum_rows(self.world, self._rows, mask * self._to_length_gauge(index))
        return self._area * observables.pair_sums(self.world, rows, weights)

    def overlaps(self, index: int, states: RealArray) -> ComplexArray:
        """⟨state|Ψ⟩ in the length gauge, for this rank's rows of some real states."""
        return self._area * observables.overlaps(self.world, self._rows, states, self._to_length_gauge(index))

    def beside(self, index: int, bras: ComplexArray, sectors: Sectors, points: slice = EVERYWHERE) -> ComplexArray:
        columns = self.world.join_rows(self._rows @ bras[:, 0].T, self.share.total)[points]
        return self.space.grid.spacing * np.exp(-2j * self.model.missing_phase(index)) * columns.T[:, None]

    def outflow(self, index: int) -> Outflow:
        leaving, partners = observables.outflow(self.world, self._rows, self.space.grid.spacing * self.space.absorber)
        return Outflow(self.model.sign * np.exp(-2j * self.model.missing_phase(index)) * leaving, partners)

    def state(self) -> State:
        return State({WAVEFUNCTION: Rows(self._rows, self.share)})

    def restore(self, state: State) -> None:
        rows = state.distributed[WAVEFUNCTION].values
        if not np.may_share_memory(rows, self._rows):
            self._rows[:] = rows

    def close(self) -> None:
        if (step := self.__dict__.pop("_step", None)) is not None:
            step.slab.close()

    def _to_length_gauge(self, index: int) -> ComplexArray:
        return self.model.length_gauge_phase(index, self.space.grid.x)

    def _norm_sum(self) -> float:
        return float(self.world.sum(self._step.row_norms().sum()))


def overlaps(states: RealArray, solver: Solver, index: int) -> ComplexArray:
    """Collective. `FoundLevels.overlaps`, for this rank's rows of the levels' states."""
    if not isinstance(solver, ProductSolver):
        return require(solver, ExactSolver).overlaps(index, states)
    orbitals, world = solver.in_length_gauge(index), solver.world
    partners = (solver.coefficients.T @ orbitals)[:, world.share(solver.space.size).span]
    sums = np.einsum("sxl,lx->s", states @ orbitals.real.T + 1j * (states @ orbitals.imag.T), partners)
    return world.sum(sums) * solver.space.operators.weight**2 * np.exp(-1j * solver.phase)
