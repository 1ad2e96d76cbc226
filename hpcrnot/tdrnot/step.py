"""Lawson's fourth-order Runge-Kutta step, and the control of its length.

h(t) − iΓ is stiff, and is applied by split steps; the interaction goes in the Runge-Kutta stages. The slope at the
new point serves twice: to estimate the error (S. Balac and F. Mahé, Comput. Phys. Commun. 184, 1211 (2013)), and as
the next step's first stage.
"""

import math

import numpy as np

from hpcrnot.arrays import ComplexArray
from hpcrnot.errors import RunError
from hpcrnot.model.couplings import Couplings
from hpcrnot.model.model import Model
from hpcrnot.numerics.jit.decorator import compiled
from hpcrnot.numerics.stacks import add_scaled, combine, square_sum, stack
from hpcrnot.parallel.exchange import Exchange
from hpcrnot.parallel.stopwatch import Stopwatch
from hpcrnot.parallel.world import World
from hpcrnot.space.operators import Operators
from hpcrnot.tdrnot.motion import Motion, Slope
from hpcrnot.tdrnot.natural import natural_form, orthonormalised
from hpcrnot.tdrnot.regular import SMALLEST_AMPLITUDE

_SAFETY, _MOST_GROWTH, _MOST_SHRINKING = 0.9, 2.0, 0.2
_SHORTEST = 1e-10  # of the longest step
_MOST_TRIES = 3000  # for each longest step that would fit a sample
_MOST_PLANNED = 64  # steps for which the field is computed at once
# An orbital of amplitude below _WEAK hardly shows in the error of Ψ, but steps too long for it set it ringing, and
# that drowns weak signals. So errors then count more, by up to _MOST_CAUTION.
_WEAK, _MOST_CAUTION = 3e-4, 10.0
_SKEW = {"regular": 0.2, "published": 1e-7}  # beyond this, the orbitals are made orthonormal, or natural, again


