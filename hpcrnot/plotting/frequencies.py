"""Panels of a run's light: spectra, the yields and phases of harmonics, their bursts, and the Gabor map."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from hpcrnot.analysis.doubts import band_doubts
from hpcrnot.analysis.estimates import spectrum_errors, yield_errors
from hpcrnot.analysis.harmonics import classical_returns, gabor_map, harmonic_yields
from hpcrnot.analysis.phases import bursts_of, harmonic_phases
from hpcrnot.analysis.runs import Landmarks, burst_settings, landmarks, plateau, probe_light, record_of, run_spectrum
from hpcrnot.analysis.spectra import SIGNED_KINDS, Spectrum, padding_for
from hpcrnot.errors import InputError
from hpcrnot.job.spectrum import EMISSION_KINDS, RATIO_KINDS, SpectrumSettings
from hpcrnot.job.units import BOHR2_MEGABARN, HARTREE_EV, TIME_FS
from hpcrnot.model.doubts import Doubt
from hpcrnot.plotting.floors import SHOWN_FLOOR, floor_start, mark_floor
from hpcrnot.plotting.series import draw_map, time_axis
from hpcrnot.plotting.style import (
    GUIDE,
    SHADE,
    add_legend,
    add_top_axis,
    line_style,
    mark_frequencies,
    marker_style,
    scale_ticks,
    shade_errors,
)
from hpcrnot.plotting.view import View
from hpcrnot.result import Result

AXIS_LABELS = {"au": "frequency ω (a.u.)", "ev": "photon energy (eV)", "order": "harmonic order"}
KIND_LABELS = {
    "response": "response spectrum",
    "linear": "linear response",
    "nonlinear": "emission spectrum",
    "larmor": "|a(ω)|²",
    "laser": "|E(ω)|²",
    "cross-section": "cross-section",
    "polarisability": "polarisability",
    "optical-density": "optical density",
}
MOST_DECADES = 20
GABOR_DECADES = 7
FEWEST_FREQUENCIES, SMOOTH_FREQUENCIES, ROUND_PADDING = 30, 2000, 8
EVEN_ORDERS = {"linestyle": "none", "markerfacecolor": "none", "markersize": 3, "markeredgewidth": 0.6}
SHOWN_LIGHT = 0.03  # of the probe's peak amplitude: as far as a ratio to the light is drawn, unless a band is given
TICK_STEPS = [1, 2, 5, 10]  # no 2.5, which would put ticks between harmonic orders
_FORBIDDEN = 0.01  # even orders with so small a share of their neighbours' yield have no phase to speak of
_ATTOSECONDS = 1e3 * TIME_FS


@dataclass(frozen=True)
class Display:
    """How a spectrum is shown: a `View` with every choice made."""

    settings: SpectrumSettings
    marks: Landmarks
    axis: str
    band: tuple[float, float]
    log: bool
    reference: Result | None = None
    floor: float | None = None  # the frequency from which the harmonics have sunk into noise or leakage

    def label(self, units: str, power: str = "") -> str:
        """The label for the spectrum's values, with a `power` of ten before the units."""
        kind = self.settings.kind
        name = ("change of " if self.reference else "") + KIND_LABELS[kind]
        name = f"|{name}|" if self.log and (kind in SIGNED_KINDS or self.reference) else name
        shown = (power + ("" if kind == "optical-density" else units)).strip()
        return f"{name} ({shown})" if shown else name

    @property
    def unit(self) -> float:
        """The unit of the frequency axis, in a.u."""
        return {"au": 1.0, "ev": 1 / HARTREE_EV, "order": self.marks.fundamental}[self.axis]


