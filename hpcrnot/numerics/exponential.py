"""Krogstad's fourth-order exponential step for dy/dt = L·y + F(y, t), with a diagonal L.

The method is that of S. Krogstad, J. Comput. Phys. 203, 75 (2005). L is taken exactly, however large it is, and a
stationary y stays exactly where it is. With L = 0 it is the classical Runge-Kutta step.

A step evaluates F at four trial points, two at its middle and two at its end. The last is the new y, whose F serves
twice: the difference that it would make in place of the one before estimates the error, and it is the next step's
first.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hpcrnot.arrays import ComplexArray, IndexArray, RealArray, aligned_zeros
from hpcrnot.numerics.jit.decorator import compiled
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


class _Sum(NamedTuple):
    """Σ factors[i] · term number terms[i]."""

    terms: IndexArray
    factors: ComplexArray


class ExponentialStep:
    """For one array, of shape (rows, width) with a width of whole quads. `linear` is L, and the same for each row.

    To begin, put y in `trial`, write its F into `last_slope`, and `accept`. Then for each trial point in turn,
    `prepare` it and write its F into the array that this returns.
    """

    def __init__(self, linear: ComplexArray, trial: ComplexArray) -> None:
        self.trial = trial
        self._linear, self._terms = linear, aligned_zeros(6, *trial.shape)
        self._slopes, self.last_slope = list(self._terms[_F2:]), self._terms[_F5]
        self._sums = lru_cache(_KEPT_LENGTHS)(self._sums_for)
        self._rate = _Sum(np.array([_Y, _F1]), np.stack([linear, np.ones_like(linear)]))

    def prepare(self, step: float, point: int) -> ComplexArray:
        """Put that trial point, from 0 to 3, in `trial`."""
        _add_up(self.trial, self._terms, *self._sums(step)[point])
        return self._slopes[point]

    def error(self, out: ComplexArray, step: float) -> None:
        """Of the new y: its difference from that of a third-order step."""
        _add_up(out, self._terms, *self._sums(step)[-1])

    def rate(self, out: ComplexArray) -> None:
        """dy/dt at the accepted y."""
        _add_up(out, self._terms, *self._rate)

    def accept(self) -> None:
        self._terms[_Y], self._terms[_F1] = self.trial, self.last_slope

    def _sums_for(self, step: float) -> list[_Sum]:
        half, psi1, psi2, _ = phi_functions(step / 2 * self._linear)
        whole, phi1, phi2, phi3 = phi_functions(step * self._linear)
        middle, last = step * (2 * phi2 - 4 * phi3), step * (4 * phi3 - phi2)
        sums = [
            {_Y: half, _F1: step / 2 * psi1},
            {_Y: half, _F1: step * (psi1 / 2 - psi2), _F2: step * psi2},
            {_Y: whole, _F1: step * (phi1 - 2 * phi2), _F3: 2 * step * phi2},
            {_Y: whole, _F1: step * (phi1 - 3 * phi2 + 4 * phi3), _F2: middle, _F3: middle, _F4: last},
            {_F4: last, _F5: -last},
        ]
        return [_Sum(np.array(list(one)), np.stack(list(one.values()))) for one in sums]


@compiled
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
def _add_up(out: ComplexArray, terms: ComplexArray, chosen: IndexArray, factors: ComplexArray) -> None:
    width = out.shape[1]
    for row in range(0, out.size, width):
        for x in range(0, width, LANES):
            total = load(terms, chosen[0] * out.size + row + x) * load(factors, x)
            for i in range(1, len(chosen)):
                total += load(terms, chosen[i] * out.size + row + x) * load(factors, i * width + x)
            store(out, row + x, total)
