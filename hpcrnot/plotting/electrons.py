"""Panels of photoelectron spectra."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize

from hpcrnot.analysis.delays import shot_of
from hpcrnot.analysis.distributions import MomentumMap
from hpcrnot.analysis.electrons import Electrons, electrons_of, reach_of
from hpcrnot.analysis.runs import landmarks, run_light
from hpcrnot.arrays import RealArray
from hpcrnot.errors import InputError
from hpcrnot.job.units import HARTREE_EV
from hpcrnot.model.scales import DIRECT_ENERGY, RESCATTERING_ENERGY, scales
from hpcrnot.plotting.observables import MOST_LEVELS, require_stored, stored
from hpcrnot.plotting.series import cell_limits
from hpcrnot.plotting.style import (
    COLOURS,
    GUIDE,
    SHADE,
    add_legend,
    add_top_axis,
    line_style,
    mark_frequencies,
    shade_errors,
)
from hpcrnot.plotting.view import View
from hpcrnot.result import Result

DECADES, PAIR_DECADES, SCAN_DECADES = 8, 4, 3
_FEWEST_TO_BLEND = 8
_VISIBLE = 0.03  # of the momenta, at which a floor must rise into the picture to be named in its legend
MAP_DECADES, _CENTRE, _UNCOLOURED = (3, 9), 0.03, 1e-5  # the fewest and the most; of the edge; of the probability
MOST_TEETH = 120  # of the photon comb; more would be a grey band
SHOWN = 1 - 1e-3  # of the probability, within a map's edges


def draw_electrons(axes: Axes, results: Sequence[Result], view: View) -> None:
    """Draws each channel's spectrum against the electron's energy. An overlay shows each run's total."""
    require_stored(results, "electrons")
    unit, name = (1.0, "a.u.") if view.axis == "au" else (1 / HARTREE_EV, "eV")
    runs = [(index, result) for index, result in enumerate(results) if stored(result, "electrons")]
    for index, result in runs:
        found = electrons_of(result, "energy")
        if len(results) > 1:
            axes.plot(found.points / unit, found.total * unit, **line_style(index))
            _shade(axes, found.points, found.total, found.total_errors, unit)
        else:
            draw_channels(axes, found, unit)
    band = view.band or (0.0, last_shown(axes) * unit or found.points[-1])
    axes.set(xlim=np.divide(band, unit), xlabel=f"electron energy ({name})", ylabel=f"dP/dE (1/{name})")
    if view.scale != "linear":
        show_decades(axes, found.doubtful_share if len(results) == 1 else 0.0, headroom=30)
        if len(results) == 1:
            _draw_floor(axes, results[0], unit)
    _mark_laws(axes, runs[0][1], unit)
    other, factor = ("eV", HARTREE_EV) if view.axis == "au" else ("a.u.", unit)
    add_top_axis(axes, factor, f"electron energy ({other})")
    if axes.get_legend_handles_labels()[0]:
        add_legend(axes, place="beside")


def _shown_range(axes: Axes) -> tuple[float, float]:
    peak = max(np.max(line.get_ydata()) for line in axes.lines) or 1.0
    return peak * 10.0**-DECADES, peak


def show_decades(axes: Axes, doubtful_share: float, headroom: float) -> None:
    """A logarithmic scale up to `headroom` times the curves' peak, shaded below that share of the peak."""
    bottom, peak = _shown_range(axes)
    axes.set(ylim=(bottom, headroom * peak), yscale="log")
    if (faint := peak * doubtful_share) > bottom:
        axes.axhspan(bottom, faint, color=SHADE, linewidth=0, zorder=0, label="doubtful, see\nmethod.orbitals")


def last_shown(axes: Axes) -> float:
    """The farthest place at which a curve lies within those decades, or 0."""
    bottom, _ = _shown_range(axes)
    shown = (np.extract(np.greater(line.get_ydata(), bottom), line.get_xdata()) for line in axes.lines)
    return float(max(abs(places).max(initial=0.0) for places in shown))


def _draw_floor(axes: Axes, result: Result, unit: float) -> None:
    """The electrons that the run would free without any light, if it has estimated them and they show."""
    if (floor := result.optional("total_floor")) is not None:
        momenta = result.datasets["electron_momentum"].values
        ahead = momenta > 1e-9
        values = (floor + floor[::-1])[ahead] / momenta[ahead] * unit
        if np.mean(values > axes.get_ylim()[0]) > _VISIBLE:
            axes.fill_between(momenta[ahead] ** 2 / 2 / unit, values, color="0.88", label="floor: freed without light")


def draw_channels(axes: Axes, found: Electrons, unit: float) -> None:
    """`unit` is that of the horizontal axis, in a.u."""
    if len(found.single) > 1 or not np.array_equal(found.total, found.single[0]):
        axes.plot(found.points / unit, found.total * unit, color="0.75", linewidth=2.5, label="all channels")
    for level, values in enumerate(found.single[:MOST_LEVELS]):
        axes.plot(found.points / unit, values * unit, label=found.channels[level], **line_style(level))
        _shade(axes, found.points, values, None if found.single_errors is None else found.single_errors[level], unit)


