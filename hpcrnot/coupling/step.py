"""The exponential step of close coupling."""

import math

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.coupling.motion import Motion
from hpcrnot.coupling.sums import Sums
from hpcrnot.model.laser import Laser
from hpcrnot.model.model import Model
from hpcrnot.numerics.exponential import ExponentialStep
from hpcrnot.numerics.stacks import square_sum
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.solving.control import STABLE_TURN, ControlledStep, OneElectronStiffness
from hpcrnot.space.space import Space

# Of the error that the control allows. It makes the error about the tolerance on the jobs of docs/speed.md.
_SHARE = 0.5
_SIMPSON = np.array([1, 2, 2, 1]) / 6  # the weights of the start and of the first three trial points


class CouplingStep(ControlledStep):
    """Between calls, the motion holds the state and is evaluated there."""

    def __init__(self, model: Model, space: Space, motion: Motion, reference_energy: float, watch: Stopwatch) -> None:
        """The true Ψ is exp(−i·`phase`) times that of X, and the phase grows at the rate `reference_energy`."""
        super().__init__(model, space.job.time.tolerance)
        self.motion, self.sums, self._own, self._world = motion, Sums(motion), motion.own, motion.world
        self.reference_energy, self.phase = reference_energy, 0.0
        self.absorbed = np.zeros(motion.basis.count)  # the norm that has left beside each inner function
        self._losses = np.zeros((5, motion.basis.count))  # at the start of a step, and at its trial points
        self._verdict = np.zeros(motion.basis.count + 2)  # what the ranks add up: the losses, the error and the norm
        self._own.shift(motion.energies - reference_energy)
        self._exponential = ExponentialStep(self._own.stiff, self._own.components)
        self._stiffness = OneElectronStiffness(space.operators)
        self._sum = watch.timed("communication", self._world.sum_in_place)
        self._world.root_first(self._compile)

    def take(self) -> None:
        """Go on from the values that have been put into the motion."""
        self._restart(Laser())
        self._evaluated_for = None

    def advance(self, index: int) -> None:
        super().advance(index)
        self.phase += self.reference_energy * self.model.schedule.sample

    def energy(self) -> float:
        """⟨H⟩ / norm under the last field, from HΨ = i dΨ/dt."""
        self._exponential.rate(self._own.changes)
        self._own.changes_to_rates()
        return self.reference_energy - float(self._world.sum(self.motion.overlap_with_rates().imag)) / self._norm

    def _limits(self, index: int) -> tuple[float, float]:
        self._exponential.rate(self._own.changes)
        square = np.array([self._own_square(self._own.changes)])
        self._sum(square)
        if not math.isfinite(speed := math.sqrt(abs(square[0]) / self._norm)):
            raise self._collapse(index * self.model.schedule.sample)
        fastest = max(self._stiffness.under(laser) for laser in self._fields.of_sample(index, 1))
        return _SHARE * self._error_for(speed), min(self.model.schedule.step, STABLE_TURN / max(fastest, 1e-30))

    def _try(self, step: float, laser: tuple[Laser, ...], at_sample: bool) -> float:
        """Leaves the new state in the motion."""
        motion, own, verdict = self.motion, self._own, self._verdict
        for point, light in enumerate(laser):
            slope = self._exponential.prepare(step, point)
            own.to_values()
            if at_sample and point == 3:
                motion.reshape(1.0, motion.symmetric)  # the steps' errors spoil C's symmetry; once a sample will do
                own.to_components()
            motion.evaluate(light.electric)
            own.finish(slope)
            self._losses[point + 1] = self._own_losses()
        self._exponential.error(own.changes, step)
        np.dot(_SIMPSON, self._losses[:-1], out=verdict[:-2])
        verdict[-2], verdict[-1] = self._own_square(own.changes), self._own_norm()
        self._sum(verdict)
        self._lost, square, self._new_norm = step * verdict[:-2], float(verdict[-2]) / self._norm, float(verdict[-1])
        return math.sqrt(square) if square < math.inf else math.inf

    def _accept(self, laser: Laser) -> None:
        self.absorbed += self._lost
        self.norm_error += math.log(self._new_norm / (self._norm - self._lost.sum()))
        self._keep(self._new_norm)

    def _restart(self, laser: Laser) -> None:
        self._own.to_components()
        self.motion.evaluate(laser.electric)
        self._own.finish(self._exponential.last_slope)
        self._losses[-1] = self._own_losses()
        self._keep(float(self._world.sum(self._own_norm())))

    def _keep(self, norm: float) -> None:
        self._exponential.accept()
        self._norm, self._losses[0] = norm or math.nan, self._losses[-1]

    def _own_square(self, components: np.ndarray) -> float:
        """What this rank adds to 2‖X‖². For a change, that is between one and two times its squared size in Ψ."""
        return 2 * self._own.weight * square_sum(components, 0, components.shape[1])

    def _own_norm(self) -> float:
        twice_counted = np.vdot(self.motion.inner, self.motion.inner).real if self._world.is_root else 0.0
        return self._own_square(self._own.components) - twice_counted

    def _own_losses(self) -> RealArray:
        """What this rank adds to −d(norm)/dt, for each inner function."""
        local, inner = self.motion.local, self.motion.inner
        if self._world.is_root and local.absorbs_inner:
            return local.losses - 4 * np.sum(inner.conj() * (inner @ local.inner_absorber), axis=0).real
        return local.losses

    def _remedies(self) -> str:
        return "a larger time.tolerance, or fewer method.orbitals or method.ion_levels"

    def _compile(self) -> None:
        """Run every loop once, so that compiling counts as set-up and not as stepping."""
        self._exponential.error(self._own.changes, self.step)
        self._exponential.rate(self._own.changes)
        self._own_square(self._own.changes)
        self.sums.density()