class LawsonStep:
    """Holds the state: `orbitals` (this rank's), S and `norm`. Between calls, `motion` is evaluated at that state.

    The equations do not change with the scale of Ψ, so the norm is carried apart, and only the absorber changes it.
    """

    def __init__(
        self,
        model: Model,
        operators: Operators,
        world: World,
        count: int,
        equations: str,
        tolerance: float,
        planner: str,
        watch: Stopwatch,
    ) -> None:
        self.model, self.operators, self.world = model, operators, world
        self.equations, self.tolerance = equations, tolerance
        self.exchange = exchange = Exchange(world, watch)
        self.motion = motion = Motion(model, operators, exchange, count, equations, planner)
        points, own = operators.size, motion.share.count
        self.orbitals, self.coefficients = stack(own, points), np.zeros((count, count), complex)
        self.norm, self.step = 1.0, model.schedule.step
        self.accepted = self.rejected = 0
        self._caution = 1.0

        self._couplings = Couplings(model)
        self.split = operators.one_electron_step(2 * own, planner, watch)
        self._upper, self._lower = self.split.rows[:own], self.split.rows[own:]
        self._first, self._second, self._third, self._fourth, self._last = (motion.new_slope() for _ in range(5))
        self._defect, self._midway = stack(count, points), np.zeros_like(self.coefficients)
        self._own_defect = self._defect[motion.share.span]
        self._gather_defect = exchange.gatherer(self._defect)
        self._verdict = np.zeros(2)  # summed over the ranks, so that all take the same decisions
        self._sum = watch.timed("communication", world.sum_in_place)
        world.root_first(self._compile)

    def take(self, orbitals: ComplexArray, coefficients: ComplexArray, time: float) -> None:
        """Go on from this rank's `orbitals`, shape (own, points), and S."""
        self.orbitals[:, : self.operators.size] = orbitals
        self.coefficients[:] = coefficients
        self.refresh(time)

    def take_any(self, orbitals: ComplexArray, coefficients: ComplexArray, time: float) -> None:
        """Go on from all the `orbitals` and S, in any basis."""
        weight, sign = self.operators.weight, self.model.sign
        if self.motion.published:
            orbitals, amplitudes = natural_form(orbitals, coefficients, weight, sign)
            orbitals *= np.maximum(amplitudes, SMALLEST_AMPLITUDE)[:, None] * np.sqrt(1 if sign > 0 else 2)
        else:
            orbitals, coefficients = orthonormalised(orbitals, coefficients, weight)
        # Ranks on unlike processors might choose other phases.
        orbitals, coefficients = self.world.broadcast((orbitals, coefficients))
        self.take(orbitals[self.motion.share.span], coefficients, time)

    def refresh(self, time: float) -> None:
        self.motion.own[:] = self.orbitals
        self.motion.coefficients[:] = self.coefficients
        self.motion.evaluate(self._first, time)
        self.coefficients[:] = self.motion.coefficients

    def advance(self, index: int) -> None:
        """Go to the next sample in equal steps, and plan what is left anew whenever their length has to change."""
        start, duration = index * self.model.schedule.sample, self.model.schedule.sample
        longest, done, tries = self.model.schedule.step, 0.0, 0
        self._caution = max(_WEAK / max(self._weakest_amplitude(), _WEAK / _MOST_CAUTION), 1.0)
        while True:
            count = _steps_for(duration - done, self.step)
            step = (duration - done) / count
            planned = min(count, _MOST_PLANNED)
            if done or planned < count:
                fields, shifts = self._couplings.starting(start + done, step / 4, 4 * planned)
            else:
                fields, shifts = self._couplings.of_sample(index, 4 * count)
            for taken in range(planned):
                error, skewed, loss = self._try(start + done, step, fields[4 * taken :], shifts[4 * taken :])
                change = _SAFETY * (self.tolerance / max(error, 1e-300)) ** 0.25
                self.step = min(step * min(max(change, _MOST_SHRINKING), _MOST_GROWTH), longest)
                tries += 1
                if self.step < _SHORTEST * longest or tries > _MOST_TRIES * self.model.schedule.substeps:
                    raise RunError(self._collapse(start + done))
                if error > self.tolerance:
                    self.rejected += 1
                    break
                done += step
                self._accept(start + done, loss, skewed)
                left = count - taken - 1
                if not left:
                    return
                if change < 0.95 or _steps_for(duration - done, self.step) < 0.8 * left:
                    break

    def _weakest_amplitude(self) -> float:
        motion = self.motion
        if motion.published:
            return math.sqrt(motion.overlap.diagonal().real.min() / motion.norm)
        return np.linalg.svd(self.coefficients, compute_uv=False)[-1] / math.sqrt(motion.norm)

    def _try(self, time: float, step: float, fields: list[float], shifts: list[float]) -> tuple[float, bool, float]:
        """Leave the new state in `motion`. Returns its error, whether its basis is skewed, and −Δln(norm)."""
        motion, upper, lower, half = self.motion, self._upper, self._lower, step / 2
        first, second, third, fourth, last = self._first, self._second, self._third, self._fourth, self._last
        start, midway = self.coefficients, self._midway

        upper[:], lower[:] = self.orbitals, first.orbitals
        self.split.apply(half, fields, shifts)
        self._stage(second, time + half, upper, half, lower, start, first)
        self._stage(third, time + half, upper, half, second.orbitals, start, second)
        _weigh(lower, upper, step, lower, second.orbitals, third.orbitals)
        _weigh(midway, start, step, first.coefficients, second.coefficients, third.coefficients)
        add_scaled(upper, upper, step, third.orbitals)
        self.split.apply(half, fields[2:5], shifts[2:4])
        motion.own[:] = upper
        _add_scaled_matrix(motion.coefficients, start, step, third.coefficients)
        motion.evaluate(fourth, time + step)
        self._stage(last, time + step, lower, step / 6, fourth.orbitals, midway, fourth)

        # The error is that of Ψ, so each orbital's counts by its amplitude.
        add_scaled(self._own_defect, fourth.orbitals, -1.0, last.orbitals)
        self._gather_defect()
        self._verdict[0] = _square_defect(
            upper,
            self._defect,
            motion.coefficients,
            fourth.coefficients,
            last.coefficients,
            motion.share.start,
            self.operators.weight,
        ) / (motion.norm if motion.norm > 0 else math.nan)
        self._verdict[0] *= self._caution**2
        self._verdict[1] = motion.skew > _SKEW[self.equations]
        self._sum(self._verdict)
        square, skewed = self._verdict.tolist()
        error = step / 6 * math.sqrt(square) if square < math.inf else math.inf
        return error, skewed > 0, step / 6 * (first.loss + 2 * second.loss + 2 * third.loss + fourth.loss)

    def _stage(
        self,
        slope: Slope,
        time: float,
        base: ComplexArray,
        step: float,
        direction: ComplexArray,
        coefficients: ComplexArray,
        previous: Slope,
    ) -> None:
        add_scaled(self.motion.own, base, step, direction)
        _add_scaled_matrix(self.motion.coefficients, coefficients, step, previous.coefficients)
        self.motion.evaluate(slope, time)

    def _accept(self, time: float, loss: float, skewed: bool) -> None:
        self.accepted += 1
        self.norm *= math.exp(-loss)
        if skewed:
            self.take_any(self.motion.orbitals[:, : self.operators.size], self.motion.coefficients, time)
        else:
            self.orbitals[:], self.coefficients[:] = self.motion.own, self.motion.coefficients
            self._first, self._last = self._last, self._first

    def _collapse(self, time: float) -> str:
        advice = 'method.equations = "regular", ' if self.motion.published else ""
        return (
            f"the time step collapsed to {self.step:.1e} at t = {time:.6g}: TDRNOT cannot hold "
            f"time.tolerance = {self.tolerance:g} there. Try {advice}a larger time.tolerance or fewer method.orbitals"
        )

    def _compile(self) -> None:
        """Run every loop once on the empty state, so that compiling counts as set-up and not as stepping."""
        first = self._first
        self.motion.rehearse(self.motion.new_slope())
        self.split.apply(self.step, [0.0, 1.0, 0.0], [0.0, 0.0])
        add_scaled(self._upper, self._upper, 0.0, self._upper)
        _weigh(self._upper, self._upper, 0.0, self._upper, self._upper, self._upper)
        _add_scaled_matrix(self._midway, self._midway, 0.0, self._midway)
        _square_defect(self._upper, self._defect, self._midway, first.coefficients, first.coefficients, 0, 1.0)


