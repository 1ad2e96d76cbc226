"""TDRNOT, as the time loop sees it. `hpcrnot.solving.solver.Solver` describes the methods."""

from functools import cached_property

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.model.model import Model
from hpcrnot.numerics.sectors import Sectors
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.solving.control import Acceleration, AdaptiveSolver
from hpcrnot.solving.natural import orthonormalised
from hpcrnot.solving.products import ProductSolver
from hpcrnot.solving.state import WAVEFUNCTION, State
from hpcrnot.space.division import Division
from hpcrnot.space.space import Space
from hpcrnot.tdrnot.motion import Motion
from hpcrnot.tdrnot.step import AdaptiveStep


class OrbitalSolver(AdaptiveSolver, ProductSolver):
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
        if equations == "published" and space.has_shells:
            raise NotImplementedError("the published equations know no |m|")
        super().__init__(model, space, world, stopwatch)
        self.sectors, self.operators = sectors, space.operators
        self.equations, self.tolerance, self.planner = equations, tolerance, planner

    @cached_property
    def step(self) -> AdaptiveStep:
        motion = Motion(
            self.operators, self.model.sign, self.world, self.sectors, self.equations, self.planner, self.stopwatch
        )
        return AdaptiveStep(self.model, self.space, motion, self.tolerance, self.stopwatch)

    def orbitals(self) -> ComplexArray:
        return self._division.whole()

    @property
    def coefficients(self) -> ComplexArray:
        return self.step.motion.coefficients

    @property
    def phase(self) -> float:
        return self.step.phase

    def overlap(self) -> ComplexArray:
        return self.step.motion.overlap

    def find_levels(self, count: int, start_from: int = 0) -> RealArray:
        from hpcrnot.solving.ground import ground_state  # SciPy's optimisers are slow to import; restarts need none

        if count > 1:
            raise NotImplementedError("TDRNOT finds only the ground state")
        self._begin(*ground_state(self.operators, self.model.sign, self.world, self.sectors))
        return np.array([self.step.motion.reference_energy])

    def start_roughly(self) -> None:
        sectors, sign = self.sectors, self.model.sign

        def amplitudes(span: slice) -> RealArray:
            order = np.arange(span.start, span.stop)  # they fall as an atom's do
            half = np.diag(0.5**order) if sign > 0 else np.diag(0.5 ** order[1:] * (order[1:] % 2), 1)
            return half + sign * half.T

        orbitals = orthonormalised(self.operators.rough_orbitals(sectors), np.eye(sectors.rows), 1.0, sectors)[0]
        self._begin(orbitals, sectors.blockwise(amplitudes))

    def kick(self, strength: float) -> None:
        self._division.set_whole(self.operators.kicked(self._division.whole(), strength, self.sectors))
        self.step.take(self.coefficients)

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

    def pair_sums(self, weights: RealArray) -> RealArray:
        points = self._division.points
        orbitals = points.table[: self.sectors.rows, points.start : points.stop]
        return self._pair_sums(self.world.sum(self._matrices(orbitals, self._division.on_columns(weights))))

    def state(self) -> State:
        step, motion = self.step, self.step.motion
        numbers = {"norm": motion.norm, "step": step.step, "frame_energy": motion.reference_energy}
        numbers |= {"phase": step.phase, "norm_error": step.norm_error, "renormalised": int(motion.published)}
        if step.acceleration:
            numbers |= {"square_acceleration": step.acceleration.square, "moving_time": step.acceleration.duration}
        common = {"coefficients": self.coefficients} | {name: np.array([value]) for name, value in numbers.items()}
        return State({WAVEFUNCTION: self._division.own_rows()}, common)

    def restore(self, state: State) -> None:
        step, rows, coefficients = self.step, state.distributed[WAVEFUNCTION].values, state.common["coefficients"]
        numbers = {name: values.item() for name, values in state.common.items() if name != "coefficients"}
        step.step = min(numbers["step"], self.model.schedule.step)
        step.phase, step.norm_error = numbers.get("phase", 0.0), numbers.get("norm_error", 0.0)
        if step.acceleration:
            step.acceleration = Acceleration(numbers.get("square_acceleration", 0.0), numbers.get("moving_time", 0.0))
        self._division.set_own_rows(rows)
        # hpcrnot 0.1.0 stored no reference energy, and its orbitals and S had any size.
        if "frame_energy" in numbers and numbers["renormalised"] == step.motion.published:
            step.motion.reference_energy = numbers["frame_energy"]
            step.take(coefficients)
        else:
            step.take_any(self._division.whole(), coefficients, numbers["norm"])
            step.motion.reference_energy = numbers.get("frame_energy") or self.world.broadcast(step.motion.energy)

    def close(self) -> None:
        if (step := self.__dict__.pop("step", None)) is not None:
            step.motion.division.close()

    @property
    def _division(self) -> Division:
        return self.step.motion.division

    def _begin(self, orbitals: RealArray, coefficients: RealArray) -> None:
        step = self.step
        step.take_any(orbitals.astype(complex), coefficients.astype(complex), 1.0)
        step.motion.reference_energy = self.world.broadcast(step.motion.energy)
        step.phase = step.norm_error = 0.0
