"""The bands in which a spectrum changes with a choice that should not matter: its form, window, damping or length."""

import math
from dataclasses import replace

import numpy as np

from hpcrnot.analysis import forms
from hpcrnot.analysis.record import Record
from hpcrnot.analysis.spectra import ABSORPTION_KINDS, SIGNED_KINDS, spectrum, spectrum_values
from hpcrnot.analysis.transforms import DampedAlike, Transforms
from hpcrnot.arrays import RealArray
from hpcrnot.job.spectrum import RATIO_KINDS, SpectrumSettings
from hpcrnot.job.units import ALPHA
from hpcrnot.model.doubts import TOLERANCE, Doubt, doubts_where

_CELLS = 2  # of 2π over the time from the light's start: the narrowest band
_BAND = 1.05  # and at least this is the ratio of its ends
_BLUR = 4.0  # such cells, as a standard deviation
_SHORTEST = 0.01  # of the record
_SLOW = 10.0  # times the rate of a damping or a fade: below this frequency, it leaves the electrons a false drift
_BRIGHT = 0.01  # of the probe's peak power
# Of the largest value where the light is bright. Between lines an absorption is zero, and has no relative error.
TRANSPARENT, FAINT_CONTINUUM = 0.1, 1e-3
_THIN = 1e-6  # of a column density, so that no line saturates
_NOISE = 1e-12  # of an emission spectrum's peak
_FAR_BELOW = 8.0  # at Ip over this, a usual grid's error in the force is a few per cent of the acceleration