def choose_display(result: Result, view: View) -> Display:
    marks, settings = landmarks(result), view.settings or result.job.spectrum
    harmonic = bool(marks.cutoffs)
    if view.axis == "order" and not marks.fundamental:
        raise InputError(f"{result.name}: axis: harmonic orders need a pulse with a carrier")
    nyquist = np.pi / result.job.time.sample
    if view.band and view.band[0] >= nyquist:
        raise InputError(f"{result.name}: band: the spectrum ends at π/sample = {nyquist:.6g} a.u.")
    emission = settings.kind in EMISSION_KINDS or (settings.kind == "response" and harmonic)
    floor = None
    if emission and harmonic:
        found, end = run_spectrum(result, settings), min(nyquist, 1.7 * max(marks.cutoffs.values()))
        part = in_band(found, (0.0, end))
        floor = floor_start(found.omega[part], found.value[part], marks.cutoffs["3.17 Up + 1.3 Ip"])
    if view.band:
        band = view.band
    elif emission and harmonic:
        band = (0.0, min(end, max(SHOWN_FLOOR * floor, 1.05 * max(marks.cutoffs.values()))) if floor else end)
    elif settings.kind in RATIO_KINDS and (probe := probe_light(result, settings.probe)).waves:
        omega = np.linspace(0, nyquist, 20_000)
        lit = omega[probe.is_lit(omega, SHOWN_LIGHT)]
        band = (float(lit[0]), float(lit[-1])) if len(lit) > 1 else (0.0, nyquist)
    else:
        found = run_spectrum(result, settings)
        weight = np.cumsum(abs(np.nan_to_num(found.value)))
        band = (0.0, min(nyquist, 1.5 * found.omega[np.searchsorted(weight, 0.98 * weight[-1])] + 10 * found.spacing))
    log = view.scale == "log" if view.scale else emission and not view.reference
    axis = view.axis or ("order" if harmonic and settings.kind not in RATIO_KINDS else "au")
    return Display(settings, marks, axis, band, log, view.reference, floor)


def frequency_axis(axes: Axes, display: Display, top: Axes | None = None) -> None:
    """The horizontal axis, with a second unit along the top of these axes, or of `top` in a stack."""
    axes.set(xlabel=AXIS_LABELS[display.axis], xlim=np.divide(display.band, display.unit))
    other, factor = ("au", display.unit) if display.axis == "ev" else ("ev", display.unit * HARTREE_EV)
    add_top_axis(top or axes, factor, AXIS_LABELS[other])
    axes.minorticks_on()
    axes.locator_params(axis="x", steps=TICK_STEPS)


def mark_laws(axes: Axes, display: Display, labelled: bool = True) -> None:
    marks = display.marks
    cutoffs = {} if display.settings.kind in RATIO_KINDS else marks.cutoffs
    laws = {"Ip": marks.ip, **cutoffs} if marks.ip > 0 and marks.ion_ip > 0 else {}
    mark_frequencies(axes, [(law if labelled else "", energy / display.unit) for law, energy in laws.items()])
    if display.floor and display.log:
        mark_floor(axes, display.floor / display.unit, labelled)


def _finish_panel(axes: Axes, results: Sequence[Result], display: Display) -> None:
    """Adds the grid, the frequency axis, the cut-off laws and the shading of these runs' doubtful bands."""
    axes.grid(axis="y", color="0.92")
    frequency_axis(axes, display)
    mark_laws(axes, display)
    shade_bands(axes, [one for result in results for one in band_doubts(result, display.settings)], display)


def shade_bands(axes: Axes, doubts: Sequence[Doubt], display: Display, upright: bool = False) -> None:
    """Shades the doubtful bands, and names the keys to change. `upright` is for a map with eV along its side."""
    bands: list[list[float]] = []
    shown = sorted(
        (one for one in doubts if one.low < display.band[1] and display.band[0] < one.high), key=lambda one: one.low
    )
    for one in shown:
        if bands and one.low <= bands[-1][1]:
            bands[-1][1] = max(bands[-1][1], one.high)
        else:
            bands.append([one.low, one.high])
    for ends in np.clip(bands, *display.band):
        if upright:
            axes.axhspan(*ends * HARTREE_EV, facecolor="none", edgecolor="0.55", hatch="//", linewidth=0)
        else:
            axes.axvspan(*ends / display.unit, color=SHADE, linewidth=0, zorder=0)
    if shown:
        text = (
            f"{'hatched' if upright else 'orange'}: doubtful, see {', '.join(dict.fromkeys(one.key for one in shown))}"
        )
        box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1.5}
        axes.text(0.99, 0.02, text, transform=axes.transAxes, ha="right", fontsize="small", color=GUIDE, bbox=box)


