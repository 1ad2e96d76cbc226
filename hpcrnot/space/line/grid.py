"""The grid of one electron's coordinate, the absorber on it, and the lengths that its FFTs like."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcrnot.arrays import LANES, RealArray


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

    @property
    def differences(self) -> RealArray:
        """The distances between points, shape (2n − 1,): entry i − j + n − 1 is x_i − x_j."""
        return np.arange(1 - self.points, self.points, dtype=float) * self.spacing

    @cached_property
    def k(self) -> RealArray:
        """Wave numbers in the FFT's order."""
        return np.asarray(2 * np.pi * np.fft.fftfreq(self.points, self.spacing), dtype=float)

    @cached_property
    def kinetic_energies(self) -> RealArray:
        """k²/2 for the wave numbers of a real FFT."""
        return self.k[: self.points // 2 + 1] ** 2 / 2

    def lopsided_weight(self, power: int) -> RealArray:
        """Neither even nor odd, so that states of both parities overlap with it, and can take their sign from that."""
        return np.linspace(1, 2, self.points) ** power


def filtered(rows: RealArray, factor: RealArray) -> RealArray:
    """Real rows, multiplied by an even function of k."""
    return np.fft.irfft(np.fft.rfft(rows) * factor, rows.shape[-1])


def fast_length(least: int, real: bool = True) -> int:
    """The next length with no prime factor beyond 5, or beyond 11 if not `real`."""
    from scipy.fft import next_fast_len

    return next_fast_len(least, real=real)


def padded_length(points: int) -> int:
    """The length of a convolution with w, which is not periodic: 2n − 1 or more. FFTW likes a power of two."""
    smooth = LANES * fast_length(-(-(2 * points - 1) // LANES))
    power = 1 << (smooth - 1).bit_length()
    return power if power < 1.2 * smooth else smooth
