"""The picture of a scan: final values, and spectra, against the key that has the most values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from hpcrnot.analysis.doubts import band_doubts
from hpcrnot.analysis.electrons import Electrons, electrons_of
from hpcrnot.analysis.spectra import SIGNED_KINDS
from hpcrnot.arrays import RealArray
from hpcrnot.job.units import HARTREE_EV, TIME_FS, split_quantity
from hpcrnot.model.doubts import Doubt
from hpcrnot.plotting.electrons import draw_scanned_electrons, draw_streaked_lines
from hpcrnot.plotting.finals import CHANNEL, choose_finals, draw_finals
from hpcrnot.plotting.frequencies import choose_display, drawn_spectrum, shade_bands
from hpcrnot.plotting.style import new_figure, plain
from hpcrnot.plotting.view import View
from hpcrnot.result import Result
from hpcrnot.storage.result_file import open_result
from hpcrnot.studies.scan.summary import ELECTRON_YIELD, PEAK_DELAY, PointReport, Scan, timed_pulse
from hpcrnot.studies.scan.values import unquoted

MOST_MAPS = 4
MAP_DECADES = 10
MAP_FREQUENCIES = 1000
PADDING = 4  # of short records, whose lines would otherwise be a few cells wide
BARE_UNITS = {"intensity": "W/cm²", "cep": "rad"} | dict.fromkeys(
    ("delay", "peak", "omega", "fwhm", "chirp", "kick", "free", "end", "step", "sample", "spacing", "width"), "a.u."
)


@dataclass(frozen=True)
class Abscissa:
    label: str
    places: dict[str, float]  # by the value as typed
    scale: str  # "linear", "log", or "names" for values that are not numbers of one unit

    def apply(self, axes: Axes) -> None:
        axes.set(xlabel=self.label, xscale="log" if self.scale == "log" else "linear")
        if self.scale == "names":
            names = [plain(_short(name)) for name in self.places]
            axes.set_xticks(list(self.places.values()), names, rotation=20, ha="right")

    def edges(self) -> RealArray:
        """The edges of a cell around each place, in rising order."""
        places = np.sort(list(self.places.values()))
        places = np.log(places) if self.scale == "log" else places
        ends = 2 * places[[0, -1]] - places[[1, -2]] if len(places) > 1 else places + np.array([-1, 1])
        padded = np.concatenate([ends[:1], places, ends[1:]])
        middles = (padded[1:] + padded[:-1]) / 2
        return np.exp(middles) if self.scale == "log" else middles


def draw_scan(scan: Scan, view_of: Callable[[Result], View], spectra_alone: bool = False) -> Figure:
    """A scan's picture. Each combination of the other keys is a curve and, for the first few, a map.

    It shows what the job measures. A failed point leaves a gap.
    """
    rows = scan.points
    along = max(scan.keys, key=lambda key: len({row.values[key] for row in rows}))
    abscissa = _as_delay(_abscissa(along, list(dict.fromkeys(row.values[along] for row in rows))), along, rows)
    curves: dict[str, list[PointReport]] = {}
    for row in sorted(rows, key=lambda row: abscissa.places[row.values[along]]):
        others = ", ".join(f"{key}={_short(value)}" for key, value in row.values.items() if key != along)
        curves.setdefault(plain(others), []).append(row)
    maps = [name for name, members in curves.items() if any(row.numbers.get("time") for row in members)][:MOST_MAPS]
    electron_maps = [name for name in maps if not spectra_alone and any(map(_has_electrons, curves[name]))]
    if maps and not spectra_alone:
        first = open_result(next(row.directory for row in curves[maps[0]] if row.numbers.get("time")))
        maps = maps if view_of(first).is_about_light(first.job) else []
    finals = None if spectra_alone and maps else choose_finals(rows, is_needed=not electron_maps + maps)
    top = [] if finals is None else [4.4 if "double" in finals.names or not electron_maps + maps else 2.6]
    heights = top + [4.0] * len(electron_maps + maps)
    figure = new_figure(9, sum(heights))
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    places = np.sort(list(abscissa.places.values()))
    if finals:
        draw_finals(panels[0], finals, curves, places)
    for place, (axes, name) in enumerate(zip(panels[len(top) :], electron_maps + maps, strict=True)):
        if place < len(electron_maps):
            spectra = _electron_spectra(curves[name])
            draw_scanned_electrons(axes, spectra, abscissa.edges(), None if abscissa.scale == "names" else places)
            if len(spectra) == len(places) and timed_pulse(along) is not None:
                draw_streaked_lines(axes, (open_result(row.directory) for row in curves[name]), places)
        else:
            _draw_spectra(axes, curves[name], abscissa.edges(), view_of)
        axes.set_title(name, loc="left", fontsize="medium")
    abscissa.apply(panels[-1])
    return figure


def _has_electrons(row: PointReport) -> bool:
    return any(map(CHANNEL.fullmatch, row.numbers)) and f"{ELECTRON_YIELD}total" in row.numbers


def _electron_spectra(rows: Sequence[PointReport]) -> dict[int, Electrons]:
    """The points' photoelectron spectra by column, without the double ones, which together might not fit in memory."""
    return {
        column: replace(electrons_of(open_result(row.directory)), double=None, same_side=None)
        for column, row in enumerate(rows)
        if _has_electrons(row)
    }