class _Bands:
    """Frequencies in groups, over which a spectrum's changes are averaged."""

    def __init__(self, transforms: Transforms) -> None:
        omega, kind, record, self._starts = transforms.omega, transforms.settings.kind, transforms.record, [0]
        self._is_absorption, self._threshold = kind in ABSORPTION_KINDS, record.escape.threshold
        start = record.probe.start if self._is_absorption else record.time[0]
        cell = record.duration / max(record.time[-1] - start, _SHORTEST * record.duration)  # 2π over the lit time
        reach = math.ceil(4 * _BLUR * cell) if self._is_absorption else 0
        self._blur = np.exp(-0.5 * (np.arange(-reach, reach + 1) / (_BLUR * cell)) ** 2)
        while (following := max(self._starts[-1] + round(_CELLS * cell), int(_BAND * self._starts[-1]))) < len(omega):
            self._starts.append(following)
        self.edges = _cell_edges(omega)[[*self._starts, -1]]
        self.omega = (self.edges[1:] + self.edges[:-1]) / 2
        self.bright = self.any((transforms.is_probed if self._is_absorption else transforms.is_lit)(_BRIGHT))
        lit = transforms.is_lit() if self._is_absorption else np.ones(len(omega))
        self._weights = lit * (abs(transforms.field) ** 2 if kind in RATIO_KINDS else 1.0)

    def any(self, values: np.ndarray) -> np.ndarray:
        return np.logical_or.reduceat(values, self._starts)

    def errors(self, values: np.ndarray, other: np.ndarray) -> tuple[RealArray, np.ndarray]:
        """Each band's error of `other` relative to `values`, and whether it would show beside the strongest band."""
        size, change = self._mean(abs(values)), abs(self._mean(values - other))
        if not self._is_absorption:
            return change / np.maximum(size, _NOISE * size.max() or np.inf), np.ones(len(size), bool)
        peak = size[self.bright].max(initial=0.0) or np.inf
        floor = peak * np.where(self.omega > self._threshold, FAINT_CONTINUUM, TRANSPARENT)
        return change / np.maximum(size, floor), change > TOLERANCE * TRANSPARENT * peak

    def _mean(self, values: np.ndarray) -> np.ndarray:
        """Each band's mean.

        A ratio to the light is weighted with the light. An absorption is blurred, as its lines' widths differ.
        """
        blur = self._blur

        def sums(terms: np.ndarray) -> np.ndarray:
            return np.add.reduceat(np.convolve(terms, blur)[len(blur) // 2 :][: len(terms)], self._starts)

        total = sums(self._weights) * self.any(self._weights > 0)
        return sums(np.nan_to_num(values) * self._weights) / np.where(total, total, np.inf)


def _cell_edges(omega: RealArray) -> RealArray:
    return np.append(0.0, omega + omega[0] / 2)


def _unblurred(settings: SpectrumSettings) -> SpectrumSettings:
    """The settings of the spectrum before a gas and a spectrometer have had their effect."""
    kind = "cross-section" if settings.kind == "optical-density" else settings.kind
    return settings.model_copy(update={"kind": kind, "resolution": None})


def form_doubts(record: Record, settings: SpectrumSettings, grid_keys: str) -> list[Doubt]:
    """The bands where the dipole and the acceleration differ, and the form that is shown may be the false one."""
    if record.dipole is None or settings.kind == "laser":
        return []
    is_dipole = settings.form == "dipole" or (settings.kind == "polarisability" and settings.form != "acceleration")
    kind = {"polarisability": "larmor", "optical-density": "cross-section"}.get(settings.kind, settings.kind)
    transforms = Transforms(record, settings.model_copy(update={"kind": kind, "resolution": None}))
    bands, stored = _Bands(transforms), transforms.stored_acceleration
    by_form = (spectrum_values(transforms, one) for one in (stored, stored + transforms.mismatch))
    errors, shows = bands.errors(*by_form)
    by_grid, phase = bands.any(transforms.grid_share > 0.5), bands.omega * record.sample
    below = forms.below_threshold(record, bands.omega) > 0.5
    is_absorption = kind in ("linear", "cross-section")
    # The kind that a job has by default may be of no interest to it, so its bands are marked with no warning.
    pressing = bands.any(transforms.is_probed(_BRIGHT) | (settings.kind not in SIGNED_KINDS)) & (kind != "response")
    pressing &= shows
    differ = "the dipole and the acceleration differ there"

    def doubts(where: np.ndarray, key: str, cause: str, cure: str) -> list[Doubt]:
        where = where & (phase < forms.SAMPLED_WELL[0])
        return doubts_where(bands.edges, errors * where, pressing, key, f"{differ}, {cause}", cure)

    folded = _folding_doubts(bands, errors * by_grid, phase, pressing) if is_absorption else []
    if is_dipole:
        where = ~by_grid & (bands.bright if settings.kind == "polarisability" else True)
        cause = "as the absorber takes electrons away"
        return doubts(where, "spectrum.form", cause, 'Use the form "acceleration"') + folded
    if settings.form == "acceleration":
        return doubts(by_grid, "spectrum.form", "as the grid gets the force wrong", 'Use the form "dipole"') + folded
    far_below = ~by_grid & bands.bright & (bands.omega < record.escape.threshold / _FAR_BELOW)
    return [
        *doubts(
            by_grid & (is_absorption | ~below & bands.bright),
            "grid.spacing",
            "by a fault of the grid",
            f"Refine {grid_keys}, or shorten time.sample",
        ),
        *doubts(
            far_below,
            "grid.spacing",
            "and so much is ionised that neither is sure",
            f"Refine {grid_keys}, and widen the box",
        ),
        *folded,
    ]


def _folding_doubts(bands: _Bands, errors: RealArray, phase: RealArray, pressing: np.ndarray) -> list[Doubt]:
    """The bands into which frequencies above π/sample fold back. `phase` is ω·sample.

    They show in the difference of the two forms, as the acceleration folds far more back than the dipole does.
    """
    tested = errors * ((forms.SAMPLED_WELL[0] <= phase) & (phase < forms.COMPARABLE))
    errors = np.where(phase < forms.COMPARABLE, tested, tested.max())  # folding only grows towards π/sample
    cause = "frequencies above π/sample fold back into it"
    return doubts_where(bands.edges, errors, pressing, "time.sample", cause, "Shorten time.sample")


def window_doubts(record: Record, settings: SpectrumSettings, length_key: str) -> list[Doubt]:
    """The bands where an absorption differs from that under a window which is flat until the probe ends, and then
    fades.
    """
    if settings.kind not in ABSORPTION_KINDS:
        return []
    shown = _unblurred(settings)
    late = replace(record, own_probe=replace(record.probe, start=record.probe.end))
    transforms, neutral = Transforms(record, shown), Transforms(late, shown.model_copy(update={"window": "fade"}))
    bands = _Bands(neutral)
    errors, shows = bands.errors(spectrum_values(neutral), spectrum_values(transforms))
    cause = f"the window {settings.window} changes too much while the probe lasts"
    if settings.window == "none":
        cause = "the record ends abruptly while the atom still rings"
    cure = f"Raise {length_key}" if settings.window == "fade" else "Set spectrum.window to fade"
    key = length_key if settings.window == "fade" else "spectrum.window"
    return doubts_where(bands.edges, errors, bands.bright & shows, key, cause, cure + ", or use more spectrum.damping")


def damping_doubts(record: Record, settings: SpectrumSettings, length_key: str) -> list[Doubt]:
    """The bands where a damping or a fade does more to an absorption spectrum than to broaden it."""
    fading = np.pi / max(record.time[-1] - record.probe.start, record.sample) if settings.window == "fade" else 0.0
    if not (settings.damping or fading) or settings.kind not in ABSORPTION_KINDS:
        return []
    kind = (plain := _unblurred(settings)).kind
    transforms, alike = Transforms(record, plain), DampedAlike(record, plain)
    omega, bright = transforms.omega, transforms.is_probed(_BRIGHT)
    slow = (omega < _SLOW * (settings.damping + fading)) & (omega < record.escape.threshold)
    from_dipole = (slow | (kind == "polarisability")) & (record.dipole is not None and settings.form != "acceleration")
    dipole = np.where(from_dipole, alike.dipole, -alike.acceleration / (omega + 1j * settings.damping) ** 2)
    alpha = np.divide(dipole, alike.field, out=np.zeros_like(dipole), where=transforms.is_lit())  # at ω + iβ
    true = alpha if kind == "polarisability" else 4 * np.pi * ALPHA * omega * alpha.imag
    if kind == "linear":
        true = np.where(transforms.is_lit(), -true * abs(transforms.field) ** 2, spectrum_values(transforms))
    errors = abs(np.nan_to_num(spectrum_values(transforms)) - true) / (abs(true[bright]).max(initial=0.0) or np.inf)
    if settings.damping:
        key, cause = "spectrum.damping", "the damping is too strong for so long a probe or so low a frequency"
        cure = "Lower spectrum.damping, or set spectrum.window to fade in its place"
    else:
        key, cause, cure = length_key, "the fade is too short for so low a frequency", f"Raise {length_key}"
    return doubts_where(_cell_edges(omega), errors, bright, key, cause, cure)


def saturation_doubts(record: Record, settings: SpectrumSettings, length_key: str) -> list[Doubt]:
    """The bands where a blurred line saturates, and the record's length sets its width and so its depth."""
    if settings.kind != "optical-density" or not settings.resolution or not settings.column_density:
        return []
    thin = settings.model_copy(update={"column_density": _THIN * settings.column_density})
    halved = record.until((record.probe.end + record.time[-1]) / 2)
    whole, half = spectrum(record, settings), spectrum(halved, settings, 4)
    saturation = whole.value - spectrum(record, thin).value / _THIN
    in_half = np.interp(whole.omega, half.omega, half.value - spectrum(halved, thin, 4).value / _THIN)
    bright = Transforms(record, settings).is_probed(_BRIGHT)
    errors = np.nan_to_num(abs(saturation - in_half)) / (
        np.nan_to_num(abs(whole.value[bright])).max(initial=0.0) or np.inf
    )
    cause = "a line is deep enough to saturate, and narrower than this record can show"
    cure = f"Give it its true width by spectrum.damping and raise {length_key}, or lower spectrum.column_density"
    return doubts_where(_cell_edges(whole.omega), errors, bright, "spectrum.column_density", cause, cure)
