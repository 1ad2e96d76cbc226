"""What evenly spaced samples of a field say of its colours: its carrier, its amplitude and its highest colour."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcrnot.arrays import ComplexArray, RealArray

BRIGHT = 0.1  # of the peak amplitude, in a spectrum or in time
_LEAST_POINTS = 2**15  # of the padded transform
_EVEN = 0.01  # of their distance: zeros that are spaced so evenly belong to one carrier
_DRIFT_DEGREE = 3  # of the polynomial that stands for a measured field's baseline
_FLAT = 1e-3  # of their size: swings of A that are so equal belong to a flat top
_BAND = 1.15  # the ratio of a band's ends; three such bands bridge the zeros between a pulse's side lobes
_STANDS_OUT = 2.0  # a colour over the valley below it
_FAINTEST = 1e-7  # of the spectrum's peak


@dataclass(frozen=True, eq=False)
class Trace:
    """Evenly spaced samples of a field E that is zero before and after them, in a.u."""

    time: RealArray
    electric: RealArray

    @property
    def step(self) -> float:
        return float(self.time[1] - self.time[0])

    @cached_property
    def vector_potential(self) -> RealArray:
        """A(t), which begins at zero."""
        return -running_integral(self.electric, self.step)

    @cached_property
    def spectrum(self) -> tuple[RealArray, RealArray]:
        """Frequencies from zero on, and |∫E exp(iωt) dt| at each."""
        points = 1 << max(2 * len(self.time), _LEAST_POINTS).bit_length()
        amplitude: np.ndarray = self.step * abs(np.fft.rfft(self.electric, points))
        return np.linspace(0, np.pi / self.step, len(amplitude)), amplitude

    def amplitudes(self, omega: RealArray) -> ComplexArray:
        """∫E exp(iωt) dt at these frequencies."""
        return self.step * np.array([self.electric @ np.exp(1j * one * self.time) for one in omega], complex)

    @cached_property
    def centre(self) -> float:
        """The time of the fluence's centre, which is where a symmetric envelope peaks."""
        return float(np.average(self.time, weights=self.electric**2))

    def parted(self, omega: float, blur: float) -> tuple["Trace", "Trace"]:
        """The parts below and above that frequency, with an edge of that width between them."""
        from scipy.special import ndtr

        frequencies = self.spectrum[0]
        above = np.fft.rfft(self.electric, 2 * len(frequencies) - 2) * ndtr((frequencies - omega) / blur)
        high = np.fft.irfft(above)[: len(self.time)]
        return Trace(self.time, self.electric - high), Trace(self.time, high)

    @property
    def oscillates(self) -> bool:
        """Whether the field has a carrier. A half cycle or a slowly switched static field has its peak at ω = 0."""
        return bool(self.spectrum[1].argmax())

    @cached_property
    def carrier(self) -> float:
        """The frequency of the colour with the largest vector potential. With none, the root-mean-square frequency."""
        if not self.oscillates:
            return float(np.linalg.norm(self.electric) / (np.linalg.norm(self.vector_potential) or 1.0))
        omega, amplitude = self.spectrum
        peaks = 1 + np.flatnonzero((amplitude[1:-1] > amplitude[:-2]) & (amplitude[1:-1] >= amplitude[2:]))
        is_drift = (omega[peaks] * np.ptp(self.time) < 2 * np.pi) & (amplitude[peaks] < amplitude.max())
        if not len(peaks := peaks[~is_drift]):
            return float(omega[-1])
        peak = int(peaks[np.argmax(amplitude[peaks] / omega[peaks])])
        near = np.arange(max(int(0.8 * peak), 1), min(int(1.2 * peak) + 2, len(omega)))
        if near[0] < (of_potential := near[np.argmax(amplitude[near] / omega[near])]) < near[-1]:
            peak, amplitude = of_potential, amplitude / np.maximum(omega, omega[1])
        before, top, after = amplitude[peak - 1 : peak + 2]
        found = float(omega[1] * (peak + (before - after) / (2 * (before - 2 * top + after))))
        # A short pulse's envelope shifts the peak of its spectrum, but not the zeros of its carrier.
        by_zeros = (_frequency_of_zeros(self.time, values) for values in self._carrier_signals())
        even = [(one, spread) for one, spread in by_zeros if spread < _EVEN and abs(one - found) < found / 4]
        return min(even, key=lambda pair: pair[1], default=(found, 0.0))[0]

    def _carrier_signals(self) -> Iterator[RealArray]:
        """A and E, of which either may have the carrier's zeros; then both without a faint drift of E's baseline."""
        yield from (self.vector_potential, self.electric)
        drift = _baseline(self.electric, _DRIFT_DEGREE)
        if abs(drift).max() < BRIGHT * abs(self.electric).max():
            yield from (
                self.vector_potential - _baseline(self.vector_potential, _DRIFT_DEGREE + 1),
                self.electric - drift,
            )

    @cached_property
    def amplitude(self) -> float:
        """A₀, the peak of the vector potential's envelope. A drift of A is no part of it, if the field oscillates."""
        if not self.oscillates:
            return float(abs(self.vector_potential).max())
        swings = abs(np.diff(self.vector_potential[1:][np.diff(self.electric < 0)])) / 2
        if np.count_nonzero(swings > (1 - _FLAT) * swings.max(initial=0.0)) > 2:
            return float(swings.max())  # the envelope of a flat top would ring at its corners
        of_potential, of_field = (envelope(values).max() for values in (self.vector_potential, self.electric))
        return float(min(of_potential, of_field / self.carrier))

    def highest_colour(self, below: float) -> tuple[float, float]:
        """The frequency of the valley under the highest colour `below` that frequency, and the colour's peak amplitude.

        A lone colour has its valley at 0.
        """
        omega, amplitude = (values[self.spectrum[0] <= below] for values in self.spectrum)
        start = max(int(amplitude.argmax()), 1)
        count = int(np.log(len(omega) / start) / np.log(_BAND))
        edges = np.unique((start * _BAND ** np.arange(count)).astype(int))
        if len(edges) > 3:
            powers = np.add.reduceat(amplitude**2, edges) / np.diff(edges, append=len(omega))
            heights = np.sqrt(np.convolve(powers, np.ones(3) / 3, mode="valid"))
            floors = np.minimum.accumulate(heights)
            if len(rises := np.flatnonzero(heights > np.maximum(_STANDS_OUT * floors, _FAINTEST * amplitude.max()))):
                valley = edges[np.argmin(heights[: rises[-1]]) + 1]
                return float(omega[valley]), float(amplitude[valley:].max())
        return 0.0, float(amplitude.max())


