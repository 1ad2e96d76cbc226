"""The choice of an exponential step's length, from its error and from its stability."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from hpcrnot.errors import RunError
from hpcrnot.model.laser import Laser, StepFields
from hpcrnot.model.model import Model
from hpcrnot.solving.solver import Solver
from hpcrnot.space.operators import Operators

_SAFETY, _MOST_GROWTH, _MOST_SHRINKING = 0.9, 2.0, 0.2
_SHORTEST = 1e-10  # of the longest step
_MOST_TRIES = 3000  # for each longest step that would fit a sample
_MOST_PLANNED = 64  # steps for which the field is computed at once
# The steps' errors add up over a run, so one step gets only a share of the tolerance. For a slow Ψ that share follows
# its speed ‖dΨ/dt‖, so that a weak signal is as clean as a strong one. The floor is for a state at rest.
_LARGEST_SHARE, _SHARE_FOR_SPEED, _AT_REST = 0.05, 2.0, 1e-6
# For the bound that follows the acceleration. They make the error about the tolerance on the jobs of docs/speed.md.
_SHARE_FOR_ACCELERATION, _HALVED_AFTER = 1.5, 40.0  # the second is a time
_LEAST_ACCELERATION = 0.01  # times the speed, as some motions do not radiate
STABLE_TURN = 2.6  # radians a step; Runge-Kutta's limit is 2√2
_LOOKS = 256  # at the field


@dataclass
class Acceleration:
    """That of the dipole, since Ψ began to move. Users judge a run's error against its size.

    Slow light moves Ψ far more than it accelerates it, and in a long run the errors of the lines' phases add up.
    """

    square: float = 0.0  # ∫ a² dt
    duration: float = 0.0

    def add(self, acceleration: float, duration: float, speed: float) -> None:
        if speed > _AT_REST:
            self.square += acceleration**2 * duration
            self.duration += duration

    def share(self, speed: float) -> float:
        """The most of the tolerance that a step may have."""
        size = max(math.sqrt(self.square / (self.duration or 1.0)), _LEAST_ACCELERATION * speed)
        return max(_SHARE_FOR_ACCELERATION * size / (1 + self.duration / _HALVED_AFTER), _AT_REST)


class ControlledStep(ABC):
    """A subclass holds the state, and gives all ranks the same numbers, so that they take the same decisions."""

    def __init__(self, model: Model, tolerance: float) -> None:
        self.model, self.tolerance = model, tolerance
        self.step, self.accepted, self.rejected = model.schedule.step, 0, 0
        self.norm_error = 0.0  # as `Solver.norm_error` describes
        self._fields = StepFields(model)
        self._evaluated_for: int | None = None  # the sample whose field the first slope has

    def evaluate_for(self, index: int) -> None:
        """Have the first slope be that under the laser of sample `index`."""
        if self._evaluated_for != index:
            self._restart(self._fields.at_sample(index))
            self._evaluated_for = index

    def advance(self, index: int) -> None:
        """Go to the next sample in equal steps, and plan what is left anew whenever their length has to change."""
        self.evaluate_for(index)
        start, duration = index * self.model.schedule.sample, self.model.schedule.sample
        allowed, longest = self._limits(index)
        self.step, done, tries = min(self.step, longest), 0.0, 0
        most_tries = _MOST_TRIES * _steps_for(duration, longest)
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
                error = self._try(step, (middle, middle, end, landing), at_sample=not left)
                change = _SAFETY * (allowed / max(error, 1e-300)) ** 0.25
                self.step = min(step * min(max(change, _MOST_SHRINKING), _MOST_GROWTH), longest)
                tries += 1
                if self.step < _SHORTEST * self.model.schedule.step or tries > most_tries:
                    raise self._collapse(start + done)
                if error > allowed:
                    self.rejected += 1
                    break
                done += step
                self.accepted += 1
                self._accept(landing)
                if not left:
                    self._evaluated_for = index + 1
                    return
                if _steps_for(duration - done, self.step) < 0.7 * left:
                    break

    @abstractmethod
    def _restart(self, laser: Laser) -> None:
        """Find the first slope of the present state, under this laser."""

    @abstractmethod
    def _limits(self, index: int) -> tuple[float, float]:
        """The error that a step of this sample may have, and the longest step that is stable."""

    @abstractmethod
    def _try(self, step: float, laser: tuple[Laser, ...], at_sample: bool) -> float:
        """Returns the error of a step with this laser at its four trial points; infinite where it would be NaN."""

    @abstractmethod
    def _accept(self, laser: Laser) -> None:
        """Go on from the last try, which ended under this laser."""

    @abstractmethod
    def _remedies(self) -> str:
        """The keys to change if the step collapses, as words that follow "Try"."""

    def _error_for(self, speed: float, slack: float = 1.0) -> float:
        """The error that a step may have at this ‖dΨ/dt‖. `slack` is how far the estimate overstates a slow Ψ's."""
        return self.tolerance * min(_SHARE_FOR_SPEED * max(speed, _AT_REST) * slack, _LARGEST_SHARE)

    def _collapse(self, time: float) -> RunError:
        return RunError(
            f"the time step collapsed to {self.step:.1e} at t = {time:.6g}: the solver cannot hold "
            f"time.tolerance = {self.tolerance:g} there. Try {self._remedies()}"
        )


class AdaptiveSolver(Solver):
    """A solver whose state a `ControlledStep` holds."""

    @property
    @abstractmethod
    def step(self) -> ControlledStep: ...

    @property
    def steps(self) -> int:
        return self.step.accepted

    @property
    def tries(self) -> int:
        return self.step.accepted + self.step.rejected

    @property
    def norm_error(self) -> float:
        return self.step.norm_error

    def advance(self, index: int) -> None:
        if kick := self.model.kicks.get(index):
            self.kick(kick)
        self.step.advance(index)


def norm_lost(step: float, losses: list[float]) -> float:
    """The norm that a step loses, from −d(norm)/dt at its start and its first three trial points."""
    return step / 6 * (losses[0] + 2 * losses[1] + 2 * losses[2] + losses[3])


def _steps_for(duration: float, step: float) -> int:
    return max(math.ceil(duration / step - 1e-9), 1)


class OneElectronStiffness:
    """How fast v − iΓ and the laser turn, which a step takes explicitly. That bounds it, whatever the tolerance.

    It counts all over the box, as round-off would grow even where no electron is.
    """

    def __init__(self, operators: Operators) -> None:
        # Of the potential only the range counts, as the equations cancel a constant.
        self._potential, self._absorber, self._reach, self._momentum = operators.extremes

    def under(self, laser: Laser) -> float:
        """The highest frequency under that laser."""
        push = abs(laser.vector_potential)
        driven = abs(laser.electric) * self._reach + push * (self._momentum + push / 2)
        return math.hypot(self._potential + driven, self._absorber)

    def stable_steps(self, model: Model, gauge: str) -> float:
        """The steps that the box and the laser alone ask for, over the whole run."""
        end = model.schedule.end
        lit = min(model.field.end, end)
        times = np.random.default_rng(0).uniform(0, lit, _LOOKS)  # even ones might keep step with the carrier
        if gauge == "length":
            during = [self.under(Laser(electric=field)) for field in model.field.electric(times)]
        else:
            during = [self.under(Laser(vector_potential=one)) for one in model.field.vector_potential(times)]
        return (lit * float(np.mean(during)) + (end - lit) * self.under(Laser())) / STABLE_TURN