def _shade(axes: Axes, points: RealArray, values: RealArray, errors: RealArray | None, unit: float) -> None:
    shade_errors(axes, points / unit, values * unit, None if errors is None else errors * unit)


def draw_momentum_map(axes: Axes, found: MomentumMap, scale: str | None = None) -> None:
    (floor, top), edge = _map_range(found), cell_limits(found.along)[1]
    norm = Normalize(0, top) if scale == "linear" else LogNorm(floor, top)
    values = np.maximum(found.values.T, norm.vmin or 0)
    image = axes.imshow(values, origin="lower", extent=(-edge, edge, -edge, edge), norm=norm, cmap="magma")
    quantity = "∫ d³P/dk³ d$k_y$" if found.projected else "d³P/dk³"
    axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)), label=f"{quantity} (a.u.), {found.channel}")
    axes.set(xlabel="$k_z$, along the polarisation (a.u.)", ylabel="$k_x$ (a.u.)")


def _map_range(found: MomentumMap) -> tuple[float, float]:
    """The colours span nearly all electrons, but not the peak that the Coulomb potential raises at k = 0."""
    sizes = np.hypot(found.along[:, None], found.across)
    top = float(found.values[sizes > _CENTRE * found.along[-1]].max()) or 1.0
    order = np.argsort(found.values, axis=None)
    below = np.cumsum((found.values * (1.0 if found.projected else abs(found.across))).flat[order])
    floor = found.values.flat[order[np.searchsorted(below, _UNCOLOURED * below[-1])]]
    return float(np.clip(floor, top * 10.0 ** -MAP_DECADES[1], top * 10.0 ** -MAP_DECADES[0])), top


def _mark_laws(axes: Axes, result: Result, unit: float) -> None:
    scale, ip, highest = scales(run_light(result)), landmarks(result).ip, axes.get_xlim()[1] * unit
    if not scale.omega:
        return
    if RESCATTERING_ENERGY * scale.ponderomotive > scale.omega:
        laws = (DIRECT_ENERGY, RESCATTERING_ENERGY)
        mark_frequencies(axes, [(f"{factor:g} Up", factor * scale.ponderomotive / unit) for factor in laws])
    if math.isfinite(ip) and highest < MOST_TEETH * scale.omega:
        teeth = np.arange(-(ip + scale.ponderomotive) % scale.omega, highest, scale.omega) / unit
        height = np.full_like(teeth, 0.975)
        where = axes.get_xaxis_transform()
        axes.plot(teeth, height, "|", color=GUIDE, markersize=9, transform=where, label="nω − Ip − Up")


def draw_scanned_electrons(
    axes: Axes, spectra: Mapping[int, Electrons], edges: RealArray, places: RealArray | None
) -> None:
    """The total spectra of a scan, by the cell between `edges` that each belongs to.

    Many spectra on the same momenta blend between their `places`, if those are numbers. Otherwise each fills its cell.
    """
    top, points = max(found.total.max() for found in spectra.values()) or 1.0, next(iter(spectra.values())).points
    floor = top * 10.0**-SCAN_DECADES
    style: dict[str, Any] = {"norm": LogNorm(floor, top), "cmap": "magma", "rasterized": True}
    is_regular = all(np.array_equal(found.points, points) for found in spectra.values())
    if places is not None and is_regular and len(spectra) == len(places) >= _FEWEST_TO_BLEND:
        values = np.transpose([found.total for found in spectra.values()])
        mesh = axes.pcolormesh(places, points, np.maximum(values, floor), shading="gouraud", **style)
    else:
        for column, found in spectra.items():
            heights = np.linspace(*cell_limits(found.points), len(found.points) + 1)
            mesh = axes.pcolormesh(
                edges[column : column + 2], heights, np.maximum(found.total, floor)[:, None], **style
            )
    axes.figure.colorbar(mesh, cax=axes.inset_axes((1.015, 0, 0.02, 1)), label="dP/dk (a.u.)")
    reach = max(reach_of(found.points, found.total, SHOWN) for found in spectra.values())
    axes.set(ylabel="electron momentum (a.u.)", facecolor="0.8", ylim=(-reach if points[0] < 0 else 0, reach))


def draw_streaked_lines(axes: Axes, results: Iterable[Result], places: RealArray) -> None:
    """Where a classical electron of the main line ends, if an infrared pulse moves it visibly on the line."""
    momenta, pushes = [], []
    for result in results:
        try:
            shot = shot_of(result, None, forward=True)
        except InputError:  # the light is no pair of an ionising and a streaking pulse
            return
        omega, amplitude = shot.xuv.spectrum
        if result.job.geometry.is_central or (excess := omega[amplitude.argmax()] - shot.thresholds[0]) <= 0:
            return
        momenta.append(math.sqrt(2 * excess))
        pushes.append(shot.push(0.0))
    if np.ptp(pushes) > 2 * (shot.momenta[1] - shot.momenta[0]):
        for sign, label in ((1, "±k₀ − A, of a classical electron"), (-1, None)):
            axes.plot(places, sign * np.array(momenta) - pushes, color=COLOURS[0], linewidth=1.3, label=label)
        add_legend(axes, place="upper right")