def running_integral(values: RealArray, step: float) -> RealArray:
    """The integral from the first sample to each, by the trapezoidal rule."""
    return step * (np.cumsum(values) - (values + values[0]) / 2)


def _baseline(values: RealArray, degree: int) -> np.ndarray:
    """The polynomial that fits these evenly spaced values best, at each of them."""
    place, stride = np.linspace(-1, 1, len(values)), max(len(values) // _LEAST_POINTS, 1)
    return np.polyval(np.polyfit(place[::stride], values[::stride], min(degree, len(values) - 1)), place)


def envelope(values: RealArray) -> RealArray:
    """It goes on beyond the last sample."""
    return np.abs(_padded_signal(values))


def analytic_signal(values: RealArray) -> ComplexArray:
    """It turns as exp(iωt), and the values are its real part."""
    return _padded_signal(values)[: len(values)]


def _padded_signal(values: RealArray) -> ComplexArray:
    """Importing `scipy.signal` for it would add half a second to every command."""
    points = 1 << (2 * len(values)).bit_length()
    positive = np.fft.rfft(values, points)
    positive[0] /= 2
    return 2 * np.fft.ifft(positive, points)


def _frequency_of_zeros(time: RealArray, values: RealArray) -> tuple[float, float]:
    """The frequency that a signal's zeros give where it is not faint, and the relative spread of their distances."""
    lit = np.flatnonzero(abs(values) >= BRIGHT / 10 * abs(values).max())
    time, values = time[lit[0] : lit[-1] + 1], values[lit[0] : lit[-1] + 1]
    before = np.flatnonzero((values[:-1] < 0) != (values[1:] < 0))
    if len(before) < 3:
        return np.nan, np.inf
    zeros = time[before] + (time[1] - time[0]) * values[before] / (values[before] - values[before + 1])
    half_period = (zeros[-1] - zeros[0]) / (len(zeros) - 1)
    least = _EVEN / 10 if len(zeros) == 3 else 0.0  # symmetry alone spaces three evenly
    return float(np.pi / half_period), max(float(np.ptp(np.diff(zeros)) / half_period), least)
