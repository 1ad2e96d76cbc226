"""TDRNOT's exponential step.

Its error estimate is summed over the ranks, so all choose the same steps. A step allocates no array of the grid's size,
unless its length changes or the basis is renewed.
"""

import math

import numpy as np

from hpcrnot.arrays import ComplexArray
from hpcrnot.model.laser import Laser
from hpcrnot.model.model import Model
from hpcrnot.numerics.exponential import Diagonal, ExponentialStep
from hpcrnot.numerics.matrices import highest_level
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.solving.control import STABLE_TURN, Acceleration, ControlledStep, OneElectronStiffness, norm_lost
from hpcrnot.solving.natural import natural_form, orthonormalised
from hpcrnot.space.space import Space
from hpcrnot.tdrnot.motion import Motion
from hpcrnot.tdrnot.regular import SMALLEST_AMPLITUDE

_SKEW = {False: 0.2, True: 1e-7}  # beyond this, the orbitals are made orthonormal or, if published, natural again
_REFERENCE_SLACK = 0.5  # hartree; the reference follows an energy that has moved further than this
_ENOUGH_FOR_RINGING = 8  # orbitals; with fewer, the same estimate leaves more error in the phases after a pulse
_ROUND_OFF = 1e-14  # of Ψ; a smaller bound would buy steps and no digits
# Of the error allowed on the sphere. Its step leaves the fast modes undamped that each change of length excites.
_IF_BANDED = 0.45
_IF_PUBLISHED = 0.5  # of the error allowed; these equations leave more error for the same estimate