def _steps_for(duration: float, step: float) -> int:
    return max(math.ceil(duration / step - 1e-9), 1)


@compiled
def _add_scaled_matrix(out: ComplexArray, base: ComplexArray, step: float, slope: ComplexArray) -> None:
    for j in range(out.shape[0]):
        for k in range(out.shape[1]):
            out[j, k] = base[j, k] + step * slope[j, k]


@compiled
def _weigh(
    out: ComplexArray, base: ComplexArray, step: float, first: ComplexArray, second: ComplexArray, third: ComplexArray
) -> None:
    """The Runge-Kutta sum, but for its last term."""
    for j in range(out.shape[0]):
        for k in range(out.shape[1]):
            slope = first[j, k] + (second[j, k] + third[j, k]) + (second[j, k] + third[j, k])
            out[j, k] = base[j, k] + complex(step / 6 * slope.real, step / 6 * slope.imag)


@compiled
def _square_defect(
    scratch: ComplexArray,
    defect: ComplexArray,
    coefficients: ComplexArray,
    fourth: ComplexArray,
    last: ComplexArray,
    start: int,
    weight: float,
) -> float:
    """This rank's part of the squared difference of two slopes of Ψ, given that of the orbitals' slopes."""
    combine(scratch, coefficients[start : start + len(scratch)], defect)
    square = 0.0
    for j in range(len(scratch)):
        square += 2 * weight * square_sum(scratch[j])
        for k in range(len(last)):
            square += abs(fourth[start + j, k] - last[start + j, k]) ** 2
    return square
