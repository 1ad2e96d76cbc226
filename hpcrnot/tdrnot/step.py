"""TDRNOT's exponential step, and the control of its length."""

import math

import numpy as np

from hpcrnot.arrays import ComplexArray
from hpcrnot.errors import RunError
from hpcrnot.model.couplings import StepFields
from hpcrnot.model.model import Model
from hpcrnot.numerics.exponential import ExponentialStep
from hpcrnot.numerics.matrices import highest_level
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.tdrnot.motion import Motion
from hpcrnot.tdrnot.natural import natural_form, orthonormalised
from hpcrnot.tdrnot.regular import SMALLEST_AMPLITUDE
from hpcrnot.tdrnot.stiffness import STABLE_TURN, OneElectronStiffness

_SAFETY, _MOST_GROWTH, _MOST_SHRINKING = 0.9, 2.0, 0.2
_SHORTEST = 1e-10  # of the longest step
_MOST_TRIES = 3000  # for each longest step that would fit a sample
_MOST_PLANNED = 64  # steps for which the field is computed at once
_SKEW = {False: 0.2, True: 1e-7}  # beyond this, the orbitals are made orthonormal or, if published, natural again
_FRAME_SLACK = 0.5  # hartree; the frame follows an energy that has moved further than this
# The steps' errors add up over a run, so one step gets only a share of the tolerance. For a slow Ψ that share follows
# its speed ‖dΨ/dt‖, so that a weak signal is as clean as a strong one. The floor is for a state at rest.
_LARGEST_SHARE, _SHARE_FOR_SPEED, _AT_REST = 0.05, 2.0, 1e-6
_IF_PUBLISHED = 0.5  # of that share; these equations leave more error for the same estimate