def in_band(found: Spectrum, band: tuple[float, float]) -> slice:
    """The spectrum's points within a band and one beyond either end, so that a curve reaches the edges of its axes."""
    first, last = np.searchsorted(found.omega, band)
    return slice(max(0, first - 1), last + 1)


def drawn_spectrum(result: Result, settings: SpectrumSettings, display: Display, padding: int) -> Spectrum:
    """A run's spectrum, with more padding where the band would hold too few frequencies to make a curve.

    A record that fades out is padded until its peaks are round. One that ends abruptly would only show its ripples.
    """
    record, width = record_of(result, settings.probe), display.band[1] - display.band[0]
    least = padding_for(record, width / FEWEST_FREQUENCIES)
    if settings.window != "none" or settings.damping:
        least = max(least, min(padding_for(record, width / SMOOTH_FREQUENCIES), ROUND_PADDING))
    padding = max(padding, least) if padding > 0 else padding
    found = run_spectrum(result, settings, padding, display.reference)
    return found if display.reference else replace(found, errors=spectrum_errors(result, settings, found, padding))


def draw_spectra(axes: Axes, results: Sequence[Result], display: Display, padding: int = 1) -> None:
    kind, shown = display.settings.kind, []
    unit = results[0].job.geometry.area_unit if kind == "cross-section" else "a.u."
    for index, result in enumerate(results):
        found = drawn_spectrum(result, display.settings, display, padding)
        part = in_band(found, display.band)
        values = (found.megabarn if unit == "Mb" else found.value)[part]
        shown.append(abs(values) if display.log else values)
        axes.plot(found.omega[part] / display.unit, shown[-1], label="real part", **line_style(index))
        if found.errors is not None:
            errors = found.errors[part] * (BOHR2_MEGABARN if unit == "Mb" else 1.0)
            shade_errors(axes, found.omega[part] / display.unit, shown[-1], errors)
        if found.imaginary is not None:
            shown.append(abs(found.imaginary[part]) if display.log else found.imaginary[part])
            style = line_style(1) if len(results) == 1 else line_style(index, 0.5)
            axes.plot(found.omega[part] / display.unit, shown[-1], label="imaginary part", **style)
    if kind == "polarisability" and len(results) == 1:
        add_legend(axes)
    values = np.concatenate(shown)
    positive, power = values[values > 0], ""
    if display.log and len(positive):
        top = 10 * positive.max()
        axes.set(yscale="log", ylim=(max(np.quantile(positive, 0.01) / 10, top * 10.0**-MOST_DECADES), top))
    else:
        axes.axhline(0, color=GUIDE, linewidth=0.5, zorder=1)
        power = scale_ticks(axes)
    axes.set_ylabel(display.label(unit, power))
    _finish_panel(axes, results, display)


def draw_yields(axes: Axes, results: Sequence[Result], display: Display) -> None:
    """Draws the harmonics' yields.

    Even orders, which a symmetric atom and pulse forbid, are open marks with no line.
    """
    fundamental = display.marks.fundamental
    for index, result in enumerate(results):
        orders, yields = harmonic_yields(run_spectrum(result, display.settings), fundamental)
        omega = orders * fundamental
        inside = (display.band[0] <= omega) & (omega <= display.band[1])
        for parity, style in ((1, {"label": "odd orders"}), (0, EVEN_ORDERS | {"label": "even orders"})):
            part = inside & (orders % 2 == parity)
            axes.semilogy(omega[part] / display.unit, abs(yields[part]), **marker_style(index) | style)
        if (errors := yield_errors(result, display.settings, fundamental, yields)) is not None:
            colour = marker_style(index)["color"]
            axes.errorbar(omega[inside] / display.unit, abs(yields[inside]), errors[inside], fmt="none", color=colour)
    if len(results) == 1:
        add_legend(axes, place="lower left")
    axes.set_ylabel(f"yield, {display.settings.kind} (a.u.)")
    _finish_panel(axes, results, display)


