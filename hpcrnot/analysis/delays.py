"""Delays of photoemission, from runs that differ in the delay between an XUV pulse and an infrared one.

A positive delay means that the electron leaves later. All timing is read from each run's field, whatever its keys.
"""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hpcrnot.analysis.electrons import band_weights, electrons_of, ionisation_potentials
from hpcrnot.analysis.runs import run_light
from hpcrnot.arrays import RealArray
from hpcrnot.errors import ArgumentError, InputError
from hpcrnot.job.units import TIME_FS
from hpcrnot.model.colours import BRIGHT, Trace, analytic_signal
from hpcrnot.model.light import Light
from hpcrnot.result import Result
from hpcrnot.system import space_of

USUAL_CONE = math.radians(10)  # for streaking
FEWEST_POINTS = 4
_ATTOSECONDS = 1e3 * TIME_FS
_DIVIDE, _BLUR = 0.55, 0.11  # the least frequency that parts the two colours, over Ip; and the edge's share of that
_FAINTEST_XUV = 1e-3  # of the other light's field; what is fainter may be its own wing
_WITH_SQUARE = 6  # points, from which a streaking fit has a term in A²
_WORST_CONDITION = 30.0  # of a fit's normalised columns
_FAINTEST_LINE = 1e-4  # of the strongest


@dataclass(frozen=True, eq=False)
class Delays:
    """The delay of each streaked line, or of each RABBITT sideband.

    Attributes:
        kind: "streaking" or "rabbitt".
        names: Of the lines: the ion's levels in words, or as in "sideband 18".
        energies: The lines', in hartree.
        delays: In attoseconds. A sideband's is the atom's own, without `light_delays`.
        errors: The fit's standard error of each, in attoseconds.
        box_errors: The most by which each may be off, in attoseconds, as the ion's charge is neglected beyond the box.
        light_delays: The group delay between a sideband's two harmonics, in attoseconds after the XUV pulse's centre.
            An experiment measures the sum of both delays. They are zero for streaking.
        contrasts: The share of −A by which a line swings; or a sideband's swing over its mean.
        times: For each run, how long after the infrared pulse's centre that of the XUV pulse comes, in a.u. They rise.
        signals: Shape (lines, times): a line's mean momentum, or a sideband's yield at equal overlap of the pulses.
        fits: The same, as fitted.
        electron_energies: In hartree.
        spectra: dP/dE within the cone, shape (times, electron energies).
    """

    kind: str
    names: tuple[str, ...]
    energies: RealArray
    delays: RealArray
    errors: RealArray
    box_errors: RealArray
    light_delays: RealArray
    contrasts: RealArray
    times: RealArray
    signals: RealArray
    fits: RealArray
    electron_energies: RealArray
    spectra: RealArray


class Line(NamedTuple):
    name: str
    energy: float
    delay: float  # in a.u., as are the next two
    error: float
    light_delay: float
    contrast: float
    signal: RealArray
    fit: RealArray


@dataclass(frozen=True, eq=False)
class Shot:
    """What a fit needs of one run."""

    light: Light
    infrared: Trace
    xuv: Trace
    momenta: RealArray  # above zero
    spectra: RealArray  # dP/dk, shape (levels, momenta)
    thresholds: RealArray
    channels: tuple[str, ...]
    far_potential: float  # the size of the Coulomb potential where electrons are absorbed

    @property
    def time(self) -> float:
        return self.xuv.centre - self.infrared.centre

    def push(self, delay: float) -> float:
        """The mean of A over the XUV pulse's intensity, so much later. It counts from its final value."""
        time, potential = self.infrared.time, self.infrared.vector_potential
        return float(np.average(np.interp(time + delay, time, potential), weights=self.xuv.electric**2) - potential[-1])


