"""Krogstad's fourth-order exponential step for dy/dt = L·y + F(y, t).

The method is that of S. Krogstad, J. Comput. Phys. 203, 75 (2005). L may be as large as it likes, and a
stationary y stays exactly where it is. With L = 0 it is the classical Runge-Kutta step.

A step evaluates F at four trial points, two at its middle and two at its end. The last is the new y, whose F serves
twice: the difference that it would make in place of the one before estimates the error, and it is the next step's
first.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from hpcrnot.arrays import ComplexArray, IndexArray, RealArray, aligned_zeros
from hpcrnot.numerics.jit.decorator import allocating, compiled
from hpcrnot.numerics.simd import LANES, load, store

_KEPT_LENGTHS = 6  # of steps whose factors are remembered; most are a sample over a few whole numbers
_SERIES_TERMS = 18  # which leave 1/21! below |z| = 1
_Y, _F1, _F2, _F3, _F4, _F5 = range(6)
_DAMPED_ABOVE, _DAMPING = 5.0, 0.1  # hartree, and the share of the excess


def damping(energies: RealArray) -> RealArray:
    """The step can amplify modes that turn several times within it. So L damps them at these rates.

    F gives that back, and the equations stay the same.
    """
    return _DAMPING * np.maximum(energies - _DAMPED_ABOVE, 0)


class Stage(NamedTuple):
    """Σ weights[i, k] · φₖ(fraction · step · L) · term number terms[i], with a further factor `step` for each slope."""

    fraction: float
    terms: IndexArray
    weights: RealArray  # shape (terms, 4)

    @staticmethod
    def of(fraction: float, weights: dict[int, tuple[float, ...]]) -> "Stage":
        return Stage(fraction, np.array(list(weights)), np.array(list(weights.values()), float))

    def weights_for(self, step: float) -> RealArray:
        """The weights, with those of the slopes multiplied by the step."""
        return self.weights * np.where(self.terms == _Y, 1.0, step)[:, None]


_EXP, _MIDDLE = (1, 0, 0, 0), (0, 0, 2, -4)
_STAGES = (  # the four trial points, and the estimate of the error
    Stage.of(0.5, {_Y: _EXP, _F1: (0, 0.5, 0, 0)}),
    Stage.of(0.5, {_Y: _EXP, _F1: (0, 0.5, -1, 0), _F2: (0, 0, 1, 0)}),
    Stage.of(1.0, {_Y: _EXP, _F1: (0, 1, -2, 0), _F3: (0, 0, 2, 0)}),
    Stage.of(1.0, {_Y: _EXP, _F1: (0, 1, -3, 4), _F2: _MIDDLE, _F3: _MIDDLE, _F4: (0, 0, -1, 4)}),
    Stage.of(1.0, {_F4: (0, 0, -1, 4), _F5: (0, 0, 1, -4)}),
)

# It fills its first array, shaped like y, from the second, which holds y and its slopes: shape (terms, *y.shape).
Sum = Callable[[ComplexArray, ComplexArray], None]


class StiffPart(ABC):
    """L. The step asks only for functions of it, so it may be diagonal, banded or anything else."""

    @abstractmethod
    def sums(self, stages: Sequence[Stage], step: float) -> list[Sum]:
        """A `Sum` for each stage. They are kept for later steps of that length, so factors are worth preparing."""

    @abstractmethod
    def rate(self, out: ComplexArray, terms: ComplexArray) -> None:
        """The `Sum` L · terms[0] + terms[1]."""


class Diagonal(StiffPart):
    """An L that multiplies each row of y by `linear`, whose length is a number of whole quads."""

    def __init__(self, linear: ComplexArray) -> None:
        self._linear, self._rate = linear, (np.array([_Y, _F1]), np.stack([linear, np.ones_like(linear)]))

    def sums(self, stages: Sequence[Stage], step: float) -> list[Sum]:
        phis = {
            part: phi_functions(part * step * self._linear).view(float) for part in {one.fraction for one in stages}
        }
        return [
            partial(_add_up, one.terms, (one.weights_for(step) @ phis[one.fraction]).view(complex)) for one in stages
        ]

    def rate(self, out: ComplexArray, terms: ComplexArray) -> None:
        _add_up(*self._rate, out, terms)


class ExponentialStep:
    """The step of one array y, of shape (rows, width).

    To begin, put y in `trial`, write its F into `last_slope`, and `accept`. Then for each trial point in turn,
    `prepare` it and write its F into the array that this returns.
    """

    def __init__(self, stiff: StiffPart, trial: ComplexArray) -> None:
        self.trial, self._stiff, self._terms = trial, stiff, aligned_zeros(6, *trial.shape)
        self._slopes, self.last_slope = list(self._terms[_F2:]), self._terms[_F5]
        self._sums = lru_cache(_KEPT_LENGTHS)(partial(stiff.sums, _STAGES))

    def prepare(self, step: float, point: int) -> ComplexArray:
        """Put that trial point, from 0 to 3, in `trial`."""
        self._sums(step)[point](self.trial, self._terms)
        return self._slopes[point]

    def error(self, out: ComplexArray, step: float) -> None:
        """Fill `out` with the new y's difference from that of a third-order step."""
        self._sums(step)[-1](out, self._terms)

    def rate(self, out: ComplexArray) -> None:
        """Fill `out` with dy/dt at the accepted y."""
        self._stiff.rate(out, self._terms)

    def accept(self) -> None:
        self._terms[_Y], self._terms[_F1] = self.trial, self.last_slope


@allocating
def phi_functions(arguments: ComplexArray) -> ComplexArray:
    """The rows are φ₀ = exp z to φ₃, where φₖ₊₁ = (φₖ − 1/k!) / z."""
    values = np.empty((4, len(arguments)), np.complex128)
    for i, z in enumerate(arguments):
        if abs(z) < 1:  # the differences would cancel, so the recurrence runs down from the series of φ₃
            series = 1.0 + 0.0j
            for k in range(_SERIES_TERMS + 2, 3, -1):
                series = 1 + series * z * (1 / k)
            values[3, i] = series * (1 / 6)
            values[2, i] = 0.5 + z * values[3, i]
            values[1, i] = 1 + z * values[2, i]
            values[0, i] = 1 + z * values[1, i]
        else:
            values[0, i] = np.exp(z)
            values[1, i] = (values[0, i] - 1) / z
            values[2, i] = (values[1, i] - 1) / z
            values[3, i] = (values[2, i] - 0.5) / z
    return values


@compiled
def _add_up(chosen: IndexArray, factors: ComplexArray, out: ComplexArray, terms: ComplexArray) -> None:
    width = out.shape[1]
    for row in range(0, out.size, width):
        for x in range(0, width, LANES):
            total = load(terms, chosen[0] * out.size + row + x) * load(factors, x)
            for i in range(1, len(chosen)):
                total += load(terms, chosen[i] * out.size + row + x) * load(factors, i * width + x)
            store(out, row + x, total)