class AdaptiveStep:
    """Holds the state. Between calls, `motion` has it too, and is evaluated there."""

    def __init__(self, model: Model, motion: Motion, tolerance: float, watch: Stopwatch) -> None:
        self.model, self.motion, self.tolerance, self._world = model, motion, tolerance, motion.world
        self.step, self.accepted, self.rejected = model.schedule.step, 0, 0
        self.phase = 0.0  # the true Ψ is exp(−i·phase) times that of the orbitals and S
        self.norm_error = 0.0  # as `Solver.norm_error` describes
        self._fields, self._stiffness = StepFields(model), OneElectronStiffness(motion.operators)
        self._spectra = ExponentialStep(motion.linear, motion.division.spectra)
        flat = motion.flat_coefficients
        self._coefficients = ExponentialStep(np.zeros_like(flat[0]), flat)
        self._flat_change = np.zeros_like(flat)
        self._evaluated_for: int | None = None  # the sample whose field the first slope has
        self._sum = watch.timed("communication", self._world.sum_in_place)
        self._world.root_first(self._compile)

    def take(self, coefficients: ComplexArray) -> None:
        """Go on from S, and from the orbitals that have been put into the motion's division."""
        self.motion.coefficients[:] = coefficients
        self._restart(0.0, 0.0)
        self._evaluated_for = None

    def take_any(self, orbitals: ComplexArray, coefficients: ComplexArray, norm: float) -> None:
        """Go on from all the `orbitals` and S, in any basis and of any size."""
        self.take(self._renew(orbitals, coefficients, norm))

    def evaluate_for(self, index: int) -> None:
        """With the field of that sample."""
        if self._evaluated_for != index:
            self._restart(*self._fields.at_sample(index))
            self._evaluated_for = index

    def advance(self, index: int) -> None:
        """Go to the next sample in equal steps, and plan what is left anew whenever their length has to change."""
        self.evaluate_for(index)
        start, duration = index * self.model.schedule.sample, self.model.schedule.sample
        allowed, longest = self._limits(index)
        self.step, done, tries = min(self.step, longest), 0.0, 0
        while True:
            count = _steps_for(duration - done, self.step)
            step, planned = (duration - done) / count, min(count, _MOST_PLANNED)
            whole = not done and planned == count
            laser = (
                self._fields.of_sample(index, count) if whole else self._fields.starting(start + done, step, planned)
            )
            for taken in range(planned):
                left = count - taken - 1
                middle, end = laser[2 * taken + 1 : 2 * taken + 3]
                landing = end if left else self._fields.at_sample(index + 1)
                error, skewed, expected_norm = self._try(step, (middle, middle, end, landing), at_sample=not left)
                change = _SAFETY * (allowed / max(error, 1e-300)) ** 0.25
                self.step = min(step * min(max(change, _MOST_SHRINKING), _MOST_GROWTH), longest)
                tries += 1
                if self.step < _SHORTEST * self.model.schedule.step or tries > _MOST_TRIES * _steps_for(
                    duration, longest
                ):
                    raise RunError(self._collapse(start + done))
                if error > allowed:
                    self.rejected += 1
                    break
                done += step
                self._accept(expected_norm, landing if skewed else None)
                if not left:
                    self.phase += self.motion.frame_energy * duration
                    self._evaluated_for = index + 1
                    return
                if _steps_for(duration - done, self.step) < 0.7 * left:
                    break

    def _limits(self, index: int) -> tuple[float, float]:
        """The error that a step of this sample may have, and the longest step that is stable."""
        motion = self.motion
        self._spectra.rate(motion.division.changes)
        self._coefficients.rate(self._flat_change)
        # Rank 0's numbers count, so that all ranks take the same decisions.
        own = (motion.energy, self._fastest_turn(index)) if self._world.is_root else (0.0, 0.0)
        shared = np.array([motion.square_size(self._flat_change) / self._norm, *own])
        self._sum(shared)
        square_speed, energy, fastest = shared.tolist()
        if abs(energy - motion.frame_energy) > _FRAME_SLACK:
            motion.frame_energy, self._evaluated_for = energy, None
            self.evaluate_for(index)
            return self._limits(index)
        if not math.isfinite(square_speed + fastest):
            raise RunError(self._collapse(index * self.model.schedule.sample))
        longest = min(self.model.schedule.step, STABLE_TURN / fastest)
        return self._allowed_error(index, math.sqrt(square_speed)), longest

    def _allowed_error(self, index: int, speed: float) -> float:
        share = _SHARE_FOR_SPEED * max(speed, _AT_REST)
        if index * self.model.schedule.sample >= self.model.field.end:
            # Each weak orbital adds fast, harmless motion to the estimate. Under the laser there is no such slack: it
            # turns the orbitals' far tails, whose errors weigh little in the estimate but reach the atom.
            share *= max(self.motion.sectors.rows - 1, 1)
        return self.tolerance * min(share, _LARGEST_SHARE) * (_IF_PUBLISHED if self.motion.published else 1.0)

    def _fastest_turn(self, index: int) -> float:
        """The highest frequency in F. Found by trial, that limit would leave noise at the size of the tolerance."""
        motion = self.motion
        highest = highest_level(motion.one_electron, motion.overlap)
        of_box = max(self._stiffness.under(*laser) for laser in self._fields.of_sample(index, 1))
        return max(2 * highest + motion.repulsion - motion.frame_energy, of_box, 1e-30)

    def _try(self, step: float, laser: tuple[tuple[float, float], ...], at_sample: bool) -> tuple[float, bool, float]:
        """Leave the new state in `motion`. Returns its error, whether its basis is skewed, and the norm to expect."""
        motion, spectra, coefficients = self.motion, self._spectra, self._coefficients
        losses = [self._loss]
        for point, (field, shift) in enumerate(laser):
            slopes = spectra.prepare(step, point), coefficients.prepare(step, point)
            motion.division.spectra_to_orbitals()
            if at_sample and point == 3:
                # As a restart from the orbitals will, which is then the same bit for bit.
                motion.division.orbitals_to_spectra()
            motion.evaluate(*slopes, field, shift)
            losses.append(motion.loss)
        spectra.error(motion.division.changes, step)
        coefficients.error(self._flat_change, step)
        verdict = np.array([motion.square_size(self._flat_change) / self._norm, motion.skew > _SKEW[motion.published]])
        self._sum(verdict)
        square, skewed = verdict.tolist()
        lost = step / 6 * (losses[0] + 2 * losses[1] + 2 * losses[2] + losses[3])
        return math.sqrt(square) if square < math.inf else math.inf, skewed > 0, self._norm - lost

    def _accept(self, expected_norm: float, renewal: tuple[float, float] | None) -> None:
        """`renewal` is the laser at the step's end, if the basis is to be renewed there."""
        motion = self.motion
        self.accepted += 1
        self.norm_error += math.log(motion.norm / expected_norm)
        if renewal:
            motion.coefficients[:] = self._renew(motion.division.whole(), motion.coefficients, motion.norm)
            self._restart(*renewal)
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

    def _restart(self, field: float, shift: float) -> None:
        """From the orbitals and S that `motion` holds."""
        self.motion.division.orbitals_to_spectra()
        self.motion.evaluate(self._spectra.last_slope, self._coefficients.last_slope, field, shift)
        self._keep()

    def _keep(self) -> None:
        self._spectra.accept()
        self._coefficients.accept()
        self._norm, self._loss = self.motion.norm or math.nan, self.motion.loss

    def _collapse(self, time: float) -> str:
        advice = 'method.equations = "regular", ' if self.motion.published else ""
        return (
            f"the time step collapsed to {self.step:.1e} at t = {time:.6g}: TDRNOT cannot hold "
            f"time.tolerance = {self.tolerance:g} there. Try {advice}a larger time.tolerance or fewer method.orbitals"
        )

    def _compile(self) -> None:
        """Run every loop once on the empty state, so that compiling counts as set-up and not as stepping."""
        slopes = self._spectra.prepare(self.step, 0), self._coefficients.prepare(self.step, 0)
        highest_level(self.motion.one_electron, self.motion.overlap)
        self.motion.rehearse(*(np.zeros_like(slope) for slope in slopes))


def _steps_for(duration: float, step: float) -> int:
    return max(math.ceil(duration / step - 1e-9), 1)
