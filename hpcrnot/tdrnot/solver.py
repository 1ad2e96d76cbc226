"""TDRNOT, as the time loop sees it. `hpcrnot.solver.Solver` describes the methods."""

from functools import cached_property

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.errors import InputError
from hpcrnot.model.model import Model
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.space.space import Space
from hpcrnot.state import WAVEFUNCTION, Rows, State
from hpcrnot.tdrnot.natural import natural_form, orthonormalised
from hpcrnot.tdrnot.step import LawsonStep


class OrbitalSolver:
    def __init__(
        self,
        model: Model,
        space: Space,
        world: World,
        orbitals: int,
        equations: str = "regular",
        *,
        tolerance: float,
        planner: str = "measure",
        stopwatch: Stopwatch | None = None,
    ) -> None:
        self.model, self.world, self.count = model, world, orbitals
        self.space, self.operators = space, space.operators
        self.equations, self.tolerance, self.planner = equations, tolerance, planner
        self.stopwatch = stopwatch or Stopwatch()
        self.share = world.share(orbitals)
        self._points, self._weight = space.size, self.operators.weight

    @cached_property
    def step(self) -> LawsonStep:
        return LawsonStep(
            self.model,
            self.operators,
            self.world,
            self.count,
            self.equations,
            self.tolerance,
            self.planner,
            self.stopwatch,
        )

    @property
    def steps(self) -> int:
        return self.step.accepted

    @property
    def tries(self) -> int:
        return self.step.accepted + self.step.rejected

    def find_levels(self, count: int, start_from: int = 0) -> RealArray:
        from hpcrnot.tdrnot.ground import ground_state  # SciPy's optimisers are slow to import, and restarts need none

        if start_from:
            raise InputError("initial.level: TDRNOT finds only the ground state; use the exact solver")
        step = self.step
        orbitals, coefficients = ground_state(self.space, self.model.sign, self.world, self.count)
        step.norm = 1.0
        step.take_any(orbitals.astype(complex), coefficients.astype(complex), 0.0)
        return np.array([self.energy(0)])

    def start_roughly(self) -> None:
        order = np.arange(self.count)  # the amplitudes fall as an atom's do
        orbitals = self.operators.rough_orbitals(self.count)
        orbitals = np.linalg.qr(orbitals.T)[0].T
        coefficients = np.diag(0.5**order) if self.model.sign > 0 else np.diag(0.5 ** order[1:] * (order[1:] % 2), 1)
        self.step.norm = 1.0
        self.step.take_any(orbitals.astype(complex), (coefficients + self.model.sign * coefficients.T) + 0j, 0.0)

    def advance(self, index: int) -> None:
        if kick := self.model.kicks.get(index):
            self.kick(kick)
        # The published slopes depend on the time, which a restored or kicked state does not know.
        if self.step.motion.published:
            self.step.refresh(index * self.model.schedule.sample)
        self.step.advance(index)

    def kick(self, strength: float) -> None:
        self.step.orbitals[:, : self._points] *= np.exp(-1j * strength * self.operators.position)
        self.step.refresh(0.0)

    def density(self) -> RealArray:
        partners = self.step.motion.pairs.partners[:, : self._points]
        return 2 * self._scale * np.einsum("lx,lx->x", partners.conj(), self.step.motion.overlap @ partners).real

    def energy(self, index: int) -> float:
        motion = self.step.motion
        motion.energies.update(0.0, self.model.momentum_shift(index * self.model.schedule.sample))
        coefficients = motion.coefficients
        one_electron = np.vdot(coefficients, motion.energies.matrix @ coefficients @ motion.overlap.T).real
        return float(2 * one_electron / motion.norm + motion.interaction)

    def occupations(self, count: int) -> RealArray:
        coefficients = orthonormalised(*self._whole(), self._weight)[1]
        occupations = self.step.norm * np.linalg.svd(coefficients, compute_uv=False) ** 2
        return np.pad(occupations, (0, count))[:count]

    def natural_orbitals(self) -> ComplexArray:
        return natural_form(*self._whole(), self._weight, self.model.sign)[0]

    def pair_sums(self, weights: RealArray) -> RealArray:
        return self._pair_sums(self._whole()[0], weights)

    def momentum_sums(self, index: int, mask: RealArray, weights: RealArray) -> RealArray:
        masked = self._whole()[0] * mask * self.model.length_gauge_phase(index, self.operators.position)
        return self._pair_sums(self.operators.in_momenta(masked), weights)

    def overlaps(self, index: int, states: RealArray) -> ComplexArray:
        orbitals, coefficients = self._whole()
        orbitals = orbitals * self.model.length_gauge_phase(index, self.operators.position)
        partners = (coefficients.T @ orbitals)[:, self.world.share(self._points).span]
        sums = np.einsum("sxl,lx->s", states @ orbitals.real.T + 1j * (states @ orbitals.imag.T), partners)
        return self.world.sum(sums) * self._weight**2 * np.sqrt(self._scale)

    def state(self) -> State:
        step = self.step
        common = {
            "coefficients": step.coefficients,
            "norm": np.array([step.norm]),
            "step": np.array([step.step]),
            "renormalised": np.array([step.motion.published], np.int64),
        }
        return State({WAVEFUNCTION: Rows(step.orbitals[:, : self._points], self.share)}, common)

    def restore(self, state: State) -> None:
        step, rows, common = self.step, state.distributed[WAVEFUNCTION].values, state.common
        step.norm, step.step = common["norm"].item(), min(common["step"].item(), self.model.schedule.step)
        if common["renormalised"].item() == step.motion.published:
            step.take(rows, common["coefficients"], 0.0)
        else:
            step.take_any(self.world.join_rows(rows, self.count), common["coefficients"], 0.0)

    def close(self) -> None:
        if (step := self.__dict__.pop("step", None)) is not None:
            step.exchange.close()

    @property
    def _scale(self) -> float:
        """|Ψ|² over that of the orbitals and S, whose own scale means nothing."""
        return self.step.norm / self.step.motion.norm

    def _whole(self) -> tuple[ComplexArray, ComplexArray]:
        return self.step.motion.orbitals[:, : self._points], self.step.motion.coefficients

    def _pair_sums(self, orbitals: ComplexArray, weights: RealArray) -> RealArray:
        """tr(S† F_a S F_bᵀ), with F_a the orbitals' matrix of weights[a]."""
        coefficients, matrices = self.step.motion.coefficients, []
        for function in weights:
            rows = orbitals[:, support := np.flatnonzero(function)]
            matrices.append(self._weight * (rows.conj() * function[support]) @ rows.T)
        sandwiched = coefficients.conj().T @ np.array(matrices) @ coefficients
        return self._scale * np.einsum("ajk,bjk->ab", sandwiched, matrices).real