class AdaptiveStep(ControlledStep):
    """Holds the state. Between calls, `motion` has it too, and is evaluated there."""

    def __init__(self, model: Model, space: Space, motion: Motion, tolerance: float, watch: Stopwatch) -> None:
        super().__init__(model, tolerance)
        self.motion, self._world = motion, motion.world
        # On the sphere, a kick gives the acceleration a part that is too fast for any step, so it is no yardstick.
        self._space, self.acceleration = space, None if space.has_shells else Acceleration()
        self.phase = 0.0  # the true Ψ is exp(−i·phase) times that of the orbitals and S
        self._stiffness = OneElectronStiffness(motion.operators)
        self._components = ExponentialStep(motion.division.stiff, motion.division.components)
        flat = motion.flat_coefficients
        self._coefficients = ExponentialStep(Diagonal(np.zeros_like(flat[0])), flat)
        self._flat_change = np.zeros_like(flat)
        self._sum = watch.timed("communication", self._world.sum_in_place)
        self._world.root_first(self._compile)

    def take(self, coefficients: ComplexArray) -> None:
        """Go on from S, and from the orbitals that have been put into the motion's division."""
        self.motion.coefficients[:] = coefficients
        self._restart(Laser())
        self._evaluated_for = None

    def take_any(self, orbitals: ComplexArray, coefficients: ComplexArray, norm: float) -> None:
        """Go on from all the `orbitals` and S, in any basis and of any size."""
        self.take(self._renew(orbitals, coefficients, norm))

    def advance(self, index: int) -> None:
        if index == 0 and self.acceleration:  # the state may come from another run
            self.acceleration = Acceleration()
        super().advance(index)
        self.phase += self.motion.reference_energy * self.model.schedule.sample

    def _limits(self, index: int) -> tuple[float, float]:
        motion = self.motion
        self._components.rate(motion.division.changes)
        self._coefficients.rate(self._flat_change)
        # Rank 0's numbers count, so that all ranks take the same decisions.
        own = (motion.energy, self._fastest_turn(index)) if self._world.is_root else (0.0, 0.0)
        acceleration = self._own_acceleration(index) if self.acceleration else 0.0
        shared = np.array([motion.square_size(self._flat_change) / self._norm, acceleration / self._norm, *own])
        self._sum(shared)
        square_speed, acceleration, energy, fastest = shared.tolist()
        if abs(energy - motion.reference_energy) > _REFERENCE_SLACK:
            motion.reference_energy, self._evaluated_for = energy, None
            self.evaluate_for(index)
            return self._limits(index)
        if not math.isfinite(square_speed + fastest):
            raise self._collapse(index * self.model.schedule.sample)
        if self.acceleration:
            self.acceleration.add(acceleration, self.model.schedule.sample, math.sqrt(square_speed))
        longest = min(self.model.schedule.step, STABLE_TURN / fastest)
        return self._allowed_error(index, math.sqrt(square_speed)), longest

    def _own_acceleration(self, index: int) -> float:
        """What this rank's columns add to that of the dipole."""
        norm, _, force = self._space.moments(self.motion.density())
        return force + 2 * norm * (self.model.sampled_field(index) if index >= 0 else 0.0)

    def _allowed_error(self, index: int, speed: float) -> float:
        # Each weak orbital adds fast, harmless motion to the estimate. Under the laser that gives no slack of itself:
        # the field turns the orbitals' far tails, whose errors weigh little in the estimate but reach the atom.
        rows, is_dark = self.motion.sectors.rows, index * self.model.schedule.sample >= self.model.field.end
        slack = max(rows - 1, 1)
        allowed = self._error_for(speed, slack if is_dark else 1)
        if self.acceleration:
            of_ringing = min(rows / _ENOUGH_FOR_RINGING, 1) if is_dark else 1
            share = slack * of_ringing * self.acceleration.share(speed)
            allowed = min(allowed, max(self.tolerance * share, _ROUND_OFF))
        else:
            allowed *= _IF_BANDED
        return allowed * (_IF_PUBLISHED if self.motion.published else 1.0)

    def _fastest_turn(self, index: int) -> float:
        """The highest frequency in F. Found by trial, that limit would leave noise at the size of the tolerance."""
        motion = self.motion
        highest = highest_level(motion.one_electron, motion.overlap)
        of_box = max(self._stiffness.under(laser) for laser in self._fields.of_sample(index, 1))
        return max(2 * highest + motion.repulsion - motion.reference_energy, of_box, 1e-30)

    def _try(self, step: float, laser: tuple[Laser, ...], at_sample: bool) -> float:
        """Leaves the new state in `motion`."""
        motion, components, coefficients = self.motion, self._components, self._coefficients
        losses = [self._loss]
        for point, light in enumerate(laser):
            slopes = components.prepare(step, point), coefficients.prepare(step, point)
            motion.division.to_points()
            if at_sample and point == 3:
                # As a restart from the orbitals will, which is then the same bit for bit.
                motion.division.to_basis()
            motion.evaluate(*slopes, light)
            losses.append(motion.loss)
        components.error(motion.division.changes, step)
        coefficients.error(self._flat_change, step)
        verdict = np.array([motion.square_size(self._flat_change) / self._norm, motion.skew > _SKEW[motion.published]])
        self._sum(verdict)
        square, skewed = verdict.tolist()
        self._is_skewed, self._expected_norm = skewed > 0, self._norm - norm_lost(step, losses)
        return math.sqrt(square) if square < math.inf else math.inf

    def _accept(self, laser: Laser) -> None:
        motion = self.motion
        self.norm_error += math.log(motion.norm / self._expected_norm)
        if self._is_skewed:
            motion.coefficients[:] = self._renew(motion.division.whole(), motion.coefficients, motion.norm)
            self._restart(laser)
        else:
            self._keep()

    def _renew(self, orbitals: ComplexArray, coefficients: ComplexArray, norm: float) -> ComplexArray:
        """Put the orbitals into the division, in the ideal basis of the equations. Returns S in that basis."""
        motion, weight = self.motion, self.motion.operators.weight
        if motion.published:
            orbitals, amplitudes = natural_form(orbitals, coefficients, weight, motion.sign)
            orbitals *= np.maximum(amplitudes, SMALLEST_AMPLITUDE)[:, None] * np.sqrt(
                norm * (1 if motion.sign > 0 else 2)
            )
        else:
            orbitals, coefficients = orthonormalised(orbitals, coefficients, weight, motion.sectors)
            coefficients *= np.sqrt(norm)
        # Ranks on unlike processors might choose other phases.
        orbitals, coefficients = self._world.broadcast((orbitals, coefficients))
        motion.division.set_whole(orbitals)
        return coefficients

    def _restart(self, laser: Laser) -> None:
        """Find the first slope of the orbitals and S that `motion` holds."""
        self.motion.division.to_basis()
        self.motion.evaluate(self._components.last_slope, self._coefficients.last_slope, laser)
        self._keep()

    def _keep(self) -> None:
        self._components.accept()
        self._coefficients.accept()
        self._norm, self._loss = self.motion.norm or math.nan, self.motion.loss

    def _remedies(self) -> str:
        regular = 'method.equations = "regular", ' if self.motion.published else ""
        return f"{regular}a larger time.tolerance or fewer method.orbitals"

    def _compile(self) -> None:
        """Run every loop once on the empty state, so that compiling counts as set-up and not as stepping."""
        slopes = self._components.prepare(self.step, 0), self._coefficients.prepare(self.step, 0)
        self._components.rate(self.motion.division.changes)
        highest_level(self.motion.one_electron, self.motion.overlap)
        self.motion.rehearse(*(np.zeros_like(slope) for slope in slopes))