def shot_of(result: Result, cone: tuple[float, float] | None, forward: bool) -> Shot:
    """In one dimension there is no cone, and the electrons are those that go `forward`, or else all."""
    is_flat = "angular_spectrum" not in result.datasets
    found = electrons_of(result, "momentum", cone or (None if is_flat or not forward else (USUAL_CONE, 0.0)))
    light, thresholds, ahead = run_light(result), ionisation_potentials(result), found.points > 1e-9
    spectra = found.single + (found.single[:, ::-1] if is_flat and not forward else 0.0)
    divide = max(_DIVIDE * thresholds[0], math.sqrt(light.carrier * light.highest_carrier))
    if light.trace and not light.strongest_kick and 0 < light.carrier < divide / 2:
        infrared, xuv = light.trace.parted(divide, _BLUR * divide)
        if abs(xuv.electric).max() > _FAINTEST_XUV * abs(infrared.electric).max() or len(light.colours) > 1:
            electrons = found.points[ahead], spectra[:, ahead], thresholds, found.channels
            return Shot(light, infrared, xuv, *electrons, _far_potential(result))
    raise InputError(
        f"{result.job.source}: pulse: a delay needs light that ionises with one photon, beside a stronger vector "
        "potential of less than a quarter of its frequency, and no kick"
    )


def streaking_of(shots: Sequence[Shot], band: tuple[float, float] | None) -> Delays:
    """Fits k = k₀ − a·A(t + delay) to a line's mean momentum: to each level's own, or to that of all within `band`."""
    shots, first = _in_order(shots), shots[0]
    if band:
        return _delays("streaking", shots, [_streaked("all channels", shots, slice(None), band)])
    omega, amplitude = first.xuv.spectrum
    dark = np.pad(omega[amplitude < BRIGHT / 10 * amplitude.max()], 1, constant_values=omega[[0, -1]])
    above = np.searchsorted(dark, omega[amplitude.argmax()])
    photons, swing = dark[above - 1 : above + 1], first.infrared.amplitude
    lines, strongest = [], first.spectra.sum(axis=1).max()
    for level, (name, threshold) in enumerate(zip(first.channels, first.thresholds, strict=True)):
        if omega[amplitude.argmax()] > threshold and first.spectra[level].sum() > _FAINTEST_LINE * strongest:
            low, high = np.sqrt(2 * np.maximum(photons - threshold, 0)) + np.array([-swing, swing])
            if (low + high) / 2 < first.momenta[-1]:
                lines.append(_streaked(name, shots, slice(level, level + 1), (max(low, 0) ** 2 / 2, high**2 / 2)))
    return _delays("streaking", shots, lines)


def rabbitt_of(shots: Sequence[Shot]) -> Delays:
    """Fits a + b·cos 2ω(t + delay) to each sideband of the ion's ground state.

    At t = 0, the beat of its two harmonics peaks together with the infrared field.
    """
    shots, first = _in_order(shots), shots[0]
    omega, threshold = first.light.carrier, first.thresholds[0] + first.infrared.amplitude**2 / 4
    orders = np.arange(math.ceil(threshold / omega + 0.5), math.floor((threshold + first.momenta[-1] ** 2 / 2) / omega))
    below, own, above = (abs(first.xuv.amplitudes((orders + step) * omega)) for step in (-1, 0, 1))
    weaker = np.minimum(below, above)
    is_sideband = (weaker > BRIGHT * first.xuv.spectrum[1].max()) & (own < BRIGHT * weaker)
    return _delays("rabbitt", shots, [_sideband(shots, int(order), omega, threshold) for order in orders[is_sideband]])


def _far_potential(result: Result) -> float:
    space = space_of(result.job)
    if not space.absorber.any():
        return 0.0
    charge = 1.0  # that of an atom, for a potential from a Python function, which the run could not store
    with suppress(InputError):
        charge = abs(space.outgoing_potential(screened=True) * space.distances)[space.distances.argmax()]
    return float(charge / (space.free_reach + result.job.absorber.width / 2))


def _in_order(shots: Iterable[Shot]) -> list[Shot]:
    shots = sorted(shots, key=lambda shot: shot.time)
    if len(shots) < FEWEST_POINTS:
        raise ArgumentError("scan", f"has {len(shots)} finished points, and a fit needs {FEWEST_POINTS} or more")
    for values in ([shot.light.carrier, shot.xuv.carrier, shot.infrared.amplitude] for shot in shots):
        if not np.allclose(
            values, [shots[0].light.carrier, shots[0].xuv.carrier, shots[0].infrared.amplitude], 0.02, 0
        ):
            raise ArgumentError("scan", "its pulses differ in more than their delay")
    return shots


