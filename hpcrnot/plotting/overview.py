"""Panels put together into the picture of one run, or of several."""

from collections.abc import Sequence
from dataclasses import replace

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hpcrnot.analysis.runs import yield_settings
from hpcrnot.errors import InputError
from hpcrnot.job.units import TIME_FS
from hpcrnot.plotting.frequencies import choose_frame, draw_gabor, draw_spectra, draw_yields
from hpcrnot.plotting.observables import draw_observable, draw_snapshots, stored
from hpcrnot.plotting.series import draw_density, draw_occupations, draw_series
from hpcrnot.plotting.style import add_top_axis, line_style, new_figure, plain
from hpcrnot.plotting.view import OPTIONAL_PANELS, PANELS, View
from hpcrnot.result import Result

SNAPSHOTS = ("pair-density", "pair-momenta")
MAPS = ("density", "gabor", *SNAPSHOTS)  # these cannot be overlaid, so each run gets its own
WIDE = ("spectrum", "harmonics", "gabor", *SNAPSHOTS)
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
    rows = _rows(list(dict.fromkeys(panels)) or _overview(results, view), len(results))
    alone = len(rows) == len(rows[0]) == 1
    heights = [4.8 if alone or row[0][0] == "spectrum" else 3.4 if row[0][0] in WIDE + MAPS else 2.1 for row in rows]
    figure = new_figure(9.0 if alone else WIDTH, sum(heights) + 0.4)
    grid = figure.add_gridspec(len(rows), 2, height_ratios=heights)
    for line, row in enumerate(rows):
        for column, (panel, runs) in enumerate(row):
            axes = figure.add_subplot(grid[line, column] if len(row) > 1 else grid[line, :])
            _draw(axes, panel, [results[index] for index in runs], results[0], view)
            if len(row) == 1 and panel not in ("spectrum", "harmonics", *SNAPSHOTS):
                add_top_axis(axes, TIME_FS, "time (fs)")
            if len(runs) < len(results):
                axes.set_title(names[runs[0]], loc="left", fontsize="medium")
    if len(results) == 1:
        figure.suptitle(f"{names[0]}: {_method(results[0])}")
    elif any(len(runs) > 1 for row in rows for _, runs in row):
        lines = [Line2D([], [], **line_style(index, 1.8)) for index in range(len(results))]
        columns = max(1, min(len(names), 90 // (max(map(len, names)) + 8)))
        figure.legend(lines, names, loc="outside upper center", ncols=columns, frameon=False, handlelength=3)
    return figure


def _overview(results: Sequence[Result], view: View) -> list[str]:
    panels = ["spectrum"] if all(len(result.time) > 1 for result in results) else []
    if len(results) == 1:
        panels += ["gabor"] if panels and choose_frame(results[0], view).marks.cutoffs else []
    panels += ["field", "dipole", "norm"]
    panels += ["occupations" if any(result.occupations is not None for result in results) else "energy"]
    optional = [panel for panel in OPTIONAL_PANELS if any(stored(result, panel) for result in results)]
    panels += [panel for panel in optional if panel not in SNAPSHOTS]
    return [*panels, "density", *(panel for panel in optional if panel in SNAPSHOTS)] if len(results) == 1 else panels


def _rows(panels: Sequence[str], runs: int) -> list[list[Cell]]:
    rows: list[list[Cell]] = []
    for panel in panels:
        if panel not in PANELS:
            raise InputError(f"panel: {panel!r} is not one of {', '.join(PANELS)}")
        for members in [[index] for index in range(runs)] if panel in MAPS else [list(range(runs))]:
            if rows and len(rows[-1]) == 1 and panel not in WIDE and rows[-1][0][0] not in WIDE:
                rows[-1].append((panel, members))
            else:
                rows.append([(panel, members)])
    return rows


def _draw(axes: Axes, panel: str, results: Sequence[Result], first: Result, view: View) -> None:
    match panel:
        case "spectrum":
            draw_spectra(axes, results, choose_frame(first, view), view.padding)
        case "harmonics":
            settings = yield_settings(view.settings or first.job.spectrum, view.yield_kind)
            draw_yields(axes, results, choose_frame(first, replace(view, settings=settings)))
        case "gabor":
            draw_gabor(axes, results[0], choose_frame(first, view))
        case "density":
            draw_density(axes, results[0])
        case "occupations":
            if all(result.occupations is None for result in results):
                raise InputError(f"{first.name}: output.occupations: the run has stored none")
            draw_occupations(axes, results)
        case "pair-density" | "pair-momenta":
            draw_snapshots(axes, results[0], panel)
        case "ionisation" | "populations" | "entropy":
            draw_observable(axes, results, panel)
        case _:
            draw_series(axes, results, panel)


def _method(result: Result) -> str:
    job = result.job
    method = "exact TDSE" if job.method.name == "tdse" else f"TDRNOT, N = {job.method.orbitals}"
    return f"{method}, {job.atom.spin}, {job.grid.points} points at {job.grid.spacing:g} bohr"