def draw_gabor(axes: Axes, result: Result, display: Display) -> None:
    record, marks = record_of(result), landmarks(result)
    # A third of a radian of the carrier tells short from long trajectories; much less than 4/Ip would blur the plateau.
    width = (
        max(1 / (3 * marks.fundamental), 4 / marks.ip) if marks.cutoffs else max(record.duration / 60, record.sample)
    )
    found = gabor_map(record, width, display.band[1] + 1 / width)
    # The colours are spent on the plateau: the carrier's own line is decades brighter.
    plateau = found.value[:, found.omega >= (min(marks.ip, found.omega[-1]) if marks.cutoffs else 0)]
    draw_map(
        axes, found.time, found.omega / display.unit, found.value, plateau.max(), GABOR_DECADES, "|a(t, ω)|² (a.u.)"
    )
    if marks.cutoffs:
        returns = classical_returns(record, 2 * np.pi / marks.fundamental)
        # A gap in the times of birth, or a jump in those of return, begins another arc.
        steps = np.diff(returns.birth), abs(np.diff(returns.time))
        breaks = 1 + np.flatnonzero(np.maximum(10 * steps[0], steps[1]) > 0.7 / marks.fundamental + 15 * record.sample)
        time, energy = (np.insert(values, breaks, np.nan) for values in (returns.time, returns.kinetic_energy))
        outline = [withStroke(linewidth=1.4, foreground="black", alpha=0.5)]
        for source, ip, colour in (("atom", marks.ip, "white"), ("ion", marks.ion_ip, "#7FDBFF")):
            height, label = (energy + ip) / display.unit, f"classical returns, {source}"
            axes.plot(time, height, label=label, color=colour, linewidth=0.8, path_effects=outline)
        add_legend(axes, 2, "upper left").get_frame().set_facecolor("0.8")
    axes.set(ylabel=AXIS_LABELS[display.axis], ylim=np.divide(display.band, display.unit))
    axes.locator_params(axis="y", steps=TICK_STEPS)
    time_axis(axes, record.duration)


def draw_phases(axes: Axes, results: Sequence[Result], display: Display, as_times: bool) -> None:
    fundamental = display.marks.fundamental
    for index, result in enumerate(results):
        orders, yields = harmonic_yields(run_spectrum(result, display.settings), fundamental)
        phases, times = harmonic_phases(
            record_of(result, display.settings.probe), display.settings, fundamental, orders
        )
        shown = (orders % 2 == 1) | (abs(yields) > _FORBIDDEN * abs(np.roll(yields, 1)))
        values = _ATTOSECONDS * times if as_times else phases
        for parity, style in ((1, {"linestyle": "none"}), (0, EVEN_ORDERS)):
            part = shown & (orders % 2 == parity)
            axes.plot(orders[part] * fundamental / display.unit, values[part], **marker_style(index) | style)
    if as_times:
        axes.set(ylabel="emitted after a crest of the field (as)", ylim=(0, _ATTOSECONDS * np.pi / fundamental))
    else:
        axes.set(ylabel="phase (rad)", ylim=(-np.pi, np.pi))
    _finish_panel(axes, results, display)


def draw_bursts(axes: Axes, results: Sequence[Result], view: View) -> None:
    band, settings = view.band or plateau(results[0]), burst_settings(view.settings or results[0].job.spectrum)
    for index, result in enumerate(results):
        found = bursts_of(record_of(result), settings, band)
        axes.plot(found.time, found.intensity, **line_style(index))
    top = axes.get_ylim()[1]
    if len(results) == 1:
        field = results[0].field ** 2
        field *= top / (field.max() or 1.0)
        axes.fill_between(results[0].time, field, color="0.92", linewidth=0, zorder=0, label="E², for its timing")
        add_legend(axes, place="upper left")
        if found.bursts:
            best = max(found.bursts, key=lambda burst: burst.height)
            text = f"{best.duration * _ATTOSECONDS:.0f} as, {best.chirp * HARTREE_EV / TIME_FS:+.2g} eV/fs"
            axes.annotate(text, (best.time, best.height), (6, 0), textcoords="offset points", color=GUIDE)
    axes.set_ylim(0, 1.05 * top)
    axes.set_ylabel(f"intensity, {band[0] * HARTREE_EV:.3g} to {band[1] * HARTREE_EV:.3g} eV ({scale_ticks(axes)}a.u.)")
    time_axis(axes, max(result.time[-1] for result in results))
