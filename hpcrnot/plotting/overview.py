"""Panels put together into the picture of one run, or of several."""

from collections.abc import Sequence
from dataclasses import replace

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hpcrnot.analysis.distributions import momentum_map_of
from hpcrnot.analysis.runs import yield_settings
from hpcrnot.errors import ArgumentError, InputError
from hpcrnot.job.spectrum import RATIO_KINDS
from hpcrnot.job.units import TIME_FS
from hpcrnot.model.series import TIME_UNITS
from hpcrnot.plotting.electrons import draw_electrons, draw_momentum_map
from hpcrnot.plotting.frequencies import (
    Display,
    choose_display,
    draw_bursts,
    draw_gabor,
    draw_phases,
    draw_spectra,
    draw_yields,
)
from hpcrnot.plotting.observables import draw_observable, draw_snapshots, require_stored, stored
from hpcrnot.plotting.pairs import draw_electron_pairs
from hpcrnot.plotting.series import draw_occupations, draw_series, draw_series_map, is_map
from hpcrnot.plotting.style import add_top_axis, line_style, new_figure, plain
from hpcrnot.plotting.view import ELECTRON_PANELS, OPTIONAL_PANELS, PANELS, View
from hpcrnot.result import Result
from hpcrnot.system import method_of

SNAPSHOTS = ("plane-density", "pair-density", "pair-momenta")
MAPS = ("gabor", *ELECTRON_PANELS[1:], *SNAPSHOTS)  # these cannot be overlaid, so each run gets its own
OVER_FREQUENCY = ("spectrum", "harmonics", "phases", "emission-times")
WIDE = (*OVER_FREQUENCY, "bursts", "gabor", *ELECTRON_PANELS, *SNAPSHOTS)
WIDTH = 11.0  # inches

Cell = tuple[str, Sequence[int]]  # a panel, and the runs in it


