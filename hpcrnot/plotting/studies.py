"""The picture of any study, and those of a scaling study and of a projection."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hpcrnot.analysis.convergence import Convergence
from hpcrnot.analysis.findings import Findings
from hpcrnot.arrays import RealArray
from hpcrnot.errors import ArgumentError
from hpcrnot.job.units import excerpt
from hpcrnot.plotting.convergence import draw_convergence
from hpcrnot.plotting.findings import draw_findings
from hpcrnot.plotting.style import COLOURS, GUIDE, add_legend, line_style, marker_style, new_figure, plain
from hpcrnot.studies.scaling.cost import WORTHWHILE
from hpcrnot.studies.scaling.projection import Projection
from hpcrnot.studies.scaling.summary import SHARES, Scaling

_IDEAL: dict[str, Any] = {"color": GUIDE, "linewidth": 0.8, "linestyle": ":"}
_FILLS = ((COLOURS[0], ""), (COLOURS[3], "//"), (COLOURS[1], ".."), (COLOURS[2], ""))


def draw_study(study: object) -> Figure:
    if isinstance(study, Findings):
        return draw_findings(study)
    match study:
        case Convergence():
            return draw_convergence(study)
        case Scaling():
            return _draw_scaling(study)
        case Projection():
            return _draw_projection(study)
    raise ArgumentError("source", f"must be a result, a run's directory or a study, not {excerpt(study)}")


def _draw_scaling(study: Scaling) -> Figure:
    fits = study.columns["fits"] != 0
    columns, figure = {name: values[fits] for name, values in study.columns.items()}, new_figure(11, 6.5)
    unfit = ", ".join(f"{count:.0f}" for count in study.columns["ranks"][~fits])
    figure.suptitle(plain(study.title) + (f"\nranks on which it does not fit in memory: {unfit}" if unfit else ""))
    panels = figure.subplot_mosaic([["time", "speed-up", "efficiency"], ["memory", "shares", "shares"]])
    ranks, crowded = columns["ranks"], columns["oversubscribed"] > 0

    def draw(name: str, values: RealArray, label: str, ideal: RealArray | None = None) -> Axes:
        axes = panels[name]
        axes.plot(ranks, values, label="measured", **marker_style(0))
        if ideal is not None:
            axes.plot(ranks, ideal, label="ideal", **_IDEAL)
        if crowded.any():
            axes.plot(ranks[crowded], values[crowded], "x", color=COLOURS[4], markersize=10, label="oversubscribed")
        axes.set_ylabel(label)
        _rank_axis(axes, ranks)
        return axes

    time = draw("time", 1e3 * columns["step_seconds"], "time per step (ms)")
    time.vlines(ranks, 1e3 * columns["fastest_seconds"], 1e3 * columns["slowest_seconds"], color=COLOURS[0])
    speed_up = draw("speed-up", columns["speed_up"], "speed-up", ranks / ranks[0])
    for axes in (time, speed_up):
        if ranks[-1] > 8 * ranks[0] and np.ptp(np.log10(axes.dataLim.intervaly)) > 1:
            axes.set_yscale("log")
        else:
            axes.set_ylim(bottom=0)
    add_legend(speed_up)
    draw("efficiency", 100 * columns["efficiency"], "efficiency (%)", np.full(len(ranks), 100.0)).set_ylim(bottom=0)
    memory = draw("memory", columns["memory_bytes"] / 1e6, "memory per rank (MB)")
    memory.plot(ranks, columns["peak_bytes"] / 1e6, label="planned peak", **line_style(1))
    memory.set_ylim(0, 1.1 * memory.get_ylim()[1])
    add_legend(memory)

    shares, below = panels["shares"], np.zeros(len(ranks))
    for (name, label), (colour, hatch) in zip(SHARES.items(), _FILLS, strict=True):
        shares.bar(range(len(ranks)), 100 * columns[name], 0.6, below, label=label, color=colour, hatch=hatch)
        below = below + 100 * columns[name]
    shares.set_xticks(
        range(len(ranks)), [f"{count:.0f}{'*' if mark else ''}" for count, mark in zip(ranks, crowded, strict=True)]
    )
    shares.set(
        xlabel="ranks (* oversubscribed)" if crowded.any() else "ranks", ylabel="share of the time (%)", ylim=(0, 100)
    )
    shares.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, reverse=True)
    return figure


def _draw_projection(projection: Projection) -> Figure:
    """Draws a projection, with a column for each solver and a curve for each grid."""
    solvers = list(dict.fromkeys(curve.solver for curve in projection.curves))
    figure = new_figure(5 * max(len(solvers), 2), 6.5)
    figure.suptitle(projection.title)
    grid = figure.subplots(2, len(solvers), sharex=True, sharey="row", squeeze=False)
    for solver, points, curve in projection.curves:
        time, efficiency = grid[:, solvers.index(solver)]
        style = marker_style(len(time.lines))
        if (unfit := curve["fits"] == 0).any():
            places = curve["ranks"][unfit], 1e3 * curve["step_seconds"][unfit]
            label = "does not fit in memory\n(only the job's grid is judged)"
            time.scatter(*places, s=100, marker="x", color=COLOURS[4], zorder=3, label=label)
        time.loglog(curve["ranks"], 1e3 * curve["step_seconds"], label=f"{points} points", **style)
        efficiency.plot(curve["ranks"], 100 * curve["efficiency"], **style)
        time.set_title(solver, fontsize="medium")
    for time, efficiency in grid.T:
        add_legend(time)
        efficiency.axhline(100 * WORTHWHILE, **_IDEAL)
        _rank_axis(efficiency, np.unique(projection.columns["ranks"]))
    grid[0, 0].set_ylabel("projected time per step (ms)")
    grid[1, 0].set(ylabel="projected efficiency (%)", ylim=(0, 105))
    return figure


def _rank_axis(axes: Axes, ranks: RealArray) -> None:
    axes.set_xscale("log", base=2)
    shown = ranks[:: -(-len(ranks) // 12)]
    axes.set_xticks(shown, [f"{count:.0f}" for count in shown])
    axes.set_xticks([], minor=True)
    axes.set_xlabel("ranks")
