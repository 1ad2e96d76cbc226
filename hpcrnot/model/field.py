"""The laser field: E(t) and A(t), with E = −dA/dt and A(0) = 0."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hpcrnot.arrays import RealArray
from hpcrnot.job.settings import FieldFile, FieldFormula, Job, Wave
from hpcrnot.job.tables.interpolation import joined
from hpcrnot.job.tables.layout import layout_of
from hpcrnot.model.sampling import check_followed, sampled


@dataclass(frozen=True)
class WavePulse:
    """A(t) = A₀ f(t) sin(phase), in closed form."""

    wave: Wave

    @property
    def amplitude(self) -> float:
        return self.wave.amplitude

    @property
    def omega(self) -> float:
        return self.wave.omega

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
        amplitude = np.where(t == time - wave.delay, wave.amplitude, 0.0)  # the times differ outside the pulse
        envelope, slope = self._envelope(t)
        phase = wave.omega * (t - half if wave.fwhm else t) + wave.cep + wave.chirp / 2 * (t - half) ** 2
        frequency = wave.omega + wave.chirp * (t - half)
        sine = amplitude * np.sin(phase)
        return -slope * sine - amplitude * envelope * frequency * np.cos(phase), envelope * sine


def _carrier(field: RealArray, step: float) -> float:
    """The frequency at which the field's spectrum peaks."""
    length = 1 << max(2 * len(field), 2**17).bit_length()
    spectrum = np.abs(np.fft.rfft(field, length))
    peak = int(spectrum[:-1].argmax())
    if not peak:
        return 0.0
    before, top, after = spectrum[peak - 1 : peak + 2]
    return float(2 * np.pi / (length * step) * (peak + (before - after) / (2 * (before - 2 * top + after))))


class SplinePulse:
    """E is a piecewise polynomial, and zero before and after it. A is its exact integral."""

    def __init__(self, electric: Any, times: RealArray, delay: float) -> None:
        self._electric, self._integral, self._delay = electric, electric.antiderivative(), delay
        self._first, self._last = float(times[0]), float(times[-1])
        self.start, self.stop = delay + self._first, delay + self._last
        self.spacing = float(np.median(np.diff(times)))
        times, step = np.linspace(self.start, self.stop, 2 * len(times) + 1000, retstep=True)
        field, potential = self.fields(times)
        self.amplitude = float(np.abs(potential).max())
        # A field with no carrier, such as a half cycle, is given its root-mean-square frequency.
        self.omega = _carrier(field, float(step)) or float(np.linalg.norm(field) / (np.linalg.norm(potential) or 1.0))

    def fields(self, time: RealArray) -> tuple[RealArray, RealArray]:
        """E and A."""
        t = np.clip(time - self._delay, self._first, self._last)
        inside = (time >= self.start) & (time <= self.stop)
        return np.where(inside, self._electric(t), 0.0), self._integral(self._first) - self._integral(t)


@dataclass(frozen=True)
class Field:
    """The sum of the pulses. Delta kicks are not in it."""

    pulses: tuple[WavePulse | SplinePulse, ...]
    end: float  # T, when the last pulse or kick is over

    @property
    def highest_carrier(self) -> float:
        return max((pulse.omega for pulse in self.pulses), default=0.0)

    def electric(self, time: ArrayLike) -> RealArray:
        return self._sum(time, 0)

    def vector_potential(self, time: ArrayLike) -> RealArray:
        return self._sum(time, 1)

    def _sum(self, time: ArrayLike, which: int) -> RealArray:
        t = np.asarray(time, dtype=float)
        return sum((pulse.fields(t)[which] for pulse in self.pulses), 0.0 * t)


def build_field(job: Job) -> Field:
    pulses = (build_pulse(job, index) for index in range(len(job.pulses)))
    return Field(tuple(pulse for pulse in pulses if pulse), job.pulse_end)


def build_pulse(job: Job, index: int) -> WavePulse | SplinePulse | None:
    """None for a kick."""
    pulse = job.pulses[index]
    if isinstance(pulse, FieldFile):
        table, layout = job.tables[f"pulse.{index}.file"], layout_of(job, f"pulse.{index}.file")
        electric = joined(table * [1, -1], layout).derivative() if pulse.quantity == "A" else joined(table, layout)
        return SplinePulse(electric, table[:, 0], pulse.delay)
    if isinstance(pulse, FieldFormula):
        try:
            electric, knots = sampled(pulse)
            if f"pulse.{index}.field" not in job.inherited:
                check_followed(pulse, electric, knots)
        except ValueError as error:
            raise job.error(job.pulse_key(index, "field"), error) from error
        return SplinePulse(electric, knots, pulse.delay)
    return WavePulse(pulse) if isinstance(pulse, Wave) else None