def draw_runs(
    results: Sequence[Result], panels: Sequence[str] = (), view: View | None = None, labels: Sequence[str] = ()
) -> Figure:
    """The named panels, or an overview. All runs are shown with the spectrum settings and the marks of the first."""
    view = view or View()
    names = [
        plain(label) + ("" if result.complete else f" (unfinished, t = {result.time[-1]:g} of {result.job.duration:g})")
        for label, result in zip(labels or [result.name for result in results], results, strict=True)
    ]
    method = method_of(results[0].job)
    density = method.space.density_name
    panels = [density if panel == "density" and panel not in results[0].datasets else panel for panel in panels]
    rows = _rows(list(dict.fromkeys(panels)) or _overview(results, view), results)
    alone = len(rows) == len(rows[0]) == 1
    heights = [4.8 if alone else _height(row[0], results) for row in rows]
    figure = new_figure(9.0 if alone else WIDTH, sum(heights) + 0.4)
    grid = figure.add_gridspec(len(rows), 2, height_ratios=heights)
    for line, row in enumerate(rows):
        for column, (panel, runs) in enumerate(row):
            axes = figure.add_subplot(grid[line, column] if len(row) > 1 else grid[line, :])
            _draw(axes, panel, [results[index] for index in runs], results[0], view)
            if len(row) == 1 and panel not in (*OVER_FREQUENCY, *ELECTRON_PANELS, *SNAPSHOTS):
                add_top_axis(axes, TIME_FS, "time (fs)")
            if len(runs) < len(results):
                axes.set_title(names[runs[0]], loc="left", fontsize="medium")
    if len(results) == 1:
        figure.suptitle(
            f"{names[0]}: {method.label}, {results[0].job.atom.spin}, {method.space.description}", wrap=True
        )
    elif any(len(runs) > 1 for row in rows for _, runs in row):
        lines = [Line2D([], [], **line_style(index, 1.8)) for index in range(len(results))]
        columns = max(1, min(len(names), 90 // (max(map(len, names)) + 8)))
        figure.legend(lines, names, loc="outside upper center", ncols=columns, frameon=False, handlelength=3)
    return figure


def _height(cell: Cell, results: Sequence[Result]) -> float:
    panel, result = cell[0], results[cell[1][0]]
    if panel in ("spectrum", *ELECTRON_PANELS):
        return 4.8
    return 3.4 if panel in WIDE or (panel not in OPTIONAL_PANELS and _is_series_map(panel, result)) else 2.1


def _is_series_map(panel: str, result: Result) -> bool:
    return panel != "occupations" and panel in result.datasets and is_map(result, panel)


def _overview(results: Sequence[Result], view: View) -> list[str]:
    panels = ["spectrum"] if all(len(result.time) > 1 for result in results) else []
    if len(results) == 1 and panels:
        display = choose_display(results[0], view)
        panels += ["gabor"] if display.marks.cutoffs and display.settings.kind not in RATIO_KINDS else []
    panels += ["field", "dipole", "norm"]
    panels += ["occupations" if any(result.occupations is not None for result in results) else "energy"]
    optional = [panel for panel in OPTIONAL_PANELS if any(stored(result, panel) for result in results)]
    optional = [panel for panel in optional if panel != "electron-image"]  # the map says the same
    panels += [panel for panel in optional if panel not in MAPS]
    if "electrons" in panels and not view.is_about_light(results[0].job):
        panels.remove("electrons")
        panels.insert(0, "electrons")
    if len(results) > 1:
        return panels
    return [*panels, method_of(results[0].job).space.density_name, *(panel for panel in optional if panel in MAPS)]


def _rows(panels: Sequence[str], results: Sequence[Result]) -> list[list[Cell]]:
    rows: list[list[Cell]] = []
    for panel in panels:
        everyone = list(range(len(results)))
        if panel in MAPS:
            cells = [[index] for index in everyone]
        elif panel in PANELS and panel != method_of(results[0].job).space.density_name:
            cells = [everyone]
        else:
            holders = _holders(panel, results)
            cells = [[index] for index in holders] if is_map(results[holders[0]], panel) else [everyone]
        for members in cells:
            if rows and len(rows[-1]) == 1 and panel not in WIDE and rows[-1][0][0] not in WIDE:
                rows[-1].append((panel, members))
            else:
                rows.append([(panel, members)])
    return rows


def _drawable_series(result: Result) -> list[str]:
    """The names of the series whose rows have at most one axis.

    A summary has no rows, and its first axis is no time.
    """
    return [
        name
        for name, one in result.datasets.items()
        if one.values.ndim in (1, 2)
        and one.values.size
        and name not in one.axes
        and set(one.axes) <= set(result.datasets)
        and result.axis(name, 0).units == TIME_UNITS
    ]


def _holders(name: str, results: Sequence[Result]) -> list[int]:
    """The runs that have recorded the series."""
    if holders := [index for index, result in enumerate(results) if name in _drawable_series(result)]:
        return holders
    known = dict.fromkeys([*PANELS, *_drawable_series(results[0])])
    raise ArgumentError("panels", f"{name!r} is not one of {', '.join(known)}")


def _draw(axes: Axes, panel: str, results: Sequence[Result], first: Result, view: View) -> None:
    match panel:
        case "spectrum":
            draw_spectra(axes, results, choose_display(first, view), view.padding)
        case "harmonics":
            draw_yields(axes, results, _harmonic_display(first, view))
        case "phases" | "emission-times" if not _is_the_users_own(panel, first):
            draw_phases(axes, results, _harmonic_display(first, view), as_times=panel != "phases")
        case "bursts" if not _is_the_users_own(panel, first):
            draw_bursts(axes, results, view)
        case "gabor":
            draw_gabor(axes, results[0], choose_display(first, view))
        case "occupations":
            if all(result.occupations is None for result in results):
                raise InputError(f"{first.name}: output.occupations: the run has stored none")
            draw_occupations(axes, results)
        case "electrons" if not _is_the_users_own(panel, first):
            draw_electrons(axes, results, view)
        case "electron-pairs":
            draw_electron_pairs(axes, results[0], view)
        case "electron-map" | "electron-image":
            require_stored(results, panel)
            highest = view.band[1] if view.band else None
            draw_momentum_map(axes, momentum_map_of(results[0], panel == "electron-image", None, highest), view.scale)
        case _ if panel in SNAPSHOTS:
            draw_snapshots(axes, results[0], panel)
        case "ionisation" | "populations" | "entropy" if not _is_the_users_own(panel, first):
            draw_observable(axes, results, panel)
        case _ if _is_series_map(panel, results[0]):
            draw_series_map(axes, results[0], panel)
        case _:
            draw_series(axes, results, panel)


def _harmonic_display(result: Result, view: View) -> Display:
    settings = yield_settings(view.settings or result.job.spectrum, view.yield_kind)
    display = choose_display(result, replace(view, settings=settings, reference=None))
    if not display.marks.fundamental:
        raise InputError(f"{result.name}: harmonics need a pulse with a carrier")
    return display


def _is_the_users_own(name: str, result: Result) -> bool:
    return name in result.datasets and result.optional(name) is None
