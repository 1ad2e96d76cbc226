"""TDRNOT, as the time loop sees it. `hpcrnot.solver.Solver` describes the methods."""

from functools import cached_property

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.errors import InputError
from hpcrnot.model.model import Model
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.solver import Outflow
from hpcrnot.space.space import Space
from hpcrnot.state import WAVEFUNCTION, Rows, State
from hpcrnot.tdrnot.layout import Block
from hpcrnot.tdrnot.motion import Motion
from hpcrnot.tdrnot.natural import natural_form
from hpcrnot.tdrnot.step import AdaptiveStep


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
    def step(self) -> AdaptiveStep:
        motion = Motion(
            self.operators, self.model.sign, self.world, self.count, self.equations, self.planner, self.stopwatch
        )
        return AdaptiveStep(self.model, motion, self.tolerance, self.stopwatch)

    @property
    def steps(self) -> int:
        return self.step.accepted

    @property
    def tries(self) -> int:
        return self.step.accepted + self.step.rejected

    @property
    def norm_error(self) -> float:
        return self.step.norm_error

    def find_levels(self, count: int, start_from: int = 0) -> RealArray:
        from hpcrnot.tdrnot.ground import ground_state  # SciPy's optimisers are slow to import, and restarts need none

        if start_from:
            raise InputError("initial.level: TDRNOT finds only the ground state; use the exact solver")
        self._begin(*ground_state(self.space, self.model.sign, self.world, self.count))
        return np.array([self.step.motion.frame_energy])

    def start_roughly(self) -> None:
        order = np.arange(self.count)  # the amplitudes fall as an atom's do
        orbitals = self.operators.rough_orbitals(self.count)
        orbitals = np.linalg.qr(orbitals.T)[0].T
        coefficients = np.diag(0.5**order) if self.model.sign > 0 else np.diag(0.5 ** order[1:] * (order[1:] % 2), 1)
        self._begin(orbitals, coefficients + self.model.sign * coefficients.T)

    def advance(self, index: int) -> None:
        if kick := self.model.kicks.get(index):
            self.kick(kick)
        self.step.advance(index)

    def kick(self, strength: float) -> None:
        self.step.take(self._own_orbitals * np.exp(-1j * strength * self.operators.position), self._coefficients)

    def density(self) -> RealArray:
        density = self.step.motion.density()
        self.world.sum_in_place(density)
        return density

    def energy(self, index: int) -> float:
        motion = self.step.motion
        self.step.evaluate_for(index)
        if not motion.field:
            return motion.energy
        return motion.energy + motion.field * self.space.moments(self.density()).dipole / motion.norm

    def occupations(self, count: int) -> RealArray:
        # With O = R†R, the state's coefficients in an orthonormal basis are R S Rᵀ.
        triangle = np.linalg.cholesky(self.step.motion.overlap).conj().T
        occupations = np.linalg.svd(triangle @ self._coefficients @ triangle.T, compute_uv=False) ** 2
        return np.pad(occupations, (0, count))[:count]

    def natural_orbitals(self) -> ComplexArray:
        return natural_form(self._all_orbitals(), self._coefficients, self._weight, self.model.sign)[0]

    def pair_sums(self, weights: RealArray) -> RealArray:
        motion = self.step.motion
        own = self._matrices(motion.own_columns(Block.ORBITALS), weights[:, slice(*motion.columns)])
        return self._pair_sums(self.world.sum(own))

    def momentum_sums(self, index: int, mask: RealArray, weights: RealArray) -> RealArray:
        masked = self._all_orbitals() * mask * self.model.length_gauge_phase(index, self.operators.position)
        return self._pair_sums(self._matrices(self.operators.in_momenta(masked), weights))

    def overlaps(self, index: int, states: RealArray) -> ComplexArray:
        orbitals = self._all_orbitals() * self.model.length_gauge_phase(index, self.operators.position)
        partners = (self._coefficients.T @ orbitals)[:, self.world.share(self._points).span]
        sums = np.einsum("sxl,lx->s", states @ orbitals.real.T + 1j * (states @ orbitals.imag.T), partners)
        return self.world.sum(sums) * self._weight**2 * np.exp(-1j * self.step.phase)

    def outflow(self, index: int) -> Outflow:
        orbitals, absorbing = self._all_orbitals(), np.flatnonzero(self.operators.absorber)
        taken = orbitals[:, absorbing] * np.sqrt(self._weight * self.operators.absorber[absorbing])
        leaving, triangle = self.world.broadcast(np.linalg.qr(taken.T))  # unlike processors might choose other phases
        return Outflow(leaving.T * np.exp(-1j * self.step.phase), triangle @ self._coefficients @ orbitals)

    def state(self) -> State:
        step, motion = self.step, self.step.motion
        numbers = {"norm": motion.norm, "step": step.step, "frame_energy": motion.frame_energy}
        numbers |= {"phase": step.phase, "norm_error": step.norm_error, "renormalised": int(motion.published)}
        common = {"coefficients": self._coefficients} | {name: np.array([value]) for name, value in numbers.items()}
        return State({WAVEFUNCTION: Rows(self._own_orbitals, self.share)}, common)

    def restore(self, state: State) -> None:
        step, rows, coefficients = self.step, state.distributed[WAVEFUNCTION].values, state.common["coefficients"]
        numbers = {name: values.item() for name, values in state.common.items() if name != "coefficients"}
        step.step = min(numbers["step"], self.model.schedule.step)
        step.phase, step.norm_error = numbers.get("phase", 0.0), numbers.get("norm_error", 0.0)
        # hpcrnot 0.1.0 stored no frame, and its orbitals and S had any size.
        if "frame_energy" in numbers and numbers["renormalised"] == step.motion.published:
            step.motion.frame_energy = numbers["frame_energy"]
            step.take(rows, coefficients)
        else:
            step.take_any(self.world.join_rows(rows, self.count), coefficients, numbers["norm"])
            step.motion.frame_energy = numbers.get("frame_energy") or self.world.broadcast(step.motion.energy)

    def close(self) -> None:
        if (step := self.__dict__.pop("step", None)) is not None:
            step.motion.interactions.exchange.close()

    @property
    def _own_orbitals(self) -> ComplexArray:
        return self.step.motion.orbitals[:, : self._points]

    @property
    def _coefficients(self) -> ComplexArray:
        return self.step.motion.coefficients

    def _all_orbitals(self) -> ComplexArray:
        return self.world.join_rows(self._own_orbitals, self.count)

    def _begin(self, orbitals: RealArray, coefficients: RealArray) -> None:
        step = self.step
        step.take_any(orbitals.astype(complex), coefficients.astype(complex), 1.0)
        step.motion.frame_energy = self.world.broadcast(step.motion.energy)
        step.phase = step.norm_error = 0.0

    def _matrices(self, orbitals: ComplexArray, weights: RealArray) -> ComplexArray:
        """F_a, the orbitals' matrix of weights[a]."""
        matrices = []
        for function in weights:
            rows = orbitals[:, support := np.flatnonzero(function)]
            matrices.append(self._weight * (rows.conj() * function[support]) @ rows.T)
        return np.array(matrices)

    def _pair_sums(self, matrices: ComplexArray) -> RealArray:
        """tr(S† F_a S F_bᵀ)."""
        sandwiched = self._coefficients.conj().T @ matrices @ self._coefficients
        return np.einsum("ajk,bjk->ab", sandwiched, matrices).real
