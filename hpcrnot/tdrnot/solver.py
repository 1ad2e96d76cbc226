"""TDRNOT, as the time loop sees it. `hpcrnot.solver.Solver` describes the methods."""

from collections.abc import Iterator
from functools import cached_property
from typing import cast

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.model.model import Model
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.solver import Outflow
from hpcrnot.space.division import Division
from hpcrnot.space.operators import FlatOperators
from hpcrnot.space.space import Space
from hpcrnot.state import WAVEFUNCTION, State
from hpcrnot.tdrnot.motion import Motion
from hpcrnot.tdrnot.natural import natural_form, orthonormalised
from hpcrnot.tdrnot.step import AdaptiveStep


class OrbitalSolver:
    level_labels: tuple[str, ...] = ()

    def __init__(
        self,
        model: Model,
        space: Space,
        world: World,
        sectors: Sectors,
        equations: str = "regular",
        *,
        tolerance: float,
        planner: str = "measure",
        stopwatch: Stopwatch | None = None,
    ) -> None:
        self.model, self.world, self.sectors = model, world, sectors
        self.space, self.operators = space, space.operators
        self.equations, self.tolerance, self.planner = equations, tolerance, planner
        self.stopwatch = stopwatch or Stopwatch()
        self._weight = self.operators.weight

    @cached_property
    def step(self) -> AdaptiveStep:
        motion = Motion(
            self.operators, self.model.sign, self.world, self.sectors, self.equations, self.planner, self.stopwatch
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

        assert not start_from  # the job's checks refuse it
        self._begin(*ground_state(self.operators, self.model.sign, self.world, self.sectors))
        return np.array([self.step.motion.frame_energy])

    def start_roughly(self) -> None:
        sectors, sign = self.sectors, self.model.sign

        def amplitudes(span: slice) -> RealArray:
            order = np.arange(span.start, span.stop)  # they fall as an atom's do
            half = np.diag(0.5**order) if sign > 0 else np.diag(0.5 ** order[1:] * (order[1:] % 2), 1)
            return half + sign * half.T

        orbitals = orthonormalised(self.operators.rough_orbitals(sectors), np.eye(sectors.rows), 1.0, sectors)[0]
        self._begin(orbitals, sectors.blockwise(amplitudes))

    def advance(self, index: int) -> None:
        if kick := self.model.kicks.get(index):
            self.kick(kick)
        self.step.advance(index)

    def kick(self, strength: float) -> None:
        self._division.set_whole(self.operators.kicked(self._division.whole(), strength, self.sectors))
        self.step.take(self._coefficients)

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
        triangle = self._overlap_root()
        coefficients = triangle @ self._coefficients @ triangle.T  # in an orthonormal basis
        found: list[RealArray] = []
        for sector, span in enumerate(self.sectors.spans):
            both = np.linalg.svd(coefficients[span, span], compute_uv=False) ** 2
            found += [both / 2, both / 2] if sector else [both]  # the two signs of m share them
        return np.pad(np.sort(np.concatenate(found))[::-1], (0, count))[:count]

    def wave_populations(self) -> RealArray:
        own = (
            self._own_density_rows()
            .view(float)
            .reshape(-1, self.operators.size // self.space.size, 2 * self.space.size)
        )
        return self.world.sum(np.einsum("klr,klr->l", own, own))

    def density_rows(self) -> Iterator[tuple[int, ComplexArray]]:
        rows, labels = self._own_density_rows(), self.sectors.labels[self.world.share(self.sectors.rows).span]
        return ((m, rows[labels == m]) for m in np.unique(labels).tolist())

    def natural_orbitals(self) -> ComplexArray:
        return natural_form(self._division.whole(), self._coefficients, self._weight, self.model.sign)[0]

    def pair_sums(self, weights: RealArray) -> RealArray:
        points = self._division.points
        orbitals = points.table[: self.sectors.rows, points.start : points.stop]
        return self._pair_sums(self.world.sum(self._matrices(orbitals, self._division.on_columns(weights))))

    def momentum_sums(self, index: int, mask: RealArray, weights: RealArray) -> RealArray:
        masked = self._division.whole() * mask * self.model.length_gauge_phase(index, self._flat.position)
        return self._pair_sums(self._matrices(self._flat.in_momenta(masked), weights))

    def overlaps(self, index: int, states: RealArray) -> ComplexArray:
        orbitals = self._division.whole() * self.model.length_gauge_phase(index, self._flat.position)
        partners = (self._coefficients.T @ orbitals)[:, self.world.share(self.space.size).span]
        sums = np.einsum("sxl,lx->s", states @ orbitals.real.T + 1j * (states @ orbitals.imag.T), partners)
        return self.world.sum(sums) * self._weight**2 * np.exp(-1j * self.step.phase)

    def outflow(self, index: int) -> Outflow:
        orbitals, absorbing = self._division.whole(), np.flatnonzero(self._flat.absorber)
        taken = orbitals[:, absorbing] * np.sqrt(self._weight * self._flat.absorber[absorbing])
        leaving, triangle = self.world.broadcast(np.linalg.qr(taken.T))  # unlike processors might choose other phases
        return Outflow(leaving.T * np.exp(-1j * self.step.phase), triangle @ self._coefficients @ orbitals)

    def state(self) -> State:
        step, motion = self.step, self.step.motion
        numbers = {"norm": motion.norm, "step": step.step, "frame_energy": motion.frame_energy}
        numbers |= {"phase": step.phase, "norm_error": step.norm_error, "renormalised": int(motion.published)}
        common = {"coefficients": self._coefficients} | {name: np.array([value]) for name, value in numbers.items()}
        return State({WAVEFUNCTION: self._division.own_rows()}, common)

    def restore(self, state: State) -> None:
        step, rows, coefficients = self.step, state.distributed[WAVEFUNCTION].values, state.common["coefficients"]
        numbers = {name: values.item() for name, values in state.common.items() if name != "coefficients"}
        step.step = min(numbers["step"], self.model.schedule.step)
        step.phase, step.norm_error = numbers.get("phase", 0.0), numbers.get("norm_error", 0.0)
        self._division.set_own_rows(rows)
        # hpcrnot 0.1.0 stored no frame, and its orbitals and S had any size.
        if "frame_energy" in numbers and numbers["renormalised"] == step.motion.published:
            step.motion.frame_energy = numbers["frame_energy"]
            step.take(coefficients)
        else:
            step.take_any(self._division.whole(), coefficients, numbers["norm"])
            step.motion.frame_energy = numbers.get("frame_energy") or self.world.broadcast(step.motion.energy)

    def close(self) -> None:
        if (step := self.__dict__.pop("step", None)) is not None:
            step.motion.division.close()

    @property
    def _division(self) -> Division:
        return self.step.motion.division

    @property
    def _flat(self) -> FlatOperators:
        """For the observables that only a `FlatSpace` has."""
        return cast(FlatOperators, self.operators)

    @property
    def _coefficients(self) -> ComplexArray:
        return self.step.motion.coefficients

    def _own_density_rows(self) -> ComplexArray:
        mixing = np.sqrt(2) * self._overlap_root() @ self._coefficients.T
        return mixing[self.world.share(self.sectors.rows).span] @ self._division.whole()

    def _overlap_root(self) -> ComplexArray:
        """The triangle R of ⟨u|u⟩ = R†R."""
        return np.linalg.cholesky(self.step.motion.overlap).conj().T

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
        return np.array(matrices) * self.sectors.mask

    def _pair_sums(self, matrices: ComplexArray) -> RealArray:
        """tr(S† F_a S F_bᵀ)."""
        sandwiched = self._coefficients.conj().T @ matrices @ self._coefficients
        return np.einsum("ajk,bjk->ab", sandwiched, matrices).real
