"""The look that all pictures share. Figures are made without pyplot, so no display is needed or touched."""

import io
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.legend import Legend

from hpcrnot.arrays import RealArray
from hpcrnot.reports.files import replacing

# Okabe and Ito's colours, which the colour-blind tell apart, with dark and light ones in turn for print in grey.
COLOURS = ("#005A91", "#E69F00", "#000000", "#56B4E9", "#D55E00", "#009E73", "#CC79A7")
DASHES = ("-", (0, (4, 1.2)), (0, (1, 1)), (0, (5, 1.2, 1, 1.2)), (0, (8, 2)), (0, (3, 1, 1, 1, 1, 1)))
MARKERS = "os^Dv<>"
GUIDE = "0.35"  # the grey of marks and their labels
SHADE = "#F3D9C8"  # of what is doubtful


class _NotebookFigure(Figure):
    """A figure that a notebook shows by itself. It would show a plain one only once pyplot has set that up."""

    def _repr_png_(self) -> bytes:
        return _picture(self, "png", 100)


def new_figure(width: float, height: float) -> Figure:
    """An empty figure of this size in inches."""
    return _NotebookFigure(figsize=(width, height), layout="constrained")


def line_style(index: int, width: float = 1.0) -> dict[str, Any]:
    """The style of curve `index`. Colour and dashes change together, so that either is enough to tell curves apart."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)], "linewidth": width}


def marker_style(index: int) -> dict[str, Any]:
    return line_style(index) | {"marker": MARKERS[index % len(MARKERS)], "markersize": 4}


def plain(text: str) -> str:
    """A user's text, made safe: matplotlib would read it as mathematics, or drop it from a legend for its "_"."""
    shown = "".join(letter if letter.isprintable() else "?" for letter in text).replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown


def with_units(quantity: str, units: str) -> str:
    """An axis's label, for a dataset's units."""
    short = re.sub(r"^a\.u\. of .*", "a.u.", units).replace("^2", "²").replace("^3", "³")
    return plain(quantity if short == "1" else f"{quantity} ({short})")


def shade_errors(axes: Axes, points: RealArray, values: RealArray, errors: RealArray | None) -> None:
    """A band around the line that was drawn last. It leaves the axes' limits as they are."""
    if errors is not None:
        edges = np.concatenate(
            [np.column_stack([points, values + errors]), np.column_stack([points, values - errors])[::-1]]
        )
        colour = axes.lines[-1].get_color()
        band = PolyCollection(
            [edges[np.isfinite(edges[:, 1])]], facecolor=colour, alpha=0.25, linewidth=0, gid="errors"
        )
        axes.add_collection(band, autolim=False)


def add_legend(axes: Axes, columns: int = 1, place: Any = "best") -> Legend:
    """The `place` may be "beside", for curves that fill the axes."""
    where = {"loc": "upper left", "bbox_to_anchor": (1.0, 1.0)} if place == "beside" else {"loc": place}
    legend = axes.legend(**where, ncols=columns, fontsize="small", framealpha=0.9, edgecolor="none")
    for line in legend.get_lines():
        line.set_linewidth(1.6)
    return legend


def add_top_axis(axes: Axes, factor: float, label: str) -> None:
    """The horizontal axis once more, in a unit whose numbers are `factor` times as large."""
    top = axes.secondary_xaxis("top", functions=(lambda x: np.multiply(x, factor), lambda x: np.divide(x, factor)))
    top.set_xlabel(label, fontsize="small")
    top.tick_params(labelsize="small")


def scale_ticks(axes: Axes) -> str:
    """Takes a power of ten out of the vertical axis's numbers, and returns it for the front of the label's unit."""
    exponent = math.floor(math.log10(max(map(abs, axes.get_ylim()))))
    if abs(exponent) < 3:
        return ""
    axes.yaxis.set_major_formatter(lambda value, _: f"{round(value / 10**exponent, 9) + 0:g}".replace("-", "−"))
    return f"$10^{{{exponent}}}$ "


def mark_frequencies(axes: Axes, marks: Sequence[tuple[str, float]]) -> None:
    """Labelled vertical lines, as far as they lie within the axes' limits."""
    low, high = axes.get_xlim()
    taken = -float("inf")
    for label, place in sorted(marks, key=lambda mark: mark[1]):
        if low < place < high:
            axes.axvline(place, color=GUIDE, linewidth=0.7, linestyle=(0, (5, 3)), zorder=1)
            taken = max(place, taken + 0.02 * (high - low))  # close labels make room for each other
            axes.annotate(
                label,
                (taken, 0.98),
                (2, 0),
                xycoords=("data", "axes fraction"),
                textcoords="offset points",
                rotation=90,
                va="top",
                color=GUIDE,
                fontsize="small",
            )


def save(figure: Figure, path: Path) -> None:
    """Writes a figure, in the format that the name's ending gives."""
    picture = _picture(figure, path.suffix[1:].lower(), 150)
    with replacing(path, binary=True) as stream:
        stream.write(picture)


def _picture(figure: Figure, kind: str, dots_per_inch: int) -> bytes:
    # Agg overflows on a dense curve of 10⁶ points unless it may draw that in pieces.
    with matplotlib.rc_context({"agg.path.chunksize": 20_000, "pdf.fonttype": 42}):
        figure.savefig(picture := io.BytesIO(), format=kind, dpi=dots_per_inch)
    return picture.getvalue()
