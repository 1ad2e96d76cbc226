"""The laser field: E(t) and A(t), with E = −dA/dt and A(0) = 0."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hpcrnot.arrays import RealArray
from hpcrnot.job.settings import Job, Wave


@dataclass(frozen=True)
class WavePulse:
    """A(t) = A₀ f(t) sin(phase), in closed form."""

    wave: Wave

    def _envelope(self, t: RealArray) -> tuple[RealArray, RealArray]:
        """f and df/dt, for 0 ≤ t ≤ duration."""
        wave, half = self.wave, self.wave.duration / 2
        if wave.fwhm:
            rate = 2 * np.log(2) / wave.fwhm**2
            # Lowered by its value at the ends, so that A does not jump there.
            bell, foot = np.exp(-rate * (t - half) ** 2), np.exp(-rate * half**2)
            return (bell - foot) / (1 - foot), -2 * rate * (t - half) * bell / (1 - foot)
        ramp = 2 * np.pi * wave.ramp_cycles / wave.omega if wave.ramp_cycles else half
        risen = np.minimum(np.minimum(t, 2 * half - t) / ramp, 1.0)
        rate = np.sign(half - t) * (risen < 1) / ramp
        if wave.envelope == "trapezoid":
            return risen, rate
        return np.sin(np.pi / 2 * risen) ** 2, np.pi / 2 * np.sin(np.pi * risen) * rate

    def fields(self, time: RealArray) -> tuple[RealArray, RealArray]:
        """E and A."""
        wave, half = self.wave, self.wave.duration / 2
        t = np.minimum(np.maximum(time - wave.delay, 0.0), 2 * half)
        amplitude = wave.amplitude * (t == time - wave.delay)
        envelope, slope = self._envelope(t)
        phase = wave.omega * (t - half if wave.fwhm else t) + wave.cep + wave.chirp / 2 * (t - half) ** 2
        frequency = wave.omega + wave.chirp * (t - half)
        sine = amplitude * np.sin(phase)
        return -slope * sine - amplitude * envelope * frequency * np.cos(phase), envelope * sine


@dataclass(frozen=True)
class Field:
    """The sum of the pulses. Delta kicks are not in it."""

    pulses: tuple[WavePulse, ...]
    end: float  # T, when the last pulse or kick is over

    def electric(self, time: ArrayLike) -> RealArray:
        return self._sum(time, 0)

    def vector_potential(self, time: ArrayLike) -> RealArray:
        return self._sum(time, 1)

    def _sum(self, time: ArrayLike, which: int) -> RealArray:
        t = np.asarray(time, dtype=float)
        return sum((pulse.fields(t)[which] for pulse in self.pulses), 0.0 * t)


def build_field(job: Job) -> Field:
    return Field(tuple(WavePulse(pulse) for pulse in job.pulses if isinstance(pulse, Wave)), job.pulse_end)
