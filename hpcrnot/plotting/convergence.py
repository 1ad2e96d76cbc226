"""The picture of a convergence check: what each refinement does to the light, and to all else that the job measures."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hpcrnot.analysis.convergence import Convergence
from hpcrnot.analysis.estimates import SAFETY, WAIT
from hpcrnot.analysis.measures import LIGHT
from hpcrnot.plotting.frequencies import AXIS_LABELS
from hpcrnot.plotting.style import GUIDE, marker_style, new_figure

_DECADES = 5  # of errors that are shown, below the largest


def draw_convergence(found: Convergence) -> Figure:
    others = [what for what in found.errors if what != LIGHT]
    panels = [(_draw_bands, 4.3)] if LIGHT in found.errors or not others else []
    panels += [(_draw_errors, 1.2 + 0.4 * len(found.errors))] if others else []
    heights = [height for _, height in panels]
    figure = new_figure(9, 0.5 + sum(heights))
    entries: dict[str, Artist] = {}
    column = figure.subplots(len(panels), height_ratios=heights, squeeze=False)[:, 0]
    for axes, (draw, _) in zip(column, panels, strict=True):
        draw(axes, found)
        entries |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(list(entries.values()), list(entries), loc="outside upper center", ncols=6, frameon=False)
    return figure


def _draw_bands(axes: Axes, found: Convergence) -> None:
    unit, centres = found.fundamental or 1.0, (found.edges[1:] + found.edges[:-1]) / 2
    for index, one in enumerate(found.refinements):
        if one.name != WAIT:
            axes.semilogy(centres / unit, one.band_changes.clip(1e-16), label=one.name, **marker_style(index))
    axes.axhline(found.tolerance, color=GUIDE, linewidth=0.8, label="tolerance")
    end = found.edges[-1]
    if found.trusted:
        axes.axvspan(found.trusted[0] / unit, found.trusted[1] / unit, color="0.92", zorder=0, label="trusted")
        end = min(end, 2 * found.trusted[1] + 10 * found.edges[1])
    axes.set(
        xlim=(0, end / unit),
        xlabel=AXIS_LABELS["order" if found.fundamental else "au"],
        ylabel="relative change of the band's integral",
    )


def _draw_errors(axes: Axes, found: Convergence) -> None:
    """A bar for each estimated error, and on it the part of each refinement."""
    rows, highest = np.arange(len(found.errors)), 3 * max(found.error, found.until or 0.0, 1e-12)
    axes.barh(rows, list(found.errors.values()), 0.6, color="0.85", label="estimated error")
    for index, one in enumerate(found.refinements):
        errors = [SAFETY * one.changes.get(what, np.nan) for what in found.errors]
        (points,) = axes.plot(errors, rows, label=one.name, **marker_style(index))
        points.set_linestyle("none")
    if found.until:
        axes.axvline(found.until, color=GUIDE, linewidth=0.8, linestyle="--", label="aim")
    axes.set(xscale="log", xlim=(highest / 10**_DECADES, highest), xlabel="relative error")
    axes.set_yticks(rows, list(found.errors))
    axes.invert_yaxis()
