"""The grid of one electron's coordinate, and the absorber on it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcrnot.arrays import RealArray
from hpcrnot.job.settings import Absorber


@dataclass(frozen=True)
class Grid:
    points: int
    spacing: float

    @property
    def length(self) -> float:
        return self.points * self.spacing

    @cached_property
    def x(self) -> RealArray:
        """Symmetric about 0, which is a point only if their number is odd."""
        return (np.arange(self.points, dtype=float) - (self.points - 1) / 2) * self.spacing

    @cached_property
    def k(self) -> RealArray:
        """Wave numbers in the FFT's order."""
        return np.asarray(2 * np.pi * np.fft.fftfreq(self.points, self.spacing), dtype=float)


def absorber_profile(grid: Grid, absorber: Absorber) -> RealArray:
    """Γ(x), of the term −iΓ in each electron's Hamiltonian."""
    if absorber.width == 0:
        return np.zeros(grid.points)
    depth = np.maximum(0.0, np.abs(grid.x) - (grid.length / 2 - absorber.width))
    return absorber.strength * (depth / absorber.width) ** absorber.power
