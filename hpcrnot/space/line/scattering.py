"""The scattering states of any potential on the line, which is taken as constant over each cell."""

import cmath

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray
from hpcrnot.numerics.jit.decorator import compiled
from hpcrnot.space.coulomb import SLOWEST, outgoing_waves
from hpcrnot.space.line.grid import Grid


def scattering_bras(grid: Grid, potential: RealArray, momenta: RealArray) -> ComplexArray:
    """⟨k|x⟩ for an electron that ends with the momentum k, shape (momenta, points). The potential vanishes far away.

    Time runs backward in a bra: it is the wave that comes in from the side to which the electron leaves.
    """
    bras, speeds = np.empty((len(momenta), grid.points), complex), np.maximum(abs(momenta), SLOWEST)
    potential = potential - np.pad(np.diff(potential, 2), 1) / 24  # which undoes the blur of the cells
    for side, chosen in ((1, momenta >= 0), (-1, momenta < 0)):
        bras[chosen] = _from_the_right(grid, potential[::side].copy(), speeds[chosen])[:, ::side]
    return bras


def _from_the_right(grid: Grid, potential: RealArray, speeds: RealArray) -> ComplexArray:
    edge = float(grid.x[-1])
    (_, (leftward,)), ((inverse,), (rightward,)) = (
        outgoing_waves(speeds, -edge * potential[end], edge, 1) for end in (0, -1)
    )
    waves, slopes = np.empty((len(speeds), grid.points), complex), -leftward
    _march(waves, slopes, speeds, potential, grid.spacing)
    incoming = (slopes - rightward) / (-2j * speeds)  # by its Wronskian with the outgoing wave
    return waves * (inverse / incoming / np.sqrt(2 * np.pi))[:, None]


@compiled
def _march(waves: ComplexArray, slopes: ComplexArray, speeds: RealArray, potential: RealArray, spacing: float) -> None:
    """Takes ψ′/ψ from the first point to the last, where ψ = 1. Only ratios are formed, so no barrier overflows."""
    points = len(potential)
    for row in range(len(speeds)):
        slope, gain = slopes[row], 1.0 + 0j
        for point in range(points):
            local = cmath.sqrt(complex(speeds[row] ** 2 - 2 * potential[point], 1e-30))
            cosine, sine = cmath.cos(local * spacing / 2), cmath.sin(local * spacing / 2)
            if point:  # over the left half of its cell
                step = cosine + sine / local * slope
                slope = (cosine * slope - local * sine) / step
                waves[row, point - 1] = 1 / (gain * step)
            if point < points - 1:
                gain = cosine + sine / local * slope
                slope = (cosine * slope - local * sine) / gain
        slopes[row], waves[row, points - 1] = slope, 1.0
        for point in range(points - 2, -1, -1):
            waves[row, point] *= waves[row, point + 1]