def _streaked(name: str, shots: Sequence[Shot], levels: slice, band: tuple[float, float]) -> Line:
    from scipy.optimize import least_squares

    def mean_momentum(shot: Shot) -> float:
        shares = shot.spectra[levels].sum(axis=0) * band_weights(shot.momenta, band)
        return float(shot.momenta @ shares / (shares.sum() or 1.0))

    def columns(delay: float) -> RealArray:
        pushes = np.array([shot.push(delay) for shot in shots])
        return np.vander(-pushes, 2 + (len(shots) >= _WITH_SQUARE), increasing=True)

    def misfit(numbers: RealArray) -> RealArray:
        return columns(numbers[0]) @ numbers[1:] - signal

    signal = np.array([mean_momentum(shot) for shot in shots])
    start = np.append(0.0, np.linalg.lstsq(columns(0.0), signal, rcond=None)[0])
    best = least_squares(misfit, start, x_scale="jac", gtol=1e-14)
    (delay, momentum, contrast), errors = best.x[:3], np.sqrt(np.diag(_covariance(best.jac, best.fun)))
    return Line(name, momentum**2 / 2, delay, errors[0], 0.0, contrast, signal, signal + best.fun)


def _sideband(shots: Sequence[Shot], order: int, omega: float, threshold: float) -> Line:
    energy, phases, beats, signal = order * omega - threshold, [], [], []
    for shot in shots:
        infrared, (below, above) = (
            analytic_signal(shot.infrared.electric),
            shot.xuv.amplitudes(omega * np.array([order - 1, order + 1])),
        )
        beats.append(above * below.conjugate() * np.exp(-2j * omega * shot.xuv.centre))
        phases.append(np.angle(beats[-1] * np.interp(shot.xuv.centre, shot.infrared.time, infrared) ** 2))
        overlap = np.average(abs(infrared) ** 2, weights=shot.xuv.electric**2) / abs(infrared).max() ** 2
        signal.append(shot.spectra[0] @ band_weights(shot.momenta, (energy - omega / 2, energy + omega / 2)) / overlap)
    columns = np.column_stack([np.ones(len(shots)), np.cos(phases), -np.sin(phases)])
    mean, *swing = numbers = np.linalg.lstsq(columns, signal, rcond=None)[0]
    slopes = np.array([0.0, -swing[1], swing[0]]) / np.dot(swing, swing)  # of the phase
    error = math.sqrt(slopes @ _covariance(columns, columns @ numbers - signal) @ slopes)
    delay, error, of_light = np.array([math.atan2(swing[1], swing[0]), error, np.angle(np.mean(beats))]) / (2 * omega)
    contrast = math.hypot(*swing) / mean
    return Line(f"sideband {order}", energy, delay, error, of_light, contrast, np.array(signal), columns @ numbers)


def _covariance(columns: RealArray, misfit: RealArray) -> RealArray:
    sizes = np.linalg.norm(columns, axis=0)
    if not sizes.all() or np.linalg.cond(columns / sizes) > _WORST_CONDITION:
        raise ArgumentError("scan", "its delays do not sample an oscillation; spread them evenly over a whole one")
    return np.linalg.inv(columns.T @ columns) * (misfit @ misfit) / (len(misfit) - len(sizes))


def _delays(kind: str, shots: Sequence[Shot], lines: Sequence[Line]) -> Delays:
    if not lines:
        what = "line above a threshold" if kind == "streaking" else "sideband between two harmonics of the infrared"
        raise ArgumentError("scan", f"its XUV light gives no {what} within photoelectrons.momentum")
    names, energies, delays, errors, light_delays, contrasts, signals, fits = map(np.array, zip(*lines, strict=True))
    momenta = max((shot.momenta for shot in shots), key=len)
    spectra = np.array([np.interp(momenta, shot.momenta, shot.spectra.sum(axis=0), right=0.0) for shot in shots])
    # A Coulomb-Volkov wave lacks the term A·V/k of the energy, which beats against k·A with a phase that the box sets.
    box_errors = shots[0].far_potential / (2 * energies * shots[0].light.carrier)
    timing = _ATTOSECONDS * delays, _ATTOSECONDS * errors, _ATTOSECONDS * box_errors, _ATTOSECONDS * light_delays
    trace = np.array([shot.time for shot in shots]), signals, fits
    return Delays(kind, tuple(names.tolist()), energies, *timing, contrasts, *trace, momenta**2 / 2, spectra / momenta)
