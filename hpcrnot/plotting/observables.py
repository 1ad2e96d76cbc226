"""Panels of the observables that a job has to ask for."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize

from hpcrnot.analysis.charges import PROBABILITY_FLOOR
from hpcrnot.analysis.electrons import has_electrons
from hpcrnot.errors import InputError
from hpcrnot.plotting.series import cell_limits, time_axis
from hpcrnot.plotting.style import add_legend, line_style, with_units
from hpcrnot.plotting.view import ELECTRON_PANELS, OPTIONAL_PANELS
from hpcrnot.result import Result
from hpcrnot.space.space import FlatSpace
from hpcrnot.system import space_of

CHARGES = ("bound", "singly ionised", "doubly ionised")
MOST_LEVELS = 7
MOST_SNAPSHOTS = 3
PAIR_DECADES, PLANE_DECADES = 10, 14  # a freed electron spreads over a far larger volume than length
_SHOWN = {"plane-density": "electron density", "pair-density": "|Ψ|²", "pair-momenta": "doubly ionised |Ψ|²"}
_SUBSCRIPTS = str.maketrans("12", "₁₂")


def stored(result: Result, panel: str) -> bool:
    if panel in ELECTRON_PANELS:
        needs = {"electrons": "single_spectrum", "electron-pairs": "double_spectrum"}.get(panel, "angular_spectrum")
        return has_electrons(result) and result.optional(needs) is not None
    return result.optional(panel.replace("-", "_")) is not None


def require_stored(results: Sequence[Result], panel: str) -> None:
    if not any(stored(result, panel) for result in results):
        if panel == "pair-momenta" and not isinstance(space_of(results[0].job), FlatSpace):
            raise InputError(f"{results[0].name}: atom.dimensions: {panel} is not offered in three dimensions")
        raise InputError(f"{results[0].name}: {OPTIONAL_PANELS[panel]}: the run has stored nothing for {panel}")


def draw_observable(axes: Axes, results: Sequence[Result], panel: str) -> None:
    """Draws an observable against time. In an overlay the style tells the runs apart, and a label names each curve."""
    require_stored(results, panel)
    for index, result in enumerate(results):
        if not stored(result, panel):
            continue
        time, values = result.axis(panel, 0).values, result.extras[panel]
        if panel == "entropy":
            axes.plot(time, values, **line_style(index))
            continue
        for column, curve in enumerate(values.T[:MOST_LEVELS]):
            name = CHARGES[column] if panel == "ionisation" else f"level {column}"
            shown = np.maximum(curve, PROBABILITY_FLOOR)
            axes.plot(time, shown, label=name, **line_style(index if len(results) > 1 else column))
            if len(results) > 1:
                axes.annotate(name, (time[-1], shown[-1]), ha="right", va="bottom", fontsize="x-small")
    if panel == "ionisation" or (panel == "populations" and _hardly_excited(results)):
        axes.set_yscale("log")
        axes.set_ylim(max(axes.get_ylim()[0], PROBABILITY_FLOOR), 3)
    if panel != "entropy" and len(results) == 1:
        add_legend(axes, columns=2 if len(axes.lines) > 4 else 1)
    axes.set_ylabel({"ionisation": "probability", "populations": "population", "entropy": "entropy (nats)"}[panel])
    time_axis(axes, max(result.time[-1] for result in results))


def draw_snapshots(axes: Axes, result: Result, panel: str) -> None:
    """Draws snapshots side by side in the place of `axes`.

    Of many, a few are taken evenly from the first to the last.
    """
    require_stored([result], panel)
    name, of_places = panel.replace("-", "_"), panel != "pair-momenta"
    dataset, times, centres = result.datasets[name], result.axis(name, 0).values, result.axis(name, 1).values
    maps, label = dataset.values, with_units(_SHOWN[panel], dataset.units)
    first, second = (
        with_units(axis.removeprefix("plane_").translate(_SUBSCRIPTS), result.datasets[axis].units)
        for axis in dataset.axes[1:]
    )
    limits, decades = cell_limits(centres), PLANE_DECADES if panel == "plane-density" else PAIR_DECADES
    chosen = np.linspace(0, len(times) - 1, min(len(times), MOST_SNAPSHOTS)).round().astype(int)
    figure, place = axes.figure, axes.get_subplotspec()
    assert place is not None
    axes.set_axis_off()  # it stays, to carry the run's name in an overlay
    for cell, index in zip(place.subgridspec(1, len(chosen)), chosen, strict=True):  # type: ignore[call-overload]
        top = (maps.max() if of_places else maps[index].max()) or 1.0
        norm = LogNorm(top * 10.0**-decades, top) if of_places else Normalize(0, top)
        own = figure.add_subplot(cell)
        values = np.maximum(maps[index].T, norm.vmin or 0)
        image = own.imshow(values, origin="lower", extent=(*limits, *limits), norm=norm, cmap="magma")
        figure.colorbar(image, cax=own.inset_axes((1.03, 0, 0.04, 1)), label=label)
        own.set(xlabel=first, ylabel=second)
        own.set_title(f"t = {times[index]:g} a.u.", fontsize="medium")


def _hardly_excited(results: Sequence[Result]) -> bool:
    """Whether a linear scale would show only the fullest level."""
    others = [
        np.sort(result.extras["populations"].max(axis=0))[:-1] for result in results if stored(result, "populations")
    ]
    return 0 < np.concatenate(others).max(initial=0) < 0.05