def _short(value: str) -> str:
    value = unquoted(value)
    return value if len(value) <= 30 else f"{value[:14]}…{value[-15:]}"


def _abscissa(key: str, values: list[str]) -> Abscissa:
    names = Abscissa(plain(key), {value: float(place) for place, value in enumerate(values)}, "names")
    try:
        numbers, units = zip(*(split_quantity(unquoted(value)) for value in values), strict=True)
    except ValueError:
        return names
    if len(set(units)) > 1 or len(set(numbers)) < len(numbers) or not np.isfinite(numbers).all():
        return names
    rising = np.sort(numbers)
    geometric = len(rising) > 2 and 0 < 10 * rising[0] <= rising[-1] and 3 * np.median(rising) < rising[-1]
    unit = units[0] or BARE_UNITS.get(key.rpartition(".")[2], "")
    label = plain(f"{key} ({unit})" if unit else key)
    return Abscissa(label, dict(zip(values, numbers, strict=True)), "log" if geometric else "linear")


def _as_delay(abscissa: Abscissa, key: str, rows: Sequence[PointReport]) -> Abscissa:
    """The abscissa as the delay between the peaks, if it is a pulse's timing and each value stands for one delay."""
    known = [(abscissa.places[row.values[key]], row.numbers[PEAK_DELAY]) for row in rows if PEAK_DELAY in row.numbers]
    places, delays = np.reshape(known, (-1, 2)).T
    if timed_pulse(key) is None or len(set(places)) < 2:
        return abscissa
    line = np.polynomial.Polynomial.fit(places, delays, 1)  # it also places the points that have not finished
    if abs(line(places) - delays).max() > 1e-3 * np.ptp(delays) or not np.ptp(delays):
        return abscissa
    moved = {value: float(line(place)) * TIME_FS for value, place in abscissa.places.items()}
    return Abscissa("delay of the probe's peak after the pump's (fs)", moved, "linear")


def _draw_spectra(axes: Axes, rows: Sequence[PointReport], edges: RealArray, view_of: Callable[[Result], View]) -> None:
    """Maps the points' spectra, all of the first run's kind, over the widest band that any of them asks for."""
    spectra, displays, doubts = {}, [], list[Doubt]()
    for column, row in enumerate(rows):
        if row.numbers.get("time"):
            result = open_result(row.directory)  # one by one: together they might not fit in memory
            displays.append(own := choose_display(result, view_of(result)))
            settings = own.settings.model_copy(update={"kind": displays[0].settings.kind})
            found = drawn_spectrum(result, settings, own, PADDING if len(result.time) < 20_000 else 1)
            spectra[column] = replace(found, finer=None)  # which would keep the whole record
            doubts += band_doubts(result, settings)
    if not displays:
        return
    display, kind = displays[0], displays[0].settings.kind
    display = replace(display, band=(min(one.band[0] for one in displays), max(one.band[1] for one in displays)))
    omega = np.linspace(*display.band, MAP_FREQUENCIES + 1)
    values = np.full((MAP_FREQUENCIES, len(rows)), np.nan)
    for column, found in spectra.items():  # means over each cell, so that no narrow line falls between two
        known = np.isfinite(np.interp(omega[1:], found.omega, found.value, left=np.nan, right=np.nan))
        values[known, column] = (found.band_integrals(omega) / np.diff(omega))[known]
    top = float(np.nan_to_num(abs(values)).max()) or 1.0
    is_signed = kind in SIGNED_KINDS or display.reference
    norm, colours = (Normalize(-top, top), "RdBu_r") if is_signed else (Normalize(0, top), "magma")
    if display.log:
        bottom = top * 10.0**-MAP_DECADES
        values[:], norm, colours = np.maximum(abs(values), bottom), LogNorm(bottom, top), "magma"
    mesh = axes.pcolormesh(edges, omega * HARTREE_EV, values, norm=norm, cmap=colours, rasterized=True)
    unit = "bohr²" if kind == "cross-section" else "a.u."
    axes.figure.colorbar(mesh, cax=axes.inset_axes((1.015, 0, 0.02, 1)), label=display.label(unit))
    axes.set(ylabel="photon energy (eV)", facecolor="0.8")
    shade_bands(axes, doubts, display, upright=True)
